"""The user's files, copied to a working folder.

Yosys sees only files that we wrote, in UTF-8 and under names that we chose. Defines, parameters
and the top's name reach it inside such files, so no text of the user's is ever part of its script.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.output import found_input
from bddsynth.formats.recoding import Machine
from bddsynth.formats.text import read_bytes, read_text

_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")
_VALUE = re.compile(
    r"""-?[0-9][0-9_]*(\.[0-9]+)?([eE][-+]?[0-9]+)? | "[^"\\\n\r]*"
      | -?[0-9]*'[sS]?([bB][01_]+|[oO][0-7_]+|[dD][0-9_]+|[hH][0-9a-fA-F_]+)""",
    re.VERBOSE,
)
_STRING = re.compile(
    r'//[^\n]*|/\*.*?\*/|\\\S+|(`include\s*|\$readmem[bh]\s*\(\s*)?"((?:[^"\\\n]|\\.)*)"', re.DOTALL
)
_TRANSLATE = re.compile(r"\b(pragma|synopsys|synthesis|xilinx)\s+(translate|synthesis)_o(n|ff)\b")
_GLOBAL_CLOCK = re.compile(r"\b(always(?:_ff)?\s*@\s*\(\s*)\$global_clock\b")
_ERROR = re.compile(r"ERROR: |: error: ")
_UNDEFINED = re.compile(r"(?:Array cell .* type `|unknown module ')(.*)'")
_VAGUE = ("unsupported language feature", "directive '`error'")  # so the line is shown too
_MISSING = "bddsynth_missing[0-9]+"
_STAGED = r"bddsynth_file[0-9]+\.s?v"


class Place(NamedTuple):
    file: Path | None = None
    line: int | None = None


