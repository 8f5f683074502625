"""Iterative squaring: 2, 4, 8, … steps as one, so that a long count costs only its logarithm."""

from collections.abc import Iterator

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.composition import PAIRS, Composer
from bddsynth.engines.bdd.reachability.image import Image, Moves
from bddsynth.runtime import work

_PATIENCE = 64  # single steps taken before any squaring is tried


class Squaring:
    """`known[k]` makes exactly 2**k moves, all from states `inside`.

    Squaring can blow up where stepping does not, so it only ever gets as much work as
    stepping has had. Results do not depend on how far it gets.
    """

    def __init__(self, moves: Moves, inside: Bdd) -> None:
        self.known: list[Moves] = [moves]
        self._work = self._squaring(moves, inside)
        self._steps, self._saved, self._price = 0, 0, 0

    def earn(self, units: int) -> None:
        """Note the work that a step took, and square if enough has been saved up."""
        self._steps += 1
        self._saved += units
        if self._steps <= _PATIENCE or (self._steps <= 16 * _PATIENCE and self.known[0].counters):
            return  # leaps may do instead
        while self._saved >= self._price:
            with work.limited() as meter:
                if (nodes := next(self._work, None)) is None:
                    return
            self._saved -= meter.spent
            self._price = max(meter.spent, nodes**2 // PAIRS)

    def _squaring(self, moves: Moves, inside: Bdd) -> Iterator[int]:
        composer = Composer(moves.manager, moves.primed)
        power = yield from moves.pairs(inside, composer)
        while len(self.known) <= len(moves.primed):
            power = yield from composer.then(power, power)
            self.known.append(Image(moves.manager, moves.primed, [composer.give(power)]))
