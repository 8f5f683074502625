"""`verify`: how far a given controller strays."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Protocol

from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop, warn_if_vacuous
from bddsynth.model.expressions.scope import Predicates
from bddsynth.model.numbers import Figure, Number, exact, figure, sigma
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.faults import Flips
from bddsynth.model.question.game import Game
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Objective
from bddsynth.model.question.problem import Plant, pose
from bddsynth.model.run import Run
from bddsynth.model.shown import Shown
from bddsynth.runtime import progress
from bddsynth.runtime.limits import Limits
from bddsynth.tasks.synth.task import is_explicit
from bddsynth.tasks.verify.strategies import Strategy, play


class _Engine(Protocol):
    def radius(self) -> Fraction | None: ...
    def gamma(self) -> Fraction | float: ...
    def wins_undisturbed(self) -> bool: ...
    def recovers(self) -> bool: ...
    def spacing(self) -> int | None: ...
    def at_spacing(self, apart: int) -> "_Engine": ...


class Verification(Shown):
    """What `verify` found. Figures are exact: an int or a Fraction, and None for "none".

    Attributes:
        wins: whether the controller wins the objective when there is no disturbance.
        radius: the least r at which it also wins the inflated objective against every disturbance.
        gamma: the farthest that the disturbance can move a state; may be `math.inf`.
        sigma: radius / gamma.
    """

    def __init__(self, engine: _Engine, loop: ClosedLoop, limits: Limits) -> None:
        self._engine, self._loop, self._limits = engine, loop, limits
        self.wins, radius, gamma = limits.run(_first_figures, engine)
        self.radius = figure(radius)
        self.gamma: Figure | float = figure(gamma)
        self.sigma = sigma(radius, gamma)

    def __repr__(self) -> str:
        return f"<Verification: radius {self.radius}>"

    @cached_property
    def recovers(self) -> bool:
        """Whether the controller wins the objective itself whenever the disturbances stop."""
        return self._limits.run(self._engine.recovers)

    @cached_property
    def spacing(self) -> int | None:
        """The least N such that the objective itself is won if disturbances are N steps apart."""
        return self._limits.run(self._engine.spacing)

    @cached_property
    def spacing_estimate(self) -> int | None:
        """The paper's formula for the spacing. It is an estimate, and can be too small."""
        return self._limits.run(self._loop.spacing_estimate)

    def radius_at(self, spacing: int) -> Figure | None:
        """The radius when disturbed steps are at least `spacing` apart."""
        return figure(self._limits.run(_radius_at, self._engine, spacing))

    def counterexample(self, radius: Number = 0, spacing: int = 1) -> Run | None:
        """A run that defeats the controller at this radius and spacing; None if there is none."""
        return self._limits.run(_counterexample, self._loop, exact(radius, "a radius"), spacing)


def verify(
    plant: Plant,
    strategy: Strategy,
    objective: Objective | None = None,
    disturbance: Disturbance | None = None,
    *,
    metric: Metric | None = None,
    assume: Predicates = (),
    assume_often: Predicates = (),
    moore: bool = False,
    engine: str = "bdd",
    timeout: float | None = None,
    max_memory: float | None = None,
) -> Verification:
    """Find the radius of a given strategy. Other arguments are as for `synthesize`.

    The strategy is one of:
    - a `Controller`, or any circuit whose inputs are named as the plant's signals and whose
      outputs are named as its controls. `Upsets` hit its flip-flops too;
    - a mapping from each control to an expression;
    - a table from states to an action, or to several, of which the worst is taken. States and
      actions are an `Automaton`'s names, or numbers in which the first flip-flop or control is
      bit 0. In a state that the table omits, any action may be taken;
    - `Allow(predicate)`; or None, for a plant with no controls.
    """
    game = pose(
        plant,
        objective,
        disturbance,
        metric=metric,
        assume=assume,
        assume_often=assume_often,
        moore=moore,
    )
    limits = Limits(timeout, max_memory)
    loop = ClosedLoop(limits.run(_close, game, strategy))
    return Verification(_Explicit(loop.game) if is_explicit(engine) else loop, loop, limits)


def _close(game: Game, strategy: Strategy) -> Game:
    closed = play(game, strategy)
    warn_if_vacuous(closed)
    return closed


def _first_figures(engine: _Engine) -> tuple[bool, Fraction | None, Fraction | float]:
    radius = engine.radius()
    progress.proved(radius=figure(radius))
    return radius is not None or engine.wins_undisturbed(), radius, engine.gamma()


def _radius_at(engine: _Engine, spacing: int) -> Fraction | None:
    with progress.aside():
        return engine.at_spacing(spacing).radius()


def _counterexample(loop: ClosedLoop, radius: Fraction, spacing: int) -> Run | None:
    return loop.at_spacing(spacing).counterexample(radius)


@dataclass(frozen=True)
class _Explicit:
    game: Game
    apart: int = 1

    def radius(self) -> Fraction | None:
        from bddsynth.engines.explicit import engine

        return engine.radius(self.game, self.apart)

    def gamma(self) -> Fraction | float:
        from bddsynth.engines.explicit import engine

        return engine.solve(self.game).gamma

    def wins_undisturbed(self) -> bool:
        return _Explicit(replace(self.game, fault=Flips(0, ()))).radius() is not None

    def recovers(self) -> bool:
        from bddsynth.engines.explicit import engine

        return engine.recovers(self.game)

    def spacing(self) -> int | None:
        from bddsynth.engines.explicit import engine

        return engine.spacing(self.game)

    def at_spacing(self, apart: int) -> "_Explicit":
        ClosedLoop(self.game, apart=apart)  # refuses what is no spacing
        return _Explicit(self.game, apart)
