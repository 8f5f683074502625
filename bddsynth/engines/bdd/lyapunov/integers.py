"""Functions to the whole numbers from 0 up, held as a BDD for each bit."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from itertools import zip_longest

from bddsynth.engines.bdd.library import Bdd, Manager, Substitution, Var


class Integer:
    """`bits` run from the least significant. Equal functions have equal `bits`."""

    def __init__(self, manager: Manager, bits: Iterable[Bdd] = ()) -> None:
        self._manager, self.bits = manager, list(bits)
        while self.bits and not self.bits[-1]:
            self.bits.pop()

    @staticmethod
    def of_cases(manager: Manager, cases: Collection[tuple[Bdd, int]]) -> Integer:
        """The value of each of some disjoint sets, and 0 elsewhere."""
        width = max((value for _, value in cases), default=0).bit_length()
        bits = (
            manager.any(where for where, value in cases if value >> place & 1)
            for place in range(width)
        )
        return Integer(manager, bits)

    def __add__(self, other: Integer | int) -> Integer:
        if isinstance(other, int):
            other = Integer.of_cases(self._manager, [(self._manager.true, other)])
        bits, carry = [], self._manager.false
        for a, b in self._beside(other):
            bits.append(a ^ b ^ carry)
            carry = (a ^ b).ite(carry, a)
        return Integer(self._manager, [*bits, carry])

    def __gt__(self, other: Integer) -> Bdd:
        greater = self._manager.false
        for a, b in self._beside(other):
            greater = (a ^ b).ite(a, greater)
        return greater

    def __ge__(self, other: Integer) -> Bdd:
        return ~(other > self)

    def gap(self, other: Integer) -> Integer:
        """|self − other|"""
        greater, bits, borrow = self > other, [], self._manager.false
        for a, b in self._beside(other):
            bits.append(a ^ b ^ borrow)
            borrow = (a ^ b).ite(greater.ite(b, a), borrow)
        return Integer(self._manager, bits)

    def map(self, change: Substitution) -> Integer:
        return Integer(self._manager, map(change, self.bits))

    def only(self, where: Bdd) -> Integer:
        """This function there, and 0 elsewhere."""
        return self.map(where.__and__)

    def largest(self, variables: Collection[Var]) -> Integer:
        """The maximum over `variables`, as a function of the others."""
        among, bits = self._manager.true, []
        for bit in reversed(self.bits):
            bits.append(among.and_exists(bit, variables))
            among &= bit | ~bits[-1]
        return Integer(self._manager, reversed(bits))

    def least_among(self, among: Bdd, variables: Collection[Var]) -> Bdd:
        """The members of `among` that no other choice of `variables` makes smaller."""
        for bit in reversed(self.bits):
            among -= bit & among.and_exists(~bit, variables)
        return among

    def range(self, among: Bdd) -> tuple[int, int]:
        """The least and the greatest value on a set that is not empty."""
        lowest = highest = among
        least = greatest = 0
        for bit in reversed(self.bits):
            zero, one = lowest - bit, highest & bit
            least, lowest = 2 * least + (not zero), zero or lowest
            greatest, highest = 2 * greatest + bool(one), one or highest
        return least, greatest

    def widest_gap(self, other: Integer, among: Bdd) -> int:
        """The greatest |self − other| on a set that is not empty."""
        inverse = Integer(self._manager, (among - b for _, b in self._beside(other)))
        offset = (1 << max(len(self.bits), len(other.bits))) - 1
        return max(abs(end - offset) for end in (self.only(among) + inverse).range(among))

    def _beside(self, other: Integer) -> Iterator[tuple[Bdd, Bdd]]:
        return zip_longest(self.bits, other.bits, fillvalue=self._manager.false)
