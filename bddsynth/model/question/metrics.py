"""How far one state is from another."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from fractions import Fraction
from typing import ClassVar

from bddsynth.errors import InputError, warn
from bddsynth.model import names
from bddsynth.model.circuit.word import Word
from bddsynth.model.expressions.scope import Scope
from bddsynth.model.netlist import Netlist
from bddsynth.model.numbers import Number, exact
from bddsynth.model.question.faults import Distance, Norm, Table, Term
from bddsynth.model.stated import Stated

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
            for name, weight in (weights or {}).items()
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

    def __init__(self, *words: str | Word) -> None:
        self._words = words

    def _distance(self, scope: Scope) -> Distance:
        plant = scope.plant
        # A Word keeps its own order and extent: it may be a slice, or two registers joined.
        words = [names.listed(word) for word in self._words if isinstance(word, Word)]
        patterns = [word for word in self._words if not isinstance(word, Word)]
        chosen = names.select(patterns, plant.flip_flops, "register")
        if not self._words:
            chosen = list(plant.flip_flops)
        words += [
            names.word_bits(word, chosen, plant.ascending)
            for word in names.words(chosen, plant.ascending)
        ]
        taken = set(names.select(self._words, plant.flip_flops, "register") or chosen)
        if len(taken) < sum(map(len, words)):
            raise InputError(f"the words of {self!r} overlap")
        rest = [[name] for name in plant.flip_flops if name not in taken]
        terms = (Term(Fraction(1), tuple(map(plant.signals.__getitem__, w))) for w in words + rest)
        return Norm(tuple(terms), self._largest)


class L1(_OverWords):
    """The sum of |x − y| over registers read as unsigned words: those named, or by default all.
    Each other flip-flop counts as a word of one bit."""

    _largest = False


class LInf(_OverWords):
    """The largest |x − y| over registers read as unsigned words: those named, or by default all.
    Each other flip-flop counts as a word of one bit."""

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
            for p, row in table.items()
            for q, far in row.items()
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
        return Table(tuple(plant.flip_flops.values()), entries)


def state_code(plant: Netlist, state: State) -> int:
    if isinstance(state, str):
        if state not in plant.states:
            raise names.unknown(state, plant.states, "state")
        return plant.states[state]
    if not hasattr(state, "__index__") or state < 0 or state >> len(plant.latches):
        raise InputError(f"a plant of {len(plant.latches)} flip-flops has no state {state!r}")
    return state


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
