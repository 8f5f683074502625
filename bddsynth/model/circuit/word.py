"""Values in a circuit under construction, with Python's operators."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit import arithmetic
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.function import PRIME, Function, function_of, variable
from bddsynth.model.netlist import FALSE, Lit
from bddsynth.model.numbers import count, whole

_WIDEST_SHIFT = 16


class Word:
    """An integer in a `Circuit`, held in bits. Bit 0 is the least significant.

    Arithmetic and comparisons are exact, as on Python's integers: results widen as they must, and
    a difference may be negative. Only assignment and slicing wrap. `~` inverts the word's bits.
    """

    __array_ufunc__ = None  # so that NumPy's integers leave their operators to a Word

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

    def __int__(self) -> int:
        raise InputError("a Word has no one value in Python; a Run gives its value in each cycle")

    def __len__(self) -> int:
        return len(self._bits)

    def __iter__(self) -> Iterator[Word]:
        return (self._new([bit]) for bit in self._bits)

    def __getitem__(self, index: Value | slice) -> Word:
        if isinstance(index, Word):
            return (self._new(self._bits) >> index)[0]
        if isinstance(index, slice):
            ends = [it if it is None else whole(it) for it in (index.start, index.stop, index.step)]
            given = sum(it is not None for it in (index.start, index.stop, index.step))
            if 3 - ends.count(None) == given and ends[2] != 0 and self._bits[slice(*ends)]:
                return self._new(self._bits[slice(*ends)])
        elif (place := whole(index)) is not None and -len(self) <= place < len(self):
            return self._new([self._bits[place]])
        raise InputError(f"a word of {len(self)} bits has no bits at {index!r}")

    def any(self) -> Word:
        """Whether some bit is set."""
        return self._new([self._builder.any(self._bits)])

    def all(self) -> Word:
        """Whether every bit is set."""
        return self._new([self._builder.all(self._bits)])

    def resize(self, width: int) -> Word:
        """The value modulo 2 ** width."""
        if (bits := whole(width)) is None or bits < 1:
            raise InputError(f"a word has at least one bit, not {width!r}")
        return self._new(arithmetic.resize(self._bits, bits, self._signed))

    def isin(self, values: Iterable[Value]) -> Word:
        """Whether it equals one of `values`. Python's own `in` cannot give a Word."""
        if not isinstance(values, Iterable) or isinstance(values, Word):
            raise InputError(f"expected a collection of values, not {values!r}")
        if isinstance(values, range) and values.step == 1:
            return (self >= values.start) & (self < values.stop)
        tests = [self == value for value in values]
        return self._new([self._builder.any(test._bits[0] for test in tests)], False, *tests)

    @property
    def primed(self) -> Word:
        """A register's value after a step, for `Circuit.transition` and `Relation`."""
        if not set(self._bits) <= self._builder.latches.keys():
            raise InputError("only a register, or a slice of one, has a value after a step")
        bits = list(map(self._builder.prime, self._bits))
        return Word(self._builder, bits, self._signed, frozenset(n + PRIME for n in self._sources))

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

    def __divmod__(self, other: Value) -> tuple[Word, Word]:
        if whole(other) == 0:
            raise InputError("division by zero")
        a, b, signed = self._aligned(other, spare=self._lift(other)._signed)
        builder = self._builder
        quotient, rest = arithmetic.divide_or_keep(builder, a, b, signed)
        if signed:  # Python rounds down, so the remainder has the sign of the divisor
            down = builder.all([builder.any(rest), builder.any(b), builder.xor(a[-1], b[-1])])
            quotient = arithmetic.add(builder, quotient, [down] * len(a))
            rest = arithmetic.add(builder, rest, [builder.and_(down, bit) for bit in b])
        return self._new(quotient, signed, other), self._new(rest, signed, other)

    def __floordiv__(self, other: Value) -> Word:
        return divmod(self, other)[0]

    def __mod__(self, other: Value) -> Word:
        return divmod(self, other)[1]

    def __rfloordiv__(self, other: int) -> Word:
        return self._lift(other) // self

    def __rmod__(self, other: int) -> Word:
        return self._lift(other) % self

    def __truediv__(self, other: Value) -> Word:
        raise InputError("a Word is an integer; divide with //")

    def __pow__(self, other: int) -> Word:
        power = self._lift(1)
        for _ in range(count(other, "an exponent")):
            power *= self
        return power

    def __rpow__(self, other: int) -> Word:
        raise InputError("a Word cannot be an exponent; write 1 << word for a power of two")

    def __abs__(self) -> Word:
        sign = self._bits[-1] if self._signed else FALSE
        return self._new(arithmetic.negate(self._builder, self._bits, sign))

    def __pos__(self) -> Word:
        return self

    __rtruediv__ = __truediv__
    __rand__, __ror__, __rxor__, __radd__, __rmul__ = __and__, __or__, __xor__, __add__, __mul__

    def __lshift__(self, other: Value) -> Word:
        amount = self._amount(other)
        if len(amount) > _WIDEST_SHIFT:
            raise InputError(f"a left shift's amount may have at most {_WIDEST_SHIFT} bits")
        most = 2 ** len(amount) - 1 if (fixed := whole(other)) is None else fixed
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


def lift(builder: Builder, value: object) -> Word:
    if isinstance(value, Word):
        if value._builder is not builder:
            raise InputError("these words belong to different circuits")
        return value
    if (number := whole(value)) is not None:
        width = (~number).bit_length() + 1 if number < 0 else number.bit_length() or 1
        return Word(builder, arithmetic.constant(number, width), number < 0)
    if function := function_of(value):
        return _of_function(builder, function)
    raise InputError(f"expected a Word, an int or a BDD, not {value!r}")


def _of_function(builder: Builder, function: Function) -> Word:
    netlist = builder.finish()
    signals = netlist.signals | primes(builder)
    bit = function.build(builder, lambda name: variable(name, signals))
    sources = (
        names.split(name.removesuffix(PRIME))[0] + PRIME * name.endswith(PRIME)
        for name in function.variables
    )
    return Word(builder, [bit], sources=frozenset(sources))


def primes(builder: Builder) -> dict[str, Lit]:
    """The value of each flip-flop after a step, by name."""
    return {latch.name + PRIME: builder.prime(lit) for lit, latch in builder.latches.items()}


def mux(condition: Value, if_true: Value, if_false: Value) -> Word:
    """`if_true` when `condition` is not zero, else `if_false`."""
    condition, if_true, if_false = _together(condition, if_true, if_false)
    high, low, signed = if_true._aligned(if_false)
    (chosen,) = condition.any()._bits
    bits = arithmetic.select(condition._builder, chosen, high, low)
    return condition._new(bits, signed, if_true, if_false)


def concat(first: Value, *rest: Value) -> Word:
    """The words side by side, the first in the least significant bits. A number takes as few bits
    as will hold it, and at least one."""
    words = _together(first, *rest)
    return words[0]._new([bit for word in words for bit in word._bits], False, *words)


def _together(*values: Value) -> list[Word]:
    """All as words of the circuit that one of them belongs to."""
    word = next((value for value in values if isinstance(value, Word)), None)
    if word is None:
        raise InputError("one of the arguments must be a Word, which tells the circuit")
    return [word._lift(value) for value in values]
