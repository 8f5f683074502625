"""The symbolic engine as tasks see it: a game goes in, and figures and netlists come out."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from bddsynth.engines.bdd.controllers.extract import extract
from bddsynth.engines.bdd.controllers.trackers import untracked
from bddsynth.engines.bdd.encoding.distance import least_level
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.games import forgetting, preferences
from bddsynth.engines.bdd.games.defeat import LONGEST_RUN, best_resistance
from bddsynth.engines.bdd.games.nonblocking import (
    Blocking,
    blocking_if_needed,
    completed,
    nonblocking,
    visiting_assumptions,
)
from bddsynth.engines.bdd.games.search import searched
from bddsynth.engines.bdd.games.solver import Solver
from bddsynth.engines.bdd.games.strategy import Strategy, best_effort, shortest_path, strategies
from bddsynth.engines.bdd.library import Var
from bddsynth.model.circuit.function import Function
from bddsynth.model.netlist import TRUE, Lit, Netlist
from bddsynth.model.question.game import Game
from bddsynth.model.question.timing import Timing, with_timer
from bddsynth.model.run import Run
from bddsynth.runtime import progress

Layers = list[tuple[Fraction | None, int]]

# Up to this many variables, games cost next to nothing, and are solved unasked.
SMALL = 24


class Candidate(NamedTuple):
    """A controller, with hints for the check that it still has to pass."""

    logic: Netlist
    sure: bool  # it wins by construction, so failing the check is our fault
    timed: bool  # it has a timer
    order: Sequence[Lit]
    substituted: bool  # its controls depend on the state alone, and are best substituted


class SymbolicGame:
    """One game, at its own spacing and recovery time. `order` suggests a variable order."""

    def __init__(self, game: Game, order: Sequence[Lit] = ()) -> None:
        self._game, self._order = game, order

    @cached_property
    def solver(self) -> Solver:
        return Solver(Space(with_timer(self._game), self._order))

    @property
    def is_small(self) -> bool:
        return len(self.solver.space.encoding.var) <= SMALL

    @property
    def opt_costs_extra(self) -> bool:
        """Where the goal is lost undisturbed, that settles the radius, and opt takes further games.

        With a disturbance they get a fixed amount of work first.
        """
        solver = self.solver
        if self.is_small or not solver.space.distance.top:
            return False
        if solver.space.disturbance.absent:
            return True
        return solver.is_hopeless and not solver.space.effort.suffices(self.opt)

    def order(self) -> list[Lit]:
        """The variable order so far, for a related game. A timer's leaves would mislead that."""
        own = 2 * len(self._game.netlist.gates)
        return [leaf for leaf in self.solver.space.encoding.order() if leaf < own]

    def least_radius(self, holds: Callable[[Fraction], bool], low: Fraction) -> Fraction | None:
        """The least radius from `low` up at which a monotone test holds."""
        distance = self.solver.space.distance
        return self._radius(
            least_level(lambda at: holds(distance.radius(at)), distance.level(low), distance.top)
        )

    def gamma(self) -> Fraction | float:
        return self.solver.space.gamma

    def opt(self) -> Fraction | None:
        return self._radius(self.solver.opt)

    def opt_above_zero(self) -> Fraction | None:
        """opt, for a game that is known to be lost at radius 0."""
        return self._radius(self.solver.least_won_above_zero())

    def radius(self, recover: bool = False) -> Fraction | None:
        return self._radius(self.solver.radius(recover))

    def wins_undisturbed(self) -> bool:
        return self.solver.won_when_undisturbed

    def allows(
        self, radius: Fraction | None, recover: bool, blocking: Blocking = Blocking.FREELY
    ) -> bool:
        """Whether a controller of this radius exists; of any, if that is None."""
        distance = self.solver.space.distance
        level = distance.top if radius is None else distance.level(radius)
        solver = self._solver_for(blocking, level)
        with progress.aside():
            if not solver.wins(level):
                return False
        course = solver.recovering if recover else solver.robust
        return solver.is_plain(level) or course(level) is not None

    def colours_overlap(self, radius: Fraction) -> bool:
        space = self.solver.space
        return space.colours_overlap(space.distance.level(radius))

    def covers(self, radius: Fraction) -> bool:
        space = self.solver.space
        level = space.distance.level(radius)
        return not self.solver.is_plain(level) and space.covers(level)

    def layers(self) -> Layers:
        space, bits, counted = self.solver.space, self._game.plant_bits, 0
        (every,) = space.encoding.functions([self._game.is_state])
        layers: Layers = []
        for level, states in self.solver.layers(every):
            count = space.manager.count(states, bits)
            layers.append((self._radius(level), count - counted))
            counted = count
        rest = space.manager.count(every, bits) - counted
        return [*layers, (None, rest)] if rest else layers

    def opt_at(self, state: int) -> Fraction | None:
        space, region = self.solver.space, self.solver.at_start
        var = space.encoding.var
        plant = enumerate(space.game.plant)
        values = {var[f.lit]: bool(state >> at & 1) for at, f in plant if f.lit in var}
        top = space.distance.top
        return self._radius(least_level(lambda level: bool(region(level).given(values)), 0, top))

    def region(self, radius: Fraction) -> Function:
        space = self.solver.space
        return space.encoding.function(self.solver.at_start(space.distance.level(radius)))

    def threshold(self, predicate: Lit, radius: Fraction) -> Function:
        space = self.solver.space
        return space.encoding.function(space.threshold(predicate, space.distance.level(radius)))

    def candidates(
        self,
        radius: Fraction,
        recover: bool,
        blocking: Blocking,
        memoryless: bool,
        shunned: Sequence[Lit] = (),
    ) -> Iterator[Candidate]:
        """Controllers for a radius that the game `allows`, best first. The first few try to do
        without reading the flip-flops `shunned`."""
        level = self.solver.space.distance.level(radius)
        solver = self._solver_for(blocking, level)
        arena = solver.arenas(level).undisturbed
        spare = list(forgetting.hardest_values(solver.space))
        for number, strategy in enumerate(strategies(solver, level, recover)):
            if blocking != Blocking.FREELY:
                strategy = [completed(phase, arena) for phase in strategy]
            if not number and forgetting.reads(
                strategy, unread := solver.space.encoding.vars(shunned)
            ):
                for guess in False, True:
                    option = preferences.blind(arena, strategy, unread, guess)
                    yield self._built(solver, level, option, False, unread)
            blind = untracked(solver.space, solver.arenas(level), strategy)
            if blind and (len(blind) == 1 or not memoryless):
                yield self._built(solver, level, blind, False)
            has_memory = len(strategy) > 1 or forgetting.reads(strategy, spare)
            if has_memory and (spare or memoryless):
                for option in _leaner(solver, level, strategy, recover, memoryless, not number):
                    yield self._built(solver, level, option, False)
            if len(strategy) == 1 or not memoryless:
                yield self._built(solver, level, strategy, True)

    def shortest_path(self) -> Netlist:
        return extract(self.solver.space, self.solver.arenas(0), shortest_path(self.solver))

    def best_effort(self) -> Netlist:
        """A controller for a game that may be lost: it keeps safe while it can, on its way."""
        return extract(self.solver.space, self.solver.arenas(0), best_effort(self.solver))

    def best_resistance(self, radius: Fraction = Fraction(0)) -> Run | None:
        """A short run that every controller loses at this radius, if there is one."""
        if self._game.netlist.outcomes or self._game.netlist.transition != TRUE:
            return None
        # Within so short a run, a bound of its length cannot be told from any longer one.
        timing = Timing.of(self._game).cut(LONGEST_RUN, LONGEST_RUN)
        space = Space(with_timer(timing.put(self._game)))
        return best_resistance(space, space.distance.level(radius))

    def below(self, radius: Fraction) -> Fraction:
        """The greatest value of the distance that is smaller."""
        distance = self.solver.space.distance
        level = distance.level(radius)
        return distance.radius(level - (distance.radius(level) == radius))

    def _solver_for(self, blocking: Blocking, level: int) -> Solver:
        match blocking:
            case Blocking.NEVER:
                return self._nonblocking
            case Blocking.NEVER_WITH_MEMORY:
                return self._visiting_assumptions
            case Blocking.IF_NEEDED:
                return blocking_if_needed(self.solver, level)
            case Blocking.FREELY:
                return self.solver

    @cached_property
    def _nonblocking(self) -> Solver:
        return nonblocking(self.solver)

    @cached_property
    def _visiting_assumptions(self) -> Solver:
        return SymbolicGame(visiting_assumptions(self._game), self.order())._nonblocking

    def _built(
        self, solver: Solver, level: int, strategy: Strategy, sure: bool, unread: Sequence[Var] = ()
    ) -> Candidate:
        space, arenas = solver.space, solver.arenas(level)
        timed = forgetting.reads(strategy, forgetting.timer_of(space))
        strategy = preferences.preferred(space, arenas.undisturbed, strategy)
        if unread:
            strategy = preferences.blind(arenas.undisturbed, strategy, unread, False)
        strategy = preferences.on_the_wires(space, arenas.undisturbed, strategy)
        logic = extract(space, arenas, strategy, unread=unread)
        return Candidate(logic, sure, timed, self.order(), arenas.successors is not None)

    def _radius(self, level: int | None) -> Fraction | None:
        return None if level is None else self.solver.space.distance.radius(level)


def _leaner(
    solver: Solver, level: int, strategy: Strategy, recover: bool, memoryless: bool, search: bool
) -> Iterator[Strategy]:
    """What may do in place of `strategy`: first those with no memory, then those with no timer."""
    variants = list(forgetting.forgetful(solver, level, strategy))
    spare = list(forgetting.hardest_values(solver.space))
    memoryless_ones = [it for it in variants if len(it) == 1 and not forgetting.reads(it, spare)]
    yield from memoryless_ones
    recovering = recover or (not memoryless and solver.recovering(level) is not None)
    if search:
        yield from searched(solver, level, recovering, phases=False, is_required=memoryless)
    if not memoryless:
        yield from (variant for variant in variants if variant not in memoryless_ones)
        if search and len(strategy) > 1 and solver.space.game.timer:
            yield from searched(solver, level, recovering, phases=True)
