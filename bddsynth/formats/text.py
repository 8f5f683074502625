"""The one place where files are read and decoded, however an editor or a browser saved them."""

import codecs
import os
import re
from pathlib import Path

from bddsynth.errors import InputError, warn

FilePath = str | os.PathLike[str]

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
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


def read_bytes(path: FilePath) -> bytes:
    try:
        if Path(path).is_dir():
            raise InputError("this is a folder, not a file", path)
        return Path(path).read_bytes()
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {reason(error)}", path) from None


def decode(data: bytes, path: FilePath) -> str:
    if data.startswith(_ARCHIVES):
        raise InputError("the file is compressed; unpack it first", path, 1)
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(f"the {encoding.upper()} text is damaged", path, line) from None
    else:
        text = decode_narrow(data)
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


def decode_narrow(data: bytes) -> str:
    """UTF-8, or else Latin-1 line by line, so that an old comment cannot garble a name."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        lines = data.splitlines(keepends=True)
        return "".join(map(decode_narrow, lines)) if len(lines) > 1 else data.decode("latin-1")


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


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1
