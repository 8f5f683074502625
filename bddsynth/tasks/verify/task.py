"""`verify`: how far a given controller strays."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from bddsynth.model.expressions.rank import Rank
from bddsynth.model.expressions.scope import Predicate, Predicates
from bddsynth.model.numbers import Figure, Number, count, exact, figure, sigma
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Objective
from bddsynth.model.question.problem import Plant, Problem
from bddsynth.model.run import Run
from bddsynth.runtime import progress
from bddsynth.runtime.limits import Limits
from bddsynth.runtime.resident import Resident
from bddsynth.tasks.cautions import BLOCKS
from bddsynth.tasks.lyapunov.task import Certificate, Lyapunov, certified
from bddsynth.tasks.provenance import traced
from bddsynth.tasks.record import UNKNOWN, Known, Record, Result
from bddsynth.tasks.states import States
from bddsynth.tasks.synth.task import is_explicit
from bddsynth.tasks.verify.strategies import Strategy, as_data
from bddsynth.tasks.verify.work import Work

# No two distances are this close, so a radius less this much is "just under".
_HAIR = Fraction(1, 10**1100)


@dataclass(frozen=True)
class VerifyRecord(Record):
    """`radius`, `sigma` and `recovers` are for a disturbance in every step."""

    passed: Known[bool] = UNKNOWN
    wins: Known[bool] = UNKNOWN
    radius_at_spacing: Known[Figure | None] = UNKNOWN
    recovers_at_spacing: Known[bool] = UNKNOWN
    spacing_at_least: Known[int] = UNKNOWN
    spacing_estimate: Known[int | None] = UNKNOWN
    lyapunov: Known[Certificate] = UNKNOWN
    # These have no JSON key.
    within: bool = True  # the figures meet their bounds, so that only a rank can fail
    is_due: bool = False  # the goal is one that has a recovery time


class Verification(Result[Work, VerifyRecord]):
    """What `verify` found. Figures are exact: an int or a Fraction, and None for "none".

    If a `spacing` was given, all are for disturbances that are at least so far apart.

    Attributes:
        passed: whether there is a radius, `max_radius` and `max_recovery` are met, and any `rank`
            is a Lyapunov function.
        reason: why not, in words; None if it passed.
        wins: whether the controller wins the objective when there is no disturbance.
        radius: the least r at which it also wins the inflated objective against every disturbance.
        gamma: the farthest that the disturbance can move a state; may be `math.inf`.
        sigma: radius / gamma.
    """

    def __init__(
        self,
        work: Resident[Work],
        max_radius: Fraction | None,
        rate: Number | None,
        given: Lyapunov | None,
    ) -> None:
        problem = work.work.problem
        super().__init__(work, problem.plant, VerifyRecord.about(problem.plant))
        self._apart, self._is_spaced = problem.spacing or 1, problem.spacing is not None
        self._max_radius, self._rate, self._given = max_radius, rate, given
        flaw = None
        if given is not None:
            self._note(lyapunov=Certificate.of(given))
            flaw = None if given.valid else f"this is no Lyapunov function: {given.reason}"
        # A bad rank induces no strategy, and then there is nothing to measure.
        self._is_idle = bool(flaw and work.work.strategy is None and problem.plant.controls)
        self.gamma: Figure | float = 0
        self.wins, self.radius, self.sigma, self.reason = False, None, None, flaw
        if not self._is_idle:
            found = self._run("verify", Work.judged, self._apart, max_radius)
            self.wins, self.reason = found.wins, found.reason or flaw
            self.radius, self.gamma = figure(found.radius), figure(found.gamma)
            self.sigma = sigma(found.radius, found.gamma)
            self._note(
                wins=self.wins, gamma=self.gamma, within=not found.reason, is_due=found.is_due
            )
            self._note_radius(self._apart, found.radius)
        self.passed = self.reason is None
        self._note(passed=self.passed, reason=self.reason)

    def __repr__(self) -> str:
        remarks = "".join(f". Caution: {caution}" for caution in self.cautions)
        return f"<Verification: {self.reason or f'radius {self.radius}'}{remarks}>"

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """Why the figures may promise less than they seem to."""
        cautions = self._plant.cautions
        if not self._is_idle:
            radius = None if self.radius is None else Fraction(self.radius)
            cautions = (*self._run("explain", Work.cautions, radius), *[BLOCKS] * self.blocks)
        self._note(cautions=cautions)
        return cautions

    @cached_property
    def recovers(self) -> bool:
        """Whether the controller wins the objective itself whenever the disturbances stop."""
        return self._recovers_at(self._apart)

    @cached_property
    def recovery(self) -> int | None:
        """The least T such that the always goal itself holds from T steps after each disturbance,
        or a persist goal from T steps after that and the start. None if there is no such T, or
        no such goal."""
        self._note(recovery=(found := self._run("recovery", Work.recovery, self._apart)))
        return found

    @cached_property
    def blocks(self) -> bool:
        """Whether the controller can break an assumption that other controls would have kept, or
        steer to where the environment can no longer meet them."""
        self._note(blocks=(found := self._run("explain", Work.blocks, self._apart)))
        return found

    @cached_property
    def spacing(self) -> int | None:
        """The least N such that the objective itself is won if disturbances are N steps apart."""
        self._note(spacing=(found := self._run("spacing", Work.spacing)))
        return found

    @cached_property
    def spacing_estimate(self) -> int | None:
        """The paper's formula for the spacing. It is an estimate, and can be too small."""
        self._note(spacing_estimate=(found := self._run("spacing", Work.spacing_estimate)))
        return found

    @cached_property
    def lyapunov(self) -> Lyapunov:
        """What the `rank` proves; or if none was given, what one built for the strategy does."""
        work = self._work.work
        with progress.aside():
            found = self._given or certified(
                work.problem, None, work.strategy, self._rate, self._work.limits
            )
        self._note(lyapunov=Certificate.of(found))
        return found

    def radius_at(self, spacing: int) -> Figure | None:
        """The radius when disturbed steps are at least `spacing` apart."""
        apart = count(spacing, "a spacing", 1)
        self._note_radius(apart, radius := self._run("verify", Work.radius, apart))
        return figure(radius)

    def counterexample(self, radius: Number = 0, spacing: int = 1) -> Run | None:
        """A run that defeats the controller at this radius and spacing, or failing that, one that
        misses `max_recovery`. None if there is none. It keeps the verification's spacing too."""
        apart = max(self._apart, count(spacing, "a spacing", 1))
        return self._run("explain", Work.counterexample, apart, exact(radius, "a radius"))

    def threshold(self, r: Number, goal: int = 0) -> States:
        """The states within `r` of a set of the goal, as for a `Synthesis`."""
        return self._states(self._run("layers", Work.threshold, goal, exact(r, "a radius")))

    def region(self, r: Number) -> States:
        """The states from which this strategy wins the goal inflated to `r`, against every
        disturbance. Its memory starts from its initial values."""
        return self._states(self._run("layers", Work.region, self._apart, exact(r, "a radius")))

    def _note_radius(self, apart: int, radius: Fraction | None) -> None:
        if apart == self._apart and self._is_spaced:
            self._note(radius_at_spacing=figure(radius))
        if apart == 1:
            gamma = self.gamma if isinstance(self.gamma, float) else Fraction(self.gamma)
            self._note(radius=figure(radius), sigma=sigma(radius, gamma))

    def _recovers_at(self, apart: int) -> bool:
        if apart == 1 and self._record.recovers is not UNKNOWN:
            return bool(self._record.recovers)
        found = self._run("recovery", Work.recovers, apart)
        if apart == self._apart and self._is_spaced:
            self._note(recovers_at_spacing=found)
        if apart == 1:
            self._note(recovers=found)
        return found

    def _worst_run(self) -> Run | None:
        """The run that shows why it failed; or if it passed, one that needs the whole radius."""
        radius = None if self.radius is None else Fraction(self.radius)
        allowed = self._max_radius
        if radius and (self._record.within or (allowed is not None and radius > allowed)):
            radius -= _HAIR
        run = self._run("explain", Work.counterexample, self._apart, radius)
        self._note(counterexample=run)
        return run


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
    rank: Rank | list[Rank] | tuple[Rank, ...] | None = None,
    rate: Number | None = None,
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

    A `rank`, with any `rate`, must be a Lyapunov function for the strategy as well; see `lyapunov`.
    If the strategy is None, the rank induces one.
    """
    problem = Problem.of(
        traced(plant, verify, locals()),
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
    )
    allowed = None if max_radius is None else exact(max_radius, "a radius")
    limits, strategy = Limits(timeout, max_memory), as_data(strategy)
    with progress.aside():
        given = None if rank is None else certified(problem, rank, strategy, rate, limits)
    work = Work(problem, given.strategy if given else strategy, is_explicit(engine))
    return Verification(Resident(work, limits), allowed, rate, given)
