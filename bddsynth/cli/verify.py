"""`bddsynth verify`."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from bddsynth.cli import options
from bddsynth.cli.options import Design, Faults, Goal, Requirements, Session
from bddsynth.cli.problem import arguments, classical
from bddsynth.cli.running import FAILED, PASSED, Facts, Findings, Outcome, note
from bddsynth.cli.strategy import Driver, Ranking
from bddsynth.errors import InputError
from bddsynth.formats import files
from bddsynth.model.netlist import Netlist
from bddsynth.model.numbers import exact
from bddsynth.report import figures, trace
from bddsynth.report import verify as report
from bddsynth.report.vcd import as_vcd

if TYPE_CHECKING:
    from bddsynth.model.run import Run
    from bddsynth.tasks.verify.task import Verification


@dataclass(frozen=True)
class _Request:
    design: Design
    driver: Driver
    ranking: Ranking
    goal: Goal
    faults: Faults
    moore: bool
    engine: str
    max_radius: Fraction | None
    requirements: Requirements
    radius_only: bool
    counterexample: bool
    vcd: str | None
    output: str | None

    @property
    def induces(self) -> bool:
        return self.ranking.given and not self.driver.given

    @property
    def wants_recovery(self) -> bool:
        return not self.radius_only or self.requirements.max_recovery is not None

    def outcome(self, facts: Facts, written: dict[str, str | bytes] | None = None) -> Outcome:
        spacing = self.requirements.spacing
        asked = [
            *(["radius_at_spacing"] if spacing else []),
            *(["recovers_at_spacing"] if spacing and not self.radius_only else []),
            *(["recovery"] if self.wants_recovery else []),
            *([] if self.radius_only else report.TRANSIENTS),
            *(["lyapunov"] if self.ranking.wanted else []),
        ]
        text = report.as_text(facts, self.max_radius, spacing, list(written or ()))
        status = PASSED if facts.get("passed") else FAILED
        return Outcome(text, report.as_data(facts, asked), status, written or {})


_driver = options.group(
    "driver",
    Driver,
    options.once("--controller", metavar="FILE", help="Strategy: this circuit."),
    options.many("--drive", metavar="CONTROL=EXPR", help="Strategy: EXPR drives the control."),
    options.once("--allow", metavar="EXPR", help="Strategy: the worst move for which EXPR holds."),
    options.once("--table", metavar="FILE", help="Strategy: rows of a state and its actions."),
    click.option("--shortest-path", is_flag=True, help="Strategy: the classical one."),
)
_ranking = options.group(
    "ranking",
    Ranking,
    click.option("--lyapunov", is_flag=True, help="Build a Lyapunov function; show its bound."),
    options.many("--rank", "ranks", metavar="EXPR", help="Check this Lyapunov function instead."),
    options.once("--rank-table", metavar="FILE", help="The same, as rows of a state and its rank."),
    options.once(
        "--rate", metavar="C", help="Ranks must fall by C times the distance to the goal."
    ),
)


@click.command()
@options.design
@_driver
@options.goal
@options.faults
@options.moore
@options.once("--max-radius", metavar="R", help="Fail if the radius is more than R.")
@options.requirements
@click.option("--radius-only", is_flag=True, help="Leave out recovery and spacing.")
@click.option("--counterexample", is_flag=True, help="Show the worst run even on a pass.")
@options.once("--vcd", metavar="OUT", help="Write the counterexample as a waveform.")
@_ranking
@options.once("-o", "--output", metavar="OUT", help="Write the controller that a rank induces.")
@options.engine
@options.session
def command(session: Session, max_radius: str | None, **flags: Any) -> None:
    """Find how far a given controller strays.

    FILE is the plant. Give one strategy for its controls, or a rank that induces one. The inputs
    that --controller or --drive drives are controls without being named so.

    \b
    Example:
      bddsynth verify plant.v --controller controller.v --reach 'q == 0'
    """
    allowed = None if max_radius is None else exact(max_radius, "--max-radius")
    request = _Request(**flags, max_radius=allowed)
    design, driver = request.design, request.driver
    if not files.is_one_design(design.files):
        raise InputError("FILE is the plant alone; give a controller's file with --controller")
    if request.output is not None:
        files.check_writable(request.output)
        if not request.induces:
            raise InputError("-o needs --rank or --rank-table, and no other strategy")
    tables = driver.table, request.faults.distances, request.ranking.rank_table
    session.run(
        partial(_work, request),
        inputs=[*design.files, driver.controller, request.goal.hoa, *tables],
        outputs=[request.vcd, request.output],
        cut_off=request.outcome,
    )


def _work(request: _Request) -> Outcome:
    from bddsynth.tasks.synth.controller import Controller
    from bddsynth.tasks.verify.task import at_every_step, has_always_goal, verify

    plant, strategy = request.driver.attach(request.design.load())
    ranking, found = request.ranking, Findings()
    if plant.controls and not (request.driver.given or ranking.given):
        raise InputError(
            f"'{plant.name}' has controls; say what drives them with "
            "--controller, --drive, --allow, --table, --shortest-path or --rank"
        )
    found.add(**figures.about(plant), cycle=plant.cycle)
    problem = arguments(plant, request.goal, request.faults, request.moore, request.requirements)
    if request.driver.shortest_path:
        strategy = classical(problem)
    certificate = ranking.certify(_plain(problem), strategy) if ranking.given else None
    if certificate:
        found.add(lyapunov=report.certificate(certificate))
        strategy = certificate.strategy
        if strategy is None and plant.controls:  # a bad rank induces nothing to verify
            found.add(passed=False)
            return request.outcome(found)

    result = verify(
        strategy=strategy, **problem, max_radius=request.max_radius, engine=request.engine
    )
    spaced = request.requirements.spacing is not None
    if spaced:
        found.add(radius_at_spacing=result.radius)
    else:
        found.take(result, "radius", "sigma")
    found.take(result, "wins", "gamma", "reason")
    found.add(passed=result.passed and (not certificate or certificate.valid), within=result.passed)
    run = _show_worst(request, result, plant, found)
    found.add(has_always=has_always_goal(result))
    if request.wants_recovery:
        found.take(result, "recovery")
    found.take(result, "blocks")
    frequent = at_every_step(result)
    found.take(frequent, "radius", "sigma")
    if not request.radius_only:
        if spaced:
            found.add(recovers_at_spacing=result.recovers)
        found.take(frequent, *report.TRANSIENTS)
    if ranking.wanted and not ranking.given:
        found.add(lyapunov=report.certificate(ranking.certify(_plain(problem), strategy)))

    written: dict[str, str | bytes] = {}
    if request.vcd is not None and run:
        written[request.vcd] = as_vcd(run, plant)
    if request.output is not None and found["passed"] and isinstance(strategy, Controller):
        written[request.output] = strategy._rendered(request.output)
    elif request.output is not None:
        note("no controller passed, so none is written")
    return request.outcome(found, written)


def _plain(problem: dict[str, Any]) -> dict[str, Any]:
    """The problem as `lyapunov` takes it. Its bound holds at any spacing."""
    if problem.keys() & {"always", "must"}:
        raise InputError("Lyapunov functions are for plain reach, Büchi and parity objectives")
    return {key: value for key, value in problem.items() if key not in ("spacing", "max_recovery")}


def _show_worst(
    request: _Request, result: "Verification", plant: Netlist, found: Findings
) -> "Run | None":
    from bddsynth.tasks.verify.task import worst_run

    run = None
    if not result.passed or request.counterexample or request.vcd is not None:
        run = worst_run(result)
        if run is None:
            note("the radius is 0, so there is no counterexample")
    found.add(
        counterexample=run and trace.as_data(run, plant), trace=run and trace.as_text(run, plant)
    )
    return run
