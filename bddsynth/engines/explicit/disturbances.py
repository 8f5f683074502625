"""The worst that a disturbance can make of each step, and how far it can move a state."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import reduce

import numpy as np

from bddsynth.engines.explicit.distances import NormRuler, Ruler
from bddsynth.engines.explicit.grid import Array, Grid, gather
from bddsynth.model.netlist import Lit
from bddsynth.model.question.faults import Flips, Logic, Nearby


class Disturbance(ABC):
    """`successors` is the nominal next state of each step, with placeholders as `given`."""

    def __init__(self, grid: Grid, ruler: Ruler, given: Mapping[Lit, Array]) -> None:
        self._grid, self._ruler = grid, ruler
        self.successors = grid.number([latch.next for latch in grid.game.netlist.latches], given)
        # A relation has a row of successors for each outcome, in which an outcome that it does
        # not allow repeats one that it does.
        allowed = grid.truth(grid.game.netlist.transition)
        self.forbidden = ~allowed.reshape(-1, *allowed.shape[-3:]).any(0)
        if max(allowed.ndim, self.successors.ndim) > 3:
            allowed, rows = np.broadcast_arrays(allowed, self.successors)
            self.successors = np.where(allowed, rows, np.where(allowed, rows, 0).max(0))

    def nominal(self, values: Array, spare: Array | None = None) -> Array:
        """For each step, the greatest of `values` over the states where it ends undisturbed."""
        if self.successors.ndim == 3:
            return gather(values, self.successors, spare)
        return reduce(np.maximum, (gather(values, row) for row in self.successors))

    @abstractmethod
    def worst(self, values: Array, spare: Array | None = None) -> Array:
        """For each step, the greatest of `values` over the states where it may end."""

    @abstractmethod
    def gamma(self) -> int:
        """γ̄, in the ruler's units."""


class _Flips(Disturbance):
    def __init__(self, grid: Grid, ruler: Ruler, given: Mapping[Lit, Array], fault: Flips) -> None:
        super().__init__(grid, ruler, given)
        self._masks = [1 << grid.place[bit] for bit in fault.bits]
        self._count = min(fault.count, len(fault.bits))

    def worst(self, values: Array, spare: Array | None = None) -> Array:
        for _ in range(self._count):
            before, values = values, values.copy()
            for mask in self._masks:
                halves = values.reshape(-1, 2, mask)
                np.maximum(halves, before.reshape(-1, 2, mask)[:, ::-1], out=halves)
        return self.nominal(values, spare)

    def gamma(self) -> int:
        ruler, states = self._ruler, self._grid.states
        upsets, sizes = np.zeros(1, int), np.zeros(1, int)
        for mask in self._masks:
            room = sizes < self._count
            upsets, sizes = (
                np.append(upsets, upsets[room] | mask),
                np.append(sizes, sizes[room] + 1),
            )
        if isinstance(ruler, NormRuler):  # words move farthest when all their flips go one way
            return int(ruler.between(states[:1], upsets).max())
        largest = 0
        for upset in upsets:
            largest = max(largest, int(ruler.between(states, states ^ upset).max()))
            if largest == ruler.far:
                break
        return largest


class _Nearby(Disturbance):
    def __init__(self, grid: Grid, ruler: Ruler, given: Mapping[Lit, Array], fault: Nearby) -> None:
        super().__init__(grid, ruler, given)
        self._cases = [
            (grid.truth(where).reshape(grid.states.shape), ruler.within(radius))
            for where, radius in fault.cases
        ]

    def worst(self, values: Array, spare: Array | None = None) -> Array:
        worst = values
        for where, radius in self._cases:
            worst = np.where(where, np.maximum(worst, self._ruler.greatest(values, radius)), worst)
        return self.nominal(worst, spare)

    def gamma(self) -> int:
        reaches = (self._ruler.farthest(np.flatnonzero(where), r) for where, r in self._cases)
        return max(reaches, default=0)


class _Logic(Disturbance):
    def __init__(self, grid: Grid, ruler: Ruler, given: Mapping[Lit, Array], fault: Logic) -> None:
        super().__init__(grid, ruler, given)
        self._after_step = fault.after_step
        self._nominal = grid.states if fault.after_step else self.successors
        bits = [
            fault.result.get(latch.lit, latch.lit if fault.after_step else latch.next)
            for latch in grid.game.netlist.latches
        ]
        moved = np.where(grid.truth(fault.when), grid.number(bits, given), self._nominal)
        # One row for each value of the disturbance's inputs.
        self._moved = moved.reshape(-1, *moved.shape[-1 if fault.after_step else -3 :])

    def worst(self, values: Array, spare: Array | None = None) -> Array:
        worst = gather(values, self._nominal)
        for moved in self._moved:
            worst = np.maximum(worst, gather(values, moved))
        return self.nominal(worst, spare) if self._after_step else worst

    def gamma(self) -> int:
        return max(int(self._ruler.between(self._nominal, moved).max()) for moved in self._moved)


def disturbance_for(grid: Grid, ruler: Ruler, given: Mapping[Lit, Array]) -> Disturbance:
    match fault := grid.game.fault:
        case Flips():
            return _Flips(grid, ruler, given, fault)
        case Nearby():
            return _Nearby(grid, ruler, given, fault)
        case Logic():
            return _Logic(grid, ruler, given, fault)
