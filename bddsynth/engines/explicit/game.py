"""The explicit engine as `synthesize` sees it, with the same questions as the symbolic one."""

from dataclasses import replace
from fractions import Fraction

from bddsynth.engines.explicit.engine import Solution, distances, solve
from bddsynth.model.circuit.function import Function
from bddsynth.model.netlist import Lit
from bddsynth.model.question.faults import Flips
from bddsynth.model.question.game import Game
from bddsynth.model.question.timing import Timing


class ExplicitGame:
    """One game, at its own spacing and recovery time."""

    opt_costs_extra = False

    def __init__(self, game: Game) -> None:
        self._game = game
        self._solutions: dict[bool, Solution] = {}

    def gamma(self) -> Fraction | float:
        return self._solved().gamma

    def opt(self) -> Fraction | None:
        return self._solved().opt

    def radius(self, recover: bool = False) -> Fraction | None:
        return self._solved(recover).radius

    def wins_undisturbed(self) -> bool:
        return solve(Timing().put(replace(self._game, fault=Flips(0, ())))).radius is not None

    def allows(self, radius: Fraction | None, recover: bool) -> bool:
        least = self.radius(recover)
        return least is not None and (radius is None or least <= radius)

    def layers(self) -> list[tuple[Fraction | None, int]]:
        return self._solved().values.layers()

    def opt_at(self, state: int) -> Fraction | None:
        return self._solved().values.opt_at(state)

    def region(self, radius: Fraction) -> Function:
        return self._solved().values.within(radius, [latch.name for latch in self._game.plant])

    def threshold(self, predicate: Lit, radius: Fraction) -> Function:
        names = [latch.name for latch in self._game.plant]
        return distances(self._game, predicate).within(radius, names)

    def _solved(self, recover: bool = False) -> Solution:
        if recover not in self._solutions:
            self._solutions[recover] = solve(self._game, recover=recover)
        return self._solutions[recover]
