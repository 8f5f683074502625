"""Inflation for the model checker: F′ = {q : d(q, F) ≤ r}, of the paper's Definition 2.6.

The solver inflates through a relation for each radius. This moves one term of the metric at a
time instead, so that a fault in either shows as a disagreement.
"""

from collections.abc import Sequence
from fractions import Fraction
from heapq import heappop, heappush
from itertools import count

from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.lyapunov.integers import Integer
from bddsynth.engines.bdd.reachability.acceleration.counters import added
from bddsynth.engines.bdd.reachability.disturbed import at_most_one_flip
from bddsynth.engines.bdd.reachability.image import Image
from bddsynth.model.question import faults

Word = Sequence[Var]


class Neighbourhood:
    """Round the set `centre`. Variables that the distance does not measure are held."""

    def __init__(self, encoding: Encoding, distance: faults.Distance, centre: Bdd) -> None:
        self._encoding, self._manager = encoding, encoding.manager
        self._distance, self._centre = distance, centre
        self._grown = [(Fraction(0), centre)]
        self._order = count()
        self._gaps: list[Integer] | None = None
        self._pending: list[tuple[Fraction, int, Fraction, Bdd]] = []
        # A term that the set does not read can stay where it is, at no cost.
        self._words: dict[Fraction, list[Word]] = {}
        read = centre.support
        for weight, bits in distance.terms if isinstance(distance, faults.Norm) else ():
            if not read.isdisjoint(encoding.vars(bits)):
                self._words.setdefault(weight, []).append([encoding.var[bit] for bit in bits])
        self._queue()

    def within(self, radius: Fraction) -> Bdd:
        distance, states = self._distance, self._centre
        if isinstance(distance, faults.Table):
            return self._by_table(distance, radius)
        if isinstance(distance, faults.Computed):
            return self._by_value(distance, radius)
        terms = [(weight, word) for weight, words in self._words.items() for word in words]
        span = sum(weight * (2 ** len(word) - 1) for weight, word in terms)
        if distance.largest or len(terms) == 1 or radius >= span:
            for weight, word in terms:
                states = self._widened(states, word, radius // weight)
            return states
        # Dijkstra's algorithm over sets: a sum is a shortest way of unit steps.
        while self._pending and self._pending[0][0] <= radius:
            far, _, weight, states = heappop(self._pending)
            known = self._grown[-1][1]
            if (wider := known | self._stepped(states, self._words[weight])) != known:
                self._grown.append((far, wider))
                self._queue()
        return next(states for far, states in reversed(self._grown) if far <= radius)

    def _queue(self) -> None:
        far, states = self._grown[-1]
        for weight in self._words:
            heappush(self._pending, (far + weight, next(self._order), weight, states))

    def _stepped(self, states: Bdd, words: Sequence[Word]) -> Bdd:
        """With one of `words` moved by one."""
        manager, bits = self._manager, [word[0] for word in words if not word[1:]]
        if bits and states.support <= {*self._encoding.var.values()}:  # no primed one is in use
            primed = self._encoding.primed(bits)
            flipped = Image(manager, primed, [at_most_one_flip(manager, primed)]).pre(states)
            return flipped | manager.any(self._widened(states, w, 1) for w in words if w[1:])
        return manager.any(self._widened(states, word, 1) for word in words)

    def _widened(self, states: Bdd, word: Word, gap: int) -> Bdd:
        """With `word` moved by up to `gap`, in strides that double."""
        if gap >= 2 ** len(word) - 1:
            return states.exists(word)
        manager, done = self._manager, 0
        while done < gap:
            place = min(done + 1, gap - done).bit_length() - 1
            for sign, before in ((1, states), (-1, states)):
                wraps = manager.cube(dict.fromkeys(word[place:], sign > 0))
                states |= manager.substitution(added(manager, [word], place, sign))(before) - wraps
            done += 1 << place
        return states

    def _by_value(self, distance: faults.Computed, radius: Fraction) -> Bdd:
        """The distance itself, as a number that is computed from two states."""
        encoding = self._encoding
        if self._centre.support <= {*encoding.var.values()}:
            primed = encoding.primed(encoding.vars(distance.bits))
            other = self._manager.renaming(primed)(self._centre)
            return self._near(distance, radius).and_exists(other, primed.values())
        # The centre pairs each state with itself, so the result is the pairs that are near.
        return self._near(distance, radius)

    def _near(self, distance: faults.Computed, radius: Fraction) -> Bdd:
        encoding, manager = self._encoding, self._manager
        if self._gaps is None:
            prime = manager.renaming(encoding.primed(encoding.vars(distance.bits)))
            values = (Integer(manager, encoding.functions(term.bits)) for term in distance.terms)
            self._gaps = [value.gap(value.map(prime)) for value in values]
            if not distance.largest:
                self._gaps = [sum(self._gaps, Integer(manager))]
        limit = Integer(manager) + int(radius)  # such terms all weigh 1
        return manager.all(limit >= gap for gap in self._gaps)

    def _by_table(self, table: faults.Table, radius: Fraction) -> Bdd:
        def values(code: int) -> dict[Var, bool]:
            return {self._encoding.var[b]: bool(code >> at & 1) for at, b in enumerate(table.bits)}

        return self._centre | self._manager.any(
            self._manager.cube(values(source)) & self._centre.given(values(target))
            for (source, target), far in table.entries.items()
            if far <= radius
        )
