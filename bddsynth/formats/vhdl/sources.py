"""The user's VHDL, copied to a working folder with its libraries and generics filled in.

Each edit keeps every line where it was, so GHDL's places are the user's.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.output import found_input
from bddsynth.formats.text import read_bytes, read_text
from bddsynth.formats.vhdl import generics
from bddsynth.formats.vhdl.ghdl import errata
from bddsynth.formats.vhdl.syntax import FLAGS, TEXT, Edit, File, blank
from bddsynth.model import names

_PRAGMA = r"--\s*(?:pragma|synthesis|synopsys|rtl_synthesis)\s+(?:translate|synthesis)[_ ]"
_SIMULATION_ONLY = re.compile(rf"{_PRAGMA}off\b.*?{_PRAGMA}on\b", FLAGS)
_UNIT = re.compile(r"\b(entity|package|context|configuration)\s+(\w+)\s+(?:is|of)\b", FLAGS)
_INSTANCE = re.compile(
    r"\w\s*:\s*(?:(?:entity|component)\s+(?:\w+\.)?(\w+)|(?:\w+\.)*(\w+)\s+(?:generic|port)\s+map)",
    FLAGS,
)
_DECLARED = re.compile(r"\bentity\s+(\w+)|(\w+)\s*(?=:(?!=)|[,)]|$)", FLAGS)
_STANDARD = {"ieee", "std", "work"}


class Staged(NamedTuple):
    library: str
    file: str


class Sources:
    def __init__(self, paths: Sequence[Path], libraries: Mapping[Path, str]) -> None:
        self.paths = list({path.resolve(): path for path in paths}.values())
        self.libraries = [libraries.get(path, "work").lower() for path in self.paths]
        self.files = []
        for path, library in zip(self.paths, self.libraries, strict=True):
            if not re.fullmatch(r"[a-z]\w*", library, re.ASCII):
                raise InputError(f"{library!r} cannot be the name of a library", path)
            found_input(path)
            self.files.append(File(_SIMULATION_ONLY.sub(blank, read_text(path))))
        self._code = [file.code for file in self.files]
        self._units = [
            (kind.lower(), name.lower(), number)
            for number, code in enumerate(self._code)
            for kind, name in _UNIT.findall(code)
        ]
        self._spellings: dict[str, list[tuple[Path, int, str]]] = {}  # where each is declared
        for path, code in zip(self.paths, self._code, strict=True):
            for line, row in enumerate(code.split("\n"), 1):
                for word in map("".join, _DECLARED.findall(row)):
                    self._spellings.setdefault(word.lower(), []).append((path, line, word))

    @staticmethod
    def name(number: int) -> str:
        """Of the copy of a file."""
        return f"bddsynth_file{number}.vhd"

    @staticmethod
    def number(place: str) -> tuple[int, int]:
        """That of the file, and the line, in a place or a message from GHDL. Line 0 is none."""
        match = re.search(r"bddsynth_file(\d+)\.vhd:(\d+)", place)
        return (int(match[1]), int(match[2])) if match else (0, 0)

    def library_of(self, package: str) -> str:
        own = (self.libraries[number] for _, name, number in self._units if name == package)
        return next(own, "std" if package in ("standard", "textio") else "ieee")

    @property
    def names_cells(self) -> bool:
        return any("components.all" in code.lower() for code in self._code)

    @property
    def entities(self) -> dict[str, int]:
        """Each with the number of its file."""
        return {name: number for kind, name, number in self._units if kind == "entity"}

    def spell(self, name: str, place: str = "") -> str:
        """GHDL gives names in lower case. This is the spelling at the nearest declaration."""
        path, line = self.locate(place)
        found = self._spellings.get(name, [(path, 0, name)])
        return min(found, key=lambda it: (it[0] != path, abs(it[1] - (line or 0))))[2]

    def locate(self, text: str) -> tuple[Path, int | None]:
        """Where a place or a message from GHDL points, in the user's files."""
        number, line = self.number(text)
        return self.paths[number], line or None

    def top(self, chosen: str | None) -> str:
        entities = self.entities
        if not entities:
            raise InputError("the file defines no entity", self.paths[0])
        if chosen is not None:
            if chosen.lower() not in entities:
                known = list(map(self.spell, entities))
                raise InputError(names.unknown(chosen, known, "entity").cause, self.paths[0])
            return chosen.lower()
        used = {"".join(it).lower() for code in self._code for it in _INSTANCE.findall(code)}
        candidates = sorted(entities.keys() - used or entities)
        if len(candidates) > 1:
            listed = " or ".join(map(self.spell, candidates))
            cause = f"the top entity could be {listed}: choose one with --top"
            raise InputError(cause, self.paths[0])
        return candidates[0]

    def prepared(self, folder: Path, top: str, parameters: Mapping[str, object]) -> list[File]:
        """The files as both synthesis and simulation take them. Data goes to `folder`."""
        files, declared = [], re.findall(r"\b(\w+)\s*:\s*real\b", "\n".join(self._code), FLAGS)
        for number, (path, file) in enumerate(zip(self.paths, self.files, strict=True)):
            edits = self._library_edits(file.code)
            if number == self.entities[top]:
                edits += generics.edits(file.text, file.code, top, parameters, path)
            file = errata.with_ties_broken(file.edited(edits), {it.lower() for it in declared})
            _copy_data_files(file.text, path.parent, folder)
            with suppress(LookupError, StopIteration):  # GHDL will say what is malformed
                file = errata.without_matching_cases(file)
            files.append(file)
        return files

    def write(self, folder: Path, files: Sequence[File]) -> list[Staged]:
        for number, file in enumerate(files):
            text = TEXT.sub(lambda it: blank(it) if it[0][0] in "-/" else it[0], file.text)
            (folder / self.name(number)).write_text(text + "\n", "latin-1", "replace", "\n")
        return [Staged(it, self.name(number)) for number, it in enumerate(self.libraries)]

    def _library_edits(self, code: str) -> list[Edit]:
        """A library that no file was put in is `work`, if the units used from it are there."""
        units = {name for _, name, number in self._units if self.libraries[number] == "work"}
        clauses = list(re.finditer(r"\blibrary\s+([\w\s,]+);", code, FLAGS))
        declared = {it.lower() for clause in clauses for it in re.findall(r"\w+", clause[1])}
        unit_names = {it.end() for it in re.finditer(r"\b(use|entity)\s+", code, FLAGS)}
        edits = []
        for library in declared - _STANDARD - set(self.libraries):
            uses = list(re.finditer(rf"(?<![\w.])({library})\s*\.\s*(\w+)", code, FLAGS))
            ours = [use for use in uses if use[2].lower() in {*units, "all"}]
            # Vendors' templates name their cells, used or not, which changes no other name.
            pattern = re.compile(rf"\buse\s+{library}\.\w*components\.all\s*;", FLAGS)
            cells = [] if ours else list(pattern.finditer(code))
            edits += [(*it.span(), blank(it)) for it in cells]
            if ours or len(uses) == len(cells):
                # A unit that is not there is then reported under its own name.
                named = (it for it in uses if ours and it.start() in unit_names)
                edits += [(*use.span(1), "work") for use in {*ours, *named}]
                pattern = re.compile(rf"\b{library}\b", FLAGS)
                for clause in clauses:
                    edits += [(*it.span(), "work") for it in pattern.finditer(code, *clause.span())]
        return edits


def _copy_data_files(text: str, home: Path, folder: Path) -> None:
    """A string may name a file that fills a memory. GHDL gets a copy, so it cannot change it."""
    for name in set(re.findall(r'"([^"\n]*[^01"\n][^"\n]*)"', text)):
        with suppress(InputError, OSError, ValueError):
            copy = (folder / name).resolve()
            found = [it for it in (Path(name), home / name) if it.is_file()]
            if found and copy.is_relative_to(folder.resolve()) and not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(read_bytes(found[0]))
