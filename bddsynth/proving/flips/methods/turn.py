"""What a method is given each time that it runs."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import TypeVar

from bddsynth.model.upsets.subject import Subject
from bddsynth.proving.flips.ledger import Ledger
from bddsynth.proving.flips.news import News
from bddsynth.proving.flips.question import Posed
from bddsynth.runtime import work

T = TypeVar("T")
Key = TypeVar("Key", bound=Hashable)

RETRY = 3  # an attempt that ran out is made again with so many times the work
OVERDRAFT = 3  # and one attempt may take so many times the budget of its turn


@dataclass(frozen=True)
class Turn:
    """The `ledger` is a snapshot. `number` counts the method's earlier turns on this `subject`. If
    it has several turns at once, this one is to take the `share` of so many `shares`."""

    ledger: Ledger
    subject: Subject
    budget: float
    number: int = 0
    share: int = 0
    shares: int = 1
    _failed: dict[Hashable, float] = field(default_factory=dict)  # in this turn

    def taken_by(self, method: Callable[["Turn"], Iterator[News]]) -> Iterator[News]:
        for news in method(self):
            self._failed.update(news.tried)
            yield news

    @property
    def posed(self) -> Posed:
        return self.ledger.posed

    @property
    def is_over(self) -> bool:
        return work.spent() > self.budget

    @property
    def is_overdrawn(self) -> bool:
        """Even an attempt that is under way should end now."""
        return work.spent() > OVERDRAFT * self.budget

    def own(self, items: Iterable[T]) -> Iterator[T]:
        return islice(items, self.share, None, self.shares)

    def lasting(self, steps: Iterable[T]) -> Iterator[T]:
        """As many as the budget gives, and at least one."""
        for step in steps:
            yield step
            work.spend(1)
            if self.is_over:
                return

    def attempts(
        self, tiers: Sequence[tuple[float, Callable[[], Iterable[Key]]]]
    ) -> Iterator[tuple[Key, float]]:
        """Things to try, each with the work that it may take, the cheapest first. Each tier has the
        work of a first try and the keys under which `News.tried` tells of them. One that runs
        out is made again in the same turn, as long as that takes no more than the budget."""
        levels = sorted(
            (first * RETRY**level, at) for at, (first, _) in enumerate(tiers) for level in range(12)
        )
        done: set[Key] = set()
        for allowance, at in levels:
            if allowance > OVERDRAFT * self.budget:
                return
            fresh = (it for it in tiers[at][1]() if self.ledger.tried.get(it, 0) < allowance)
            for key in self.own(fresh):
                had = self._failed.get(key, math.inf)
                if key not in done or had < allowance <= self.budget:
                    done.add(key)
                    yield key, math.inf if self.budget == math.inf else allowance
                    if self.is_over:
                        return


def attempted(key: Hashable, allowance: float, steps: Iterable[News]) -> Iterator[News]:
    """What the steps give until the allowance is used up. If they end, they are never run again."""
    yield News(tried={key: allowance})
    yield from work.within(allowance, chain(steps, [News(tried={key: math.inf})]), strictly=True)
