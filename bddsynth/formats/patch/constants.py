"""The codes that a register is given, and the parameters behind them."""

from collections import Counter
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
            self.complete &= all(it.operand.getSymbolReference() is not variable for it in steps)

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
                if "::" in text or self._variable.parentScope.lookupName(text) is symbol:
                    self.names.setdefault(code, text)

    def _note_names(self, node: Node, user: Node) -> None:
        """Note the parameters that a piece of syntax depends on."""
        self.parameters |= dict.fromkeys(behind(node, user.parentScope))


def behind(node: Node, scope: Node) -> list[Node]:
    """The parameters and genvars that a piece of syntax depends on, and an instance can change."""
    seen: dict[Node, None] = {}
    todo = [(node, scope)] if node else []
    for text, home in todo:
        for name in within(text, syntax.IdentifierNameSyntax | syntax.IdentifierSelectNameSyntax):
            symbol = home.lookupName(name.identifier.valueText)
            if symbol is not None and symbol not in seen:
                seen[symbol] = None
                todo += [(symbol.syntax, symbol.parentScope)] if symbol.syntax else []
    return [it for it in seen if not getattr(it, "isLocalParam", True) or _is_genvar(it)]


def settable(body: Node) -> list[Node]:
    """The parameters that an instance can be given, less those that only delays use."""
    module = body.definition.syntax

    def uses(node: Node) -> list[str]:
        return [it.valueText for it in within(node, pyslang.parsing.Token)]

    timed = Counter(it for delay in within(module, syntax.DelaySyntax) for it in uses(delay))
    named = Counter(uses(module)) if timed else timed
    own = (it for it in body.parameters if not it.isLocalParam)
    return [it for it in own if not 0 < timed[it.name] == named[it.name] - 1]


def parameter_tests(parameters: Iterable[Node]) -> list[str]:
    """That each of them has the value that it has here."""
    return [f"{it.name} == {text}" for it in parameters if (text := _literal(it))]


def untested(parameters: Iterable[Node]) -> list[str]:
    """Those that no guard can test: types and arrays."""
    return [it.name for it in parameters if not _literal(it)]


def _is_genvar(symbol: Node) -> bool:
    """Inside its loop, a genvar is a parameter that no declaration stands for."""
    is_parameter = isinstance(symbol, ast.ParameterSymbol)
    return is_parameter and not isinstance(symbol.syntax, syntax.DeclaratorSyntax)


def _literal(parameter: Node) -> str | None:
    if not isinstance(parameter, ast.ParameterSymbol):
        return None
    if isinstance(parameter.value.value, float):
        return repr(parameter.value.value)
    value, width = _integer(parameter.value), parameter.type.bitWidth
    if value is None:
        return None
    if (
        parameter.initializer
        and len(strings := within(parameter.initializer, ast.StringLiteral)) == 1
    ):
        return str(strings[0].rawValue)
    return str(value) if abs(value) < 1 << 31 else f"{width}'h{value % (1 << width):x}"


def _integer(constant: Node) -> int | None:
    value = constant.value
    if not isinstance(value, pyslang.SVInt) or value.hasUnknown:
        return None
    return int(value.toString(pyslang.LiteralBase.Decimal, False))
