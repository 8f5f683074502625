"""Whether any two of some Boolean functions hold at once, decided exactly."""

from collections.abc import Sequence

from bddsynth.engines.sat.solver import Solver
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Gate, Lit, cone


def first_overlap(gates: Sequence[Gate | None], lits: Sequence[Lit]) -> tuple[int, int] | None:
    """The places in `lits`, in order, of two that some values of the leaves make both true."""
    scratch = Builder("overlap")
    leaves = {2 * node: scratch.leaf() for node in cone(gates, lits) if not gates[node]}
    own = list(map(scratch.copy(gates, leaves, lits), lits))
    solver, covered = Solver(scratch.gates), FALSE
    for place, lit in enumerate(own):
        if solver.satisfy([covered, lit]) is not None:
            both = (at for at in range(place) if solver.satisfy([own[at], lit]) is not None)
            return next(both), place
        covered = scratch.or_(covered, lit)
    return None
