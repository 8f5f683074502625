"""The one place where files are read and decoded, however an editor or a browser saved them."""

import hashlib
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import charset_normalizer

from bddsynth.errors import InputError, warn
from bddsynth.model import provenance

FilePath = str | os.PathLike[str]

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "latin_1"]
_USUAL = {"utf_8": 0, "latin_1": 1}
_ARCHIVES = (b"\x1f\x8b", b"PK\x03\x04", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
_BINARY = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_FENCED = re.compile(r"(\s*+)```[\w+-]*(\n.*\n)```\s*", re.DOTALL)
_IMPOSTORS = {
    r"<[!?a-zA-Z]": "this is a web page (HTML), not a design; download the raw file",
    r"version https://git-lfs": "this is a Git LFS pointer, not a design; run 'git lfs pull'",
}


def read_text(path: FilePath) -> str:
    """The text of a file, with every line ending as `\\n`."""
    return decode(read_bytes(path), path)


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the name of a file, not {path!r}")
    return Path(path)


def read_bytes(path: FilePath) -> bytes:
    try:
        if as_path(path).is_dir():
            raise InputError("this is a folder, not a file", path)
        data = Path(path).read_bytes()
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {reason(error)}", path) from None
    provenance.note_file(path, data)
    return data


def digests(paths: Iterable[FilePath]) -> dict[str, str]:
    """The SHA-256 of each plain file. Whoever reads the others will say what is wrong with them."""
    found = {}
    for path in filter(os.path.isfile, paths):
        with suppress(OSError), open(path, "rb") as file:
            found[os.fspath(path)] = hashlib.file_digest(file, "sha256").hexdigest()
    return found


def decode(data: bytes, path: FilePath) -> str:
    if data.startswith(_ARCHIVES):
        raise InputError("the file is compressed; unpack it first", path, 1)
    text = characters(data)
    # Joined files have marks in the middle, and DOS ends a file with Ctrl-Z.
    text = re.sub(r"\r\r?\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a"))
    if fenced := _FENCED.fullmatch(text):  # copied from a page or a chat
        text = fenced[1] + fenced[2]
    if junk := _BINARY.search(text):
        raise InputError("this is binary data, not text", path, _line_at(text, junk.start()))
    start = len(text) - len(text.lstrip())
    if start == len(text):
        raise InputError("the file is empty", path, 1)
    for opening, cause in _IMPOSTORS.items():
        if re.compile(opening).match(text, start):
            raise InputError(cause, path, _line_at(text, start))
    return text


def characters(data: bytes) -> str:
    # The library judges prose, and to it `$HOME/a.v` reads better as UTF-16. So it only lists the
    # encodings that fit, and of those that give text with no NUL we take the most usual.
    found = charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS, threshold=99)
    return str(min(found, key=lambda it: ("\0" in str(it), _USUAL.get(it.encoding, len(_USUAL)))))


def without_verdict(data: bytes, path: FilePath) -> bytes:
    """A synthesis tool prints REALIZABLE before its controller. That line is left blank."""
    if re.match(rb"\s*UNREALIZABLE\b", data):
        raise InputError("the tool that wrote this found no controller: UNREALIZABLE", path, 1)
    return re.sub(rb"\A(\s*)REALIZABLE\b", rb"\1", data)


def warn_at(cause: str, path: FilePath, line: int | None = None) -> None:
    warn(str(InputError(cause, path, line)))


def excerpt(text: str) -> str:
    """`text` in quotes, short and safe enough for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()


def _line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1
