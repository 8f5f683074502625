"""`bddsynth verify`."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from bddsynth.cli import options
from bddsynth.cli.options import Design, Faults, Goal, Requirements, Session
from bddsynth.cli.problem import arguments, classical
from bddsynth.cli.running import FAILED, PASSED, Facts, Outcome, note
from bddsynth.cli.strategy import Driver, Ranking
from bddsynth.errors import InputError
from bddsynth.formats import files
from bddsynth.model.numbers import exact
from bddsynth.report.vcd import as_vcd

if TYPE_CHECKING:
    from bddsynth.tasks.verify.task import VerifyRecord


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

    def cut_off(self, proved: Facts) -> Outcome:
        from bddsynth.tasks.verify.task import VerifyRecord

        record = VerifyRecord.so_far(proved)
        # A script takes status 0 to mean that the files are there.
        writes = self.output is not None or self.vcd is not None
        is_proved = record.passed is False or (record.passed is True and not writes)
        return replace(self.outcome(record), is_proved=is_proved)

    def outcome(
        self, record: "VerifyRecord", written: dict[str, str | bytes] | None = None
    ) -> Outcome:
        from bddsynth.report import verify as report

        spacing = self.requirements.spacing
        asked = [
            *(["radius_at_spacing"] if spacing else []),
            *(["recovers_at_spacing"] if spacing and not self.radius_only else []),
            *(["recovery"] if self.wants_recovery else []),
            *([] if self.radius_only else report.TRANSIENTS),
            *(["lyapunov"] if self.ranking.wanted else []),
        ]
        text = report.as_text(record, self.max_radius, spacing, list(written or ()))
        status = PASSED if record.passed is True else FAILED
        return Outcome(text, report.as_data(record, asked), status, written or {})


_driver = options.group(
    "driver",
    Driver,
    options.once("--controller", metavar="FILE", help="Verify the controller in this file."),
    options.many(
        "--drive",
        metavar="CONTROL=EXPR",
        help="Verify a controller that gives the control this value.",
    ),
    options.once(
        "--allow", metavar="EXPR", help="Verify the worst controller whose moves meet EXPR."
    ),
    options.once("--table", metavar="FILE", help="Verify a table of states and their actions."),
    click.option(
        "--shortest-path", is_flag=True, help="Verify a controller that plans for no upset."
    ),
)
_ranking = options.group(
    "ranking",
    Ranking,
    click.option("--lyapunov", is_flag=True, help="Build a Lyapunov function; show its bound."),
    options.many("--rank", "ranks", metavar="EXPR", help="Check that EXPR is a Lyapunov function."),
    options.once(
        "--rank-table", metavar="FILE", help="Check a Lyapunov function given as a table."
    ),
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
        cut_off=request.cut_off,
    )


def _work(request: _Request) -> Outcome:
    from bddsynth.tasks.synth.controller import Controller
    from bddsynth.tasks.verify.task import verify

    plant, strategy = request.driver.attach(request.design.load())
    ranking = request.ranking
    if plant.controls and not (request.driver.given or ranking.given):
        raise InputError(
            f"'{plant.name}' has controls; say what drives them with "
            "--controller, --drive, --allow, --table, --shortest-path or --rank"
        )
    problem = arguments(plant, request.goal, request.faults, request.moore, request.requirements)
    result = verify(
        strategy=classical(problem) if request.driver.shortest_path else strategy,
        **problem,
        max_radius=request.max_radius,
        rank=ranking.functions(plant),
        rate=ranking.rate,
        engine=request.engine,
    )
    if result._is_idle:
        return request.outcome(result._record)
    # Each part that is asked for goes into the result's record.
    run = None
    if not result._record.within or request.counterexample or request.vcd is not None:
        if (run := result._worst_run()) is None:
            note("the radius is 0, so there is no counterexample")
    else:
        result._note(counterexample=None)
    _ = request.wants_recovery and result.recovery, result.cautions, result.radius_at(1)
    if not request.radius_only:
        _ = result.recovers, result._recovers_at(1), result.spacing, result.spacing_estimate
    certificate = result.lyapunov if ranking.wanted else None
    written: dict[str, str | bytes] = {}
    if request.vcd is not None and run:
        written[request.vcd] = as_vcd(run, plant)
    induced = certificate.strategy if certificate and result.passed else None
    if request.output is not None and isinstance(induced, Controller):
        written[request.output] = induced._rendered(request.output)
    elif request.output is not None:
        note("no controller passed, so none is written")
    return request.outcome(result._record, written)
