"""Satisfiability of the literals of an and-inverter graph, by CaDiCaL."""

from collections.abc import Iterable, Sequence

from bddsynth.model.netlist import TRUE, Gate, Lit
from bddsynth.runtime import work

# Prices, in units of work.
_CALL, _GATE, _CONFLICT = 20, 6, 30
_PROPAGATIONS = 8  # in a unit


class Solver:
    """`gates` may grow between calls, as a builder's do. Only the gates asked about get clauses."""

    def __init__(self, gates: Sequence[Gate | None]) -> None:
        from pysat.solvers import Cadical153

        self._gates, self._solver = gates, Cadical153()
        self._solver.add_clause([-1])
        self._variables = {0: 1}  # by node
        self._paid = 0

    def require(self, *clause: Lit) -> None:
        """From now on, one of these literals holds."""
        self._solver.add_clause(self._encoded(clause))

    def satisfy(self, lits: Iterable[Lit] = (TRUE,)) -> dict[Lit, bool] | None:
        """Values of leaves under which all of `lits` hold; those left out are free."""
        is_satisfiable = self._solver.solve(assumptions=self._encoded(list(lits)))
        self._pay()
        return self.model() if is_satisfiable else None

    def decide(self, lits: Iterable[Lit], conflicts: int) -> bool | None:
        """Whether all of `lits` can hold; None if so many conflicts do not tell."""
        assumptions = self._encoded(list(lits))
        self._solver.conf_budget(conflicts)
        answer: bool | None = self._solver.solve_limited(assumptions=assumptions)
        self._pay()
        return answer

    @property
    def size(self) -> int:
        return len(self._variables)

    def model(self) -> dict[Lit, bool]:
        """The values of the leaves, after a call that found some."""
        work.spend(self.size // 3)
        true = set(self._solver.get_model())
        leaves = (node for node in self._variables if node and not self._gates[node])
        return {2 * node: self._variables[node] in true for node in leaves}

    def _pay(self) -> None:
        counts = self._solver.accum_stats()
        total = _CONFLICT * counts["conflicts"] + counts["propagations"] // _PROPAGATIONS
        due, self._paid = total - self._paid, total
        work.spend(_CALL + due)

    def _encoded(self, lits: Sequence[Lit]) -> list[int]:
        variables, fresh, stack = self._variables, [], list(lits)
        while stack:
            if (node := stack.pop() >> 1) not in variables:
                variables[node] = len(variables) + 1
                fresh.append(node)
                stack += self._gates[node] or ()

        def signed(lit: Lit) -> int:
            return -variables[lit >> 1] if lit & 1 else variables[lit >> 1]

        for node in fresh:
            if gate := self._gates[node]:  # Tseitin's clauses
                out, (a, b) = variables[node], map(signed, gate)
                self._solver.append_formula([[-out, a], [-out, b], [out, -a, -b]])
        work.spend(_GATE * len(fresh))
        return list(map(signed, lits))
