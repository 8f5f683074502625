"""The cheapest protection, as plain values. Each question can run in a process of its own."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from bddsynth.engines.bdd.encoding.distance import Distance
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.protection.requirements import Requirement
from bddsynth.engines.bdd.protection.search import Chosen, Search
from bddsynth.engines.bdd.protection.subsets import Subsets
from bddsynth.errors import InternalError
from bddsynth.model.netlist import Lit, Netlist
from bddsynth.model.numbers import figure
from bddsynth.model.question import faults
from bddsynth.model.question.game import Game
from bddsynth.runtime import progress


class Choice(NamedTuple):
    protect: tuple[str, ...]
    cost: Fraction
    optimal: bool
    bound: Fraction  # no set that suffices costs less


@dataclass(frozen=True)
class Hardener(ABC):
    """`costs` has the flip-flops that the game's fault can hit, and every set must have those
    that are `needed`. A radius of None is any."""

    plant: Netlist
    game: Game
    costs: Mapping[str, Fraction]
    upsets: int
    no_lockup: bool
    max_recovery: int | None
    quick: bool
    needed: Chosen

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, f.name) for f in fields(self))  # without BDDs

    @property
    @abstractmethod
    def distance(self) -> Distance: ...

    @abstractmethod
    def feasible(self) -> bool:
        """Whether the goal is won with no upset. If so, protecting everything meets any demand."""

    @abstractmethod
    def radius(self, chosen: Chosen) -> Fraction | None:
        """Found as `check` or `synthesize` would find it, and not as the search does."""

    def level(self, radius: Fraction) -> int:
        """Its place among the distances that can occur."""
        return self.distance.level(radius)

    def radius_at(self, level: int) -> Fraction:
        return self.distance.radius(level)

    def choose(self, radius: Fraction | None) -> Choice:
        subsets, everything = Subsets(self.costs), frozenset(self.costs)

        def announce(chosen: Chosen, optimal: bool = False) -> tuple[str, ...]:
            protect = tuple(name for name in self.costs if name in chosen)
            progress.proved(protect=protect, cost=figure(subsets.cost(chosen)), optimal=optimal)
            return protect

        announce(everything)
        needed, requirements = self.needed, self._recovery()
        top = self.distance.top
        level = top if radius is None else self.distance.level(radius)
        within = self._within(level)
        with progress.aside():  # at the top, this is mostly no demand at all
            if level < top or not within.holds(everything - needed):
                requirements.append(within)
        search = Search(subsets, requirements, needed, announce)
        found = search.good() if self.quick else search.cheapest()
        chosen = self._completed(found, radius, subsets)
        cost, bound = subsets.cost(chosen), subsets.cost(search.forced if self.quick else found)
        return Choice(announce(chosen, cost == bound), cost, cost == bound, bound)

    def confirmed(self, chosen: Chosen, radius: Fraction | None) -> Fraction:
        """The radius of a set that was chosen for `radius`."""
        actual = self._radius_within(chosen, radius)
        if actual is None:
            raise InternalError("the chosen flip-flops failed their verification")
        return actual

    def prove(self, chosen: Chosen, radius: Fraction | None) -> None:
        """Check the requirements anew, on the game in which `chosen` are never upset."""
        self.confirmed(chosen, radius)

    @abstractmethod
    def _within(self, level: int) -> Requirement: ...

    def _recovery(self) -> list[Requirement]:
        """What recovery demands beyond the flip-flops that are `needed`."""
        return []

    def _completed(self, chosen: Chosen, radius: Fraction | None, subsets: Subsets) -> Chosen:
        """`chosen`, with whatever it lacks where the fixed points only give a bound."""
        return chosen

    def _radius_within(self, chosen: Chosen, bound: Fraction | None) -> Fraction | None:
        if chosen not in self._radii:
            with progress.aside():
                self._radii[chosen] = self.radius(chosen)
        actual = self._radii[chosen]
        return None if actual is None or (bound is not None and actual > bound) else actual

    def _exposed(self, chosen: Chosen) -> dict[str, Lit]:
        lits = self.game.netlist.flip_flops
        return {name: lits[name] for name in self.costs if name not in chosen}

    def _fault(self, chosen: Chosen) -> faults.Flips:
        return faults.Flips(self.upsets, tuple(self._exposed(chosen).values()))

    @property
    def _asks_recovery(self) -> bool:
        return self.no_lockup or self.max_recovery is not None

    @cached_property
    def _radii(self) -> dict[Chosen, Fraction | None]:
        return {}

    @cached_property
    def _space(self) -> Space:
        return Space(self.game)
