"""Values in a circuit under construction, with Python's operators."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit import arithmetic
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Lit

_WIDEST_SHIFT = 16


class Word:
    """An integer in a `Circuit`, held in bits. Bit 0 is the least significant.

    Arithmetic and comparisons are exact, as on Python's integers: results widen as they must, and
    a difference may be negative. Only assignment and slicing wrap. `~` inverts the word's bits.
    """

    def __init__(
        self,
        builder: Builder,
        bits: Sequence[Lit],
        signed: bool = False,
        sources: frozenset[str] = frozenset(),
    ) -> None:
        self._builder, self._bits, self._signed = builder, tuple(bits), signed
        # The words that it was computed from. Its gates cannot tell: on 4 bits, `q <= 15` has none.
        self._sources = sources

    def __repr__(self) -> str:
        origin = f" from {', '.join(sorted(self._sources))}" if self._sources else ""
        return f"<Word of {len(self)} bit{'s' * (len(self) != 1)}{origin}>"

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):  # `q.next = ...` would leave the register holding for ever
            raise InputError(f"cannot set '{name}' on a Word; use circuit.next(register, value)")
        super().__setattr__(name, value)

    def __bool__(self) -> bool:
        raise InputError("a Word has no truth value in Python; use &, |, ~ and mux()")

    def __len__(self) -> int:
        return len(self._bits)

    def __iter__(self) -> Iterator[Word]:
        return (self._new([bit]) for bit in self._bits)

    def __getitem__(self, index: int | slice) -> Word:
        if isinstance(index, int) and -len(self) <= index < len(self):
            return self._new([self._bits[index]])
        if isinstance(index, slice) and self._bits[index]:
            return self._new(self._bits[index])
        raise InputError(f"a word of {len(self)} bits has no bits at {index}")

    def any(self) -> Word:
        """Whether some bit is set."""
        return self._new([self._builder.any(self._bits)])

    def all(self) -> Word:
        """Whether every bit is set."""
        return self._new([self._builder.all(self._bits)])

    def resize(self, width: int) -> Word:
        """The value modulo 2 ** width."""
        if width < 1:
            raise InputError(f"a word has at least one bit, not {width}")
        return self._new(arithmetic.resize(self._bits, width, self._signed))

    def to_gray(self) -> Word:
        """The reflected Gray code of these bits."""
        return self._new(list(map(self._builder.xor, self._bits, [*self._bits[1:], FALSE])))

    def from_gray(self) -> Word:
        """The number whose reflected Gray code is these bits."""
        return self._new(list(accumulate(self._bits[::-1], self._builder.xor))[::-1])

    def __invert__(self) -> Word:
        return self._new(arithmetic.invert(self._bits), self._signed)

    def __and__(self, other: Value) -> Word:
        return self._bitwise(self._builder.and_, other)

    def __or__(self, other: Value) -> Word:
        return self._bitwise(self._builder.or_, other)

    def __xor__(self, other: Value) -> Word:
        return self._bitwise(self._builder.xor, other)

    def __add__(self, other: Value) -> Word:
        a, b, signed = self._aligned(other, spare=1)
        return self._new(arithmetic.add(self._builder, a, b), signed, other)

    def __sub__(self, other: Value) -> Word:
        a, b, _ = self._aligned(other, spare=1)
        return self._new(arithmetic.subtract(self._builder, a, b), True, other)

    def __rsub__(self, other: int) -> Word:
        return self._lift(other) - self

    def __neg__(self) -> Word:
        return 0 - self

    def __mul__(self, other: Value) -> Word:
        a, b, signed = self._aligned(other, spare=min(len(self), len(self._lift(other))))
        return self._new(arithmetic.multiply(self._builder, a, b), signed, other)

    __rand__, __ror__, __rxor__, __radd__, __rmul__ = __and__, __or__, __xor__, __add__, __mul__

    def __lshift__(self, other: Value) -> Word:
        amount = self._amount(other)
        if len(amount) > _WIDEST_SHIFT:
            raise InputError(f"a left shift's amount may have at most {_WIDEST_SHIFT} bits")
        most = other if isinstance(other, int) else 2 ** len(amount) - 1
        bits = self.resize(len(self) + most)._bits
        return self._new(arithmetic.shift_left(self._builder, bits, amount), self._signed, other)

    def __rlshift__(self, other: int) -> Word:
        return self._lift(other) << self

    def __rshift__(self, other: Value) -> Word:
        fill = self._bits[-1] if self._signed else FALSE
        bits = arithmetic.shift_right(self._builder, self._bits, self._amount(other), fill)
        return self._new(bits, self._signed, other)

    def __rrshift__(self, other: int) -> Word:
        return self._lift(other) >> self

    def __eq__(self, other: Value) -> Word:  # type: ignore[override]
        a, b, _ = self._aligned(other)
        return self._new([arithmetic.equal(self._builder, a, b)], False, other)

    def __ne__(self, other: Value) -> Word:  # type: ignore[override]
        return ~(self == other)

    def __lt__(self, other: Value) -> Word:
        return self._new([arithmetic.less(self._builder, *self._aligned(other))], False, other)

    def __gt__(self, other: Value) -> Word:
        return self._lift(other) < self

    def __le__(self, other: Value) -> Word:
        return ~(self > other)

    def __ge__(self, other: Value) -> Word:
        return ~(self < other)

    __hash__ = object.__hash__

    def _new(self, bits: Sequence[Lit], signed: bool = False, *operands: Value) -> Word:
        further = (word._sources for word in operands if isinstance(word, Word))
        return Word(self._builder, bits, signed, self._sources.union(*further))

    def _names(self) -> list[names.Bit]:
        netlist = self._builder.finish()
        leaves = {**netlist.inputs, **netlist.controls, **netlist.flip_flops}
        others = {
            n: lit for n, lit in netlist.signals.items() if names.split(n)[0] in self._sources
        }
        named = {lit: name for kind in (others, leaves) for name, lit in kind.items()}
        if not set(self._bits) <= named.keys():
            raise InputError(f"expected a signal or some of its bits, but {self!r} is computed")
        bits = [names.Bit(named[lit]) for lit in self._bits]
        for bit in bits:
            word, kind = names.split(bit)[0], leaves if bit in leaves else others
            bit.whole = [name for name in kind if names.split(name)[0] == word]
        return bits

    def _lift(self, value: Value) -> Word:
        return lift(self._builder, value)

    def _amount(self, value: Value) -> tuple[Lit, ...]:
        amount = self._lift(value)
        if amount._signed:
            raise InputError("a shift's amount must not be negative; slice or resize it")
        return amount._bits

    def _aligned(self, value: Value, spare: int = 0) -> tuple[list[Lit], list[Lit], bool]:
        """Both operands at one width that holds either, and whether that form is signed."""
        pair = (self, self._lift(value))
        signed = self._signed or pair[1]._signed
        width = max(len(word) + (signed != word._signed) for word in pair) + spare
        a, b = (arithmetic.resize(word._bits, width, word._signed) for word in pair)
        return a, b, signed

    def _bitwise(self, gate: Callable[[Lit, Lit], Lit], other: Value) -> Word:
        a, b, signed = self._aligned(other)
        return self._new(list(map(gate, a, b)), signed, other)


Value = Word | int


def lift(builder: Builder, value: Value) -> Word:
    if isinstance(value, int):
        width = (~value).bit_length() + 1 if value < 0 else value.bit_length() or 1
        return Word(builder, arithmetic.constant(value, width), value < 0)
    if not isinstance(value, Word):
        raise InputError(f"expected a Word or an int, not {value!r}")
    if value._builder is not builder:
        raise InputError("these words belong to different circuits")
    return value


def mux(condition: Word, if_true: Value, if_false: Value) -> Word:
    """`if_true` when `condition` is not zero, else `if_false`."""
    high, low, signed = condition._lift(if_true)._aligned(if_false)
    (chosen,) = condition.any()._bits
    bits = arithmetic.select(condition._builder, chosen, high, low)
    return condition._new(bits, signed, if_true, if_false)


def concat(first: Word, *rest: Word) -> Word:
    """The words side by side, the first in the least significant bits."""
    bits = [bit for word in (first, *rest) for bit in first._lift(word)._bits]
    return first._new(bits, False, *rest)
