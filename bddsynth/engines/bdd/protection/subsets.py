"""Families of sets of flip-flops, and the cheapest member of one."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

from bddsynth.engines.bdd.library import Bdd, Manager, Var

_Member = tuple[int, frozenset[str]] | None  # a weight and a set; None if the family is empty


class Subsets:
    """A family is a BDD with one variable for each flip-flop that has a cost.

    Sets rank by cost, then by size, then by which has the earliest flip-flop that the other lacks.
    """

    def __init__(self, costs: Mapping[str, Fraction]) -> None:
        self.costs, self._manager = costs, Manager()
        self._names = {self._manager.add_var(): name for name in costs}
        self._has = {name: self._manager.var(var) for var, name in self._names.items()}
        self.all = self._manager.true
        # One integer a flip-flop, whose sums rank the sets: no two sets weigh the same.
        scale, count = math.lcm(*(cost.denominator for cost in costs.values())), len(costs)
        self._weights = {
            name: ((int(cost * scale) * (count + 1) + 1) << count + 1) - (1 << count - place)
            for place, (name, cost) in enumerate(costs.items())
        }

    def cost(self, chosen: Iterable[str]) -> Fraction:
        return sum((self.costs[name] for name in chosen), Fraction(0))

    def weight(self, chosen: Iterable[str]) -> int:
        return sum(self._weights[name] for name in chosen)

    def ranked(self, names: Iterable[str]) -> list[str]:
        """From the most welcome in a set to the least."""
        return sorted(names, key=self._weights.__getitem__)

    def holding(self, names: Iterable[str]) -> Bdd:
        """The sets with all of `names`."""
        return self._manager.all(map(self._has.__getitem__, names))

    def hitting(self, names: Iterable[str]) -> Bdd:
        """The sets with at least one of `names`."""
        return self._manager.any(map(self._has.__getitem__, names))

    def adopt(self, manager: Manager, family: Bdd, names: Mapping[Var, str]) -> Bdd:
        """A family that another manager holds, over variables with those `names`."""
        return manager.fold(
            [family],
            self.all,
            Bdd.__invert__,
            lambda var, low, high: self._has[names[var]].ite(high, low),
        )[0]

    def cheapest(self, family: Bdd) -> frozenset[str]:
        """A shortest path through the BDD. Each node has one for itself and for its inverse."""

        def better(name: str, without: _Member, rest: _Member) -> _Member:
            if rest is None or (without and without[0] < rest[0] + self._weights[name]):
                return without
            return rest[0] + self._weights[name], rest[1] | {name}

        def branch(
            var: Var, low: tuple[_Member, _Member], high: tuple[_Member, _Member]
        ) -> tuple[_Member, _Member]:
            name = self._names[var]
            return better(name, low[0], high[0]), better(name, low[1], high[1])

        everything: tuple[_Member, _Member] = (0, frozenset()), None
        ((best, _),) = self._manager.fold([family], everything, lambda p: (p[1], p[0]), branch)
        assert best, "an empty family has no member"
        return best[1]
