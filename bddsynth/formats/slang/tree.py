"""Compiling the staged files with slang, and editing them where its tree points."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyslang
from pyslang import ast, syntax

from bddsynth.model import provenance

Node = Any  # a symbol, type, expression, statement or piece of syntax

DEEPEST = 300  # levels of instances
_OPTIONS = [
    "--single-unit",
    "--compat=all",
    # That makes warnings of these too, but they would leave the meaning to a guess.
    "-Werror=unknown-sys-name",
    "-Werror=duplicate-definition",
    "-Werror=redefinition",
    "-Werror=redefinition-different-type",
    "-Werror=range-select-reversed",
    "-Werror=undefined-param-override",
    "--allow-toplevel-iface-ports",
    "--disable-instance-caching",
    "--timescale=1ns/1ns",
    "--max-constexpr-steps=10000000",
    f"--max-hierarchy-depth={DEEPEST}",
    "-DYOSYS",  # as its other front end does, so that both read the same text
]
# What read_slang adds by itself.
_IMPLIED = ["-DSYNTHESIS=1"] + [
    f"--translate-off-format={vendor},{word}_off,{word}_on"
    for vendors, word in (
        ("pragma synopsys synthesis xilinx", "translate"),
        ("pragma synopsys", "synthesis"),
    )
    for vendor in vendors.split()
]
_NOT_LOGIC = re.compile(r"//[^\n]*|/\*.*?\*/|\bspecify\b.*?\bendspecify\b", re.DOTALL)


class Edit(NamedTuple):
    """`text` replaces the bytes from `start` to `stop`, whose line breaks stay."""

    file: str
    start: int
    stop: int
    text: str = ""


class Finding(NamedTuple):
    cause: str
    source: str  # a staged file and a line


class Tree:
    """`top` is the top instance, if there is just one. `error` is the first that slang reports."""

    def __init__(
        self,
        folder: Path,
        files: Sequence[str],
        top: str | None,
        parameters: Mapping[str, str],
        systemverilog: bool,
        libraries: Collection[str] = (),
    ) -> None:
        """The modules of the `files` that are `libraries` count only where one is needed."""
        self._folder = folder
        provenance.note_front_end("slang", pyslang.__version__)  # type: ignore[attr-defined]
        options = [*_OPTIONS, *(f"-G{name}={value}" for name, value in parameters.items())]
        options += [f"--top={top}"] * (top is not None)
        options += ["--libraries-inherit-macros"] * bool(libraries)
        plain = [] if systemverilog else [file for file in files if file.endswith(".v")]

        def arguments(named: Callable[[str], str]) -> list[str]:
            keywords = [f"--map-keyword-version=1364-2005+.../{file}" for file in plain]
            sources = (it for file in files for it in [*["-v"] * (file in libraries), named(file)])
            return [_quoted(it) for it in (*options, *keywords, *sources)]

        self.arguments = arguments(str)  # for a command file in the folder
        self._driver = driver = pyslang.driver.Driver()  # it owns the text
        driver.addStandardArgs()
        driver.parseCommandLine(" ".join(["slang", *_IMPLIED, *arguments(self._absolute)]))
        driver.processOptions()
        driver.parseAllSources()
        self.compilation = driver.createCompilation()
        self.syntax_error = self._first_error(self.compilation.getParseDiagnostics())
        self.tops = list(self.compilation.getRoot().topInstances)
        self.top: Node = self.tops[0] if len(self.tops) == 1 else None

    @property
    def error(self) -> Finding | None:
        return self.syntax_error or self._first_error(self.compilation.getSemanticDiagnostics())

    @property
    def modules(self) -> dict[str, Node]:
        found = self.compilation.getDefinitions()
        return {it.name: it for it in found if it.kind == ast.SymbolKind.Definition}

    def missing(self) -> dict[str, list[Node]]:
        """The instances of modules that are not defined."""
        found: dict[str, list[Node]] = {}

        def note(instance: Node) -> None:
            if not instance.isChecker:
                found.setdefault(instance.definitionName, []).append(instance)

        self.visit({ast.SymbolKind.UninstantiatedDef: note})
        return found

    def visit(self, handlers: Mapping[Any, Callable[[Node], object]]) -> None:
        """Call the handlers, by kind of node, on all that is instantiated."""

        def skip_unused(block: Node) -> Any:
            return ast.VisitAction.Skip if block.isUninstantiated else ast.VisitAction.Advance

        for root in (*self.tops, *self.compilation.getPackages()):
            root.visit(lookup_table={ast.SymbolKind.GenerateBlock: skip_unused, **handlers})

    def source(self, node: Node) -> str:
        manager = self._driver.sourceManager
        start = node.location if hasattr(node, "location") else node.sourceRange.start
        start = manager.getFullyExpandedLoc(start)
        return f"{Path(manager.getFileName(start)).name}:{manager.getLineNumber(start)}"

    def span(self, node: Node) -> Edit | None:
        """The edit that deletes a piece of syntax; None if a macro made it."""
        manager = self._driver.sourceManager
        extent = node.range if isinstance(node, pyslang.parsing.Token) else node.sourceRange
        start, end = extent.start, extent.end
        if not manager.isFileLoc(start) or start.buffer != end.buffer:
            return None
        return Edit(Path(manager.getFullPath(start.buffer)).name, start.offset, end.offset)

    def apply(self, edits: Iterable[Edit]) -> bool:
        """Change the staged files. After that this tree's spans are out of date."""
        texts: dict[str, bytes] = {}
        outermost: list[Edit] = []
        for edit in sorted(
            set(edits), key=lambda it: (it.file, it.start, it.stop > it.start, -it.stop)
        ):
            if not outermost or (edit.file, edit.start) >= (outermost[-1].file, outermost[-1].stop):
                outermost.append(edit)
        for file, start, stop, text in reversed(outermost):
            old = texts.get(file) or (self._folder / file).read_bytes()
            # Directives stay too, since their partners may lie outside.
            kept = re.findall(rb"\n|`(?:ifn?def|elsif)\s+\w+|`else\b|`endif\b", old[start:stop])
            texts[file] = old[:start] + b" ".join([text.encode(), *kept, b""]) + old[stop:]
        for file, data in texts.items():
            (self._folder / file).write_bytes(data)
        return bool(texts)

    def _absolute(self, file: str) -> str:
        return (self._folder.resolve() / file).as_posix()

    def _first_error(self, diagnostics: Iterable[Node]) -> Finding | None:
        engine = self._driver.diagEngine
        for it in diagnostics:
            if engine.getSeverity(it.code, it.location).name in ("Error", "Fatal"):
                return Finding(engine.formatMessage(it), self.source(it))
        return None


def definitions(paths: Sequence[Path]) -> dict[str, str]:
    """The text of each module in a library, with macros expanded and no timing checks."""
    if not paths:
        return {}
    options = pyslang.parsing.PreprocessorOptions()
    options.predefines = ["YOSYS", "SYNTHESIS"]
    files = [str(path) for path in paths]
    parsed = syntax.SyntaxTree.fromFiles(files, pyslang.SourceManager(), pyslang.Bag([options]))
    unit: Node = parsed.root
    modules = (it for it in unit.members if it.kind.name == "ModuleDeclaration")
    # An attribute before a module may name its parameters, which only Yosys allows.
    return {
        it.header.name.valueText: _NOT_LOGIC.sub(
            "", str(it).removeprefix("".join(map(str, it.attributes)))
        )
        for it in modules
    }


def _quoted(argument: str) -> str:
    """In a command file, a backslash takes away any special meaning."""
    return re.sub(r"[^\w=.+-]", r"\\\g<0>", argument)
