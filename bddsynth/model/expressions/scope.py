"""Predicates and values, in any form that users write them, as literals of a netlist."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from bddsynth.errors import InputError, warn
from bddsynth.model import names
from bddsynth.model.circuit import arithmetic
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.function import PRIME, Function, function_of, variable
from bddsynth.model.circuit.word import Word, lift
from bddsynth.model.netlist import Lit, Netlist, cone
from bddsynth.model.numbers import whole


class Boolean(Protocol):
    """A `States`, a BDD of dd's or pyeda's, or an expression of pyeda's."""

    def __invert__(self) -> Any: ...


Predicate = str | Word | int | Boolean | Function
Predicates = Predicate | Sequence[Predicate]


def several(predicates: Predicates) -> list[Predicate]:
    """One predicate or a collection of them, each as `portable` leaves it."""
    is_one = isinstance(predicates, str | bytes | Word | Mapping) or hasattr(
        predicates, "__invert__"
    )
    if is_one or not isinstance(predicates, Iterable):
        return [portable(predicates)]
    return [portable(predicate) for predicate in predicates]


def portable(predicate: Any) -> Predicate:
    """The same predicate, in a form that can be pickled."""
    if isinstance(predicate, str | Word | int):
        return predicate
    found = whole(predicate) if (function := function_of(predicate)) is None else function
    if found is None:
        raise InputError(f"expected an expression as text, a Word or a BDD, not {predicate!r}")
    return found


def asked(predicates: Predicates, role: str) -> list[Predicate]:
    """`several`, for where a constant is more likely a slip than meant."""
    found = several(predicates)
    for predicate in found:
        if isinstance(predicate, bool):
            warn(
                f"{role} is Python's {predicate}, whatever the circuit does; "
                "`in`, `is` and `not` give no Word, so use isin(), == and ~"
            )
    return found


@dataclass(frozen=True)
class Scope:
    """The names of `plant`, and the builder (started from it) in which new logic goes."""

    plant: Netlist
    builder: Builder
    signals: Mapping[str, Lit]
    # The words and bits that values have named so far. Gates cannot tell: `q <= 15` may have none.
    named: set[str] = field(default_factory=set)

    @staticmethod
    def of(plant: Netlist) -> "Scope":
        return Scope(plant, Builder(plant), plant.signals)

    def adding(self, signals: Mapping[str, Lit]) -> "Scope":
        return replace(self, signals={**self.signals, **signals})

    def holds(self, predicate: Predicate) -> Lit:
        return self.builder.any(self.value(predicate))

    def value(self, value: Predicate, width: int | None = None) -> Sequence[Lit]:
        """The bits of `value`, as if assigned to a word of `width` bits when that is given."""
        bits, signed = self.number(value, width or 1)
        return arithmetic.resize(bits, width, signed) if width else bits

    def number(self, value: Predicate, least_width: int = 1) -> tuple[Sequence[Lit], bool]:
        """The bits of `value`, and whether they are signed. Text is worked out in at least so many
        bits, as the right side of an assignment is."""
        value = portable(value)
        if isinstance(value, str):
            return self._text(value, least_width)
        if isinstance(value, Word):
            return self._word(value), value._signed
        if isinstance(value, Function):
            self.named.update(value.variables)
            return [value.build(self.builder, lambda name: variable(name, self.signals))], False
        constant = lift(self.builder, value)
        return constant._bits, constant._signed

    def word(self, name: str | Word) -> list[Lit]:
        if isinstance(name, Word):
            return self._word(name)
        bits = names.word_bits(name, self.signals, self.plant.ascending)
        return [self.signals[bit] for bit in bits]

    def reads(self, lits: Sequence[Lit], among: Mapping[str, Lit]) -> str | None:
        """The first of the leaves `among` that `lits` depend on within a step."""
        nodes = set(cone(self.builder.gates, lits))
        return next((name for name, lit in among.items() if lit >> 1 in nodes), None)

    def _text(self, text: str, width: int) -> tuple[Sequence[Lit], bool]:
        if text in self.signals and not text.isdigit():  # a whole name needs no escaping
            self.named.add(text)
            return [self.signals[text]], text in self.plant.signed
        from bddsynth.model.expressions.expression import Elaborator

        try:
            return Elaborator(self.builder, self.signals, self.plant, self.named).bits(text, width)
        except InputError as error:
            shown = text if len(text) <= 60 else text[:57] + "..."
            raise InputError(f"in '{shown}': {error.cause}") from None

    def _word(self, word: Word) -> list[Lit]:
        """A word of some `Circuit`, whose leaves are matched to ours by name."""
        self.named.update(word._sources)
        source = word._builder.finish()
        used = set(cone(source.gates, word._bits))
        ports = {**source.inputs, **source.controls, **source.flip_flops}
        ports |= {reset.name: reset.lit for reset in source.resets}
        primed = word._builder.primes
        after = {f.name + PRIME: primed[f.lit] for f in source.latches if f.lit in primed}
        read = {name: lit for name, lit in (ports | after).items() if lit >> 1 in used}
        stems = (names.split(name.removesuffix(PRIME))[0] for name in (*word._sources, *read))
        for stem in sorted(set(stems)):
            bits = [name for name in source.signals if names.split(name)[0] == stem]
            if ports.keys().isdisjoint(bits):  # an output: its logic is copied, not matched
                continue
            names.require_fit(bits, self.signals)
            if (stem in source.ascending) != (stem in self.plant.ascending):
                raise InputError(f"this Word has the bits of '{stem}' the other way round")
        leaves = {lit: variable(name, self.signals) for name, lit in read.items()}
        return list(map(self.builder.copy(source.gates, leaves, word._bits), word._bits))
