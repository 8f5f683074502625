"""Inputs that may keep a circuit from a signal for ever, if they are repeated."""

from collections.abc import Iterator, Mapping

from bddsynth.engines.sat.solver import Solver
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Lit
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import Values
from bddsynth.runtime import work

# The steps of a lap, and after how many its inputs repeat. Most hangs last under steady inputs.
_LAPS = (4, 1), (6, 6)
_CONFLICTS = 2000


def laps(subject: Subject, state: Mapping[Lit, bool], often: Lit) -> Iterator[tuple[Values, ...]]:
    """Each is allowed twice in a row from `state`, and is then fair and lacks `often`. One that
    returns to its state is preferred, but a timer that runs on may leave none that does."""
    latches, game = subject.latches, subject.game
    roots = [*subject.assumed, often, *(latch.next for latch in latches)]
    for length, period in _LAPS:
        builder = Builder("laps")
        ports = [{lit: builder.leaf() for lit in subject.inputs.values()} for _ in range(period)]
        lap, needed = ports * (length // period), list[Lit]()
        now = {latch.lit: Lit(state[latch.lit]) for latch in latches}
        for _ in range(2):
            before, steps = now, []
            for inputs in lap:
                work.spend(2 * subject.size)
                steps.append(step := builder.copy(subject.netlist.gates, now | inputs, roots))
                needed.append(step(game.assume))
                now = {latch.lit: step(latch.next) for latch in latches}
        needed += (step(often) ^ 1 for step in steps)
        needed += (builder.any(step(fair) for step in steps) for fair in game.assume_often)
        returns = builder.any(map(builder.xor, before.values(), now.values())) ^ 1
        solver = Solver(builder.gates)
        if solver.decide([*needed, returns], _CONFLICTS) or solver.decide(needed, _CONFLICTS):
            high = solver.model()
            yield tuple(frozenset(lit for lit in it if high.get(it[lit])) for it in lap)
