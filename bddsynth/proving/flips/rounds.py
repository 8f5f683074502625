"""The methods side by side, on budgets of counted work.

A round has twice the work of the one before, and is a few *waves* of jobs. All jobs of a wave read
the same ledger, and their news is merged in the table's order. A lasting method may run ahead, but
its news counts only once the waves have paid for the work behind it. So the result does not depend
on the number of cores, or on how busy they are.
"""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

from bddsynth.errors import MemoryLimitError, TimeLimitError
from bddsynth.proving.flips.ledger import SMALL_CONES, WHOLE, Ledger
from bddsynth.proving.flips.methods.table import FOR_TINY, Method, chosen
from bddsynth.proving.flips.methods.turn import OVERDRAFT, Turn
from bddsynth.proving.flips.news import News
from bddsynth.proving.flips.question import Posed
from bddsynth.proving.flips.schedule import FIRST_ROUND, Schedule
from bddsynth.runtime import machine, progress, work
from bddsynth.runtime.limits import Limits
from bddsynth.runtime.streams import Local, Remote, Stream

if TYPE_CHECKING:
    from concurrent.futures import Executor

_log = logging.getLogger(__name__)

_TINY = 12, 24, 3000  # flip-flops, those and inputs, and gates: BDDs are sure to be quick
_LOOK_A_GATE = 1500  # about what the first look costs, for its backstop
_START = work.SECOND // 20  # what it costs to start a job, however little it does
_HOPELESS = 40 * work.SECOND  # with no news and no BDDs on the whole, beside half of all so far
_FULL = 0.8  # of the memory, at which the largest job is ended


@dataclass(frozen=True)
class Means:
    """`jobs` local processes, by default one for each core, or so many jobs on an `executor`. The
    caller sees to the `limits`, unless they are to be `enforced`."""

    methods: Sequence[str] = ()
    jobs: int | None = None
    executor: "Executor | None" = None
    limits: Limits = field(default_factory=Limits)
    enforced: bool = False


@dataclass
class _Job:
    method: Method
    turn: Turn
    stream: Stream[News] | None = None
    allowance: float = math.inf  # the work up to which its news counts
    due: float = math.inf  # when the backstop gives up waiting for that

    @property
    def is_ready(self) -> bool:
        return self.stream is not None and (
            self.stream.is_over or self.stream.spent > self.allowance
        )


