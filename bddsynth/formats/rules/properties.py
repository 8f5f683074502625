"""Sequences and properties, and what is left of them after one cycle.

A sequence is a regular expression over cycles, and `matched` gives its partial derivatives
(Antimirov, 1996). A property is kept in negation normal form, and `progress` gives what it still
demands. The definitions are those of IEEE 1800, annex F.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache
from itertools import product
from typing import NamedTuple

from bddsynth.model.netlist import FALSE, TRUE, Lit

SHORT = 3  # a repetition up to this long is cheaper without a counter


class Bound(IntEnum):
    EXACTLY = 0
    AT_MOST = 1
    AT_LEAST = 2


class Count(IntEnum):
    """Where a repetition keeps the number of rounds that it has left."""

    WRITTEN = 0  # in `left`
    LOADED = 1  # in a counter, which is now set to `left`
    KEPT = 2  # in a counter, which stays as it is
    LOWERED = 3  # in a counter, which now goes down by one


@dataclass(frozen=True)
class Empty:
    """Matches at once, and takes no cycle."""


@dataclass(frozen=True)
class Term:
    lit: Lit


@dataclass(frozen=True)
class Concat:
    first: "Sequence"
    second: "Sequence"
    overlaps: bool = False  # ##0 in place of ##1


@dataclass(frozen=True)
class Pair:
    """`and` if `both`, else `or`."""

    first: "Sequence"
    second: "Sequence"
    both: bool


@dataclass(frozen=True)
class During:
    lit: Lit
    body: "Sequence"


@dataclass(frozen=True)
class Repeat:
    """Cycles in which `skip` holds may come before, between and after the rounds."""

    body: "Sequence"
    bound: Bound
    left: int
    skip: Lit = FALSE
    key: int = 0  # tells it from the other repetitions of its rule
    count: Count = Count.WRITTEN
    is_last: bool = False  # only its first match matters, so fewer rounds are never harder

    @property
    def slope(self) -> int:
        """1 if more rounds left make it easier to match, -1 if harder, and 0 if neither."""
        if self.bound == Bound.AT_MOST:
            return 1
        return -1 if self.bound == Bound.AT_LEAST or self.is_last else 0


Sequence = Empty | Term | Concat | Pair | During | Repeat
EMPTY, ANY = Empty(), Term(TRUE)


@dataclass(frozen=True)
class Junction:
    parts: tuple["Property", ...]
    every: bool  # `and`, else `or`


@dataclass(frozen=True)
class Match:
    """`then` holds from the last cycle of some match, or of `every` match.

    A `strong` one must not stay undecided for ever.
    """

    sequence: Sequence
    then: "Property"
    every: bool
    strong: bool = False


@dataclass(frozen=True)
class Until:
    held: "Property"
    goal: "Property"
    strong: bool


Obligation = Match | Until
Property = Junction | Obligation
HOLDS, FAILS = Junction((), every=True), Junction((), every=False)
Clause = frozenset[Obligation]  # one of them must hold


class Cycle(NamedTuple):
    holds: Callable[[Lit], bool]
    is_last_round: Callable[[], bool]  # whether the counter in use stands at 1
    may_count: Callable[[Repeat], bool]


def concat(first: Sequence, second: Sequence) -> Sequence:
    if isinstance(first, Concat) and not first.overlaps:  # one spelling, so that equals are equal
        return concat(first.first, concat(first.second, second))
    return second if first == EMPTY else first if second == EMPTY else Concat(first, second)


def repeat(
    body: Sequence, least: int, most: int | None, keys: Iterator[int], skip: Lit = FALSE
) -> Sequence:
    """From `least` to `most` rounds, as parts that each have one bound."""
    least = 0 if is_nullable(body) else least
    if most is None:
        return Repeat(body, Bound.AT_LEAST, least, skip, next(keys))
    required = _rounds(Repeat(body, Bound.EXACTLY, 0, skip, next(keys)), least)
    optional = _rounds(Repeat(body, Bound.AT_MOST, 0, skip, next(keys)), most - least)
    return required if least == most else concat(required, optional) if least else optional


def _rounds(node: Repeat, left: int) -> Sequence:
    if left or node.bound == Bound.AT_LEAST:
        return replace(node, left=left, count=Count.WRITTEN)
    return Repeat(Term(node.skip), Bound.AT_LEAST, 0) if node.skip != FALSE else EMPTY


def holding(sequence: Sequence, strong: bool = False) -> Property:
    """A sequence as a property: it has a match."""
    if isinstance(sequence, Pair) and not any(map(is_nullable, (sequence.first, sequence.second))):
        parts = holding(sequence.first, strong), holding(sequence.second, strong)
        return Junction(parts, every=sequence.both)
    return Match(_ending(sequence), HOLDS, every=False, strong=strong)


def _ending(sequence: Sequence) -> Sequence:
    match sequence:
        case Repeat():
            return replace(sequence, is_last=True)
        case Concat(second=second):
            return replace(sequence, second=_ending(second))
        case During(body=body):
            return replace(sequence, body=_ending(body))
    return sequence


def negation(it: Property) -> Property:
    match it:
        case Junction(parts, every):
            return Junction(tuple(map(negation, parts)), not every)
        case Match(sequence, then, every, strong):
            return Match(sequence, negation(then), not every, not strong)
        case Until(held, goal, strong):
            neither = Junction((negation(held), negation(goal)), every=True)
            return Until(negation(goal), neither, not strong)


@cache
def is_nullable(sequence: Sequence) -> bool:
    """Whether it has the empty match. What is left of a sequence has it when a match has ended."""
    match sequence:
        case Concat(first, second, overlaps):
            return not overlaps and is_nullable(first) and is_nullable(second)
        case Pair(first, second, both):
            return (all if both else any)(map(is_nullable, (first, second)))
        case During(body=body):
            return is_nullable(body)
        case Repeat(bound=bound, left=left):
            return bound == Bound.AT_MOST or not left
    return sequence == EMPTY


def repetitions(sequence: Sequence) -> Iterator[Repeat]:
    match sequence:
        case Concat(first, second) | Pair(first, second):
            yield from repetitions(first)
            yield from repetitions(second)
        case During(body=body):
            yield from repetitions(body)
        case Repeat(body=body):
            yield sequence
            yield from repetitions(body)


def is_unbounded(it: Obligation) -> bool:
    """Whether it can stay undecided for ever."""
    return isinstance(it, Until) or any(
        node.bound == Bound.AT_LEAST or node.skip != FALSE for node in repetitions(it.sequence)
    )


def matched(sequence: Sequence, cycle: Cycle) -> list[Sequence]:
    """Each way to go on with a match that takes this cycle."""
    match sequence:
        case Term(lit):
            return [EMPTY] if cycle.holds(lit) else []
        case Concat(first, second, False):
            rests = [concat(rest, second) for rest in matched(first, cycle)]
            return rests + matched(second, cycle) if is_nullable(first) else rests
        case Concat(first, second, True):
            heads = matched(first, cycle)
            rests = [Concat(rest, second, True) for rest in heads if rest != EMPTY]
            return rests + matched(second, cycle) if any(map(is_nullable, heads)) else rests
        case Pair(first, second, False):
            return matched(first, cycle) + matched(second, cycle)
        case Pair(first, second, True):
            ours, theirs = matched(first, cycle), matched(second, cycle)
            rests = [_both(*pair) for pair in product(ours, theirs)]
            return rests + ours * is_nullable(second) + theirs * is_nullable(first)
        case During(lit, body) if cycle.holds(lit):
            return [EMPTY if it == EMPTY else During(lit, it) for it in matched(body, cycle)]
        case Repeat(body=body, skip=skip):
            rests = [concat(rest, _after_round(sequence, cycle)) for rest in matched(body, cycle)]
            return [*rests, sequence] if cycle.holds(skip) else rests
    return []


def _both(first: Sequence, second: Sequence) -> Sequence:
    return second if first == EMPTY else first if second == EMPTY else Pair(first, second, True)


def _after_round(node: Repeat, cycle: Cycle) -> Sequence:
    if node.count != Count.WRITTEN:
        return _rounds(node, 0) if cycle.is_last_round() else replace(node, count=Count.LOWERED)
    if node.left > SHORT and cycle.may_count(node):
        return replace(node, left=node.left - 1, count=Count.LOADED)
    return _rounds(node, max(node.left - 1, 0))


def progress(it: Property, cycle: Cycle) -> set[Clause]:
    """What must hold from the next cycle on. An empty clause is a failure."""
    match it:
        case Junction(parts, every):
            return _joined((progress(part, cycle) for part in parts), every)
        case Match(sequence, then, every):
            rests = matched(sequence, cycle)
            left: list[set[Clause]] = [
                {frozenset([replace(it, sequence=rest)])} for rest in rests if rest != EMPTY
            ]
            ended = [progress(then, cycle)] if any(map(is_nullable, rests)) else []
            return _joined([*ended, *left], every)
        case Until(held, goal):
            if not (reached := progress(goal, cycle)):
                return reached
            return _joined([reached, _joined([progress(held, cycle), {frozenset([it])}], True)])


def _joined(parts: Iterable[set[Clause]], every: bool = False) -> set[Clause]:
    clauses: set[Clause] = set() if every else {frozenset()}
    for part in parts:
        clauses = clauses | part if every else {a | b for a in clauses for b in part}
        if not clauses and not every:
            break
    clauses = set(map(_without_stricter, clauses))
    return {it for it in clauses if not any(other < it for other in clauses)}


def _without_stricter(clause: Clause) -> Clause:
    """Of waits that differ only in how long they may last, the most lenient speaks for all."""
    lenient: dict[Obligation, tuple[int, Obligation]] = {}
    for it in clause:
        kind, ease = it, 0
        match it:
            case Match(Concat(Repeat(count=Count.WRITTEN) as wait) as whole) if wait.slope:
                kind = replace(it, sequence=replace(whole, first=replace(wait, left=-1)))
                ease = wait.left * wait.slope * (-1 if it.every else 1)
        if kind not in lenient or lenient[kind][0] < ease:
            lenient[kind] = ease, it
    return frozenset(it for _, it in lenient.values())
