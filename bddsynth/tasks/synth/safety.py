"""The classical case: a safety game with no disturbance, which is simply won or lost."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple

from bddsynth.engines.bdd.games import safety
from bddsynth.engines.bdd.games.engine import SMALL
from bddsynth.engines.bdd.games.safety import Solution, Way, roots
from bddsynth.engines.bdd.reachability.invariant import is_invariant
from bddsynth.errors import InternalError
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit
from bddsynth.model.question.game import Game
from bddsynth.model.question.loop import close_game, simplified
from bddsynth.model.question.reduce import Reduced, reduced, tied
from bddsynth.model.question.timing import Timing
from bddsynth.runtime import progress, work
from bddsynth.runtime.processes.race import Contender, Finish, cheapest, race
from bddsynth.tasks.synth import reasons
from bddsynth.tasks.synth.choice import Verified, beside_plant, checked
from bddsynth.tasks.synth.controller import Controller
from bddsynth.tasks.synth.rewriting import rewritten
from bddsynth.tasks.synth.stages import Figures, Synthesizer

# The ways that race, each with the work that it may do. Abstraction wins at once or not at all.
_WAYS = {Way.COMPOSING: math.inf, Way.PARTITIONED: math.inf, Way.COARSE: work.SECOND / 4}
_A_GATE = 30  # the work of reducing a game

_log = logging.getLogger(__name__)


class _Won(NamedTuple):
    """A game that is won with some controls held at `constants`."""

    reduced: Reduced
    solution: Solution
    constants: Mapping[Lit, Lit]

    @property
    def region_gates(self) -> int:
        return len(self.solution.netlist.gates) - len(self.reduced.game.netlist.gates)


class SafetySynthesizer(Synthesizer):
    """The verdict and the controller come from a reduced game; opt and layers from the full one."""

    @cached_property
    def _reduced(self) -> Reduced:
        return reduced(self.game)

    @cached_property
    def _contenders(self) -> list[Contender[Solution | None]]:
        game = self._reduced.game
        return [Contender(partial(_solved, game, way), most) for way, most in _WAYS.items()]

    @cached_property
    def _first(self) -> Finish[Solution | None]:
        if _is_small(self._reduced.game):
            with progress.aside():
                return Finish(0, 0, safety.solution(self._reduced.game))
        progress.doing("solving the game by several methods")
        return race(self._contenders)

    def opt(self, timing: Timing) -> Fraction | None:
        """Only a lost game is asked for this."""
        if self.game.netlist.influence(roots(self.game)).isdisjoint(self._flip_flops):
            return None
        return self._symbolic.at(Timing()).opt_above_zero()

    def controller(self, timing: Timing, radius: Fraction) -> Verified:
        """The gates depend on the variable order, and so on the way that found it."""
        game = self._reduced.game
        finish = self._first if _is_small(game) else cheapest(self._contenders, self._first)
        if finish.answer is None:
            raise InternalError("two methods of solving the game disagree")
        won = _Won(self._reduced, finish.answer, {})
        if not (_is_small(game) or _may_block(self.game)):
            way, budget = [*_WAYS][finish.lane], max(finish.spent / 2, work.SECOND / 4)
            won = _with_constants(self.game, won, way, budget) or won
        made = self._verified(won)
        is_flawed = made.blocks or (made.hazards and _is_small(game))
        return super().controller(timing, radius) if is_flawed else made

    def _verified(self, won: _Won) -> Verified:
        (game, settled, flags, equal), solution, constants = won
        logic = safety.controller(game, solution, {**settled, **constants})
        # A settled control's gates are the goal's own, and only so are they easy to verify.
        kept = [name for name, lit in game.netlist.controls.items() if lit in settled]
        controller = Controller(self.plant, rewritten(logic, but=kept), copies=1)
        loop = close_game(self.game, controller.netlist())
        if constants:  # first, since some flip-flops may be `equal` only with these in place
            loop = simplified(loop, {}, constants)
        # One relation for all the settled controls is the very BDD that settling them avoids.
        # But whether the controller blocks depends on what else those controls could have been.
        inlined = {} if self.game.assume_often else settled
        loop = simplified(loop, equal, inlined)
        made: Verified | None = Verified(controller, Fraction(0), recovers=True, blocks=False)
        if _may_block(self.game) or _is_small(self._reduced.game):
            made = checked(controller, loop, solution.order, substituted=False)
        elif not _is_proved(loop, solution, flags):
            made = None
        if made is None:
            raise InternalError("a synthesized controller failed its verification")
        return beside_plant(made, self.plant, self.game, solution.order)

    def _bound(self, timing: Timing) -> Figures:
        zero = Fraction(0)
        if self._first.answer:
            return Figures(zero, zero, zero, timing=timing)
        # opt takes further games, so it waits to be asked for unless they cost next to nothing.
        # A goal that is one flip-flop, such as an error flag, is at once inflated to everything.
        live = self.game.netlist.influence(roots(self.game))
        is_flag = self.game.goal.safe & ~1 in self._flip_flops
        cheap = len(live) <= SMALL or is_flag or live.isdisjoint(self._flip_flops)
        opt = self.opt(timing) if cheap else None
        reason = reasons.plain_reason(self.game, False, opt, False)
        stated = None if self.game.rules else reason
        return Figures(opt, None, zero, stated, opt_deferred=not cheap, timing=timing)

    @property
    def _flip_flops(self) -> set[Lit]:
        return {latch.lit for latch in self.game.plant}


def _with_constants(game: Game, won: _Won, way: Way, budget: float) -> _Won | None:
    """Tie off controls that the game can be won without, until the region is simple; None if it
    does not get so. Giving up states that it need never visit can spare a controller most gates."""
    ties = product(game.netlist.controls.values(), (FALSE, TRUE))
    with work.limited(budget), progress.aside():
        while won.region_gates > len(game.netlist.gates):
            if (tie := next(ties, None)) is None:
                return None
            control, value = tie
            if control not in won.constants and control not in won.reduced.settled:
                work.spend(_A_GATE * len(game.netlist.gates))
                constants = {**won.constants, control: value}
                smaller = reduced(tied(game, constants))
                if solution := safety.solution(smaller.game, way):
                    won = _Won(smaller, solution, constants)
        return won
    return None  # the budget ran out


def _is_small(game: Game) -> bool:
    return len(game.netlist.influence(roots(game))) <= SMALL


def _may_block(game: Game) -> bool:
    """A controller has no hold on assumptions that read only inputs."""
    read = game.netlist.influence([game.assume, *game.assume_often])
    return not read <= {*game.netlist.inputs.values()}


def _is_proved(loop: Game, solution: Solution, flags: Sequence[Lit] = ()) -> bool:
    """By induction over the winning region. Outside it a controller's logic is arbitrary, and a
    search through the whole closed loop can take many times as long as the game did."""
    progress.doing("verifying the controller")
    builder = Builder(loop.netlist)
    leaves = {latch.lit: latch.lit for latch in loop.netlist.latches}
    region = builder.copy(solution.netlist.gates, leaves, [solution.region])(solution.region)
    region = builder.all([region, *flags])
    return is_invariant(replace(loop, netlist=builder.finish()), region, solution.order)


def _solved(game: Game, way: Way) -> Solution | None:
    solution = safety.solution(game, way)
    _log.info("decided by %s", way)
    return solution
