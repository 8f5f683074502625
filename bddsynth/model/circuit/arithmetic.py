"""Arithmetic on vectors of literals, least significant bit first, modulo their common width."""

from collections.abc import Sequence

from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit

Bits = Sequence[Lit]


def constant(value: int, width: int) -> list[Lit]:
    return [value >> place & 1 for place in range(width)]


def resize(bits: Bits, width: int, signed: bool = False) -> list[Lit]:
    return [*bits[:width], *[bits[-1] if signed else FALSE] * (width - len(bits))]


def invert(bits: Bits) -> list[Lit]:
    return [bit ^ 1 for bit in bits]


def add(builder: Builder, a: Bits, b: Bits, carry: Lit = FALSE) -> list[Lit]:
    total = []
    for x, y in zip(a, b, strict=True):
        differ = builder.xor(x, y)
        total.append(builder.xor(differ, carry))
        carry = builder.mux(differ, carry, x)
    return total


def decrement(builder: Builder, bits: Bits, borrow: Lit = TRUE) -> list[Lit]:
    lowered = []
    for bit in bits:
        lowered.append(builder.xor(bit, borrow))
        borrow = builder.and_(bit ^ 1, borrow)
    return lowered


def subtract(builder: Builder, a: Bits, b: Bits) -> list[Lit]:
    return add(builder, a, invert(b), TRUE)


def multiply(builder: Builder, a: Bits, b: Bits) -> list[Lit]:
    product = constant(0, len(a))
    for place, bit in enumerate(b):
        if bit != FALSE:
            partial = [builder.and_(bit, x) for x in a[: len(a) - place]]
            product[place:] = add(builder, product[place:], partial)
    return product


def negate(builder: Builder, bits: Bits, when: Lit = TRUE) -> list[Lit]:
    return add(builder, [builder.xor(when, bit) for bit in bits], [FALSE] * len(bits), when)


def divide(builder: Builder, a: Bits, b: Bits, signed: bool) -> tuple[list[Lit], list[Lit]]:
    """The quotient, rounded toward zero, and the remainder. `b` is taken not to be 0."""
    signs = (a[-1], b[-1]) if signed else (FALSE, FALSE)
    a, b = negate(builder, a, signs[0]), negate(builder, b, signs[1])
    quotient: list[Lit] = []
    rest = [FALSE] * len(b)
    for bit in reversed(a):
        rest = [bit, *rest]
        *reduced, short = subtract(builder, [*rest, FALSE], [*b, FALSE, FALSE])
        rest = select(builder, short, rest, reduced)[:-1]
        quotient.insert(0, short ^ 1)
    return negate(builder, quotient, builder.xor(*signs)), negate(builder, rest, signs[0])


def divide_or_keep(builder: Builder, a: Bits, b: Bits, signed: bool) -> tuple[list[Lit], list[Lit]]:
    """`divide`, where a divisor of 0 gives the quotient 0 and leaves all of `a` as remainder."""
    quotient, rest = divide(builder, a, b, signed)
    defined = builder.any(b)
    return [builder.and_(defined, bit) for bit in quotient], select(builder, defined, rest, a)


def equal(builder: Builder, a: Bits, b: Bits) -> Lit:
    return builder.any(map(builder.xor, a, b)) ^ 1


def less(builder: Builder, a: Bits, b: Bits, signed: bool = False) -> Lit:
    if signed:
        a, b = [*a[:-1], a[-1] ^ 1], [*b[:-1], b[-1] ^ 1]
    result = FALSE
    for x, y in zip(a, b, strict=True):
        result = builder.mux(builder.xor(x, y), y, result)
    return result


def select(builder: Builder, condition: Lit, high: Bits, low: Bits) -> list[Lit]:
    return [builder.mux(condition, x, y) for x, y in zip(high, low, strict=True)]


def shift_right(builder: Builder, bits: Bits, amount: Bits, fill: Lit = FALSE) -> list[Lit]:
    result = list(bits)
    for place, bit in enumerate(amount):
        by = min(1 << place, len(bits))
        result = select(builder, bit, [*result[by:], *[fill] * by], result)
    return result


def shift_left(builder: Builder, bits: Bits, amount: Bits) -> list[Lit]:
    return shift_right(builder, bits[::-1], amount)[::-1]
