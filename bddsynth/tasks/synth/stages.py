"""The work behind `synthesize`, in pieces that can each run in a process of their own."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from bddsynth.engines.bdd.controllers.extract import extract
from bddsynth.engines.bdd.encoding.distance import least_level
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.games.solver import Solver
from bddsynth.engines.bdd.games.strategy import Strategy, shortest_path, strategies
from bddsynth.engines.bdd.reachability.assumptions import warn_if_vacuous
from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.errors import InternalError
from bddsynth.model.netlist import TRUE, Netlist
from bddsynth.model.numbers import figure
from bddsynth.model.question.faults import Flips
from bddsynth.model.question.game import Game
from bddsynth.model.question.loop import close_game, with_drivers_assumed
from bddsynth.runtime import progress
from bddsynth.tasks.synth.controller import Controller

if TYPE_CHECKING:
    from bddsynth.engines.explicit.engine import Solution

Layers = list[tuple[Fraction | None, int]]

# With no disturbance, one lost game settles the radius, and opt would take further games.
# Up to this many variables they cost next to nothing, and are solved unasked.
SMALL = 24


@dataclass(frozen=True)
class Verified:
    controller: Controller
    radius: Fraction
    recovers: bool


@dataclass(frozen=True)
class Figures:
    opt: Fraction | None
    radius: Fraction | None
    gamma: Fraction | float
    reason: str | None = None
    optimal: bool = True
    colours_overlap: bool = False
    opt_deferred: bool = False
    verified: Verified | None = None  # where the radius could be found only by making one


@dataclass(frozen=True)
class Synthesizer:
    plant: Netlist
    game: Game
    recover: bool = False
    memoryless: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.plant, self.game, self.recover, self.memoryless)  # without BDDs

    def figures(self) -> Figures:
        """With the requirements met. Where no fixed point decides one, controllers are tried."""
        goal = self.game.goal
        warn_if_vacuous(self.game)
        decided = goal.kind in ("reach", "always") or (goal.kind, goal.safe) == ("buchi", TRUE)
        bound = self._bound(self.recover and (decided or goal.safe == TRUE))
        if bound.radius is not None and (self.memoryless or (self.recover and not decided)):
            found = self._search(bound.radius)
            if found is None:
                reason = "no controller that meets the requirements was found, though one may exist"
                return replace(bound, radius=None, reason=reason, optimal=False)
            optimal = found.radius == bound.radius
            bound = replace(bound, radius=found.radius, optimal=optimal, verified=found)
        progress.proved(realizable=bound.radius is not None, radius=figure(bound.radius))
        if bound.radius and goal.kind == "parity":
            space = self._solver.space
            return replace(
                bound, colours_overlap=space.colours_overlap(space.distance.level(bound.radius))
            )
        return bound

    def opt(self) -> Fraction | None:
        return self._radius(self._solver.opt)

    def layers(self) -> Layers:
        space = self._solver.space
        layers: Layers = []
        counted = 0
        for level, states in self._solver.layers():
            count = space.manager.count(states, self.game.plant_bits)
            layers.append((self._radius(level), count - counted))
            counted = count
        rest = 2**self.game.plant_bits - counted
        return [*layers, (None, rest)] if rest else layers

    def opt_at(self, state: int) -> Fraction | None:
        variables = self._solver.space.encoding.var
        latches = (
            pair for pair in enumerate(self.game.netlist.latches) if pair[1].lit in variables
        )
        values = {
            variables[latch.lit]: bool(state >> at & 1 if at < self.game.plant_bits else latch.init)
            for at, latch in latches
        }
        region, top = self._solver.region, self._solver.space.distance.top
        return self._radius(least_level(lambda level: bool(region(level).given(values)), 0, top))

    def controller(self, radius: Fraction) -> Verified:
        level = self._solver.space.distance.level(radius)
        strategy = next(strategies(self._solver, level, self.recover), None)
        made = strategy and self._verified(self._built(strategy, level), level)
        if not made or made.radius != radius or (self.recover and not made.recovers):
            raise InternalError(f"the controller for radius {radius} failed its verification")
        return made

    def shortest_path(self) -> Controller:
        return self._built(shortest_path(self._solver), 0)

    @cached_property
    def _solver(self) -> Solver:
        return Solver(Space(self.game))

    def _bound(self, recover: bool) -> Figures:
        """The figures from fixed points alone."""
        solver, space = self._solver, self._solver.space
        radius = self._radius(solver.radius(recover))
        cheap = len(space.encoding.var) <= SMALL or not space.distance.top
        deferred = radius is None and space.disturbance.absent and not cheap
        opt = None if deferred else self.opt()
        reason = self._reason(solver.won_when_calm, opt) if radius is None else None
        return Figures(opt, radius, space.gamma, reason, opt_deferred=deferred)

    def _reason(self, won_when_calm: bool, opt: Fraction | None) -> str:
        what = "upset" if isinstance(self.game.fault, Flips) else "disturbance"
        if not won_when_calm:
            return f"the goal is lost even with no {what}"
        if opt is None:
            return f"{what}s defeat the goal however far it is inflated"
        also = "recovers" if self.recover else f"wins the goal itself when there is no {what}"
        return f"no controller that keeps within a finite radius also {also}"

    def _search(self, least: Fraction) -> Verified | None:
        found: dict[int, Verified] = {}

        def succeeds(level: int) -> bool:
            for strategy in strategies(self._solver, level, self.recover):
                if self.memoryless and len(strategy) > 1:
                    continue
                controller = self._built(strategy, level)
                if self.memoryless and controller.memory_bits:
                    continue
                found[level] = self._verified(controller, level)
                if found[level].recovers or not self.recover:
                    return True
            return False

        distance = self._solver.space.distance
        level = least_level(succeeds, distance.level(least), distance.top)
        return None if level is None else found[level]

    def _built(self, strategy: Strategy, level: int) -> Controller:
        logic = extract(self._solver.space, self._solver.arenas(level), strategy)
        upsets = self.game.fault.count if isinstance(self.game.fault, Flips) else 1
        return Controller(self.plant, logic, copies=2 * upsets + 1)

    def _verified(self, controller: Controller, level: int) -> Verified:
        return verified(
            controller, close_game(self.game, controller.netlist()), self._solver, level
        )

    def _radius(self, level: int | None) -> Fraction | None:
        return None if level is None else self._solver.space.distance.radius(level)


def verified(controller: Controller, closed: Game, solver: Solver, level: int) -> Verified:
    """Check the circuit as it will be written. Only the variable order is carried over."""
    order = solver.space.encoding.order()
    # Controls read off a relation depend on the state alone, and are best substituted.
    substituted = solver.arenas(level).successors is not None
    loop = ClosedLoop(closed if substituted else with_drivers_assumed(closed), order)
    with progress.aside():
        radius = loop.radius()
    if radius is None:
        raise InternalError("a synthesized controller failed its verification")
    if closed.netlist.controls:
        warn_if_vacuous(closed, order)
    return Verified(controller, radius, loop.recovers())


class ExplicitSynthesizer(Synthesizer):
    """Figures from the explicit engine. Controllers are still made with BDDs, and must agree."""

    @cached_property
    def _solution(self) -> "Solution":
        from bddsynth.engines.explicit.engine import solve

        return solve(self.game)

    def opt(self) -> Fraction | None:
        return self._solution.opt

    def layers(self) -> Layers:
        return self._solution.values.layers()

    def opt_at(self, state: int) -> Fraction | None:
        return self._solution.values.opt_at(state)

    def _bound(self, recover: bool) -> Figures:
        from bddsynth.engines.explicit.engine import solve

        solution = solve(self.game, recover=True) if recover else self._solution
        reason = None
        if solution.radius is None:
            calm = solve(replace(self.game, fault=Flips(0, ()))).radius is not None
            reason = self._reason(calm, solution.opt)
        return Figures(solution.opt, solution.radius, solution.gamma, reason)
