"""Yosys's word-level operators, as gates. Its own `techmap` would choose values for their x."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import zip_longest

from bddsynth.formats.yosys.rtlil import gates
from bddsynth.formats.yosys.rtlil.syntax import Cell
from bddsynth.formats.yosys.rtlil.wiring import Word
from bddsynth.model.circuit.arithmetic import (
    add,
    divide,
    equal,
    invert,
    less,
    multiply,
    negate,
    resize,
    select,
    shift_left,
    shift_right,
    subtract,
)
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit

Unknown = Callable[[], Lit]  # makes a fresh x


def operate(
    builder: Builder, cell: Cell, ports: Mapping[str, Word], constant: Callable[[str], Lit]
) -> Word | None:
    """What a cell gives on its port Y; None if it is no operator."""
    kind, width, unknown = cell.kind, len(ports.get("Y", ())), partial(constant, "x")
    signed = bool(cell.number("A_SIGNED")), bool(cell.number("B_SIGNED"))
    a, b = ports.get("A", []), ports.get("B", [])
    if kind.startswith("$_"):
        return gates.operate(builder, kind, ports, constant)
    if "S" in ports:
        return _route(builder, kind, a, b, ports["S"], unknown)
    if kind == "$tribuf":
        return select(builder, ports["EN"][0], a, [constant("z") for _ in a])
    if kind == "$concat":
        return a + b
    if kind == "$slice":
        return a[cell.number("OFFSET") :][:width]
    if kind == "$bweqx":
        return list(map(builder.xor, a, invert(b)))
    if kind in ("$eqx", "$nex") and _never_alike(cell):
        return resize([int(kind == "$nex")], width)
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


def _route(builder: Builder, kind: str, a: Word, b: Word, s: Word, unknown: Unknown) -> Word | None:
    match kind:
        case "$mux":
            return select(builder, s[0], b, a)
        case "$bwmux":
            return list(map(builder.mux, s, b, a))
        case "$bmux":
            return look_up(builder, s, dict(enumerate(_parts(a, 1 << len(s)))), [])
        case "$demux":
            chosen = (builder.equals(s, number) for number in range(1 << len(s)))
            return [builder.and_(it, bit) for it in chosen for bit in a]
        case "$pmux":
            result, seen, clash = a, FALSE, FALSE
            for bit, part in zip(s, _parts(b, len(s)), strict=True):
                result = select(builder, bit, part, result)
                seen, clash = builder.or_(seen, bit), builder.or_(clash, builder.and_(seen, bit))
            return select(builder, clash, [unknown() for _ in a], result)
    return None


def _parts(word: Word, count: int) -> list[Word]:
    width = len(word) // max(count, 1)
    return [word[number * width : (number + 1) * width] for number in range(count)]


def _never_alike(cell: Cell) -> bool:
    """Whether `===` compares a wire, which is 0 or 1, with an x or a z."""
    pairs = zip_longest(cell.ports["\\A"], cell.ports["\\B"], fillvalue="0")
    return any({a, b} & {"x", "z"} and a != b for a, b in pairs)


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
        case "$pos":
            return a
        case "$not":
            return invert(a)
        case "$neg":
            return negate(builder, a)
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
        case "$div" | "$mod" | "$divfloor" | "$modfloor":
            quotient, rest = divide(builder, a, b, signed)
            if signed and kind.endswith("floor"):
                down = builder.and_(builder.xor(a[-1], b[-1]), builder.any(rest))
                quotient = add(builder, quotient, [down] * len(a))
                rest = select(builder, down, add(builder, rest, b), rest)
            result = rest if kind.startswith("$mod") else quotient
            return select(builder, builder.any(b), result, [unknown() for _ in result])
    return None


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
    if kind in ("$shl", "$sshl"):
        return shift_left(builder, a, b)[:width]
    if kind in ("$shr", "$sshr"):
        return shift_right(builder, a, b, fill)[:width]
    outside = [unknown() if kind == "$shiftx" else fill for _ in range(width)]
    lowest = -(1 << len(b) - 1) if signed[1] else 0
    reach = len(a) + width
    table = {}
    for amount in range(max(lowest, -reach), min(lowest + (1 << len(b)), reach)):
        sources = enumerate(range(amount, amount + width))
        table[amount % (1 << len(b))] = [
            a[source] if 0 <= source < len(a) else outside[place] for place, source in sources
        ]
    return look_up(builder, b, table, outside)
