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
    weight: int
    bits: Sequence[Var]  # least significant first


def gap_at_most(manager: Manager, primed: Mapping[Var, Var], bits: Sequence[Var], gap: int) -> Bdd:
    """|x − y| ≤ gap, for the word x in `bits` and its prime y."""
    if gap >= 2 ** len(bits) - 1:
        return manager.true

    def exceeds(xs: Sequence[Var], ys: Sequence[Var]) -> Bdd:
        """x > y + gap"""
        carry = greater = manager.false
        for place, (x, y) in enumerate(
            zip(map(manager.var, xs), map(manager.var, ys), strict=True)
        ):
            total = y ^ carry
            total, carry = (~total, y | carry) if gap >> place & 1 else (total, y & carry)
            greater = (x ^ total).ite(x, greater)
        return greater - carry

    other = [primed[bit] for bit in bits]
    return ~(exceeds(bits, other) | exceeds(other, bits))


def sum_at_most(
    manager: Manager, primed: Mapping[Var, Var], summands: Sequence[Summand], budget: int
) -> Bdd:
    """Σ weight × |x − y| ≤ budget, built from the bottom of the order up."""
    summands = sorted(summands, key=lambda summand: manager.position(summand.bits[0]))
    if not summands:
        return manager.true

    def gaps(summand: Summand, left: int) -> range:
        return range(min(left // summand.weight, 2 ** len(summand.bits) - 1) + 1)

    *upper, last = summands
    budgets = [{budget}]
    for summand in upper:
        budgets.append({b - gap * summand.weight for b in budgets[-1] for gap in gaps(summand, b)})
    below = {b: gap_at_most(manager, primed, last.bits, b // last.weight) for b in budgets.pop()}
    for summand in reversed(upper):
        close = [gap_at_most(manager, primed, summand.bits, gap) for gap in gaps(summand, budget)]
        below = {
            b: manager.any(close[gap] & below[b - gap * summand.weight] for gap in gaps(summand, b))
            for b in budgets.pop()
        }
    return below[budget]
