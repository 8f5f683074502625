"""A closed loop with less of the controller's memory in it, and the same plays.

A controller for rules with a long timer keeps three voted copies of that timer. A model checker
that must find out for itself that all four agree takes far longer than the game did.
"""

from collections.abc import Mapping
from dataclasses import replace

from bddsynth.engines.sat.solver import Solver
from bddsynth.model.circuit.builder import Builder, same_leaves
from bddsynth.model.netlist import FALSE, Lit
from bddsynth.model.question.faults import Flips
from bddsynth.model.question.game import Game
from bddsynth.runtime import work

_FEWEST = 12  # flip-flops of memory. Fewer cost the model checker little
_BUDGET = 3 * work.SECOND


def lean(loop: Game) -> Game:
    """Memory that is proved to equal another latch stays in the netlist, and is no longer read."""
    if len(loop.memory) >= _FEWEST and loop.drivers:
        with work.limited(_BUDGET):
            loop = _without_votes(loop)
            loop = _reading(loop, _equal_latches(loop))
    return loop


def _without_votes(loop: Game) -> Game:
    """Copies that load the same value, and outnumber the flips, have that value as their majority.
    If the logic depends on nothing else of them, they are one flip-flop that no upset can reach."""
    fault, netlist = loop.fault, loop.netlist
    if not isinstance(fault, Flips) or not fault.count:
        return loop
    alike: dict[tuple[Lit, bool], list[Lit]] = {}
    for latch in loop.memory:
        if latch.init is not None:
            alike.setdefault((latch.next, latch.init), []).append(latch.lit)
    groups = [copies for copies in alike.values() if len(copies) > 2 * fault.count]
    builder, roots = Builder(netlist), _readers(loop)
    votes = {lit: builder.majority(copies) for copies in groups for lit in copies}
    voted = builder.copy(netlist.gates, same_leaves(netlist.gates) | votes, roots)
    differs = builder.any(builder.xor(root, voted(root)) for root in roots)
    if Solver(builder.gates).satisfy([differs]) is not None:
        return loop
    spared = Flips(fault.count, tuple(bit for bit in fault.bits if bit not in votes))
    return _reading(replace(loop, fault=spared), {lit: it[0] for it in groups for lit in it})


def _equal_latches(loop: Game) -> dict[Lit, Lit]:
    """By induction, among the latches that no disturbance reaches: suppose that all which start
    alike stay alike, and split the classes until a step from any state keeps them."""
    netlist, fault, memory = loop.netlist, loop.fault, {latch.lit for latch in loop.memory}
    hit = {latch.lit for latch in loop.plant}
    if isinstance(fault, Flips):
        hit = set(fault.bits if fault.count else ())
    builder, leaves = Builder(netlist), same_leaves(netlist.gates)
    latches = [f for f in netlist.latches if f.init is not None and f.lit not in hit]
    latches.sort(key=lambda latch: latch.lit in memory)  # so that memory leads only itself
    driven = builder.copy(netlist.gates, leaves | dict(loop.drivers), [f.next for f in latches])
    following = {FALSE: FALSE} | {
        f.lit ^ bool(f.init): driven(f.next) ^ bool(f.init) for f in latches
    }
    solver, leader = Solver(builder.gates), dict.fromkeys(following, FALSE)
    while True:
        agree = builder.all(builder.xor(lit, first) ^ 1 for lit, first in leader.items())
        apart = builder.any(builder.xor(following[a], following[b]) for a, b in leader.items())
        if (state := solver.satisfy([agree, apart])) is None:
            return {
                lit & ~1: first ^ lit & 1 for lit, first in leader.items() if lit & ~1 in memory
            }
        values = builder.finish().evaluate(state, following.values())
        classes: dict[tuple[Lit, bool], Lit] = {}
        leader = {
            lit: classes.setdefault((leader[lit], value), lit)
            for lit, value in zip(following, values, strict=True)
        }


def _readers(loop: Game) -> list[Lit]:
    """All that can read memory. The plant and the goal see only the controls."""
    return [*loop.drivers.values(), *(latch.next for latch in loop.memory)]


def _reading(loop: Game, instead: Mapping[Lit, Lit]) -> Game:
    builder, gates = Builder(loop.netlist), loop.netlist.gates
    translate = builder.copy(gates, same_leaves(gates) | dict(instead), _readers(loop))
    for latch in loop.memory:
        builder.set_next(latch.lit, translate(latch.next))
    drivers = {control: translate(logic) for control, logic in loop.drivers.items()}
    return replace(loop, netlist=builder.finish(), drivers=drivers)
