"""Upsets that a flip-flop suffers only under a condition, such as "it is not protected".

The conditions read *parameters*: variables that no step changes and no quantifier binds. So any
fixed point over these upsets is that fixed point for every value of the parameters at once.
"""

import math
from collections.abc import Mapping
from typing import NoReturn

from bddsynth.engines.bdd.encoding.disturbance import Next, OfStates
from bddsynth.engines.bdd.encoding.relation import Relation
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.reachability.disturbed import Upset
from bddsynth.engines.bdd.reachability.image import Moves
from bddsynth.runtime import work


class TooLarge(Exception):
    """A fixed point over parameters has outgrown its budget."""


class ParametricUpsets(OfStates):
    """Up to `count` flips a step, of the flip-flops whose `gates` are open.

    It raises `TooLarge` if it is still in use after a `budget` of work, which the caller counts.
    """

    def __init__(
        self, encoding: Encoding, gates: Mapping[Var, Bdd], count: int, budget: float = math.inf
    ) -> None:
        self._manager = manager = encoding.manager
        self._bits, self._count = list(gates), min(count, len(gates))
        self._end = budget if budget == math.inf else work.spent() + budget
        self.absent = not self._count
        # The most protection that the parameters allow. What is lost there is lost everywhere.
        self.safest = manager.all(~gate for gate in gates.values() if gate != manager.true)
        # The next value of each parameter, for engines that take them as flip-flops.
        self.frozen = [(var, manager.var(var)) for var in sorted(self.safest.support)]
        primed = encoding.primed(self._bits)
        same = one = manager.true
        for bit in sorted(gates, key=manager.position, reverse=True):
            differs = manager.var(bit) ^ manager.var(primed[bit])
            same, one = same - differs, differs.ite(gates[bit] & same, one)
        self._one = Relation(manager, one, primed)

    def pre(self, states: Bdd) -> Bdd:
        """What upsets can turn into `states`; and equally, what they can make of `states`."""
        for _ in range(self._count):
            if self._end < math.inf and work.spent() >= self._end:
                raise TooLarge
            states = self._one.pre(states)
        return states

    def after(self, undisturbed: Moves) -> Moves:
        """The `undisturbed` moves, each followed by these upsets."""
        return (
            _Gated(undisturbed, self)
            if self.frozen
            else Upset(undisturbed, self._bits, self._count)
        )

    def _stays_within(self, level: int, nominal: Next) -> bool:
        raise NotImplementedError("γ̄ depends on the parameters")


class _Gated(Upset):
    counters = ()  # flips undo a count

    def __init__(self, undisturbed: Moves, upsets: ParametricUpsets) -> None:
        super().__init__(undisturbed, [], 0)
        self._upsets = upsets

    def flips(self, states: Bdd) -> Bdd:
        return self._upsets.pre(states)

    def taking(self, steps: Bdd) -> Upset:
        return _Gated(self._undisturbed.taking(steps), self._upsets)

    def pairs(self, states: Bdd, composer: object) -> NoReturn:
        """Paths long enough to want squaring are better followed for one set at a time."""
        raise TooLarge
