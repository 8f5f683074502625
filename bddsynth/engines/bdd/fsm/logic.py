"""The next state and the outputs of a table, as small sums of products.

Outputs that the table leaves open, and unused codes, are the minimiser's to choose. So is an open
next state, but that must come out as the code of some state, or the machine would raise its own
alarm. Hence a first pass picks those, and a second minimises the table thus completed.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.minimisation.covers import Covers, Cube
from bddsynth.engines.bdd.minimisation.minimise import Pla, Sums, minimise
from bddsynth.model.machines.codes import Code
from bddsynth.model.machines.guarded import Decoder, Term
from bddsynth.model.machines.table import Row, Table

_WORDS_PER_STATE = 8  # with more, the data bits of a code count as sparse


class _Part(NamedTuple):
    """What is minimised together: some states, and the data bits that can follow them."""

    states: Mapping[str, Cube]  # each with the cube that tells it from the rest of the part
    bits: Sequence[int]
    targets: Mapping[str, str]  # the values of `bits` for each next state


def logic_for(table: Table, code: Code, decoder: Decoder) -> list[list[Term]]:
    """A sum for each data bit of the next state, and then for each output."""
    data = {state: decoder.data_of(word) for state, word in code.words.items()}
    width = len(decoder.data)
    if code.is_onehot or 2**width > _WORDS_PER_STATE * len(data):
        return _state_by_state(table, data, code.is_onehot)
    [sums] = _minimised(table, [_Part(data, range(width), data)], width)
    return [[Term((cube[:width],), cube[width:]) for cube in cubes] for cubes in sums]


def _state_by_state(table: Table, data: Mapping[str, Cube], is_onehot: bool) -> list[list[Term]]:
    """Minimisers drown in the unused words of a sparse code, so they get only the inputs. States
    that drive a signal on the same inputs then share a term."""
    width, parts = len(data[table.reset]), []
    for state, rows in table.rows_of.items():
        after = dict.fromkeys([state, *(row.next for row in rows if row.next is not None)])
        bits = [bit for bit in range(width) if any(data[one][bit] == "1" for one in after)]
        targets = {one: "".join(data[one][bit] for bit in bits) for one in after}
        parts.append(_Part({state: ""}, bits, targets))
    outputs = range(width, width + len(table.outputs))
    drivers: list[dict[Cube, list[str]]] = [{} for _ in range(outputs.stop)]
    for state, part, sums in zip(table.states, parts, _minimised(table, parts, 0), strict=True):
        for signal, cubes in zip([*part.bits, *outputs], sums, strict=True):
            for cube in cubes:
                drivers[signal].setdefault(cube, []).append(state)
    marks = {state: _mark(own, data.values()) for state, own in data.items()}

    def among(states: list[str]) -> tuple[Cube, ...]:
        if len(states) == len(data):
            return ("-" * width,)
        if is_onehot and 2 * len(states) > width:  # shorter as "none of the others"
            hot = {data[state].index("1") for state in states}
            return ("".join("-" if bit in hot else "0" for bit in range(width)),)
        return tuple(marks[state] for state in states)

    return [[Term(among(states), cube) for cube, states in each.items()] for each in drivers]


def _mark(own: Cube, everyone: Iterable[Cube]) -> Cube:
    """A short cube that holds `own` and no other: greedily, the bits that rule out the most."""
    rivals, mark = [other for other in everyone if other != own], ["-"] * len(own)
    while rivals:
        alike = [
            column.count(bit) for column, bit in zip(zip(*rivals, strict=True), own, strict=True)
        ]
        best = min(range(len(own)), key=lambda at: (alike[at], own[at] == "0"))
        mark[best] = own[best]
        rivals = [other for other in rivals if other[best] == own[best]]
    return "".join(mark)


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
