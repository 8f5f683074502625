"""Guards that catch some failing flips in time: a greedy set cover, in which a term is worth the
flipped states that lead to it. So one short term can do for a whole cycle of illegal states."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.repair.guards import Guards
from bddsynth.engines.bdd.repair.trial import Trial
from bddsynth.model.circuit.rules import Bits, Guard, Term

_FIRST_TERMS = 6  # tried in turn, while guards are short
_SHORT = 4  # terms
LONG = 12  # terms, after which nobody reads a guard and any further term will do


class Cover:
    """Every run from `wanted` must meet the guard or be legal `within` so many cycles; with None,
    some run must meet it. `words` are the registers that it may read, the most welcome first."""

    def __init__(
        self, trial: Trial, wanted: Bdd, within: int | None, words: Sequence[Bits]
    ) -> None:
        self._trial, self._wanted, self._within, self._words = trial, wanted, within, words
        self._machine = trial.machine

    @cached_property
    def words(self) -> list[Bits]:
        """Registers enough to tell that the circuit is astray, none of them needless."""
        kept = list(self._words)
        legal = self._machine.legal
        encoding = self._machine.encoding
        lits = encoding.netlist.flip_flops
        legal = legal.exists(encoding.vars(f.lit for f in encoding.latches if f.name not in lits))
        for word in self._words[::-1]:
            wider = legal.exists(encoding.vars(lits[bit] for bit in word))
            if not self._missed(~wider, self._wanted):
                legal = wider
                kept.remove(word)
        order = {name: place for place, name in enumerate(lits)}
        return sorted(kept, key=lambda word: order[word[0]])

    @cached_property
    def vocabulary(self) -> Guards:
        return Guards(self._machine.encoding, self._machine.legal, self.words)

    def guards(self, patterns_only: bool = False) -> list[Guard]:
        """A few, shortest first; none if the registers cannot tell. With `patterns_only`, they
        have the fewest terms instead, each of which compares bits with constants."""
        if self._missed(self.vocabulary.illegal, self._wanted):
            return []
        found: list[Guard] = []
        for first in self._ranked((), self._wanted, patterns_only)[:_FIRST_TERMS]:
            found.append(self._completed(first, patterns_only))
            if len(found[-1]) > _SHORT:
                break
        return sorted(dict.fromkeys(found), key=self.vocabulary.size)

    def _completed(self, first: Term, patterns_only: bool) -> Guard:
        states = self.vocabulary.states
        guard: Guard = (first,)
        missed = self._wanted
        while missed := self._missed(states(guard), missed):
            guard += (self._ranked(guard, missed, patterns_only)[0],)
        for term in sorted(guard, key=lambda it: self.vocabulary.size((it,)), reverse=True):
            fewer = tuple(other for other in guard if other != term)
            if not self._missed(states(fewer), self._wanted):
                guard = fewer
        return guard

    def _ranked(self, guard: Guard, missed: Bdd, patterns_only: bool) -> list[Term]:
        """Terms that would catch more, by what they catch for each comparison."""
        machine, vocabulary = self._machine, self.vocabulary
        caught = vocabulary.states(guard)
        ahead = missed
        if self._within != 1:
            ahead = Paths(machine.moves, self._trial.illegal.inside - caught).after(missed)
        if len(guard) > LONG:
            return [vocabulary.pattern(missed & vocabulary.illegal or ahead)]
        terms = vocabulary.terms(ahead)
        if patterns_only:
            terms = [term for term in terms if all(test.is_pattern for test in term)]
        total = machine.count(missed)
        ranks: dict[Term, tuple[Fraction, int, int, bool]] = {}
        best = Fraction(0)
        for term in sorted(terms, key=lambda it: vocabulary.size((it,))):
            comparisons, bits = vocabulary.size((term,))
            if patterns_only:
                comparisons = 1
            if guard and Fraction(total, comparisons) < best:
                break
            states = vocabulary.states((term,))
            gain = total - machine.count(self._missed(caught | states, missed))
            best = max(best, Fraction(gain, comparisons))
            unusual = not all(test.is_pattern for test in term)
            ranks[term] = (
                -Fraction(gain, comparisons),
                -machine.count(states & ahead),
                bits,
                unusual,
            )
        return sorted(ranks, key=ranks.__getitem__)

    def _missed(self, guard: Bdd, landings: Bdd) -> Bdd:
        landings -= guard
        if not landings or self._within == 1:
            return landings
        moves, ahead = self._machine.moves, self._ahead
        if self._within is None:
            return landings - ahead.before(guard, [landings])
        unseen = Paths(moves, ahead.inside - guard)
        return landings & unseen.shifted(moves.pre(ahead.inside), 1 - self._within)

    @cached_property
    def _ahead(self) -> Paths:
        """The illegal states that the flips lead to, which are mostly few."""
        return Paths(self._machine.moves, self._trial.illegal.after(self._wanted))
