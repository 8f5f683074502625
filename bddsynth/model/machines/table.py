"""State machines as tables of rows, which may leave things open."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.machines import codes
from bddsynth.model.machines.codes import Assignment, Code
from bddsynth.model.netlist import Lit, Netlist


class Row(NamedTuple):
    """`inputs` and `outputs` hold a 0, 1 or - for each column, bit 0 first."""

    inputs: str
    state: str | None  # None for every state
    next: str | None  # None if left open
    outputs: str


@dataclass(frozen=True)
class Table:
    """A Mealy machine. Rows may overlap, but never disagree."""

    name: str
    states: tuple[str, ...]
    reset: str
    rows: tuple[Row, ...]
    labels: Mapping[str, str] = field(default_factory=dict)  # what its author calls a port's bit
    own_codes: Mapping[str, str] = field(default_factory=dict)
    actions: tuple[str, ...] = ()  # what its author calls each value of the inputs
    safe: str | None = None  # where its author wants unused codes to lead

    @cached_property
    def inputs(self) -> list[str]:
        return names.bit_names("in", len(self.rows[0].inputs))

    @cached_property
    def outputs(self) -> list[str]:
        return names.bit_names("out", len(self.rows[0].outputs))

    @cached_property
    def rows_of(self) -> dict[str, list[Row]]:
        """The rows that apply in each state."""
        applying: dict[str, list[Row]] = {state: [] for state in self.states}
        for row in self.rows:
            for state in self.states if row.state is None else [row.state]:
                applying[state].append(row)
        return applying

    @cached_property
    def input_order(self) -> list[int]:
        """The input columns, with those that one row tests close together."""
        cubes = sorted((row.inputs for row in self.rows), key=lambda cube: -cube.count("-"))
        tested = [column for cube in cubes for column, bit in enumerate(cube) if bit != "-"]
        return list(dict.fromkeys([*tested, *range(len(self.inputs))]))

    def code(self, encoding: Assignment) -> Code:
        if encoding == codes.CUSTOM and not self.own_codes:
            raise InputError("the encoding 'custom' needs codes, and the table has no .code lines")
        return codes.assign(self.states, self.own_codes if encoding == codes.CUSTOM else encoding)

    def netlist(self, encoding: Assignment) -> Netlist:
        """The table with no protection. Where it is silent, the state stays and outputs are 0."""
        builder, code = Builder(self.name), self.code(encoding)
        inputs, state = self.declare(builder, code)
        at = {name: builder.equals(state, word) for name, word in code.words.items()}
        known = builder.any(at.values())
        matches = {
            row: builder.and_(
                known if row.state is None else at[row.state], match(builder, inputs, row.inputs)
            )
            for row in self.rows
        }
        entering: dict[int, list[Lit]] = {}
        for row, applies in matches.items():
            if row.next is not None:
                entering.setdefault(code.words[row.next], []).append(applies)
        enters = {word: builder.any(ways) for word, ways in entering.items()}
        stays = builder.any(enters.values()) ^ 1
        for place, bit in enumerate(state):
            sets = (enter for word, enter in enters.items() if word >> place & 1)
            builder.set_next(bit, builder.any([builder.and_(stays, bit), *sets]))
        for place, name in enumerate(self.outputs):
            raising = (applies for row, applies in matches.items() if row.outputs[place] == "1")
            builder.outputs[name] = builder.any(raising)
        notes = [
            f"The states are in {code.name} code, and start in {self.reset}.",
            "Where the table is silent, and in any unused code, the state stays and outputs are 0.",
        ]
        if self.own_codes and code.name != codes.CUSTOM:
            notes.append("The file's .code lines are not used; the encoding 'custom' uses them.")
        return self.finish(builder, code, at, notes)

    def declare(self, builder: Builder, code: Code) -> tuple[list[Lit], list[Lit]]:
        """Begin a circuit for this machine: its inputs and its register."""
        start = code.words[self.reset]
        return [builder.input(name) for name in self.inputs], [
            builder.latch(name, bool(start >> place & 1))
            for place, name in enumerate(names.bit_names("state", code.width))
        ]

    def finish(
        self, builder: Builder, code: Code, at: Mapping[str, Lit], notes: Iterable[str] = ()
    ) -> Netlist:
        """End it, letting predicates use the names of states and columns where those are free."""
        signals = builder.finish().signals
        taken = {names.split(name)[0] for name in signals}
        nets = {**at, **{label: signals[bit] for bit, label in self.labels.items()}}
        free = {name: lit for name, lit in nets.items() if names.split(name)[0] not in taken}
        return builder.finish(nets=free, states=code.words, notes=tuple(notes))


def match(builder: Builder, bits: Sequence[Lit], cube: str) -> Lit:
    columns = zip(bits, cube, strict=True)
    return builder.all(bit ^ (wanted == "0") for bit, wanted in columns if wanted != "-")
