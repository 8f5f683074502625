"""`verify`: how far a given controller strays."""

from contextlib import nullcontext
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, cast

from bddsynth.engines.bdd.reachability.assumptions import warn_if_vacuous
from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.errors import InputError
from bddsynth.model.expressions.scope import Predicate, Predicates
from bddsynth.model.netlist import TRUE
from bddsynth.model.numbers import Figure, Number, exact, figure, sigma
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.game import Game
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Objective
from bddsynth.model.question.problem import Plant, Problem
from bddsynth.model.run import Run
from bddsynth.model.shown import Shown
from bddsynth.runtime import progress
from bddsynth.runtime.limits import Limits
from bddsynth.runtime.resident import Resident
from bddsynth.tasks.synth.task import is_explicit
from bddsynth.tasks.verify.explicit import ExplicitLoop
from bddsynth.tasks.verify.strategies import Strategy, play

# No two distances are this close, so a radius less this much is "just under".
_HAIR = Fraction(1, 10**1100)


class Verification(Shown):
    """What `verify` found. Figures are exact: an int or a Fraction, and None for "none".

    If a `spacing` was given, all are for disturbances that are at least so far apart.

    Attributes:
        passed: whether there is a radius, and `max_radius` and `max_recovery` are met.
        reason: why not, in words; None if it passed.
        wins: whether the controller wins the objective when there is no disturbance.
        radius: the least r at which it also wins the inflated objective against every disturbance.
        gamma: the farthest that the disturbance can move a state; may be `math.inf`.
        sigma: radius / gamma.
    """

    def __init__(
        self, loop: Resident[ClosedLoop], apart: int, max_radius: Fraction | None = None
    ) -> None:
        self._loop, self._apart, self._max_radius = loop, apart, max_radius
        found = loop.run(_judged, apart, max_radius)
        self.passed, self.reason, self.wins = found.reason is None, found.reason, found.wins
        self.radius = figure(found.radius)
        self.gamma: Figure | float = figure(found.gamma)
        self.sigma = sigma(found.radius, found.gamma)

    def __repr__(self) -> str:
        return f"<Verification: {self.reason or f'radius {self.radius}'}>"

    @cached_property
    def recovers(self) -> bool:
        """Whether the controller wins the objective itself whenever the disturbances stop."""
        return bool(self._loop.run(_ask, self._apart, "recovers"))

    @cached_property
    def recovery(self) -> int | None:
        """The least T such that the always goal itself holds from T steps after each disturbance.
        None if there is no such T, or no always goal."""
        return cast(int | None, self._loop.run(_ask, self._apart, "recovery"))

    @cached_property
    def blocks(self) -> bool:
        """Whether the controller can break an assumption that other controls would have kept, or
        steer to where the environment can no longer meet them."""
        return bool(self._loop.run(_ask, self._apart, "blocks"))

    @cached_property
    def spacing(self) -> int | None:
        """The least N such that the objective itself is won if disturbances are N steps apart."""
        return cast(int | None, self._loop.run(_ask, self._apart, "spacing"))

    @cached_property
    def spacing_estimate(self) -> int | None:
        """The paper's formula for the spacing. It is an estimate, and can be too small."""
        return cast(int | None, self._loop.run(_ask, 1, "spacing_estimate"))

    def radius_at(self, spacing: int) -> Figure | None:
        """The radius when disturbed steps are at least `spacing` apart."""
        radius: Fraction | None = self._loop.run(_ask, _checked(spacing), "radius")
        return figure(radius)

    def counterexample(self, radius: Number = 0, spacing: int = 1) -> Run | None:
        """A run that defeats the controller at this radius and spacing, or failing that, one that
        misses `max_recovery`. None if there is none. It keeps the verification's spacing too."""
        apart = max(self._apart, _checked(spacing))
        least = exact(radius, "a radius")
        return cast(Run | None, self._loop.run(_ask, apart, "counterexample", least))


def at_every_step(result: Verification) -> Verification:
    """The same controller against disturbances with no spacing."""
    with progress.aside():
        return result if result._apart == 1 else Verification(result._loop, 1)


def has_always_goal(result: Verification) -> bool:
    return result._loop.work.game.always is not None


def worst_run(result: Verification) -> Run | None:
    """The run that shows why it failed; or if it passed, one that needs the whole radius."""
    radius = None if result.radius is None else Fraction(result.radius)
    allowed = result._max_radius
    if radius and (result.passed or (allowed is not None and radius > allowed)):
        radius -= _HAIR
    return cast(Run | None, result._loop.run(_ask, result._apart, "counterexample", radius))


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
    always: Predicate | None = None,
    must: Predicates = (),
    spacing: int | None = None,
    max_recovery: int | None = None,
    max_radius: Number | None = None,
    engine: str = "bdd",
    timeout: float | None = None,
    max_memory: float | None = None,
) -> Verification:
    """Find the radius of a given strategy. `max_radius` and `max_recovery` are requirements for
    passing, and change no figure. Other arguments are as for `synthesize`.

    The strategy is one of:
    - a `Controller`, or any circuit whose inputs are named as the plant's signals and whose
      outputs are named as its controls. `Upsets` hit its flip-flops too;
    - a mapping from each control to an expression;
    - a table from states to an action, or to several, of which the worst is taken. States and
      actions are an `Automaton`'s names, or numbers in which the first flip-flop or control is
      bit 0. In a state that the table omits, any action may be taken;
    - `Allow(predicate)`; or None, for a plant with no controls.
    """
    game = Problem.of(
        plant,
        objective,
        disturbance,
        metric=metric,
        assume=assume,
        assume_often=assume_often,
        moore=moore,
        always=always,
        must=must,
        spacing=spacing,
        max_recovery=max_recovery,
    ).game()
    allowed = None if max_radius is None else exact(max_radius, "a radius")
    kind, limits = ExplicitLoop if is_explicit(engine) else ClosedLoop, Limits(timeout, max_memory)
    loop = kind(limits.run(_close, game, strategy))
    return Verification(Resident(loop, limits), game.spacing, allowed)


class _Judged(NamedTuple):
    wins: bool
    radius: Fraction | None
    gamma: Fraction | float
    reason: str | None


def _close(game: Game, strategy: Strategy) -> Game:
    closed = play(game, strategy)
    warn_if_vacuous(closed)
    return closed


def _judged(loop: ClosedLoop, apart: int, max_radius: Fraction | None) -> _Judged:
    loop = loop.at_spacing(apart)
    radius = loop.radius()
    progress.proved(**{"radius_at_spacing" if apart > 1 else "radius": figure(radius)})
    wins = radius is not None or loop.wins_undisturbed()
    return _Judged(wins, radius, loop.gamma(), _failure(loop, wins, radius, max_radius))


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


def _checked(spacing: int) -> int:
    if not isinstance(spacing, int) or spacing < 1:
        raise InputError(f"a spacing is a whole number from 1 up, not {spacing!r}")
    return spacing


def _ask(loop: ClosedLoop, apart: int, question: str, *arguments: object) -> Any:
    """What the child that holds the `loop` runs for each later question."""
    with progress.aside() if question != "spacing" else nullcontext():
        return getattr(loop.at_spacing(apart), question)(*arguments)
