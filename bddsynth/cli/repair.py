"""`bddsynth repair`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import click

from bddsynth.cli import options
from bddsynth.cli.options import Design, Faults, Session
from bddsynth.cli.running import BAD_INPUT, FAILED, OUT_OF_LIMITS, PASSED, Facts, Findings, Outcome
from bddsynth.formats import files
from bddsynth.formats.patch.edits import NoCleanEdit
from bddsynth.formats.patch.file import Patch
from bddsynth.report import figures
from bddsynth.report import repair as report
from bddsynth.report.mending import RepairRecord


@dataclass(frozen=True)
class _Request:
    design: Design
    max_recovery: int | None
    output: str | None
    patch: str | None
    assume: tuple[str, ...]
    assume_often: tuple[str, ...]
    alarm: str | None
    monitor: tuple[str, ...]
    only: tuple[str, ...]
    protect: tuple[str, ...]
    no_radius: bool

    def outcome(self, facts: Facts) -> Outcome:
        """What was proved is written, even if a limit ends the work after that."""
        record = RepairRecord.so_far(facts)
        status = PASSED if record.passed is True else OUT_OF_LIMITS
        if record.no_patch or isinstance(record.reason, str):
            status = BAD_INPUT if record.no_patch else FAILED
        text = report.as_text(record, list(record.files))
        return Outcome(text, report.as_data(record), status, record.files)


@click.command()
@options.design
@options.once(
    "--max-recovery",
    metavar="N",
    type=click.IntRange(0),
    help="Require that no flip lasts more than N cycles.",
)
@options.once("-o", "--output", metavar="OUT", help="Write the design (.v, .sv, .aag, .aig).")
@options.once("--patch", metavar="OUT", help="Write the rules as a diff to the Verilog sources.")
@options.many("--assume", metavar="EXPR", help="Assume that EXPR holds at every step.")
@options.many("--assume-often", metavar="EXPR", help="Assume that EXPR holds infinitely often.")
@options.once("--alarm", metavar="EXPR", help="A flip that is sure to raise EXPR is detected.")
@options.many("--monitor", metavar="NAME", help="Registers that only watch, and may stay wrong.")
@options.many("--only", metavar="NAME", help="Repair these registers and what influences them.")
@options.many("--protect", metavar="NAME", help="Flip-flops that are never upset.")
@click.option("--no-radius", is_flag=True, help="Leave out the radius before and after.")
@options.session
def command(session: Session, **flags: Any) -> None:
    """Add the recovery logic that ends lock-ups.

    It finds a few short rules that act only outside the legal states, and add no flip-flop. A
    repair ends a hang, and does not undo the wrong value.

    \b
    Example:
      bddsynth repair design.v --patch fix.diff && git apply fix.diff
    """
    request = _Request(**flags)
    if request.output is not None:
        files.check_writable(request.output)
    session.run(
        partial(_work, request),
        inputs=request.design.files,
        outputs=[request.output, request.patch],
        cut_off=request.outcome,
    )


def add_patch(found: Findings, path: str, make: Callable[[], Patch]) -> None:
    try:
        patch = make()
    except NoCleanEdit as refusal:
        found.add(no_patch=str(refusal))
    else:
        found.add(files={**found.get("files", {}), path: patch.diff}, remarks=patch.remarks)


def _work(request: _Request) -> Outcome:
    from bddsynth.tasks.repair.task import repair

    plant, found = request.design.load(), Findings()
    found.add(**figures.about(plant), every_flip_flop=[*plant.flip_flops], cycle=plant.cycle)
    found.add(max_recovery=request.max_recovery, only=request.only, cautions=plant.cautions)
    result = repair(
        plant,
        Faults(protect=request.protect).disturbance(),
        max_recovery=request.max_recovery,
        assume=request.assume,
        assume_often=request.assume_often,
        alarm=request.alarm,
        monitor=request.monitor,
        only=request.only,
    )
    found.add(**result._facts())
    if result.reason:
        return request.outcome(found)
    if request.output is not None:
        found.add(files={request.output: result._rendered(request.output)})
    if request.patch is not None:
        add_patch(found, request.patch, result._patch)
    if not request.no_radius:
        found.add(**result._radii())
    return request.outcome(found)
