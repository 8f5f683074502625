"""Sums of products for Boolean functions that leave some values open."""

from collections.abc import Container, Iterable, Sequence
from itertools import accumulate

from bddsynth.engines.bdd.library import Bdd, Manager, Var

# A 0, 1 or - for each column.
Cube = str


class Covers:
    """Functions of some columns. Their `order` in the BDDs decides which cover is found."""

    def __init__(self, order: Sequence[int]) -> None:
        with Manager.never_reordering():  # so that every BDD library finds the same covers
            self.manager = Manager()
        self._columns = order
        self._vars = {column: self.manager.add_var() for column in order}
        self._cubes: dict[Cube, Bdd] = {}
        self._covers: dict[tuple[Bdd, Bdd], tuple[list[Cube], Bdd]] = {}

    def cube(self, cube: Cube) -> Bdd:
        if cube not in self._cubes:
            values = {self._vars[at]: bit == "1" for at, bit in enumerate(cube) if bit != "-"}
            self._cubes[cube] = self.manager.cube(values)
        return self._cubes[cube]

    def union(self, cubes: Iterable[Cube]) -> Bdd:
        return self.manager.any(map(self.cube, cubes))

    def paths(self, function: Bdd) -> int:
        """The size of one cover, found without listing it."""
        [(count, _)] = self.manager.fold(
            [function],
            (1, 0),
            lambda counts: (counts[1], counts[0]),
            lambda _, low, high: (low[0] + high[0], low[1] + high[1]),
        )
        return count

    def cover(self, on: Bdd, off: Bdd) -> list[Cube]:
        """Prime cubes, none of them redundant, that hold all of `on` and nothing of `off`."""
        return self._isop(on, ~off)[0]

    def shared_covers(self, functions: Iterable[tuple[Bdd, Bdd]]) -> list[list[Cube]]:
        """A cover for each `(on, off)`, which takes what it can from the covers before it."""
        made: dict[Cube, None] = {}
        covers = []
        for on, off in functions:
            old = [cube for cube in made if not self.cube(cube) & off and self.cube(cube) & on]
            mixed = self._irredundant(self.cover(on - self.union(old), off) + old, on)
            best = min(mixed, self.cover(on, off), key=lambda cover: gates([cover], made))
            made |= dict.fromkeys(best)
            covers.append(best)
        return covers

    def _irredundant(self, cubes: list[Cube], on: Bdd) -> list[Cube]:
        """Drop the cubes that are not needed, trying the earlier ones first."""
        kept, covered = [], self.manager.false
        after = list(accumulate(map(self.cube, reversed(cubes)), Bdd.__or__, initial=covered))
        for cube, later in zip(cubes, after[-2::-1], strict=True):
            if (self.cube(cube) & on) - covered - later:
                kept.append(cube)
                covered |= self.cube(cube)
        return kept

    def _isop(self, lower: Bdd, upper: Bdd) -> tuple[list[Cube], Bdd]:
        """Minato and Morreale's recursion. It gives the cover and the function of that cover."""
        if not lower:
            return [], lower
        if upper == self.manager.true:
            return ["-" * len(self._columns)], upper
        if (lower, upper) not in self._covers:
            var = min(lower.branches()[0], upper.branches()[0])
            (lower0, lower1), (upper0, upper1) = _cofactors(lower, var), _cofactors(upper, var)
            cubes0, low = self._isop(lower0 - upper1, upper0)
            cubes1, high = self._isop(lower1 - upper0, upper1)
            cubes, both = self._isop((lower0 - low) | (lower1 - high), upper0 & upper1)
            at = self._columns[var]
            fixed = [cube[:at] + "0" + cube[at + 1 :] for cube in cubes0]
            fixed += [cube[:at] + "1" + cube[at + 1 :] for cube in cubes1]
            self._covers[lower, upper] = fixed + cubes, self.manager.var(var).ite(high, low) | both
        return self._covers[lower, upper]


def gates(sums: Sequence[Sequence[Cube]], made: Container[Cube] = ()) -> int:
    """About how many two-input gates these sums need, given the cubes that are `made` already."""
    new = {cube for cubes in sums for cube in cubes if cube not in made}
    return sum(map(len, sums)) + sum(len(cube) - cube.count("-") - 1 for cube in new)


def _cofactors(function: Bdd, var: Var) -> tuple[Bdd, Bdd]:
    top, low, high = function.branches()
    return (low, high) if top == var else (function, function)
