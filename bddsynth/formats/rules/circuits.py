"""Rules written in Python."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count as keys

from bddsynth.errors import InputError
from bddsynth.formats.rules.part import Part, Role, Stated
from bddsynth.formats.rules.properties import ANY, Match, Property, Term, concat, holding, repeat
from bddsynth.formats.rules.translation import Deadline, eventually, immediate
from bddsynth.model import names
from bddsynth.model.circuit.circuit import Circuit
from bddsynth.model.expressions.scope import Predicate
from bddsynth.model.netlist import Lit, Netlist
from bddsynth.model.numbers import count


class Rules(Circuit):
    """A circuit that watches a design. Its inputs are named as the design's signals, and its
    registers are never upset."""

    def __init__(self, name: str = "rules") -> None:
        if not isinstance(name, str):
            raise InputError(f"expected a name, not {name!r}")
        super().__init__(name)
        self._stated: list[Stated] = []

    def assertion(
        self,
        label: str,
        holds: Predicate,
        *,
        when: Predicate = 1,
        after: int = 0,
        within: int | None = 0,
        lasting: int = 1,
    ) -> None:
        """Each time that `when` is true, `holds` is true `after` so many cycles, or up to `within`
        cycles later (None: eventually), and stays true for `lasting` cycles."""
        self._state("assert", label, holds, when, after, within, lasting)

    def assumption(
        self,
        label: str,
        holds: Predicate,
        *,
        when: Predicate = 1,
        after: int = 0,
        within: int | None = 0,
        lasting: int = 1,
    ) -> None:
        """As `assertion`, for what the surroundings promise."""
        self._state("assume", label, holds, when, after, within, lasting)

    def netlist(self) -> Netlist:
        """An error: as a plant, it would lose its rules."""
        raise InputError("rules are no design; give them to one, as in load(design, rules=rules)")

    def _state(
        self,
        role: Role,
        label: str,
        holds: Predicate,
        when: Predicate,
        after: int,
        within: int | None,
        lasting: int,
    ) -> None:
        if not isinstance(label, str) or label in ("", *(it.label for it in self._stated)):
            raise InputError(f"each rule needs a label of its own, not {label!r}")
        after, lasting = count(after, "a delay"), count(lasting, "a number of cycles", 1)
        within = None if within is None else count(within, "a delay")

        def build(terms: Sequence[Lit], deadline: Deadline | None) -> Property:
            key = keys(1)
            demand = repeat(Term(terms[1]), lasting, lasting, key)
            wait = repeat(ANY, after, after + (within or 0), key)
            if within is None:
                then = Match(concat(wait, ANY), eventually(holding(demand), deadline, key), True)
                return Match(Term(terms[0]), then, every=True)
            return Match(Term(terms[0]), holding(concat(wait, demand)), every=True)

        terms = list(map(self._scope().holds, (when, holds)))
        self._stated.append(Stated(role, label, None, terms, build))


def part_of(circuit: Circuit) -> Part:
    """In a plain circuit, each output is an assertion: it must be true."""
    netlist = Circuit.netlist(circuit)
    netlist = replace(netlist, inputs={**netlist.inputs, **netlist.controls}, controls={})
    if isinstance(circuit, Rules):
        stated = circuit._stated
    else:
        outputs = names.words(netlist.outputs)
        if wide := [word for word, bits in outputs.items() if len(bits) > 1]:
            raise InputError(f"the output '{wide[0]}' is an assertion, so it must have one bit")
        stated = [
            Stated("assert", name, None, [lit], lambda terms, _: immediate(terms[0]))
            for name, lit in netlist.outputs.items()
        ]
    if not stated:
        raise InputError(f"'{netlist.name}' has no assertion or assumption")
    return Part(netlist, list(stated))
