"""Several ways to the same answer at once, of which the first to arrive counts.

Which one that is depends on the machine, so only what they all agree on may reach a result. For
anything else there is `cheapest`.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from bddsynth.errors import MemoryLimitError
from bddsynth.runtime import progress, work
from bddsynth.runtime.limits import Limits
from bddsynth.runtime.processes.child import Child

T = TypeVar("T")
_TICK = 0.005  # seconds for which each is listened to in turn


class Contender(NamedTuple, Generic[T]):
    """It drops out once it has spent its `budget` of work."""

    job: Callable[[], T]
    budget: float = math.inf


class Finish(NamedTuple, Generic[T]):
    spent: int
    lane: int  # the contender's place in the list
    answer: T


def race(contenders: Sequence[Contender[T]]) -> Finish[T]:
    """One that runs out of memory drops out. At least one must have no budget."""
    runs = [partial(_run, lane, job, budget) for lane, (job, budget) in enumerate(contenders)]
    with ExitStack() as everyone:
        running = [everyone.enter_context(Child(partial(Limits().run, it))) for it in runs]
        shortage: Exception = MemoryError()
        while running:
            for child in [it for it in running if it.wait(_TICK)]:
                running.remove(child)
                try:
                    if finish := child.result():
                        return finish
                except (MemoryLimitError, MemoryError) as error:
                    shortage = error
        raise shortage


def cheapest(contenders: Sequence[Contender[T]], best: Finish[T]) -> Finish[T]:
    """The finish that takes the least work, given any one. That is the same on every machine."""
    known = best.lane
    for lane, (job, budget) in enumerate(contenders):
        if lane != known and (finish := _run(lane, job, min(budget, best.spent))):
            best = min(best, finish)
    return best


def _run(lane: int, job: Callable[[], T], budget: float) -> Finish[T] | None:
    with work.limited(budget) as meter, progress.aside():
        answer = job()
        return Finish(meter.spent, lane, answer)
    return None
