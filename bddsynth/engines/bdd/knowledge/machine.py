"""From a strategy on knowledge sets to a small circuit."""

from collections import ChainMap
from typing import NamedTuple

from bddsynth.engines.bdd.controllers.determinize import between, determinize
from bddsynth.engines.bdd.knowledge.sets import Observer
from bddsynth.engines.bdd.library import Bdd
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.rewire import swept
from bddsynth.model.netlist import Netlist

_MOST_TRIES = 20_000  # at merging two states


class Row(NamedTuple):
    """A state of a Mealy machine. Observations that it has no edge for cannot come there."""

    moves: Bdd  # for each observation, the controls that will do
    edges: dict[int, Bdd]  # by the next state, the observations that lead there


def merged(observer: Observer, rows: list[Row]) -> list[Row]:
    """A machine that does the same on all observations that can come. Each state in turn joins the
    first earlier one that it agrees with, in its moves and in all that follows."""
    table, kept, tries = dict[int, Row | int](enumerate(rows)), list[int](), _MOST_TRIES
    for state in range(len(rows)):
        for other in kept[: max(tries, 0)] if isinstance(table[state], Row) else ():
            tries -= 1
            if changes := _joined(observer, ChainMap({}, table), other, state):
                table |= changes
                break
        kept += [state] * isinstance(table[state], Row)
    states = {state: row for state, row in table.items() if isinstance(row, Row)}
    place, found = {state: at for at, state in enumerate(states)}, []
    for moves, edges in states.values():
        found.append(Row(moves, {}))
        for target, seen in edges.items():
            to = place[_leader(ChainMap(table), target)[0]]
            found[-1].edges[to] = found[-1].edges.get(to, seen) | seen
    return found


def _joined(
    observer: Observer, table: ChainMap[int, Row | int], first: int, second: int
) -> dict[int, Row | int] | None:
    """The changes to the `table` that make two states one; a number names a state's new leader."""
    pairs = [(first, second)]
    while pairs:
        (a, ours), (b, theirs) = sorted((_leader(table, it) for it in pairs.pop()), key=_number)
        if a == b:
            continue
        moves, edges = ours.moves & theirs.moves, dict(ours.edges)
        if ~moves.exists(observer.controls):
            return None
        for target, seen in theirs.edges.items():
            for rival, taken in ours.edges.items():
                if seen & taken:
                    pairs.append((rival, target))
                    seen -= taken
            if seen:
                edges[target] = edges.get(target, seen) | seen
        table[a], table[b] = Row(moves, edges), a
    return dict(table.maps[0])


def _number(state: tuple[int, Row]) -> int:
    return state[0]


def _leader(table: ChainMap[int, Row | int], state: int) -> tuple[int, Row]:
    while isinstance(row := table[state], int):
        state = row
    return state, row


def wired(observer: Observer, rows: list[Row]) -> Netlist:
    """The machine, which starts in its first state, with its states numbered in binary."""
    encoding, manager = observer.encoding, observer.encoding.manager
    builder = Builder(f"{observer.name}_controller")
    wires = {var: builder.input(name) for var, name in observer.seen.items()}
    memory = [manager.add_var() for _ in range((len(rows) - 1).bit_length())]
    stem = names.unused("knowledge", observer.game.netlist.signals)
    wires |= zip(memory, map(builder.latch, names.bit_names(stem, len(memory))), strict=True)
    codes = [
        manager.cube({var: bool(state >> place & 1) for place, var in enumerate(memory)})
        for state in range(len(rows))
    ]
    moves = manager.any(code & row.moves for code, row in zip(codes, rows, strict=True))
    for control, function in determinize(manager, moves, list(observer.controls)).items():
        (wires[control],) = encoding.gates([function], builder, wires.__getitem__)
    builder.outputs |= {name: wires[var] for var, name in observer.controls.items()}
    steps = [
        (to, code & seen)
        for code, row in zip(codes, rows, strict=True)
        for to, seen in row.edges.items()
    ]
    for place, var in enumerate(memory):
        off, on = (manager.any(it for to, it in steps if to >> place & 1 == n) for n in (0, 1))
        (value,) = encoding.gates([between(manager, on, off)], builder, wires.__getitem__)
        builder.set_next(wires[var], value)
    return swept(builder.finish())
