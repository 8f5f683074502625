"""Boolean functions that behave like sets, whichever library holds them."""

from __future__ import annotations

import gc
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from bddsynth.engines.bdd.library.backend import Backend, Node, Var, new_backend
from bddsynth.runtime import work

T = TypeVar("T")

_CALL = 15  # units of work that any operation costs, beside its nodes

_may_reorder = ContextVar("may_reorder", default=True)
_collecting: list[None] = []  # not empty while Python's garbage collector runs


def _note_collection(phase: str, _: object, collecting: list[None] = _collecting) -> None:
    collecting[:] = [None] if phase == "start" else []


gc.callbacks.append(_note_collection)


class Bdd:
    """A set of assignments. It is true when not empty, and `<=` is inclusion."""

    __slots__ = ("_backend", "_node")

    def __init__(self, node: Node, backend: Backend) -> None:
        self._node, self._backend = node, backend

    def __del__(self, collecting: list[None] = _collecting) -> None:
        """dd allocates an object for a result before it takes a reference to the node. A collection
        that starts just then must not free that node, or CUDD's tables are corrupt."""
        if collecting:
            self._backend.orphans.append(self._node)

    def _made(self, node: Node) -> Bdd:
        """The result of an operation that may have made nodes."""
        if work.is_counted():
            work.spend(_CALL + self._backend.size(node) // 4)
        self._backend.orphans.clear()
        self._backend.tend()
        return Bdd(node, self._backend)

    def _rebuilt(self, node: Node) -> Bdd:
        """The same for one that removes variables, and so makes many nodes only to drop them."""
        if work.is_counted():
            work.spend(self.size)
        return self._made(node)

    def __bool__(self) -> bool:
        return bool(~self._node != self._backend.true)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bdd) and bool(self._node == other._node)

    def __hash__(self) -> int:
        return hash(self._node)

    def __invert__(self) -> Bdd:
        return Bdd(~self._node, self._backend)

    def __and__(self, other: Bdd) -> Bdd:
        return self._made(self._node & other._node)

    def __or__(self, other: Bdd) -> Bdd:
        return self._made(self._node | other._node)

    def __sub__(self, other: Bdd) -> Bdd:
        return self._made(self._node & ~other._node)

    def __xor__(self, other: Bdd) -> Bdd:
        return self._made(self._backend.xor(self._node, other._node))

    def __le__(self, other: Bdd) -> bool:
        return not self - other

    def ite(self, high: Bdd, low: Bdd) -> Bdd:
        return self._made(self._backend.ite(self._node, high._node, low._node))

    def exists(self, variables: Collection[Var]) -> Bdd:
        return self._rebuilt(self._backend.exists(self._node, variables)) if variables else self

    def forall(self, variables: Collection[Var]) -> Bdd:
        return ~(~self).exists(variables)

    def and_exists(self, other: Bdd, variables: Collection[Var]) -> Bdd:
        return self._rebuilt(self._backend.and_exists(self._node, other._node, variables))

    def given(self, values: Mapping[Var, bool]) -> Bdd:
        """The cofactor."""
        return self._made(self._backend.cofactor(self._node, values)) if values else self

    def restrict(self, care: Bdd) -> Bdd:
        """Some function, with luck a smaller one, that agrees with this one within `care`."""
        return self._made(self._backend.restrict(self._node, care._node)) if care else self

    def branches(self) -> tuple[Var, Bdd, Bdd]:
        """The top variable, and the cofactors where it is false and true. Not for a constant."""
        var, low, high = self._backend.branches(self._node)
        return var, Bdd(low, self._backend), Bdd(high, self._backend)

    @property
    def support(self) -> set[Var]:
        return self._backend.support(self._node)

    @property
    def size(self) -> int:
        return self._backend.size(self._node)

    def pick(self, variables: Iterable[Var]) -> dict[Var, bool]:
        """The values of `variables` in one member: the least, whatever the order in the BDD."""
        assert self, "an empty set has no member"
        rest, free, values = self, self.support, {}
        for var in variables:
            values[var] = var in free and not rest.given({var: False})
            if var in free:
                rest = rest.given({var: values[var]})
        return values


Substitution = Callable[[Bdd], Bdd]


