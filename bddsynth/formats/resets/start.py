"""Start values: flip-flops power up as they are declared, and then the resets are held."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from bddsynth.formats.resets import forcing
from bddsynth.model.netlist import Latch, Lit, Netlist, cone, leaves_of

_MOST_SUSPECTS = 4  # inputs that may stand in the way of a reset


class Start(NamedTuple):
    values: dict[Lit, bool | None]  # None where either is possible
    cycles: int  # for which the resets have to be held
    disturbed: list[str]  # changed by a reset, in a way that no fixed value describes


def after_reset(netlist: Netlist, held: dict[Lit, bool]) -> Start:
    declared = {it.lit: it.init for it in netlist.latches}
    if not held:
        return Start(declared, 0, [])
    forced, cycles = forcing.hold(netlist, held)
    own = [it for it in netlist.latches if it.name in netlist.flip_flops]
    unforced = [it for it in own if it.init is not None and it.lit not in forced]
    steady = _steady(netlist, held | forced, unforced)
    if steady and len(forced) + len(steady) < len(own):  # a reset may load a declared value
        forced |= forcing.hold(netlist, held | forced | steady).values
    values = declared | forced
    known = held | forced | steady
    under_reset = _reached_from(netlist, held)
    moved = [it for it in unforced if it.lit not in known and it.next >> 1 in under_reset]
    builder, roots = forcing.fold(netlist, known, [it.next for it in moved])
    flipped = {it.lit: not it.init for it in moved}
    stays = forcing.constants(netlist, known | flipped, moved)
    disturbed = []
    for latch, root in zip(moved, roots, strict=True):
        stored = {2 * node for node in cone(builder.gates, [root])} & declared.keys()
        if not stored:  # loaded from inputs, as from strap pins
            values[latch.lit] = None
        elif stays.get(latch.lit) == flipped[latch.lit]:  # reset under a clock enable
            values[latch.lit] = flipped[latch.lit]
        else:
            disturbed.append(latch.name)
    # One with feedback that never reads a reset runs on meanwhile, and does not forget it.
    if free := [it for it in unforced if it.lit not in known and it.next >> 1 not in under_reset]:
        running = forcing.with_feedback(netlist)
        disturbed += (latch.name for latch in free if latch.lit in running)
    changed = (cycle for lit, cycle in cycles.items() if declared[lit] != values[lit])
    return Start(values, max(changed, default=0), disturbed)


def doubtful(netlist: Netlist) -> list[str]:
    """The flip-flops whose unknown start values may make states legal that no one meant to be.

    One that nothing with feedback depends on forgets its start, and one that only delays an input
    can hold either value anyway.
    """
    unknown = [it for it in netlist.latches if it.init is None and it.name in netlist.flip_flops]
    if not unknown:
        return []
    state = forcing.with_feedback(netlist)
    felt = netlist.influence(state)
    feeds = {latch.lit: latch.next & ~1 for latch in netlist.latches}
    inputs = {*netlist.inputs.values(), *netlist.controls.values()}

    def delays_input(lit: Lit) -> bool:
        while lit in feeds and lit not in state:
            lit = feeds[lit]
        return lit in inputs

    return [it.name for it in unknown if it.lit in felt and not delays_input(it.lit)]


def unheld(netlist: Netlist) -> tuple[list[str], dict[str, bool]]:
    """The flip-flops that the resets would force if one more input were held, and its level."""
    held = {reset.lit: reset.active for reset in netlist.resets}
    unset = [it for it in netlist.latches if it.init is None and it.name in netlist.flip_flops]
    under_reset = _reached_from(netlist, held) if unset else ()
    latches = [it for it in unset if it.next >> 1 in under_reset]
    read = leaves_of(netlist.gates, [it.next for it in latches])
    ports = {
        lit: n for n, lit in netlist.inputs.items() if lit in read and n not in netlist.unknowns
    }
    counts = forcing.survey(netlist, list(ports), latches, held)
    idle = {lit: not active for lit, active in held.items()}
    for lit in sorted(counts, key=lambda it: -counts[it])[:_MOST_SUSPECTS]:
        level = {lit & ~1: not lit & 1}
        forced = forcing.constants(netlist, held | level, latches if counts[lit] else ())
        anyway = forcing.constants(netlist, idle | level, [f for f in latches if f.lit in forced])
        if names := [it.name for it in latches if it.lit in forced and it.lit not in anyway]:
            return names, {ports[lit & ~1]: not lit & 1}
    return [], {}


def _steady(netlist: Netlist, held: forcing.Held, latches: Collection[Latch]) -> dict[Lit, bool]:
    """The largest set of the `latches` that keep their declared values together."""
    values = {latch.lit: bool(latch.init) for latch in latches}
    for _ in range(forcing.LONGEST_RESET):
        left = [latch for latch in latches if latch.lit in values]
        after = forcing.constants(netlist, {**held, **values}, left)
        if after == values:
            return values
        values = dict(after.items() & values.items())
    return {}


def _reached_from(netlist: Netlist, leaves: Iterable[Lit]) -> set[int]:
    nodes = {lit >> 1 for lit in leaves}
    for node, gate in enumerate(netlist.gates):
        if gate and (gate[0] >> 1 in nodes or gate[1] >> 1 in nodes):
            nodes.add(node)
    return nodes
