"""The registers that a synthesis tool would take for state machines."""

from collections import defaultdict
from collections.abc import Iterator

import pyslang
from pyslang import ast

from bddsynth.formats.recoding import KEPT, Machine
from bddsynth.formats.slang import layout
from bddsynth.formats.slang.declarations import Declarations
from bddsynth.formats.slang.tree import Node, Tree

ADVICE = 'mark it (* fsm_encoding = "none" *), or turn on your tool\'s safe state machines'


def find(tree: Tree, declared: Declarations) -> Iterator[Machine]:
    """Those that are given only constants, are tested by a `case`, and are no port."""
    given: dict[Node, list[Node]] = defaultdict(list)  # None stands for a write to a part
    tested: set[Node] = set()
    ports: set[Node] = set()

    def assignment(node: Node) -> None:
        is_whole = node.left.kind.name == "NamedValue" and not node.isCompound
        for it in declared.assigned_by(node.left):
            given[it.symbol].append(node.right if is_whole else None)

    tree.visit(
        {
            ast.ExpressionKind.Assignment: assignment,
            ast.StatementKind.Case: lambda it: tested.add(_named(it.expr)),
            ast.SymbolKind.Port: lambda it: ports.add(it.internalSymbol),
        }
    )
    for variable in declared.variables.values():
        symbol = variable.symbol
        if variable.clocked and symbol in tested and symbol not in ports:
            codes, declaration = _codes(symbol, given), str(symbol.syntax.parent)
            if len(codes) > 1 and not KEPT.search(declaration) and symbol.type.isIntegral:
                yield Machine(variable.vectors[0].bits, codes)


def _named(value: Node) -> Node:
    while value.kind.name == "Conversion":
        value = value.operand
    return value.symbol if value.kind.name == "NamedValue" else None


def _codes(register: Node, given: dict[Node, list[Node]]) -> set[int]:
    """The constants that reach it, through other variables too; none if anything else does."""
    codes, seen, values = set(), {register}, list(given[register])
    for value in values:
        if value is None:
            return set()
        constant, symbol = value.eval(ast.EvalContext(register)).value, _named(value)
        if isinstance(constant, pyslang.SVInt):
            if not constant.hasUnknown:
                codes.add(int(layout.digits(constant), 2) % (1 << register.type.bitWidth))
        elif value.kind.name == "Conversion":
            values.append(value.operand)
        elif value.kind.name == "ConditionalOp":
            values += value.left, value.right
        elif symbol is None or not (symbol in given or symbol.initializer):
            return set()
        elif symbol not in seen:
            seen.add(symbol)
            values += [*given.get(symbol, ()), *filter(None, [symbol.initializer])]
    return codes
