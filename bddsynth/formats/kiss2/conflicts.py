"""Find two rows of a state table that apply at once and disagree."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from bddsynth.formats.text import excerpt
from bddsynth.model.machines.table import Row


def first_conflict(rows: Mapping[int, Row]) -> tuple[int, str] | None:
    """Given rows by line: the first line that contradicts an earlier one, and how."""
    lines: dict[str | None, list[int]] = defaultdict(list)
    for line, row in rows.items():
        lines[row.state].append(line)
    everywhere = lines.pop(None, [])
    groups = [sorted(own + everywhere) for own in lines.values()] or [everywhere]
    pairs = [pair for group in groups if (pair := next(_conflicts(rows, group), None))]
    if not pairs:
        return None
    line, earlier = min(pairs)
    return line, f"this row contradicts line {earlier}: {_difference(rows[line], rows[earlier])}"


def _conflicts(rows: Mapping[int, Row], lines: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Sets of earlier rows are the bits of integers, so that no loop runs over pairs."""
    # By column and value. Inputs count from 0 up, and outputs from -1 down.
    having: dict[tuple[int, str], int] = defaultdict(int)
    entering: dict[str, int] = defaultdict(int)
    moving = 0
    for place, line in enumerate(lines):
        row, this = rows[line], 1 << place
        apart = disagreeing = 0
        for column, value in enumerate(row.inputs):
            if value != "-":
                apart |= having[column, _OTHER[value]]
                having[column, value] |= this
        for column, value in enumerate(row.outputs):
            if value != "-":
                disagreeing |= having[~column, _OTHER[value]]
                having[~column, value] |= this
        if row.next is not None:
            disagreeing |= moving ^ entering[row.next]
            moving |= this
            entering[row.next] |= this
        if rivals := disagreeing & ~apart:
            yield line, lines[(rivals & -rivals).bit_length() - 1]


_OTHER = {"0": "1", "1": "0"}


def _difference(row: Row, earlier: Row) -> str:
    state = row.state or earlier.state
    where = f"in state {excerpt(state)}" if state else "in any state"
    if shared := "".join(map(max, row.inputs, earlier.inputs)):  # "-" sorts before the digits
        where += f" on input {excerpt(shared)}"
    if row.next and earlier.next and row.next != earlier.next:
        return f"{where} the next state is both {excerpt(earlier.next)} and {excerpt(row.next)}"
    columns = enumerate(zip(row.outputs, earlier.outputs, strict=True))
    place = next(place for place, values in columns if set(values) == {"0", "1"})
    return f"{where} output bit {place} is both 0 and 1"