class Rounds:
    """`clock` is the work done so far, and `last_news` what it was at the latest answer.

    `enough` is asked after each merge, and must read no clock unless the user gave a time limit.
    `report` is shown all that is known from time to time, with what has come in early.
    """

    def __init__(
        self,
        posed: Posed,
        means: Means,
        enough: Callable[["Rounds"], bool],
        report: Callable[[Ledger], object] = lambda ledger: None,
    ) -> None:
        self.ledger, self._means, self._enough, self._report = Ledger(posed), means, enough, report
        self.clock = self.last_news = 0.0
        self._methods = chosen(means.methods)
        self._lasting: list[_Job] = []
        self._wave: list[_Job] = []
        self._began, self._next_report, self._next_gauge = time.monotonic(), 0.0, 0.0
        self._reported: object = None
        self._lacked_memory = False

    @property
    def rounds(self) -> int:
        """How many are over."""
        return int(math.log2(self.clock / FIRST_ROUND + 1))

    def is_running(self, name: str) -> bool:
        return any(job.method.name == name for job in self._lasting)

    def run(self) -> Ledger:
        means = self._means
        self._report(self.ledger)
        is_limited = means.enforced and means.limits != Limits()
        if _is_tiny(self.ledger.posed) and not means.methods and not is_limited:
            self._one_by_one()
            return self.ledger
        try:
            self._side_by_side()
        finally:
            for job in *self._lasting, *self._wave:
                if job.stream:
                    job.stream.close()
        return self.ledger

    def _one_by_one(self) -> None:
        ledger = self.ledger
        for method in FOR_TINY:
            for subject, _ in method.wants(ledger):
                with work.limited() as meter:
                    for news in filter(None, method.load()(Turn(ledger, subject, math.inf))):
                        ledger.record(method.name, news)
                        self._report(ledger)
                ledger.work[method.name] += meter.spent

    def _side_by_side(self) -> None:
        ledger, schedule = self.ledger, Schedule(self.ledger, self._methods)
        for method in self._methods:
            for subject, _ in method.wants(ledger) if method.runs != "in turns" else ():
                if method.runs == "lasting":
                    self._lasting.append(job := _Job(method, Turn(ledger, subject, 0), allowance=0))
                    job.stream = Local(partial(_steps, method, job.turn))
                else:
                    self._wave.append(
                        _Job(method, Turn(ledger, subject, _LOOK_A_GATE * subject.size))
                    )
        while self._wave or self._lasting or schedule.has_work:
            if self._finish_wave(schedule) or self._enough(self):
                return
            if not self.is_running(WHOLE) and self._is_hopeless:
                if self._lacked_memory and ledger.passed is None:
                    self._report(ledger)
                    raise MemoryLimitError("memory ran out for BDDs on the whole circuit")
                if not self._lasting:
                    return
            self._wave = [_Job(*it) for it in schedule.wave(self.rounds)]
            if not (self._wave or self._lasting):  # all wait for a larger budget
                self.clock = FIRST_ROUND * (2 ** (self.rounds + 1) - 1)

    @property
    def _is_hopeless(self) -> bool:
        return self.clock - self.last_news > _HOPELESS + self.clock / 2

    def _finish_wave(self, schedule: Schedule) -> bool:
        """Give each lasting job its share more, and merge all. True if nothing is left to ask."""
        if self._wave and self._wave[0].method.runs == "in turns":
            _prepare(self._wave)
        snapshot = self.ledger.including([])
        for job in self._wave:
            job.turn = replace(job.turn, ledger=snapshot)
        for job in self._lasting:
            job.allowance += (share := schedule.share(job.method))
            job.due = time.monotonic() + work.backstop(share + len(self._wave) * share)
        for job in [*self._lasting, *self._wave]:
            while not job.is_ready and time.monotonic() < job.due:
                self._tend()
            self._merge(job, schedule)
            is_looking = any(other.method.runs == "once" for other in self._wave)
            if not (self._lasting or is_looking or schedule.has_work):
                return True
        return False

    def _merge(self, job: _Job, schedule: Schedule) -> None:
        ledger, stream, name = self.ledger, job.stream, job.method.name
        assert stream
        gained, taken = 0, []
        while stream.items and stream.items[0][0] <= job.allowance:
            taken.append(stream.items.popleft()[1])
            gained += ledger.record(name, taken[-1])
        cost = int(min(stream.spent, job.allowance))
        has_ended = stream.is_over and stream.spent <= job.allowance
        ledger.backstop |= not job.is_ready or (has_ended and stream.was_cut)
        if job in self._lasting:
            cost -= ledger.work[name]
            self._lacked_memory |= has_ended and stream.was_cut and name != SMALL_CONES
            if has_ended or not job.method.wants(ledger) or (name == WHOLE and ledger.is_trivial):
                stream.close()
                self._lasting.remove(job)
        else:
            self._wave.remove(job)
            if job.method.runs == "in turns":  # a step that is refused is charged, but never taken
                cost = min(cost, int(2 * OVERDRAFT * job.turn.budget))
            schedule.charge(job.method, job.turn, cost, gained, taken)
        _log.info("%s: %d answers for %.1f million units of work", name, gained, cost / 1e6)
        ledger.work[name] += cost
        self.clock += cost
        if gained:
            self.last_news = self.clock

    def _tend(self) -> None:
        """Start what can be started, and listen for a moment."""
        means = self._means
        places = means.jobs or machine.cores()
        running = [job for job in self._wave if job.stream and not job.stream.is_over]
        behind = [job for job in self._lasting if not job.is_ready]
        waiting = [job for job in self._wave if job.stream is None]
        if waiting and len(running) < max(1, places - len(behind) * (not means.executor)):
            running.append(job := waiting[0])
            steps = partial(_steps, job.method, job.turn)
            seconds = work.backstop(OVERDRAFT * job.turn.budget)
            if means.executor and job.method.runs == "in turns":
                job.stream = Remote(steps, seconds, means.executor, means.limits.max_memory)
            else:
                job.stream = Local(steps, seconds)
        is_crowded = not means.executor and len(running) + len(behind) >= places
        for job in self._lasting:
            assert isinstance(job.stream, Local)
            job.stream.pause(job not in behind and is_crowded)
        for job in *self._lasting, *running:
            assert job.stream
            job.stream.poll()
        if time.monotonic() >= self._next_report:
            self._tell()
        self._mind_limits()

    def _streams(self) -> Iterator[tuple[str, Stream[News]]]:
        return ((it.method.name, it.stream) for it in (*self._lasting, *self._wave) if it.stream)

    def _tell(self) -> None:
        now, streams = time.monotonic(), list(self._streams())
        early = [(name, news) for name, stream in streams for _, news in stream.items]
        # It is told again now and then, since a reader may have waited for a quiet moment.
        if (state := (self.clock, len(early), now // 2)) != self._reported:
            self._reported = state
            self._report(self.ledger.including(early))
        for name, stream in streams:
            if name == WHOLE:  # such as a bound on the radius
                progress.proved(**stream.facts)
        busy = (it.activity if name == WHOLE else name for name, it in streams if not it.is_over)
        progress.relay(f"round {self.rounds + 1}: {', '.join(dict.fromkeys(busy))}")
        self._next_report = now + max(0.1, 10 * (time.monotonic() - now))

    def _mind_limits(self) -> None:
        """One job that outgrows the memory must not take the others with it."""
        means, now = self._means, time.monotonic()
        if means.enforced and now - self._began > (means.limits.timeout or math.inf):
            self._tell()
            raise TimeLimitError(f"the time limit of {means.limits.timeout:g} s was reached")
        if now < max(self._next_gauge, self._began + 1):
            return
        import psutil

        self._next_gauge = now + 0.25
        limit = min((means.limits.max_memory or math.inf) * 2**20, machine.memory())
        sizes = {stream: stream.memory() for _, stream in self._streams() if not stream.is_over}
        used = sum(sizes.values()) + psutil.Process().memory_info().rss
        if sizes and used > _FULL * limit:
            max(sizes, key=sizes.__getitem__).cut()


def _steps(method: Method, turn: Turn) -> Iterator[News]:
    work.spend(_START)
    return turn.taken_by(method.load())


def _prepare(wave: Sequence[_Job]) -> None:
    """What jobs would each work out for themselves is done before they are forked."""
    from bddsynth.engines.bdd.reachability.machine import import_library
    from bddsynth.engines.simulation.twins import Simulator

    import_library()
    for job in wave:
        job.method.load()
        subject = job.turn.subject
        _ = subject.inputs, subject.structure.fan_out, Simulator(subject).kernel


def _is_tiny(posed: Posed) -> bool:
    return all(
        size <= most
        for it in (posed.whole, *posed.subjects.values())
        for sizes in [(len(it.latches), len(it.latches) + len(it.inputs), it.size)]
        for size, most in zip(sizes, _TINY, strict=True)
    )
