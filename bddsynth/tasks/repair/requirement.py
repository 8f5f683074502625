"""What `repair` and `harden` demand of single flips, judged by the engines of `check`."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from bddsynth.errors import InputError, MemoryLimitError
from bddsynth.model.expressions.scope import Predicate, Predicates
from bddsynth.model.names import Names
from bddsynth.model.netlist import Netlist
from bddsynth.model.numbers import Figure, figure
from bddsynth.model.question import faults
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.objectives import Objective
from bddsynth.runtime import progress
from bddsynth.tasks.check.exact import analysis_of
from bddsynth.tasks.check.ledger import Ledger
from bddsynth.tasks.check.portfolio import Means, Portfolio
from bddsynth.tasks.check.question import Posed, Question

_GRACE = 2.0  # seconds to wait for exact figures once the outcome is known
_QUIET = 4.0  # seconds without news after which a hurried judgement ends
_seconds = ContextVar("seconds", default=60.0)


@contextmanager
def pacing(timeout: float | None) -> Iterator[None]:
    """Requirements made in this block give up on undecided flip-flops well before `timeout`."""
    token = _seconds.set(timeout / 3 if timeout else _seconds.get())
    try:
        yield
    finally:
        _seconds.reset(token)


class Judgement(NamedTuple):
    failing: tuple[str, ...]  # flip-flops that are proved to miss the requirement
    undecided: tuple[str, ...]
    masked: frozenset[str]  # those of which no flip is seen at an output, where that is known
    seen: frozenset[str]  # those of which some flip is
    recovery: int | None  # the most cycles that a flip lasts; None if unbounded or not known
    is_timed: bool  # whether `recovery` is known
    is_small: bool  # BDDs could hold all the legal states


@dataclass(frozen=True)
class Requirement:
    disturbance: Disturbance | None = None
    assume: Predicates = ()
    assume_often: Predicates = ()
    alarm: Predicate | None = None
    monitor: Names = ()
    only: Names = ()
    max_recovery: int | None = None
    no_lockup: bool = True
    mask_outputs: bool = False
    objective: Objective | None = None  # what it reads is no bystander
    seconds: float = field(default_factory=_seconds.get)  # for one judgement

    def posed(self, netlist: Netlist) -> Posed:
        question = Question(
            netlist,
            self.objective,
            self.disturbance,
            assume=self.assume,
            assume_often=self.assume_often,
            outputs=self.mask_outputs,
            alarm=self.alarm,
            only=self.only,
            max_recovery=self.max_recovery,
            monitor=self.monitor,
            one_run=True,
        )
        posed = Posed(question)
        if not isinstance(posed.whole.game.fault, faults.Flips):
            raise InputError("only flips can be cured, so the disturbance must be Upsets")
        # The goal has settled who the bystanders are. Only single flips are judged here.
        posed.question = replace(question, objective=None, verdicts_only=True)
        return posed

    def judge(self, netlist: Netlist, hurry: bool = False, patience: float = math.inf) -> Judgement:
        """It gives up after `patience` seconds without an answer; in a `hurry`, soon after the
        last one if some flip is known to fail."""
        portfolio = Portfolio(self.posed(netlist), Means(timeout=2 * self.seconds), {})
        ledger, began = portfolio.ledger, time.monotonic()
        since: dict[int, float] = {}  # when the count of undecided flip-flops came to each value

        def enough(_: Ledger) -> bool:
            now, answers = time.monotonic(), list(self._answers(ledger).values())
            quiet = now - since.setdefault(answers.count(None), now)
            if None not in answers:
                return "whole" in ledger.lemmas or quiet > _GRACE
            is_enough = hurry and True in answers and quiet > _QUIET
            return is_enough or quiet > patience or now - began > self.seconds

        with progress.aside(), suppress(MemoryLimitError):
            portfolio.run(enough)
        answers, findings = self._answers(ledger), ledger.findings
        is_known, recovery = _recovery(ledger)
        return Judgement(
            tuple(name for name, fails in answers.items() if fails),
            tuple(name for name, fails in answers.items() if fails is None),
            frozenset(name for name, it in findings.items() if it.reaches_output is False),
            frozenset(name for name, it in findings.items() if it.reaches_output),
            recovery,
            is_known,
            "legal_states" in ledger.known,
        )

    def radius(self, netlist: Netlist) -> Figure | None:
        posed = self.posed(netlist)
        with progress.aside():
            return figure(analysis_of(posed, posed.whole).radius())

    def _answers(self, ledger: Ledger) -> dict[str, bool | None]:
        """For each flip-flop, whether it misses the requirement."""

        def fails(name: str) -> bool | None:
            answers = [ledger.fails(name)] if self.no_lockup else []
            answers += [ledger.findings[name].reaches_output] if self.mask_outputs else []
            return True if True in answers else None if None in answers else False

        return {name: fails(name) for name in ledger.findings}


def _recovery(ledger: Ledger) -> tuple[bool, int | None]:
    """Whether it is known how long the flips that raise no alarm can last, and how long that is.

    Where bystanders stay out, it is the time that the rest take.
    """
    posed = ledger.posed
    if not ledger.has_all_verdicts:
        return False, None
    flips = [(it.verdict, it.cycles.cycles) for it in ledger.findings.values()]
    if any(it.locks_up and it.harmful is False for it in ledger.findings.values()):
        if "legal_states" not in ledger.known:
            return False, None
        with progress.aside():
            core = analysis_of(posed, posed.core).single.verdicts
        flips = [(it.verdict, it.cycles) for it in core.values()]
    if ("detected", None) in flips and posed.whole.game.assume_often:
        return False, None  # either all its flips are heard, or the others take any time
    cycles = [lasts for verdict, lasts in flips if (verdict, lasts) != ("detected", None)]
    return True, None if None in cycles else max(filter(None, cycles), default=0)
