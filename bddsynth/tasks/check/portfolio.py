"""The engines side by side, each settling what it can.

BDDs on the whole circuit answer everything if they finish, so they run from the start. Beside them,
a first look at every flip-flop is followed by short jobs of the other methods.
"""

import logging
import math
import os
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from bddsynth.errors import MemoryLimitError, TimeLimitError
from bddsynth.runtime import progress
from bddsynth.tasks.check import exact
from bddsynth.tasks.check.ledger import FIRST_LOOK, WHOLE, Ledger
from bddsynth.tasks.check.question import Posed
from bddsynth.tasks.check.workers import Job, Local, News, Remote, Worker

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from bddsynth.tasks.check.schedule import Schedule

_log = logging.getLogger(__name__)

_TINY = 12, 24, 3000  # flip-flops, those and inputs, and gates: BDDs are sure to be quick
_LARGE = 400  # flip-flops; BDDs seldom hold more
_HEAD_START = 2.0  # seconds in which the whole has a core to itself
_PATIENCE = 30.0  # seconds that it has to find the legal states, once the outcome is known
_SHARE = 0.5  # of the time limit, if that is more
_LULL = 6.0  # seconds without news, after which details are not waited for
_IDLE = 20.0  # and after which nothing is
_FULL = 0.8  # of the memory, at which the largest job is ended


@dataclass(frozen=True)
class Means:
    """`jobs` local processes, by default one for each core, or so many jobs on an `executor`. The
    limits guide the choice of work; the caller sees to them, unless they are to be `enforced`."""

    jobs: int | None = None
    executor: "Executor | None" = None
    timeout: float | None = None
    max_memory: float | None = None
    enforced: bool = False


@dataclass
class _Turn:
    method: str
    worker: Worker
    began: float = field(default_factory=time.monotonic)
    gained: int = 0


