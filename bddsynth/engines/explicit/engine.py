"""The explicit engine: the figures of a game, computed over arrays of all its states.

It is the baseline for the symbolic engine's speed and the check on its answers, so the two share
no solver code. Each figure is stated here as a task, straight from its definition.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from bddsynth.engines.explicit.arena import IDLE, PROMPT, Arena, timer_rows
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
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.function import Function
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import Latch, Lit, cone
from bddsynth.model.question.game import Game, Role
from bddsynth.model.question.timing import ENOUGH, Timing, least, settle
from bddsynth.runtime import progress


@dataclass(frozen=True, eq=False)
class Values:
    """opt for each state of the plant, whose flip-flop k is bit k of the state's number."""

    index: Array  # into `thresholds`; one past its end where opt is None
    thresholds: tuple[Fraction, ...]
    is_state: Array  # false of the codes that are no states

    def within(self, radius: Fraction, names: Sequence[str]) -> Function:
        """The states with at most this value. `names` are the plant's flip-flops."""
        builder = Builder("states")
        leaves = [builder.input(name) for name in reversed(names)]
        lits = (self.index < bisect_right(self.thresholds, radius)).astype(np.int64)
        for leaf in reversed(leaves):
            pairs, which = np.unique(lits.reshape(-1, 2), axis=0, return_inverse=True)
            made = [builder.mux(leaf, high, low) for low, high in pairs.tolist()]
            lits = np.array(made)[which.reshape(-1)]
        return Function(tuple(builder.gates), builder.inputs, int(lits[0]))

    def opt_at(self, state: int) -> Fraction | None:
        return _threshold(self.thresholds, self.index[state])

    def layers(self) -> list[tuple[Fraction | None, int]]:
        """Each value that opt takes, rising to None, and how many states have it."""
        counts = np.bincount(self.index[self.is_state]).tolist()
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
    values = board.values(opts)
    return Solution(board.at_start(opts), board.at_start(radii), gamma, values)


def distances(game: Game, predicate: Lit) -> Values:
    """From each state of the plant to a predicate, at the best values of all else."""
    board = _Board(game)
    entry = board.entry(predicate)
    return board.values(entry.reshape(-1, entry.shape[-1]).min(0), best=True)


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
        self._grid = grid = Grid(game, len(timer_rows(game)))
        self._ruler = ruler = ruler_for(grid)
        self.thresholds = tuple(mark * ruler.unit for mark in ruler.marks)
        self._never = len(self.thresholds)
        self._dtype = np.min_scalar_type(self._never)
        self._entry: dict[Lit, Array] = {}
        for placeholder, predicate in game.inflated.items():
            entry = self.entry(predicate)
            if game.wires:
                shown = grid.number([game.wires.get(f.lit, f.lit) for f in game.netlist.latches])
                entry, shown = np.broadcast_arrays(entry, shown)
                entry = np.take_along_axis(entry, shown, -1)
            self._entry[placeholder] = entry

    def entry(self, predicate: Lit) -> Array:
        """The first threshold at which each step is in the inflated predicate."""
        ruler = self._ruler
        spans = ruler.to_set(self._grid.truth(predicate), ruler.far)
        return np.searchsorted(np.array(ruler.marks, spans.dtype), spans).astype(self._dtype)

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
        netlist = self._game.netlist
        starts = self._as_declared(netlist.latches) & self._grid.truth(netlist.start).reshape(-1)
        return _threshold(self.thresholds, costs[starts].max(initial=0))

    def values(self, costs: Array, best: bool = False) -> Values:
        """By state of the plant: the worst over where the other latches may start, or the `best`
        over all their values."""
        game, grid = self._game, self._grid
        others = [f for f in game.netlist.latches if game.roles.get(f.lit) != Role.PLANT]
        places = [grid.place[latch.lit] for latch in (*game.plant, *others)]
        # An axis for each latch, turned so that the plant's make the last, in their own order.
        axes = [len(places) - 1 - place for place in reversed(places)]

        def by_state(array: Array) -> Array:
            turned = array.reshape([2] * len(places)).transpose(axes)
            return turned.reshape(-1, 1 << game.plant_bits)

        rows = by_state(costs)
        index = rows.min(0) if best else rows[by_state(self._as_declared(others))[:, 0]].max(0)
        return Values(index, self.thresholds, by_state(grid.truth(game.is_state))[0])

    def _as_declared(self, latches: Sequence[Latch]) -> Array:
        """Whether each state has these latches at values that they may start with."""
        place = self._grid.place
        known = sum(1 << place[latch.lit] for latch in latches if latch.init is not None)
        ones = sum(1 << place[latch.lit] for latch in latches if latch.init)
        matches: Array = self._grid.states & known == ones
        return matches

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
