"""A circuit that judges all attempts of a property at once.

What an attempt still demands is a set of clauses, and a latch for each clause says whether any
attempt demands it. So overlapping attempts are judged exactly, and the circuit is deterministic.

A clause in the middle of a long repetition has a counter in place of its latch. One counter is
enough if one attempt is always the strictest, or if no two can be there at once. Otherwise the
repetition is written out, with a latch for each round.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from bddsynth.engines.sat.solver import Solver
from bddsynth.errors import InputError
from bddsynth.formats.rules import properties
from bddsynth.formats.rules.properties import (
    FAILS,
    Bound,
    Clause,
    Concat,
    Count,
    Cycle,
    During,
    Junction,
    Match,
    Obligation,
    Pair,
    Property,
    Repeat,
    Sequence,
    is_nullable,
)
from bddsynth.model.circuit import arithmetic
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit, leaves_of

_MOST_CLAUSES = 5000  # for one rule; each is a latch
_OVERLAP_DEPTH = 3  # cycles that may be looked back to show that attempts cannot overlap
_LAST_ROUND = -1  # stands for a literal: the counter in use is at 1
_FAILED: Clause = frozenset()


class When(NamedTuple):
    starts: Lit = TRUE  # an attempt starts
    disabled: Lit = FALSE  # all attempts end, and none fails
    tick: Lit = TRUE  # the rule's clock ends this step


class _Move(NamedTuple):
    to: Clause
    counter: Count


class _Choice(NamedTuple):
    asks: Lit
    high: "_Tree"
    low: "_Tree"


_Tree = _Choice | list[_Move]


class _Unknown(Exception):
    """The moves depend on this literal."""


class _NoCounter(Exception):
    """This repetition cannot make do with one counter."""


def judge(builder: Builder, name: str, rule: Property, when: When) -> tuple[Lit, tuple[Lit, ...]]:
    """The steps at which an attempt fails, and the sets that an endless run must keep visiting."""
    _require_deterministic(rule)
    written: set[int] = set()
    while True:
        before = dict(builder.latches)
        try:
            parts = _conjuncts(_from_any_cycle(rule) if when.starts == TRUE else rule)
            circuit = _Circuit(builder, name, _explored(parts, written), when)
            return circuit.fails, circuit.often()
        except _NoCounter as refusal:
            builder.latches, (node,) = before, refusal.args
            if node.left >= _MOST_CLAUSES:
                raise InputError(
                    f"several attempts can be inside this wait of {node.left + 1} cycles at once, "
                    "so each cycle would need a register; count it in a register of your own"
                ) from None
            written.add(node.key)


def premise(rule: Property) -> Property:
    """A property that fails wherever the antecedents of `rule` have all matched."""
    if isinstance(rule, Match) and rule.every and not rule.strong and rule.then != FAILS:
        match rule.sequence, premise(rule.then):
            case Concat(first, properties.ANY, False), then if then == FAILS:  # spares a latch
                return replace(
                    rule, sequence=rule.sequence if is_nullable(first) else first, then=then
                )
            case _, then:
                return replace(rule, then=then)
    return FAILS


def waits_weakly(rule: Property) -> bool:
    """Whether some part of it is content to wait for ever."""
    return any(
        not it.strong and properties.is_unbounded(it) and not getattr(it, "every", False)
        for it in _obligations(rule)
    )


def _obligations(rule: Property) -> Iterator[Obligation]:
    if not isinstance(rule, Junction):
        yield rule
    match rule:
        case Junction(parts):
            below = parts
        case Match(then=then):
            below = (then,)
        case _:
            below = rule.held, rule.goal
    for part in below:
        yield from _obligations(part)


def _require_deterministic(rule: Property) -> None:
    """`s_eventually always p` and its like have no deterministic Büchi automaton."""
    for outer in _obligations(rule):
        endless = [it for it in _obligations(outer) if properties.is_unbounded(it)]
        if outer in endless and outer.strong and not all(it.strong for it in endless):
            raise InputError(
                "an endless weak operator, such as always or until, inside an endless strong one, "
                "such as s_eventually, is not supported"
            )


def _conjuncts(rule: Property) -> list[Property]:
    if isinstance(rule, Junction) and rule.every:
        return [it for part in rule.parts for it in _conjuncts(part)]
    return [rule]


def _from_any_cycle(rule: Property) -> Property:
    """Where attempts start in every cycle, `a[*n] |-> p` and `a[*n:$] |-> p` fail alike, as the
    last n rounds of a longer run are an attempt too. Only the second can do with a counter."""

    def opened(sequence: Sequence) -> Sequence:
        match sequence:
            case Repeat(properties.Term(), Bound.EXACTLY, left) if left > properties.SHORT:
                return replace(sequence, bound=Bound.AT_LEAST)
            case Concat(first):
                return replace(sequence, first=opened(first))
        return sequence

    if isinstance(rule, Match) and rule.every and not rule.strong:
        return replace(rule, sequence=opened(rule.sequence))
    return rule


class _Graph(NamedTuple):
    starts: list[_Tree]
    moves: dict[Clause, _Tree]


def _explored(parts: list[Property], written: set[int]) -> _Graph:
    found: list[Clause] = []
    known = {_FAILED}

    def tree(demand: Property, given: dict[Lit, bool]) -> _Tree:
        def holds(lit: Lit) -> bool:
            if lit & ~1 not in given:
                raise _Unknown(lit & ~1)
            return given[lit & ~1] != bool(lit & 1)

        cycle = Cycle(holds, lambda: holds(2 * _LAST_ROUND), lambda it: it.key not in written)
        try:
            clauses = properties.progress(demand, cycle)
        except _Unknown as unknown:
            (lit,) = unknown.args
            return _Choice(lit, *(tree(demand, given | {lit: it}) for it in (True, False)))
        moves = sorted(map(_move, clauses), key=lambda it: sorted(map(repr, it.to)))
        found.extend(fresh := [*dict.fromkeys(it.to for it in moves if it.to not in known)])
        known.update(fresh)
        return moves

    graph = _Graph([tree(part, {FALSE: False}) for part in parts], {})
    for clause in found:
        if len(found) > _MOST_CLAUSES:
            raise InputError(f"this rule needs over {_MOST_CLAUSES} registers; split it up")
        demand = Junction(tuple(sorted(clause, key=repr)), every=False)
        graph.moves[clause] = tree(demand, {FALSE: False})
    return graph


def _counted(clause: Clause) -> list[tuple[Repeat, Match]]:
    return [
        (node, it)
        for it in clause
        if isinstance(it, Match)
        for node in properties.repetitions(it.sequence)
        if node.count != Count.WRITTEN
    ]


def _move(clause: Clause) -> _Move:
    """The clause with its counter left as it is, and what happens to the counter."""
    nodes = {(node.left, node.key, node.count): node for node, _ in _counted(clause)}
    if not nodes:
        return _Move(clause, Count.WRITTEN)
    shortest = nodes[min(nodes)]
    if len(nodes) > 1 or _is_waiting(clause):
        raise _NoCounter(shortest)

    def kept(sequence: Sequence) -> Sequence:
        match sequence:
            case Concat(first, second) | Pair(first, second):
                return replace(sequence, first=kept(first), second=kept(second))
            case During(body=body):
                return replace(sequence, body=kept(body))
            case Repeat(count=count) if count != Count.WRITTEN:
                return replace(sequence, count=Count.KEPT)
        return sequence

    same = (
        replace(it, sequence=kept(it.sequence)) if isinstance(it, Match) else it for it in clause
    )
    return _Move(frozenset(same), shortest.count)


def _is_waiting(clause: Clause) -> bool:
    """Whether an attempt fails by staying among such clauses for ever."""
    return {it.strong for it in clause if properties.is_unbounded(it)} == {True}


class _Edge(NamedTuple):
    source: Clause | None  # None for a new attempt
    counter: Count
    guard: Lit


class _Circuit:
    def __init__(self, builder: Builder, name: str, graph: _Graph, when: When) -> None:
        self._builder, self._name, self._when = builder, name, when
        self._bits = {it: self._register(self._width(it)) for it in graph.moves}
        self._active = {clause: builder.any(bits) for clause, bits in self._bits.items()}
        self._edges: dict[Clause, list[_Edge]] = {it: [] for it in (*graph.moves, _FAILED)}
        for source, tree in [*((None, it) for it in graph.starts), *graph.moves.items()]:
            last = FALSE if source is None else builder.equals(self._bits[source], 1)
            for move, guard in self._guards(tree, last).items():
                self._edges[move.to].append(_Edge(source, move.counter, guard))
        self._judged = builder.and_(when.tick, when.disabled ^ 1)
        self.fails = builder.and_(self._judged, builder.any(map(self._taken, self._edges[_FAILED])))
        overlaps: dict[Lit, Repeat] = {}
        for clause, bits in self._bits.items():
            if counted := _counted(clause):
                value, overlap = self._counter(clause, *counted[0])
                overlaps |= {} if counted[0][0].slope else {overlap: counted[0][0]}
            else:
                value = [builder.any(map(self._taken, self._edges[clause]))]
            self._set(bits, value)
        for overlap, node in overlaps.items():
            if self._can_hold(builder.and_(overlap, self._judged)):
                raise _NoCounter(node)

    @staticmethod
    def _width(clause: Clause) -> int:
        return max((node.left for node, _ in _counted(clause)), default=1).bit_length()

    def _register(self, width: int) -> list[Lit]:
        stem = f"{self._name}${len(self._builder.latches)}"
        return [self._builder.latch(f"{stem}[{at}]" if width > 1 else stem) for at in range(width)]

    def _set(self, bits: list[Lit], value: list[Lit]) -> None:
        builder, when = self._builder, self._when
        for bit, new in zip(bits, value, strict=True):
            builder.set_next(bit, builder.and_(when.disabled ^ 1, builder.mux(when.tick, new, bit)))

    def _guards(self, tree: _Tree, last: Lit) -> dict[_Move, Lit]:
        if not isinstance(tree, _Choice):
            return dict.fromkeys(tree, TRUE)
        high, low = self._guards(tree.high, last), self._guards(tree.low, last)
        asked = last if tree.asks == 2 * _LAST_ROUND else tree.asks
        return {
            move: self._builder.mux(asked, high.get(move, FALSE), low.get(move, FALSE))
            for move in high | low
        }

    def _taken(self, edge: _Edge, active: Mapping[Clause, Lit] | None = None) -> Lit:
        there = self._when.starts if edge.source is None else (active or self._active)[edge.source]
        return self._builder.and_(there, edge.guard)

    def _counter(self, clause: Clause, node: Repeat, within: Match) -> tuple[list[Lit], Lit]:
        """The next count of the strictest attempt, or 0; and whether there are several counts."""
        builder, edges, width = self._builder, self._edges[clause], len(self._bits[clause])
        lowest = (node.slope > 0) != within.every

        def taken(wanted: Callable[[_Edge], bool]) -> Lit:
            return builder.any(map(self._taken, filter(wanted, edges)))

        value, running, overlap = [FALSE] * width, FALSE, FALSE
        for source in dict.fromkeys(it.source for it in edges if it.counter != Count.LOADED):
            assert source
            own = [it for it in edges if it.source == source and it.counter != Count.LOADED]
            goes = builder.any(map(self._taken, own))
            lowered = builder.any(it.guard for it in own if it.counter == Count.LOWERED)
            if any(it.counter == Count.KEPT for it in own):
                kept = builder.any(it.guard for it in own if it.counter == Count.KEPT)
                overlap = builder.or_(overlap, builder.all([goes, lowered, kept]))
                lowered = lowered if lowest else kept ^ 1
            else:
                lowered = TRUE
            count = arithmetic.decrement(builder, self._bits[source], lowered)
            better = arithmetic.less(builder, *((count, value) if lowest else (value, count)))
            wins = builder.and_(goes, builder.or_(running ^ 1, better))
            value = arithmetic.select(builder, wins, count, value)
            overlap = builder.or_(overlap, builder.and_(running, goes))
            running = builder.or_(running, goes)
        # No running count is above the one that is loaded.
        loads = taken(lambda it: it.counter == Count.LOADED)
        wins = builder.and_(loads, running ^ 1) if lowest else loads
        value = arithmetic.select(builder, wins, arithmetic.constant(node.left, width), value)
        return value, builder.or_(overlap, builder.and_(running, loads))

    def _can_hold(self, lit: Lit) -> bool:
        """False if it cannot hold within a few steps of the start, nor a few after any state."""
        source, unrolled = self._builder, Builder("")
        solver, latches = Solver(unrolled.gates), source.latches
        own = [bit for bits in self._bits.values() for bit in bits]
        roots = [[lit]]
        for _ in range(_OVERLAP_DEPTH):
            read = leaves_of(source.gates, roots[0]) & latches.keys()
            roots.insert(0, [lit, *(latches[it].next for it in sorted(read))])
        state = {it: unrolled.leaf() for it in latches}
        at_start = [state[bit] ^ 1 for bit in own]
        for step, wanted in enumerate(roots):
            free = {it: unrolled.leaf() for it in sorted(leaves_of(source.gates, wanted))}
            now = unrolled.copy(source.gates, free | state, wanted)
            if solver.satisfy([now(lit), *at_start * (step < _OVERLAP_DEPTH)]) is not None:
                return True
            state = {it: now(latch.next) for it, latch in latches.items() if latch.next in wanted}
        return False

    def often(self) -> tuple[Lit, ...]:
        """Miyano and Hayashi's breakpoints: mark the attempts that wait, and demand that time and
        again all that are marked have gone on. One clause alone needs no mark."""
        builder, when = self._builder, self._when
        waiting = [clause for clause in self._bits if _is_waiting(clause)]
        if not waiting:
            return ()
        marks = {it: self._register(1) for it in waiting if len(waiting) > 1}
        none = builder.any(mark for (mark,) in marks.values()) ^ 1
        watched = self._active | {
            it: builder.mux(none, self._active[it], mark) for it, (mark,) in marks.items()
        }
        stays = {
            it: builder.any(self._taken(e, watched) for e in self._edges[it] if e.source in waiting)
            for it in waiting
        }
        for clause, mark in marks.items():
            self._set(mark, [stays[clause]])
        gone_on = builder.and_(when.tick, builder.any(stays.values()) ^ 1)
        return (builder.or_(when.disabled, gone_on),)
