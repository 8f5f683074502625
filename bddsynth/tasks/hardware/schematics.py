"""Analyses see a model, and the writer its schematic. This proves that the two belong together."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from bddsynth.errors import InternalError, warn
from bddsynth.formats.clocks.glitches import without_gating_latches
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.clocking import has_one_edge, stepped
from bddsynth.model.netlist import Netlist
from bddsynth.tasks.hardware.equivalence import logic_difference


def as_built(netlist: Netlist) -> Netlist:
    """The model of the schematic of `netlist`, which equals `netlist` while all copies agree.

    They differ once one is flipped: in `rewire.replicate`'s model a copy takes the vote in every
    step, and in hardware only when its clock ticks.
    """
    if netlist.schematic is None:
        return netlist
    built, copies = remodelled(netlist, netlist.schematic), defaultdict(list)
    for latch in netlist.latches[: len(netlist.flip_flops)]:
        wiring = netlist.pins.get(latch.name), netlist.powers_up.get(latch.name)
        copies[latch[2:], wiring].append(latch.name)  # all but the name and the literal
    if flaw := logic_difference(netlist, built, {it[0]: it for it in copies.values()}, {}):
        raise InternalError(f"the circuit to be written is not the one that was proved: {flaw}")
    return built


def remodelled(netlist: Netlist, schematic: Netlist) -> Netlist:
    """`netlist` as it would be if it were wired as `schematic`, which has the same flip-flops."""
    built = stepped(without_gating_latches(schematic), schematic.clocks)
    # An auxiliary latch is named after a flip-flop, which may have become copies since.
    count = len(netlist.flip_flops)
    added = zip(built.latches[count:], netlist.latches[count:], strict=True)
    built = replace(
        built,
        latches=(*built.latches[:count], *(f._replace(name=old.name) for f, old in added)),
        auxiliary=netlist.auxiliary,
        clocks=netlist.clocks,
        cycle=netlist.cycle,
        notes=netlist.notes,
        cautions=netlist.cautions,
        schematic=schematic,
    )
    return rewire.with_controls(built, list(netlist.controls))


def refresh_caveat(original: Netlist, protected: Collection[str]) -> str:
    """Warn, and give a line for the file's header, if some copies miss the vote in some steps."""
    if has_one_edge(original) or original.clocked.keys().isdisjoint(protected):
        return ""
    caveat = (
        "copies take their vote only when their own clock ticks, so a flipped copy stays wrong "
        "until then, and the upsets between two ticks count together; the radius and the recovery "
        "time leave that out, and can be worse in hardware"
    )
    warn(caveat)
    return f"\nThe {caveat}."
