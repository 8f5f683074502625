"""Sums of products and comments as lines of Verilog, for a module's body."""

import textwrap
from collections.abc import Iterable, Sequence

from bddsynth.formats.verilog.identifiers import comment_lines

INDENT = "    "
_WIDTH = 100
_NEUTRAL = {"&": "1'b1", "|": "1'b0", "^": "1'b0"}


def span(width: int) -> str:
    """The range in a declaration."""
    return f"[{width - 1}:0] " if width > 1 else ""


def factors(cube: str, columns: Sequence[str]) -> list[str]:
    pairs = zip(cube, columns, strict=True)
    return ["~" * (bit == "0") + column for bit, column in pairs if bit != "-"]


def products(cubes: Sequence[str], columns: Sequence[str]) -> list[str]:
    """The operands of the OR of `cubes`. There is always one."""
    each = [factors(cube, columns) or [_NEUTRAL["&"]] for cube in cubes] or [[_NEUTRAL["|"]]]
    return [" & ".join(each[0])] if len(each) == 1 else [grouped(some, " & ") for some in each]


def grouped(operands: Sequence[str], operator: str) -> str:
    return f"({operator.join(operands)})" if len(operands) > 1 else operands[0]


def assignment(left: str, operator: str, operands: Sequence[str]) -> list[str]:
    """Lines break between operands, and within one only if it fills a line by itself."""
    first, *rest = operands or [_NEUTRAL[operator]]
    lines, room = [f"{left} = {first}"], _WIDTH - len(INDENT)
    for operand in rest:
        more = f" {operator} {operand}"
        if len(lines[-1] + more) >= room:
            lines.append(INDENT[1:])
        lines[-1] += more
    lines[-1] += ";"
    return [part for line in lines for part in textwrap.wrap(line, room, subsequent_indent=INDENT)]


def paragraph(text: str, indent: str = "") -> list[str]:
    return comments(textwrap.wrap(text, _WIDTH - len(indent + "// "), break_long_words=False))


def comments(lines: Iterable[str]) -> list[str]:
    """One comment for each of `lines`, whatever it holds."""
    return [comment_lines(" ".join(line.splitlines()))[0] for line in lines]
