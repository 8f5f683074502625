"""The user's Verilog, copied to a working folder and elaborated there by Yosys.

Yosys sees only files that we wrote, in UTF-8 and under names that we chose. Defines, parameters
and the top's name reach it as Verilog, so no text of the user's is ever part of its script.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.output import found_input
from bddsynth.formats.text import read_bytes, read_text
from bddsynth.formats.yosys import outline as verilog_outline
from bddsynth.formats.yosys import program as yosys
from bddsynth.model import names

WRAPPER = "bddsynth$top"  # a module of ours, whose one instance is the user's top

_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")
_VALUE = re.compile(
    r"""-?[0-9][0-9_]*(\.[0-9]+)?([eE][-+]?[0-9]+)? | "[^"\\\n\r]*"
      | -?[0-9]*'[sS]?([bB][01_]+|[oO][0-7_]+|[dD][0-9_]+|[hH][0-9a-fA-F_]+)""",
    re.VERBOSE,
)
_STRING = re.compile(
    r'//[^\n]*|/\*.*?\*/|\\\S+|(`include\s*|\$readmem[bh]\s*\(\s*)?"((?:[^"\\\n]|\\.)*)"', re.DOTALL
)
_SLANG_OPTION = re.compile(r"--top \w+|-G \w+=[-\w'.]+", re.ASCII)
_ASSIGNED = r"\b(\w+)\s*(?:\[[^]]*\]\s*|\.\w+\s*)*"
_ERROR = re.compile(r"ERROR: |: error: ")
_UNDEFINED = re.compile(r"(?:Array cell .* type `|unknown module ')(.*)'")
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
    ) -> None:
        for path in include:
            if not path.is_dir():
                raise InputError("no such include folder", path)
        self._folder, self._first = folder, paths[0]
        self._search = [*include, *(path.parent for path in paths), Path()]
        self._originals: dict[str, Path] = {}
        self._missing: dict[str, Place] = {}  # where each file that we did not find is named
        self._staged: dict[Path, str] = {}
        self._open: dict[Path, bool] = {}  # the files being staged, and whether each has an `ifdef
        self.from_yosys = self.through_slang = self._has_library_cells = False
        self._write("defines.v", "".join(_define(*item) for item in defines.items()))
        self._files = list(dict.fromkeys(["defines.v", *map(self._stage, paths)]))
        self.outlines: dict[str, verilog_outline.Outline] = {}

    def place(self, source: str) -> Place:
        """Where a `src` attribute or a message from Yosys points, in the user's files."""
        match = re.search(rf"({_STAGED}):([0-9]+)", source)
        if not match or match[1] not in self._originals:
            return Place(self._first)
        return Place(self._originals[match[1]], int(match[2]) or None)

    def elaborate(self, top: str | None, parameters: Mapping[str, str | int]) -> tuple[str, str]:
        """The top module's name, and the RTLIL of `WRAPPER` and all below it."""
        failures = []
        for systemverilog in (False, True):  # people keep SystemVerilog in .v files too
            try:
                return self._elaborate(top, parameters, systemverilog)
            except yosys.ScriptError as failure:
                failures.append(self._explain(str(failure)))
        options = [f"-G {name}={_value(name, value)}" for name, value in parameters.items()]
        options += [f"--top {top}"] * (top is not None)
        # slang's options are part of the script, so it gets only those that are plainly harmless.
        try:
            if all(map(_SLANG_OPTION.fullmatch, options)) and "read_slang" in self._ask("help"):
                return self._elaborate_with_slang(options, parameters)
        except yosys.ScriptError as failure:
            failures.append(self._explain(str(failure)))
        # The dialect in which Yosys got further is the one that was meant.
        raise max(failures, key=lambda it: ("syntax error" not in it.cause, it.line or 0))

    def _elaborate(
        self, top: str | None, parameters: Mapping[str, str | int], systemverilog: bool
    ) -> tuple[str, str]:
        reads = [
            f"read_verilog -defer -noblackbox {'-sv' * (systemverilog or file.endswith('.sv'))}"
            f" {{}} {file}"
            for file in self._files
        ]
        self._write("syntax.txt", "")
        dumps = [f"tee -a syntax.txt {read.format('-dump_ast1')}" for read in reads]
        yosys.run([*dumps, "tee -q -o help.txt help write_rtlil"], self._folder)
        self.outlines = verilog_outline.parse(self._read("syntax.txt"))
        top = self._top(top)
        self._refuse_recursion(top)
        self._write("wrapper.v", self._wrapper(top, parameters))
        script = [read.format("") for read in reads]
        if self._has_library_cells:
            script.append("read_verilog -defer -nooverwrite +/simcells.v")
        # Nothing more: each further pass of Yosys drops, merges or resolves something we measure.
        script += ["read_verilog -defer wrapper.v", f"hierarchy -top {WRAPPER}"]
        # Where this option exists, names are written as numbers without it.
        style = "-readable" if "-readable" in self._read("help.txt") else ""
        script += ["proc_clean", "proc_arst", f"write_rtlil {style} design.il"]
        yosys.run(script, self._folder)
        return top, self._read("design.il")

    def _elaborate_with_slang(
        self, options: list[str], parameters: Iterable[str]
    ) -> tuple[str, str]:
        """Have slang flatten the design to plain Verilog, and read that."""
        read = "read_slang -j 1 --single-unit --ignore-assertions --ignore-timing"
        script = [" ".join([read, *options, *self._files]), "write_verilog -noattr flat.v"]
        yosys.run(script, self._folder)
        text = "".join(map(self._read, self._originals))
        for name in parameters:
            if not re.search(rf"\bparameter\b[^;]*\b{name}\b", text):
                raise names.unknown(name, (), "parameter")
        self._files, self.through_slang = ["flat.v"], True
        top, design = self._elaborate(None, {}, systemverilog=False)
        blocking, other = (set(re.findall(_ASSIGNED + sign, text)) for sign in ("=[^=]", "<="))
        self.outlines[top].blocking.update(blocking - other)
        return top, design

    def _ask(self, command: str) -> str:
        yosys.run([f"tee -q -o answer.txt {command}"], self._folder)
        return self._read("answer.txt")

    def _top(self, chosen: str | None) -> str:
        if not self.outlines:
            raise InputError("the file defines no module", self._first)
        if chosen is not None:
            if chosen not in self.outlines:
                raise InputError(names.unknown(chosen, self.outlines, "module").cause, self._first)
            return chosen
        used = {sub for name, it in self.outlines.items() for sub in it.instantiates - {name}}
        candidates = sorted(self.outlines.keys() - used or self.outlines)
        if len(candidates) > 1:
            cause = f"the top module could be {' or '.join(candidates)}: choose one with --top"
            raise InputError(cause, self._first)
        return candidates[0]

    def _refuse_recursion(self, top: str) -> None:
        """With no parameter to end it, Yosys would go on until it runs out of memory."""
        used = [top]
        for name in used:
            used += sorted(self.outlines[name].instantiates & self.outlines.keys() - {*used})
        fixed = {n: self.outlines[n].instantiates for n in used if not self.outlines[n].parameters}
        try:
            TopologicalSorter(fixed).prepare()
        except CycleError as error:
            raise InputError(
                f"module '{min(error.args[1])}' contains itself", self._first
            ) from None

    def _wrapper(self, top: str, parameters: Mapping[str, str | int]) -> str:
        settings = []
        for name, given in parameters.items():
            if name not in self.outlines[top].parameters:
                raise names.unknown(name, self.outlines[top].parameters, f"parameter of {top}")
            value = _value(name, given)
            settings.append(f".\\{name} ({self._follow(value, self._first)})")
        overrides = f"#({', '.join(settings)})" if settings else ""
        return f"module {WRAPPER}; \\{top} {overrides} top(); endmodule\n"

    def _stage(self, path: Path, may_be_empty: bool = False) -> str:
        if path.resolve() not in self._staged:
            suffix = ".sv" if path.suffix.lower() in (".sv", ".svh") else ".v"
            name = self._staged[path.resolve()] = f"bddsynth_file{len(self._staged)}{suffix}"
            self._originals[name] = path
            found_input(path)
            text = "" if may_be_empty and not read_bytes(path).strip() else read_text(path)
            self.from_yosys |= text.startswith("/* Generated by Yosys")
            self._has_library_cells |= "\\$_" in text
            self._open[path.resolve()] = "`if" in text
            self._write(name, self._follow(text, path) + "\n")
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
                self._missing.setdefault(name, Place(path, text.count("\n", 0, match.start()) + 1))
            # Any other string may reach $readmemh through a parameter, but has to keep its value.
            copy = (self._folder / (name or "")).resolve()
            if found and copy.is_relative_to(self._folder.resolve()) and not copy.exists():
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

    def _explain(self, printed: str) -> InputError:
        line = next((line for line in printed.splitlines() if _ERROR.search(line)), None)
        if line is None:
            last = printed.strip().rpartition("\n")[2][:200] or "no message"
            return InputError(f"Yosys failed: {last}", self._first)
        cause = _ERROR.split(line, 1)[1].replace("$abstract", "").replace("`\\", "`")
        cause = _UNDEFINED.sub(r"module '\1' is not defined: give its file", cause)
        cause = re.sub(_STAGED, lambda it: self._originals.get(it[0], self._first).name, cause)
        named = (place for name, place in self._missing.items() if f"`{name}" in line)
        file, number = next(named, self.place(line))
        if file and re.search(r"unexpected (end of file|\$end)", cause):
            number = read_text(file).rstrip().count("\n") + 1
        return InputError(cause.rstrip(".! ")[:300], file, number)

    def _write(self, name: str, text: str) -> None:
        (self._folder / name).write_text(text, encoding="utf-8", errors="replace", newline="\n")

    def _read(self, name: str) -> str:
        return (self._folder / name).read_text(encoding="utf-8", errors="replace")


def _text(value: str | int) -> str:
    return value if isinstance(value, str) else str(int(value) if value in (0, 1) else value)


def _value(parameter: str, given: str | int) -> str:
    value = _text(given).strip()
    if not _VALUE.fullmatch(value):
        raise InputError(
            f"parameter {parameter} must be a Verilog number or a string in double quotes, "
            f"not {value!r}"
        )
    return value


def _define(name: str, value: str | int | None) -> str:
    text = "1" if value is None else _text(value)
    if not _IDENTIFIER.fullmatch(name):
        raise InputError(f"{name!r} cannot be the name of a define")
    if re.search(r"[\r\n]|\\$", text):
        raise InputError(f"the value of the define {name} must be one line")
    return f"`define {name} {text}\n"
