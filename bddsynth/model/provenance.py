"""Where a result came from."""

import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field
from hashlib import sha256
from typing import NamedTuple

from bddsynth import __version__


@dataclass(frozen=True)
class Provenance:
    """It has no time and no name of a machine, so that the same work gives the same files."""

    versions: dict[str, str] = field(default_factory=lambda: {"bddsynth": __version__})
    command: str | None = None
    options: dict[str, object] = field(default_factory=dict)  # those that were given
    fault_model: str | None = None
    files: dict[str, str] = field(default_factory=dict)  # the SHA-256 of each, by its path

    def as_data(self) -> dict[str, object]:
        return asdict(self)

    def rows(self) -> list[tuple[str, str]]:
        """Each as a heading and one line of ASCII."""
        options = (f"{name}={json.dumps(value)}" for name, value in self.options.items())
        rows = [
            ("Made by", ", ".join(map(" ".join, self.versions.items()))),
            ("Command", self.command or ""),
            ("Options", " ".join(options)),
            ("Fault model", self.fault_model or ""),
            *(("SHA-256", f"{digest}  {path}") for path, digest in self.files.items()),
        ]
        return [(heading, _ascii(text)) for heading, text in rows if text]

    def lines(self) -> list[str]:
        return list(map(": ".join, self.rows()))


class Invocation(NamedTuple):
    """A command with its flags, and the files that it names."""

    command: str
    flags: dict[str, object]
    inputs: tuple[str, ...] = ()


INVOCATION: ContextVar[Invocation] = ContextVar("invocation")
_open: ContextVar[tuple[Provenance, ...]] = ContextVar("open", default=())


@contextmanager
def reading() -> Iterator[Provenance]:
    """Gives the files that are read in this block, and the front ends that read them."""
    token = _open.set((*_open.get(), record := Provenance()))
    try:
        yield record
    finally:
        _open.reset(token)


def note_file(path: str | os.PathLike[str], data: bytes) -> None:
    for record in _open.get():
        record.files[os.fspath(path)] = sha256(data).hexdigest()


def note_front_end(name: str, version: str) -> None:
    for record in _open.get():
        record.versions[name] = version


def plain(value: object) -> object:
    """An argument as JSON can hold it."""
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(plain(key)): plain(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(plain, value), key=str)
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def _ascii(text: str) -> str:
    return re.sub(r"[^ -~]", lambda char: ascii(char[0])[1:-1], text)
