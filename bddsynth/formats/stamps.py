"""The record of where a file came from, as a comment in that file's own format."""

import re
from html import escape
from pathlib import PurePath

from bddsynth.formats import diagrams
from bddsynth.formats.aiger.syntax import NO_RESET
from bddsynth.formats.text import FilePath
from bddsynth.formats.verilog.identifiers import comment_lines
from bddsynth.model.provenance import Provenance


def stamped(path: FilePath, data: bytes, record: Provenance) -> bytes:
    """Verilog, AIGER, HOA, DOT, a waveform, a diff or SVG, as our writers make them. Anything else
    is left alone, since JSON, pages and tables have a place of their own for the record."""
    lines = record.lines()
    if PurePath(path).suffix.lower() in (".v", ".sv", ".verilog"):
        opening = re.match(rb"(//.*\n)*", data)
        at, lines = opening.end() if opening else 0, comment_lines("\n".join(lines))
    elif data.startswith((b"aag ", b"aig ")):
        # The first line that is just `c` opens the comment, and a later one is part of it.
        last = f"{NO_RESET}\n".encode()
        at, lines = len(data.removesuffix(last)), ["c", *lines]
    elif data.startswith((b"HOA: ", b"digraph ")):
        opening = re.match(rb".*\n(/\*.*\n)*", data)
        at, lines = opening.end() if opening else 0, diagrams.comments(lines)
    elif data.startswith(b"$"):
        at, lines = 0, ["$comment", *(it.replace("$", r"\x24") for it in lines), "$end"]
    elif data.startswith(b"--- "):
        at, lines = 0, [f"# {line}" for line in lines]
    elif data.startswith(b"<svg "):
        at, lines = data.index(b">") + 1, ["<metadata>", *map(escape, lines), "</metadata>"]
    else:
        return data
    return data[:at] + "".join(f"{line}\n" for line in lines).encode() + data[at:]
