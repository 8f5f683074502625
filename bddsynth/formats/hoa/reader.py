"""Deterministic automata in the Hanoi Omega-Automata format, with SYNTCOMP's `controllable-AP`.

An automaton becomes a circuit that reads its propositions, and whose goal is that it accepts.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.hoa import acceptance as hoa_acceptance
from bddsynth.formats.hoa import mealy
from bddsynth.formats.hoa.overlap import first_overlap
from bddsynth.formats.hoa.syntax import Tokens
from bddsynth.formats.text import FilePath, excerpt, read_text, without_verdict
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist

_READ_ONCE = ("HOA:", "States:", "AP:", "Acceptance:", "controllable-AP:")
_READ = (*_READ_ONCE, "Start:", "Alias:")


def read(path: FilePath) -> Netlist:
    """A game. The names say which propositions are controls only if the header does not."""
    reader = _Reader(_text(path), path)
    automaton = reader.netlist()
    return replace(
        automaton, origin={"controls": [*automaton.controls]} if reader.lists_controls else {}
    )


def read_machine(path: FilePath, controls: Collection[str]) -> Netlist:
    """A controller that drives the `controllable-AP`, or else those among a plant's `controls`."""
    reader = _Reader(_text(path), path)
    automaton = reader.netlist()
    driven = [*automaton.controls] or [name for name in automaton.inputs if name in controls]
    if not driven:
        cause = "the controller has no outputs: list them under 'controllable-AP:' or --control"
        raise InputError(cause, path)
    return mealy.machine(automaton, len(reader.edges), driven)


def _text(path: FilePath) -> str:
    return without_verdict(read_text(path).encode(), path).decode()


def parse(text: str, source: FilePath) -> Netlist:
    """State n is the value n of the register `state`. A step that has no edge fails the goal's
    `safe`, and leads to the start state."""
    return _Reader(text, source).netlist()


class _Edge(NamedTuple):
    label: Lit
    target: int
    marks: frozenset[int]
    position: int


