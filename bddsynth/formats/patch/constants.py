"""The codes that a register is given, and the parameters behind them."""

from collections.abc import Iterable

import pyslang
from pyslang import ast, syntax

from bddsynth.formats.patch.sources import Node, Sources, within


class Codes:
    """The constants that are assigned to `variable`, directly or through other variables.

    Attributes:
        values, names: those constants, and the source's own name for each that has one.
        complete: whether it is never given anything else, in any branch of any generate.
        parameters: those on which the constants or the variables' widths depend.
    """

    def __init__(self, sources: Sources, variable: Node) -> None:
        self.values: set[int] = set()
        self.names: dict[int, str] = {}
        self.complete = True
        self.parameters: dict[Node, None] = {}
        self._sources, self._variable, self._seen = sources, variable, set[Node]()
        self._follow(variable)

    def _follow(self, variable: Node) -> None:
        if variable in self._seen:
            return
        self._seen.add(variable)
        writes = [*self._sources.writes.get(variable, ()), *self._sources.dormant.get(variable, ())]
        self.complete &= bool(writes or variable.initializer)
        self._note_names(variable.declaredType.typeSyntax, variable)
        if variable.initializer:
            self._given(variable.initializer)
        for _, assignment, name in writes:
            if assignment.left is name and not assignment.isCompound:
                self._given(assignment.right)
            else:
                self.complete = False
        # An increment is no assignment to slang.
        for owner in {write.owner for write in writes}:
            steps = (it for it in within(owner, ast.UnaryExpression) if "crement" in it.op.name)
            self.complete &= all(it.operand.getSymbolReference() != variable for it in steps)

    def _given(self, value: Node) -> None:
        while isinstance(value, ast.ConversionExpression):
            value = value.operand
        symbol = value.symbol if isinstance(value, ast.NamedValueExpression) else None
        width = self._variable.type.bitWidth
        if isinstance(value, ast.ConditionalExpression):
            self._given(value.left)
            self._given(value.right)
        elif (
            isinstance(symbol, ast.VariableSymbol | ast.NetSymbol) and symbol.type.bitWidth == width
        ):
            self._follow(symbol)
        elif (code := _integer(value.eval(ast.EvalContext(self._variable)))) is None or code < 0:
            self.complete = False
        else:
            self.values.add(code % (1 << width))
            self._note_names(value.syntax, self._variable)
            if symbol is not None and value.syntax is not None:
                text = "".join(it.rawText for it in within(value.syntax, pyslang.parsing.Token))
                if "::" in text or self._variable.parentScope.lookupName(text) == symbol:
                    self.names.setdefault(code, text)

    def _note_names(self, node: Node, user: Node) -> None:
        """Note the parameters that a piece of syntax depends on."""
        if node is None:
            return
        names = within(node, syntax.IdentifierNameSyntax | syntax.IdentifierSelectNameSyntax)
        for name in names:
            symbol = user.parentScope.lookupName(name.identifier.valueText)
            if symbol is not None and symbol not in self._seen:
                self._seen.add(symbol)
                if not getattr(symbol, "isLocalParam", True):
                    self.parameters[symbol] = None
                self._note_names(symbol.syntax, symbol)


def parameter_tests(parameters: Iterable[Node]) -> list[str]:
    """That each of them which an instance can set has the value that it has here."""
    settable = (it for it in parameters if not it.isLocalParam)
    return [f"{it.name} == {text}" for it in settable if (text := _literal(it))]


def untested(parameters: Iterable[Node], instance: Node | None) -> list[str]:
    """Those that no guard can test: types and arrays, and all of the modules above `instance`."""
    names = [it.name for it in parameters if not it.isLocalParam and not _literal(it)]
    while instance and (instance := instance.parentInstance.parentScope.containingInstance):
        for it in instance.parameters:
            if not it.isLocalParam:
                value = _literal(it)
                names.append(f"{instance.name}.{it.name}" + (f" = {value}" if value else ""))
    return names


def _literal(parameter: Node) -> str | None:
    if not isinstance(parameter, ast.ParameterSymbol):
        return None
    if isinstance(parameter.value.value, float):
        return repr(parameter.value.value)
    value, width = _integer(parameter.value), parameter.type.bitWidth
    if value is None:
        return None
    if len(strings := within(parameter.initializer, ast.StringLiteral)) == 1:
        return str(strings[0].rawValue)
    return str(value) if abs(value) < 1 << 31 else f"{width}'h{value % (1 << width):x}"


def _integer(constant: Node) -> int | None:
    value = constant.value
    if not isinstance(value, pyslang.SVInt) or value.hasUnknown:
        return None
    return int(value.toString(pyslang.LiteralBase.Decimal, False))
