"""Radius and spacing for the goal Büchi(legal), under repeated upsets.

These are the figures that `ClosedLoop` gives for any goal. Here the search runs forwards, and uses
that legal states lead only to legal states.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

from bddsynth.engines.bdd.encoding.distance import encode_distance, least_level
from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.disturbed import Legs, Upset
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.model.numbers import figure
from bddsynth.model.question import faults
from bddsynth.runtime import progress


class RepeatedUpsets:
    """`illegal` are the undisturbed paths outside the legal states."""

    def __init__(
        self, machine: Machine, illegal: Paths, flips: faults.Flips, distance: faults.Distance
    ) -> None:
        self._machine, self._illegal = machine, illegal
        self._disturbed = Upset(machine.moves, machine.encoding.vars(flips.bits), flips.count)
        self._distance = encode_distance(machine.encoding, distance)
        self._count = flips.count
        # No upset comes before the first step.
        self._first = self._disturbed.post(machine.legal) - machine.legal

    @cached_property
    def reached(self) -> Bdd:
        """The states that upsets can lead to."""
        progress.doing("finding the states that upsets lead to")
        paths = Paths(self._disturbed, self._machine.manager.true)
        return paths.after(self._disturbed.drift(self._machine.legal | self._first))

    @cached_property
    def _near(self) -> Callable[[int], Bdd]:
        """The legal states, inflated to each level. Only the part that is `reached` is exact.

        A shortest way out from a legal state can flip the copies of one voted bit after those of
        another, so it never has more bits in dispute than at its end, or than one.
        """
        machine, distance = self._machine, self._distance
        return distance.inflation(machine.legal, machine.disputed(max(1, self._count)))

    def layers(self) -> list[tuple[Fraction, int]]:
        """How many of those states lie at each distance from the legal ones."""
        counts, rest, distance = [], self.reached, self._distance
        level: int | None = 0
        while rest and level is not None:
            if ring := rest & self._near(level):
                counts.append((distance.radius(level), self._machine.count(ring)))
            rest -= ring
            level = self._nearest(rest, level) if rest else None
        return counts

    def _nearest(self, states: Bdd, start: int) -> int | None:
        return least_level(lambda at: bool(states & self._near(at)), start, self._distance.top)

    def radius(self) -> Fraction | None:
        """The least r such that upsets cannot keep the circuit beyond r forever."""
        distance, beyond = self._distance, self._first and self.reached

        def wins(level: int) -> bool:
            nonlocal beyond
            progress.doing(f"verifying radius {distance.radius(level)}")
            kept, often = beyond - self._near(level), self._machine.often
            if kept and (often or not kept & self._disturbed.frozen):
                kept = Paths(self._disturbed, kept).endless(often)
            if kept:
                beyond, least = kept, distance.radius(level + (level < distance.top))
                progress.proved(radius_at_least=figure(least))
            return not kept

        level = least_level(wins, 0, distance.top)
        return None if level is None else distance.radius(level)

    def locks(self) -> bool:
        """Whether one disturbed step can keep the circuit out forever, so that no spacing wins."""
        return self._longest is None and bool(self._first & self._stuck)

    @property
    def bounded(self) -> bool:
        """Whether `spacing` applies: recovery takes a bounded time, and fairness plays no part."""
        return self._longest == 0 or (self._longest is not None and not self._machine.often)

    def spacing(self) -> int:
        longest = self._longest
        assert longest is not None and self.bounded

        # With more than `longest` steps between upsets, the circuit is back before each. Most
        # often no fewer will do, so that is tried first.
        lost, won, apart = 0, longest + 1, longest
        while apart > lost:
            if self._loses(apart):
                lost = apart
                progress.proved(spacing_at_least=lost + 1)
            else:
                won = apart
            apart = (lost + won) // 2
        return won

    @cached_property
    def _longest(self) -> int | None:
        return self._illegal.longest([self._first])[0][0]

    @cached_property
    def _stuck(self) -> Bdd:
        return self._illegal.endless(self._machine.often)

    def _loses(self, apart: int) -> bool:
        """Whether upsets that are at least `apart` steps apart can keep the circuit out forever."""
        legs = Legs(self._illegal, self._disturbed, apart)
        if Paths(legs, self._first).endless():
            return True
        struck = Paths(legs, self._illegal.inside).after(self._first)
        if struck == self._first:
            return False
        return bool(struck & self._stuck or Paths(legs, struck).endless())
