"""`bddsynth verify`."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from bddsynth import progress
from bddsynth.cli import options
from bddsynth.cli.options import Design, Faults, Goal, Session
from bddsynth.cli.problem import Texts, arguments, at_most_one, classical, pairs
from bddsynth.cli.running import FAILED, PASSED, Facts, Findings, Outcome, note
from bddsynth.errors import InputError
from bddsynth.formats.files import format_of
from bddsynth.model.netlist import Netlist
from bddsynth.model.numbers import exact
from bddsynth.report import figures, trace
from bddsynth.report import verify as report
from bddsynth.report.vcd import as_vcd

if TYPE_CHECKING:
    from bddsynth.analysis.strategies import Strategy
    from bddsynth.analysis.verification import Verification
    from bddsynth.model.run import Run

# Distances are never this fine or this large, so these stand for "just under" and "any".
_HAIR, _ANY_RADIUS = Fraction(1, 10**1100), Fraction(10**1100)


@dataclass(frozen=True)
class _Request:
    design: Design
    goal: Goal
    faults: Faults
    moore: bool
    engine: str
    controller: str | None
    drive: Texts
    allow: str | None
    table: str | None
    shortest_path: bool
    max_radius: str | None
    spacing: int | None
    radius_only: bool
    counterexample: bool
    vcd: str | None

    @property
    def allowed(self) -> Fraction | None:
        return None if self.max_radius is None else exact(self.max_radius, "--max-radius")

    def outcome(self, facts: Facts, written: dict[str, str | bytes] | None = None) -> Outcome:
        asked = [
            *(["radius_at_spacing"] if self.spacing else []),
            *([] if self.radius_only else report.TRANSIENTS),
        ]
        text = report.as_text(facts, self.allowed, self.spacing, list(written or ()))
        status = PASSED if facts.get("passed") else FAILED
        return Outcome(text, report.as_data(facts, asked), status, written or {})


@click.command()
@options.design
@options.once("--controller", metavar="FILE", help="Strategy: this circuit drives the controls.")
@options.many("--drive", metavar="CONTROL=EXPR", help="Strategy: EXPR drives the control.")
@options.once("--allow", metavar="EXPR", help="Strategy: the worst move for which EXPR holds.")
@options.once("--table", metavar="FILE", help="Strategy: rows of a state and its actions.")
@click.option("--shortest-path", is_flag=True, help="Strategy: the classical one.")
@options.goal
@options.faults
@options.moore
@options.once("--max-radius", metavar="R", help="Fail if the radius is more than R.")
@options.once(
    "--spacing",
    metavar="N",
    type=click.IntRange(1),
    help="Judge by the radius when disturbances are N or more steps apart.",
)
@click.option("--radius-only", is_flag=True, help="Leave out recovery and spacing.")
@click.option("--counterexample", is_flag=True, help="Show the worst run even on a pass.")
@options.once("--vcd", metavar="OUT", help="Write the counterexample as a waveform.")
@options.engine
@options.session
def command(session: Session, **flags: Any) -> None:
    """Find how far a given controller strays.

    FILE is the plant. Give one strategy for its controls, or none if it has none. With
    --controller or --drive, the inputs that they drive are controls without being named so.

    \b
    Example:
      bddsynth verify plant.v --controller controller.v --reach 'q == 0'
    """
    request = _Request(**flags)
    strategies = ("controller", "drive", "allow", "table", "shortest_path")
    at_most_one(**{name: flags[name] for name in strategies})
    if request.max_radius is not None:
        exact(request.max_radius, "--max-radius")
    if len(request.design.files) > 1 and any(
        format_of(file) != "Verilog" for file in request.design.files
    ):
        raise InputError("FILE is the plant alone; give a controller's file with --controller")
    read = request.goal.hoa, request.faults.distances, request.controller, request.table
    session.run(
        partial(_work, request),
        inputs=[*request.design.files, *read],
        outputs=[request.vcd],
        cut_off=request.outcome,
    )


def _work(request: _Request) -> Outcome:
    from bddsynth.analysis.verification import verify

    plant, strategy = _given(request, request.design.load())
    found = Findings()
    found.add(**figures.about(plant))
    problem = arguments(plant, request.goal, request.faults, request.moore)
    if request.shortest_path:
        strategy = classical(problem)
    result = verify(strategy=strategy, **problem, engine=request.engine)
    found.take(result, "wins", "radius", "sigma", "gamma")
    radius, allowed = result.radius, request.allowed
    if request.spacing:
        radius = result.radius_at(request.spacing)
        found.add(radius_at_spacing=radius)
    found.add(passed=radius is not None and (allowed is None or radius <= allowed))

    run, written = _worst_run(request, result, radius, found["passed"]), {}
    found.add(
        counterexample=run and trace.as_data(run, plant), trace=run and trace.as_text(run, plant)
    )
    if not request.radius_only:
        with progress.aside():
            recovers = result.recovers
        found.add(recovers=recovers)
        found.take(result, "spacing", "spacing_estimate")
    if request.vcd is not None and run:
        written[request.vcd] = as_vcd(run, plant)
    return request.outcome(found, dict(written))


def _given(request: _Request, plant: Netlist) -> tuple[Netlist, "Strategy"]:
    """The strategy that the flags state, and the plant with all that it drives as controls."""
    from bddsynth.analysis.strategies import Allow
    from bddsynth.formats.controller_file import read_controller
    from bddsynth.formats.tables import read_strategy
    from bddsynth.model import rewire

    if request.controller is not None:
        controller = read_controller(request.controller, plant)
        driven = [name for name in controller.outputs if name in plant.inputs]
        if idle := [name for name in controller.outputs if name not in plant.signals]:
            note(f"the controller's output '{idle[0]}' drives nothing in the plant")
        return _controlled(rewire.with_controls(plant, driven), "--controller"), controller
    if request.drive:
        expressions = pairs("--drive", "CONTROL=EXPR", request.drive)
        return rewire.with_controls(plant, expressions), expressions
    if request.allow is not None:
        return _controlled(plant, "--allow"), Allow(request.allow)
    if request.table is not None:
        return _controlled(plant, "--table"), read_strategy(request.table, plant)
    if request.shortest_path:
        return _controlled(plant, "--shortest-path"), None
    if plant.controls:
        raise InputError(
            f"'{plant.name}' has controls; say what drives them with "
            "--controller, --drive, --allow, --table or --shortest-path"
        )
    return plant, None


def _controlled(plant: Netlist, flag: str) -> Netlist:
    if not plant.controls:
        raise InputError(f"'{plant.name}' has no controls for {flag} to drive; see --control")
    return plant


def _worst_run(
    request: _Request, result: "Verification", radius: Fraction | int | None, passed: bool
) -> "Run | None":
    """A run that needs the whole radius, or that no radius excuses."""
    if passed and not request.counterexample and request.vcd is None:
        return None
    if radius == 0:
        note("the radius is 0, so there is no counterexample")
        return None
    with progress.aside():
        below = _ANY_RADIUS if radius is None else radius - _HAIR
        return result.counterexample(below, request.spacing or 1)
