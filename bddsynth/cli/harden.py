"""`bddsynth harden`."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import click

from bddsynth.cli import options
from bddsynth.cli.flags import pairs
from bddsynth.cli.options import Design, Faults, Goal, Session, Workers
from bddsynth.cli.problem import arguments
from bddsynth.cli.repair import add_patch
from bddsynth.cli.running import (
    BAD_INPUT,
    FAILED,
    INTERNAL,
    OUT_OF_LIMITS,
    PASSED,
    Facts,
    Findings,
    Outcome,
    note,
)
from bddsynth.errors import InputError, LimitError
from bddsynth.formats import files
from bddsynth.report import figures
from bddsynth.report import harden as report
from bddsynth.report.mending import HardenRecord
from bddsynth.tasks.record import UNKNOWN


@dataclass(frozen=True)
class _Request:
    design: Design
    goal: Goal
    faults: Faults
    workers: Workers
    max_radius: str | None
    no_lockup: bool
    max_recovery: int | None
    costs: tuple[str, ...]
    alarm: str | None
    moore: bool
    quick: bool
    mask_outputs: bool
    alarm_within: int | None
    must: tuple[str, ...]
    triplicate: tuple[str, ...]
    monitor: tuple[str, ...]
    patch: str | None
    no_radius: bool
    output: str | None
    tradeoff: bool
    plot: str | None

    def outcome(self, facts: Facts) -> Outcome:
        """A design that was proved is written, even if a limit ends the work after that."""
        record = HardenRecord.so_far(facts)
        written = dict(record.files)
        if self.plot is not None and record.points:
            written[self.plot] = report.as_svg(record.points, record.priced)
        statuses = [PASSED if record.suffices else FAILED, *[BAD_INPUT] * bool(record.no_patch)]
        for point in record.points:
            if point.error:
                statuses.append(OUT_OF_LIMITS if isinstance(point.error, LimitError) else INTERNAL)
        rest = report.rest_text(record, list(written))
        text = report.set_text(record) if record.reason is UNKNOWN else rest and f"\n{rest}"
        return Outcome(text, report.as_data(record, self.tradeoff), max(statuses), written)


@click.command()
@options.design
@options.once("--max-radius", metavar="R", help="Require a radius of at most R.")
@click.option("--no-lockup", is_flag=True, help="Require that no flip locks up (the default).")
@options.once(
    "--max-recovery",
    metavar="N",
    type=click.IntRange(0),
    help="Require that no flip lasts more than N cycles.",
)
@click.option("--mask-outputs", is_flag=True, help="Require that no single flip reaches an output.")
@options.once(
    "--alarm-within",
    metavar="N",
    type=click.IntRange(0),
    help="Allow a wrong output if the alarm follows within N cycles.",
)
@options.many("--must", metavar="EXPR", help="Require that no single flip makes EXPR false.")
@options.many("--triplicate", metavar="NAME", help="Triplicate these flip-flops in any case.")
@options.many("--monitor", metavar="NAME", help="Registers that only watch, and may stay wrong.")
@options.many(
    "--cost", "costs", metavar="NAME=N", help="The cost of protecting each of these (default 1)."
)
@options.once("--alarm", metavar="EXPR", help="A flip that is sure to raise EXPR is detected.")
@options.once("-o", "--output", metavar="OUT", help="Write the design (.v, .sv, .aag, .aig).")
@options.once(
    "--patch", metavar="OUT", help="Write the protection as a diff to the Verilog sources."
)
@click.option("--tradeoff", is_flag=True, help="Also give the least protection for each radius.")
@options.once("--plot", metavar="OUT", help="Plot protection against radius, as SVG.")
@click.option("--quick", is_flag=True, help="Settle for a set that may not be the least.")
@click.option("--no-radius", is_flag=True, help="Leave out the radius that results.")
@options.goal
@options.upsets_and_metric
@options.moore
@options.workers
@options.session
def command(session: Session, **flags: Any) -> None:
    """Protect the fewest flip-flops that suffice.

    The design must meet every requirement given; if it has controls, some controller must. With no
    goal, the radius is the distance from the legal states, or with controls, from the file's own
    goal. What -o and --patch write has those flip-flops triplicated and voted, and is proved first.

    \b
    Example:
      bddsynth harden design.v --mask-outputs --patch tmr.diff && git apply tmr.diff
    """
    request = _Request(**flags)
    request = replace(request, tradeoff=request.tradeoff or request.plot is not None)
    if request.workers != Workers() and not request.tradeoff:
        raise InputError("--jobs and --scheduler need --tradeoff")
    if request.plot is not None and not request.plot.lower().endswith(".svg"):
        raise InputError("a plot is SVG, so end the name in .svg", request.plot)
    if request.output is not None:
        files.check_writable(request.output)
    session.run(
        partial(_work, request),
        inputs=[*request.design.files, request.goal.hoa, request.faults.distances],
        outputs=[request.output, request.patch, request.plot],
        cut_off=request.outcome,
        early=partial(_set_once_found, {}),
    )


def _set_once_found(seen: dict[str, object], facts: Facts) -> str | None:
    seen |= facts
    return report.set_text(HardenRecord.so_far(seen)) if "reason" in facts else None


def _work(request: _Request) -> Outcome:
    from bddsynth.tasks.harden.task import harden

    plant, found = request.design.load(), Findings()
    keys = (
        "max_radius",
        "no_lockup",
        "max_recovery",
        "mask_outputs",
        "triplicate",
        "alarm_within",
        "must",
    )
    wanted = {key: getattr(request, key) for key in keys}
    found.add(**figures.about(plant), **wanted, every_flip_flop=[*plant.flip_flops])
    found.add(priced=bool(request.costs), sources=plant.sources, cycle=plant.cycle)
    found.add(has_rules=bool(request.must or (plant.monitor and plant.monitor.assertions)))
    goal, faults = request.goal, request.faults
    posed = arguments(plant, goal, faults, request.moore) if plant.controls else None
    objective = posed["objective"] if posed else goal.objective()
    result = harden(
        plant,
        objective,
        faults.disturbance(),
        **wanted,
        costs=pairs("--cost", "NAME=N", request.costs),
        metric=faults.distance(plant),
        assume=goal.assume,
        assume_often=goal.assume_often,
        alarm=request.alarm,
        moore=request.moore,
        quick=request.quick,
        monitor=request.monitor,
    )
    found.add(cautions=result._cautions)
    found.take(result, "protect", "cost", "cost_at_least", "optimal", "undecided", "reason")
    if result.protect is None and (request.output, request.patch) != (None, None):
        note("no protection suffices, so nothing is written")
    if result.protect is not None and request.output is not None:
        found.add(files={request.output: result._rendered(request.output)})
    if result.protect is not None and request.patch is not None:
        add_patch(found, request.patch, result._patch)
    if not request.no_radius:
        for figure in result._figures():
            found.add(**figure)
    if request.tradeoff:
        with request.workers.executor() as executor:
            found.add(tradeoff=result.tradeoff(executor))
    found.add(finished=True)
    return request.outcome(found)
