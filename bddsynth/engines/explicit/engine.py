"""The explicit engine: the figures of a game, computed over arrays of all its states.

It is the baseline for the symbolic engine's speed and the check on its answers, so the two share
no solver code. Each figure is stated here as a task, straight from its definition.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from bddsynth.engines.explicit.arena import IDLE, PROMPT, Arena
from bddsynth.engines.explicit.conditions import (
    DISTURBED_FOREVER,
    WON,
    Condition,
    all_of,
    any_of,
    fact,
    liveness,
)
from bddsynth.engines.explicit.distances import ruler_for
from bddsynth.engines.explicit.grid import Array, Grid
from bddsynth.engines.explicit.solver import Solver, Task
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import Lit, cone
from bddsynth.model.question.game import Game
from bddsynth.model.question.timing import ENOUGH, Timing, least, settle
from bddsynth.runtime import progress


@dataclass(frozen=True, eq=False)
class Values:
    """opt for each state of the plant, whose flip-flop k is bit k of the state's number."""

    index: Array  # into `thresholds`; one past its end where opt is None
    thresholds: tuple[Fraction, ...]

    def opt_at(self, state: int) -> Fraction | None:
        return _threshold(self.thresholds, self.index[state])

    def layers(self) -> list[tuple[Fraction | None, int]]:
        """Each value that opt takes, rising to None, and how many states have it."""
        counts = np.bincount(self.index).tolist()
        return [(_threshold(self.thresholds, i), count) for i, count in enumerate(counts) if count]


@dataclass(frozen=True)
class Solution:
    opt: Fraction | None
    radius: Fraction | None
    gamma: Fraction | float
    values: Values


def solve(game: Game, *, recover: bool = False) -> Solution:
    """With `recover`, the radius is the least that a controller which recovers can have."""
    fallback = inflated = _inflated(game)
    if recover:
        fallback = Task(inflated.safe, all_of(inflated.condition, _recovery(game)), True)
    nominal = _task(game, game.goal, disturbed=False)
    robust = Task(nominal.safe + inflated.safe, nominal.condition, False, fallback)

    board = _Board(game)
    (opts, radii), gamma = board.least_thresholds([inflated, robust])
    values = Values(board.by_plant_state(opts), board.thresholds)
    return Solution(board.at_start(opts), board.at_start(radii), gamma, values)


def radius(game: Game, spacing: int | None = None) -> Fraction | None:
    """The radius of a closed loop, or None if it misses the game's recovery time.

    `spacing` overrides the game's.
    """
    if not _wins(Timing().put(game), _task(game, game.goal, disturbed=False)):
        return None

    def answer(timing: Timing) -> Fraction | None:
        timed = timing.put(game)
        board = _Board(timed)
        (opts,), _ = board.least_thresholds([_inflated(timed)])
        return board.at_start(opts)

    return settle(Timing(spacing or game.spacing, game.max_recovery), answer)[1]


def spacing(game: Game) -> int | None:
    """The least spacing of disturbed steps at which a closed loop wins the objective itself."""
    if not _wins(Timing().put(game), _task(game, game.goal, disturbed=False)):
        return None
    task = _task(game, game.goal, disturbed=True)
    found = least(Timing(ENOUGH), "spacing", lambda timing: _wins(timing.put(game), task))
    return found and found.spacing


def recovery(game: Game) -> int | None:
    """The least recovery time that a closed loop meets, at the game's spacing."""
    task = Task((PROMPT,), WON, True)
    longest = Timing(game.spacing, ENOUGH)
    found = least(longest, "recovery", lambda timing: _wins(timing.put(game), task))
    return found and found.recovery


def recovers(game: Game) -> bool:
    """Whether a closed loop wins the objective itself once disturbances stop, whenever they do."""
    task = Task((), _recovery(game), True)
    return settle(Timing(game.spacing), lambda timing: _wins(timing.put(game), task), bool)[1]


def _task(game: Game, goal: Goal[Lit], *, disturbed: bool) -> Task:
    return Task((goal.safe,), _excusable(game, liveness(goal)), disturbed)


def _inflated(game: Game) -> Task:
    task = _task(game, game.relaxed, disturbed=True)
    prompt = () if game.max_recovery is None else (PROMPT,)
    return _punctual(game, replace(task, safe=task.safe + prompt))


