"""Several ways to the same answer at once, of which the first to arrive counts.

Which one that is depends on the machine, so only what they all agree on may reach a result.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Generic, NamedTuple, TypeVar, cast

from bddsynth.errors import MemoryLimitError
from bddsynth.runtime import progress, work
from bddsynth.runtime.processes.child import Child

T = TypeVar("T")
_TICK = 0.005  # seconds for which each is listened to in turn
_REPORT = work.SECOND // 10  # of work, between two reports of it


class Contender(NamedTuple, Generic[T]):
    """It drops out once it has spent its `budget` of work."""

    job: Callable[[], T]
    budget: float = math.inf


class _Runner(Generic[T]):
    """A contender under way. It listens for the `headway` that its job reports as proved."""

    def __init__(self, contender: Contender[T], everyone: ExitStack) -> None:
        self.budget, self.cleanup = contender.budget, everyone.enter_context(ExitStack())
        self.child = self.cleanup.enter_context(Child(partial(_reporting, contender.job)))
        self.spent = 0
        self.standing = -1, 0  # its headway, and minus the work that this took

    def doing(self, activity: str) -> None:
        """The contenders' activities would only interleave."""

    def proved(self, facts: Mapping[str, object]) -> None:
        self.spent = cast(int, facts.get("spent", self.spent))
        if "headway" in facts:
            self.standing = cast(int, facts["headway"]), -self.spent

    def is_over(self) -> bool:
        with progress.listening(self):
            return self.child.wait(_TICK)


def race(contenders: Sequence[Contender[T]], culls: Sequence[float] = ()) -> T:
    """One that runs out of memory drops out. At least one must have no budget.

    Each time that their work together passes one of `culls`, the one with least headway among
    those with no budget drops out too.
    """
    cuts = sorted(culls)
    with ExitStack() as everyone:
        started = [_Runner(contender, everyone) for contender in contenders]
        running = list(started)

        def drop(runner: _Runner[T]) -> None:
            runner.cleanup.close()
            running.remove(runner)

        while True:
            for runner in list(running):
                if runner.is_over():
                    try:
                        return runner.child.result()
                    except (MemoryLimitError, MemoryError):
                        if len(running) == 1:
                            raise
                        drop(runner)
                elif runner.spent > runner.budget and len(running) > 1:
                    drop(runner)
            if cuts and sum(runner.spent for runner in started) > cuts[0]:
                del cuts[0]
                lasting = [runner for runner in running if runner.budget == math.inf]
                if len(lasting) > 1:
                    drop(min(lasting, key=lambda runner: runner.standing))


def _reporting(job: Callable[[], T]) -> T:
    reported = 0

    def report(spent: int) -> None:
        nonlocal reported
        if spent >= reported + _REPORT:
            reported = spent
            progress.proved(spent=spent)

    with work.limited(watcher=report):
        return job()
