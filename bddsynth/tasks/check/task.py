"""`check`: what one bit flip can do to a finished circuit."""

import os
from contextvars import ContextVar
from dataclasses import fields, replace
from typing import TYPE_CHECKING, NamedTuple

from bddsynth.errors import InputError, LimitError, warn
from bddsynth.formats.waivers import read_waivers
from bddsynth.model import names
from bddsynth.model.expressions.scope import Predicate, Predicates
from bddsynth.model.names import Names
from bddsynth.model.numbers import Number
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Objective
from bddsynth.model.question.problem import Plant
from bddsynth.model.upsets.trace import ALARM
from bddsynth.proving.flips.ledger import WHOLE, Ledger
from bddsynth.proving.flips.methods import table, wants
from bddsynth.proving.flips.question import Posed, Question
from bddsynth.proving.flips.rounds import Means, Rounds
from bddsynth.proving.flips.schedule import LARGE
from bddsynth.runtime import progress
from bddsynth.runtime.jobs import capacity
from bddsynth.runtime.limits import Limits, recording
from bddsynth.runtime.work import SECOND
from bddsynth.tasks.check import advice
from bddsynth.tasks.check.result import Check
from bddsynth.tasks.check.summary import summary
from bddsynth.tasks.provenance import traced

if TYPE_CHECKING:
    from concurrent.futures import Executor

# The work that goes on the rest, once it is proved whether the check passes.
_ON_ANSWERS = 120 * SECOND  # while answers that were asked for are open, or BDDs are under way
_ON_DETAILS = 40 * SECOND  # on exact cycles, witnesses and figures
_ON_LITTLE = 15 * SECOND  # if BDDs are unlikely to finish, or only the legal states are missing


class View(NamedTuple):
    """What the command will show. It saves filling in the rest; see `Question`."""

    one_run: bool = False
    witness: str | None = None
    pictures: bool = False
    notes: tuple[str, ...] = ()


VIEW: ContextVar[View] = ContextVar("view")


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
    must: Predicates = (),
    mask_outputs: bool = False,
    alarm_within: int | None = None,
    waive: str | os.PathLike[str] | None = None,
    methods: Names = (),
    effort: int | None = None,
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
    passing. `verdicts_only` leaves out radius and spacing. `monitor` names registers that only
    record, such as an error counter: a lock-up of those alone is harmless. `stimulus` is a VCD file
    whose inputs are simulated.

    No flip may break an assertion that the plant was loaded with, or make a `must` false. With
    `mask_outputs`, none may make an output wrong unless the alarm is raised in time, which is at
    most `alarm_within` cycles later. `waive` is a table of findings that are accepted.

    `effort` is the most rounds of work, and `methods` picks those that run. A large design is
    shared out among `jobs` processes, or so many jobs on an `executor`. If a limit is reached
    while it is open whether the check passes, the error's `proved` holds the attributes found by
    then, `partial` among them.
    """
    view = VIEW.get(View())
    question = Question(
        traced(plant, check, locals()),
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
        must,
        "dangerous" if mask_outputs else None,
        alarm_within,
        () if waive is None else read_waivers(waive),
        one_run=view.one_run,
        witness=view.witness,
        pictures=view.pictures,
    )
    for what, count in ("the number of jobs", jobs), ("the effort", effort):
        if count is not None and (not isinstance(count, int) or count < 1):
            raise InputError(f"{what} must be a whole number above 0, not {count!r}")
    table.chosen(methods)
    limits = Limits(timeout, max_memory)
    means = Means(names.listed(methods), jobs or capacity(executor), executor, limits.tightened())
    try:
        if executor is not None:  # it cannot be taken along into a child process
            return recording(lambda: _answer(question, replace(means, enforced=True), effort, view))
        return limits.run(_answer, question, means, effort, view)
    except LimitError as error:
        if isinstance(found := error.proved.get("check"), Check) and (
            found.passed or found.failures
        ):
            return found
        raise


def _answer(question: Question, means: Means, effort: int | None, view: View) -> Check:
    settled_at: float | None = None

    def enough(rounds: Rounds) -> bool:
        nonlocal settled_at
        if effort is not None:
            return rounds.rounds >= effort
        if rounds.ledger.passed is None or rounds.is_running("stimulus"):
            return False
        settled_at = rounds.clock if settled_at is None else settled_at
        return rounds.clock - settled_at >= _further_work(rounds, means.limits.timeout or 0)

    def report(ledger: Ledger, is_finished: bool = False) -> Check:
        found = summary(ledger, view.notes, is_finished)
        known = (it.name for it in fields(found) if it.name not in (*found.unknown, "unknown"))
        progress.proved(check=found, **{name: getattr(found, name) for name in known})
        return found

    ledger = Rounds(Posed(question), means, enough, report).run()
    if ledger.holds.get(ALARM) is False:
        warn("the alarm can be raised with no upset")
    for message in *advice.vacuities(ledger), *advice.idle_waivers(ledger):
        warn(message)
    return report(ledger, is_finished=True)


def _further_work(rounds: Rounds, timeout: float) -> float:
    """A time limit is taken as leave to go on: with what was asked for until it is reached, and
    with the rest for about half of it."""
    ledger, posed = rounds.ledger, rounds.ledger.posed
    with_runs = not posed.question.one_run  # such as for a bench for each finding
    is_open = wants.doubtful(ledger) or any(ledger.unseen(it, with_runs) for it in posed.asked)
    is_under_way = "legal_states" in ledger.figures and rounds.is_running(WHOLE)
    if is_open or None in ledger.assertions.values() or is_under_way:
        return max(_ON_ANSWERS, 100 * timeout * SECOND)
    if posed.question.verdicts_only and ledger.has_all_verdicts:
        return _ON_LITTLE
    return max(_ON_LITTLE if posed.flip_flops > LARGE else _ON_DETAILS, timeout * SECOND / 2)
