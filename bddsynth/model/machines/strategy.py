"""A small controller, listed: as a table, and as the graph of its closed loop."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.model import names, shown
from bddsynth.model.machines.vocabulary import Value, Vocabulary
from bddsynth.model.netlist import Netlist

Bits = dict[str, bool]
Entry = Value | tuple[Value, ...]

_MOST_ROWS = 4096
_MOST_STATES = 32
_MOST_INPUTS = 6


class StrategyTable(shown.Shown, dict[Entry, Entry]):
    """From the values of the words it `reads` to those of the words it `sets`. Several words make
    a tuple, and one stands bare."""

    reads: Sequence[str]
    sets: Sequence[str]

    def __str__(self) -> str:
        shown.load_views()
        return shown.as_text(self)


class Vertex(NamedTuple):
    label: str
    is_nominal: bool  # whether play gets here with no disturbance
    edges: Mapping[int, str]  # by target: the controls that lead there


class Listing:
    """`logic` in charge of `plant`, which has no resets. A state has the flip-flops of both."""

    def __init__(self, plant: Netlist, logic: Netlist) -> None:
        self._plant, self._logic, self._terms = plant, logic, Vocabulary(plant)
        stem = names.unused("memory", plant.signals)
        self._memory = dict(
            zip(names.bit_names(stem, len(logic.latches)), logic.latches, strict=True)
        )

    def table(self) -> StrategyTable:
        plant, logic = self._plant, self._logic
        read = logic.influence([*logic.outputs.values(), *(f.next for f in logic.latches)])
        words = {names.split(name)[0] for name, lit in logic.inputs.items() if lit in read}
        sees_all = logic.inputs.keys() - plant.inputs.keys() == {f.name for f in plant.latches}
        ports = plant.inputs if sees_all else logic.inputs
        others = [*self._memory, *(name for name in ports if names.split(name)[0] in words)]
        rows = (len(plant.states) or 2 ** len(plant.latches) if sees_all else 1) << len(others)
        if rows > _MOST_ROWS:
            raise InputError(
                f"the table would have over {_MOST_ROWS} rows; use step() or simulate()"
            )
        stored = [latch.name for latch in plant.latches if sees_all]
        states = (self._named_states() if sees_all else []) or self._assignments(stored)
        table = StrategyTable()
        for state, rest in product(states, self._assignments(others)):
            controls, memory = self._choose(state | rest)
            key = self._terms.to_words(state | rest)
            value = self._controls(state, controls)
            value |= {f"next {word}": number for word, number in names.to_words(memory).items()}
            table[_entry(key)] = _entry(value)
            table.reads, table.sets = list(key), list(value)
        return table

    def graph(self) -> list[Vertex]:
        """The steps with no disturbance from the start, and from each named state; nothing if
        there are too many to draw."""
        plant = self._plant
        unset = [f.name for f in plant.latches if f.init is None]
        if len(plant.inputs) > _MOST_INPUTS or 2 ** len(unset) > _MOST_STATES:
            return []
        start = {f.name: bool(f.init) for f in plant.latches}
        start |= {name: bool(latch.init) for name, latch in self._memory.items()}
        states = [
            start | values for values in self._assignments(unset) if self._starts(start | values)
        ]
        vertices: list[Vertex] = []
        for is_nominal, more in ((True, []), (False, self._named_states())):
            states += [start | state for state in more if start | state not in states]
            while len(vertices) < len(states) <= _MOST_STATES:
                state = states[len(vertices)]
                edges: dict[int, dict[str, None]] = {}
                for controls, following in self._steps(state):
                    if following not in states:
                        states.append(following)
                    edges.setdefault(states.index(following), {})[_label(controls)] = None
                labels = {target: " / ".join(ways) for target, ways in edges.items()}
                vertices.append(Vertex(_label(self._terms.to_words(state)), is_nominal, labels))
        return vertices if len(vertices) == len(states) else []

    def _starts(self, state: Bits) -> bool:
        leaves = {latch.lit: state[latch.name] for latch in self._plant.latches}
        return self._plant.evaluate(leaves, [self._plant.start])[0]

    def _steps(self, state: Bits) -> Iterator[tuple[dict[str, Value], Bits]]:
        plant = self._plant
        for inputs in self._assignments(list(plant.inputs)):
            controls, memory = self._choose(self._with_observed(state | inputs))
            bits = state | inputs | controls
            leaves = {plant.signals[name]: bits[name] for name in bits if name not in self._memory}
            if all(plant.evaluate(leaves, [*plant.assume, plant.transition])):
                values = plant.evaluate(leaves, [latch.next for latch in plant.latches])
                following = {f.name: value for f, value in zip(plant.latches, values, strict=True)}
                yield self._controls(state, controls), following | memory

    def _with_observed(self, bits: Bits) -> Bits:
        """With the other signals of the plant that the logic reads."""
        signals = self._plant.signals
        others = [name for name in self._logic.inputs if name not in bits and name in signals]
        leaves = {signals[name]: bits[name] for name in bits if name not in self._memory}
        values = self._plant.evaluate(leaves, map(signals.__getitem__, others)) if others else []
        return bits | dict(zip(others, values, strict=True))

    def _choose(self, seen: Bits) -> tuple[Bits, Bits]:
        """The controls, and the next memory."""
        logic = self._logic
        leaves = {lit: seen.get(name, False) for name, lit in logic.inputs.items()}
        leaves |= {latch.lit: seen[name] for name, latch in self._memory.items()}
        roots = [*logic.outputs.values(), *(latch.next for latch in logic.latches)]
        values = iter(logic.evaluate(leaves, roots))
        return {n: next(values) for n in logic.outputs}, {n: next(values) for n in self._memory}

    def _controls(self, state: Bits, controls: Bits) -> dict[str, Value]:
        spoken = self._terms.to_words(state | controls)
        return {word: spoken[word] for word in self._terms.to_numbers(controls)}

    def _named_states(self) -> list[Bits]:
        flip_flops = list(self._plant.flip_flops)
        return [
            {name: bool(code >> place & 1) for place, name in enumerate(flip_flops)}
            for code in self._plant.states.values()
        ]

    def _assignments(self, bits: Iterable[str]) -> list[Bits]:
        """Every value of these bits, counting up with the last word fastest."""
        words = names.words(bits, self._plant.ascending).values()
        order = [bit for word in words for bit in reversed(word)]
        every = product((False, True), repeat=len(order))
        return [dict(zip(order, values, strict=True)) for values in every]


def _entry(words: Mapping[str, Value]) -> Entry:
    values = tuple(words.values())
    return values[0] if len(values) == 1 else values


def _label(words: Mapping[str, Value]) -> str:
    return ",".join(map(str, words.values()))
