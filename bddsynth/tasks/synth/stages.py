"""The work behind `synthesize`: questions that one process answers in turn."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from bddsynth.engines.bdd.games.engine import SymbolicGame
from bddsynth.engines.bdd.games.unknowns import avoiding_unknowns
from bddsynth.engines.bdd.reachability.assumptions import warn_if_vacuous
from bddsynth.engines.bdd.sets import StateSet
from bddsynth.errors import InternalError
from bddsynth.model.circuit.function import Function
from bddsynth.model.netlist import TRUE, Lit, Netlist
from bddsynth.model.numbers import figure
from bddsynth.model.question.faults import Norm
from bddsynth.model.question.game import Game
from bddsynth.model.question.timing import Timing, least, settle
from bddsynth.runtime import progress, work
from bddsynth.tasks import cautions
from bddsynth.tasks.synth import reasons
from bddsynth.tasks.synth.choice import (
    Choice,
    Verified,
    controller_of,
    has_assumptions,
    steered_resets,
    unset_monitors,
)
from bddsynth.tasks.synth.controller import Controller
from bddsynth.tasks.synth.games import Bracketed, Engine, Games
from bddsynth.tasks.synth.reasons import Reason

_ZERO = Fraction(0)
_UNASKED = 5 * work.SECOND  # for an opt that the verdict does not need
_NONE_FOUND = Reason(
    "no controller that meets the requirements was found, though one may exist", has_run=False
)


@dataclass(frozen=True)
class Figures:
    opt: Fraction | None
    radius: Fraction | None
    gamma: Fraction | float
    reason: Reason | None = None  # None too where it takes further games
    optimal: bool = True
    colours_overlap: bool = False
    opt_deferred: bool = False
    verified: Verified | None = None  # where the radius could be found only by making one
    timing: Timing = field(default_factory=Timing)
    controller_matters: bool = False  # to the cautions
    undecided: bool = False  # there may be a controller, though there is no radius


@dataclass(frozen=True)
class Synthesizer:
    """`least` names bounds of the game to lower: "spacing", "recovery" or both."""

    plant: Netlist
    game: Game
    recover: bool = False
    memoryless: bool = False
    least: Sequence[str] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.plant, self.game, self.recover, self.memoryless, self.least)

    def figures(self) -> Figures:
        warn_if_vacuous(self.game)
        return self.solved()

    def solved(self) -> Figures:
        """With the requirements met. Where no fixed point decides one, controllers are tried."""
        timing = self._least_timing()
        if timing is None:
            with progress.aside():
                found = replace(self._bound(Timing.of(self.game)), radius=None)
        else:
            found = self._bound(timing)
        is_open = self.memoryless or (self.recover and not self._decides_recovery)
        if found.radius is not None and is_open:
            found = self._by_trial(found)
        elif found.radius is not None and (steered_resets(self.game) or unset_monitors(self.game)):
            # Every controller of this radius may read what no wire shows, and then there is none.
            found = replace(found, verified=self.controller(found.timing, found.radius))
        matters = has_assumptions(self.game) or bool(self.plant.resets) or self.plant.is_hdl
        found = replace(found, controller_matters=matters)
        progress.proved(realizable=found.radius is not None, radius=figure(found.radius))
        if found.radius and self.game.goal.kind == "parity":
            overlap = self._symbolic.at(Timing()).colours_overlap(found.radius)
            return replace(found, colours_overlap=overlap)
        return found

    def opt(self, timing: Timing) -> Fraction | None:
        return self._games.ask(timing, lambda engine: engine.opt(), _is_zero)

    def layers(self, timing: Timing) -> Sequence[tuple[Fraction | None, int]]:
        return self._games.ask(timing, lambda engine: engine.layers())

    def opt_at(self, timing: Timing, state: int) -> Fraction | None:
        return self._games.ask(timing, lambda engine: engine.opt_at(state), _is_zero)

    def region(self, timing: Timing, radius: Fraction) -> Function:
        # Equal sets may be built otherwise, so the games are compared by how many states they win.
        def size(engine: Engine) -> int:
            return StateSet(engine.region(radius), [f.name for f in self.game.plant]).count()

        enough, _ = settle(timing, lambda tried: size(self._games.at(tried)))
        self._games.ask(enough, size)  # which refuses a set that depends on an x
        return self._games.at(enough).region(radius)

    def threshold(self, predicate: Lit, radius: Fraction) -> Function:
        return self._games.at(Timing()).threshold(predicate, radius)

    def cautions(self, timing: Timing, radius: Fraction) -> list[str]:
        is_inflated = radius or not isinstance(self.game.distance, Norm)
        covers = bool(is_inflated) and self._symbolic.at(Timing()).covers(radius)
        return [*cautions.of_radius(timing.put(self.game), radius, covers)]

    def controller(self, timing: Timing, radius: Fraction) -> Verified:
        made = self._choice(timing).best(radius)
        if made is None or made.radius != radius:
            raise InternalError(f"the controller for radius {radius} failed its verification")
        return made

    def reason(self) -> Reason:
        """Why the problem is unrealizable, where `figures` left that open."""
        timing = Timing.of(self.game)
        with progress.aside():
            is_open = "spacing" in self.least and self._wins_undisturbed
            radius = self._radius(timing) if is_open else None
        if radius is not None:
            return reasons.no_least_spacing(self.game, radius)
        return reasons.Diagnosis(self._games, self._engine, self._with_recovery).reason(timing)

    def shortest_path(self) -> Controller:
        return controller_of(self.plant, self.game, SymbolicGame(self.game).shortest_path())

    def _engine(self, game: Game) -> Engine:
        return SymbolicGame(game)

    @cached_property
    def _symbolic(self) -> Games[SymbolicGame]:
        """The games that controllers are made from."""
        return Games(avoiding_unknowns(self.game) or self.game, SymbolicGame)

    @property
    def _engines(self) -> Games[Engine]:
        return self._symbolic

    @cached_property
    def _games(self) -> Games[Engine]:
        """The games that figures come from."""
        games = self._engines
        return games if games.game is self.game else Bracketed(self.game, self._engine, games)

    @property
    def _decides_recovery(self) -> bool:
        """Whether the fixed point for recovery is exact."""
        return self.game.goal.kind in ("reach", "always", "buchi")

    @property
    def _with_recovery(self) -> bool:
        """Whether that fixed point is wanted, and is at least a lower bound on the radius."""
        goal = self.game.goal
        return self.recover and (goal.kind != "parity" or goal.safe == TRUE)

    def _least_timing(self) -> Timing | None:
        def allows(timing: Timing) -> bool:
            radius = _ZERO if "spacing" in self.least else None
            return self._games.at(timing).allows(radius, self._with_recovery)

        if self.least and not self._wins_undisturbed:
            return None
        timing: Timing | None = Timing.of(self.game)
        if timing and "spacing" in self.least:
            timing = least(timing, "spacing", allows)
        if timing and "recovery" in self.least:
            timing = least(timing, "recovery", allows)
        return timing

    def _radius(self, timing: Timing) -> Fraction | None:
        ask, recover = self._games.ask, self._with_recovery
        # A long bound is approached through shorter ones, whose larger radii may cost far more.
        if not timing.is_short and ask(timing, lambda engine: engine.allows(_ZERO, recover), bool):
            return _ZERO
        return ask(timing, lambda engine: engine.radius(recover), _is_zero)

    def _bound(self, timing: Timing) -> Figures:
        """The figures from fixed points alone."""
        is_large = not self._symbolic.at(Timing()).is_small
        if is_large and timing != Timing() and not self._wins_undisturbed:
            return self._hopeless(timing)
        radius = self._radius(timing)
        if is_large and radius is None and not self._wins_undisturbed:
            return self._hopeless(timing)
        engine = self._games.at(timing if timing.is_short else timing.cut(1, 1))
        deferred = radius is None and engine.opt_costs_extra
        opt = radius if deferred or radius == 0 else self.opt(timing)
        reason = None
        if radius is None and not reasons.has_requirements(self.game):
            reason = reasons.plain_reason(self.game, engine.wins_undisturbed(), opt, self.recover)
        return Figures(opt, radius, engine.gamma(), reason, opt_deferred=deferred, timing=timing)

    def _hopeless(self, timing: Timing) -> Figures:
        """For a large game that is lost undisturbed. Its opt is given only if that is cheap."""
        gamma, opt = self._games.at(Timing()).gamma(), list[Fraction | None]()
        if timing == Timing() and not gamma:
            opt = self._cheap_opt()
        elif timing == Timing():
            with work.limited(_UNASKED) as meter:
                opt = self._cheap_opt()
            if meter.is_exhausted:  # its BDDs were left halfway through an operation
                self._symbolic.forget()
        reason = reasons.plain_reason(self.game, False, None, self.recover)
        stated = None if reasons.has_requirements(self.game) else reason
        known = opt[0] if opt else None
        return Figures(known, None, gamma, stated, opt_deferred=not opt, timing=timing)

    def _cheap_opt(self) -> list[Fraction | None]:
        return [] if self._games.at(Timing()).opt_costs_extra else [self.opt(Timing())]

    @property
    def _wins_undisturbed(self) -> bool:
        return self._games.at(Timing()).wins_undisturbed()

    def _by_trial(self, bound: Figures) -> Figures:
        """Raise the radius, or else a bound that was to be least, until a controller is found."""
        for timing in self._looser(bound.timing):
            figures = bound if timing == bound.timing else self._bound(timing)
            assert figures.radius is not None
            if made := self._search(timing, figures.radius):
                optimal = figures is bound and made.radius == bound.radius
                return replace(figures, radius=made.radius, optimal=optimal, verified=made)
        return replace(bound, radius=None, reason=_NONE_FOUND, optimal=False)

    def _looser(self, timing: Timing) -> list[Timing]:
        """`timing`, and a few longer ones if it was to be least."""
        if not self.least:
            return [timing]
        bound = "spacing" if "spacing" in self.least else "recovery"
        first, most = getattr(timing, bound), getattr(Timing.of(self.game), bound)
        lengths = range(first, min(most, 2 * first + 4) + 1)
        return [timing._replace(**{bound: length}) for length in lengths]

    def _search(self, timing: Timing, low: Fraction) -> Verified | None:
        choice, found = self._choice(timing), dict[Fraction, Verified | None]()
        if "spacing" in self.least:
            return choice.best(low)

        def succeeds(radius: Fraction) -> bool:
            found[radius] = choice.best(radius)
            return found[radius] is not None

        radius = self._symbolic.at(Timing()).least_radius(succeeds, low)
        return None if radius is None else found[radius]

    def _choice(self, timing: Timing) -> Choice:
        game = timing.put(self.game)
        return Choice(self.plant, game, self._symbolic.at, self.recover, self.memoryless)


class ExplicitSynthesizer(Synthesizer):
    """Figures from the explicit engine. Controllers are still made with BDDs, and must agree."""

    def _engine(self, game: Game) -> Engine:
        from bddsynth.engines.explicit.game import ExplicitGame

        return ExplicitGame(game)

    @property
    def _engines(self) -> Games[Engine]:
        return Games(self._symbolic.game, self._engine)


def _is_zero(radius: Fraction | None) -> bool:
    return radius == 0
