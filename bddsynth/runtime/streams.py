"""Jobs that give their results one by one, each stamped with the work that it took to get there.

A job may run ahead, or be slow. Whoever takes only what is stamped up to some amount of work gets
the same results either way.
"""

import gc
import math
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing, suppress
from contextvars import Context
from functools import partial
from typing import TYPE_CHECKING, Generic, TypeVar, cast

from bddsynth.errors import MemoryLimitError
from bddsynth.runtime import progress, work
from bddsynth.runtime.jobs import carried
from bddsynth.runtime.limits import recording

if TYPE_CHECKING:
    from concurrent.futures import Executor

T = TypeVar("T")
Steps = Callable[[], Iterable[T]]  # picklable

_BEAT = work.SECOND // 4  # between two reports of the work done
_TICK = 0.003  # seconds to wait for a message


class Stream(ABC, Generic[T]):
    """`spent` is the work known to be done. It `was_cut` if time or memory ran out."""

    def __init__(self) -> None:
        self.items: deque[tuple[int, T]] = deque()
        self.spent = 0
        self.is_over = self.was_cut = False
        self.activity = "starting"
        self.facts: dict[str, object] = {}  # what it has given to `progress.proved`

    @abstractmethod
    def poll(self) -> None:
        """Take in what has come, waiting for a moment at most."""

    @abstractmethod
    def close(self) -> None: ...

    def memory(self) -> int:
        return 0

    def cut(self) -> None:
        self.close()
        self.was_cut = True


class Local(Stream[T]):
    """A job in a child process, which is cut after so many `seconds`."""

    def __init__(self, steps: Steps[T], seconds: float = math.inf) -> None:
        from bddsynth.runtime.processes.child import Child

        super().__init__()
        self._end, self._is_paused = time.monotonic() + seconds, False
        # In a context of its own the child reports to this object, whoever else is listening.
        self._context, self._cleanup = Context(), ExitStack()
        self._child = self._context.run(self._cleanup.enter_context, Child(partial(_tell, steps)))

    def doing(self, activity: str) -> None:
        self.activity = activity

    def proved(self, facts: Mapping[str, object]) -> None:
        self.facts |= facts

    def poll(self) -> None:
        if not self.is_over:
            self._context.run(self._listen)

    def pause(self, is_paused: bool) -> None:
        if is_paused != self._is_paused and not self.is_over:
            self._is_paused = is_paused
            self._child.pause(is_paused)

    def memory(self) -> int:
        return 0 if self.is_over else self._child.memory()

    def close(self) -> None:
        self.is_over = True
        self._cleanup.close()

    def _listen(self) -> None:
        with progress.listening(self):
            has_ended = self._child.wait(_TICK)
        while self._child.sent:
            self.spent, item = cast(tuple[int, T | None], self._child.sent.popleft())
            if item is not None:
                self.items.append((self.spent, item))
        if has_ended:
            self.cut()
            with suppress(MemoryLimitError, MemoryError):
                self.spent, self.was_cut = self._child.result(), False
        elif time.monotonic() > self._end:
            self.cut()


class Remote(Stream[T]):
    """A job on an executor. Its results come when it ends."""

    def __init__(
        self, steps: Steps[T], seconds: float, executor: "Executor", max_memory: float | None
    ) -> None:
        super().__init__()
        self._future = executor.submit(_collect, carried(steps), seconds, max_memory)

    def poll(self) -> None:
        if not self._future.done():
            time.sleep(_TICK)
        elif not self.is_over:
            self.items, self.spent, self.was_cut = self._future.result()
            self.is_over = True

    def close(self) -> None:
        self.is_over = True
        self._future.cancel()


def _tell(steps: Steps[T]) -> int:
    from bddsynth.runtime.processes.worker import send

    due = _BEAT

    def beat(spent: int) -> None:
        nonlocal due
        if spent >= due:
            due = spent + _BEAT
            send((spent, None))
            gc.collect()

    def tell() -> None:
        for item in filter(None, steps()):
            send((meter.spent, item))

    # BDDs are sifted by how many nodes are alive, so garbage must go at the same points each time.
    gc.disable()
    gc.freeze()
    with work.limited(watcher=beat) as meter:
        recording(tell)  # which knows a lack of memory, however a library reports it
    return meter.spent


def _collect(
    steps: Steps[T], seconds: float, max_memory: float | None
) -> tuple[deque[tuple[int, T]], int, bool]:
    with closing(Local(steps, seconds)) as stream:
        while not stream.is_over:
            stream.poll()
            if max_memory and stream.memory() > max_memory * 2**20:
                stream.cut()
    return stream.items, stream.spent, stream.was_cut
