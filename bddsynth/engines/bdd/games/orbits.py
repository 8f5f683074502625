"""A map F of states: the circuit, with its inputs and controls held as in one step.

Iterative squaring follows F for 2, 4, 8, … steps at once.
"""

import logging
from collections.abc import Iterator, Sequence
from functools import cached_property

from bddsynth.engines.bdd.encoding.transition import NextState
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd, Manager, Substitution, Var

_GROWTH, _SLACK = 4, 2000  # a power of F may have so many times F's nodes, and so many more
_FAR = 4  # squarings. A shorter leap spoils the shape of the sets for too little

_log = logging.getLogger(__name__)


class Orbit:
    """The map F. `nominal` gives the steps that end in a set if they are not disturbed."""

    def __init__(self, manager: Manager, map: dict[Var, Bdd], nominal: Substitution) -> None:
        self._manager, self._map, self._nominal = manager, map, nominal
        self._powers = [manager.substitution(map)]
        self._squares = self._squaring()

    @cached_property
    def steps(self) -> Bdd:
        """Those that go from a state q to F(q)."""
        var = self._manager.var
        return self._manager.all(~self._nominal(var(bit)) ^ new for bit, new in self._map.items())

    @property
    def is_long(self) -> bool:
        return self._power(_FAR) is not None

    def until(self, held: Bdd, goal: Bdd) -> Bdd:
        """States whose orbit stays in `held` until it meets `goal`. Empty if all are near it."""
        squarings = 0
        while held and (ahead := self._power(squarings)):
            if (wider := goal | held & ahead(goal)) == goal:
                break
            goal, held = wider, (held - wider) & ahead(held)
            squarings += 1
        _log.debug("a leap of up to 2**%d steps", squarings)
        return goal if squarings >= _FAR else self._manager.false

    def _power(self, squarings: int) -> Substitution | None:
        """From a set, the states that 2**squarings steps lead into it. None if that is large."""
        while len(self._powers) <= squarings and (power := next(self._squares, None)):
            self._powers.append(power)
        return self._powers[squarings] if squarings < len(self._powers) else None

    def _squaring(self) -> Iterator[Substitution]:
        power = self._map
        room = _GROWTH * sum(function.size for function in power.values()) + _SLACK
        for _ in power:  # no orbit is longer than 2**bits
            twice, nodes = {}, 0
            for bit, function in power.items():
                twice[bit] = self._powers[-1](function)
                nodes += twice[bit].size
                if nodes > room:
                    return
            power = twice
            yield self._manager.substitution(power)


class Orbits:
    """Those of one game, each squared only once."""

    def __init__(self, encoding: Encoding, next: NextState, nominal: Substitution) -> None:
        self.next, self.nominal, self._manager = next, nominal, encoding.manager
        self._free = [*encoding.inputs, *encoding.controls]
        self._state = [var for var in encoding.state if var in next]
        self._known: dict[Sequence[Bdd], Orbit] = {}

    def through(self, steps: Bdd) -> Orbit | None:
        """One that takes one of these steps, which are over the controls themselves."""
        if not steps:
            return None
        values = steps.pick(self._free)
        map = {bit: new.given(values) for bit, new in self.next.of(self._state).items()}
        orbit = self._known.setdefault(tuple(map.values()), Orbit(self._manager, map, self.nominal))
        return orbit if orbit.is_long else None
