"""`check`: what one bit flip can do to a finished circuit."""

import os
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bddsynth.errors import InputError, MemoryLimitError
from bddsynth.model.expressions.scope import Predicate, Predicates
from bddsynth.model.names import Names
from bddsynth.model.numbers import Number
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Objective
from bddsynth.model.question.problem import Plant
from bddsynth.runtime import progress
from bddsynth.runtime.jobs import capacity
from bddsynth.runtime.limits import Limits, recording
from bddsynth.tasks.check.ledger import Ledger
from bddsynth.tasks.check.portfolio import Means, Portfolio
from bddsynth.tasks.check.question import Posed, Question
from bddsynth.tasks.check.result import Check, from_facts

if TYPE_CHECKING:
    from concurrent.futures import Executor


def check(
    plant: Plant,
    objective: Objective | None = None,
    disturbance: Disturbance | None = None,
    *,
    metric: Metric | None = None,
    assume: Predicates = (),
    assume_often: Predicates = (),
    outputs: bool | Names = False,
    alarm: Predicate | None = None,
    only: Names = (),
    max_radius: Number | None = None,
    max_recovery: int | None = None,
    verdicts_only: bool = False,
    monitor: Names = (),
    stimulus: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    executor: "Executor | None" = None,
    timeout: float | None = None,
    max_memory: float | None = None,
) -> Check:
    """Flip each flip-flop in every legal state, and tell whether the circuit comes back.

    Controls count as inputs. Radius and spacing are for `objective` under repeated disturbances;
    by default the objective is to be in a legal state again and again.

    `outputs` compares all outputs, or the signals named, with those of a fault-free twin. A flip
    that is sure to raise `alarm` counts as detected. `only` narrows the check to some registers
    and what influences them. `max_radius` and `max_recovery` (in cycles) are requirements for
    passing. `verdicts_only` leaves out radius and spacing. A lock-up is harmless if only a
    `monitor` stays out. `stimulus` is a VCD file whose inputs are simulated.

    A large design is shared out among `jobs` processes, or so many jobs on an `executor`. If a
    limit is reached, the error's `proved` holds the attributes found by then, `partial` among them.
    """
    question = Question(
        plant,
        objective,
        disturbance,
        metric,
        assume,
        assume_often,
        outputs,
        alarm,
        only,
        max_radius,
        max_recovery,
        verdicts_only,
        monitor,
        None if stimulus is None else os.fspath(stimulus),
    )
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"the number of jobs must be a whole number above 0, not {jobs!r}")
    limits = Limits(timeout, max_memory)
    means = Means(jobs or capacity(executor), executor, timeout, max_memory)
    if executor is not None:  # it cannot be taken along into a child process
        return recording(lambda: answer(question, replace(means, enforced=True)))
    return limits.run(answer, question, means)


def answer(question: Question, means: Means, **about: Any) -> Check:
    """`about` has further facts for reports."""
    posed = Posed(question)
    return from_facts(Portfolio(posed, means, _about(posed) | about).run())


def survey(
    question: Question, seconds: float, enough: Callable[[Ledger], bool] | None = None
) -> Check:
    """What can be proved in so many seconds, in `partial`, with no error when they are up.

    It ends early once there is `enough`: by default, when each flip-flop is known to pass or to
    fail, and, if outputs are compared, whether it reaches one.
    """
    posed, end = Posed(question), time.monotonic() + seconds

    def is_over(ledger: Ledger) -> bool:
        if time.monotonic() > end:
            return True
        if enough:
            return enough(ledger)
        is_answered = not (posed.compared and ledger.unseen)
        return ledger.is_judged and is_answered and posed.upsets == 1 and ledger.is_explained

    portfolio = Portfolio(posed, Means(timeout=2 * seconds), _about(posed))
    with progress.aside():
        try:
            return from_facts(portfolio.run(is_over))
        except MemoryLimitError:
            return from_facts(_about(posed) | portfolio.ledger.facts())


def _about(posed: Posed) -> dict[str, Any]:
    question = posed.question
    return {
        "plant": posed.plant,
        "cautions": posed.plant.cautions,
        "notes": posed.plant.notes,
        "goal": question.objective is not None,
        "skipped": ("radius", "spacing") if question.verdicts_only else (),
        "compared": posed.compared,
        "watched": len(posed.whole.watched),
        "stimulus": question.stimulus,
        "upsets_at_once": posed.upsets,
        "alarm": question.alarm is not None,
    }
