"""What can go wrong, as users see it."""

import os
import warnings
from collections.abc import Mapping


class Error(Exception):
    """The base of every exception that bddsynth raises on purpose."""


class InputError(Error):
    """A file, name, expression or option is wrong: `cause` says how, `file` and `line` where."""

    def __init__(
        self, cause: str, file: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return f"{place}: {self.cause}" if place else self.cause


class TooLargeError(InputError):
    """The explicit engine cannot list so many steps."""


class LimitError(Error):
    """Time or memory ran out, as `cause` says. `proved` holds the facts so far, by JSON key."""

    def __init__(self, cause: str, proved: Mapping[str, object] | None = None) -> None:
        super().__init__(cause, proved)
        self.cause, self.proved = cause, dict(proved or {})

    def __str__(self) -> str:
        return self.cause


class TimeLimitError(LimitError):
    """The `timeout` passed."""


class MemoryLimitError(LimitError):
    """The work needed more than `max_memory`, or than the machine or the engine has."""


class InternalError(Error):
    """A result failed bddsynth's own independent check, and so was withheld. This is a bug."""


class ModelWarning(UserWarning):
    """The model is usable, but may not mean what its author intended."""


def warn(message: str) -> None:
    warnings.warn(message, ModelWarning, stacklevel=2)


def missing_extra(need: str, extra: str, package: str) -> InputError:
    return InputError(f"{need} needs the '{extra}' extra: pip install '{package}'")
