"""When CUDD looks for a better variable order.

Left to itself, CUDD sifts in the middle of an operation, at a moment that depends on memory
addresses, so the order and any circuit read off a BDD differ from run to run. It also sifts every
variable at every doubling, however little that gained before. `Pace` sifts between operations, on
exact counts of live nodes, and ever more rarely while the order is already good.
"""

import ctypes
from typing import Any

import dd.cudd

_FIRST_SIFT = 4000  # nodes
_NODES_A_VARIABLE = 30  # BDDs this narrow cost less to use than to sift
_CHURN = 6  # times the limit: making that many nodes is a reason to sift too
_PROBE = 8  # variables
_RUNAWAY = 2**20  # new nodes in one operation, past which CUDD may step in after all

# dd does not wrap these two functions, but its extension module exports all of CUDD.
_library = ctypes.PyDLL(dd.cudd.__file__)
_live_nodes, _sift_next_at = _library.Cudd_ReadNodeCount, _library.Cudd_SetNextReordering
_live_nodes.restype, _sift_next_at.restype = ctypes.c_long, None


def _manager_of(bdd: Any) -> ctypes.c_void_p:
    """The DdManager: the first of four fields in dd 0.6, after Cython's table of methods."""
    word = ctypes.sizeof(ctypes.c_void_p)
    if dd.cudd.BDD.__basicsize__ != object.__basicsize__ + 5 * word:
        raise ImportError("this is not the dd 0.6 that bddsynth needs")
    return ctypes.c_void_p.from_address(id(bdd) + object.__basicsize__ + word)


class Pace:
    def __init__(self, bdd: Any) -> None:
        self._bdd, self._manager = bdd, _manager_of(bdd)
        self._patience, self._live, self._skips = 2, 0, 0
        self._wait_for(_FIRST_SIFT)

    def tend(self) -> None:
        """Sift if the BDDs have grown enough since the last time, or enough work has been done."""
        if self._skips:
            self._skips -= 1
            return
        self._skips = len(self._bdd.vars) // 1000  # counting takes a look at every variable
        live = _live_nodes(self._manager)
        self._made += max(live - self._live, 0)
        self._live = live
        if live > self._limit or self._made > _CHURN * self._limit:
            narrow = _NODES_A_VARIABLE * len(self._bdd.vars)
            if max(live, self._limit) < narrow:
                self._wait_for(narrow)
            elif self._is_promising(live):
                self.sift(live)
            else:
                self._settle(live)

    def sift(self, before: int = 0) -> None:
        before = before or _live_nodes(self._manager)
        self._sifted(len(self._bdd.vars))
        self._settle(before)

    def _is_promising(self, live: int) -> bool:
        """Try the widest levels. The more variables there are to sift, the more those must gain."""
        levels = self._bdd.var_levels
        if live - self._sifted(_PROBE) >= min(len(levels) / 8000, 0.1) * live:
            return True
        # A variable moved far for a slight gain today can double the BDDs of tomorrow.
        self._bdd.reorder(levels)
        return False

    def _sifted(self, widest: int) -> int:
        self._bdd.configure(max_vars=widest)
        self._bdd.reorder()
        self._bdd.configure(max_vars=1000)
        return int(_live_nodes(self._manager))

    def _settle(self, before: int) -> None:
        live = _live_nodes(self._manager)
        self._patience = 2 if live < 0.85 * before else 2 * self._patience
        self._wait_for(max(_FIRST_SIFT, self._patience * live))

    def _wait_for(self, nodes: int) -> None:
        self._limit, self._made = nodes, 0
        _sift_next_at(self._manager, min(nodes + _RUNAWAY, 2**31 - 1))
