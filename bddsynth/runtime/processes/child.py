"""A job in a child process, as its parent sees it."""

import logging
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
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cached_property
from typing import TYPE_CHECKING, Generic, Self, TypeVar, cast

from bddsynth.errors import Error, MemoryLimitError
from bddsynth.runtime import progress
from bddsynth.runtime.processes import threads
from bddsynth.runtime.processes.autopsy import Autopsy
from bddsynth.runtime.processes.channel import receive
from bddsynth.runtime.processes.launch import Tree, launch
from bddsynth.runtime.processes.worker import Setting

if TYPE_CHECKING:
    from bddsynth.runtime.processes.gauge import Gauge

T = TypeVar("T")

_watched: list[tuple[int, Tree]] = []  # those that Ctrl-Z pauses, each with its parent's id


class Child(Generic[T]):
    """Leaving the `with` block ends the job's processes and removes their temporary files."""

    def __init__(self, job: Callable[[], T], lasting: bool = False) -> None:
        """A `lasting` child is kept after its job, to be asked for others."""
        self._job, self._lasting = job, lasting
        self._inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._outcome: tuple[str, object] | None = None
        self.sent: deque[object] = deque()
        self._warned: dict[str | tuple[str, type[Warning], int], int] = {}

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            scratch = None
            with suppress(OSError):  # most jobs need no temporary files
                scratch = tempfile.mkdtemp(prefix="bddsynth-")
                cleanup.callback(shutil.rmtree, scratch, ignore_errors=True)
            setting = Setting(scratch, logging.getLogger("bddsynth").getEffectiveLevel())
            self._autopsy = Autopsy()
            try:
                self._tree = launch(self._job, setting, self._lasting)
            except OSError as error:
                raise MemoryLimitError(f"cannot start a process: {error.strerror}") from None
            self._reader = threading.Thread(target=self._read, name=threads.OURS, daemon=True)
            cleanup.callback(self._end)
            self._reader.start()
            if not self._lasting:
                cleanup.enter_context(self.pausing_together())
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._cleanup.close()
        # What was proved just before the end still counts.
        while kind and issubclass(kind, Error) and not self._inbox.empty():
            self._deliver(self._inbox.get())

    @property
    def pid(self) -> int:
        return self._tree.pid

    @property
    def alive(self) -> bool:
        return self._tree.status() is None

    def ask(self, job: bytes) -> None:
        """Start another job, given as its pickle, once the last is over."""
        self._outcome, self._warned = None, {}
        with suppress(OSError):  # a worker that died is noticed by its status
            pickle.dump(job, self._tree.requests)
            self._tree.requests.flush()

    def pause(self, is_paused: bool) -> None:
        import psutil

        with suppress(psutil.Error):
            process = psutil.Process(self.pid)
            process.suspend() if is_paused else process.resume()

    def pausing_together(self) -> AbstractContextManager[None]:
        return _pausing_together(self._tree)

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
            self._outcome = self._outcome or ("raised", self._autopsy.cause(status))
        return self._outcome is not None

    def result(self) -> T:
        assert self._outcome
        kind, value = self._outcome
        if kind == "raised":
            raise cast(Exception, value)
        return cast(T, value)

    def memory(self) -> int:
        """The resident bytes of the whole tree, less what forks share with this process."""
        return self._gauge.read()

    def holds_over(self, size: float) -> bool:
        """Whether that is above `size`, once what the tree's processes share is counted once."""
        return self.memory() > size and self._gauge.read(exactly=True) > size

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
            progress.relay(value)
        elif kind == "logged":
            logging.getLogger(value["name"]).handle(logging.makeLogRecord(value))
        elif kind == "sent":
            self.sent.append(value)
        elif kind == "proved":
            progress.proved(**value)
        elif kind == "warning":
            text, category, file, line = value
            warnings.warn_explicit(text, category, file, line, registry=self._warned)
        else:
            self._outcome = kind, value

    def _end(self) -> None:
        self._tree.kill()
        with suppress(OSError):
            self._tree.requests.close()
        if self._reader.is_alive():
            self._reader.join(0.2)  # not for ever: another thread's fork may hold the pipe open


@contextmanager
def _pausing_together(tree: Tree) -> Iterator[None]:
    """Ctrl-Z stops only the parent's process group; the worker must not run on unwatched."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if sys.platform == "win32" or not on_main_thread:
        yield
        return
    if signal.getsignal(signal.SIGTSTP) == signal.SIG_DFL:
        signal.signal(signal.SIGTSTP, _pause)
    _watched.append(entry := (os.getpid(), tree))
    try:
        yield
    finally:
        _watched.remove(entry)
        if not _own_trees() and signal.getsignal(signal.SIGTSTP) is _pause:
            signal.signal(signal.SIGTSTP, signal.SIG_DFL)


def _own_trees() -> list[Tree]:
    return [tree for parent, tree in _watched if parent == os.getpid()]


def _pause(*_: object) -> None:
    for tree in _own_trees():
        tree.signal(signal.SIGTSTP)
    signal.signal(signal.SIGTSTP, signal.SIG_DFL)
    os.kill(os.getpid(), signal.SIGTSTP)
    signal.signal(signal.SIGTSTP, _pause)
    for tree in _own_trees():
        tree.signal(signal.SIGCONT)
