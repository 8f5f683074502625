"""Relations between states, over some variables and their primed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bddsynth.engines.bdd.library import Bdd, Manager, Var


class Relation:
    """Pairs of states (q, p): q in the keys of `primed`, p in the values, all else the same."""

    def __init__(self, manager: Manager, pairs: Bdd, primed: Mapping[Var, Var]) -> None:
        self.pairs = pairs
        self._primed = list(primed.values())
        self._prime = manager.renaming(primed)

    def pre(self, states: Bdd) -> Bdd:
        """The q that are related to some p in `states`."""
        return self.pairs.and_exists(self._prime(states), self._primed)


class Summand(NamedTuple):
    """A word in two states, least significant bit first."""

    weight: int
    first: Sequence[Bdd]
    second: Sequence[Bdd]
    place: Var  # one of the variables that it reads

    @staticmethod
    def of(
        manager: Manager, primed: Mapping[Var, Var], weight: int, bits: Sequence[Var]
    ) -> "Summand":
        second = [manager.var(primed[bit]) for bit in bits]
        return Summand(weight, [*map(manager.var, bits)], second, bits[0])

    @property
    def widest(self) -> int:
        return (1 << len(self.first)) - 1


def gap_at_most(manager: Manager, word: Summand, gap: int) -> Bdd:
    """|x − y| ≤ gap, for the word's values x and y."""
    if gap >= word.widest:
        return manager.true

    def exceeds(xs: Sequence[Bdd], ys: Sequence[Bdd]) -> Bdd:
        """x > y + gap"""
        carry = greater = manager.false
        for place, (x, y) in enumerate(zip(xs, ys, strict=True)):
            total = y ^ carry
            total, carry = (~total, y | carry) if gap >> place & 1 else (total, y & carry)
            greater = (x ^ total).ite(x, greater)
        return greater - carry

    return ~(exceeds(word.first, word.second) | exceeds(word.second, word.first))


def sum_at_most(manager: Manager, summands: Sequence[Summand], budget: int) -> Bdd:
    """Σ weight × |x − y| ≤ budget, built from the bottom of the order up."""
    summands = sorted(summands, key=lambda summand: manager.position(summand.place))
    if not summands:
        return manager.true

    def gaps(summand: Summand, left: int) -> range:
        return range(min(left // summand.weight, summand.widest) + 1)

    *upper, last = summands
    budgets = [{budget}]
    for summand in upper:
        budgets.append({b - gap * summand.weight for b in budgets[-1] for gap in gaps(summand, b)})
    below = {b: gap_at_most(manager, last, b // last.weight) for b in budgets.pop()}
    for summand in reversed(upper):
        close = [gap_at_most(manager, summand, gap) for gap in gaps(summand, budget)]
        below = {
            b: manager.any(close[gap] & below[b - gap * summand.weight] for gap in gaps(summand, b))
            for b in budgets.pop()
        }
    return below[budget]
