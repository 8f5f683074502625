"""Read KISS2 state tables, bare or in the BLIF wrapper that SIS writes, and files of codes."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from bddsynth.errors import InputError
from bddsynth.formats.kiss2.conflicts import first_conflict
from bddsynth.formats.tables import sheet
from bddsynth.formats.text import FilePath, excerpt, read_text
from bddsynth.model import names
from bddsynth.model.machines.table import Row, Table

_ANY_STATE = ("*", "-", "ANY")
_COUNTS = {".i": "input", ".o": "output", ".p": "row", ".s": "state"}
_SYNONYMS = {".inputs": ".ilb", ".outputs": ".ob"}
_ENDS = (".e", ".end", ".end_kiss")
_SKIPPED = (".start_kiss", ".latch_order")


def read(path: FilePath) -> Table:
    reader = _Reader(path)
    for line, fields in _statements(path):
        reader.statement(line, fields)
    return reader.table()


def read_codes(path: FilePath, states: Sequence[str]) -> dict[str, str]:
    """A row for each state: its name and its bits, with or without `.code` or `=`."""
    rows = []
    for line, cells in sheet.read(path):
        if any(re.search(r"=\s*[01]*$|^\.code", cell, re.IGNORECASE) for cell in cells):
            cells = re.sub(r"(?i)^\.code|=(?= ?[01]+$)", " ", " ".join(cells)).split()
        rows.append(sheet.Row(line, cells))
    codes = _Codes(path)
    for line, cells in sheet.by_state(rows, set(states).__contains__, "cod|bits", path):
        codes.add(line, cells)
    return codes.of(states)


def _statements(path: FilePath) -> Iterator[tuple[int, list[str]]]:
    """As in BLIF, a backslash at the end of a line joins the next one to it."""
    fields: list[str] = []
    for line, text in enumerate([*read_text(path).split("\n"), ""], 1):
        text = text.partition("#")[0].rstrip()
        fields += text.removesuffix("\\").split()
        if fields and not text.endswith("\\"):
            yield line, fields
            fields = []


class _Codes:
    def __init__(self, path: FilePath) -> None:
        self._path = path
        self.bits: dict[str, str] = {}
        self.lines: dict[str, int] = {}
        self._owners: dict[str, str] = {}

    def add(self, line: int, fields: list[str]) -> None:
        if cause := self._fault(fields):
            raise InputError(cause, self._path, line)
        state, bits = fields
        self.bits[state], self.lines[state], self._owners[bits] = bits, line, state

    def of(self, states: Sequence[str]) -> dict[str, str]:
        """A code for each of `states`, or none at all."""
        known = set(states)
        for state, line in self.lines.items():
            if state not in known:
                raise InputError(names.unknown(state, states, "state").cause, self._path, line)
        for state in states:
            if self.bits and state not in self.bits:
                raise InputError(
                    f"{excerpt(state)} has no code", self._path, max(self.lines.values())
                )
        return self.bits

    def _fault(self, fields: list[str]) -> str | None:
        if len(fields) != 2 or not re.fullmatch("[01]+", fields[1]):
            return f"expected a state and its bits, found {excerpt(' '.join(fields))}"
        state, bits = fields
        if state in self.bits:
            return f"{excerpt(state)} already has a code, on line {self.lines[state]}"
        if bits in self._owners:
            return f"{excerpt(self._owners[bits])} already has the code {excerpt(bits)}"
        width = len(next(iter(self._owners), bits))
        hint = "; a spreadsheet drops leading zeros unless the column is text"
        return f"this code has {len(bits)} bits, not {width}{hint}" if len(bits) != width else None


class _Reader:
    def __init__(self, path: FilePath) -> None:
        self._path = path
        self._given: dict[str, list[str]] = {}
        self._ports: dict[str, list[str]] = {}  # from the wrapper, by the keyword of the table
        self._lines: dict[str, int] = {}
        self._rows: dict[int, Row] = {}
        self._codes = _Codes(path)
        self._end: int | None = None
        self._line = 1

    def statement(self, line: int, fields: list[str]) -> None:
        self._line = line
        keyword = _SYNONYMS.get(fields[0].lower(), fields[0].lower())
        if keyword in _ENDS:
            self._end = self._end or line
        elif keyword == ".code":
            self._codes.add(line, fields[1:])
        elif keyword in _SKIPPED:
            pass
        elif self._end:
            raise self._error(f"the table ended on line {self._end}, but more follows")
        elif fields[0].lower() in _SYNONYMS:  # BLIF's lists may come in several parts
            self._ports.setdefault(keyword, []).extend(fields[1:])
            self._lines.setdefault(keyword, line)
        elif keyword.startswith("."):
            self._directive(keyword, fields[1:])
        else:
            self._rows[line] = self._row(fields)

    def table(self) -> Table:
        rows = list(self._rows.values())
        if not rows:
            raise self._error("the table has no rows; is the file truncated?")
        self._check_count(".p", len(rows))
        for keyword, ports in self._ports.items():
            self._directive(keyword, list(dict.fromkeys(ports)))
        named = [state for row in rows for state in (row.state, row.next) if state is not None]
        if not named:
            raise self._error("the table names no state")
        reset = self._given.get(".r", named)[0]
        if reset not in named:
            raise self._error(names.unknown(reset, named, "state").cause, self._lines[".r"])
        present = (row.state for row in rows if row.state is not None)
        states = tuple(dict.fromkeys([reset, *present, *named]))
        self._check_count(".s", len(states))
        if conflict := first_conflict(self._rows):
            raise self._error(conflict[1], conflict[0])
        name = self._given.get(".model", [Path(self._path).stem])[0]
        labels = self._labels(".ilb", ".i", "in") | self._labels(".ob", ".o", "out")
        if len(set(labels.values())) < len(labels):
            line = max(self._lines.get(keyword, 0) for keyword in (".ilb", ".ob"))
            raise self._error("two columns have the same name", line)
        return Table(name, states, reset, tuple(rows), labels, self._codes.of(states))

    def _directive(self, keyword: str, values: list[str]) -> None:
        found = excerpt(" ".join(values))
        if keyword in _COUNTS:
            if not re.fullmatch("[0-9]{1,18}", " ".join(values)):
                raise self._error(f"{keyword} takes the number of {_COUNTS[keyword]}s, not {found}")
        elif keyword in (".r", ".model"):
            if len(values) != 1:
                raise self._error(f"{keyword} takes one name, not {found}")
        elif keyword == ".type":
            if values != ["fr"]:
                raise self._error(f"a state table has .type fr, not {found}")
        elif keyword not in (".ilb", ".ob"):
            raise self._error(f"unknown directive {excerpt(keyword)}")
        if self._given.setdefault(keyword, values) != values:
            raise self._error(f"{keyword} was given differently on line {self._lines[keyword]}")
        self._lines.setdefault(keyword, self._line)

    def _row(self, fields: list[str]) -> Row:
        found = excerpt(" ".join(fields))
        if not {".i", ".o"} <= self._given.keys():
            raise self._error(f"expected .i and .o before the first row, found {found}")
        # With no inputs or no outputs, that field is left out.
        padded = [""] * (not self._count(".i")) + fields + [""] * (not self._count(".o"))
        if len(padded) != 4:
            wanted = ["inputs"] * bool(self._count(".i")) + ["a state", "the next state"]
            wanted += ["outputs"] * bool(self._count(".o"))
            raise self._error(f"expected {', '.join(wanted[:-1])} and {wanted[-1]}, found {found}")
        inputs, state, target, outputs = padded
        for keyword, pattern in ((".i", inputs), (".o", outputs)):
            kind, count = _COUNTS[keyword], self._count(keyword)
            if pattern.strip("01-"):
                raise self._error(f"{kind}s are 0, 1 or -, not {excerpt(pattern)}")
            if len(pattern) != count:
                cause = f"{keyword} says {count}, but the row has {_many(len(pattern), kind)}"
                raise self._error(cause)
        return Row(inputs, _state(state), _state(target), outputs)

    def _check_count(self, keyword: str, found: int) -> None:
        if keyword in self._given and (count := self._count(keyword)) != found:
            hint = "; is the file truncated?" if found < count and not self._end else ""
            cause = f"{keyword} says {count}, but the table has {_many(found, _COUNTS[keyword])}"
            raise self._error(cause + hint, self._lines[keyword])

    def _labels(self, keyword: str, counted_by: str, port: str) -> dict[str, str]:
        if keyword not in self._given:
            return {}
        labels, count = self._given[keyword], self._count(counted_by)
        if len(labels) != count:
            cause = f"{counted_by} says {count}, but this line has {_many(len(labels), 'name')}"
            raise self._error(cause, self._lines[keyword])
        return dict(zip(names.bit_names(port, count), labels, strict=True))

    def _count(self, keyword: str) -> int:
        return int(self._given[keyword][0])

    def _error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self._path, line or self._line)


def _state(field: str) -> str | None:
    return None if field in _ANY_STATE else field


def _many(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"
