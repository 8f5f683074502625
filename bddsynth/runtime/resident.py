"""Work that is asked several questions under limits, and keeps what it has solved between them."""

import weakref
from collections.abc import Callable
from functools import partial
from typing import Concatenate, Generic, ParamSpec, TypeVar

from bddsynth.runtime.limits import Limits

P = ParamSpec("P")
T = TypeVar("T")
Work = TypeVar("Work")

_held: object = None  # in a child, its work


class Resident(Generic[Work]):
    """With a limit, `work` lives in a child process, which waits between calls with its BDDs.

    The limits bound each call by itself. The child is let go with this object, and ends when a
    call fails; the next call then starts from `work` as it was given.
    """

    def __init__(self, work: Work, limits: Limits) -> None:
        self.work, self.limits, self._owner = work, limits, object()
        if limits != Limits():
            from bddsynth.runtime.processes import pool

            weakref.finalize(self, pool.release, self._owner).atexit = False

    def __reduce__(self) -> tuple[object, ...]:
        return Resident, (self.work, self.limits)

    def run(
        self, function: Callable[Concatenate[Work, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """`function(work, ...)`. All but `work` must be picklable, and so must the result."""
        if self.limits == Limits():
            return self.limits.run(function, self.work, *args, **kwargs)
        job: Callable[[], T] = partial(_on_held, function, *args, **kwargs)
        return self.limits.run_for(self._owner, partial(_holding, self.work, job), job)


def _holding(work: object, job: Callable[[], T]) -> T:
    global _held
    _held = work
    return job()


def _on_held(function: Callable[..., T], /, *args: object, **kwargs: object) -> T:
    return function(_held, *args, **kwargs)
