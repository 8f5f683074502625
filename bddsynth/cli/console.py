"""The terminal: results on standard output; progress, warnings and errors on standard error."""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from bddsynth.errors import InputError
from bddsynth.report.text import printable

if TYPE_CHECKING:
    from rich.live import Live

_QUIET_START = 0.3  # seconds; a quick command shows no progress at all
_ECHO = len("^C")  # what the terminal itself may add to the line
_SPELLED = {"σ": "sigma", "γ̄": "gamma", "γ": "gamma", "∞": "inf", "≥": ">=", "≤": "<=", "→": "->"}

_lock = threading.RLock()
_line: "Live | None" = None  # the progress line, while it is on the screen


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
        self._timer: threading.Timer | None = None
        self._began = time.monotonic()

    @contextmanager
    def shown(self) -> Iterator[None]:
        global _line
        if sys.stderr and sys.stderr.isatty():
            self._timer = threading.Timer(_QUIET_START, self._show)
        try:
            yield
        finally:
            with _lock, suppress(OSError):
                if self._timer:
                    self._timer.cancel()
                line, _line, self._timer = _line, None, None
                if line:
                    line.stop()

    def doing(self, activity: str) -> None:
        """The first report comes once the job has been forked, so a thread can do no harm."""
        self.activity = activity
        if self._timer and self._timer.ident is None:
            self._timer.start()

    def _show(self) -> None:
        global _line
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        def current() -> Text:
            words = f" {time.monotonic() - self._began:.0f} s  {printable(self.activity)}"
            line = Text.assemble(
                str(spinner.render(time.monotonic())), _encodable(words, sys.stderr)
            )
            line.truncate(max(terminal.width - _ECHO - 1, 1))
            return line

        spinner, terminal = Spinner("line"), Console(stderr=True)
        with _lock, suppress(OSError):
            if self._timer:
                _line = Live(
                    console=terminal,
                    get_renderable=current,
                    refresh_per_second=10,
                    transient=True,
                    redirect_stdout=False,
                    redirect_stderr=False,
                )
                _line.start(refresh=True)


def _lines(text: str) -> str:
    return "".join(f"{printable(line)}\n" for line in text.removesuffix("\n").split("\n"))


def _write(stream: TextIO | None, text: str) -> None:
    if stream is not None:
        with _lock:
            if _line:
                _line.stop()
            stream.write(_encodable(text, stream))
            stream.flush()
            if _line:
                _line.start()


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
