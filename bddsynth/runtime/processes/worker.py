"""What runs in the child process."""

import os
import pickle
import sys
import tempfile
import traceback
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from bddsynth.errors import Error, InternalError
from bddsynth.runtime import progress
from bddsynth.runtime.processes import stack
from bddsynth.runtime.processes.channel import send


def serve(job: Callable[[], object], pipe: int, scratch: str | None, growable: bool) -> None:
    """Call `job`, and send all that comes of it down `pipe`. Temporary files go in `scratch`."""
    tempfile.tempdir = scratch
    messenger = _Messenger(pipe)
    warnings.simplefilter("default")  # each is sent once, and the parent's filters decide
    warnings.showwarning = messenger.warning  # type: ignore[assignment]
    with progress.listening(messenger):
        task = partial(messenger.outcome, job)
        if growable:
            with stack.deepened():
                task()
        else:
            stack.on_deep_thread(task)


def flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()


class _Messenger:
    def __init__(self, pipe: int) -> None:
        self._send = partial(send, pipe)

    def doing(self, activity: str) -> None:
        self._send("doing", activity)

    def proved(self, facts: Mapping[str, object]) -> None:
        self._send("proved", dict(facts))

    def warning(
        self, message: Warning | str, category: type[Warning], file: str, line: int, *_: Any
    ) -> None:
        self._send("warning", (str(message), category, file, line))

    def outcome(self, job: Callable[[], object]) -> None:
        try:
            result = job()
            flush()
            self._send("returned", result)
        except BaseException as error:
            traceback.clear_frames(error.__traceback__)  # frees memory, should that be the trouble
            self._send("raised", _portable(error))


def _portable(error: BaseException) -> Exception:
    """`error` as the parent can raise it. Pickling drops the traceback, so a bug's is a note."""
    trace = "".join(traceback.format_exception(error))
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = None
    portable = copy if isinstance(copy, Exception) else InternalError(repr(error))
    if not isinstance(error, Error):
        portable.add_note(f"In the child process:\n{trace}")
    return portable


def main() -> None:
    """The child where there is no fork: the job arrives on stdin, and messages go to stdout."""
    pipe = os.dup(1)
    os.dup2(2, 1)
    job, scratch = pickle.load(sys.stdin.buffer)
    serve(lambda: pickle.loads(job)(), pipe, scratch, stack.can_grow())
