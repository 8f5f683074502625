"""Work that is asked several questions under limits, and keeps what it has solved between them."""

import os
import weakref
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Concatenate, Generic, ParamSpec, TypeVar

from bddsynth.runtime.limits import Limits, recording

if TYPE_CHECKING:
    from bddsynth.runtime.processes.child import Child

P = ParamSpec("P")
T = TypeVar("T")
Work = TypeVar("Work")

# A list of a thousand results must not hold a thousand processes; the older ones solve again.
_MOST_WAITING = 4
_waiting: list["weakref.ref[Resident[Any]]"] = []
_held: Any = None  # in a child, its work


class Resident(Generic[Work]):
    """With a limit, `work` lives in a child process, which waits between calls with its BDDs.

    The limits bound each call by itself. The child ends with this object, or when a call fails;
    the next call then starts from `work` as it was given.
    """

    def __init__(self, work: Work, limits: Limits) -> None:
        self.work, self.limits = work, limits
        self._idle: list[Child[Any]] = []  # popped for a call, so that no two threads share one
        self._pid = os.getpid()
        weakref.finalize(self, _end, self._idle, self._pid)

    def __reduce__(self) -> tuple[Any, ...]:
        return Resident, (self.work, self.limits)

    def run(
        self, function: Callable[Concatenate[Work, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """`function(work, ...)`. All but `work` must be picklable, and so must the result."""
        if self.limits == Limits() or self._pid != os.getpid():  # a fork has no child of its own
            return self.limits.run(function, self.work, *args, **kwargs)
        return recording(partial(self._apart, partial(_on_held, function, args, kwargs)))

    def _apart(self, job: Callable[[], T]) -> T:
        child = self._started(job)
        try:
            with child.pausing_together():
                self.limits.watch(child)
            result = child.result()
        except BaseException as error:
            child.__exit__(type(error))
            raise
        self._idle.append(child)
        self._make_room()
        return result

    def _started(self, job: Callable[[], T]) -> "Child[T]":
        from bddsynth.runtime.processes.child import Child

        while child := _taken(self._idle):
            if child.alive:
                child.ask(job)
                return child
            child.__exit__(None)
        return Child(partial(_holding, self.work, job), lasting=True).__enter__()

    def _make_room(self) -> None:
        others = [it for ref in _waiting if (it := ref()) and it is not self and it._idle]
        for other in others[: 1 - _MOST_WAITING]:
            _end(other._idle, other._pid)
        _waiting[:] = map(weakref.ref, [*others[1 - _MOST_WAITING :], self])


def _taken(idle: list["Child[Any]"]) -> "Child[Any] | None":
    try:
        return idle.pop()
    except IndexError:
        return None


def _end(idle: list["Child[Any]"], owner: int) -> None:
    while os.getpid() == owner and (child := _taken(idle)):
        child.__exit__(None)


def _holding(work: object, job: Callable[[], T]) -> T:
    global _held
    _held = work
    return job()


def _on_held(function: Callable[..., T], args: tuple[Any, ...], kwargs: dict[str, Any]) -> T:
    return function(_held, *args, **kwargs)
