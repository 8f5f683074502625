"""Changes to source files, kept apart from them. Text is Latin-1, so that every byte survives."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import unified_diff
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.text import read_bytes

_REST_OF_LINE = re.compile(r"[ \t]*(//[^\r\n]*|/\*((?!\*/).)*\*/[ \t]*)?(?=\r?\n)")


class NoCleanEdit(InputError):
    """The design is fine, but its source is not of a form that a patch can change."""


class Span(NamedTuple):
    file: Path
    start: int
    end: int

    def is_inside(self, outer: "Span") -> bool:
        return self.file == outer.file and outer.start <= self.start <= self.end <= outer.end


class Edits:
    """The instances of a module share its text, so an edit that is made twice counts once."""

    def __init__(self) -> None:
        self._texts: dict[Path, str] = {}
        self._changes: dict[tuple[Span, str], None] = {}
        self._round: dict[tuple[Span, str, str], None] = {}  # the innermost first
        self.remarks: list[str] = []

    def text(self, span: Span) -> str:
        return self._whole(span.file)[span.start : span.end]

    def lead(self, span: Span) -> str:
        """What its first line has before it."""
        whole = self._whole(span.file)
        return whole[whole.rfind("\n", 0, span.start) + 1 : span.start]

    def with_comments(self, span: Span) -> Span:
        """Up to the end of its last line, if only a comment is there."""
        rest = _REST_OF_LINE.match(self._whole(span.file), span.end)
        return span._replace(end=rest.end()) if rest else span

    def indent(self, span: Span) -> str:
        lead = self.lead(span)
        return lead[: len(lead) - len(lead.lstrip(" \t"))]

    def replace(self, span: Span, text: str) -> None:
        self._changes[span, text] = None

    def before(self, span: Span, text: str) -> None:
        self.replace(span._replace(end=span.start), text)

    def lines_before(self, span: Span, lines: Sequence[str], indent: str) -> None:
        lead = self.lead(span)
        text = "".join(f"{indent}{line}\n" for line in lines)
        if lead.strip():
            gap = span._replace(start=span.start - len(lead) + len(lead.rstrip()), end=span.start)
            self.replace(gap, f"\n{text}{self.indent(span)}")
        else:
            self.before(span._replace(start=span.start - len(lead)), text)

    def lines_after(self, span: Span, lines: Sequence[str], indent: str) -> None:
        """A comment that ends its line stays there."""
        rest = _REST_OF_LINE.match(self._whole(span.file), span.end)
        end = rest.end() if rest else span.end
        text = "".join(f"\n{indent}{line}" for line in lines)
        self.replace(Span(span.file, end, end), text if rest else f"{text}\n{indent}")

    def alternative(
        self, span: Span, opening: Sequence[str], otherwise: str, closing: Sequence[str]
    ) -> None:
        """Put lines round `span` and all that is added to it, and then its old text again."""
        indent, lead = self.indent(span), self.lead(span)
        rest = _REST_OF_LINE.match(self._whole(span.file), span.end)
        span = Span(
            span.file, span.start - len(lead) * (not lead.strip()), rest.end() if rest else span.end
        )
        first = "\n" * bool(lead.strip()) + "".join(f"{indent}{line}\n" for line in opening)
        lines = [indent + otherwise, self.text(span), *(indent + line for line in closing)]
        self._round[span, first, "".join(f"\n{line}" for line in lines) + "\n" * (not rest)] = None

    def diff(self) -> bytes:
        """For `git apply` in the current folder. It has no `diff --git` line, with which git would
        take the paths from the top of the repository instead."""
        lines: list[str] = []
        for file, new in self._edited().items():
            name = _relative(file)
            old = self._whole(file)
            lines += unified_diff(_lines(old), _lines(new), f"a/{name}", f"b/{name}")
        ended = (
            it if it.endswith("\n") else f"{it}\n\\ No newline at end of file\n" for it in lines
        )
        return "".join(ended).encode("latin-1")

    @contextmanager
    def applied(self, files: Iterable[Path]) -> Iterator[Path]:
        """A folder with a copy of `files` as edited, each at its `mirrored` place."""
        edited = self._edited()
        with TemporaryDirectory(prefix="bddsynth-") as folder:
            for file in files:
                copy = mirrored(Path(folder), file)
                copy.parent.mkdir(parents=True, exist_ok=True)
                text = edited.get(file.resolve())
                copy.write_bytes(read_bytes(file) if text is None else text.encode("latin-1"))
            yield Path(folder)

    def _edited(self) -> dict[Path, str]:
        pieces: dict[Path, list[str]] = {}
        done: dict[Path, int] = {}
        changes = list(self._changes)
        for span, first, last in self._round:
            changes.insert(0, (span._replace(end=span.start), first))
            changes.append((span._replace(start=span.end), last))
        for span, text in sorted(changes, key=lambda change: change[0]):
            if "\r\n" in self._whole(span.file):
                text = re.sub(r"\r?\n", "\r\n", text)
            start = done.get(span.file, 0)
            if span.start < start:
                line = self._whole(span.file).count("\n", 0, span.start) + 1
                raise NoCleanEdit("its instances need different edits", span.file, line)
            pieces.setdefault(span.file, []).extend(
                [self.text(Span(span.file, start, span.start)), text]
            )
            done[span.file] = span.end
        return {file: "".join(it) + self._whole(file)[done[file] :] for file, it in pieces.items()}

    def _whole(self, file: Path) -> str:
        if file not in self._texts:
            self._texts[file] = read_bytes(file).decode("latin-1")
        return self._texts[file]


def mirrored(folder: Path, path: str | os.PathLike[str]) -> Path:
    return folder.joinpath(*Path(path).resolve().parts[1:])


def _relative(file: Path) -> str:
    if not file.is_relative_to(Path.cwd().resolve()):
        raise NoCleanEdit("git apply reaches only files below the current folder; run there", file)
    name = os.fsencode(file.relative_to(Path.cwd().resolve()).as_posix()).decode("latin-1")
    if re.search(r"[\x00-\x1f]", name):
        raise NoCleanEdit("a diff cannot name this file", file)
    return name + "\t" * (" " in name)


def _lines(text: str) -> list[str]:
    return re.findall(r"[^\n]*\n|[^\n]+", text)
