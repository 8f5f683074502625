"""Starting a process tree, and ending all of it: by fork where that is safe, else by spawning."""

import gc
import io
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from stat import S_ISFIFO, S_ISSOCK
from typing import BinaryIO, Protocol, cast

from bddsynth.runtime.processes import stack, threads, worker


class Tree(Protocol):
    """A worker and its descendants. They end, and `scratch` goes, even if the parent is killed."""

    pid: int
    pipe: BinaryIO
    requests: BinaryIO  # for further jobs
    inherited: bool  # whether the worker began as a copy of its parent

    def status(self) -> int | None:
        """The worker's exit status, or minus the signal that ended it; None while it runs."""

    def signal(self, number: int) -> None: ...

    def kill(self) -> None: ...


def launch(job: Callable[[], object], setting: worker.Setting, lasting: bool) -> Tree:
    """A `lasting` tree may wait for further jobs while the caller does other things."""
    worker.flush()
    if not hasattr(os, "fork"):
        return Spawned(pickle.dumps(job), setting)
    if threads.are_foreign() and (portable := pickled(job, "__main__".__ne__)):
        return Spawned(portable, setting)
    return Forked(job, setting, lasting)


def pickled(job: Callable[[], object], is_known: Callable[[str], bool]) -> bytes | None:
    """The pickle of `job`, if it has one that needs only packages which the other side knows."""

    class Pickler(pickle.Pickler):
        def reducer_override(self, part: object) -> str:
            module = getattr(part, "__module__", None) or "builtins"
            if not is_known(module.partition(".")[0]):
                raise pickle.PicklingError
            return cast(str, NotImplemented)  # which pickles it as usual

    buffer = io.BytesIO()
    try:
        Pickler(buffer).dump(job)
    except (pickle.PicklingError, AttributeError, TypeError, RecursionError):
        return None
    return buffer.getvalue()


class Forked:
    """The tree is a process group, so that orphans stay in it and Ctrl-C goes to the parent."""

    inherited = True

    def __init__(self, job: Callable[[], object], setting: worker.Setting, lasting: bool) -> None:
        self._status: int | None = None
        self._ended = False
        growable = stack.can_grow()  # a fork of any other thread keeps that thread's stack
        (reader, writer), (asked, asking) = os.pipe(), os.pipe()
        self.pipe: BinaryIO = os.fdopen(reader, "rb")
        self.requests: BinaryIO = os.fdopen(asking, "wb")

        def serve() -> None:
            if lasting:
                _disconnect(but=(writer, asked))
            worker.serve(job, os.fdopen(asked, "rb"), writer, setting, growable)

        try:
            # The guard leads the group, so there is never a worker without one.
            self._guard = _fork(partial(_guard, os.getpid(), setting.scratch), group=0)
            try:
                self.pid = _fork(serve, self._guard)
            except BaseException:
                self._end_group()
                raise
        finally:
            os.close(writer)
            os.close(asked)

    def status(self) -> int | None:
        if self._status is None:
            self._status = _reap(self.pid, os.WNOHANG)
        return self._status

    def kill(self) -> None:
        self._end_group()
        if self._status is None:
            self._status = _reap(self.pid)

    def signal(self, number: int) -> None:
        if not self._ended:
            _signal_group(self._guard, number)

    def _end_group(self) -> None:
        if not self._ended:
            self.signal(signal.SIGKILL)
            _reap(self._guard)
        self._ended = True  # the group's number may now be given to another


def _fork(task: Callable[[], None], group: int) -> int:
    """Run `task` in a new process of this process group; 0 stands for a new group."""
    # One of the parent's handlers, run in the child, would unwind into the parent's code.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _job_control())
    pid = None
    try:
        if pid := os.fork():
            with suppress(OSError):  # both sides do this, since either may run first
                os.setpgid(pid, group)
            return pid
    finally:
        if pid != 0:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    try:
        signal.set_wakeup_fd(-1)
        os.setpgid(0, group)
        for number in _job_control():
            signal.signal(number, signal.SIG_DFL)
        for number in (signal.SIGTTOU, signal.SIGTTIN):  # they would stop a background group
            signal.signal(number, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        gc.freeze()  # collecting the parent's objects would copy all their pages
        task()
    finally:
        os._exit(0)


def _job_control() -> tuple[int, ...]:
    return signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGTSTP


def _reap(pid: int, options: int = 0) -> int | None:
    try:
        ended, status = os.waitpid(pid, options)
    except ChildProcessError:  # the host program ignores SIGCHLD
        return 0
    return os.waitstatus_to_exitcode(status) if ended else None


def _disconnect(but: Collection[int] = ()) -> None:
    """Let go of the caller's pipes and sockets, whose other ends may wait for them to close."""
    null = os.open(os.devnull, os.O_RDWR)
    with suppress(OSError):
        for number in map(int, os.listdir("/dev/fd")):
            with suppress(OSError):
                mode = os.fstat(number).st_mode
                if number > 2 and number not in but and (S_ISFIFO(mode) or S_ISSOCK(mode)):
                    os.dup2(null, number)


def _guard(parent: int, scratch: str | None) -> None:
    """The worker cannot look out for its parent's death from inside a BDD call, so this does."""
    _disconnect()
    for number in _job_control():
        signal.signal(number, signal.SIG_IGN)
    while os.getppid() == parent:
        time.sleep(0.1)
    os.killpg(0, signal.SIGTERM)
    if scratch:
        shutil.rmtree(scratch, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


class Spawned:
    """The tree is a fresh interpreter, what psutil finds below it, and its process group if any."""

    inherited = False

    def __init__(self, job: bytes, setting: worker.Setting) -> None:
        self._worker = _python("worker", "main()", subprocess.PIPE)
        self.pid, self.pipe = self._worker.pid, cast(BinaryIO, self._worker.stdout)
        self.requests = cast(BinaryIO, self._worker.stdin)
        call = f"guard_spawned({self.pid}, {setting.scratch!a})"
        self._guard = _python("launch", call, subprocess.DEVNULL)
        with suppress(OSError):  # a worker that died is noticed by its status
            pickle.dump((job, setting), self.requests)
            self.requests.flush()

    def status(self) -> int | None:
        return self._worker.poll()

    def signal(self, number: int) -> None:
        if self._guard.returncode is None:  # or else the group's number may be another's
            _signal_group(self.pid, number)

    def kill(self) -> None:
        if self._worker.poll() is None:
            _kill_tree(self.pid)
        if sys.platform != "win32":
            self.signal(signal.SIGKILL)
        if self._guard.poll() is None:
            _kill_tree(self._guard.pid)
        for process in (self._worker, self._guard):
            process.wait()
        cast(BinaryIO, self._guard.stdin).close()


def _python(module: str, call: str, stdout: int) -> "subprocess.Popen[bytes]":
    code = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN);"
        f"sys.path[:] = {[*map(str, sys.path)]!a};"
        f"from bddsynth.runtime.processes import {module}; {module}.{call}"
    )
    group = None if sys.platform == "win32" else 0
    command = [sys.executable, "-c", code]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=stdout, process_group=group)


def _signal_group(group: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, number)


def guard_spawned(pid: int, scratch: str | None) -> None:
    sys.stdin.read()  # ends when the parent does
    _kill_tree(pid)
    if scratch:
        shutil.rmtree(scratch, ignore_errors=True)


def _kill_tree(pid: int) -> None:
    import psutil

    with suppress(psutil.Error):
        root = psutil.Process(pid)
        root.suspend()  # so that it starts no more
        for process in (*root.children(recursive=True), root):
            with suppress(psutil.Error):
                process.kill()
