"""Whose turn it is. The method that has cost least goes next. Work that settled something counts
for little, and work that did not counts for more after each failure."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from bddsynth.model.netlist import FALSE
from bddsynth.model.upsets.subject import Subject
from bddsynth.proving.flips.ledger import SMALL_CONES, WHOLE, Ledger
from bddsynth.proving.flips.methods.table import Method
from bddsynth.proving.flips.methods.turn import Turn
from bddsynth.proving.flips.news import News
from bddsynth.runtime import work

FIRST_ROUND = 2 * work.SECOND  # about a second on two cores
LARGE = 400  # flip-flops; BDDs seldom hold more

_JOBS = 4  # in a wave. Later rounds have more, so that they can use more cores
_WIDER_FROM = 4  # the round from which waves double, in every other round
_TURNS = 8  # the budget of a job is its round's over this, for so many jobs in a wave
_A_GATE = 25  # the least budget of a job, for each gate: it takes about that to get started
_FRUITFUL = 0.3  # what work counts for if it settled something
_PLENTY = 0.03  # of the flip-flops. A method that settles more goes again at once
_DETAIL = 4  # how much dearer work is that only refines an answer
_FOR_RULES = 3  # how much cheaper work on assertions is. It also has a head start of one turn
# What BDDs on the whole get in a wave, in the budgets of its jobs together.
_WITH_LEGAL_STATES, _WITHOUT, _IF_LARGE = 1.0, 0.4, 0.08


@dataclass
class _Account:
    debt: float = 0
    turns: int = 0
    failures: int = 0
    rests_at: tuple[int, int] | None = None  # it had nothing to try in this round, with these news


class Schedule:
    def __init__(self, ledger: Ledger, methods: Sequence[Method]) -> None:
        self._ledger = ledger
        self._methods = [method for method in methods if method.runs == "in turns"]
        self._accounts: dict[tuple[Method, int], _Account] = {}
        self._round = self._news = 0
        self._shares = {WHOLE: FIRST_ROUND / 2}
        self._lemmas: set[str] = set()  # the kinds that the latest wave gave

    @property
    def has_work(self) -> bool:
        return any(want for method in self._methods for want in method.wants(self._ledger))

    def share(self, method: Method) -> float:
        """The work that a lasting method gets beside the latest wave."""
        return self._shares.get(method.name, self._shares[WHOLE])

    def wave(self, rounds: int) -> list[tuple[Method, Turn]]:
        """The next turns, in the table's order."""
        ledger, self._round = self._ledger, rounds
        # Only now, since a turn in the same wave did not see them, and its failure must not count.
        for (method, _), account in self._accounts.items():
            if method.uses in self._lemmas:
                account.debt, account.failures = min(account.debt, -1), 0
        self._lemmas.clear()
        doublings = max(0, rounds - _WIDER_FROM) // 2
        offers = [
            (method, subject, is_detail, account)
            for method in self._methods
            for subject, is_detail in method.wants(ledger)
            if (account := self._account(method, subject)).rests_at != (rounds, self._news)
        ]
        # Rules double the number of offers, and a quick one must not wait for several rounds.
        has_rules = not all(subject.is_paired for _, subject, *_ in offers)
        parts = max(_TURNS, 2 * len(offers) * has_rules)
        budget = (FIRST_ROUND << rounds >> doublings) / parts
        budget, picks = max(budget, FIRST_ROUND / _TURNS), Counter[int]()

        def price(at: int) -> float:
            _, subject, is_detail, account = offers[at]
            debt = account.debt + picks[at] * budget * (account.failures or _FRUITFUL)
            if is_detail:
                return _DETAIL * (debt + budget)
            return debt if subject.is_paired else debt / _FOR_RULES - budget

        for _ in range(_JOBS << doublings if offers else 0):
            picks[
                min(range(len(offers)), key=lambda at: (price(at), _is_late(*offers[at][:2])))
            ] += 1
        turns = []
        for at, shares in sorted(picks.items()):
            method, subject, _, account = offers[at]
            own = max(budget, _A_GATE * subject.size)
            for share in range(shares):
                turns.append((method, Turn(ledger, subject, own, account.turns, share, shares)))
                account.turns += 1
        weight = _IF_LARGE if has_rules or ledger.posed.flip_flops > LARGE else _WITHOUT
        if "legal_states" in ledger.figures or all(offers[at][2] for at in picks):
            weight = _WITH_LEGAL_STATES
        total = budget * (_JOBS << doublings)
        self._shares = {WHOLE: weight * total, SMALL_CONES: total}
        return turns

    def charge(
        self, method: Method, turn: Turn, cost: int, gained: int, news: Sequence[News]
    ) -> None:
        has_trap = any(it.logic.outputs["lost"] != FALSE for own in news for it in own.fences)
        lemmas = {"homes": any(it.homes for it in news), "fences": has_trap}
        self._news += bool(gained or any(it.homes or it.fences or it.invariant for it in news))
        self._lemmas.update(filter(lemmas.get, lemmas))
        account = self._account(method, turn.subject)
        account.failures = 0 if gained or any(lemmas.values()) else account.failures + 1
        account.debt += max(cost, turn.budget / 4) * (account.failures or _FRUITFUL)
        if gained > _PLENTY * len(self._ledger.findings):
            account.debt = -1
        if turn.share == 0:
            is_idle = not any(it.tried or it.states for it in news) and cost < turn.budget
            account.rests_at = (self._round, self._news) if is_idle and not gained else None

    def _account(self, method: Method, subject: Subject) -> _Account:
        return self._accounts.setdefault((method, id(subject)), _Account())


def _is_late(method: Method, subject: Subject) -> bool:
    """Among equals. Most assertions are local, so that `pdr` is quicker than these."""
    return not subject.is_paired and method.name in ("cone", "deep-simulation")
