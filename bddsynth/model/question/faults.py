"""Distances and disturbances as engines take them: in literals, with every name resolved."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from bddsynth.model.netlist import TRUE, Lit


class Term(NamedTuple):
    weight: Fraction  # positive
    bits: tuple[Lit, ...]  # an unsigned word, least significant bit first


@dataclass(frozen=True)
class Norm:
    """The sum, or the `largest`, of weight × |x − y| over the terms.

    Every flip-flop of the plant is in exactly one term. Inflation holds all others as they are.
    """

    terms: tuple[Term, ...]
    largest: bool = False


@dataclass(frozen=True)
class Computed:
    """As a `Norm`, but a term's bits are any logic over the flip-flops `bits`, so two states may be
    at distance 0. A signed word has its sign bit inverted, which keeps every difference."""

    terms: tuple[Term, ...]
    largest: bool
    bits: tuple[Lit, ...]


@dataclass(frozen=True)
class Table:
    """Distances from one value of `bits` to another. Every value is at 0 from itself, and pairs
    that are absent are infinitely far apart."""

    bits: tuple[Lit, ...]
    entries: Mapping[tuple[int, int], Fraction]


@dataclass(frozen=True)
class Flips:
    """Up to `count` of the flip-flops `bits` change."""

    count: int
    bits: tuple[Lit, ...]


@dataclass(frozen=True)
class Nearby:
    """The nominal next state q moves to any p with d(q, p) ≤ r, if q is in F of a case (F, r)."""

    cases: tuple[tuple[Lit, Fraction], ...]


@dataclass(frozen=True)
class Logic:
    """For any values of the leaves `inputs` that meet `when`, flip-flops take their `result`.

    With `after_step`, `when` and `result` read the nominal next state from the flip-flops' leaves,
    and nothing else of the plant. Without, they read the present step, as next-state logic does.
    Flip-flops that `result` omits take their nominal value.
    """

    inputs: Mapping[str, Lit]
    when: Lit
    result: Mapping[Lit, Lit]
    after_step: bool


Distance = Norm | Computed | Table
Fault = Flips | Nearby | Logic  # each may also leave the nominal next state alone


def simplest(fault: Fault, distance: Distance) -> Fault:
    """A ball of one radius under the Hamming distance is so many flips."""
    if not isinstance(fault, Nearby) or not isinstance(distance, Norm) or distance.largest:
        return fault
    shapes = {(term.weight, len(term.bits)) for term in distance.terms}
    if len(shapes) != 1 or [where for where, _ in fault.cases] != [TRUE]:
        return fault
    [(weight, width)], [(_, radius)] = shapes, fault.cases
    return (
        Flips(radius // weight, tuple(t.bits[0] for t in distance.terms)) if width == 1 else fault
    )
