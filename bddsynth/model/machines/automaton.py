"""Plants given as a table of named states."""

from collections.abc import Collection, Mapping, Sequence, Set
from copy import copy
from dataclasses import replace

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.expressions.scope import Predicate, Scope, portable
from bddsynth.model.machines.codes import Assignment, Code, assign, width_of
from bddsynth.model.machines.table import Row, Table
from bddsynth.model.netlist import TRUE, Lit, Netlist
from bddsynth.model.numbers import count, flag
from bddsynth.model.stated import mapping

Target = str | Collection[str] | Mapping[Predicate, str | Collection[str]]
_Cases = list[tuple[Predicate, Sequence[str]]]  # each condition, with the states that may follow


class Automaton:
    """A plant as a table: `transitions[state][action]` is the next state.

    It becomes a register `state`, coded as "gray", "binary", "onehot", "hamming2" or "hamming3" in
    the order in which the table lists its states, or by a mapping from state to code, and a control
    `action` that numbers the actions in order of first mention. Predicates can use the name of a
    state or an action.

    An action that a state lacks acts as that state's first; a state with none stays. Play starts in
    `initial`, by default the first state.

    In place of a next state there may be a set or list of them, of which the environment picks one.
    Or there may be a mapping from predicates over the `inputs` (given by name, with their widths)
    to either: the first that holds decides, and if none does the state stays.

    With `correct`, a word that is one flip from just one state's code counts as that state. Any
    other word that is no state's goes to the state `unused`, or by default stays as it is.
    """

    def __init__(
        self,
        transitions: Mapping[str, Mapping[str, Target]],
        initial: str | None = None,
        *,
        encoding: Assignment = "gray",
        unused: str | None = None,
        name: str = "automaton",
        inputs: Mapping[str, int] | None = None,
        correct: bool = False,
    ) -> None:
        rows = {
            state: {action: _cases(to) for action, to in mapping(row, "actions to states").items()}
            for state, row in mapping(transitions, "states to their actions").items()
        }
        cases = (case for row in rows.values() for cases in row.values() for case in cases)
        targets = [target for _, choices in cases for target in choices]
        self._rows = {state: rows.get(state, {}) for state in [*rows, *targets]}
        self._actions = list(dict.fromkeys(a for row in self._rows.values() for a in row))
        widths = mapping({} if inputs is None else inputs, "inputs to their widths").items()
        self._inputs = {word: count(width, f"the width of {word!r}", 1) for word, width in widths}
        if not self._rows:
            raise InputError("the table has no states")
        labels = ["state", "action", *self._rows, *self._actions, *self._inputs]
        for label in (*labels, name):
            if not isinstance(label, str):
                raise InputError(f"states and actions are named by strings, not {label!r}")
        if len(set(labels)) < len(labels):
            twice = next(label for label in labels if labels.count(label) > 1)
            raise InputError(f"the name '{twice}' is used for two things in the table")
        for state in (initial, unused):
            if state is not None and not (isinstance(state, str) and state in self._rows):
                raise names.unknown(state, self._rows, "state")
        self._initial = next(iter(self._rows)) if initial is None else initial
        self._unused, self._name, self._correct = unused, name, flag(correct, "correct")
        self._code = assign(list(self._rows), encoding)
        self._strays: Sequence[int] = ()  # words that count as the state `unused`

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
        for label, width in self._inputs.items():
            for port in names.bit_names(label, width):
                builder.input(port)
        scope = Scope(builder.finish(), builder, dict(builder.inputs))
        corrected = self._code.corrections if self._correct else {}
        spellings = {code: [code] for code in codes.values()}
        for word, code in corrected.items():
            spellings[code].append(word)
        at = {
            name: builder.any(builder.equals(state, word) for word in spellings[code])
            for name, code in codes.items()
        }
        does = {name: builder.equals(action, code) for code, name in enumerate(self._actions)}
        pick = self._outcomes(builder, [*at, *does])
        stray = builder.any(at.values()) ^ 1
        edges = [] if self._unused is None else [(stray, self._unused)]
        for name, row in self._rows.items():
            others = list(row.items())[1:]
            first = builder.any(does[other] for other, _ in others) ^ 1
            moves = [(first, next(iter(row.values()), [])), *((does[a], it) for a, it in others)]
            for chosen, cases in moves:
                left = builder.and_(at[name], chosen)
                for condition, choices in [*cases, (TRUE, [name])]:
                    holds = scope.holds(condition)
                    taken, left = builder.and_(left, holds), builder.and_(left, holds ^ 1)
                    # The first choice stands for every outcome that no other does.
                    ways = [builder.equals(pick, number) for number in range(1, len(choices))]
                    ways.insert(0, builder.any(ways) ^ 1)
                    edges += zip((builder.and_(taken, way) for way in ways), choices, strict=True)
        for place, bit in enumerate(state):
            held = [builder.and_(stray, bit)] if self._unused is None else []
            entered = [edge for edge, target in edges if edge and codes[target] >> place & 1]
            builder.set_next(bit, builder.any(held + entered))
        if self._unused is not None and self._strays:
            at[self._unused] = builder.or_(at[self._unused], stray)
            corrected = corrected | dict.fromkeys(self._strays, codes[self._unused])
        return builder.finish(
            nets=at | does,
            states=codes,
            corrected=corrected,
            actions={name: tuple(row) for name, row in self._rows.items()},
            outcomes=frozenset(name for name, lit in builder.inputs.items() if lit in pick),
        )

    def _outcomes(self, builder: Builder, taken: Collection[str]) -> list[Lit]:
        """The bits by which the environment picks among several next states."""
        cases = (case for row in self._rows.values() for cases in row.values() for case in cases)
        width = (max((len(choices) for _, choices in cases), default=1) - 1).bit_length()
        stem = names.unused("outcome", [*taken, *builder.inputs])
        return [builder.input(bit) for bit in names.bit_names(stem, width)]

    def _guarded(self, code: Code, safe: str, flips: int) -> "Automaton":
        """The same machine in another code, which corrects what it can. Any other word that so many
        flips can make counts as the state `safe`, and goes there."""
        other = copy(self)
        other._code, other._correct, other._unused = code, True, safe
        near = {*code.words.values()}
        for _ in range(flips):
            near |= {word ^ 1 << place for word in near for place in range(code.width)}
        other._strays = sorted(near - {*code.words.values(), *code.corrections})
        return other

    def _steps_apart(self) -> dict[str | int, dict[str | int, int]]:
        """The fewest transitions between two states, each taken in either direction."""
        beside: dict[str, set[str]] = {state: set() for state in self._rows}
        for state, row in self._rows.items():
            for target in (to for cases in row.values() for _, choices in cases for to in choices):
                beside[state].add(target)
                beside[target].add(state)
        table: dict[str | int, dict[str | int, int]] = {}
        for state in beside:
            queue, apart = [state], table.setdefault(state, {state: 0})
            for here in queue:
                for other in sorted(beside[here] - apart.keys()):
                    apart[other] = apart[here] + 1
                    queue.append(other)
        return table

    def _outline(self) -> Table:
        """The states alone, for giving them codes."""
        return Table(self._name, tuple(self._rows), self._initial, (), safe=self._unused)

    def _table(self) -> Table:
        """The same machine, with the action's number as its input and an output for each state."""
        width, rows = width_of(len(self._actions) - 1), []
        plain = {
            state: {a: _only(cases) for a, cases in row.items()}
            for state, row in self._rows.items()
        }
        actions = dict(enumerate(self._actions))
        for place, (state, row) in enumerate(plain.items()):
            outputs = f"{1 << place:0{len(self._rows)}b}"[::-1]
            first = next(iter(row.values()), state)
            for number in range(2**width):
                target = row.get(actions[number], first) if number in actions else first
                rows.append(Row(f"{number:0{width}b}"[::-1], state, target, outputs))
        states = tuple(self._rows)
        labels = dict(zip(names.bit_names("out", len(states)), states, strict=True))
        table = Table(self._name, states, self._initial, tuple(rows), labels)
        return replace(table, actions=tuple(self._actions), safe=self._unused)


def _cases(target: Target) -> _Cases:
    cases: _Cases = []
    for condition, to in target.items() if isinstance(target, Mapping) else [(TRUE, target)]:
        choices = list(to) if isinstance(to, Collection) and not isinstance(to, str) else [to]
        if not choices or not all(isinstance(choice, str) for choice in choices):
            raise InputError(f"states and actions are named by strings, not {to!r}")
        cases.append((portable(condition), sorted(choices) if isinstance(to, Set) else choices))
    return cases


def _only(cases: _Cases) -> str:
    match cases:
        case [(int(condition), [target])] if condition:
            return target
    raise InputError("only an Automaton with one next state for each action can be encoded")
