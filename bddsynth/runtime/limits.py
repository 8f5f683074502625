"""Hard limits on time and memory.

A BDD library holds the interpreter for the whole of a call, so only another process can stop it.
"""

import math
import re
import time
import traceback
from collections.abc import Callable, Mapping
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from bddsynth.errors import InputError, LimitError, MemoryLimitError, TimeLimitError, warn
from bddsynth.runtime import progress, work
from bddsynth.runtime.processes import stack

if TYPE_CHECKING:
    from bddsynth.runtime.processes.child import Child

P = ParamSpec("P")
T = TypeVar("T")

_TICK = 0.05  # seconds between two looks at the clock and the memory
_MB = 2**20


@dataclass(frozen=True)
class Limits:
    timeout: float | None = None  # seconds
    max_memory: float | None = None  # MB

    def __post_init__(self) -> None:
        for limit, what in ((self.timeout, "time limit"), (self.max_memory, "memory limit")):
            is_number = isinstance(limit, int | float) and not isinstance(limit, bool)
            if limit is not None and not (is_number and limit > 0):
                raise InputError(f"the {what} must be a number above 0, not {limit!r}")

    def run(self, job: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Call `job`: in a child process if there is a limit, else in this one."""
        if self.timeout is None and self.max_memory is None:
            with stack.deepened():
                return recording(partial(job, *args, **kwargs))
        from bddsynth.runtime.processes import pool, worker

        if worker.is_child():
            return self.run_apart(job, *args, **kwargs)
        call = partial(job, *args, **kwargs)
        result = self.run_for(owner := object(), call, call)
        pool.release(owner)
        return result

    def run_for(self, owner: object, first: Callable[[], T], further: Callable[[], T]) -> T:
        """Call `further` in the child that waits for this `owner`, or else `first` in another."""
        from bddsynth.runtime.processes import pool

        jobs = partial(self._bounding, first), partial(self._bounding, further)
        is_fresh = self.max_memory is not None  # so that no earlier job's memory counts
        return recording(lambda: pool.call(owner, *jobs, self.watch, is_fresh))

    def run_apart(self, job: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Call `job` in a new process, so that Ctrl-C acts at once and a crash is an exception.

        Its progress, warnings and exceptions arrive here. No process that it starts outlives it.
        """
        from bddsynth.runtime.processes.child import Child

        def watched() -> T:
            with Child(partial(self._bounding, partial(job, *args, **kwargs))) as child:
                self.watch(child)
            return child.result()

        return recording(watched)

    def tightened(self) -> "Limits":
        """With those that this process is itself under, such as a command's. Nobody need enforce
        these again, but work that could go on for ever can plan by them."""
        outer = _in_force.get(self)
        timeouts, sizes = (self.timeout, outer.timeout), (self.max_memory, outer.max_memory)
        least = (min(it or math.inf for it in own) for own in (timeouts, sizes))
        return Limits(*(None if it == math.inf else it for it in least))

    def _bounding(self, job: Callable[[], T]) -> T:
        _in_force.set(self.tightened())
        return job()

    def watch(self, child: "Child[T]") -> None:
        """Wait for the child's job to end, or raise the limit that it reaches first."""
        deadline = time.monotonic() + (self.timeout or math.inf)
        while not child.wait(min(_TICK, deadline - time.monotonic())):
            if time.monotonic() >= deadline:
                raise TimeLimitError(f"the time limit of {self.timeout:g} s was reached")
            if self.max_memory and child.holds_over(self.max_memory * _MB):
                raise MemoryLimitError(f"the memory limit of {self.max_memory:g} MB was reached")


_in_force: ContextVar[Limits] = ContextVar("in_force")


def briefly(budget: float, job: Callable[[], T]) -> list[T]:
    """The result, if so much counted work gives it. The job has a process of its own, since it is
    left half done otherwise, and the backstop must be able to end it."""
    try:
        return Limits(work.backstop(budget)).run_apart(_within, budget, job)
    except LimitError as error:
        warn(f"a step was given up, as {error}; another run may get further")
        return []


def _within(budget: float, job: Callable[[], T]) -> list[T]:
    with work.limited(budget):
        return [job()]
    return []


class _Recorder:
    """Keeps what is proved, and passes everything on to whoever was listening before."""

    def __init__(self) -> None:
        self.facts: dict[str, object] = {}
        self._outside = copy_context()

    def doing(self, activity: str) -> None:
        self._outside.copy().run(progress.relay, activity)

    def proved(self, facts: Mapping[str, object]) -> None:
        self.facts |= facts
        self._outside.copy().run(progress.proved, **facts)


def recording(job: Callable[[], T]) -> T:
    """Call `job`. If it runs out of anything, the error has all that it had proved."""
    recorder = _Recorder()
    try:
        with progress.listening(recorder):
            return job()
    except LimitError as error:
        kind, cause, facts = type(error), error.cause, recorder.facts
    except MemoryError:
        kind, cause, facts = MemoryLimitError, "memory ran out", recorder.facts
    except (ValueError, RuntimeError, ImportError, OSError) as error:
        if not _is_failed_allocation(error):
            raise
        kind, cause, facts = MemoryLimitError, "memory ran out", recorder.facts
    # Raised out here, so that the job's frames, and its BDDs with them, are freed.
    raise kind(cause, facts)


def _is_failed_allocation(error: Exception) -> bool:
    """Under `ulimit -v`, a library may fail to load and a thread to start. And dd has no one way to
    report that CUDD could not allocate."""
    if re.search("failed to map segment|can't start new thread|Cannot allocate memory", str(error)):
        return True
    words = "NULL|out of memory|(compose|cofactor|cube) failed|failed to initialize"
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    return bool(re.search(words, str(error))) and str(frame.f_globals.get("__name__")).startswith(
        "dd."
    )