class _Reader:
    def __init__(self, text: str, source: FilePath) -> None:
        self._tokens = tokens = Tokens(text, source)
        self._builder = Builder(Path(source).stem)
        self._headers = self._find_headers()
        self.lists_controls = "controllable-AP:" in self._headers
        body = tokens.position

        self._declared = None
        for _ in self._each("States:"):
            self._declared = tokens.number("number of states")
        self._mentions: dict[int, int] = {}  # where each state is first named
        starts: set[int] = set()
        for position in self._each("Start:"):
            starts.add(self._destination())
            if len(starts) > 1:
                raise tokens.error("a deterministic automaton has one start state", position)
        for header in ("Start:", "Acceptance:"):
            if header not in self._headers:
                raise tokens.error(f"the header has no '{header}'", body)
        (self._start,) = starts
        self._propositions = self._read_propositions()
        self._aliases = {"t": TRUE, "f": FALSE}
        for _ in self._each("Alias:"):
            self._read_alias()
        name = self._acceptance_name()
        for _ in self._each("Acceptance:"):
            self._acceptance = hoa_acceptance.parse(tokens, name)

        tokens.seek(body)
        self.edges = self._read_body()

    def netlist(self) -> Netlist:
        builder, start = self._builder, self._start
        stem = names.unused("state", [*builder.inputs, *builder.controls])
        places = range((len(self.edges) - 1).bit_length())
        state = [builder.latch(f"{stem}[{place}]", bool(start >> place & 1)) for place in places]
        into: dict[int, list[Lit]] = {}
        marked: dict[frozenset[int], list[Lit]] = {}
        for source, edges in self.edges.items():
            here = builder.equals(state, source)
            for edge in edges:
                taken = builder.and_(here, edge.label)
                into.setdefault(edge.target, []).append(taken)
                marked.setdefault(edge.marks, []).append(taken)
        arrives = {target: builder.any(steps) for target, steps in into.items()}
        for place, bit in enumerate(state):
            away = (steps for target, steps in arrives.items() if (target ^ start) >> place & 1)
            builder.set_next(bit, builder.any(away) ^ start >> place & 1)
        shows = {marks: builder.any(steps) for marks, steps in marked.items()}
        sets = tuple(
            builder.any(steps for marks, steps in shows.items() if has(marks))
            for has in self._acceptance.sets
        )
        return builder.finish(goal=Goal(self._acceptance.kind, sets, builder.any(shows.values())))

    def _find_headers(self) -> dict[str, list[int]]:
        """Where each item begins. They may come in any order, yet some refer to others."""
        tokens = self._tokens
        if tokens.next != "HOA:":
            raise tokens.expected("'HOA: v1'")
        headers: dict[str, list[int]] = {}
        while tokens.at_header():
            # Ignored as an unknown item, a misspelling of this one would give away every control.
            controls = tokens.next.lower().replace("_", "-").startswith("controllable-ap")
            name = "controllable-AP:" if controls else tokens.next
            if name in headers and name in _READ_ONCE:
                raise tokens.error(f"'{name}' appears twice")
            if name in ("spot-state-player:", "spot.state-player:"):
                raise tokens.error(
                    f"{excerpt(name)} marks a split game, in which the players take turns: "
                    "write it with each edge reading both inputs and outputs"
                )
            if name[0].isupper() and name not in _READ:
                raise tokens.error(f"{excerpt(name)} is not a header item that bddsynth supports")
            headers.setdefault(name, []).append(tokens.position)
            tokens.take()
            if name == "HOA:" and tokens.next not in ("v1", "v1.1"):
                raise tokens.expected("the version 'v1'")
            while not self._at_end_of_item():
                tokens.take()
            if tokens.next == "State:":
                break
        tokens.expect("--BODY--")
        return headers

    def _at_end_of_item(self) -> bool:
        return self._tokens.at_header() or self._tokens.next[:2] in ("", "--")

    def _each(self, header: str) -> Iterator[int]:
        """Stop in each item of this name, which the caller must read to its end."""
        for position in self._headers.get(header, ()):
            self._tokens.seek(position + 1)
            yield position
            if not self._at_end_of_item():
                raise self._tokens.expected(f"the end of '{header}'")

    def _acceptance_name(self) -> str:
        if "acc-name:" not in self._headers:
            return ""
        self._tokens.seek(self._headers["acc-name:"][0] + 1)
        return excerpt(self._tokens.next)

    def _read_propositions(self) -> list[Lit]:
        tokens, builder = self._tokens, self._builder
        found: dict[str, int] = {}
        for position in self._each("AP:"):
            count = tokens.number("number of propositions")
            while tokens.at_string():
                if (name := tokens.string()) in found or not name:
                    cause = f"the proposition {excerpt(name)} is empty or appears twice"
                    raise tokens.error(cause, tokens.position - 1)
                found[name] = len(found)
            if count != len(found):
                raise tokens.error(f"'AP:' counts {count} names, but has {len(found)}", position)
        controls = set()
        for _ in self._each("controllable-AP:"):
            while tokens.at_number():
                controls.add(tokens.number("proposition", len(found)))
        return [builder.control(a) if n in controls else builder.input(a) for a, n in found.items()]

    def _read_alias(self) -> None:
        tokens = self._tokens
        if len(tokens.next) < 2 or not tokens.next.startswith("@"):
            raise tokens.expected("the name of an alias, such as @a")
        if tokens.next in self._aliases:
            raise tokens.error(f"the alias {excerpt(tokens.next)} is defined twice")
        name = tokens.take()
        self._aliases[name] = self._expression()

    def _read_body(self) -> dict[int, list[_Edge]]:
        tokens = self._tokens
        edges: dict[int, list[_Edge]] = {}
        while tokens.accept("State:"):
            label = self._label()
            if (state := self._state()) in edges:
                raise tokens.error(f"state {state} is defined twice", tokens.position - 1)
            if tokens.at_string():
                tokens.take()
            edges[state] = self._deterministic(state, self._read_edges(label, self._marks()))
        if tokens.next != "--END--":
            raise tokens.expected("an edge, 'State:' or '--END--'")
        count = self._declared or max(self._mentions) + 1
        if len(edges) < count:
            missing = next(state for state in range(count) if state not in edges)
            raise tokens.error(f"state {missing} is never defined", self._mentions.get(missing))
        tokens.take()
        if tokens.next:
            raise tokens.expected("only one automaton in the file")
        return edges

    def _read_edges(self, state_label: Lit | None, state_marks: frozenset[int]) -> list[_Edge]:
        tokens, propositions = self._tokens, self._propositions
        labelled = state_label is None and tokens.next == "["
        implicit = state_label is None and not labelled
        edges: list[_Edge] = []
        while tokens.next == "[" or tokens.at_number():
            position = tokens.position
            if labelled != (tokens.next == "["):
                raise tokens.error("label all the edges of a state, or the state, or neither")
            label = self._label() if labelled else state_label
            if label is None:
                label = self._builder.equals(propositions, len(edges))
            edges.append(_Edge(label, self._destination(), state_marks | self._marks(), position))
        if implicit and len(edges) not in (0, 1 << len(propositions)):
            cause = f"a state with no labels needs 2^{len(propositions)} edges, not {len(edges)}"
            raise tokens.error(cause, edges[0].position)
        return edges

    def _deterministic(self, state: int, edges: list[_Edge]) -> list[_Edge]:
        """Merge the edges that differ only in their labels; no others may overlap."""
        tokens, builder = self._tokens, self._builder
        groups: dict[tuple[int, frozenset[int]], list[_Edge]] = {}
        for edge in edges:
            groups.setdefault((edge.target, edge.marks), []).append(edge)
        alike = list(groups.values())
        merged = [same[0]._replace(label=builder.any(e.label for e in same)) for same in alike]
        if pair := first_overlap(builder.gates, [edge.label for edge in merged]):
            first, second = next(
                sorted((a.position, b.position))
                for a in alike[pair[0]]
                for b in alike[pair[1]]
                if first_overlap(builder.gates, [a.label, b.label])
            )
            cause = f"this edge of state {state} overlaps one on line {tokens.line(first)}"
            raise tokens.error(f"the automaton is not deterministic: {cause}", second)
        return merged

    def _state(self) -> int:
        position = self._tokens.position
        state = self._tokens.number("state", 2**31 if self._declared is None else self._declared)
        self._mentions.setdefault(state, position)
        return state

    def _destination(self) -> int:
        state = self._state()
        if self._tokens.next == "&":
            raise self._tokens.error("alternating automata are not supported")
        return state

    def _marks(self) -> frozenset[int]:
        tokens, marks = self._tokens, set()
        if tokens.accept("{"):
            while tokens.at_number():
                marks.add(tokens.number("acceptance set", self._acceptance.marks))
            tokens.expect("}")
        return frozenset(marks)

    def _label(self) -> Lit | None:
        if not self._tokens.accept("["):
            return None
        label = self._expression()
        self._tokens.expect("]")
        return label

    def _expression(self) -> Lit:
        builder = self._builder
        return self._tokens.formula(self._atom, builder.all, builder.any, lambda lit: lit ^ 1)

    def _atom(self) -> Lit:
        tokens = self._tokens
        if tokens.next in self._aliases:
            return self._aliases[tokens.take()]
        if tokens.at_number():
            return self._propositions[tokens.number("proposition", len(self._propositions))]
        raise tokens.expected("a proposition's number, an alias defined earlier, t or f")
