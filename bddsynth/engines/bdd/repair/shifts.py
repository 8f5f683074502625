"""Shift registers. They pass a correction along, so that a rule need only load one bit.

A Johnson counter, a ring or a maximal LFSR of n ≥ 3 bits then gains at most 2n AND gates.
"""

from collections.abc import Iterator, Mapping

from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.repair.cover import Cover
from bddsynth.engines.bdd.repair.trial import Trial
from bddsynth.model.circuit.rules import Rule, Term, gates


class Shifts:
    """The flip-flops `register`, which `shift` if all but one of them read a single other."""

    def __init__(self, trial: Trial, register: Mapping[str, Var]) -> None:
        self._trial, self._var = trial, register
        own, next = set(register.values()), trial.machine.next
        self._sources = {bit: next[var].support & own - {var} for bit, var in register.items()}
        feedback = sum(len(read) != 1 for read in self._sources.values())
        self.shift = len(register) > 2 and feedback <= 1

    def bit_by_bit(self, cover: Cover, wanted: Bdd) -> Trial | None:
        """The cheapest cure for `wanted` in which each term of a guard loads one bit."""
        cures = []
        for guard in cover.guards(patterns_only=True):
            after = self._trial
            for term in guard:
                states = cover.vocabulary.states((term,))
                tries = (after.plus([(rule, states)]) for rule in self._rules(term, states))
                after = next(
                    (it for it in tries if it.bad != after.bad and it.bad <= after.bad), after
                )
            if after.cures(self._trial, wanted):
                cures.append(after)
        return min(cures, key=lambda it: (len(it.rules), gates(it.rules)), default=None)

    def _rules(self, term: Term, states: Bdd) -> Iterator[Rule]:
        """Each stops a value that the term sees from moving on to the next bit."""
        machine = self._trial.machine
        for seen in [self._var[bit] for test in term for bit in test.bits if bit in self._var][:2]:
            for bit in (bit for bit, read in self._sources.items() if seen in read):
                is_set = bool(states & machine.manager.var(seen))
                moved = machine.next[self._var[bit]]
                inverts = not moved.given({seen: False}) <= moved.given({seen: True})
                yield Rule((term,), {bit: is_set == inverts})