class Sources:
    def __init__(
        self,
        folder: Path,
        paths: Sequence[Path],
        include: Sequence[Path],
        defines: Mapping[str, str | int | None],
        undefine: Sequence[str] = (),
    ) -> None:
        for path in include:
            if not path.is_dir():
                raise InputError("no such include folder", path)
        self.folder, self.first = folder, paths[0]
        self._search = [*include, *(path.parent for path in paths), Path()]
        self._originals: dict[str, Path] = {}
        self._missing: dict[str, tuple[str, Place]] = {}  # files not found, and where named
        self._staged: dict[Path, str] = {}
        self._open: dict[Path, bool] = {}  # the files being staged, and whether each has an `ifdef
        self.from_yosys = False
        self.has_systemverilog = any(path.suffix.lower() == ".sv" for path in paths)
        self.library: set[str] = set()  # the modules that come from a library of cells
        self.files: list[str] = []
        self.on_demand: list[str] = []  # the files whose modules count only where one is needed
        self.machines: list[Machine] = []
        self.notes: list[str] = []
        self.not_resets: list[str] = []  # the ports that are marked so
        self._as_simulated = "SYNTHESIS" in undefine
        macros = [*(_define(*item) for item in defines.items()), *map(_undefine, undefine)]
        self.add("bddsynth_defines.v", "".join(macros))

    @property
    def staged(self) -> list[str]:
        """The copies of the user's files, included ones too."""
        return list(self._originals)

    def stage(self, paths: Sequence[Path], libraries: Collection[Path] = ()) -> None:
        """Add Verilog files, with all that they include."""
        self.files = list(dict.fromkeys([*self.files, *map(self._stage, paths)]))
        self.on_demand += map(self._stage, libraries)

    def add(self, name: str, text: str) -> None:
        """Add Verilog of our own."""
        self.write(name, text)
        self.files.append(name)

    def place(self, source: str) -> Place:
        """Where a `src` attribute or a message from Yosys points, in the user's files."""
        match = re.search(rf"({_STAGED}):([0-9]+)", source)
        if match and match[1] in self._originals:
            return Place(self._originals[match[1]], int(match[2]) or None)
        # A netlist may remember the source that it was made from.
        match = re.match(r'"([^"|\\]+?):([0-9]+)', source)
        if match and not self._originals and not match[1].startswith("bddsynth_"):
            return Place(Path(match[1]), int(match[2]) or None)
        return Place(self.first)

    def literal(self, parameter: str, given: str | int) -> str:
        """The value of a parameter as Verilog. If it names a file, that is staged."""
        value = _text(given).strip()
        if not _VALUE.fullmatch(value):
            raise InputError(
                f"parameter {parameter} must be a Verilog number or a string in double quotes, "
                f"not {value!r}"
            )
        return self._follow(value, self.first)

    def explain(self, printed: str) -> InputError:
        """The first error that Yosys printed."""
        line = next((line for line in printed.splitlines() if _ERROR.search(line)), None)
        if line is None:
            last = printed.strip().rpartition("\n")[2][:200] or "no message"
            return InputError(f"Yosys failed: {last}", self.first)
        return self.error(_ERROR.split(line, 1)[1], line)

    def error(self, cause: str, source: str) -> InputError:
        """A message about the staged files, in terms of the user's."""
        if (missing := re.search(_MISSING, cause)) and missing[0] in self._missing:
            name, place = self._missing[missing[0]]
            return InputError(f"cannot find '{name}': give its folder with --include", *place)
        cause = cause.replace("$abstract", "").replace("`\\", "`")
        cause = _UNDEFINED.sub(
            r"module '\1' is not defined: give its file, or use --blackbox", cause
        )
        cause = re.sub(
            r"unroll limit of (\d+) .*", r"this loop has not ended after \1 rounds", cause
        )
        cause = re.sub(_STAGED, lambda it: self._originals.get(it[0], self.first).name, cause)
        file, number = self.place(source)
        if file and number and cause.endswith(_VAGUE):
            cause += ": " + "".join(read_text(file).split("\n")[number - 1 : number]).strip()
        if file and re.search(r"unexpected (end of file|\$end)", cause):
            number = read_text(file).rstrip().count("\n") + 1
        return InputError(cause.rstrip(".! ")[:300], file, number)

    def write(self, name: str, text: str) -> None:
        (self.folder / name).write_text(text, encoding="utf-8", errors="replace", newline="\n")

    def read(self, name: str) -> str:
        return (self.folder / name).read_text(encoding="utf-8", errors="replace")

    def _stage(self, path: Path, may_be_empty: bool = False) -> str:
        if path.resolve() not in self._staged:
            suffix = ".sv" if path.suffix.lower() in (".sv", ".svh") else ".v"
            name = self._staged[path.resolve()] = f"bddsynth_file{len(self._staged)}{suffix}"
            self._originals[name] = path
            found_input(path)
            text = "" if may_be_empty and not read_bytes(path).strip() else read_text(path)
            self.from_yosys |= text.startswith("/* Generated by Yosys")
            self._open[path.resolve()] = "`if" in text
            # read_slang would take these for black boxes, and lines are those of the file itself.
            text = re.sub(r"`(end)?celldefine\b|(?m:^[ \t]*`line\b.*)", "", text)
            text = _TRANSLATE.sub("", text) if self._as_simulated else text
            text = _GLOBAL_CLOCK.sub(_with_own_clock, text)
            self.write(name, self._follow(text, path) + "\n")
            self._open.popitem()
        elif path.resolve() in self._open:
            since = list(self._open).index(path.resolve())
            if not any(list(self._open.values())[since:]):
                raise InputError("the file includes itself, with no guard", path)
        return self._staged[path.resolve()]

    def _follow(self, text: str, path: Path) -> str:
        """Stage the files that `text` names, and point it at the copies."""

        def redirect(match: re.Match[str]) -> str:
            directive, name = match.groups()
            found = self._find(name, path.parent) if name else None
            if found and directive:
                return f'{directive}"{self._stage(found, may_be_empty=True)}"'
            if directive:
                # It may lie in an unused `ifdef. Under its own name it might find a file of ours.
                absent = f"bddsynth_missing{len(self._missing)}"
                self._missing[absent] = name, Place(path, text.count("\n", 0, match.start()) + 1)
                return f'{directive}"{absent}"'
            # Any other string may reach $readmemh through a parameter, but has to keep its value.
            copy = (self.folder / (name or "")).resolve()
            if found and copy.is_relative_to(self.folder.resolve()) and not copy.exists():
                with suppress(InputError, OSError):
                    copy.parent.mkdir(parents=True, exist_ok=True)
                    copy.write_text(read_text(found), encoding="utf-8")
            return match[0]

        return _STRING.sub(redirect, text)

    def _find(self, name: str, home: Path) -> Path | None:
        with suppress(OSError):
            for folder in (home, *self._search):
                if (folder / name).is_file():
                    return folder / name
        return None


def _with_own_clock(block: re.Match[str]) -> str:
    """Yosys has two ways to name the step of a formal tool, and slang knows only this one."""
    clock = f"bddsynth$step{block.start()}"
    return f"(* gclk *) wire {clock}; {block[1]}posedge {clock}"


def _text(value: str | int) -> str:
    return value if isinstance(value, str) else str(int(value) if value in (0, 1) else value)


def _undefine(name: str) -> str:
    if not _IDENTIFIER.fullmatch(name):
        raise InputError(f"{name!r} cannot be the name of a define")
    return f"`undef {name}\n"


def _define(name: str, value: str | int | None) -> str:
    text = "1" if value is None else _text(value)
    if not _IDENTIFIER.fullmatch(name):
        raise InputError(f"{name!r} cannot be the name of a define")
    if re.search(r"[\r\n]|\\$", text):
        raise InputError(f"the value of the define {name} must be one line")
    return f"`define {name} {text}\n"
