"""Proving that an input sequence leaves flip-flops at known values, whatever the rest held."""

from collections.abc import Mapping, Sequence

from bddsynth.engines.sat.solver import Solver
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Lit
from bddsynth.model.upsets.subject import Subject
from bddsynth.runtime import work

_CONFLICTS = 3000
_DOUBTS = 3  # answers that the conflicts did not allow, after which the rest are given up


def forced(
    subject: Subject,
    known: Mapping[str, bool],
    sequence: Sequence[Sequence[bool]],
    guessed: Mapping[str, bool],
) -> dict[str, bool]:
    """Those values `guessed` that follow from every state with the values `known`, for any `x`."""
    builder, netlist = Builder("unrolled"), subject.netlist
    state = {
        f.lit: Lit(known[f.name]) if f.name in known else builder.leaf() for f in subject.latches
    }
    for values in sequence:
        work.spend(2 * subject.size)
        inputs = {
            lit: builder.leaf() if name in netlist.unknowns else Lit(value)
            for (name, lit), value in zip(subject.inputs.items(), values, strict=True)
        }
        step = builder.copy(netlist.gates, state | inputs, (f.next for f in subject.latches))
        state = {latch.lit: step(latch.next) for latch in subject.latches}
    solver, proved, doubts = Solver(builder.gates), {}, 0
    for name, lit in subject.lits(guessed).items():
        otherwise = state[lit] ^ guessed[name]
        answer = otherwise != 0 and (doubts >= _DOUBTS or solver.decide([otherwise], _CONFLICTS))
        doubts += answer is None
        if answer is False:
            solver.require(otherwise ^ 1)
            proved[name] = guessed[name]
    return proved
