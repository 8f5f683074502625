"""The variables, constants, ports and parameters of a design, under their full names."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import pyslang
from pyslang import ast

from bddsynth.formats.slang import layout
from bddsynth.formats.slang.layout import Vector
from bddsynth.formats.slang.tree import Node, Tree
from bddsynth.model.netlist import Constant, Port

DIRECTIONS = {"In": "input", "Out": "output", "InOut": "inout"}


@dataclass
class Variable:
    name: str
    scope: str  # the path of its instance
    source: str
    symbol: Node
    assigned: bool = False  # by anything, in any bit
    nonblocking: bool = False
    clocked: bool = False  # a block that waits for an edge assigns it
    macro_call: str = ""  # the place of the one that makes its `always` block

    @property
    def vectors(self) -> list[Vector]:
        return list(layout.vectors(self.name, self.symbol.type))


class Declarations:
    """Names are those that read_slang gives to wires, less the numbers of unnamed blocks."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self.variables: dict[str, Variable] = {}
        self.constants: dict[str, Constant] = {}
        self.instances: dict[str, Node] = {}  # by path, which ends in a dot
        self._by_symbol: dict[Node, Variable] = {}
        self._switched_off: list[Node] = []  # assigned in generate blocks that are not taken
        self._by_defparam: set[Node] = set()
        self._walk(tree.top.body, "", "")
        for port in tree.top.body.portList:
            if port.kind.name == "InterfacePort" and port.connection[0]:
                self._member(port.connection[0], port.name, "")
        tree.visit(
            {
                ast.ExpressionKind.Assignment: self._note_assignment,
                ast.SymbolKind.ProceduralBlock: self._note_block,
                ast.SymbolKind.DefParam: lambda it: self._by_defparam.add(it.target),
            }
        )
        for symbol in self._by_symbol.keys() & self._switched_off:
            self._by_symbol[symbol].assigned = True

    def ports(self) -> Iterator[tuple[str, Port]]:
        """The top's ports in order, each after its variable. An array is one for each element."""
        for port in self._tree.top.body.portList:
            members = [(port.name, port)]
            if port.kind.name == "InterfacePort":
                own = re.compile(rf"{re.escape(port.name)}(\[-?[0-9]+\])*\.")
                paths, modport = filter(own.fullmatch, self.instances), port.connection[1] or ()
                members = [(path + it.name, it) for path in paths for it in modport]
            for name, member in members:
                if member.kind.name in ("Port", "ModportPort") and member.name:
                    direction = DIRECTIONS[member.direction.name]
                    for it in layout.vectors(name, member.type):
                        whole, bits = port.name * (it.name != port.name), tuple(it.bits)
                        yield name, Port(it.name, direction, bits, it.bounds, it.signed, whole)

    def parameters(self) -> dict[str, str]:
        """Those of the top that a parent may set, each with its value as Verilog."""
        own = self._tree.top.body.parameters
        return {it.name: spelt(it) for it in own if not it.isLocalParam}

    def overridden(self, instance: Node) -> list[Node]:
        """The parameters that the instance sets, or that a `defparam` sets for it."""
        return [it for it in instance.body.parameters if it.isOverridden or it in self._by_defparam]

    def assigned_by(self, left: Node) -> Iterator[Variable]:
        """The variables on the left of an assignment."""
        kind = left.kind.name
        if kind in ("NamedValue", "HierarchicalValue"):
            symbol = left.symbol
            if symbol.kind.name == "ModportPort" and symbol.explicitConnection:
                yield from self.assigned_by(symbol.explicitConnection)
            elif variable := self._by_symbol.get(getattr(symbol, "internalSymbol", symbol)):
                yield variable
        elif kind in ("ElementSelect", "RangeSelect", "MemberAccess"):
            yield from self.assigned_by(left.value)
        elif kind in ("Concatenation", "Streaming"):
            parts = (
                left.operands if kind == "Concatenation" else [it.operand for it in left.streams]
            )
            for part in parts:
                yield from self.assigned_by(part)

    def _walk(self, members: Node, path: str, scope: str) -> None:
        for member in members:
            match member.kind.name:
                case "Net" | "Variable":
                    self._variable(member, path, scope)
                case "Parameter":
                    self._constant(member, path)
                case "TransparentMember" if member.wrapped.kind.name == "EnumValue":
                    self._constant(member.wrapped, path)
                case "StatementBlock":
                    self._walk(member, f"{path}{member.name}." if member.name else path, scope)
                case "GenerateBlock" if not member.isUninstantiated:
                    self._walk(member, f"{path}{member.externalName}.", scope)
                case "GenerateBlock":
                    for name in re.findall(r"\bassign\s+(\w+)", str(member.syntax)):
                        self._switched_off.append(member.parentScope.lookupName(name))
                case "GenerateBlockArray":
                    for it in member.entries:
                        self._walk(it, f"{path}{member.externalName}[{int(it.arrayIndex)}].", scope)
                case "Instance" | "InstanceArray":
                    self._member(member, path + member.name, scope)

    def _member(self, instance: Node, name: str, scope: str) -> None:
        if instance.kind.name == "InstanceArray":
            for index, element in enumerate(instance.elements, instance.range.lower):
                self._member(element, f"{name}[{index}]", scope)
        elif instance.kind.name == "Instance":
            self.instances[f"{name}."] = instance
            self._walk(instance.body, f"{name}.", f"{name}.")
            for connection in instance.portConnections:
                port = connection.port
                inner = getattr(port, "internalSymbol", None)
                if connection.expression and inner in self._by_symbol:
                    self._by_symbol[inner].assigned |= port.direction.name != "Out"

    def _variable(self, symbol: Node, path: str, scope: str) -> None:
        if not layout.is_bits(symbol.type):
            return
        if symbol.kind.name == "Variable" and symbol.lifetime.name == "Automatic":
            return
        variable = Variable(path + symbol.name, scope, self._tree.source(symbol), symbol)
        variable.assigned = symbol.initializer is not None
        self.variables[variable.name] = self._by_symbol[symbol] = variable
        if symbol.type.isEnum:
            for item in symbol.type.canonicalType:
                self._constant(item, path)

    def _constant(self, symbol: Node, path: str) -> None:
        if value := layout.constant(symbol):
            self.constants[path + symbol.name] = value

    def _note_block(self, block: Node) -> None:
        timing = block.body.timing.syntax if block.body.kind.name == "Timed" else None
        if not re.search(r"\b(pos|neg)?edge\b", str(timing)):
            return
        macro_call = "" if self._tree.span(block.syntax) else self._tree.source(block)

        def note(assignment: Node) -> None:
            for variable in self.assigned_by(assignment.left):
                variable.clocked, variable.macro_call = True, macro_call

        block.visit(lookup_table={ast.ExpressionKind.Assignment: note})

    def _note_assignment(self, assignment: Node) -> None:
        for variable in self.assigned_by(assignment.left):
            variable.assigned = True
            variable.nonblocking |= assignment.isNonBlocking


def spelt(parameter: Node) -> str:
    """Its value as Verilog; empty if that cannot be written."""
    if parameter.kind.name == "TypeParameter":
        type_ = parameter.targetType.type.canonicalType
        if not type_.isIntegral:
            return ""
        return f"type logic{' signed' * type_.isSigned} [{type_.bitWidth - 1}:0]"
    value = parameter.value.value
    if isinstance(value, float):
        return repr(value) if math.isfinite(value) else ""
    given = parameter.initializer
    if isinstance(value, str) or (given and given.isImplicitString and not value.hasUnknown):
        text = parameter.value.convertToStr().value
        if re.fullmatch(r"[ !#-\[\]-~]*", text):
            return f'"{text}"'
    if not isinstance(value, pyslang.SVInt):
        return ""
    if value.bitWidth == 32 and value.isSigned and not value.hasUnknown:
        return str(int(value))
    return f"{value.bitWidth}'{'s' * value.isSigned}b{layout.digits(value)}"
