"""Relations between states, over some variables and their primed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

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


@dataclass(frozen=True)
class Summand:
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

    @cached_property
    def gap(self) -> list[Bdd]:
        """The bits of |x − y|, for the word's values x and y."""
        up = down = self.first[0] - self.first[0]  # the borrows of x − y and of y − x
        sums = []
        for x, y in zip(self.first, self.second, strict=True):
            differs = x ^ y
            sums.append((differs ^ up, differs ^ down))
            up, down = differs.ite(y, up), differs.ite(x, down)
        return [up.ite(reverse, forward) for forward, reverse in sums]


def gap_at_most(manager: Manager, word: Summand, gap: int) -> Bdd:
    """|x − y| ≤ gap"""
    within = manager.true
    for place, bit in enumerate(word.gap if gap < word.widest else ()):
        within = within | ~bit if gap >> place & 1 else within - bit
    return within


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
        if summand.widest == 1:  # the usual case, which takes only one step
            differs, less = summand.first[0] ^ summand.second[0], summand.weight
            below = {
                b: differs.ite(below.get(b - less, manager.false), below[b]) for b in budgets.pop()
            }
            continue
        close = [gap_at_most(manager, summand, gap) for gap in gaps(summand, budget)]
        below = {
            b: manager.any(close[gap] & below[b - gap * summand.weight] for gap in gaps(summand, b))
            for b in budgets.pop()
        }
    return below[budget]
