"""Pieces of plain text that every report uses. Nothing in it is markup."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that a name cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def number(value: object) -> str:
    """A figure, exactly: 3, 0.25, 1/3, infinite or none. Truth is yes or no."""
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value == math.inf:
        return "infinite"
    if isinstance(value, Fraction) and 10**9 % value.denominator == 0 and value < 10**15:
        return format(Decimal(value.numerator) / value.denominator, "f")
    return str(value)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def table(rows: Iterable[Sequence[object]], *, right: Collection[int] = (), indent: int = 0) -> str:
    """Rows in aligned columns. Those numbered in `right` are set flush right."""
    cells = [[printable(number(cell)) for cell in row] for row in rows]
    widths = [
        max(_width(row[column]) for row in cells if column < len(row))
        for column in range(max(map(len, cells), default=0))
    ]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - _width(cell))
        return padding + cell if column in right else cell + padding

    return "\n".join(
        (" " * indent + "  ".join(padded(*cell) for cell in enumerate(row))).rstrip()
        for row in cells
    )


def facts_in_words(facts: Mapping[str, object]) -> str:
    """What a job had proved when it was cut off, such as "radius is at least 3"."""
    lines = []
    for key, value in facts.items():
        figure, _, bound = key.partition("_at_")
        if isinstance(value, int | float | Fraction | None) and not (bound and figure in facts):
            name, relation = figure.replace("_", " "), f"is at {bound}" if bound else "is"
            lines.append(
                f"{name}: {number(value)}"
                if isinstance(value, bool)
                else f"{name} {relation} {number(value)}"
            )
    return "\n  ".join(["Proved so far:", *lines]) if lines else "Nothing was proved yet."


def _width(text: str) -> int:
    if text.isascii():  # nearly always, and rich takes as long to import as a small check to run
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
