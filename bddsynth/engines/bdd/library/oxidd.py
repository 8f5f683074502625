"""OxiDD, for the machines that dd has no CUDD for."""

import gc
import os
import sys
import weakref
from collections.abc import Callable, Collection, Mapping

import psutil
from oxidd.bcdd import BCDDFunction, BCDDManager
from oxidd.util import BooleanOperator

from bddsynth.engines.bdd.library.backend import Node, Var
from bddsynth.engines.bdd.library.oxidd_sifting import Sifter
from bddsynth.engines.bdd.library.sifting import PROBE, Pace, price
from bddsynth.runtime import machine, work

_NODE = 16  # bytes reserved for each node up front, and committed only as they are used
_LEAST = 2**16  # nodes
_LEAST_SPACE = 2**28  # bytes of address space for a manager's two threads and their heaps
_CROWD = 8  # managers
_CHURN = 6  # times the pace's limit: the nodes to make, dead ones included, between two sifts
_ROOM_TO_SIFT = 32  # times the live nodes. Running out while reordering would abort the process

# Each manager starts a worker thread, whose stack would otherwise reserve 1 GB.
os.environ.setdefault("OXIDD_STACK_SIZE", str(64 * 2**20))

_alive: weakref.WeakSet["Oxidd"] = weakref.WeakSet()


