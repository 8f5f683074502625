"""The engines side by side, each settling what it can.

BDDs on the whole circuit answer everything if they finish, so they run from the start. Beside them
a first look at every flip-flop is followed by short jobs of the other methods. The method that has
had the least time goes next, and time in which it settled something counts for less.
"""

import logging
import math
import os
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from bddsynth.errors import MemoryLimitError, TimeLimitError
from bddsynth.runtime import progress
from bddsynth.tasks.check import exact
from bddsynth.tasks.check.ledger import FIRST_LOOK, WHOLE, Ledger
from bddsynth.tasks.check.methods.first_look import estimated, first_look
from bddsynth.tasks.check.methods.plan import Plan
from bddsynth.tasks.check.question import Posed
from bddsynth.tasks.check.workers import Job, Local, News, Remote, Worker

if TYPE_CHECKING:
    from concurrent.futures import Executor

_log = logging.getLogger(__name__)

_TINY = 12, 24, 3000  # flip-flops, those and inputs, and gates: BDDs are sure to be quick
_LARGE = 400  # flip-flops; BDDs seldom hold more
_HEAD_START = 2.0  # seconds in which the whole has a core to itself
_PATIENCE = 30.0  # seconds that it has to find the legal states, once the outcome is known
_IDLE = 20.0  # seconds without news after which the other methods are not waited for
_USEFUL = 0.35  # what a second counts for if it settled something
_FULL = 0.8  # of the memory limit, at which the largest job is ended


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
    def __init__(self, posed: Posed, means: Means, about: dict[str, Any]) -> None:
        self.ledger, self._posed, self._means = Ledger(posed), posed, means
        self._about = about
        self._began = self._last_news = time.monotonic()
        self._next_report = self._next_gauge = 0.0
        self._is_stale = True
        self._turns: list[_Turn] = []
        self._plans: dict[str, Plan] | None = None
        self._spent: dict[str, float] = {}

    def run(self, enough: Callable[[Ledger], bool] | None = None) -> dict[str, Any]:
        """The facts, once no more are to be had, or there are `enough`."""
        posed = self._posed
        progress.proved(**self._about, **self.ledger.facts())
        if _is_tiny(posed) and not (self._means.enforced and self._means.timeout):
            self._here(FIRST_LOOK, estimated(posed))
            self._here(WHOLE, exact.whole(posed, compare=True))
        else:
            with ExitStack() as cleanup:
                cleanup.callback(lambda: [turn.worker.close() for turn in self._turns])
                self._side_by_side(enough or (lambda _: False))
        is_done = "whole" in self.ledger.lemmas or self._is_settled
        facts = self._about | self.ledger.facts() | {"finished": is_done}
        progress.proved(**facts)
        return facts

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._began

    def _here(self, source: str, work: Iterable[News]) -> None:
        for news in work:
            self.ledger.record(source, news)
            progress.proved(**self.ledger.facts())

    def _side_by_side(self, enough: Callable[[Ledger], bool]) -> None:
        posed = self._posed
        whole = self._start(WHOLE, Job(partial(exact.whole, posed, posed.compared)))
        look = self._start(FIRST_LOOK, Job(partial(first_look, posed)))
        if not posed.whole.exposed:
            look.close()
        while True:
            self._listen()
            if whole.finished and (look.is_over or (posed.compared and self._knows("estimates"))):
                return
            if enough(self.ledger) or (look.is_over and self._is_over(whole)):
                return
            if self._elapsed > self._patience / 2 and self._is_hopeless:
                whole.give_way()
            self._mind_limits()
            if "witnessed" not in self.ledger.lemmas or posed.compared:
                self._fill()
            self._report(whole)

    def _start(self, method: str, job: Job) -> Local:
        worker = Local(job)
        self._turns.append(_Turn(method, worker))
        return worker

    def _listen(self) -> None:
        if not any(isinstance(turn.worker, Local) for turn in self._turns):
            time.sleep(0.02)
        for turn in list(self._turns):
            for news in turn.worker.news():
                gained = self.ledger.record(turn.method, news)
                turn.gained += gained
                self._is_stale = True
                if gained:
                    self._last_news = time.monotonic()
            if turn.worker.is_over:
                seconds = time.monotonic() - turn.began
                _log.info("%s: %d answers in %.1f s", turn.method, turn.gained, seconds)
                cost = seconds * (_USEFUL if turn.gained else 1)
                self._spent[turn.method] = self._spent.get(turn.method, 0) + cost
                self._turns.remove(turn)

    def _fill(self) -> None:
        """Give each free place to the method whose turn it is."""
        means = self._means
        if "invariant" not in self.ledger.lemmas:
            return
        places = means.jobs or _cores()
        if self._elapsed < _HEAD_START:
            places -= 1
        busy = [turn.method for turn in self._turns if turn.method != WHOLE]
        if len(busy) >= places:
            return
        if self._plans is None:
            self._plans = _plans(self.ledger)
        for method in sorted(self._plans, key=lambda it: (busy.count(it), self._spent.get(it, 0))):
            try:
                job = next(self._plans[method])
            except StopIteration:
                del self._plans[method]
                continue
            if job and means.executor:
                self._turns.append(_Turn(method, Remote(job, means.executor, means.max_memory)))
            elif job:
                self._start(method, job)
            if job:
                return

    def _mind_limits(self) -> None:
        """One job that outgrows the memory must not take the others with it."""
        timeout = self._means.timeout
        if self._means.enforced and timeout and self._elapsed > timeout:
            progress.proved(**self.ledger.facts())
            raise TimeLimitError(f"the time limit of {timeout:g} s was reached")
        if time.monotonic() < self._next_gauge or self._elapsed < _HEAD_START:
            return
        import psutil

        self._next_gauge = time.monotonic() + 0.25
        limit = (self._means.max_memory or math.inf) * 2**20
        sizes = [(turn.worker.memory(), turn) for turn in self._turns]
        used = sum(size for size, _ in sizes) + psutil.Process().memory_info().rss
        is_shared = len(sizes) > 1 or (sizes and self._means.enforced)
        if is_shared and used > _FULL * min(limit, psutil.virtual_memory().total):
            _, turn = max(sizes, key=lambda pair: pair[0])
            _log.info("%s: out of memory", turn.method)
            turn.worker.close()

    def _report(self, whole: Local) -> None:
        now = time.monotonic()
        if now < self._next_report:
            return
        if self._is_stale:
            progress.proved(**self.ledger.facts())
        self._is_stale = False
        self._next_report = now + max(0.1, 8 * (time.monotonic() - now))
        left = f"lock-up undecided for {len(self.ledger.unsettled(self._posed.whole))}"
        if self._posed.compared:
            left += f", outputs for {len(self.ledger.unseen)}"
        is_alone = "witnessed" in self.ledger.lemmas and not self._posed.compared
        progress.relay(whole.activity if is_alone else f"{whole.activity}; {left}")

    def _knows(self, fact: str) -> bool:
        return fact in self.ledger.known

    @property
    def _is_hopeless(self) -> bool:
        return self._posed.flip_flops > _LARGE and not self._knows("legal_states")

    @property
    def _patience(self) -> float:
        seconds = _PATIENCE / (2 if self._posed.flip_flops > _LARGE else 1)
        timeout = self._means.timeout or 0
        if self._posed.question.verdicts_only and self.ledger.has_all_verdicts:
            return min(seconds / 3, timeout / 2 or math.inf)
        return max(seconds, timeout / 2)

    @property
    def _is_settled(self) -> bool:
        """Whether it is known if the check passes, with no help from BDDs on the whole."""
        question = self._posed.question
        needs_whole = (
            question.objective or question.max_radius is not None or self._posed.upsets > 1
        )
        return bool(self.ledger.failures) or (self.ledger.is_judged and not needs_whole)

    def _is_over(self, whole: Local) -> bool:
        """Whether to stop without the whole. Raises if that has run out of memory in vain."""
        ledger, question = self.ledger, self._posed.question
        is_idle = time.monotonic() - self._last_news > _IDLE or self._plans == {}
        is_idle |= "invariant" not in ledger.lemmas
        if ledger.is_trivial:
            return True
        if not whole.is_over:
            if self._elapsed < self._patience:
                return False
            if self._knows("legal_states") and not (
                question.verdicts_only and ledger.has_all_verdicts
            ):
                return False
        is_answered = not (self._posed.compared and ledger.unseen)
        if is_answered and self._is_settled and (ledger.is_judged or is_idle):
            return True
        if whole.is_over and is_idle:
            progress.proved(**ledger.facts())
            raise MemoryLimitError("memory ran out for BDDs on the whole circuit")
        return False


def _plans(ledger: Ledger) -> dict[str, Plan]:
    from bddsynth.tasks.check.methods.lockups import Lockups
    from bddsynth.tasks.check.methods.outputs import Outputs

    lockups = Lockups(ledger).plans()
    return (Outputs(ledger).plans() if ledger.posed.compared else {}) | lockups


def _is_tiny(posed: Posed) -> bool:
    whole = posed.whole
    sizes = len(whole.latches), len(whole.latches) + len(whole.inputs), len(whole.netlist.gates)
    return all(size <= most for size, most in zip(sizes, _TINY, strict=True))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
