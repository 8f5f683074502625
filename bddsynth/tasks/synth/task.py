"""`synthesize`: the controller that strays least."""

from collections.abc import Sequence

from bddsynth.errors import InputError
from bddsynth.formats.output import refuse_overwrite, write_atomically
from bddsynth.formats.text import FilePath
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.expressions.scope import Predicate, Predicates
from bddsynth.model.netlist import Netlist
from bddsynth.model.numbers import flag
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Objective
from bddsynth.model.question.problem import Plant, Problem
from bddsynth.model.question.timing import ENOUGH
from bddsynth.runtime.limits import Limits
from bddsynth.runtime.resident import Resident
from bddsynth.tasks.hardware.controllers import require_one_clock
from bddsynth.tasks.provenance import traced
from bddsynth.tasks.synth.controller import Controller
from bddsynth.tasks.synth.result import Synthesis
from bddsynth.tasks.synth.work import Work

_BOUNDS = ("spacing", "recovery")


def synthesize(
    plant: Plant,
    objective: Objective | None = None,
    disturbance: Disturbance | None = None,
    *,
    metric: Metric | None = None,
    assume: Predicates = (),
    assume_often: Predicates = (),
    moore: bool = False,
    always: Predicate | None = None,
    must: Predicates = (),
    prefer: Predicates = (),
    observe: names.Names | None = None,
    spacing: int | None = None,
    max_recovery: int | None = None,
    least: str | Sequence[str] | None = None,
    recover: bool = False,
    memoryless: bool = False,
    engine: str = "bdd",
    wrapper: FilePath | None = None,
    testbench: FilePath | None = None,
    timeout: float | None = None,
    max_memory: float | None = None,
) -> Synthesis:
    """Find the controller of least radius among those that meet the requirements.

    The defaults are the file's own objective, `Upsets(1)` and `Hamming()`. With `moore` the
    controller moves before it sees the inputs. `engine` is "bdd" or "explicit".

    `always` is an always goal, alone or beside the objective; both are inflated alike. Each of
    `must` holds at every step, and is never inflated. Disturbed steps are at least `spacing`
    apart. The always goal itself holds again `max_recovery` steps after the latest; a persist
    goal holds so many steps after both the start and the latest.

    `least="spacing"` finds the least spacing with radius 0, and `least="recovery"` the least
    recovery time. A bound that is given as well is then the most that will do.

    Of the controllers of that radius, it prefers one that does not block, then one that recovers,
    then one without memory. `recover` and `memoryless` require those, so the radius may rise.
    Of the moves that are left it takes those that meet each of `prefer` in turn, and then those
    that stay in the goal.

    With `observe`, the controller reads only those signals and its own memory. The search for it
    is bounded: `optimal` says whether the radius is proved least, and `realizable` is None if
    there may be a controller though none was found.

    `wrapper` names a Verilog file for one module that holds plant and controller, and `testbench`
    one for a bench that upsets them and checks the figures.

    `timeout` (seconds) and `max_memory` (MB) bound this call, and separately each part of the
    result that is computed on first use.
    """
    plant, lowered = traced(plant, synthesize, locals()), _bounds(least)
    problem = Problem.of(
        plant,
        objective,
        disturbance,
        metric=metric,
        assume=assume,
        assume_often=assume_often,
        moore=moore,
        always=always,
        must=must,
        prefer=prefer,
        observe=observe,
        spacing=ENOUGH if spacing is None and "spacing" in lowered else spacing,
        max_recovery=ENOUGH if max_recovery is None and "recovery" in lowered else max_recovery,
    )
    require_one_clock(problem.plant)
    work = Work(
        problem,
        flag(recover, "recover"),
        flag(memoryless, "memoryless"),
        lowered,
        is_explicit(engine),
    )
    require_simulated(problem.plant, wrapper, testbench)
    result = Synthesis(Resident(work, Limits(timeout, max_memory)))
    for path, text in result._wired(wrapper, testbench).items() if result.realizable else ():
        write_atomically(path, text, problem.plant.provenance)
    return result


def require_simulated(plant: Netlist, wrapper: FilePath | None, bench: FilePath | None) -> None:
    """Fail now if these files could not be written."""
    if wrapper is None and bench is None:
        return
    from bddsynth.formats.verilog import bench as benches
    from bddsynth.tasks.hardware.wrappers import require_verilog

    rewire.require_hardware(plant)
    refuse_overwrite([wrapper, bench], plant.provenance.files)
    if wrapper is not None:
        require_verilog(wrapper)
    if bench is not None:
        require_verilog(bench, "a bench")
        benches.require_verilog(plant.origin.get("path", ()))


def shortest_path(
    plant: Plant,
    objective: Objective | None = None,
    disturbance: Disturbance | None = None,
    *,
    assume: Predicates = (),
    assume_often: Predicates = (),
    moore: bool = False,
    always: Predicate | None = None,
    must: Predicates = (),
    timeout: float | None = None,
    max_memory: float | None = None,
) -> Controller:
    """The classical controller, which takes a shortest path to the goal from every state.

    It plans for no disturbance: `disturbance` only says which inputs are faults, and how many
    copies of any memory to keep. `verify` it to see what robustness buys.
    """
    problem = Problem.of(
        traced(plant, shortest_path, locals()),
        objective,
        disturbance,
        assume=assume,
        assume_often=assume_often,
        moore=moore,
        always=always,
        must=must,
    )
    require_one_clock(problem.plant)
    return Limits(timeout, max_memory).run(Work(problem).shortest_path)


def is_explicit(engine: str) -> bool:
    if not isinstance(engine, str) or engine not in ("bdd", "explicit"):
        raise names.unknown(engine, ["bdd", "explicit"], "engine")
    return engine == "explicit"


def _bounds(least: str | Sequence[str] | None) -> tuple[str, ...]:
    given = () if least is None else least if isinstance(least, list | tuple) else [least]
    for bound in given:
        if not isinstance(bound, str) or bound not in _BOUNDS:
            raise InputError(f"least is 'spacing' or 'recovery', not {bound!r}")
    return tuple(bound for bound in _BOUNDS if bound in given)