class Manager:
    """Owns variables, numbered from 0, and the BDDs over them.

    `variables` is roughly how many there will be. A `paced` manager reorders sparingly, and alike
    in every run; others whenever CUDD likes. On OxiDD all are paced.
    """

    def __init__(self, variables: int = 32, paced: bool = False) -> None:
        self._backend = new_backend(variables, paced)
        self._variables: list[Bdd] = []
        self._reordering = _may_reorder.get()
        self._backend.reordering(self._reordering)
        self.true = Bdd(self._backend.true, self._backend)
        self.false = ~self.true

    def add_var(self) -> Var:
        """A new variable, last in the order."""
        var = len(self._variables)
        self._variables.append(Bdd(self._backend.add_var(var), self._backend))
        return var

    def add_primed(self, variables: Iterable[Var]) -> dict[Var, Var]:
        """A new variable for each given one, which stays beside it through any reordering."""
        primed = {var: prime for prime, var in enumerate(variables, len(self._variables))}
        self._variables += (Bdd(node, self._backend) for node in self._backend.add_primed(primed))
        return primed

    def add_before(self, variables: Iterable[Var]) -> dict[Var, Var]:
        """A new variable just before each given one, though reordering may part them."""
        added = {var: new for new, var in enumerate(variables, len(self._variables))}
        self._variables += (Bdd(node, self._backend) for node in self._backend.add_before(added))
        return added

    def suggest_before(self, places: Mapping[Var, Var]) -> None:
        """Each key belongs just before its value, for a library that cannot find that out."""
        self._backend.suggest_before(places)

    def var(self, var: Var, value: bool = True) -> Bdd:
        return self._variables[var] if value else ~self._variables[var]

    def position(self, var: Var) -> int:
        return self._backend.position(var)

    def cube(self, values: Mapping[Var, bool]) -> Bdd:
        cube = self.true
        for var in sorted(values, key=self.position, reverse=True):
            cube &= self.var(var, values[var])
        return cube

    def all(self, parts: Iterable[Bdd]) -> Bdd:
        """The conjunction, taken as a balanced tree."""
        rest = list(parts) or [self.true]
        while len(rest) > 1:
            pairs = [a & b for a, b in zip(rest[::2], rest[1::2], strict=False)]
            rest = pairs + rest[2 * len(pairs) :]
        return rest[0]

    def any(self, parts: Iterable[Bdd]) -> Bdd:
        return ~self.all(~part for part in parts)

    def substitution(self, functions: Mapping[Var, Bdd]) -> Substitution:
        """Replace all these variables at once by their functions."""
        if not functions:
            return lambda bdd: bdd
        apply = self._backend.substitution({var: new._node for var, new in functions.items()})

        def substituted(bdd: Bdd, _: object = tuple(functions.values())) -> Bdd:
            """It holds the functions as `Bdd`s too, so that their nodes are freed as safely."""
            return bdd._rebuilt(apply(bdd._node))

        return substituted

    def renaming(self, variables: Mapping[Var, Var]) -> Substitution:
        return self.substitution({old: self.var(new) for old, new in variables.items()})

    @contextmanager
    def fixed_order(self) -> Iterator[None]:
        """No automatic reordering within this block."""
        before, self._reordering = self._reordering, False
        self._backend.reordering(False)
        try:
            yield
        finally:
            self._reordering = before
            self._backend.reordering(before)

    def keep_order(self) -> None:
        """No automatic reordering from now on."""
        self._reordering = False
        self._backend.reordering(False)

    @staticmethod
    @contextmanager
    def never_reordering() -> Iterator[None]:
        """Managers made within this block keep, for good, the order in which variables come."""
        token = _may_reorder.set(False)
        try:
            yield
        finally:
            _may_reorder.reset(token)

    def sift(self) -> None:
        """Look for a better order now."""
        self._backend.sift()

    @property
    def peak_nodes(self) -> int:
        return self._backend.peak_nodes()

    def fold(
        self,
        roots: Sequence[Bdd],
        true: T,
        invert: Callable[[T], T],
        branch: Callable[[Var, T, T], T],
    ) -> list[T]:
        """Evaluate bottom-up, calling `branch(var, low, high)` once for a node and its inverse.

        The callbacks must not work on BDDs, since that could reorder them during the walk.
        """
        done = {self._backend.true: true, ~self._backend.true: invert(true)}
        stack = [root._node for root in roots]
        while stack:
            node = stack[-1]
            if node in done:
                stack.pop()
                continue
            var, low, high = self._backend.branches(node)
            if low in done and high in done:
                done[node] = value = branch(var, done[low], done[high])
                done[~node] = invert(value)
            else:
                stack += (low, high)
        return [done[root._node] for root in roots]

    def count(self, bdd: Bdd, variables: int) -> int:
        """The exact number of members, among assignments to that many variables."""
        total = 1 << variables
        return self.fold([bdd], total, total.__sub__, lambda _, low, high: (low + high) >> 1)[0]
