"""How far one state is from another."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, ClassVar

from bddsynth.errors import InputError, warn
from bddsynth.model import names
from bddsynth.model.circuit.word import Word
from bddsynth.model.expressions.scope import Predicate, Predicates, Scope, several
from bddsynth.model.machines.vocabulary import Vocabulary
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist, leaves_of
from bddsynth.model.numbers import Number, exact, whole
from bddsynth.model.question.faults import Computed, Distance, Norm, Table, Term
from bddsynth.model.stated import Stated, mapping

State = str | int


class Metric(Stated, ABC):
    @abstractmethod
    def _distance(self, scope: Scope) -> Distance: ...


class Hamming(Metric):
    """The number of flip-flops that differ, or the sum of their `weights`.

    `weights` maps names, words or patterns to positive numbers; later entries override earlier
    ones, and other flip-flops weigh 1.
    """

    def __init__(self, weights: Mapping[str, Number] | Mapping[Word, Number] | None = None) -> None:
        self._weights = [
            (names.listed(name), exact(weight, f"the weight of {name!r}"))
            for name, weight in mapping(
                {} if weights is None else weights, "names to weights"
            ).items()
        ]
        if any(weight == 0 for _, weight in self._weights):
            raise InputError("weights must be positive")

    def _distance(self, scope: Scope) -> Distance:
        flip_flops = scope.plant.flip_flops
        weights = dict.fromkeys(flip_flops, Fraction(1))
        for pattern, weight in self._weights:
            weights |= dict.fromkeys(names.select(pattern, flip_flops, "flip-flop"), weight)
        return Norm(tuple(Term(weights[name], (lit,)) for name, lit in flip_flops.items()))


class _OverWords(Metric):
    _largest: ClassVar[bool]

    def __init__(self, *words: Predicates) -> None:
        self._words = [word for argument in words for word in several(argument)]

    def _distance(self, scope: Scope) -> Distance:
        plant, gates = scope.plant, scope.builder.gates
        flip_flops = plant.flip_flops
        patterns = [it for it in self._words if isinstance(it, str) and names.picks(it, flip_flops)]
        chosen = names.select(patterns, flip_flops, "register") if self._words else [*flip_flops]
        # Any other word keeps its own order and extent: it may be a slice, or two registers joined.
        others = [it for it in self._words if not (isinstance(it, str) and it in patterns)]
        words = [self._value(scope, word) for word in others]
        for word in names.words(chosen, plant.ascending):
            bits = [flip_flops[bit] for bit in names.word_bits(word, chosen, plant.ascending)]
            is_whole = len(bits) == sum(names.split(name)[0] == word for name in flip_flops)
            words.append(_unsigned(bits, word in plant.signed and is_whole))
        wired = (
            {bit & ~1 for bit in word} for word in words if not any(gates[n >> 1] for n in word)
        )
        plain = [bit for word in wired for bit in word - {FALSE}]
        if len({*plain}) < len(plain):
            raise InputError(f"the words of {self!r} overlap")
        read = leaves_of(gates, (bit for word in words for bit in word))
        words += [(lit,) for lit in flip_flops.values() if lit not in read]
        terms, stored = tuple(Term(Fraction(1), word) for word in words), {*flip_flops.values()}
        if all(len(stored.intersection(word)) == len(word) for word in words):
            return Norm(terms, self._largest)
        return Computed(terms, self._largest, tuple(flip_flops.values()))

    def _value(self, scope: Scope, word: Predicate) -> tuple[Lit, ...]:
        if isinstance(word, str) and re.fullmatch(r"[\w.$*?]+", word):
            try:
                scope.value(word)
            except InputError:  # it was meant as a name or a pattern
                raise names.unknown(word, scope.plant.flip_flops, "register") from None
        if isinstance(word, int):
            raise InputError(f"a distance is measured over words, not the number {word}")
        bits, signed = scope.number(word)
        if name := scope.reads(bits, {**scope.plant.inputs, **scope.plant.controls}):
            raise InputError(f"a distance may depend on the state, but not on '{name}'")
        bits = list(bits)
        while bits[1:] and bits[-1] == (bits[-2] if signed else FALSE):  # these tell nothing
            bits.pop()
        return _unsigned(bits, signed)


def _unsigned(bits: Sequence[Lit], signed: bool) -> tuple[Lit, ...]:
    """Inverting a sign bit adds the same to every value. A lone bit differs by 1 either way."""
    return *bits[:-1], bits[-1] ^ (signed and len(bits) > 1)


class L1(_OverWords):
    """The sum of |x − y| over the words given, or by default over all registers.

    A word is a register, signed if it is declared so, or any value computed from the state. Each
    flip-flop that no word reads counts as a word of one bit.
    """

    _largest = False


class LInf(_OverWords):
    """The largest |x − y| over the words given, which are as for `L1`."""

    _largest = True


class Distances(Metric):
    """A table: `table[p][q]` is the distance from state p to state q, and may be `math.inf`.

    States are an `Automaton`'s names, or numbers in which the plant's first flip-flop is bit 0.
    A pair given one way round holds both ways, and a pair not given is infinitely far apart.
    A table that is not a metric is used as it is, with a warning.
    """

    def __init__(self, table: Mapping[State, Mapping[State, Number]]) -> None:
        self._given = {
            (p, q): None if _infinite(far) else exact(far, f"the distance from {p} to {q}")
            for p, row in mapping(table, "states to rows").items()
            for q, far in mapping(row, "states to distances").items()
        }

    def _distance(self, scope: Scope) -> Distance:
        plant = scope.plant
        codes = {state: state_code(plant, state) for pair in self._given for state in pair}
        given = {(codes[p], codes[q]): far for (p, q), far in self._given.items()}
        labels = {code: state for state, code in codes.items()}
        for (p, q), far in given.items():
            if p == q and far != 0:
                raise InputError(f"the distance from {labels[p]} to itself must be 0")
        both_ways = {(q, p): far for (p, q), far in given.items()} | given
        entries = {(p, q): far for (p, q), far in both_ways.items() if far is not None and p != q}
        if flaw := _flaw(entries, labels):
            warn(f"the table of distances is not a metric: {flaw}")
        if spellings := _spellings(plant):
            pairs = entries | {(code, code): Fraction(0) for code in spellings}
            entries = {
                (p, q): far
                for (source, target), far in pairs.items()
                for p in spellings.get(source, [source])
                for q in spellings.get(target, [target])
                if p != q
            }
        return Table(tuple(plant.flip_flops.values()), entries)


def _spellings(plant: Netlist) -> dict[int, list[int]]:
    """For the code of each state of an `Automaton` that corrects, all the words that mean it."""
    found = {code: [code] for code in plant.states.values()} if plant.corrected else {}
    for word, code in plant.corrected.items():
        found[code].append(word)
    return found


def state_code(plant: Netlist, state: State) -> int:
    if isinstance(state, str):
        if state not in plant.states:
            raise names.unknown(state, plant.states, "state")
        return plant.states[state]
    if (code := whole(state)) is None or code < 0 or code >> len(plant.latches):
        raise InputError(f"a plant of {len(plant.latches)} flip-flops has no state {state!r}")
    return code


def state_number(plant: Netlist, state: Mapping[str, Any] | State) -> int:
    """`state_code`, which also takes a value for each register."""
    if not isinstance(state, Mapping):
        return state_code(plant, state)
    flip_flops = plant.flip_flops
    words = {names.of(word, flip_flops, "flip-flop"): value for word, value in state.items()}
    bits = Vocabulary(plant).to_bits(words, flip_flops)
    if missing := [name for name in flip_flops if name not in bits]:
        raise InputError(f"the state needs a value for '{missing[0]}'")
    return names.to_number(bits[name] for name in flip_flops)


def is_state(scope: Scope) -> Lit:
    """False of the codes that an `Automaton` does not use."""
    plant = scope.plant
    if not plant.actions:
        return TRUE
    bits = list(plant.flip_flops.values())
    return scope.builder.any(scope.builder.equals(bits, code) for code in plant.states.values())


def _infinite(number: Number) -> bool:
    return str(number).lower() in ("inf", "infinity", "∞")


def _flaw(entries: Mapping[tuple[int, int], Fraction], labels: Mapping[int, State]) -> str | None:
    scale = math.lcm(*(far.denominator for far in entries.values()))
    rows: dict[int, dict[int, int]] = {code: {code: 0} for code in labels}
    for (p, q), far in entries.items():
        if far == 0 or entries.get((q, p)) != far:
            cause = "is 0" if far == 0 else f"differs from d({labels[q]}, {labels[p]})"
            return f"d({labels[p]}, {labels[q]}) {cause}"
        rows[p][q] = int(far * scale)
    for p, row in rows.items():
        for via, first in row.items():
            for q, second in rows[via].items():
                if row.get(q, math.inf) > first + second:
                    a, b, c = labels[p], labels[via], labels[q]
                    return f"d({a}, {c}) > d({a}, {b}) + d({b}, {c})"
    return None
