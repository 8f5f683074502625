"""Triplication as a patch to the user's sources, which are read back and proved before it is given.

They must be the very circuit that `triplicated` builds and proves, in every state of the copies.
Protecting more flip-flops breaks no requirement, so whole registers do as well as single bits.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from bddsynth.formats.patch.edits import Edits, NoCleanEdit
from bddsynth.formats.patch.file import Patch, read_back
from bddsynth.formats.patch.sources import Sources
from bddsynth.formats.patch.timing import synchronizers
from bddsynth.formats.patch.voting import add_copies
from bddsynth.formats.resets import listed
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Lit, Netlist, Pins
from bddsynth.runtime import progress
from bddsynth.tasks.harden.triplication import triplicated
from bddsynth.tasks.hardware.equivalence import difference
from bddsynth.tasks.hardware.schematics import refresh_caveat
from bddsynth.tasks.hardware.unknowns import paired


def patch(plant: Netlist, protect: Sequence[str], upsets: int) -> Patch:
    sources, edits, count = Sources(plant), Edits(), 2 * upsets + 1
    protect = _without_synchronizers(sources, edits, plant, protect)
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
    if (flaw := difference(meant, built)) and difference(
        _held_in_reset(meant, {*new.values()}), built
    ):
        if spare := sorted(built.flip_flops.keys() - meant.flip_flops.keys()):
            cause = (
                f"it takes whole registers, and '{spare[0]}' would copy a bit that is no flip-flop"
            )
            raise NoCleanEdit(f"{cause}; use -o")
        if built.unknowns != meant.unknowns:
            cause = "the x's of the edited sources cannot be paired with the original's"
            raise NoCleanEdit(f"{cause}, so the edit is not proved ({flaw}); use -o")
        raise NoCleanEdit(f"the edited sources would not equal the original: {flaw}")
    refresh_caveat(plant, copies)
    if more := copies.keys() - set(protect):
        remark = "The patch takes whole registers, in every instance of their modules"
        remark += " and with the clock dividers that read them" * bool(plant.auxiliary)
        edits.remarks.append(f"{remark}, and so protects {len(more)} more: {listed(more, plant)}.")
    return Patch(diff, tuple(dict.fromkeys(edits.remarks)))


def _without_synchronizers(
    sources: Sources, edits: Edits, plant: Netlist, protect: Sequence[str]
) -> list[str]:
    stages = synchronizers(sources, plant)
    left = [name for name in protect if (sources.holder(name) or [None])[0] in stages]
    if not left:
        return list(protect)
    why = "no voter may stand between the stages of a synchronizer"
    if len(left) == len(protect):
        cause = f"only {listed(left, plant)} is to be protected, and {why}"
        raise NoCleanEdit(cause, *plant.sources.get(left[0], (None, None)))
    edits.remarks.append(
        f"The patch leaves {listed(left, plant)} unprotected, since {why}. "
        "So it does not meet the requirement for a flip there."
    )
    return [name for name in protect if name not in left]


def _held_in_reset(meant: Netlist, copies: Collection[str]) -> Netlist:
    """A block does not run during its asynchronous reset, so the copies that it does not reset
    keep their own values then. That is as good: they take the vote on the first edge after it."""
    builder, ports = Builder(meant), {it.name: it.lit ^ (not it.active) for it in meant.resets}
    actives: dict[object, set[Lit]] = defaultdict(set)  # by the place of the block
    for latch in meant.latches:
        own = actives[meant.sources.get(latch.name)]
        own.update(it.active for it in meant.pins.get(latch.name, Pins(None)).overrides)
        own.update([ports[latch.cleared_by[0]]] if latch.cleared_by else [])
    for latch in (it for it in meant.latches if it.name in copies):
        in_reset = builder.any(sorted(actives[meant.sources.get(latch.name)]))
        builder.set_next(latch.lit, builder.mux(in_reset, latch.lit, latch.next))
    return replace(
        builder.finish(), schematic=meant.schematic and _held_in_reset(meant.schematic, copies)
    )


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
