"""Several ways to the same answer at once, of which the first to arrive counts."""

import math
import os
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Generic, NamedTuple, TypeVar

from bddsynth.errors import MemoryLimitError
from bddsynth.runtime.processes.child import Child

T = TypeVar("T")
_TICK = 0.005  # seconds


class Contender(NamedTuple, Generic[T]):
    """It runs from `start` to `stop`, in seconds into the race, unless there are cores to spare."""

    job: Callable[[], T]
    start: float = 0
    stop: float = math.inf


def race(contenders: Sequence[Contender[T]]) -> T:
    """One that runs out of memory drops out. At least one must have no `stop`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    crowded = len(contenders) > (cores or 1)
    waiting, began = sorted(contenders, key=lambda each: each.start), time.monotonic()
    running: dict[Child[T], tuple[float, ExitStack]] = {}
    with ExitStack() as everyone:
        while True:
            now = time.monotonic() - began
            while waiting and (waiting[0].start <= now or not crowded or not running):
                job, _, stop = waiting.pop(0)
                own = everyone.enter_context(ExitStack())
                running[own.enter_context(Child(job))] = stop if crowded else math.inf, own
            for child, (stop, own) in list(running.items()):
                if over := child.wait(_TICK):
                    try:
                        return child.result()
                    except (MemoryLimitError, MemoryError):
                        if len(running) == 1 and not waiting:
                            raise
                if over or (now > stop and len(running) > 1):
                    own.close()
                    del running[child]
