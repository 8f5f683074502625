"""The figures of a closed loop. `verify`, `check`, `harden` and `fsm` all take them from here."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from bddsynth.engines.bdd.encoding.distance import least_level
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.reachability.graph import Defeat, Graph
from bddsynth.engines.bdd.reachability.spacing import estimated_spacing, least_spacing, spaced
from bddsynth.engines.bdd.reachability.trace import counterexample
from bddsynth.errors import InputError, warn
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import TRUE, Lit
from bddsynth.model.numbers import figure
from bddsynth.model.question.game import Game
from bddsynth.model.run import Run
from bddsynth.runtime import progress


class ClosedLoop:
    """A game in which the controller has no choice left. `order` suggests a variable order.

    Disturbed steps are at least `apart` steps apart.
    """

    def __init__(self, game: Game, order: Sequence[Lit] = (), apart: int = 1) -> None:
        if not isinstance(apart, int) or apart < 1:
            raise InputError(f"a spacing is a whole number from 1 up, not {apart!r}")
        self.game, self._order, self._apart = game, order, apart
        self._graphs: dict[Sequence[tuple[Var, Bdd]], Graph] = {}
        self._defeats: dict[int, Defeat | None] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return ClosedLoop, (self.game, self._order, self._apart)  # BDDs cannot be pickled

    @cached_property
    def space(self) -> Space:
        game, exposed = spaced(self.game, self._apart)
        return Space(game, self._order, exposed)

    def at_spacing(self, apart: int) -> "ClosedLoop":
        if apart == self._apart:
            return self
        return ClosedLoop(self.game, self.space.encoding.order(), apart)

    def gamma(self) -> Fraction | float:
        return self.space.gamma

    def radius(self) -> Fraction | None:
        """None if the goal is lost undisturbed, or lost under disturbance at every radius."""
        distance = self.space.distance
        if not self._defeat_at(0) and distance.separates:
            return Fraction(0)
        if self._calm_defeat:
            return None

        def wins(level: int) -> bool:
            if lost := self._defeat_at(level) is not None:
                progress.proved(
                    radius_at_least=figure(distance.radius(level + (level < distance.top)))
                )
            return not lost

        level = least_level(wins, 0, distance.top)
        return None if level is None else distance.radius(level)

    def wins_undisturbed(self) -> bool:
        return self._calm_defeat is None

    def recovers(self) -> bool:
        progress.doing("checking recovery")
        if self.space.distance.separates and not self._defeat_at(0):
            return True
        graph, within = self._graph(), self.space.manager.true
        won = [level for level, defeat in self._defeats.items() if not defeat]
        if won and self._graph(min(won)) is graph:
            within = graph.keeping(self.space.inflated(min(won)).goal.safe)
        return graph.recovers(within)

    def spacing(self) -> int | None:
        return least_spacing(self.at_spacing(1)._graph())

    def spacing_estimate(self) -> int | None:
        radius = self.radius()
        if radius is None:
            return None
        level = self.space.distance.level(radius)
        return estimated_spacing(self._graph(), level)

    def counterexample(self, radius: Fraction) -> Run | None:
        """A run that shows the loop not to be robust at `radius`; an undisturbed one if any."""
        shown = self._shown
        if self._calm_defeat:
            return counterexample(self._graph(), self._calm_defeat, False, shown)
        level = self.space.distance.level(radius)
        defeat = self._defeat_at(level)
        return counterexample(self._graph(level), defeat, True, shown) if defeat else None

    @cached_property
    def _shown(self) -> set[str]:
        netlist = self.game.netlist
        monitors = {latch.name for latch in self.game.monitors}
        return {
            *netlist.flip_flops,
            *netlist.inputs,
            *netlist.controls,
            *netlist.outputs,
        } - monitors

    @cached_property
    def _calm_defeat(self) -> Defeat | None:
        progress.doing("verifying the undisturbed loop")
        graph = self._graph()
        return graph.defeat(graph.calm, self.space.goal)

    def _defeat_at(self, level: int) -> Defeat | None:
        if level not in self._defeats:
            progress.doing(f"verifying radius {self.space.distance.radius(level)}")
            graph = self._graph(level)
            self._defeats[level] = graph.defeat(graph.stormy, self.space.inflated(level).goal)
        return self._defeats[level]

    def _graph(self, level: int = 0) -> Graph:
        monitors = self.space.inflated(level).monitors
        if monitors not in self._graphs:
            self._graphs[monitors] = Graph(self.space, monitors)
        return self._graphs[monitors]


def warn_if_vacuous(game: Game, order: Sequence[Lit] = ()) -> None:
    if game.assume == TRUE and not game.assume_often:
        return
    progress.doing("checking the assumptions")
    nothing = Goal("always", (), TRUE)
    space = Space(replace(game, goal=nothing, relaxed=nothing, inflated={}), order)
    if not Graph(space).has_plays():
        under = " under this controller" if game.drivers else ""
        warn(f"no endless play meets the assumptions{under}, so winning says little")
