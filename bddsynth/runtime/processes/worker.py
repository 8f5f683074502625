"""What runs in the child process."""

import logging
import os
import pickle
import sys
import tempfile
import traceback
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import Context
from functools import partial
from typing import BinaryIO, NamedTuple

from bddsynth.errors import Error, InternalError
from bddsynth.runtime import progress
from bddsynth.runtime.processes import channel, stack

_parent: int | None = None  # in a child, the pipe to its parent


class Setting(NamedTuple):
    """What a child takes over from its parent."""

    scratch: str | None  # the folder for temporary files
    log_level: int


def serve(
    job: Callable[[], object], requests: BinaryIO, pipe: int, setting: Setting, growable: bool
) -> None:
    """Call `job`, then each job pickled in `requests`, and send all that comes of them down `pipe`.

    The stack is `growable` if this thread's can be made deep enough for BDD operations.
    """
    global _parent
    tempfile.tempdir, _parent = setting.scratch, pipe
    messenger = _Messenger(pipe)
    warnings.showwarning = messenger.warning  # type: ignore[assignment]
    log = logging.getLogger("bddsynth")
    log.handlers, log.propagate = [messenger], False
    log.setLevel(setting.log_level)

    def task() -> None:
        messenger.outcome(job)
        with suppress(EOFError):
            while True:  # a later job may be another caller's
                Context().run(messenger.outcome, unpickling(pickle.load(requests)))

    if growable:
        with stack.deepened():
            task()
    else:
        stack.on_deep_thread(task)


def is_child() -> bool:
    return _parent is not None


def send(value: object) -> None:
    """Give the parent a part of the job's result, which it finds in `Child.sent`."""
    assert _parent is not None
    channel.send(_parent, "sent", value)


def unpickling(job: bytes) -> Callable[[], object]:
    """So that a failure to unpickle is the job's own, and is reported."""
    return lambda: pickle.loads(job)()


def flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()


class _Messenger(logging.Handler):
    def __init__(self, pipe: int) -> None:
        super().__init__()
        self._send = partial(channel.send, pipe)

    def emit(self, record: logging.LogRecord) -> None:
        plain = {"msg": record.getMessage(), "args": None, "exc_info": None}
        self._send("logged", vars(record) | plain)

    def doing(self, activity: str) -> None:
        self._send("doing", activity)

    def proved(self, facts: Mapping[str, object]) -> None:
        self._send("proved", dict(facts))

    def warning(
        self, message: Warning | str, category: type[Warning], file: str, line: int, *_: object
    ) -> None:
        self._send("warning", (str(message), category, file, line))

    def outcome(self, job: Callable[[], object]) -> None:
        warnings.simplefilter("default")  # each is sent once, and the parent's filters decide
        try:
            with progress.listening(self):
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
    """The child that is no fork: jobs arrive on stdin, and messages go to stdout."""
    pipe, requests = os.dup(1), os.fdopen(os.dup(0), "rb")
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    job, setting = pickle.load(requests)
    serve(unpickling(job), requests, pipe, setting, stack.can_grow())
