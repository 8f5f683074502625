"""Room for recursion: a BDD operation goes one native call deeper for each variable."""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context

_STACK = 120 * 2**20  # Linux keeps 128 MB free below the main stack


def grow() -> bool:
    """Let this thread's stack grow, if it can: only that of Linux's main thread does."""
    if sys.platform != "linux" or threading.current_thread() is not threading.main_thread():
        return False
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_STACK)
    if 0 <= soft < _STACK:
        with suppress(OSError, ValueError):
            resource.setrlimit(
                resource.RLIMIT_STACK, (hard if 0 <= hard < _STACK else _STACK, hard)
            )
    return True


def on_deep_thread(task: Callable[[], None]) -> None:
    threading.stack_size(_STACK)
    thread = threading.Thread(target=copy_context().run, args=(task,))
    thread.start()
    threading.stack_size(0)
    thread.join()
