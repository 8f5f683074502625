"""Sifting in CUDD, at moments of our choosing.

Left to itself, CUDD sifts in the middle of an operation, at a moment that depends on memory
addresses, so the order and any circuit read off a BDD differ from run to run. `Sifter` sifts
between operations, on exact counts of live nodes.
"""

import ctypes
from typing import Any

import dd.cudd

from bddsynth.engines.bdd.library.sifting import PROBE, Pace, price
from bddsynth.runtime import work

_CHURN = 6  # times the pace's limit: making that many nodes is a reason to sift too
_RUNAWAY = 2**20  # new nodes in one operation, past which CUDD may step in after all

# dd does not wrap these functions, but its extension module exports all of CUDD.
_library = ctypes.PyDLL(dd.cudd.__file__)
_WORD = ctypes.sizeof(ctypes.c_void_p)
# Checked on import, since that is where OxiDD can still be taken instead.
if dd.cudd.BDD.__basicsize__ != object.__basicsize__ + 5 * _WORD or not hasattr(
    _library, "Cudd_ReadNodeCount"
):
    raise ImportError("this is not the dd 0.6 that bddsynth needs")
_live_nodes, _sift_next_at = _library.Cudd_ReadNodeCount, _library.Cudd_SetNextReordering
_live_nodes.restype, _sift_next_at.restype = ctypes.c_long, None
_BEFORE_SIFTING = 2  # CUDD_PRE_REORDERING_HOOK


@ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)  # type: ignore[untyped-decorator]
def _pay_for_runaway(address: int, *_: object) -> bool:
    """CUDD asks before it sifts. If the budget says no, the operation under way fails."""
    manager = ctypes.c_void_p(address)
    if _live_nodes(manager) < _RUNAWAY:
        return True
    return work.affords(price(_RUNAWAY, _library.Cudd_ReadSize(manager)))


def _manager_of(bdd: Any) -> ctypes.c_void_p:
    """The DdManager: the first of four fields in dd 0.6, after Cython's table of methods."""
    return ctypes.c_void_p.from_address(id(bdd) + object.__basicsize__ + _WORD)


class Sifter:
    def __init__(self, bdd: Any) -> None:
        self._bdd, self._manager = bdd, _manager_of(bdd)
        self._pace = Pace()
        self._live = self._peak = self._skips = 0
        _library.Cudd_AddHook(self._manager, _pay_for_runaway, _BEFORE_SIFTING)
        self._wait()

    def tend(self) -> None:
        """Sift if the BDDs have grown enough since the last time, or enough work has been done."""
        if self._skips:
            self._skips -= 1
            return
        variables = len(self._bdd.vars)
        self._skips = variables // 1000  # counting takes a look at every variable
        live, limit = _live_nodes(self._manager), self._pace.limit
        self._made += max(live - self._live, 0)
        self._live, self._peak = live, max(self._peak, live)
        if live > limit or self._made > _CHURN * limit:
            if self._pace.is_wide(live, variables):
                if self._probe(live):
                    self._sifted(variables)
                self._pace.settle(live, _live_nodes(self._manager))
            self._wait()

    def peak(self) -> int:
        return max(self._peak, int(_live_nodes(self._manager)))

    def sift(self) -> None:
        self._pace.settle(_live_nodes(self._manager), self._sifted(len(self._bdd.vars)))
        self._wait()

    def _probe(self, live: int) -> bool:
        levels = self._bdd.var_levels
        promising = self._pace.is_promising(live, self._sifted(PROBE), len(levels))
        if not promising:
            self._bdd.reorder(levels)
        return promising

    def _sifted(self, widest: int) -> int:
        work.spend(price(_live_nodes(self._manager), min(widest, len(self._bdd.vars))))
        self._bdd.configure(max_vars=widest)
        self._bdd.reorder()
        self._bdd.configure(max_vars=1000)
        return int(_live_nodes(self._manager))

    def _wait(self) -> None:
        self._made = 0
        _sift_next_at(self._manager, min(self._pace.limit + _RUNAWAY, 2**31 - 1))
