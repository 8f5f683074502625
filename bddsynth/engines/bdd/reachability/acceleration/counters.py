"""Registers that count. While all else waits for one, a search can leap to the end of its count."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain, groupby

from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd, Manager, Substitution, Var
from bddsynth.engines.bdd.reachability.image import Moves, Registers, unchanged
from bddsynth.model import names

_FEWEST_BITS = 6


def counting_registers(encoding: Encoding, next: Mapping[Var, Bdd]) -> list[Registers]:
    """The wide registers that may count: each with its copies, and those of one width together.

    A wrong guess costs only time.
    """
    bits = _voted_bits(encoding, next)
    found = []
    for word in names.words(bits, encoding.netlist.ascending).values():
        copies = [bits[name] for name in word]
        if len(word) >= _FEWEST_BITS and _may_count(encoding.manager, copies, next):
            most = max(map(len, copies))
            found.append([[same[at % len(same)] for same in copies] for at in range(most)])
    found.sort(key=_width)
    alike = (list(same) for _, same in groupby(found, _width))
    return [*found, *(list(chain(*same)) for same in alike if same[1:])]


def _may_count(manager: Manager, copies: Sequence[Sequence[Var]], next: Mapping[Var, Bdd]) -> bool:
    """Whether its top bit reads all its bits, and its two lowest can go from 3 to 0 or back."""
    bits = [same[0] for same in copies]
    first, second = map(manager.var, bits[:2])
    wraps = ~(first ^ second) & (first ^ next[bits[0]]) & (second ^ next[bits[1]])
    return bool(wraps) and next[bits[-1]].support.issuperset(bits)


def _width(registers: Registers) -> int:
    return len(registers[0])


def _voted_bits(encoding: Encoding, next: Mapping[Var, Bdd]) -> dict[str, list[Var]]:
    """The flip-flops that always take the same value, under one name.

    Where only some bits of `q` were replicated, as `q_a`, `q_b` and `q_c`, they rejoin `q`.
    """
    variables = {f.name: var for f in encoding.latches if (var := encoding.var[f.lit]) in next}
    words, same = names.words(variables), dict[Bdd, list[str]]()
    for name, var in variables.items():
        same.setdefault(next[var], []).append(name)
    bits: dict[str, list[Var]] = {}
    for first, *others in same.values():
        own, index = names.split(first)
        word = own.rpartition("_")[0]
        name = f"{word}[{index}]"
        rejoins = others and word in words and name not in variables and name not in bits
        bits[name if rejoins and index is not None else first] = [
            variables[copy] for copy in (first, *others)
        ]
    return bits


class Count:
    """The `moves` within `inside` that add `sign` to each of `registers`.

    A leap of 2**k is sound because it starts only where each of the 2**k states on its way is
    `waiting`, which is computed from the moves themselves.

    Where a counter is only partly triplicated, its `registers` share bits, and `added` gives a
    shared bit the carry of the last one alone. That is right only if the copies are equal, and in
    a waiting state they are: copies have one next value, so their sums agree, and by induction
    from the lowest bit so do their carries and they themselves. A leap keeps them equal.
    """

    def __init__(self, moves: Moves, inside: Bdd, registers: Registers, sign: int) -> None:
        self._moves, self._inside, self._registers, self._sign = moves, inside, registers, sign
        manager, primed = moves.manager, moves.primed
        counted = added(manager, registers, 0, sign)
        ticks = manager.all(~manager.var(primed[bit]) ^ value for bit, value in counted.items())
        held = (
            ~manager.var(var) ^ manager.var(primed[var]) for var in primed if var not in counted
        )
        # The states from which they can count while every other flip-flop waits.
        self.waiting = moves.taking(ticks & manager.all(held)).pre(manager.true)
        # A count cannot go on forever without wrapping, so every endless path has these moves.
        self._pausing = ~ticks | manager.cube(dict.fromkeys(registers[0], sign > 0))
        self.pauses = moves.taking(self._pausing)

    @cached_property
    def holds_and_breaks(self) -> tuple[Moves, Moves]:
        """The `pauses` that leave the registers as they are, and the others. Every endless path
        either keeps to the first from some step on, or takes the second again and again."""
        moves = self._moves
        bits = {bit: moves.primed[bit] for bits in self._registers for bit in bits}
        held = unchanged(moves.manager, bits)
        return moves.taking(held), moves.taking(self._pausing - held)

    def closure(self, states: Bdd, forwards: bool) -> Bdd:
        """With all that any number of waiting moves lead to, or come from."""
        for able, ahead, behind in self.leaps:
            states |= behind(states & able) if forwards else able & ahead(states)
        return states

    @cached_property
    def leaps(self) -> list[tuple[Bdd, Substitution, Substitution]]:
        """For 1, 2, 4, … moves: where they can start, and sets as seen from before and after."""
        manager, leaps = self._moves.manager, []
        able = self.waiting & self._inside
        for place in range(len(self._registers[0])):
            ahead, behind = (
                manager.substitution(added(manager, self._registers, place, sign))
                for sign in (self._sign, -self._sign)
            )
            if not place:
                able &= ahead(self._inside)
            leaps.append((able, ahead, behind))
            if not (able := able & ahead(able)):
                break
        return leaps


def added(manager: Manager, registers: Registers, place: int, sign: int) -> dict[Var, Bdd]:
    """The bits from `place` up, once sign × 2**place is added."""
    sums = {}
    for bits in registers:
        carry = manager.true
        for bit in bits[place:]:
            sums[bit] = manager.var(bit) ^ carry
            carry &= manager.var(bit, sign > 0)
    return sums
