"""Bounded model checking, with k-induction beside it."""

from bddsynth.engines.sat.solver import Solver
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit
from bddsynth.model.safety import Proof, Safety
from bddsynth.runtime import work

_CONFLICTS = 2000  # between two looks at the budget


def decide(safety: Safety) -> Proof:
    """It goes on until the work allowed runs out."""
    base, induction = _Unrolling(safety, from_start=True), _Unrolling(safety, from_start=False)
    while True:
        if base.can_fail_next():
            model = base.solver.model()
            steps = [frozenset(lit for lit in it if model.get(it[lit])) for it in base.inputs]
            return Proof("refuted", safety.counterexample(steps))
        if not induction.can_fail_next():
            break
    return Proof("proved")


class _Unrolling:
    def __init__(self, safety: Safety, from_start: bool) -> None:
        self._safety, self._builder = safety, Builder("unrolled")
        self.solver = Solver(self._builder.gates)
        self.inputs: list[dict[Lit, Lit]] = []
        self._passed = TRUE  # the latest step
        self._state = {
            f.lit: FALSE if from_start else self._builder.leaf() for f in safety.netlist.latches
        }

    def can_fail_next(self) -> bool:
        """Add a step. From then on it counts as one that did not fail."""
        netlist, bad = self._safety.netlist, self._safety.bad
        work.spend(2 * len(netlist.gates))
        self.inputs.append({lit: self._builder.leaf() for lit in netlist.inputs.values()})
        roots = [bad, *(latch.next for latch in netlist.latches)]
        step = self._builder.copy(netlist.gates, self._state | self.inputs[-1], roots)
        self._state = {latch.lit: step(latch.next) for latch in netlist.latches}
        self.solver.require(self._passed)
        self._passed = step(bad) ^ 1
        while (answer := self.solver.decide([step(bad)], _CONFLICTS)) is None:
            pass
        return answer
