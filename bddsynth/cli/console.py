"""The terminal: results on standard output; progress, warnings and errors on standard error."""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import cycle
from typing import TextIO

from bddsynth.errors import InputError
from bddsynth.report.text import printable
from bddsynth.runtime.processes import threads

_QUIET_START = 0.3  # seconds; a quick command shows no progress at all
_FRAME = 0.1
_ECHO = len("^C")  # what the terminal itself may add to the line
_SPELLED = {"σ": "sigma", "γ̄": "gamma", "γ": "gamma", "∞": "inf", "≥": ">=", "≤": "<=", "→": "->"}

_lock = threading.RLock()
_drawn = 0  # the width of the progress line now on the screen


def say(text: str) -> None:
    """Print a result. If nobody reads it any more, the exit status still tells the verdict."""
    try:
        _write(sys.stdout, _lines(text))
    except OSError as error:
        _discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write to standard output: {error.strerror}") from None


def tell(kind: str, message: str) -> None:
    """Print a note, a warning or an error."""
    try:
        _write(sys.stderr, _lines(f"{kind}: {message}" if kind else message))
    except OSError:
        _discard(sys.stderr)


@contextmanager
def logging_shown() -> Iterator[None]:
    """Print the package's log, each line with the seconds since the start."""

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            tell("", f"{record.created - start:7.2f} s  {record.getMessage()}")

    log, handler, start = logging.getLogger("bddsynth"), Handler(), time.time()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


class Progress:
    """One line that says what is going on, and keeps moving. It is silent unless on a terminal."""

    def __init__(self) -> None:
        self.activity = "starting"
        self._over = threading.Event()

    @contextmanager
    def shown(self) -> Iterator[None]:
        if not (sys.stderr and sys.stderr.isatty()) or os.environ.get("TERM") == "dumb":
            yield
            return
        threading.Thread(target=self._spin, name=threads.OURS, daemon=True).start()
        try:
            yield
        finally:
            with _lock, suppress(OSError):
                self._over.set()
                _erase()

    def _spin(self) -> None:
        global _drawn
        start = time.monotonic()
        self._over.wait(_QUIET_START)
        for frame in cycle("|/-\\"):
            with _lock, suppress(OSError):
                if self._over.is_set():
                    return
                width = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - _ECHO - 1
                line = f"{frame} {time.monotonic() - start:.0f} s  {printable(self.activity)}"
                line = _encodable(line, sys.stderr)[: max(width, 1)]
                sys.stderr.write("\r" + line.ljust(min(_drawn, width)))
                sys.stderr.flush()
                _drawn = len(line)
            self._over.wait(_FRAME)


def _lines(text: str) -> str:
    return "".join(f"{printable(line)}\n" for line in text.removesuffix("\n").split("\n"))


def _write(stream: TextIO | None, text: str) -> None:
    if stream is not None:
        with _lock:
            _erase()
            stream.write(_encodable(text, stream))
            stream.flush()


def _erase() -> None:
    global _drawn
    if _drawn:
        sys.stderr.write(f"\r{' ' * (_drawn + _ECHO)}\r")
        sys.stderr.flush()
    _drawn = 0


def _encodable(text: str, stream: TextIO) -> str:
    encoding = stream.encoding or "utf-8"
    for symbol, spelled in _SPELLED.items():
        if symbol.encode(encoding, "ignore").decode(encoding) != symbol:
            text = text.replace(symbol, spelled)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _discard(stream: TextIO) -> None:
    """Python flushes again as it exits, and would complain."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
