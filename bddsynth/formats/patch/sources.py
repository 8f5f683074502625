"""The user's Verilog as slang elaborates it: each register, and the statements that assign it."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pyslang
from pyslang import ast, parsing, syntax

from bddsynth.formats.patch.edits import NoCleanEdit, Span
from bddsynth.model.netlist import Netlist

Node = Any  # a symbol, statement, expression, piece of syntax or token of slang's

_SELECTOR = re.compile(r"(\[-?[0-9]+\]|\.\w+)$")
_LENIENT = (
    ast.CompilationFlags.AllowUseBeforeDeclare
    | ast.CompilationFlags.AllowTopLevelIfacePorts
    | ast.CompilationFlags.DisableInstanceCaching
    | ast.CompilationFlags.IgnoreUnknownModules
    | ast.CompilationFlags.RelaxEnumConversions
    | ast.CompilationFlags.RelaxStringConversions
)


class Write(NamedTuple):
    """An assignment to a variable, or to a part of it."""

    owner: Node  # the procedural block or continuous assignment
    assignment: Node
    name: Node  # the expression that names the variable


class Sources:
    def __init__(self, netlist: Netlist) -> None:
        paths = [os.fspath(path) for path in netlist.origin.get("path", ())]
        if not paths or not all(it.lower().endswith((".v", ".sv", ".verilog")) for it in paths):
            raise NoCleanEdit("only Verilog and SystemVerilog sources can be patched")
        self._netlist = netlist
        self.variables: dict[str, Node] = {}  # by the names that reports use
        self._nets: dict[str, Node] = {}
        self.blocks: list[Node] = []
        self.bodies: list[Node] = []  # of all instances
        self.writes: dict[Node, list[Write]] = {}
        self.dormant: dict[Node, list[Write]] = {}  # in generate branches that were not taken
        self._manager, self._compilation = _compiled(netlist, paths)
        for top in self._compilation.getRoot().topInstances:
            self._gather(top.body, len(top.hierarchicalPath) + 1)
        buffers = self._manager.getAllBuffers()
        self.files = [
            path for it in buffers if (path := Path(self._manager.getFullPath(it))).is_file()
        ]

    def holder(self, name: str) -> tuple[Node, str] | None:
        """The variable that holds a flip-flop or register, and the selectors that follow it."""
        return _selected(self.variables, name)

    def net(self, name: str) -> tuple[Node, str] | None:
        """The same for a net. It may have the whole name, as `q[2]` in a netlist of cells."""
        return _selected(self._nets, name)

    def variable(self, name: str) -> tuple[Node, str]:
        if found := self.holder(name):
            return found
        place = self._netlist.sources.get(name, (None, None))
        raise NoCleanEdit(f"'{name}' is not a variable of a module in the sources", *place)

    def identifiers(self, symbol: Node) -> set[str]:
        """Every name in the text of its module."""
        module = symbol.parentScope.containingInstance.definition.syntax
        tokens = within(module, parsing.Token)
        return {it.valueText for it in tokens if it.kind == parsing.TokenKind.Identifier}

    def identifier(self, name: Node) -> Span:
        """Where an expression that names a variable has the name itself."""
        start = name.sourceRange.start
        if self._manager.isMacroLoc(start) or isinstance(name, ast.HierarchicalValueExpression):
            raise self.refusal(f"'{name.symbol.name}' is assigned by a macro or from afar", name)
        span = self.span(name)
        return span._replace(end=span.start + len(name.symbol.name))

    def name(self, symbol: Node) -> str:
        return str(symbol.hierarchicalPath).partition(".")[2]

    def span(self, node: Node) -> Span:
        """Of a token or a piece of syntax. Where it begins or ends in a macro, that is included."""
        whole = node.range if isinstance(node, parsing.Token) else node.sourceRange
        start, end = whole.start, whole.end
        while self._manager.isMacroLoc(start):
            start = self._manager.getExpansionRange(start).start
        while self._manager.isMacroLoc(end):
            end = self._manager.getExpansionRange(end).end
        if start.buffer != end.buffer:
            raise self.refusal("the statement is spread over several files", node)
        return Span(
            Path(self._manager.getFullPath(start.buffer)).resolve(), start.offset, end.offset
        )

    def plain(self, token: Node, what: str) -> Span:
        """Of a token that must stand in the file itself."""
        if self._manager.isMacroLoc(token.location):
            raise self.refusal(f"{what} is written by a macro", token)
        return self.span(token)

    def refusal(self, cause: str, node: Node) -> NoCleanEdit:
        location = node.location if hasattr(node, "location") else node.sourceRange.start
        location = self._manager.getFullyExpandedLoc(location)
        return NoCleanEdit(
            cause, self._manager.getFileName(location), self._manager.getLineNumber(location)
        )

    def macro_values(self, unit: Node) -> dict[str, str]:
        """The macros in a piece of syntax that another build may set, each with its value here.

        Those are the ones that come from outside the sources, or have an `ifdef` before them."""
        texts: dict[Span, list[str]] = {}
        for token in within(unit, parsing.Token):
            if self._manager.isMacroLoc(token.location):
                texts.setdefault(self.span(token), []).append(token.rawText)
        sources = {path.resolve(): path.read_bytes().decode("latin-1") for path in self.files}
        found = {}
        for span, value in texts.items():
            name = sources[span.file][span.start + 1 : span.end]
            if re.fullmatch(r"\w+", name):
                defined = re.compile(rf"^\s*`define\s+{name}\b", re.MULTILINE)
                homes = [it for it in sources.values() if defined.search(it)]
                if name in self._netlist.origin.get("defines", {}) or any(
                    "`if" in it for it in homes
                ):
                    found[name] = " ".join(value)
        return found

    @property
    def packages(self) -> list[Node]:
        return [it.syntax for it in self._compilation.getPackages() if it.syntax]

    def _gather(self, scope: Node, prefix: int, dormant: bool = False) -> None:
        if isinstance(scope, ast.InstanceBodySymbol):
            self.bodies.append(scope)
        for member in scope:
            if isinstance(member, ast.VariableSymbol | ast.NetSymbol) and not dormant:
                named = self.variables if isinstance(member, ast.VariableSymbol) else self._nets
                named[member.hierarchicalPath[prefix:].replace("\\", "").replace(" ", "")] = member
            elif isinstance(member, ast.InstanceSymbol) and not dormant:
                self._gather(member.body, prefix)
            elif isinstance(member, ast.GenerateBlockSymbol):
                self._gather(member, prefix, dormant or member.isUninstantiated)
            elif isinstance(member, ast.GenerateBlockArraySymbol | ast.InstanceArraySymbol):
                self._gather(member, prefix, dormant)
            elif isinstance(
                member,
                ast.ProceduralBlockSymbol | ast.ContinuousAssignSymbol | ast.SubroutineSymbol,
            ):
                if isinstance(member, ast.ProceduralBlockSymbol) and not dormant:
                    self.blocks.append(member)
                found = self.dormant if dormant else self.writes
                for assignment in within(member, ast.AssignmentExpression):
                    for name in targets(assignment.left):
                        found.setdefault(name.symbol, []).append(Write(member, assignment, name))


def within(node: Node, kind: Any) -> list[Node]:
    """All that is of this kind in `node`, itself included."""
    found: list[Node] = []
    node.visit(lambda part: found.append(part) if isinstance(part, kind) else None)
    return found


def targets(left: Node) -> Iterator[Node]:
    if isinstance(left, ast.ValueExpressionBase):
        yield left
    elif isinstance(left, ast.ConcatenationExpression):
        for operand in left.operands:
            yield from targets(operand)
    elif hasattr(left, "value"):  # a select, or a field
        yield from targets(left.value)


def _compiled(netlist: Netlist, paths: list[str]) -> tuple[Node, Node]:
    origin = netlist.origin
    defines = {"SYNTHESIS": None, "YOSYS": None, **origin.get("defines", {})}
    defines = {name: it for name, it in defines.items() if name not in origin.get("undefine", ())}
    settings = ast.CompilationOptions()
    settings.flags = _LENIENT
    settings.topModules = {netlist.name}
    settings.paramOverrides = [f"{k}={v}" for k, v in origin.get("parameters", {}).items()]
    settings.defaultTimeScale = pyslang.TimeScale.fromString("1ns/1ps")
    attempts = []
    # A `.v` file may hold SystemVerilog, or use its keywords as names.
    for version in (pyslang.LanguageVersion.v1800_2017, pyslang.LanguageVersion.v1364_2005):
        manager, options = pyslang.SourceManager(), parsing.PreprocessorOptions()
        options.languageVersion = version
        options.additionalIncludePaths = [os.fspath(it) for it in origin.get("include", ())]
        options.predefines = [k if v is None else f"{k}={v}" for k, v in defines.items()]
        bag = pyslang.Bag([options, settings])
        tree = syntax.SyntaxTree.fromFiles(paths, manager, bag)
        attempts.append((sum(it.isError() for it in tree.diagnostics), manager, tree, bag))
        if not attempts[-1][0]:
            break
    _, manager, tree, bag = min(attempts, key=lambda attempt: attempt[0])
    compilation = ast.Compilation(bag)
    compilation.addSyntaxTree(tree)
    return manager, compilation


def _selected(symbols: Mapping[str, Node], name: str) -> tuple[Node, str] | None:
    stem = name
    while stem not in symbols:
        stem, stripped = _SELECTOR.subn("", stem)
        if not stripped:
            return None
    return symbols[stem], name[len(stem) :]
