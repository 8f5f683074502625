"""Plants given as a table of named states."""

from collections.abc import Mapping
from dataclasses import replace

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.machines.codes import Assignment, assign, width_of
from bddsynth.model.machines.table import Row, Table
from bddsynth.model.netlist import Netlist


class Automaton:
    """A plant as a table: `transitions[state][action]` is the next state.

    It becomes a register `state`, coded as "gray", "binary", "onehot", "hamming2" or "hamming3" in
    the order in which the table lists its states, or by a mapping from state to code, and a control
    `action` that numbers the actions in order of first mention. Predicates can use the name of a
    state or an action.

    An action that a state lacks acts as that state's first; a state with none stays. A code that
    is no state's goes to the state `unused`, or by default stays as it is. Play starts in
    `initial`, by default the first state.
    """

    def __init__(
        self,
        transitions: Mapping[str, Mapping[str, str]],
        initial: str | None = None,
        *,
        encoding: Assignment = "gray",
        unused: str | None = None,
        name: str = "automaton",
    ) -> None:
        targets = [target for row in transitions.values() for target in row.values()]
        self._rows = {state: dict(transitions.get(state, {})) for state in [*transitions, *targets]}
        self._actions = list(dict.fromkeys(a for row in self._rows.values() for a in row))
        if not self._rows:
            raise InputError("the table has no states")
        labels = ["state", "action", *self._rows, *self._actions]
        for label in labels:
            if not isinstance(label, str):
                raise InputError(f"states and actions are named by strings, not {label!r}")
        if len(set(labels)) < len(labels):
            twice = next(label for label in labels if labels.count(label) > 1)
            raise InputError(f"the name '{twice}' is used for two things in the table")
        for state in (initial, unused):
            if state is not None and state not in self._rows:
                raise names.unknown(state, self._rows, "state")
        self._initial = next(iter(self._rows)) if initial is None else initial
        self._unused, self._name = unused, name
        self._code = assign(list(self._rows), encoding)

    def __repr__(self) -> str:
        return f"<Automaton {self._name}: {len(self._rows)} states, {len(self._actions)} actions>"

    def netlist(self) -> Netlist:
        """The table as a circuit. Functions that take a plant call this themselves."""
        builder, codes = Builder(self._name), self._code.words
        state = [
            builder.latch(bit, bool(codes[self._initial] >> place & 1))
            for place, bit in enumerate(names.bit_names("state", self._code.width))
        ]
        action_bits = names.bit_names("action", width_of(len(self._actions) - 1))
        action = [builder.control(bit) for bit in action_bits]
        at = {name: builder.equals(state, code) for name, code in codes.items()}
        does = {name: builder.equals(action, code) for code, name in enumerate(self._actions)}
        stray = builder.any(at.values()) ^ 1
        edges = [] if self._unused is None else [(stray, self._unused)]
        for name, row in self._rows.items():
            others = list(row.items())[1:]
            first = builder.any(does[other] for other, _ in others) ^ 1
            edges.append((builder.and_(at[name], first), next(iter(row.values()), name)))
            edges += [(builder.and_(at[name], does[other]), target) for other, target in others]
        for place, bit in enumerate(state):
            held = [builder.and_(stray, bit)] if self._unused is None else []
            taken = [edge for edge, target in edges if codes[target] >> place & 1]
            builder.set_next(bit, builder.any(held + taken))
        offered = {name: tuple(row) for name, row in self._rows.items()}
        return builder.finish(nets=at | does, states=codes, actions=offered)

    def _table(self) -> Table:
        """The same machine, with the action's number as its input and an output for each state."""
        width, rows = width_of(len(self._actions) - 1), []
        actions = dict(enumerate(self._actions))
        for place, (state, row) in enumerate(self._rows.items()):
            outputs = f"{1 << place:0{len(self._rows)}b}"[::-1]
            first = next(iter(row.values()), state)
            for number in range(2**width):
                target = row.get(actions[number], first) if number in actions else first
                rows.append(Row(f"{number:0{width}b}"[::-1], state, target, outputs))
        states = tuple(self._rows)
        labels = dict(zip(names.bit_names("out", len(states)), states, strict=True))
        table = Table(self._name, states, self._initial, tuple(rows), labels)
        return replace(table, actions=tuple(self._actions), safe=self._unused)
