"""Predicates and values, in any form that users write them, as literals of a netlist."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit import arithmetic
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.word import Word
from bddsynth.model.netlist import Lit, Netlist, cone


class PyedaExpression(Protocol):
    def to_ast(self) -> tuple[Any, ...]: ...


Predicate = str | Word | int | PyedaExpression
Predicates = Predicate | Sequence[Predicate]


def several(predicates: Predicates) -> list[Predicate]:
    if isinstance(predicates, Sequence) and not isinstance(predicates, str):
        return list(predicates)
    return [predicates]


@dataclass(frozen=True)
class Scope:
    """The names of `plant`, and the builder (started from it) in which new logic goes."""

    plant: Netlist
    builder: Builder
    signals: Mapping[str, Lit]

    @staticmethod
    def of(plant: Netlist) -> "Scope":
        return Scope(plant, Builder(plant), plant.signals)

    def adding(self, signals: Mapping[str, Lit]) -> "Scope":
        return replace(self, signals={**self.signals, **signals})

    def holds(self, predicate: Predicate) -> Lit:
        return self.builder.any(self.value(predicate))

    def value(self, value: Predicate, width: int | None = None) -> Sequence[Lit]:
        """The bits of `value`, as if assigned to a word of `width` bits when that is given."""
        if isinstance(value, str):
            bits = self._text(value, width or 1)
        elif isinstance(value, Word):
            bits = self._word(value.resize(width) if width else value)
        elif isinstance(value, int):
            bits = arithmetic.constant(value, width or value.bit_length() or 1)
        elif hasattr(value, "to_ast"):
            bits = [self._pyeda(value)]
        else:
            raise InputError(f"expected an expression as text or a Word, not {value!r}")
        return arithmetic.resize(bits, width) if width else bits

    def word(self, name: str | Word) -> list[Lit]:
        if isinstance(name, Word):
            return self._word(name)
        bits = names.word_bits(name, self.signals, self.plant.ascending)
        return [self.signals[bit] for bit in bits]

    def reads(self, lits: Sequence[Lit], among: Mapping[str, Lit]) -> str | None:
        """The first of the leaves `among` that `lits` depend on within a step."""
        nodes = set(cone(self.builder.gates, lits))
        return next((name for name, lit in among.items() if lit >> 1 in nodes), None)

    def _signal(self, name: str) -> Lit:
        if name not in self.signals:
            raise names.unknown(name, self.signals, "signal")
        return self.signals[name]

    def _text(self, text: str, width: int) -> Sequence[Lit]:
        if text.strip().isdigit() and text.strip() in self.signals:
            number = text.strip()
            raise InputError(
                f"'{number}' is both a number and a name; "
                f"write \\{number} for the name, or 'd{number} for the number"
            )
        if text in self.signals:  # a whole name needs no escaping
            return [self.signals[text]]
        from bddsynth.model.expressions.expression import Elaborator

        try:
            return Elaborator(self.builder, self.signals, self.plant).bits(text, width)
        except InputError as error:
            shown = text if len(text) <= 60 else text[:57] + "..."
            raise InputError(f"in '{shown}': {error.cause}") from None

    def _word(self, word: Word) -> list[Lit]:
        """A word of some `Circuit`, whose leaves are matched to ours by name."""
        source = word._builder.finish()
        used = set(cone(source.gates, word._bits))
        ports = {**source.inputs, **source.controls, **source.flip_flops}
        ports |= {reset.name: reset.lit for reset in source.resets}
        read = {name: lit for name, lit in ports.items() if lit >> 1 in used}
        for stem in sorted(word._sources.union(names.split(name)[0] for name in read)):
            bits = [name for name in source.signals if names.split(name)[0] == stem]
            if ports.keys().isdisjoint(bits):  # an output: its logic is copied, not matched
                continue
            names.require_fit(bits, self.signals)
            if (stem in source.ascending) != (stem in self.plant.ascending):
                raise InputError(f"this Word has the bits of '{stem}' the other way round")
        leaves = {lit: self._signal(name) for name, lit in read.items()}
        return list(map(self.builder.copy(source.gates, leaves, word._bits), word._bits))

    def _pyeda(self, expression: Any) -> Lit:
        builder = self.builder
        variables = {v.uniqid: self._signal(str(v)) for v in expression.support}

        def build(tree: tuple[Any, ...]) -> Lit:
            operator, *operands = tree
            if operator == "const":
                return Lit(operands[0])
            if operator == "lit":
                return variables[abs(operands[0])] ^ int(operands[0] < 0)
            return {"and": builder.all, "or": builder.any}[operator](map(build, operands))

        return build(expression.to_nnf().to_ast())
