"""Work that is counted, not timed, so that a budget ends at the same point on every machine.

Engines `spend` units as they go, by the gates, clauses or BDD nodes that they handle. The prices
are set so that a unit takes about a microsecond.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

T = TypeVar("T")

SECOND = 1_000_000  # units that take about that long

_meters: ContextVar[tuple["Meter", ...]] = ContextVar("meters", default=())


class _Exhausted(BaseException):
    """It is no `Exception`, so that nothing on its way out takes it for an error."""


@dataclass
class Meter:
    """`watcher` is told the total each time that it grows."""

    budget: float = math.inf
    watcher: Callable[[int], None] | None = None
    spent: int = 0

    @property
    def is_exhausted(self) -> bool:
        return self.spent > self.budget


@contextmanager
def limited(
    budget: float = math.inf, watcher: Callable[[int], None] | None = None
) -> Iterator[Meter]:
    """Count the work of a block, and leave the block as soon as it passes the budget. Whatever the
    block was changing must then be thrown away. Blocks nest, and work counts towards them all."""
    meter, outer = Meter(budget, watcher), _meters.get()
    token = _meters.set((*outer, meter))
    try:
        yield meter
    except (_Exhausted, Exception):  # a library that was stopped midway raises its own error
        if not meter.is_exhausted or any(other.is_exhausted for other in outer):
            raise
    finally:
        _meters.reset(token)


def is_counted() -> bool:
    """Whether anybody is counting, for prices that take time to work out."""
    return bool(_meters.get())


def spend(units: int) -> None:
    """Work that cannot be stopped midway is best paid for before it is done."""
    if not affords(units):
        raise _Exhausted


def affords(units: int) -> bool:
    """As `spend`, for a callback that must not raise. If it says no, the caller has to."""
    is_within = True
    for meter in _meters.get():
        meter.spent += units
        is_within &= meter.spent <= meter.budget
        if meter.watcher:
            meter.watcher(meter.spent)
    return is_within


def spent() -> int:
    """The work of the outermost block so far."""
    return _meters.get()[0].spent


def within(budget: float, steps: Iterable[T], strictly: bool = False) -> Iterator[T]:
    """The steps up to the one that passes the budget. `strictly`, that one is cut short."""
    rest = iter(steps)
    while budget >= 0:
        taken: list[T] = []
        with limited(budget if strictly else math.inf) as meter:
            taken += islice(rest, 1)
        if not taken:
            return
        budget -= meter.spent + 1
        yield taken[0]


def backstop(budget: float) -> float:
    """The seconds after which work that should have used up this budget is stopped by the clock.
    That is for the rare call into a library that runs on and on, and so it is generous."""
    return 20 + 8 * budget / SECOND
