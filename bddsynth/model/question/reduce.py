"""Smaller forms of an undisturbed safety game, which are won from the start just when it is."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from bddsynth.model.circuit.builder import Builder, same_leaves
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import FALSE, TRUE, Gate, Lit, Netlist
from bddsynth.model.question.faults import Flips, Norm, Term
from bddsynth.model.question.game import Game

_MOST_GATE_VISITS = 500_000


class Reduced(NamedTuple):
    game: Game
    settled: Mapping[Lit, Lit]  # the best logic for the controls that `game` no longer reads
    flags: Sequence[Lit]  # flip-flops, or their opposites, that hold in every safe run
    equal: Mapping[Lit, Lit]  # the flip-flops that were redundant, with what they always equal


def is_plain_safety(game: Game) -> bool:
    """Whether `reduced` applies."""
    undisturbed = isinstance(game.fault, Flips) and not (game.fault.count and game.fault.bits)
    netlist = game.netlist
    special = game.monitors or game.wires or game.prefer or netlist.outcomes
    return (
        game.goal.kind == "always"
        and undisturbed
        and not special
        and netlist.start == netlist.transition == TRUE
        and isinstance(game.distance, Norm)
    )


def reduced(game: Game) -> Reduced:
    """The result has the same leaves, but only tells what happens from the initial states."""
    equal = redundant_flip_flops(game.netlist)
    game = _substituted(game, Builder(game.netlist), equal)
    flags: list[Lit] = []
    for _ in range(_MOST_GATE_VISITS // len(game.netlist.gates)):
        if not (found := _flags(game)):
            break
        builder = Builder(game.netlist)
        safe = builder.all([game.goal.safe, *found.values()])
        game = replace(game, netlist=builder.finish(), goal=Goal("always", (), safe))
        game = _substituted(game, builder, {flag & ~1: TRUE ^ flag & 1 for flag in found})
        flags += found
    builder = Builder(game.netlist)
    settled = {} if game.moore else _lone_controls(game, builder)
    return Reduced(_substituted(game, builder, settled), settled, flags, equal)


def tied(game: Game, constants: Mapping[Lit, Lit]) -> Game:
    """The game in which some controls always have one value."""
    return _substituted(game, Builder(game.netlist), constants)


def _flags(game: Game) -> dict[Lit, Lit]:
    """Flip-flops that must keep their start value, such as an error flag, with their next values.

    The step that changes one has lost already, so the goal may as well ask for its next value.
    That keeps a large function out of every composition. A broken assumption in the following
    step would save the play, so there must be none.
    """
    if game.assume != TRUE or game.assume_often:
        return {}
    required = {*conjuncts(game.netlist.gates, game.goal.safe)}
    known = ((f, not f.init) for f in game.netlist.latches if f.init is not None)
    return {f.lit ^ low: f.next ^ low for f, low in known if f.lit ^ low in required}


def _substituted(game: Game, builder: Builder, values: Mapping[Lit, Lit]) -> Game:
    netlist = game.netlist
    roots = [game.goal.safe, game.assume, *(latch.next for latch in netlist.latches)]
    roots += game.assume_often
    translate = (
        builder.copy(netlist.gates, same_leaves(netlist.gates) | dict(values), roots)
        if values
        else Lit
    )
    for latch in netlist.latches:
        builder.set_next(latch.lit, translate(latch.next))
    goal = Goal("always", (), translate(game.goal.safe))
    return replace(
        game,
        netlist=builder.finish(),
        goal=goal,
        relaxed=goal,
        inflated={},
        assume=translate(game.assume),
        assume_often=tuple(map(translate, game.assume_often)),
        distance=Norm(tuple(Term(Fraction(1), (latch.lit,)) for latch in netlist.latches)),
    )


def redundant_flip_flops(netlist: Netlist) -> dict[Lit, Lit]:
    """Flip-flops that are always constant, or always equal or opposite to another.

    All are first supposed to keep their initial values. Classes are then split until the members
    of each have the very same next-state gate, which proves the supposition by induction.
    """
    latches = [latch for latch in netlist.latches if latch.init is not None]
    leader = dict.fromkeys(latches, FALSE)  # a literal that starts at 0
    for _ in range(_MOST_GATE_VISITS // len(netlist.gates)):
        values = {f.lit: leader[f] ^ bool(f.init) for f in latches if leader[f] >> 1 != f.lit >> 1}
        if not values:
            break
        same, classes, split = _hashed(netlist.gates, values), {(FALSE, FALSE): FALSE}, {}
        for latch in latches:
            key = leader[latch], same[latch.next] ^ bool(latch.init)
            split[latch] = classes.setdefault(key, latch.lit ^ bool(latch.init))
        if split == leader:
            return values
        leader = split
    return {}


def _hashed(gates: Sequence[Gate | None], values: Mapping[Lit, Lit]) -> list[Lit]:
    """For each literal, one that stands for all those built alike once leaves have `values`.

    This is `Builder.copy` without the copy, and several times as fast.
    """
    same: list[Lit] = []
    first: dict[Gate, Lit] = {}
    for lit, gate in zip(range(0, 2 * len(gates), 2), gates, strict=True):
        if gate:
            a, b = same[gate[0]], same[gate[1]]
            if a > b:
                a, b = b, a
            if a == FALSE or a == b ^ 1:
                value = FALSE
            else:
                value = b if a in (TRUE, b) else first.setdefault((a, b), lit)
        else:
            value = values.get(lit, lit)
        same += (value, value ^ 1)
    return same


def _lone_controls(game: Game, builder: Builder) -> dict[Lit, Lit]:
    """A control that steers nothing, and shares no requirement with another, may as well be 1
    whenever its requirements allow that."""
    netlist = game.netlist
    reads = [frozenset[Lit]()] * len(netlist.gates)
    for control in netlist.controls.values():
        reads[control >> 1] = frozenset([control])
    for node, gate in enumerate(netlist.gates):
        if gate:
            a, b = reads[gate[0] >> 1], reads[gate[1] >> 1]
            reads[node] = a if b <= a else b if a <= b else a | b
    shared = {*reads[game.assume >> 1]}.union(*(reads[f.next >> 1] for f in netlist.latches))
    requirements: dict[Lit, list[Lit]] = {}
    for part in conjuncts(netlist.gates, game.goal.safe):
        if len(read := reads[part >> 1]) == 1:
            requirements.setdefault(min(read), []).append(part)
        else:
            shared |= read
    leaves = same_leaves(netlist.gates)
    return {
        control: builder.all(
            map(builder.copy(netlist.gates, leaves | {control: TRUE}, parts), parts)
        )
        for control, parts in requirements.items()
        if control not in shared
    }


def conjuncts(gates: Sequence[Gate | None], root: Lit) -> list[Lit]:
    seen, stack = {root: None}, [root]
    while stack:
        lit = stack.pop()
        for part in () if lit & 1 else gates[lit >> 1] or ():
            if part not in seen:
                seen[part] = None
                stack.append(part)
    return [lit for lit in seen if lit & 1 or not gates[lit >> 1]]
