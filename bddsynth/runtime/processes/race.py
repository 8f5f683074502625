"""Several ways to the same answer at once, of which the first to arrive counts."""

import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from typing import Generic, NamedTuple, TypeVar, cast

from bddsynth.errors import MemoryLimitError
from bddsynth.runtime import progress
from bddsynth.runtime.processes.child import Child

T = TypeVar("T")
_TICK = 0.005  # seconds


class Contender(NamedTuple, Generic[T]):
    """It runs from `start` to `stop`, in seconds into the race, unless there are cores to spare.

    Its answer is held back until `counts_from`, as long as another is still running.
    """

    job: Callable[[], T]
    start: float = 0
    stop: float = math.inf
    counts_from: float = 0


class _Runner(Generic[T]):
    """A contender under way. It listens for the `headway` that its job reports as proved."""

    def __init__(self, contender: Contender[T], everyone: ExitStack) -> None:
        self.contender, self.cleanup = contender, everyone.enter_context(ExitStack())
        self.child = self.cleanup.enter_context(Child(contender.job))
        self.standing = -1, 0.0  # its headway, and minus the seconds that this took
        self._began = time.monotonic()

    def doing(self, activity: str) -> None:
        """The contenders' activities would only interleave."""

    def proved(self, facts: Mapping[str, object]) -> None:
        if "headway" in facts:
            self.standing = cast(int, facts["headway"]), self._began - time.monotonic()

    def is_over(self) -> bool:
        with progress.listening(self):
            return self.child.wait(_TICK)


def race(contenders: Sequence[Contender[T]], culls: Sequence[float] = ()) -> T:
    """One that runs out of memory drops out. At least one must have no `stop`.

    At each time in `culls`, if they outnumber the cores, the one with least headway drops out too.
    """
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = max(count or 1, 2)
    crowded = len(contenders) > cores
    waiting, began = sorted(contenders, key=lambda each: each.start), time.monotonic()
    running: list[_Runner[T]] = []
    cuts = sorted(culls)

    def drop(runner: _Runner[T]) -> None:
        runner.cleanup.close()
        running.remove(runner)

    with ExitStack() as everyone:
        while True:
            now = time.monotonic() - began
            while waiting and (waiting[0].start <= now or not crowded or not running):
                running.append(_Runner(waiting.pop(0), everyone))
            for runner in list(running):
                if not runner.is_over():
                    if now > runner.contender.stop and len(running) > 1 and crowded:
                        drop(runner)
                elif now >= runner.contender.counts_from or len(running) == 1:
                    try:
                        return runner.child.result()
                    except (MemoryLimitError, MemoryError):
                        if len(running) == 1 and not waiting:
                            raise
                        drop(runner)
            if cuts and now > cuts[0]:
                del cuts[0]
                lasting = [each for each in running if each.contender.stop == math.inf]
                if len(lasting) > cores:
                    drop(min(lasting, key=lambda runner: runner.standing))