def _punctual(game: Game, task: Task) -> Task:
    """Where the controller may hold the timer up, it may not do so for ever."""
    if not Timing.of(game).lingers:
        return task
    return replace(task, condition=all_of(fact("often", IDLE), task.condition))


def _recovery(game: Game) -> Condition:
    settled = all_of(fact("finally", game.goal.safe), liveness(game.goal))
    return any_of(DISTURBED_FOREVER, _excusable(game, settled))


def _excusable(game: Game, condition: Condition) -> Condition:
    return any_of(condition, *(fact("finally", steps ^ 1) for steps in game.assume_often))


def _wins(game: Game, task: Task) -> bool:
    """Whether `task`, which has nothing inflated in it, can be done from every initial state."""
    board = _Board(game)
    return board.at_start(Solver(board.arena_at(0)).winning(_punctual(game, task))[0]) is not None


class _Board:
    """A game with its steps laid out, and the threshold at which each enters each inflated set."""

    def __init__(self, game: Game) -> None:
        self._game = game
        self._grid = grid = Grid(game, Timing.of(game).top + 1)
        self._ruler = ruler = ruler_for(grid)
        self.thresholds = tuple(mark * ruler.unit for mark in ruler.marks)
        self._never = len(self.thresholds)
        self._dtype = np.min_scalar_type(self._never)
        self._entry: dict[Lit, Array] = {}
        for placeholder, predicate in game.inflated.items():
            spans = ruler.to_set(grid.truth(predicate), ruler.far)
            entry = np.searchsorted(np.array(ruler.marks, spans.dtype), spans)
            self._entry[placeholder] = entry.astype(self._dtype)

    def least_thresholds(self, tasks: Sequence[Task]) -> tuple[list[Array], Fraction | float]:
        """For each task, the first threshold at which each state wins it; and γ̄."""
        progress.doing("iterating over all states")
        if self._is_graded(tasks):
            arena = self._arena(graded=self._entry, fixed={})
            solver = Solver(arena)
            least = [solver.winning(task)[0] for task in tasks]
        else:
            least = [np.full(len(self._grid.states), self._never, self._dtype) for _ in tasks]
            changes = {int(level) for entry in self._entry.values() for level in np.unique(entry)}
            for level in sorted({0, *changes} - {self._never}):
                arena = self.arena_at(level)
                solver = Solver(arena)
                for task, first in zip(tasks, least, strict=True):
                    first[(solver.winning(task)[0] == 0) & (first > level)] = level
        return least, self._ruler.exact(arena.disturbance.gamma())

    def arena_at(self, level: int) -> Arena:
        return self._arena(graded={}, fixed={p: e <= level for p, e in self._entry.items()})

    def at_start(self, costs: Array) -> Fraction | None:
        """The worst of `costs` over the initial states."""
        return _threshold(self.thresholds, costs[self._initial(0)].max())

    def by_plant_state(self, costs: Array) -> Array:
        bits = self._game.plant_bits
        worst: Array = costs[self._initial(bits)].reshape(-1, 1 << bits).max(0)
        return worst

    def _initial(self, first: int) -> Array:
        """The states in which the flip-flops from number `first` on may start."""
        latches = list(enumerate(self._game.netlist.latches))[first:]
        known = sum(1 << place for place, latch in latches if latch.init is not None)
        ones = sum(1 << place for place, latch in latches if latch.init)
        return np.flatnonzero(self._grid.states & known == ones)

    def _arena(self, *, graded: dict[Lit, Array], fixed: dict[Lit, Array]) -> Arena:
        return Arena(self._grid, self._ruler, graded=graded, fixed=fixed, never=self._never)

    def _is_graded(self, tasks: Sequence[Task]) -> bool:
        """Whether placeholders are only ever sets to be in, so that one pass serves all radii."""
        game = self._game
        sets = [*game.relaxed.parts, *(fact.steps for task in tasks for fact in task.facts())]
        logic = [steps for steps in sets if steps not in (*game.inflated, IDLE)]
        logic += [*(latch.next for latch in game.netlist.latches), *game.drivers.values()]
        return not any(2 * node in game.inflated for node in cone(game.netlist.gates, logic))


def _threshold(thresholds: Sequence[Fraction], index: int) -> Fraction | None:
    return thresholds[index] if index < len(thresholds) else None
