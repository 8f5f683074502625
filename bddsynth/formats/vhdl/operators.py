"""GHDL's word-level operators, as gates. Words have their least significant bit first."""

from collections.abc import Callable, Sequence

from bddsynth.model.circuit import arithmetic
from bddsynth.model.circuit.arithmetic import invert, less, negate, resize, select
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Lit

Word = list[Lit]
Unknown = Callable[[], Lit]  # makes a fresh x


def apply(
    builder: Builder, kind: str, words: Sequence[Word], width: int, unknown: Unknown
) -> Word | None:
    """The `width` bits that a gate gives; None if it is no operator."""
    a, b = (word or [FALSE] for word in [*words, [], []][:2])
    match kind:
        case "and" | "nand":
            return [builder.and_(x, y) ^ (kind == "nand") for x, y in zip(a, b, strict=True)]
        case "or" | "nor":
            return [builder.or_(x, y) ^ (kind == "nor") for x, y in zip(a, b, strict=True)]
        case "xor" | "xnor":
            return [builder.xor(x, y) ^ (kind == "xnor") for x, y in zip(a, b, strict=True)]
        case "not":
            return invert(a)
        case "red_and":
            return [builder.all(words[0])]
        case "red_or" | "red_xor":
            return [builder.any(a) if kind == "red_or" else builder.parity(a)]
        case "eq" | "ne":
            return [arithmetic.equal(builder, a, b) ^ (kind == "ne")]
        case "neg" | "abs":
            return negate(builder, a) if kind == "neg" else negate(builder, a, a[-1])
        case "add" | "sub":
            return (arithmetic.add if kind == "add" else arithmetic.subtract)(builder, a, b)
        case "lsl":
            return arithmetic.shift_left(builder, a, b)
        case "lsr" | "asr":
            return arithmetic.shift_right(builder, a, b, a[-1] if kind == "asr" else FALSE)
        case "rol" | "ror":
            for place, bit in enumerate(b):
                by = (1 if kind == "ror" else -1) * (1 << place) % width
                a = select(builder, bit, a[by:] + a[:by], a)
            return a
    if kind[0] not in "us":
        return None
    signed, size = kind[0] == "s", max(len(a), len(b), width)
    a, b = resize(a, size, signed), resize(b, size, signed)
    result = _numeric(builder, kind[1:], a, b, signed, unknown)
    return result and result[:width]


def _numeric(
    builder: Builder, kind: str, a: Word, b: Word, signed: bool, unknown: Unknown
) -> Word | None:
    """The operators that come in a signed and an unsigned form."""
    match kind:
        case "trunc" | "extend":
            return a
        case "lt" | "ge":
            return [less(builder, a, b, signed) ^ (kind == "ge")]
        case "gt" | "le":
            return [less(builder, b, a, signed) ^ (kind == "le")]
        case "min" | "max":
            return select(builder, less(builder, a, b, signed) ^ (kind == "max"), a, b)
        case "mul":
            return arithmetic.multiply(builder, a, b)
        case "div" | "rem" | "mod":
            result = arithmetic.divide(builder, a, b, signed)[kind != "div"]
            if kind == "mod" and signed:  # it takes the sign of the divisor
                wrong = builder.and_(builder.any(result), builder.xor(result[-1], b[-1]))
                result = select(builder, wrong, arithmetic.add(builder, result, b), result)
            return select(builder, builder.any(b), result, [unknown() for _ in result])
    return None


def constant(kind: str, numbers: Sequence[int], width: int) -> str | None:
    """The bits of a constant gate as 0, 1, z and x; None if it is no constant."""
    masks: list[int] = []
    match kind:
        case "const_X" | "const_Z" | "const_0" | "const_1":
            return kind[-1].lower() * width
        case "const_SB32":
            values = [numbers[0] - (numbers[0] >> 31 << 32)]
        case "const_UB32" | "const_bit":
            values = list(numbers)
        case "const_UL32" | "const_log":
            values, masks = list(numbers[::2]), list(numbers[1::2])
        case _:
            return None
    value, mask = (sum(word << 32 * n for n, word in enumerate(it)) for it in (values, masks))
    return "".join("01zx"[(value >> n & 1) + 2 * (mask >> n & 1)] for n in range(width))
