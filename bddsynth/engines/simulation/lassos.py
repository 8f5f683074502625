"""Whether inputs that repeat keep a circuit from a signal for ever.

The whole state need not come back: beside a timer that runs on, it might not for years. So a
flip-flop that a lap changes becomes unknown, until another lap changes nothing. The state then
stands for all that any number of laps lead to, and what holds of that lap holds of every one.
"""

from collections.abc import Sequence
from operator import and_

from bddsynth.engines.simulation.ternary import Logic, Values, concrete, everywhere
from bddsynth.model.netlist import Lit
from bddsynth.model.upsets.structure import union
from bddsynth.model.upsets.subject import Subject, registers
from bddsynth.model.upsets.trace import Values as Inputs

_EXACT_LAPS = 4  # after which a register that still changes is given up as a whole


class Lassos:
    def __init__(self, subject: Subject) -> None:
        self._subject, latches = subject, subject.latches
        self._often = list(dict.fromkeys(lit for own in subject.often.values() for lit in own))
        leaves = [*(latch.lit for latch in latches), *subject.inputs.values()]
        roots = [*(latch.next for latch in latches), *subject.assumed, *self._often]
        self._logic = Logic(subject.netlist.gates, leaves, roots)
        self._registers = [
            [subject.place[bit] for bit in bits] for bits in registers(subject.place).values()
        ]

    def starved(self, start: Sequence[int], ones: int, lap: Sequence[Inputs]) -> dict[Lit, int]:
        """For each signal that should hold again and again, the lanes in which the lap can be
        repeated for ever, fairly and without it."""
        state, laps = concrete(start, ones), 0
        while True:
            after, starved = self._lap(state, ones, lap)
            zero, one = (list(map(and_, *pair)) for pair in zip(state[:2], after, strict=False))
            hopeful = union(starved.values())
            lost = [
                (a ^ b | c ^ d) & hopeful
                for a, b, c, d in zip(zero, state.zero, one, state.one, strict=True)
            ]
            if not any(lost):
                return starved
            for bits in self._registers if (laps := laps + 1) > _EXACT_LAPS else ():
                kept = ~union(lost[at] for at in bits)
                for at in bits:
                    zero[at], one[at] = zero[at] & kept, one[at] & kept
            state = Values(zero, one, state.same)

    def _lap(
        self, state: Values, ones: int, lap: Sequence[Inputs]
    ) -> tuple[Values, dict[Lit, int]]:
        subject, size, steps = self._subject, len(state.same), list[Values]()
        for high in lap:
            inputs = concrete([ones * (lit in high) for lit in subject.inputs.values()], ones)
            given = Values(*(a + b for a, b in zip(state, inputs, strict=True)))
            steps.append(self._logic(given, ones))
            state = Values(*(it[:size] for it in steps[-1]))
        first = size + len(subject.assumed)
        fair = (union(it.one[at] for it in steps) for at in range(size + 1, first))
        allowed = everywhere([*fair, *(it.one[size] for it in steps)], ones)
        return state, {
            lit: everywhere((it.zero[at] for it in steps), allowed)
            for at, lit in enumerate(self._often, first)
        }
