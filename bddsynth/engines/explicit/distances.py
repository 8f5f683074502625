"""Distances between numbered states, as exact multiples of one small unit."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import reduce

import numpy as np

from bddsynth.engines.explicit.grid import Array, Grid
from bddsynth.errors import TooLargeError
from bddsynth.model.netlist import Lit
from bddsynth.model.question.faults import Computed, Norm, Table

_MOST_VALUES = 1 << 12  # of computed words; the matrix then takes 128 MB to build


class Ruler(ABC):
    """`marks` are 0 and the finite distances, in `unit`s and in order. `far` stands for ∞."""

    def __init__(self, grid: Grid, bits: Sequence[Lit], unit: Fraction, marks: Iterable[int]):
        self.unit = unit
        self.marks = sorted({0, *marks})
        self.far = self.marks[-1] + 1
        self._dtype = np.min_scalar_type(2 * self.far)
        # Inside a ruler, states are renumbered so that `bits` are their lowest bits.
        places = [grid.place[bit] for bit in bits]
        places += [place for place in grid.place.values() if place not in places]
        self._inner = np.zeros_like(grid.states)
        for new, old in enumerate(places):
            self._inner |= (grid.states >> old & 1) << new
        self._outer = np.empty_like(grid.states)
        self._outer[self._inner] = grid.states

    def exact(self, units: int) -> Fraction | float:
        return math.inf if units == self.far else units * self.unit

    def within(self, radius: Fraction) -> int:
        """The most units that are finite and no more than `radius`."""
        return min(radius // self.unit, self.far - 1)

    def to_set(self, members: Array, limit: int) -> Array:
        """d(q, members) for each state q on the last axis. Past `limit` it may be overstated."""
        spans = np.full(members.shape, self.far, self._dtype)
        spans[members[..., self._outer]] = 0
        return self._spread(spans, limit)[..., self._inner]

    def greatest(self, values: Array, limit: int) -> Array:
        """For each state on the last axis, the greatest of `values` within `limit` of it."""
        found = values.copy()
        for level in np.unique(values)[1:]:
            found[(self.to_set(values == level, limit) <= limit) & (found < level)] = level
        return found

    def between(self, sources: Array, targets: Array) -> Array:
        return self._between(self._inner[sources], self._inner[targets])

    def farthest(self, sources: Array, limit: int) -> int:
        """The greatest distance, up to `limit`, from one of `sources` to any state."""
        spans = self._spans_from(self._inner[sources])
        return int(spans[spans <= limit].max(initial=0))

    @abstractmethod
    def _spread(self, spans: Array, limit: int) -> Array:
        """From 0 at the members of a set and `far` elsewhere, the distances to the set."""

    @abstractmethod
    def _between(self, sources: Array, targets: Array) -> Array: ...

    @abstractmethod
    def _spans_from(self, sources: Array) -> Array:
        """Every distance at which one of `sources` has some state."""


class NormRuler(Ruler):
    def __init__(self, grid: Grid, norm: Norm) -> None:
        unit = _unit(term.weight for term in norm.terms)
        self._terms = [(term.weight // unit, 1 << len(term.bits)) for term in norm.terms]
        self._combine = np.maximum if norm.largest else np.add
        marks = {0}
        for weight, size in self._terms:
            gaps = range(0, weight * size, weight)
            marks = {*marks, *gaps} if norm.largest else {a + b for a in marks for b in gaps}
        super().__init__(grid, [bit for term in norm.terms for bit in term.bits], unit, marks)

    def _words(self) -> Iterator[tuple[int, int, int]]:
        """Each word's weight, number of values, and place value in a state's number."""
        stride = 1
        for weight, size in self._terms:
            yield weight, size, stride
            stride *= size

    def greatest(self, values: Array, limit: int) -> Array:
        found = values[..., self._outer]
        if self._combine is np.maximum:  # a ball is a box, which grows one word at a time
            for weight, size, stride in self._words():
                for _ in range(min(size, limit // weight)):
                    found = _with_neighbours(found, size, stride)
            return found[..., self._inner]
        # Whatever else lies in a ball is one step of some word from a smaller ball.
        balls = {0: found}
        heaviest = max((weight for weight, _ in self._terms), default=0)
        for mark in self.marks[1 : bisect_right(self.marks, limit)]:
            for weight, size, stride in self._words():
                if (smaller := balls.get(mark - weight)) is not None:
                    found = np.maximum(found, _with_neighbours(smaller, size, stride))
            balls = {at: ball for at, ball in balls.items() if at > mark - heaviest} | {mark: found}
        return found[..., self._inner]

    def _spread(self, spans: Array, limit: int) -> Array:
        for weight, size, stride in self._words():
            before = spans.reshape(-1, size, stride)
            after = before.copy()
            for gap in range(1, min(size, limit // weight + 1)):
                moved = self._combine(before, np.array(weight * gap, self._dtype))
                np.minimum(after[:, gap:], moved[:, :-gap], out=after[:, gap:])
                np.minimum(after[:, :-gap], moved[:, gap:], out=after[:, :-gap])
            spans = after.reshape(spans.shape)
        return spans

    def _between(self, sources: Array, targets: Array) -> Array:
        spans = np.zeros(np.broadcast_shapes(sources.shape, targets.shape), self._dtype)
        for weight, size, stride in self._words():
            gaps = abs(sources // stride % size - targets // stride % size)
            spans = self._combine(spans, gaps.astype(self._dtype) * weight)
        return spans

    def _spans_from(self, sources: Array) -> Array:
        # A word can move by any gap up to that to its farther end. Gaps are numbered like states.
        widest = np.zeros_like(sources)
        for _, size, stride in self._words():
            word = sources // stride % size
            widest += np.maximum(word, size - 1 - word) * stride
        possible = np.zeros(len(self._inner), bool)
        possible[widest] = True
        for _, size, stride in self._words():
            downward = possible.reshape(-1, size, stride)[:, ::-1]
            downward[...] = np.logical_or.accumulate(downward, 1)
        return self._between(np.zeros(1, int), np.flatnonzero(possible))


class TableRuler(Ruler):
    def __init__(self, grid: Grid, table: Table) -> None:
        unit = _unit(table.entries.values())
        super().__init__(grid, table.bits, unit, (d // unit for d in table.entries.values()))
        self._size = 1 << len(table.bits)
        self._codes = sorted({code for pair in table.entries for code in pair})
        # The matrix has one more row and column, shared by the codes that the table leaves out.
        self._row = np.full(self._size, len(self._codes))
        self._row[self._codes] = range(len(self._codes))
        self._matrix = np.full((len(self._codes) + 1,) * 2, self.far, self._dtype)
        for (source, target), distance in table.entries.items():
            self._matrix[self._row[source], self._row[target]] = distance // unit

    def _spread(self, spans: Array, limit: int) -> Array:
        before = spans.reshape(-1, self._size)
        listed = before[:, self._codes]
        for column, code in enumerate(self._codes):
            listed = np.minimum(listed, before[:, code, None] + self._matrix[:-1, column])
        before[:, self._codes] = listed
        return before.reshape(spans.shape)

    def _between(self, sources: Array, targets: Array) -> Array:
        spans: Array = self._matrix[
            self._row[sources % self._size], self._row[targets % self._size]
        ]
        spans[sources == targets] = 0
        return spans

    def _spans_from(self, sources: Array) -> Array:
        return self._matrix.take(np.unique(self._row[sources % self._size]), 0)


class ValueRuler(Ruler):
    """For words computed from the state. States with equal words share a row of a matrix."""

    def __init__(self, grid: Grid, metric: Computed) -> None:
        if any(len(term.bits) > 30 for term in metric.terms):
            raise TooLargeError("too large for the explicit engine: a word has more than 30 bits")
        self._size = size = 1 << len(metric.bits)
        numbers = np.arange(size)
        states = sum((numbers >> at & 1) << grid.place[bit] for at, bit in enumerate(metric.bits))
        words = [grid.number(term.bits).reshape(-1)[states].reshape(-1) for term in metric.terms]
        values, rows = np.unique(np.stack(words, 1), axis=0, return_inverse=True)
        if len(values) > _MOST_VALUES:
            raise TooLargeError(
                f"too large for the explicit engine: the words of the distance take {len(values)} "
                f"values, and its limit is {_MOST_VALUES}"
            )
        gaps = (abs(word[:, None] - word) for word in values.T.astype(np.int64))
        matrix = reduce(np.maximum if metric.largest else np.add, gaps)
        super().__init__(grid, metric.bits, Fraction(1), np.unique(matrix).tolist())
        self._row, self._matrix = rows.reshape(-1), matrix.astype(self._dtype)

    def _spread(self, spans: Array, limit: int) -> Array:
        after = spans.reshape(-1, self._size)
        for line in after:
            members = np.unique(self._row[line == 0])
            line[:] = self._matrix[members].min(0, initial=self.far)[self._row]
        result: Array = after.reshape(spans.shape)
        return result

    def _between(self, sources: Array, targets: Array) -> Array:
        spans: Array = self._matrix[
            self._row[sources % self._size], self._row[targets % self._size]
        ]
        return spans

    def _spans_from(self, sources: Array) -> Array:
        rows: Array = self._matrix.take(np.unique(self._row[sources % self._size]), 0)
        return rows


def ruler_for(grid: Grid) -> Ruler:
    distance = grid.game.distance
    if isinstance(distance, Computed):
        return ValueRuler(grid, distance)
    return NormRuler(grid, distance) if isinstance(distance, Norm) else TableRuler(grid, distance)


def _with_neighbours(values: Array, size: int, stride: int) -> Array:
    """The greatest of each value and of those where one word is 1 more or 1 less."""
    before = values.reshape(-1, size, stride)
    after = before.copy()
    np.maximum(after[:, 1:], before[:, :-1], out=after[:, 1:])
    np.maximum(after[:, :-1], before[:, 1:], out=after[:, :-1])
    return after.reshape(values.shape)


def _unit(lengths: Iterable[Fraction]) -> Fraction:
    return Fraction(1, math.lcm(*(length.denominator for length in lengths)))
