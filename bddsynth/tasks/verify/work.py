"""The questions that a `Verification` asks, each answered where the loop's BDDs are."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from bddsynth.engines.bdd.reachability.assumptions import warn_if_vacuous
from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.model.circuit.function import Function
from bddsynth.model.netlist import TRUE
from bddsynth.model.numbers import figure
from bddsynth.model.question.problem import Problem
from bddsynth.model.run import Run
from bddsynth.proving.memory import lean
from bddsynth.runtime import progress, tally
from bddsynth.tasks import cautions
from bddsynth.tasks.hardware.joining import Started
from bddsynth.tasks.record import Solving, target
from bddsynth.tasks.verify.explicit import ExplicitLoop
from bddsynth.tasks.verify.strategies import Strategy, closed


class Judged(NamedTuple):
    wins: bool
    radius: Fraction | None
    gamma: Fraction | float
    reason: str | None
    is_due: bool  # the goal is one that has a recovery time


@dataclass(eq=False)
class Work(Solving):
    """Each question is for disturbed steps that are at least so far `apart`."""

    problem: Problem
    strategy: Strategy
    explicit: bool

    def __reduce__(self) -> tuple[Any, ...]:
        return Work, (self.problem, self.strategy, self.explicit)

    def forget(self) -> None:
        vars(self).pop("_loop", None)

    def judged(self, apart: int, max_radius: Fraction | None) -> Judged:
        loop = self._loop.at_spacing(apart)
        radius = loop.radius()
        progress.proved(**{"radius_at_spacing" if apart > 1 else "radius": figure(radius)})
        wins = radius is not None or loop.wins_undisturbed()
        reason = _failure(loop, wins, radius, max_radius)
        return Judged(wins, radius, loop.gamma(), reason, loop.game.due is not None)

    def radius(self, apart: int) -> Fraction | None:
        with progress.aside():
            return self._loop.at_spacing(apart).radius()

    def recovers(self, apart: int) -> bool:
        return self._loop.at_spacing(apart).recovers()

    def recovery(self, apart: int) -> int | None:
        return self._loop.at_spacing(apart).recovery()

    def blocks(self, apart: int) -> bool:
        return self._loop.at_spacing(apart).blocks()

    def spacing(self) -> int | None:
        return self._loop.spacing()

    def spacing_estimate(self) -> int | None:
        with progress.aside():
            return self._loop.at_spacing(1).spacing_estimate()

    def counterexample(self, apart: int, radius: Fraction | None) -> Run | None:
        return self._loop.at_spacing(apart).counterexample(radius)

    def region(self, apart: int, radius: Fraction) -> Function:
        return self._loop.at_spacing(apart).region(radius)

    def threshold(self, number: int, radius: Fraction) -> Function:
        return self._loop.threshold(target(self._loop.game, number), radius)

    def cautions(self, radius: Fraction | None) -> tuple[str, ...]:
        plant, loop = self.problem.plant, self._loop
        found = [*cautions.of_plant(plant, loop.game), *self._closed.cautions]
        if radius is not None:
            found += cautions.of_radius(loop.game, radius, loop.covers(radius))
        return tuple(found)

    @cached_property
    def _closed(self) -> Started:
        with tally.stage("pose"):
            found = closed(self.problem, self.strategy)
        warn_if_vacuous(found.game)
        return found

    @cached_property
    def _loop(self) -> ClosedLoop:
        game = self._closed.game
        return ExplicitLoop(game) if self.explicit else ClosedLoop(lean(game))


def _failure(
    loop: ClosedLoop, wins: bool, radius: Fraction | None, max_radius: Fraction | None
) -> str | None:
    game = loop.game
    spaced = f" at spacing {game.spacing}" if game.spacing > 1 else ""
    if not wins:
        broken = game.must != TRUE and not loop.keeps_rules(disturbed=False)
        return (
            f"{'a must rule is broken' if broken else 'the goal is lost'} even with no disturbance"
        )
    if radius is None and game.must != TRUE and not loop.keeps_rules():
        return f"disturbances{spaced} can break a must rule"
    if radius is None:
        return f"disturbances{spaced} defeat the goal however far it is inflated"
    if max_radius is not None and radius > max_radius:
        return f"the radius{spaced} is {radius}, more than the {max_radius} allowed"
    if game.max_recovery is None:
        return None
    if (recovery := loop.recovery()) is None:
        return f"the recovery time{spaced} has no bound"
    if recovery > game.max_recovery:
        return f"the recovery time{spaced} is {recovery}, more than the {game.max_recovery} allowed"
    return None
