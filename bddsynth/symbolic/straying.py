"""Radius and spacing for the goal Büchi(legal), under repeated upsets.

These are the figures that `Graph` gives for any goal. Here the search runs forwards, and uses that
legal states lead only to legal states.
"""

from fractions import Fraction
from functools import cached_property

from bddsynth import progress
from bddsynth.bdd import Bdd
from bddsynth.model import faults
from bddsynth.model.numbers import figure
from bddsynth.symbolic.distance import encode_distance, least_level
from bddsynth.symbolic.image import Upset
from bddsynth.symbolic.machine import Machine
from bddsynth.symbolic.paths import Paths


class Straying:
    """`astray` are the undisturbed paths outside the legal states."""

    def __init__(
        self, machine: Machine, astray: Paths, flips: faults.Flips, distance: faults.Distance
    ) -> None:
        self._machine, self._astray = machine, astray
        self._stormy = Upset(machine.moves, machine.encoding.vars(flips.bits), flips.count)
        self._distance = encode_distance(machine.encoding, distance)
        self._near = self._distance.inflation(machine.legal)
        # No upset comes before the first step.
        self._first = self._stormy.post(machine.legal) - machine.legal

    @cached_property
    def reached(self) -> Bdd:
        """The states that upsets can lead to."""
        progress.doing("finding the states that upsets lead to")
        paths = Paths(self._stormy, self._machine.manager.true)
        return paths.after(self._machine.legal | self._first)

    def layers(self) -> list[tuple[Fraction, int]]:
        """How many of those states lie at each distance from the legal ones."""
        counts, rest = [], self.reached
        for level in range(self._distance.top + 1):
            if ring := rest & self._near(level):
                counts.append((self._distance.radius(level), self._machine.count(ring)))
            if not (rest := rest - ring):
                break
        return counts

    def radius(self) -> Fraction:
        """The least r such that upsets cannot keep the circuit beyond r forever."""
        level, beyond = 0, self._first and self.reached
        while True:
            radius = self._distance.radius(level)
            progress.proved(radius_at_least=figure(radius))
            progress.doing(f"verifying radius {radius}")
            beyond = Paths(self._stormy, beyond - self._near(level)).endless(self._machine.often)
            if not beyond:
                return radius
            level += 1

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

        # With more than `longest` steps between upsets, the circuit is back before each.
        def loses(closer: int) -> bool:
            if lost := closer == longest or self._loses(longest - closer):
                progress.proved(spacing_at_least=longest - closer + 1)
            return lost

        closer = least_level(loses, 0, longest)
        assert closer is not None
        return longest - closer + 1

    @cached_property
    def _longest(self) -> int | None:
        return self._astray.longest([self._first])[0][0]

    @cached_property
    def _stuck(self) -> Bdd:
        return self._astray.endless(self._machine.often)

    def _loses(self, apart: int) -> bool:
        """Whether upsets that are at least `apart` steps apart can keep the circuit out forever."""
        astray, stormy = self._astray, self._stormy
        struck = fresh = self._first  # the states outside in which an upset can leave it
        if self._repeats(struck, apart):
            return True
        while fresh:
            waited = astray.after(astray.shifted(fresh, apart - 1))
            fresh = stormy.post(waited) & astray.inside - struck
            if fresh & self._stuck:
                return True
            struck |= fresh
        return struck != self._first and self._repeats(struck, apart)

    def _repeats(self, struck: Bdd, apart: int) -> bool:
        """Whether an endless run outside goes from one of `struck` to the next, `apart` or more."""
        astray, before = self._astray, None
        while struck and struck != before:
            before = struck
            struck &= astray.shifted(astray.before(self._stormy.pre(struck)), 1 - apart)
        return bool(struck)