class Portfolio:
    """`about` has facts for reports that no engine finds."""

    def __init__(self, posed: Posed, means: Means, about: dict[str, Any]) -> None:
        self.ledger, self._posed, self._means, self._about = Ledger(posed), posed, means, about
        self._began = self._last_news = time.monotonic()
        self._next_report = self._next_gauge = 0.0
        self._is_stale = False
        self._turns: list[_Turn] = []

    def run(self, enough: Callable[[Ledger], bool] = lambda ledger: False) -> dict[str, Any]:
        """The facts, once no more are to be had, or there are `enough`."""
        posed, means = self._posed, self._means
        progress.proved(**self._about, **self.ledger.facts())
        if _is_tiny(posed) and not (means.enforced and (means.timeout or means.max_memory)):
            self._here(FIRST_LOOK, _look(posed, briefly=True))
            self._here(WHOLE, exact.whole(posed, compare=True))
        else:
            try:
                self._side_by_side(enough)
            finally:
                for turn in self._turns:
                    turn.worker.close()
        is_done = "whole" in self.ledger.lemmas or self.ledger.is_settled or self.ledger.is_trivial
        progress.proved(**self.ledger.facts(), finished=is_done)
        facts = self.ledger.facts(brief=posed.question.one_run)
        return self._about | facts | {"finished": is_done}

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._began

    @cached_property
    def _schedule(self) -> "Schedule":
        from bddsynth.tasks.check.schedule import Schedule

        return Schedule(self.ledger)

    def _here(self, source: str, work: Iterable[News]) -> None:
        for news in filter(None, work):
            self.ledger.record(source, news)
            progress.proved(**self.ledger.facts())

    def _side_by_side(self, enough: Callable[[Ledger], bool]) -> None:
        posed, known = self._posed, self.ledger.known
        whole = self._start(WHOLE, Job(partial(exact.whole, posed, posed.compared)))
        look = self._start(FIRST_LOOK, Job(partial(_look, posed, briefly=False)))
        end = math.inf
        while True:
            self._listen()
            if "all but advice" in self.ledger.lemmas:  # which can cost more than all the rest
                end = min(end, max(1.3 * self._elapsed, self._elapsed + 1))
            has_looked = look.is_over or (posed.compared and "estimates" in known)
            if has_looked and (whole.finished or self._elapsed > end):
                return
            self._fill()
            if time.monotonic() < self._next_report:
                continue
            if enough(self.ledger) or (look.is_over and self._is_over(whole)):
                return
            self._report(whole)
            self._mind_limits()
            is_hopeless = posed.flip_flops > _LARGE and "legal_states" not in known
            if is_hopeless and self._elapsed > _PATIENCE / 4:
                whole.give_way()

    def _start(self, method: str, job: Job) -> Local:
        worker = Local(job)
        self._turns.append(_Turn(method, worker))
        return worker

    def _listen(self) -> None:
        if not any(isinstance(turn.worker, Local) for turn in self._turns):
            time.sleep(0.02)
        for turn in list(self._turns):
            for news in turn.worker.news():
                self._is_stale = True
                if gained := self.ledger.record(turn.method, news):
                    turn.gained += gained
                    self._last_news = time.monotonic()
            if turn.worker.is_over:
                seconds = time.monotonic() - turn.began
                _log.info("%s: %d answers in %.1f s", turn.method, turn.gained, seconds)
                self._turns.remove(turn)
                if turn.method not in (WHOLE, FIRST_LOOK):
                    self._schedule.charge(turn.method, seconds, turn.gained)

    def _fill(self) -> None:
        """Give a free place to the method whose turn it is."""
        means, lemmas = self._means, self.ledger.lemmas
        if "invariant" not in lemmas or ("witnessed" in lemmas and not self._posed.compared):
            return
        if self._elapsed < _HEAD_START / 2:  # a small design is done by then
            return
        busy = [turn.method for turn in self._turns if turn.method != WHOLE]
        # Once it has the legal states, the whole is likely to finish, and is worth a core.
        is_favoured = self._elapsed < _HEAD_START or (
            "legal_states" in self.ledger.known and len(busy) < len(self._turns)
        )
        places = means.jobs or _cores()
        if is_favoured and not means.executor:
            places = max(places - 1, self._elapsed >= _HEAD_START)
        if len(busy) < places and (turn := self._schedule.next(busy)):
            method, job = turn
            if means.executor:
                self._turns.append(_Turn(method, Remote(job, means.executor, means.max_memory)))
            else:
                self._start(method, job)

    def _mind_limits(self) -> None:
        """One job that outgrows the memory must not take the others with it."""
        means = self._means
        if means.enforced and self._elapsed > (means.timeout or math.inf):
            progress.proved(**self.ledger.facts())
            raise TimeLimitError(f"the time limit of {means.timeout:g} s was reached")
        if time.monotonic() < self._next_gauge or self._elapsed < _HEAD_START:
            return
        import psutil

        self._next_gauge = time.monotonic() + 0.25
        limit = min((means.max_memory or math.inf) * 2**20, psutil.virtual_memory().total)
        sizes = [(turn.worker.memory(), turn) for turn in self._turns]
        used = sum(size for size, _ in sizes) + psutil.Process().memory_info().rss
        if len(sizes) > (not means.enforced) and used > _FULL * limit:
            _, turn = max(sizes, key=lambda pair: pair[0])
            _log.info("%s: out of memory", turn.method)
            turn.worker.close()

    def _report(self, whole: Local) -> None:
        now, ledger = time.monotonic(), self.ledger
        if self._is_stale or self._elapsed % 1 < 0.2:  # a reader may have waited for a quiet moment
            progress.proved(**ledger.facts() if self._is_stale else {"elapsed": self._elapsed})
        self._is_stale = False
        left = f"; lock-up undecided for {len(ledger.unsettled(self._posed.whole))}"
        left += f", outputs for {len(ledger.unseen)}" * self._posed.compared
        is_alone = "witnessed" in ledger.lemmas and not self._posed.compared
        progress.relay(whole.activity + left * (not is_alone))
        self._next_report = now + max(0.1, 10 * (time.monotonic() - now))

    def _is_over(self, whole: Local) -> bool:
        """Whether to stop without the whole. Raises if that has run out of memory in vain."""
        ledger, posed = self.ledger, self._posed
        if ledger.is_trivial:
            return True
        has_all = posed.question.verdicts_only and ledger.has_all_verdicts
        if posed.compared and "legal_states" in ledger.known:
            has_all &= all(found.effect for found in ledger.findings.values())
        patience, timeout = _PATIENCE / (1 + (posed.flip_flops > _LARGE)), self._means.timeout
        if has_all:
            patience = min(patience / 3, _SHARE * (timeout or math.inf))
        elif "legal_states" in ledger.known:
            patience = math.inf
        else:
            patience = max(patience, _SHARE * (timeout or 0))
        if not whole.is_over and self._elapsed < patience:
            return False
        quiet = time.monotonic() - self._last_news
        if "invariant" not in ledger.lemmas or (
            self._schedule.is_exhausted and not self._turns[1:]
        ):
            quiet = math.inf
        if ledger.is_settled and not (posed.compared and ledger.unseen):
            is_late = self._elapsed > 0.8 * (timeout or math.inf)
            wait = _IDLE if not ledger.is_judged else 0 if is_late or has_all else _LULL
            if quiet >= wait:
                return True
        if whole.is_over and quiet > _IDLE:
            progress.proved(**ledger.facts())
            raise MemoryLimitError("memory ran out for BDDs on the whole circuit")
        return False


def _look(posed: Posed, briefly: bool) -> Iterable[News]:
    """Imported here, so that BDDs need not wait for NumPy to load."""
    from bddsynth.tasks.check.methods.first_look import estimated, first_look

    return estimated(posed) if briefly else first_look(posed)


def _is_tiny(posed: Posed) -> bool:
    whole = posed.whole
    sizes = len(whole.latches), len(whole.latches) + len(whole.inputs), len(whole.netlist.gates)
    return all(size <= most for size, most in zip(sizes, _TINY, strict=True))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
