"""Yosys's word-level operators, as gates. Its own `techmap` would choose values for their x."""

from collections.abc import Callable, Mapping

from bddsynth.model.circuit.arithmetic import (
    add,
    equal,
    invert,
    less,
    multiply,
    resize,
    select,
    subtract,
)
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit

Word = list[Lit]
Unknown = Callable[[], Lit]  # makes a fresh x


def operate(
    builder: Builder,
    kind: str,
    ports: Mapping[str, Word],
    signed: tuple[bool, bool],
    width: int,
    unknown: Unknown,
) -> Word | None:
    """The `width` bits that a cell gives for its ports A, B and S; None if it is no operator."""
    a, b = ports.get("A", []), ports.get("B", [])
    if kind == "$mux":
        return select(builder, ports["S"][0], b, a)
    if kind in ("$shl", "$sshl", "$shr", "$sshr", "$shift", "$shiftx"):
        return _shift(builder, kind, a, b, signed, width, unknown)
    if kind == "$pow":
        return _power(builder, resize(a, max(len(a), width), signed[0]), b, signed, unknown)[:width]
    if (bit := _reduce(builder, kind, a, b)) is not None:
        return resize([bit], width)
    sign = signed[0] and (signed[1] or "B" not in ports)
    size = max(len(a), len(b), width)
    a, b = resize(a, size, sign), resize(b or [FALSE], size, sign)
    if (bit := _compare(builder, kind, a, b, sign)) is not None:
        return resize([bit], width)
    word = _arithmetic(builder, kind, a, b, sign, unknown)
    return word and word[:width]


def look_up(builder: Builder, address: Word, table: Mapping[int, Word], otherwise: Word) -> Word:
    """A tree of multiplexers, in which `otherwise` appears only if `table` has a gap."""
    for bit in address:
        table = {
            key: select(builder, bit, *(table.get(2 * key + odd, otherwise) for odd in (1, 0)))
            for key in dict.fromkeys(key >> 1 for key in table)
        }
    return table.get(0, otherwise)


def _reduce(builder: Builder, kind: str, a: Word, b: Word) -> Lit | None:
    match kind:
        case "$reduce_and":
            return builder.all(a)
        case "$reduce_or" | "$reduce_bool" | "$logic_not":
            return builder.any(a) ^ (kind == "$logic_not")
        case "$reduce_xor" | "$reduce_xnor":
            return builder.parity(a) ^ (kind == "$reduce_xnor")
        case "$logic_and":
            return builder.and_(builder.any(a), builder.any(b))
        case "$logic_or":
            return builder.any(a + b)
    return None


def _compare(builder: Builder, kind: str, a: Word, b: Word, signed: bool) -> Lit | None:
    if kind in ("$eq", "$eqx", "$ne", "$nex"):
        return equal(builder, a, b) ^ kind.startswith("$ne")
    if kind not in ("$lt", "$ge", "$gt", "$le"):
        return None
    if kind in ("$gt", "$le"):
        a, b = b, a
    return less(builder, a, b, signed) ^ (kind in ("$ge", "$le"))


def _arithmetic(
    builder: Builder, kind: str, a: Word, b: Word, signed: bool, unknown: Unknown
) -> Word | None:
    match kind:
        case "$pos" | "$buf":
            return a
        case "$not":
            return invert(a)
        case "$neg":
            return _negate(builder, TRUE, a)
        case "$and":
            return list(map(builder.and_, a, b))
        case "$or":
            return list(map(builder.or_, a, b))
        case "$xor":
            return list(map(builder.xor, a, b))
        case "$xnor":
            return list(map(builder.xor, a, invert(b)))
        case "$add":
            return add(builder, a, b)
        case "$sub":
            return subtract(builder, a, b)
        case "$mul":
            return multiply(builder, a, b)
        case "$div" | "$mod":
            result = _divide(builder, a, b, signed)[kind == "$mod"]
            return select(builder, builder.any(b), result, [unknown() for _ in result])
    return None


def _negate(builder: Builder, when: Lit, word: Word) -> Word:
    return add(builder, [builder.xor(when, bit) for bit in word], [FALSE] * len(word), when)


def _divide(builder: Builder, a: Word, b: Word, signed: bool) -> tuple[Word, Word]:
    """The quotient, rounded toward zero, and the remainder."""
    signs = (a[-1], b[-1]) if signed else (FALSE, FALSE)
    a, b = _negate(builder, signs[0], a), _negate(builder, signs[1], b)
    quotient: Word = []
    rest = [FALSE] * len(b)
    for bit in reversed(a):
        rest = [bit, *rest]
        *reduced, short = subtract(builder, [*rest, FALSE], [*b, FALSE, FALSE])
        rest = select(builder, short, rest, reduced)[:-1]
        quotient.insert(0, short ^ 1)
    return _negate(builder, builder.xor(*signs), quotient), _negate(builder, signs[0], rest)


def _power(builder: Builder, a: Word, b: Word, signed: tuple[bool, bool], unknown: Unknown) -> Word:
    result, square = resize([TRUE], len(a)), a
    for bit in b:
        result = select(builder, bit, multiply(builder, result, square), result)
        square = multiply(builder, square, square)
    if not signed[1]:
        return result
    # A negative power is 0, except of 1 and -1, and x of 0.
    unit = builder.or_(builder.equals(a, 1), builder.all(a) if signed[0] else FALSE)
    inverse = [builder.mux(builder.any(a), builder.and_(unit, bit), unknown()) for bit in result]
    return select(builder, b[-1], inverse, result)


def _shift(
    builder: Builder,
    kind: str,
    a: Word,
    b: Word,
    signed: tuple[bool, bool],
    width: int,
    unknown: Unknown,
) -> Word:
    if kind != "$shiftx":
        a = resize(a, max(len(a), width), signed[0])
    fill = a[-1] if kind == "$sshr" and signed[0] else FALSE
    outside = [unknown() if kind == "$shiftx" else fill for _ in range(width)]
    direction = -1 if kind in ("$shl", "$sshl") else 1
    lowest = -(1 << len(b) - 1) if signed[1] and kind in ("$shift", "$shiftx") else 0
    reach = len(a) + width
    table = {}
    for amount in range(max(lowest, -reach), min(lowest + (1 << len(b)), reach)):
        sources = enumerate(range(direction * amount, direction * amount + width))
        table[amount % (1 << len(b))] = [
            a[source] if 0 <= source < len(a) else outside[place] for place, source in sources
        ]
    return look_up(builder, b, table, outside)
