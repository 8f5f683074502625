"""The classical case: a safety game with no disturbance, which is simply won or lost."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, partial

from bddsynth.engines.bdd.controllers.extract import extract
from bddsynth.engines.bdd.encoding.order import (
    declared_order,
    inputs_first_order,
    interleaved_order,
)
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.games.abstraction import stays_safe
from bddsynth.engines.bdd.games.engine import SMALL
from bddsynth.engines.bdd.games.solver import Solver
from bddsynth.engines.bdd.games.strategy import strategies
from bddsynth.errors import InternalError
from bddsynth.model.netlist import Lit, Netlist
from bddsynth.model.question.game import Game
from bddsynth.model.question.loop import close_game, simplified
from bddsynth.model.question.reduce import (
    Reduced,
    reduced,
    redundant_flip_flops,
)
from bddsynth.model.question.timing import Timing
from bddsynth.runtime import progress
from bddsynth.runtime.limits import Limits
from bddsynth.tasks.synth import reasons
from bddsynth.tasks.synth.choice import Verified, checked
from bddsynth.tasks.synth.controller import Controller
from bddsynth.tasks.synth.stages import Figures, Synthesizer

Ordering = Callable[[Netlist, Sequence[Lit]], list[Lit]]


class SafetySynthesizer(Synthesizer):
    """The verdict and the controller come from a reduced game; opt and layers from the whole."""

    @cached_property
    def _reduced(self) -> Reduced:
        return reduced(self.game)

    @cached_property
    def _reduced_solver(self) -> Solver:
        return Solver(Space(self._reduced.game))

    @cached_property
    def _won(self) -> bool:
        game = self._reduced.game
        with progress.aside():
            return self._reduced_solver.won_at_zero if _is_small(game) else _raced(game)

    def opt(self, timing: Timing) -> Fraction | None:
        """Only a lost game is asked for this."""
        if self.game.netlist.influence(_roots(self.game)).isdisjoint(self._flip_flops):
            return None
        return self._symbolic.at(Timing()).opt_above_zero()

    def controller(self, timing: Timing, radius: Fraction) -> Verified:
        solver = self._reduced_solver
        if not solver.won_at_zero:
            raise InternalError("two ways of solving the game disagree")
        with solver.space.manager.fixed_order():
            strategy = next(strategies(solver, 0))
        logic = extract(solver.space, solver.arenas(0), strategy, self._reduced.settled)
        controller = Controller(self.plant, logic, copies=1)
        loop = close_game(self.game, controller.netlist())
        # One relation for all the settled controls is the very BDD that settling them avoids.
        # But whether the controller blocks depends on what else those controls could have been.
        settled = {} if self.game.assume_often else self._reduced.settled
        loop = simplified(loop, redundant_flip_flops(loop.netlist), settled)
        made = checked(controller, loop, solver.space.encoding.order(), substituted=False)
        if made is None:
            raise InternalError("a synthesized controller failed its verification")
        return super().controller(timing, radius) if made.blocks else made

    def _bound(self, timing: Timing) -> Figures:
        zero = Fraction(0)
        if self._won:
            return Figures(zero, zero, zero, timing=timing)
        # opt takes further games, so it waits to be asked for unless they cost next to nothing.
        # A goal that is one flip-flop, such as an error flag, is at once inflated to everything.
        live = self.game.netlist.influence(_roots(self.game))
        is_flag = self.game.goal.safe & ~1 in self._flip_flops
        cheap = len(live) <= SMALL or is_flag or live.isdisjoint(self._flip_flops)
        opt = self.opt(timing) if cheap else None
        reason = reasons.plain_reason(self.game, False, opt, False)
        stated = None if self.game.rules else reason
        return Figures(opt, None, zero, stated, opt_deferred=not cheap, timing=timing)

    @property
    def _flip_flops(self) -> set[Lit]:
        return {latch.lit for latch in self.game.plant}


def _roots(game: Game) -> list[Lit]:
    return [game.goal.safe, game.assume, *game.assume_often]


def _is_small(game: Game) -> bool:
    return len(game.netlist.influence(_roots(game))) <= SMALL


def _raced(game: Game) -> bool:
    """Which first order and method will do well cannot be foreseen, and matters many times over."""
    from bddsynth.runtime.processes.race import Contender, race

    def way(ordering: Ordering | None = None, coarse: bool = False) -> Callable[[], bool]:
        return partial(Limits().run, _is_won, game, ordering, coarse)

    return race(
        [
            Contender(way()),
            Contender(way(interleaved_order, coarse=True), stop=0.5),
            Contender(way(declared_order), start=0.5),
            Contender(way(inputs_first_order), start=1.5),
        ]
    )


def _is_won(game: Game, ordering: Ordering | None, coarse: bool) -> bool:
    order = ordering(game.netlist, _roots(game)) if ordering else ()
    solver = Solver(space := Space(game, order, paced=not ordering))
    if coarse:
        return stays_safe(space.manager, solver.arenas(0).calm, space.goal.safe, space.initial)
    with progress.aside():
        return solver.won_at_zero
