"""A job in a child process, as its parent sees it."""

import os
import pickle
import queue
import shutil
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, cast

from bddsynth.errors import Error, InternalError, MemoryLimitError
from bddsynth.runtime import progress
from bddsynth.runtime.processes.channel import receive
from bddsynth.runtime.processes.launch import Forked, Tree, launch

if TYPE_CHECKING:
    from bddsynth.runtime.processes.gauge import Gauge

T = TypeVar("T")


class Child(Generic[T]):
    """Leaving the `with` block ends the job's processes and removes their temporary files."""

    def __init__(self, job: Callable[[], T]) -> None:
        self._job = job
        self._inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._outcome: tuple[str, Any] | None = None
        self._warned: dict[Any, Any] = {}

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            scratch = None
            with suppress(OSError):  # most jobs need no temporary files
                scratch = tempfile.mkdtemp(prefix="bddsynth-")
                cleanup.callback(shutil.rmtree, scratch, ignore_errors=True)
            try:
                self._tree = launch(self._job, scratch)
            except OSError as error:
                raise MemoryLimitError(f"cannot start a process: {error.strerror}") from None
            self._reader = threading.Thread(target=self._read, daemon=True)
            cleanup.callback(self._end)
            self._reader.start()
            cleanup.enter_context(_pausing_together(self._tree))
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._cleanup.close()
        # What was proved just before the end still counts.
        while kind and issubclass(kind, Error) and not self._inbox.empty():
            self._deliver(self._inbox.get())

    def wait(self, seconds: float) -> bool:
        """Pass on the job's progress and warnings for this long; say whether it is over."""
        until = time.monotonic() + seconds
        with suppress(queue.Empty):
            while not self._outcome and (left := until - time.monotonic()) > 0:
                self._deliver(self._inbox.get(timeout=left))
        if not self._outcome and (status := self._tree.status()) is not None:
            self._end()
            while not self._inbox.empty():
                self._deliver(self._inbox.get())
            self._outcome = self._outcome or ("raised", _cause_of_death(status))
        return self._outcome is not None

    def result(self) -> T:
        assert self._outcome
        kind, value = self._outcome
        if kind == "raised":
            raise value
        return cast(T, value)

    def memory(self) -> int:
        """The resident bytes of the whole tree, less what forks share with this process."""
        return self._gauge.read()

    @cached_property
    def _gauge(self) -> "Gauge":
        from bddsynth.runtime.processes.gauge import Gauge

        return Gauge(self._tree.pid, self._tree.inherited)

    def _read(self) -> None:
        with self._tree.pipe as pipe:
            for message in receive(pipe):
                self._inbox.put(message)

    def _deliver(self, message: bytes) -> None:
        kind, value = pickle.loads(message)
        if kind == "doing":
            progress.doing(value)
        elif kind == "proved":
            progress.proved(**value)
        elif kind == "warning":
            text, category, file, line = value
            warnings.warn_explicit(text, category, file, line, registry=self._warned)
        else:
            self._outcome = kind, value

    def _end(self) -> None:
        self._tree.kill()
        if self._reader.is_alive():
            self._reader.join(0.2)  # not for ever: another thread's fork may hold the pipe open


def _cause_of_death(status: int) -> Error:
    """CUDD exits with 1 when it cannot allocate, and a kernel short of memory kills."""
    if status in (1, -9) or (status < 0 and _address_space_is_limited()):
        return MemoryLimitError("the solver's process was ended, most likely for lack of memory")
    how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    return InternalError(f"the solver's process died: {how}")


def _address_space_is_limited() -> bool:
    if sys.platform == "win32":
        return False
    import resource

    return resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY


@contextmanager
def _pausing_together(tree: Tree) -> Iterator[None]:
    """Ctrl-Z stops only the parent's process group; the worker must not run on unwatched."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not isinstance(tree, Forked) or not on_main_thread or signal.getsignal(signal.SIGTSTP):
        yield
        return

    def pause(*_: object) -> None:
        tree.signal(signal.SIGTSTP)
        signal.signal(signal.SIGTSTP, signal.SIG_DFL)
        os.kill(os.getpid(), signal.SIGTSTP)
        signal.signal(signal.SIGTSTP, pause)
        tree.signal(signal.SIGCONT)

    signal.signal(signal.SIGTSTP, pause)
    try:
        yield
    finally:
        signal.signal(signal.SIGTSTP, signal.SIG_DFL)