def _capacity(variables: int) -> int:
    """The most nodes that a manager can ever hold. Few variables cannot make many.

    Its tables take as much memory again as its nodes, and other managers need room too.
    """
    memory = min(machine.memory(), _free_address_space() // 2)
    wanted = 2 ** min(max(variables + 12, 22), 28)
    return min(wanted, max(memory // (4 * _NODE), _LEAST))


def _free_address_space() -> int:
    """What `ulimit -v` leaves. Asking OxiDD for more would abort the process."""
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            return limit - psutil.Process().memory_info().vms
    return sys.maxsize


class Oxidd:
    def __init__(self, variables: int) -> None:
        self.orphans: list[Node] = []
        if len(_alive) % _CROWD == _CROWD - 1:
            gc.collect()  # a manager caught in a cycle keeps its memory and two threads
        if _free_address_space() < _LEAST_SPACE:
            gc.collect()
            if _free_address_space() < _LEAST_SPACE:
                raise MemoryError
        self._capacity = _capacity(variables)
        self._manager = BCDDManager(self._capacity, min(self._capacity // 64, 2**19), 1)
        self.true = self._manager.true()
        self._pace, self._reordering = Pace(), True
        self._primed: dict[Var, Var] = {}
        self._peak = self._skips = 0
        self._schedule(live=0)
        _alive.add(self)

    def add_var(self, var: Var) -> Node:
        self._manager.add_vars(1)
        return self._manager.var(var)

    def add_primed(self, primed: Mapping[Var, Var]) -> list[Node]:
        self._primed |= primed
        order = sorted(range(self._manager.num_vars()), key=self.position)
        self._manager.add_vars(len(primed))
        pairs = ((var, primed[var]) if var in primed else (var,) for var in order)
        self._manager.set_var_order([var for pair in pairs for var in pair])
        return [self._manager.var(prime) for prime in primed.values()]

    def add_before(self, added: Mapping[Var, Var]) -> list[Node]:
        self._manager.add_vars(len(added))
        self.suggest_before({new: var for var, new in added.items()})
        return [self._manager.var(new) for new in added.values()]

    def suggest_before(self, places: Mapping[Var, Var]) -> None:
        unprimed = {prime: var for var, prime in self._primed.items()}

        def place(var: Var) -> tuple[int, bool, int]:
            first = unprimed.get(var, var)
            beside = places.get(first, first)
            return self.position(unprimed.get(beside, beside)), first not in places, first

        self._manager.set_var_order(sorted(range(self._manager.num_vars()), key=place))

    def position(self, var: Var) -> int:
        return self._manager.var_to_level(var)

    def reordering(self, enabled: bool) -> None:
        self._reordering = enabled

    def sift(self) -> None:
        self._sift(self._collect(), probe=False)

    def peak_nodes(self) -> int:
        return max(self._peak, self._manager.num_inner_nodes())

    def xor(self, a: Node, b: Node) -> Node:
        return a ^ b

    def ite(self, condition: Node, high: Node, low: Node) -> Node:
        return condition.ite(high, low)

    def exists(self, node: Node, variables: Collection[Var]) -> Node:
        return self.and_exists(node, self.true, variables)

    def and_exists(self, a: Node, b: Node, variables: Collection[Var]) -> Node:
        cube = self._cube(dict.fromkeys(variables, True))
        try:
            return a.apply_exists(BooleanOperator.AND, b, cube)
        except TypeError as error:
            # OxiDD runs Python to read the operator, and blames that for a Ctrl-C meanwhile.
            raise (KeyboardInterrupt if "BooleanOperator" in str(error) else error) from None

    def substitution(self, functions: Mapping[Var, Node]) -> Callable[[Node], Node]:
        prepared = BCDDFunction.make_substitution(list(functions.items()))
        return lambda node: node.substitute(prepared)

    def cofactor(self, node: Node, values: Mapping[Var, bool]) -> Node:
        return self.and_exists(node, self._cube(values), values)

    def restrict(self, node: Node, care: Node) -> Node:
        return node

    def support(self, node: Node) -> set[Var]:
        variables, seen, stack = set(), set(), [node]
        while stack:
            node = stack.pop()
            if node not in seen and (children := node.cofactors()):
                seen.add(node)
                variables.add(node.node_var())
                stack += children
        return variables

    def size(self, node: Node) -> int:
        return int(node.node_count())

    def branches(self, node: Node) -> tuple[Var, Node, Node]:
        high, low = node.cofactors()
        return node.node_var(), low, high

    def _cube(self, values: Mapping[Var, bool]) -> Node:
        cube = self.true
        for var in sorted(values, key=self.position, reverse=True):
            cube &= self._manager.var(var) if values[var] else self._manager.not_var(var)
        return cube

    def tend(self) -> None:
        """Left alone, OxiDD frees nothing until its whole capacity is in use.

        Only a collection tells how many nodes are live, so sifting is considered just then.
        """
        if self._skips:
            self._skips -= 1
            return
        self._skips = self._manager.num_vars() // 64  # counting takes a look at every variable
        due = self._sift_at if self._reordering else self._collect_at
        if self._manager.num_inner_nodes() > due:
            live = self._collect()
            if self._reordering and self._pace.is_wide(live, self._manager.num_vars()):
                self._sift(live, probe=True)
            self._schedule(self._manager.num_inner_nodes())

    def _schedule(self, live: int) -> None:
        full = (live + self._capacity) // 2
        self._collect_at = min(max(2**20, 2 * live), full)
        self._sift_at = min(live + _CHURN * self._pace.limit, full)

    def _collect(self) -> int:
        self._peak = self.peak_nodes()
        self._manager.gc()
        return self._manager.num_inner_nodes()

    def _sift(self, live: int, probe: bool) -> None:
        variables = self._manager.num_vars()
        if _ROOM_TO_SIFT * live < self._capacity:
            # Each `Bdd` refers to its backend, so this finds them at no cost to making one.
            roots = [each._node for each in gc.get_referrers(self) if hasattr(each, "_node")]
            sifter = Sifter(self._manager, roots, self._primed, self._capacity)
            before = sifter.size
            sifter.sift(PROBE)
            if not probe or self._pace.is_promising(before, sifter.size, variables):
                work.spend(price(live, variables))
                sifter.sift(variables)
                self._manager.set_var_order(sifter.order)
        self._pace.settle(live, self._manager.num_inner_nodes())
