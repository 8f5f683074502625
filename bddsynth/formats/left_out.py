"""Telling the user of the assertions that a design was read without."""

import re
from collections.abc import Iterator, Sequence

from bddsynth.formats.text import FilePath, read_text

_KEYWORD = r"\b(?:assert|assume|restrict)\b"
_PSL = re.compile(rf"(?:--|//|/\*)\s*psl\b[^;]*?{_KEYWORD}", re.IGNORECASE)
_VHDL = re.compile(rf'--[^\n]*|/\*.*?\*/|"[^"\n]*"|({_KEYWORD})', re.IGNORECASE | re.DOTALL)


def note(count: int, remedy: str, language: str = "") -> str:
    what = "assertion or assumption was" if count == 1 else "assertions and assumptions were"
    return f"{count} {language}{what} left out; {remedy}."


def unreadable(paths: Sequence[FilePath], is_vhdl: bool) -> Iterator[str]:
    """Notes on those in VHDL and PSL, which no flag takes."""
    texts = list(map(read_text, paths))
    count = sum(len(_PSL.findall(text)) for text in texts)
    count += sum(bool(word) for text in texts * is_vhdl for word in _VHDL.findall(text))
    if count:
        language = "VHDL or PSL " if is_vhdl else "PSL "
        yield note(count, "only SystemVerilog is read, in a file given with --rules", language)
