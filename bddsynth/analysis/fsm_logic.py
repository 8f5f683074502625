"""The next state and the outputs of a table, as small sums of products.

Outputs that the table leaves open, and unused codes, are the minimiser's to choose. So is an open
next state, but that must come out as the code of some state, or the machine would raise its own
alarm. Hence a first pass picks those, and a second minimises the table thus completed.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from bddsynth.analysis.minimise import Pla, Sums, minimise
from bddsynth.bdd import Bdd
from bddsynth.model.codes import Code
from bddsynth.model.guarded import Decoder, Term
from bddsynth.model.table import Row, Table
from bddsynth.symbolic.covers import Covers, Cube


class _Part(NamedTuple):
    """What is minimised together: some states, and the data bits that can follow them."""

    states: Mapping[str, Cube]  # each with the cube that tells it from the rest of the part
    bits: Sequence[int]
    targets: Mapping[str, str]  # the values of `bits` for each next state


def logic_for(table: Table, code: Code, decoder: Decoder) -> list[list[Term]]:
    """A sum for each data bit of the next state, and then for each output."""
    if code.is_onehot:
        return _onehot(table, code)
    data = {state: decoder.data_of(word) for state, word in code.words.items()}
    width = len(decoder.data)
    [sums] = _minimised(table, [_Part(data, range(width), data)], width)
    return [[Term(cube[:width], cube[width:]) for cube in cubes] for cubes in sums]


def _onehot(table: Table, code: Code) -> list[list[Term]]:
    """Each state is minimised apart, as Espresso is slow on a column for each. States that
    drive a signal on the same inputs then share a term."""
    bit = {state: word.bit_length() - 1 for state, word in code.words.items()}
    parts = []
    for state, rows in table.rows_of.items():
        after = list(dict.fromkeys([state, *(row.next for row in rows if row.next is not None)]))
        targets = {one: "".join(str(int(one == other)) for other in after) for one in after}
        parts.append(_Part({state: ""}, [bit[target] for target in after], targets))
    outputs = range(code.width, code.width + len(table.outputs))
    drivers: list[dict[Cube, list[int]]] = [{} for _ in range(outputs.stop)]
    for state, part, sums in zip(table.states, parts, _minimised(table, parts, 0), strict=True):
        for signal, cubes in zip([*part.bits, *outputs], sums, strict=True):
            for cube in cubes:
                drivers[signal].setdefault(cube, []).append(bit[state])
    return [[_among(bits, code.width, cube) for cube, bits in each.items()] for each in drivers]


def _among(bits: list[int], width: int, inputs: Cube) -> Term:
    """Exactly one bit is set, so a large set of them is shorter as "none of the others"."""
    if 2 * len(bits) <= width:
        return Term("-" * width, inputs, tuple(sorted(bits)))
    return Term("".join("-" if bit in bits else "0" for bit in range(width)), inputs)


def _minimised(table: Table, parts: list[_Part], width: int) -> list[Sums]:
    """Cubes have `width` columns for the state, and then the inputs."""
    covers = Covers([*range(width), *(width + at for at in table.input_order)])
    plas = [_pla(table, part, table.rows_of) for part in parts]
    sums = minimise(covers, plas)
    again = {}
    for at, part in enumerate(parts):
        choices = {s: list(_choices(covers, table, part, s, sums[at])) for s in part.states}
        if any(strays for made in choices.values() for _, strays in made):
            rows = {s: table.rows_of[s] + [row for row, _ in choices[s]] for s in part.states}
            again[at] = _pla(table, part, rows)
    redone = dict(zip(again, minimise(covers, list(again.values())), strict=True))
    return [redone.get(at, first) for at, first in enumerate(sums)]


def _pla(table: Table, part: _Part, rows: Mapping[str, list[Row]]) -> Pla:
    anywhere = "-" * len(part.bits)
    pla = [
        (
            cube + row.inputs,
            (anywhere if row.next is None else part.targets[row.next]) + row.outputs,
        )
        for state, cube in part.states.items()
        for row in rows[state]
    ]
    nothing = next(iter(part.states.values())) + "-" * len(table.inputs)
    return pla or [(nothing, anywhere + "-" * len(table.outputs))]


def _choices(
    covers: Covers, table: Table, part: _Part, state: str, sums: Sums
) -> Iterator[tuple[Row, bool]]:
    """Rows for the inputs on which the table gives `state` no successor, each with whether `sums`
    stray from the code there. Where they do the state stays; elsewhere it goes where they say."""
    here, width = covers.cube(part.states[state]), len(part.states[state])
    given = (part.states[state] + r.inputs for r in table.rows_of[state] if r.next is not None)
    free = here - covers.union(given)
    regions: dict[str, Bdd] = {"": free} if free else {}
    for cubes in sums[: len(part.bits)] if free else ():
        high = covers.union(cubes)
        halves = [(value + "0", region - high) for value, region in regions.items()]
        halves += [(value + "1", region & high) for value, region in regions.items()]
        regions = {value: region for value, region in halves if region}
    owners = {value: target for target, value in part.targets.items()}
    for value, region in regions.items():
        for cube in covers.cover(region, ~region):
            row = Row(cube[width:], state, owners.get(value, state), "-" * len(table.outputs))
            yield row, value not in owners
