"""`check`: what one bit flip can do to a finished circuit."""

from bddsynth.model.expressions.scope import Predicate, Predicates
from bddsynth.model.names import Names
from bddsynth.model.numbers import Number
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Objective
from bddsynth.model.question.problem import Plant
from bddsynth.runtime.limits import Limits
from bddsynth.tasks.check.result import Check
from bddsynth.tasks.check.stages import Checker, Question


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
    timeout: float | None = None,
    max_memory: float | None = None,
) -> Check:
    """Flip each flip-flop in every legal state, and tell whether the circuit comes back.

    Controls count as inputs. Radius and spacing are for `objective` under repeated disturbances;
    by default the objective is to be in a legal state again and again.

    `outputs` compares all outputs, or the signals named, with those of a fault-free twin. A flip
    that is sure to raise `alarm` counts as detected. `only` narrows the check to some registers
    and what influences them. `max_radius` and `max_recovery` (in cycles) are requirements for
    passing. `verdicts_only` leaves out radius and spacing.

    If a limit is reached, the error's `proved` holds the attributes found by then.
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
    )
    return Limits(timeout, max_memory).run(_answer, question)


def _answer(question: Question) -> Check:
    return Checker(question).run()
