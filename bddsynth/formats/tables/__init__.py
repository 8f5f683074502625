"""Small tables that users write: distances between states, strategies and ranks.

A state is a name from the plant's state table, or a number (5, 0b101, 0x5) in which the first
flip-flop is bit 0.
"""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile

from bddsynth.errors import InputError
from bddsynth.formats.tables import sheet
from bddsynth.formats.text import FilePath, excerpt
from bddsynth.model import names
from bddsynth.model.netlist import Netlist
from bddsynth.model.numbers import Number, exact
from bddsynth.model.question.metrics import Distances, State, state_code


def read_distances(path: FilePath, plant: Netlist) -> Distances:
    """A matrix. The first row names the columns, and each other row starts with its state.
    A cell that is empty, missing or `-` is not given."""
    rows = sheet.read(path)
    titles = takewhile(lambda row: _is_title(row, plant), rows[:-1])
    (first, heading), *rows = sheet.without_empty_columns(rows[len(list(titles)) :])
    # The corner above the rows' states may hold anything, or be left out.
    has_corner = not _is_state(heading[0], plant) or heading[0] in heading[1:]
    # A last column with no state above it and no digit in it holds remarks.
    size = len(heading) + (not has_corner)
    below = "".join(cell for _, cells in rows for cell in cells[size - 1 :])
    if not _is_state(heading[-1], plant) and not any(map(str.isdecimal, below)):
        heading, rows = heading[:-1], [row._replace(cells=row.cells[: size - 1]) for row in rows]
    with _at(path, first):
        columns = [_state(cell, plant) for cell in heading[has_corner:]]
        if len(set(columns)) < len(columns) or not rows:
            raise InputError("expected a heading that names each state once, and rows below it")
    table: dict[State, dict[State, Number]] = {}
    for line, (name, *cells) in rows:
        with _at(path, line):
            state = _new_state(name, plant, table)
            if len(cells) > len(columns):
                raise InputError(f"{len(cells)} distances, but the heading has {len(columns)}")
            given = zip(columns, map(sheet.plain_number, cells), strict=False)
            table[state] = {other: cell for other, cell in given if cell not in ("", "-")}
            Distances({state: table[state]})  # so that a bad number is reported with its line
    return Distances(table)


def read_strategy(path: FilePath, plant: Netlist) -> dict[State, list[int]]:
    """Each row is a state and the actions allowed in it. An action is a number in which the first
    control is bit 0."""
    controls = {word.lower() for word in (*plant.controls, *names.words(plant.controls))}

    def refuse_parts(titles: list[str]) -> None:
        named = [it for it in titles if controls & {*re.split(r"[\s:=()]+", it.lower())}]
        if named and (len(names.words(plant.controls)) > 1 or len({*named}) > 1):
            raise InputError(
                f"the heading {excerpt(named[0])} may be that one control, or a whole action; "
                "give each action as one number, in which the first control is bit 0, under the "
                "heading 'action'",
                path,
            )

    table: dict[State, list[int]] = {}
    for line, (name, *cells) in _by_state(path, plant, "action|control|move", refuse_parts):
        with _at(path, line):
            state = _new_state(name, plant, table)
            table[state] = [_action(cell, len(plant.controls)) for cell in cells if cell]
            if not table[state]:
                raise InputError(f"expected an action after the state {excerpt(name)}")
    return table


def read_ranks(path: FilePath, plant: Netlist) -> list[dict[State, Number]]:
    """Each row is a state and its rank, or its several ranks. A `-` stands for no rank."""
    rows = _by_state(path, plant, "rank")
    ranks: list[dict[State, Number]] = [{} for _ in rows[0][1][1:]]
    seen: set[State] = set()
    for line, (name, *cells) in rows:
        with _at(path, line):
            seen.add(state := _new_state(name, plant, seen))
            if not cells or len(cells) != len(ranks):
                raise InputError("expected a state and its rank, with as many ranks in each row")
            for rank, cell in zip(ranks, cells, strict=True):
                if cell != "-":
                    rank[state] = exact(sheet.plain_number(cell), "a rank")
    return ranks


def _by_state(
    path: FilePath, plant: Netlist, role: str, check: Callable[[list[str]], None] | None = None
) -> list[sheet.Row]:
    return sheet.by_state(sheet.read(path), lambda cell: _is_state(cell, plant), role, path, check)


def _number(cell: str) -> int | None:
    try:
        return int(sheet.plain_number(cell), 0)
    except ValueError:
        if cell.isdecimal():
            raise InputError(f"write {excerpt(cell)} with no leading 0, or with 0b") from None
        return None


def _is_state(cell: str, plant: Netlist) -> bool:
    is_number = cell[:1].isdecimal() and " " not in cell
    return is_number or cell.lower() in map(str.lower, plant.states)


def _is_title(row: sheet.Row, plant: Netlist) -> bool:
    for cell in row.cells:
        with suppress(InputError):
            _state(cell, plant)
            return False
    return True


def _state(cell: str, plant: Netlist) -> State:
    """Always by its name if it has one, so that one state has one key."""
    alike = [name for name in plant.states if name.lower() == cell.lower()]
    cell = alike[0] if len(alike) == 1 else cell
    number = None if cell in plant.states else _number(cell)
    code = state_code(plant, cell if number is None else number)
    return next((name for name, other in plant.states.items() if other == code), code)


def _new_state(cell: str, plant: Netlist, table: Collection[State]) -> State:
    if (state := _state(cell, plant)) in table:
        raise InputError(f"a second row for the state {excerpt(cell)}")
    return state


def _action(cell: str, bits: int) -> int:
    number = _number(cell)
    if number is None or not 0 <= number < 1 << bits:
        raise InputError(
            f"an action is a number that fits {bits} control bits, not {excerpt(cell)}"
        )
    return number


@contextmanager
def _at(path: FilePath, line: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, path, line) from None
