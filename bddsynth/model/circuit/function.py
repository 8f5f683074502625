"""Boolean functions of named bits, taken from dd or pyeda at a cost linear in their nodes."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Gate, Lit

PRIME = "'"  # after a flip-flop's name, it means the value after a step

_DD = "dd.autoref", "dd.cudd", "dd.sylvan"
_GROWTH = 4  # times a relation's nodes. A larger projection of it is left alone


@dataclass(frozen=True, repr=False)
class Function:
    """Plain data, where a library's own objects cannot go to another process."""

    gates: tuple[Gate | None, ...]
    variables: Mapping[str, Lit]  # in the order of the BDD, if it was one
    root: Lit
    levels: Mapping[str, int] = field(default_factory=dict)  # of those, in the library that had it

    def __repr__(self) -> str:
        return f"<function of {', '.join(self.variables) or 'nothing'}>"

    def build(self, builder: Builder, wire: Callable[[str], Lit]) -> Lit:
        leaves = {lit: wire(name) for name, lit in self.variables.items()}
        return builder.copy(self.gates, leaves, [self.root])(self.root)


def function_of(value: Any) -> Function | None:
    """`value` as a function, if it is a `States`, a BDD, or an expression of pyeda's."""
    value = getattr(value, "_function", value)
    if isinstance(value, Function):
        return value
    match type(value).__module__:
        case module if module in _DD and hasattr(value, "negated"):
            return _Import().of_dd(value)
        case "pyeda.boolalg.bdd" if hasattr(value, "node"):
            return _Import().of_pyeda_bdd(value)
        case "pyeda.boolalg.expr" if hasattr(value, "node"):
            return _Import().of_pyeda_expression(value)
    return None


def factored(relation: Any) -> tuple[dict[str, Function], Any]:
    """From a BDD of dd's, the primed variables that the others determine, each with its value,
    and the relation that is left. Engines do far better with those than with the whole."""
    if type(relation).__module__ not in _DD or not hasattr(relation, "negated"):
        return {}, relation
    manager, values = relation.bdd, {}
    room = _GROWTH * relation.dag_size

    def project(onto: Sequence[str], steps: Any) -> None:
        if steps.dag_size > room:
            return
        if half := len(onto) // 2:
            project(onto[:half], manager.exist(onto[half:], steps))
            project(onto[half:], manager.exist(onto[:half], steps))
            return
        low, high = (manager.let({onto[0]: value}, steps) for value in (False, True))
        if low & high == manager.false:
            values[onto[0]] = high

    reorders = manager.configure(reordering=False)["reordering"]
    try:
        primed = [name for name in relation.support if str(name).endswith(PRIME)]
        if primed:
            project(sorted(primed, key=manager.level_of_var), relation)
        rest = manager.exist(values, relation) if values else relation
    finally:
        manager.configure(reordering=reorders)
    return {name: _Import().of_dd(value) for name, value in values.items()}, rest


class _Import:
    def __init__(self) -> None:
        self._builder = Builder("function")
        self._levels: dict[str, int] = {}

    def of_dd(self, bdd: Any) -> Function:
        def build(node: Any, parts: Sequence[Lit]) -> Lit:
            # A complemented edge has the children of the plain one.
            plain = self._builder.mux(self._var(node.var, node.level), *parts) if parts else TRUE
            return plain ^ bool(node.negated)

        return self._walk(bdd, int, lambda it: () if it.var is None else (it.high, it.low), build)

    def of_pyeda_bdd(self, bdd: Any) -> Function:
        variables = {var.uniqid: var for var in bdd.support}

        def build(node: Any, parts: Sequence[Lit]) -> Lit:
            if not parts:
                return FALSE if node.root == -1 else TRUE
            return self._builder.mux(self._var(variables[node.root], node.root), *parts)

        return self._walk(bdd.node, id, lambda it: (it.hi, it.lo) if it.root > 0 else (), build)

    def of_pyeda_expression(self, expression: Any) -> Function:
        """pyeda's own walks visit a shared subterm once for each way to it."""
        from pyeda.boolalg import expr, exprnode

        builder = self._builder
        operators: dict[int, Callable[[Sequence[Lit]], Lit]] = {
            exprnode.ZERO: lambda _: FALSE,
            exprnode.ONE: lambda _: TRUE,
            exprnode.OP_NOT: lambda parts: parts[0] ^ 1,
            exprnode.OP_AND: builder.all,
            exprnode.OP_OR: builder.any,
            exprnode.OP_XOR: builder.parity,
            exprnode.OP_EQ: lambda parts: builder.or_(builder.all(parts), builder.any(parts) ^ 1),
            exprnode.OP_IMPL: lambda parts: builder.or_(parts[0] ^ 1, parts[1]),
            exprnode.OP_ITE: lambda parts: builder.mux(*parts),
        }

        def build(node: Any, parts: Sequence[Lit]) -> Lit:
            if node.kind() in operators:
                return operators[node.kind()](parts)
            number: int = node.data()
            return self._var(expr._LITS[abs(number)]) ^ (number < 0)  # no public way is linear

        def children(node: Any) -> Sequence[Any]:
            return parts if isinstance(parts := node.data(), tuple) else ()

        return self._walk(expression.node, lambda node: node.id(), children, build)

    def _var(self, variable: object, level: int | None = None) -> Lit:
        # pyeda puts the index last, so its `q'[0]` is our `q[0]'`.
        name = re.sub(rf"{PRIME}(\[-?[0-9]+\])$", rf"\1{PRIME}", str(variable))
        if level is not None:
            self._levels[name] = level
        return self._builder.inputs.get(name) or self._builder.input(name)

    def _walk(
        self,
        root: Any,
        key: Callable[[Any], Hashable],
        children: Callable[[Any], Sequence[Any]],
        build: Callable[[Any, Sequence[Lit]], Lit],
    ) -> Function:
        built: dict[Hashable, Lit] = {}
        stack = [root]
        while stack:
            if key(node := stack.pop()) in built:
                continue
            parts = children(node)
            if missing := [part for part in parts if key(part) not in built]:
                stack += node, *missing
            else:
                built[key(node)] = build(node, [built[key(part)] for part in parts])
        inputs, levels = self._builder.inputs, self._levels
        variables = {it: inputs[it] for it in sorted(inputs, key=lambda it: levels.get(it, 0))}
        return Function(tuple(self._builder.gates), variables, built[key(root)], levels)


def variable(name: str, signals: Mapping[str, Lit]) -> Lit:
    """The signal that a function's variable stands for."""
    # A word of one bit has no index in its name.
    for spelling in name, re.sub(rf"\[0\]({PRIME}?)$", r"\1", name):
        if spelling in signals:
            return signals[spelling]
    if name.endswith(PRIME) and name[:-1] in signals:
        raise InputError(
            f"{name} is a value after a step, which only a transition or a Relation can read, "
            "and only of a register"
        )
    raise names.unknown(name, signals, "signal")
