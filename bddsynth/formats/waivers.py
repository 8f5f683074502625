"""A table of waivers, as a spreadsheet saves it."""

import csv
import io
import os
import re

from bddsynth.errors import InputError
from bddsynth.formats.text import FilePath, excerpt, read_text
from bddsynth.model.upsets.waivers import Waiver

_SEPARATORS = ",;\t|"
_COLUMNS = {"flipflop": "flip_flop", "reason": "reason", "finding": "finding"}
# What a spreadsheet puts in a cell that it cannot compute.
_FAILED_CELL = re.compile(r"#(N/A|NAME\?|(DIV/0|NULL|NUM|REF|VALUE)!)")
_UNSEEN = re.compile("[\u200b-\u200f\u2060\ufeff]")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")


def read_waivers(path: FilePath) -> tuple[Waiver, ...]:
    """The heading says which column is which, and which mark separates them. Rows above it are a
    title, and other columns, such as who reviewed a finding, are the user's own."""
    if os.fspath(path).lower().endswith(_WORKBOOKS):
        raise InputError("this is a workbook; save its sheet of waivers as CSV", path)
    lines = io.StringIO(_UNSEEN.sub("", read_text(path))).readlines()
    top, separator, heading = _heading(lines, path)
    reader = csv.reader(lines[top + 1 :], delimiter=separator, skipinitialspace=True, strict=True)
    waivers, line = [], top + 2
    try:
        for cells in reader:
            cells = [" ".join(cell.split()) for cell in cells]
            is_heading = list(map(_column, cells)) == heading
            if not (is_heading or re.fullmatch(r"[-=:]*", "".join(cells)) or _is_comment(cells)):
                waivers.append(_waiver(heading, cells, (os.fspath(path), line)))
            line = top + 2 + reader.line_num
    except csv.Error:
        raise InputError("a quotation mark in this row is out of place", path, line) from None
    return tuple(waivers)


def _heading(lines: list[str], path: FilePath) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines):
        for separator in _SEPARATORS:
            cells = next(
                csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True), []
            )
            if {"flip_flop", "reason"} <= set(heading := list(map(_column, cells))):
                if twice := [name for name in _COLUMNS.values() if heading.count(name) > 1]:
                    raise InputError(f"two columns are headed '{twice[0]}'", path, number + 1)
                return number, separator, heading
    raise InputError("no row has the headings 'flip_flop' and 'reason'", path, 1)


def _column(cell: str) -> str:
    letters = re.sub(r"\(.*\)|[^a-z]", "", cell.lower())
    return _COLUMNS.get(letters.removesuffix("s"), letters)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not _FAILED_CELL.match(cells[0])


def _waiver(heading: list[str], cells: list[str], source: tuple[str, int]) -> Waiver:
    if extra := "".join(cells[len(heading) :]):
        cause = (
            f"{excerpt(extra)} is in no column; put a reason with a separator in quotation marks"
        )
        raise InputError(cause, *source)
    row = {title: cell for title, cell in zip(heading, cells, strict=False) if cell}
    for title in _COLUMNS.values():
        if _FAILED_CELL.fullmatch(row.get(title, "")):
            raise InputError(f"a cell holds the spreadsheet error {row[title]}", *source)
    if "flip_flop" not in row:
        raise InputError("this waiver names no flip-flop", *source)
    if "reason" not in row:
        raise InputError(f"the waiver for {excerpt(row['flip_flop'])} gives no reason", *source)
    finding = row.get("finding")
    plain = re.sub("[ -]", "_", (finding or "").lower())
    finding = plain if plain in ("locks_up", "slow", "dangerous") else finding
    return Waiver(row["flip_flop"], row["reason"], finding, source)
