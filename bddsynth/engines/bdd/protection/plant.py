"""Hardening a plant with controls, by the definitions of `synthesize`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from bddsynth.engines.bdd.encoding.distance import Distance, least_level
from bddsynth.engines.bdd.games.solver import Solver
from bddsynth.engines.bdd.protection.problem import Hardener
from bddsynth.engines.bdd.protection.requirements import Controllable, Requirement
from bddsynth.engines.bdd.protection.search import Chosen
from bddsynth.engines.bdd.protection.subsets import Subsets
from bddsynth.engines.bdd.reachability.assumptions import warn_if_vacuous
from bddsynth.model.netlist import TRUE, Netlist
from bddsynth.model.question.game import Game


@dataclass(frozen=True)
class PlantHardener(Hardener):
    """A plant with controls. To have no lock-up, the controller must recover."""

    # The radius that `synthesize` finds for a game, given whether the controller must recover.
    synthesized: Callable[[Netlist, Game, bool], Fraction | None]

    @property
    def distance(self) -> Distance:
        return self._space.distance

    def feasible(self) -> bool:
        warn_if_vacuous(self.game)
        return self._solver.won_when_undisturbed

    def radius(self, chosen: Chosen) -> Fraction | None:
        game = replace(self.game, fault=self._fault(chosen))
        radius = self.synthesized(self.plant, game, self._asks_recovery)
        if radius is None or self.max_recovery is None:
            return radius
        exposed, distance = self._exposed(chosen), self.distance
        level = least_level(
            lambda at: self._within(at).holds(exposed), distance.level(radius), distance.top
        )
        return None if level is None else distance.radius(level)

    def _within(self, level: int) -> Requirement:
        return Controllable(
            self._solver, self.upsets, level, self._asks_recovery, self.max_recovery
        )

    def _completed(self, chosen: Chosen, radius: Fraction | None, subsets: Subsets) -> Chosen:
        goal = self.game.goal
        decided = goal.kind in ("reach", "always") or (goal.kind, goal.safe) == ("buchi", TRUE)
        if decided or not self._asks_recovery:
            return chosen
        for name in subsets.ranked(self._exposed(chosen)):
            if self._radius_within(chosen, radius) is not None:
                break
            chosen |= {name}
        return chosen

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self._space)
