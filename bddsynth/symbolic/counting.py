"""Registers that count. While all else waits for one, a search can leap to the end of its count."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from bddsynth.bdd import Bdd, Manager, Substitution, Var
from bddsynth.model import names
from bddsynth.symbolic.encoding import Encoding
from bddsynth.symbolic.image import Moves

_FEWEST_BITS = 6


def counting_registers(encoding: Encoding, next: Mapping[Var, Bdd]) -> list[list[Var]]:
    """The wide registers whose top bit reads all their bits. A wrong guess costs only time."""
    variables = {f.name: var for f in encoding.latches if (var := encoding.var[f.lit]) in next}
    words = names.words(variables, encoding.netlist.ascending).values()
    wide = ([variables[bit] for bit in bits] for bits in words if len(bits) >= _FEWEST_BITS)
    return [bits for bits in wide if next[bits[-1]].support.issuperset(bits)]


class Count:
    """The `moves` within `inside` that add `sign` to the register `bits`."""

    def __init__(self, moves: Moves, inside: Bdd, bits: Sequence[Var], sign: int) -> None:
        self._moves, self._inside, self._bits, self._sign = moves, inside, bits, sign
        manager, twins = moves.manager, moves.twins
        counted = _added(manager, bits, 0, sign)
        ticks = manager.all(~manager.var(twins[bit]) ^ counted[bit] for bit in bits)
        held = (~manager.var(var) ^ manager.var(twins[var]) for var in twins if var not in counted)
        # The states from which the register can count while every other flip-flop waits.
        self.waiting = moves.taking(ticks & manager.all(held)).pre(manager.true)
        # A count cannot go on forever without wrapping, so every endless path has these moves.
        self.pauses = moves.taking(~ticks | manager.cube(dict.fromkeys(bits, sign > 0)))

    def closure(self, states: Bdd, forwards: bool) -> Bdd:
        """With all that any number of waiting moves lead to, or come from."""
        for able, ahead, behind in self._leaps:
            states |= behind(states & able) if forwards else able & ahead(states)
        return states

    @cached_property
    def _leaps(self) -> list[tuple[Bdd, Substitution, Substitution]]:
        """For 1, 2, 4, … moves: where they can start, and sets as seen from before and after."""
        manager, leaps = self._moves.manager, []
        able = self.waiting & self._inside
        for place in range(len(self._bits)):
            ahead, behind = (
                manager.substitution(_added(manager, self._bits, place, sign))
                for sign in (self._sign, -self._sign)
            )
            if not place:
                able &= ahead(self._inside)
            leaps.append((able, ahead, behind))
            if not (able := able & ahead(able)):
                break
        return leaps


def _added(manager: Manager, bits: Sequence[Var], place: int, sign: int) -> dict[Var, Bdd]:
    """The bits from `place` up, once sign × 2**place is added."""
    carry, sums = manager.true, {}
    for bit in bits[place:]:
        sums[bit] = manager.var(bit) ^ carry
        carry &= manager.var(bit, sign > 0)
    return sums
