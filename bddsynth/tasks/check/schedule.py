"""Whose turn it is. The method that has cost least goes next; time in which it settled something
counts for little, and time in which it did not counts for more after each failure."""

from collections import Counter
from collections.abc import Collection
from itertools import chain, zip_longest

from bddsynth.tasks.check.ledger import Ledger
from bddsynth.tasks.check.methods.lockups import Lockups
from bddsynth.tasks.check.methods.outputs import Outputs
from bddsynth.tasks.check.methods.plan import Plan, Planner
from bddsynth.tasks.check.workers import Job

_FRUITFUL = 0.3  # what a second counts for if it settled something
_PLENTY = 0.03  # of the flip-flops, settled by one job
_DETAIL = 4  # and how much more, once a planner's main question is answered


class Schedule:
    def __init__(self, ledger: Ledger) -> None:
        self._planners: list[Planner] = [Lockups(ledger)]
        if ledger.posed.compared:
            self._planners.insert(0, Outputs(ledger))
        self._plenty = _PLENTY * len(ledger.findings)
        self._plans: dict[str, tuple[Planner, Plan]] = {}
        self._costs: dict[str, float] = {}
        self._failures: Counter[str] = Counter()
        self._is_stale = True

    @property
    def is_exhausted(self) -> bool:
        return not self._plans and not self._is_stale

    def next(self, busy: Collection[str]) -> tuple[str, Job] | None:
        """A method and its job. One that is `busy` has a second job only if no other has one."""
        if self._is_stale:
            self._enlist()
        is_open = {planner: planner.is_open for planner in self._planners}

        def rank(method: str) -> tuple[bool, float]:
            cost = self._costs[method]
            return method in busy, cost if is_open[self._plans[method][0]] else _DETAIL * (1 + cost)

        for method in sorted(self._plans, key=rank):
            if job := next(self._plans[method][1], None):
                return method, job
            del self._plans[method]
        return None

    def charge(self, method: str, seconds: float, gained: int) -> None:
        self._failures[method] = 0 if gained else self._failures[method] + 1
        self._costs[method] = self._costs.get(method, 0) + seconds * (
            self._failures[method] or _FRUITFUL
        )
        if gained > self._plenty:  # it goes again at once, before any that are untried
            self._costs[method] = -1
        self._is_stale = True

    def _enlist(self) -> None:
        """Take in the plans that the latest lemmas allow, from the planners in turn."""
        offers = (
            [(method, (planner, plan)) for method, plan in planner.plans().items()]
            for planner in self._planners
        )
        is_first = not self._costs
        for method, offer in filter(None, chain(*zip_longest(*offers))):
            if method not in self._costs:
                self._plans[method] = offer
                self._costs[method] = 0 if is_first else -1
        self._is_stale = False
