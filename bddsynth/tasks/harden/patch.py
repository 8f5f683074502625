"""Triplication as a patch to the user's sources, which are read back and proved before it is given.

They must be the very circuit that `triplicated` builds and proves, in every state of the copies.
Protecting more flip-flops breaks no requirement, so whole registers do as well as single bits.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bddsynth.formats.patch.edits import Edits, NoCleanEdit
from bddsynth.formats.patch.file import Patch, read_back
from bddsynth.formats.patch.sources import Sources
from bddsynth.formats.patch.voting import add_copies
from bddsynth.formats.resets import listed
from bddsynth.model.circuit import rewire
from bddsynth.model.netlist import Netlist
from bddsynth.runtime import progress
from bddsynth.tasks.harden.triplication import triplicated
from bddsynth.tasks.hardware.equivalence import difference
from bddsynth.tasks.hardware.schematics import refresh_caveat
from bddsynth.tasks.repair.unknowns import paired


def patch(plant: Netlist, protect: Sequence[str], upsets: int) -> Patch:
    sources, edits, count = Sources(plant), Edits(), 2 * upsets + 1
    copies = add_copies(sources, edits, plant, protect, count)
    if missed := [name for name in protect if name not in copies]:
        place = plant.sources.get(missed[0], (None, None))
        raise NoCleanEdit(f"no statement in the sources assigns '{missed[0]}'", *place)
    meant = triplicated(plant, copies.keys(), upsets)
    labels = rewire.copy_names(plant, copies.keys(), count)
    _refuse_gated(plant, meant, labels)
    diff = edits.diff()
    patched = read_back(plant, edits, sources.files)
    progress.doing("proving the patch")
    new = {it: own for name in copies for it, own in zip(copies[name], labels[name], strict=True)}
    built = paired(meant, _renamed(patched, new))
    if flaw := difference(meant, built):
        if built.unknowns != meant.unknowns:
            cause = "the x's of the edited sources cannot be paired with the original's"
            raise NoCleanEdit(f"{cause}, so the edit is not proved ({flaw}); use -o")
        raise NoCleanEdit(f"the edited sources would not equal the original: {flaw}")
    refresh_caveat(plant, copies)
    if more := copies.keys() - set(protect):
        remark = "The patch takes whole registers, in every instance of their modules"
        return Patch(diff, (f"{remark}, and so protects {len(more)} more: {listed(more, plant)}.",))
    return Patch(diff)


def _refuse_gated(plant: Netlist, meant: Netlist, labels: Mapping[str, Sequence[str]]) -> None:
    """`meant` moves copies from a gated clock to an enable, which a patch does not."""
    if plant.schematic and meant.schematic:
        for name, (copy, *_) in labels.items():
            if _is_logic(plant.schematic, name) and not _is_logic(meant.schematic, copy):
                cause = f"'{name}' has a gated clock, so a flipped copy could stay wrong; use -o"
                raise NoCleanEdit(cause, *plant.sources.get(name, (None, None)))


def _is_logic(schematic: Netlist, name: str) -> bool:
    """Whether gates drive the clock pin of that flip-flop."""
    return bool(schematic.gates[(schematic.pins[name].clock or 0) >> 1])


def _renamed(netlist: Netlist, new: Mapping[str, str]) -> Netlist:
    return replace(
        netlist,
        latches=tuple(f._replace(name=new.get(f.name, f.name)) for f in netlist.latches),
        pins={new.get(name, name): pins for name, pins in netlist.pins.items()},
        powers_up={new.get(name, name): value for name, value in netlist.powers_up.items()},
        schematic=netlist.schematic and _renamed(netlist.schematic, new),
    )
