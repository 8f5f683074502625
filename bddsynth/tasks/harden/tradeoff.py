"""Protection against radius: the cheapest set at each radius that needs another."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from bddsynth.engines.bdd.protection.problem import Hardener
from bddsynth.errors import Error
from bddsynth.model.numbers import Figure, figure
from bddsynth.runtime import progress
from bddsynth.runtime.jobs import run_all
from bddsynth.runtime.limits import Limits

if TYPE_CHECKING:
    from concurrent.futures import Executor

_PIECES = 16  # the most jobs that one gap between known points is split into


@dataclass(frozen=True)
class TradeoffPoint:
    """The cheapest flip-flops to `protect` for a `radius`.

    Attributes:
        cost: the sum of their costs.
        optimal: whether no other set is cheaper.
        error: what ended the job for this radius, if it failed; `protect` and `cost` are then None.
    """

    radius: Figure | None
    protect: tuple[str, ...] | None
    cost: Figure | None
    optimal: bool
    error: Error | None = None


class _Span(NamedTuple):
    """The levels from `low` up to that of `radius`, or with None to the top."""

    low: int
    radius: Fraction | None


_Solved = tuple[TradeoffPoint, list[_Span]]


def tradeoff(work: Hardener, executor: "Executor | None", limits: Limits) -> list[TradeoffPoint]:
    """From the least radius up. The first job finds where the curve ends."""
    points: list[TradeoffPoint] = []
    spans = [_Span(0, None)]

    def done(asked: list[_Span], index: int, outcome: _Solved | Error) -> None:
        if isinstance(outcome, Error):
            outcome = TradeoffPoint(figure(asked[index].radius), None, None, False, outcome), []
        points.append(outcome[0])
        spans.extend(outcome[1])
        progress.proved(tradeoff=_front(points))

    while asked := spans.copy():
        spans.clear()
        jobs = [partial(_solve, work, span) for span in asked]
        run_all(jobs, executor, limits=limits, done=partial(done, asked))
    return _front(points)


def _solve(work: Hardener, span: _Span) -> _Solved:
    """The point for the top of `span`, and in pieces, the part of the span that it leaves open."""
    work = replace(work)  # new BDDs: another point's parameters and order would slow this one
    protect, cost, optimal, _ = work.choose(span.radius)
    radius = work.confirmed(frozenset(protect), span.radius)
    left = max(work.level(radius) - span.low, 0)
    cuts = sorted({span.low + left * piece // _PIECES for piece in range(_PIECES + 1)})
    rest = [_Span(low, work.radius_at(end - 1)) for low, end in pairwise(cuts)]
    return TradeoffPoint(figure(radius), protect, figure(cost), optimal), rest


def _front(points: list[TradeoffPoint]) -> list[TradeoffPoint]:
    """The failures, and the points that are cheaper than all of a smaller radius."""

    def rank(point: TradeoffPoint) -> tuple[float | Figure, Figure, tuple[str, ...], bool]:
        radius = math.inf if point.radius is None else point.radius
        return radius, point.cost or 0, point.protect or (), not point.optimal

    front: list[TradeoffPoint] = []
    least: float | Figure = math.inf
    for point in sorted(points, key=rank):
        if point.cost is None or point.cost < least:
            front.append(point)
            least = least if point.cost is None else point.cost
    return front
