"""States that have no past, and so are not legal: k-induction backwards from one state.

A legal state is an initial one, or follows a different legal state. Steps that change nothing are
left out, since a circuit that can rest would otherwise have an endless past everywhere.
"""

from collections.abc import Sequence

from bddsynth.engines.sat.solver import Solver
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import TRUE, Lit
from bddsynth.model.upsets.regions import Fences
from bddsynth.model.upsets.subject import Subject
from bddsynth.runtime import work

_DEPTH = 2
_CONFLICTS = 200


class Ancestry:
    def __init__(self, subject: Subject, fences: Fences) -> None:
        latches, builder = subject.latches, Builder("ancestry")
        self._solver = solver = Solver(builder.gates)
        roots = [subject.game.assume, *(latch.next for latch in latches)]

        def initial(state: Sequence[Lit]) -> Lit:
            bits = zip(state, latches, strict=True)
            return builder.all(bit ^ (not f.init) for bit, f in bits if f.init is not None)

        self._state = later = [builder.leaf() for _ in latches]
        is_needed = TRUE
        for _ in range(_DEPTH):
            is_needed = builder.and_(is_needed, initial(later) ^ 1)
            work.spend(3 * subject.size)
            earlier = [builder.leaf() for _ in latches]
            leaves = dict(zip((latch.lit for latch in latches), earlier, strict=True))
            leaves |= {lit: builder.leaf() for lit in subject.inputs.values()}
            step = builder.copy(subject.netlist.gates, leaves, roots)
            own = dict(zip(fences.leaves, earlier, strict=True))
            illegal = builder.copy(fences.gates, own, [fences.illegal])(fences.illegal)
            solver.require(is_needed ^ 1, illegal ^ 1)
            solver.require(is_needed ^ 1, step(subject.game.assume))
            solver.require(is_needed ^ 1, *map(builder.xor, earlier, later))
            for latch, bit in zip(latches, later, strict=True):
                solver.require(is_needed ^ 1, bit ^ 1, step(latch.next))
                solver.require(is_needed ^ 1, bit, step(latch.next) ^ 1)
            later = earlier

    def has_none(self, state: Sequence[bool], flipped: int) -> bool:
        """Of `state` with the bit in that place flipped."""
        lits = [lit ^ (not value) for lit, value in zip(self._state, state, strict=True)]
        lits[flipped] ^= 1
        work.spend(len(lits))
        return self._solver.decide(lits, _CONFLICTS) is False
