"""Rows of cells, however they were typed or a spreadsheet saved them."""

import csv
import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.text import FilePath, excerpt, read_text

# What a spreadsheet puts in a cell that it cannot compute, which must not pass for a comment.
_FAILED_CELL = re.compile(r"#(N/A|NAME\?|(DIV/0|NULL|NUM|REF|VALUE)!)")
_UNSEEN = re.compile("[\u200b-\u200f\u2060]")
_RULE = re.compile(r"[-=:|+\s]*(---|===)[-=:|+\s]*")
_NUMERIC = re.compile(r"[-+]?\.?\d[\d.,/]*(e[-+]?\d+)?|0[box]\w+|\d*'[bodh]\w+", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(\d+),(\d{1,2}|\d{4,})")
_STATE = re.compile(r"((present|current|from)[ _])?states?([ _]name)?|name", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


def read(path: FilePath) -> list[Row]:
    """The rows that hold something."""
    lines: dict[int, str] = {}
    for line, text in enumerate(_UNSEEN.sub("", read_text(path)).split("\n"), 1):
        text, mark, comment = text.partition("#")
        if failed := _FAILED_CELL.match(mark + comment):
            raise InputError(f"a cell holds the spreadsheet error {failed[0]}", path, line)
        is_hint = not lines and re.fullmatch("sep=.", text.strip(" "))  # Excel's
        if text.strip() and not is_hint and not _RULE.fullmatch(text):
            lines[line] = text
    rows = []
    for line, text in lines.items():
        try:
            rows.append(Row(line, _cells(text, next(reversed(lines.values())))))
        except csv.Error as error:
            raise InputError(str(error), path, line) from None
    rows = [row for row in rows if row.cells]
    if not rows:
        raise InputError("the table has no rows", path, 1)
    _refuse_mixed_marks(rows, path)
    return rows


def without_empty_columns(rows: list[Row]) -> list[Row]:
    used = _used(rows)
    return [Row(line, [cells[it] for it in used if it < len(cells)]) for line, cells in rows]


def by_state(
    rows: list[Row],
    is_state: Callable[[str], bool],
    role: str,
    path: FilePath,
    check: Callable[[list[str]], None] | None = None,
) -> list[Row]:
    """The rows below any title and heading, each as a state and then its values.

    A row with a number in it is never passed over, since its state may only be misspelt. Where
    the heading calls some columns by the pattern `role`, the others are remarks, unless they hold
    only numbers. `check` is shown the titles of the columns of values.
    """
    heading: list[str] = []
    for count, (_, cells) in enumerate(rows):
        filled = list(filter(None, cells))
        if any(map(is_state, filled)) or (filled[1:] and any(map(_NUMERIC.fullmatch, filled))):
            rows = [row for row in rows[count:] if row.cells != heading]
            break
        heading = cells if filled[1:] else heading
    else:
        cause = f"expected a state, found {excerpt(' '.join(filled))}"
        raise InputError(cause, path, rows[-1].line)
    used = _used(rows)
    titles = dict(enumerate(heading))
    key = next((it for it in used if _STATE.fullmatch(titles.get(it, ""))), used[0])
    named = [it for it in used if re.search(role, titles.get(it, ""), re.IGNORECASE)]
    values = [it for it in used if it in named or ((it >= len(heading) or not named) and it > key)]
    for column in (it for it in used if it != key and it not in values):
        found = {line: own[column] for line, own in rows if any(own[column : column + 1])}
        is_count = [*found.values()] in _counts(len(rows)) and column < key
        if all(map(_NUMERIC.fullmatch, found.values())) and not is_count:
            title = excerpt(titles[column]) if titles.get(column) else str(column + 1)
            kind = role.partition("|")[0]
            cause = f"the column {title} holds numbers, which may be {kind}s or remarks"
            raise InputError(f"{cause}; head it '{kind}', or remove it", path, min(found))
    if check:
        check([titles.get(it, "") for it in values])
    columns = [key, *(it for it in values or used if it != key)]
    return [
        Row(line, _trimmed([[*cells, *[""] * used[-1]][it] for it in columns]))
        for line, cells in rows
    ]


def _counts(rows: int) -> list[list[str]]:
    """The columns that only number the rows."""
    return [[str(number) for number in range(first, first + rows)] for first in (0, 1)]


def plain_number(cell: str) -> str:
    """`2.0` and `2E+00` as `2`, and `2,5` as `2.5` unless the comma could be grouping thousands."""
    cell = re.sub(rf"^{_DECIMAL_COMMA.pattern}$", r"\1.\2", cell)
    if re.fullmatch(r"\+?\d{1,15}(\.\d{0,15}|(\.\d{0,15})?[eE][-+]?\d{1,2})", cell):
        number = Fraction(cell)
        return str(number) if number.denominator == 1 else cell
    return cell


def _refuse_mixed_marks(rows: list[Row], path: FilePath) -> None:
    cells = [(line, cell) for line, own in rows for cell in own]
    if any(_DECIMAL_COMMA.fullmatch(cell) for _, cell in cells):
        for line, cell in cells:
            if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell):
                cause = f"beside decimal commas, {cell} could be {cell.replace('.', '')}"
                raise InputError(f"{cause}: write it with no point", path, line)


def _cells(text: str, last: str) -> list[str]:
    """The `last` line shows which separator the table uses, since a title may hold any."""
    marks = sorted((mark for mark in ";|," if mark in text), key=lambda mark: mark not in last)
    if _is_tabbed(last) and "\t" in text:
        marks = ["\t"]
    if marks:
        cells = next(csv.reader([text], delimiter=marks[0], skipinitialspace=True))
    elif re.search("[;|,]", last) and not _NUMERIC.fullmatch(text.split()[0]):
        cells = [text]
    else:
        cells = text.split()
    return _trimmed([re.sub(r'^="(.*)"$|^\'(?=\d)', r"\1", cell.strip()).strip() for cell in cells])


def _is_tabbed(text: str) -> bool:
    """Whether tabs separate cells, as a spreadsheet's do, and do not just line them up."""
    return "\t" in text and not re.search(r"[;|]|,\s|\S +\S", text)


def _used(rows: list[Row]) -> list[int]:
    return sorted({place for row in rows for place, cell in enumerate(row.cells) if cell})


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells
