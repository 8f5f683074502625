"""Room for recursion: a BDD operation goes one native call deeper for each variable."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context

from bddsynth.runtime.processes import threads

_STACK = 120 * 2**20  # Linux keeps 128 MB free below the main stack


def can_grow() -> bool:
    """Only the stack of Linux's main thread grows on demand."""
    return sys.platform == "linux" and threading.current_thread() is threading.main_thread()


@contextmanager
def deepened() -> Iterator[None]:
    """Let this thread's stack grow, if it can."""
    if sys.platform != "linux" or not can_grow():
        yield
        return
    import resource

    soft, hard = before = resource.getrlimit(resource.RLIMIT_STACK)
    if 0 <= soft < _STACK:
        resource.setrlimit(resource.RLIMIT_STACK, (hard if 0 <= hard < _STACK else _STACK, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_STACK, before)


def on_deep_thread(task: Callable[[], None]) -> None:
    threading.stack_size(_STACK)
    threading.current_thread().name = threads.OURS  # it will only wait
    thread = threading.Thread(target=copy_context().run, args=(task,), name=threads.OURS)
    thread.start()
    threading.stack_size(0)
    thread.join()
