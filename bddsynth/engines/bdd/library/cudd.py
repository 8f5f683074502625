"""CUDD, through dd."""

import atexit
import ctypes
import warnings
import weakref
from collections.abc import Callable, Collection, Mapping
from typing import Any

import dd.cudd

from bddsynth.engines.bdd.library.backend import Node, Var
from bddsynth.engines.bdd.library.cudd_sifting import Sifter
from bddsynth.runtime import machine

_SIFTING_GROWTH = 1.1  # CUDD's 1.2 sifts half as long again, and finds orders no better

# When the garbage collector breaks a cycle, it may free a dd manager before that manager's nodes,
# and dd then prints an error. So each is held here until its owner and all its nodes are gone.
_held: list[tuple[weakref.ref["Cudd"], Any]] = []


def _release_unused() -> None:
    _held[:] = [(owner, bdd) for owner, bdd in _held if owner() is not None or len(bdd)]


@atexit.register
def _hold_through_shutdown() -> None:
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(_held))


def _room(variables: int) -> int:
    """Past this many bytes CUDD collects garbage before each small allocation, and crawls.

    It cannot be raised later, and each GB of it takes 7 ms to set up.
    """
    return min(max(variables, 8) ** 2 * 2**19, 2**32, machine.memory() // 2)


class Cudd:
    def __init__(self, variables: int, paced: bool) -> None:
        self._sifter: Sifter | None = None
        self.orphans: list[Node] = []
        _release_unused()
        # The default cache takes 14 ms to allocate; this one grows on demand.
        self._bdd = dd.cudd.BDD(_room(variables), 2**12)
        self._bdd.configure(max_cache_hard=2**24, loose_up_to=2**23, max_growth=_SIFTING_GROWTH)
        self.true = self._bdd.true
        self._sifter, self._reordering = Sifter(self._bdd) if paced else None, True
        _held.append((weakref.ref(self), self._bdd))

    def __del__(self) -> None:
        self.true = self._sifter = None
        self.orphans.clear()
        _release_unused()

    def add_var(self, var: Var) -> Node:
        self._bdd.add_var(var)
        return self._bdd.var(var)

    def add_primed(self, primed: Mapping[Var, Var]) -> list[Node]:
        for var, prime in primed.items():
            self._bdd.insert_var(prime, self.position(var) + 1)
        self._bdd.group(dict.fromkeys(primed, 2))
        return [self._bdd.var(prime) for prime in primed.values()]

    def add_before(self, added: Mapping[Var, Var]) -> list[Node]:
        for var, new in added.items():
            self._bdd.insert_var(new, self.position(var))
        return [self._bdd.var(new) for new in added.values()]

    def suggest_before(self, places: Mapping[Var, Var]) -> None:
        """Sifting finds their places."""

    def position(self, var: Var) -> int:
        return int(self._bdd.level_of_var(var))

    def reordering(self, enabled: bool) -> None:
        self._reordering = enabled
        self._bdd.configure(reordering=enabled)

    def tend(self) -> None:
        if self._sifter and self._reordering:
            self._sifter.tend()

    def sift(self) -> None:
        if self._sifter:
            self._sifter.sift()
        else:
            self._bdd.reorder()

    def peak_nodes(self) -> int:
        """If paced, between operations. CUDD's own peak depends on memory addresses."""
        if self._sifter:
            return self._sifter.peak()
        with warnings.catch_warnings(action="ignore"):
            return int(self._bdd.statistics()["peak_live_nodes"])

    def xor(self, a: Node, b: Node) -> Node:
        return self._bdd.apply("xor", a, b)

    def ite(self, condition: Node, high: Node, low: Node) -> Node:
        return self._bdd.ite(condition, high, low)

    def exists(self, node: Node, variables: Collection[Var]) -> Node:
        return self._bdd.exist(variables, node)

    def and_exists(self, a: Node, b: Node, variables: Collection[Var]) -> Node:
        return dd.cudd.and_exists(a, b, variables)

    def substitution(self, functions: Mapping[Var, Node]) -> Callable[[Node], Node]:
        let, definitions = self._bdd.let, dict(functions)
        return lambda node: let(definitions, node)

    def cofactor(self, node: Node, values: Mapping[Var, bool]) -> Node:
        if len(values) == 1:  # dd's own way takes a look at every variable
            ((var, value),) = values.items()
            literal = self._bdd.var(var)
            return dd.cudd.and_exists(node, literal if value else ~literal, [var])
        return self._bdd.let({var: bool(value) for var, value in values.items()}, node)

    def restrict(self, node: Node, care: Node) -> Node:
        return dd.cudd.restrict(node, care)

    def support(self, node: Node) -> set[Var]:
        return set(node.support)

    def size(self, node: Node) -> int:
        return len(node)

    def branches(self, node: Node) -> tuple[Var, Node, Node]:
        if node.negated:  # dd's children ignore the complement mark
            return node.var, ~node.low, ~node.high
        return node.var, node.low, node.high
