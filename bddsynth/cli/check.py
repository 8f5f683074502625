"""`bddsynth check`."""

import os
import warnings
from contextvars import Context
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from bddsynth.cli import options
from bddsynth.cli.options import Design, Faults, Goal, Session, Workers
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
from bddsynth.errors import Error, InputError, LimitError
from bddsynth.formats.files import is_one_design
from bddsynth.formats.text import reason
from bddsynth.model import names
from bddsynth.report.check.data import as_data
from bddsynth.report.check.news import Newsreader
from bddsynth.report.check.report import Report
from bddsynth.report.check.text import as_text
from bddsynth.report.text import counted, printable, table
from bddsynth.runtime.jobs import executor_for, run_all
from bddsynth.runtime.limits import Limits
from bddsynth.tasks.check.result import FIGURES, Check, Details, detailed

if TYPE_CHECKING:
    from concurrent.futures import Executor


@dataclass(frozen=True)
class _Request:
    design: Design
    goal: Goal
    faults: Faults
    outputs: bool
    compare: tuple[str, ...]
    alarm: str | None
    only: tuple[str, ...]
    max_radius: str | None
    max_recovery: int | None
    verdicts_only: bool
    monitor: tuple[str, ...]
    stimulus: str | None
    must: tuple[str, ...]
    mask_outputs: bool
    alarm_within: int | None
    waive: str | None
    methods: tuple[str, ...]
    effort: int | None
    witness: str | None
    vcd: str | None
    html: str | None
    csv: str | None
    junit: str | None
    testbench: str | None

    @property
    def folder(self) -> str | None:
        """That which gets a bench for each finding."""
        path = self.testbench
        return path if path and (path.endswith(("/", os.sep)) or os.path.isdir(path)) else None

    @property
    def written(self) -> list[str | None]:
        return [self.vcd, self.html, self.csv, self.junit, None if self.folder else self.testbench]

    def cut_off(self, facts: Facts) -> Outcome:
        skipped = ("radius", "spacing") if self.verdicts_only else ()
        check = facts.get("check") or detailed(Check(unknown=FIGURES), Details(skipped=skipped))
        bounds = {
            key: facts[key] for key in ("radius_at_least", "spacing_at_least") if key in facts
        }
        figures = check._details.figures | bounds
        return self.outcome(detailed(check, replace(check._details, figures=figures)))

    def outcome(self, check: Check) -> Outcome:
        report = Report(check, self.witness)
        files = self._files(report)
        is_wanted = (self.vcd, self.witness, self.testbench) != (None, None, None)
        if is_wanted and (self.folder or not report.run) and (lacking := _unwitnessed(report)):
            note(
                f"no run was found to show {counted(lacking, 'proved finding')}; "
                "more --effort or --timeout may find one"
            )
        elif report.details.is_finished and is_wanted and not report.run:
            note("there is no witness to show: nothing fails that way")
        wrote = [path for path in files if path in self.written]
        if benches := len(files) - len(wrote):
            wrote.append(f"{counted(benches, 'bench', 'benches')} in {self.folder}")
        text = as_text(report) + "".join(f"\nWrote {printable(path)}" for path in wrote)
        status = {"PASS": PASSED, "FAIL": FAILED}.get(report.status, OUT_OF_LIMITS)
        return Outcome(text, as_data(report), status, files, status != OUT_OF_LIMITS)

    def _files(self, report: Report) -> dict[str, str | bytes]:
        from bddsynth.report.check import files

        paths = {".vcd": self.vcd, ".html": self.html, ".csv": self.csv, ".xml": self.junit}
        paths[".v"] = None if self.folder else self.testbench
        written: dict[str, str | bytes] = {
            path: content
            for suffix, path in paths.items()
            if path is not None and (content := files.content(report, suffix, path))
        }
        return written | (files.benches(report, self.folder) if self.folder else {})


def _unwitnessed(report: Report) -> int:
    """Of the ways in which a flip can last too long, only the worst is meant to have a run."""
    witnesses, lacking = report.details.witnesses, 0
    for name, charges in report.details.charges.items():
        shown = {it.name for it in witnesses.charges(name)} if witnesses else set()
        shown |= {"slow"} if "locks_up" in shown else set()
        lacking += len({it.name for it in charges if charges[it]} - shown)
    return lacking


@click.command()
@options.design
@click.option("--outputs", is_flag=True, help="Compare the outputs with a fault-free twin's.")
@options.many("--compare", metavar="NAME", help="Compare these signals, in place of the outputs.")
@options.once("--alarm", metavar="EXPR", help="A flip that is sure to raise EXPR is detected.")
@options.once(
    "--alarm-within",
    metavar="N",
    type=click.IntRange(0),
    help="The alarm may come N cycles after a wrong output.",
)
@click.option("--mask-outputs", is_flag=True, help="Fail if an output can go wrong with no alarm.")
@options.many("--must", metavar="EXPR", help="Fail if a flip can make EXPR false.")
@options.once("--waive", metavar="FILE", help="Accept the findings in this table.")
@options.many("--monitor", metavar="NAME", help="Registers that only watch, and may stay wrong.")
@options.once("--stimulus", metavar="VCD", help="Simulate the inputs of this test bench.")
@options.many("--only", metavar="NAME", help="Check only these registers and what influences them.")
@click.option("--verdicts-only", is_flag=True, help="Leave out radius and spacing.")
@options.once("--max-radius", metavar="R", help="Fail if the radius is more than R.")
@options.once(
    "--max-recovery",
    metavar="N",
    type=click.IntRange(0),
    help="Fail if a flip can last more than N cycles.",
)
@options.once("--witness", metavar="NAME", help="Show the witness for this flip-flop.")
@options.once("--vcd", metavar="OUT", help="Write the witness as a waveform.")
@options.once("--html", metavar="OUT", help="Write the report as one web page.")
@options.once("--csv", metavar="OUT", help="Write a row for each flip-flop.")
@options.once("--junit", metavar="OUT", help="Write a test case for each finding, as JUnit XML.")
@options.once(
    "--testbench", metavar="OUT", help="Write the witness as a bench, or a folder of them."
)
@options.goal
@options.faults
@click.option("--each", is_flag=True, help="Take each Verilog file as a design of its own.")
@options.once(
    "--effort", metavar="N", type=click.IntRange(1), help="Stop after N rounds of counted work."
)
@options.many("--methods", metavar="NAME", help="Use only these methods; no-NAME leaves one out.")
@options.workers
@options.session
def command(session: Session, workers: Workers, each: bool, **flags: Any) -> None:
    """Tell what one bit flip can do to a finished design.

    Each flip-flop is flipped in every state that the design can reach. The check fails if a flip
    can lock the design up, or if a goal or bound is missed. Several Verilog files are one design;
    several other files are checked one by one, each with the limits to itself.

    \b
    Example:
      bddsynth check design.v --outputs --html report.html
    """
    request = _Request(**flags)
    files = request.design.files
    if request.testbench is not None:
        _prepare_benches(request)
    if is_one_design(files) and not each:
        session.run(
            partial(_work, request, workers),
            inputs=[
                *files,
                request.goal.hoa,
                request.faults.distances,
                request.stimulus,
                request.waive,
            ],
            outputs=request.written,
            cut_off=request.cut_off,
            early=Newsreader(),
        )
    if {*request.written, request.testbench, request.witness, request.stimulus} != {None}:
        raise InputError("--witness, --stimulus and written files are for one design at a time")
    files, limits = tuple(dict.fromkeys(files)), Limits(session.timeout, session.max_memory)
    replace(session, timeout=None, max_memory=None).run(
        partial(_work_on_each, request, files, workers, limits),
        cut_off=partial(_summary, files),
        early=partial(_next_in_order, list(files)),
    )


def _prepare_benches(request: _Request) -> None:
    from bddsynth.formats.verilog.bench import require_verilog

    require_verilog(request.design.files)
    if request.folder:
        try:
            os.makedirs(request.folder, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder: {reason(error)}", request.folder) from None
    elif not (request.testbench or "").lower().endswith((".v", ".sv")):
        raise InputError(
            "end the name of a bench in .v or .sv, or of a folder in /", request.testbench
        )


def _next_in_order(waiting: list[str], facts: Facts) -> str:
    ended, texts = facts["outcomes"], []
    while waiting and waiting[0] in ended:
        file = waiting.pop(0)
        texts.append(f"\n== {printable(file)}\n{ended[file].text}")
    return "\n".join(texts)


def _work(request: _Request, workers: Workers) -> Outcome:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # unused, and slow to start
    with executor_for(scheduler=workers.scheduler) as executor:
        return request.outcome(_find(request, workers.jobs, executor))


def _find(request: _Request, jobs: int | None, executor: "Executor | None" = None) -> Check:
    from bddsynth.tasks.check.task import VIEW, View, check

    plant, goal, faults = request.design.load(), request.goal, request.faults
    if request.witness is not None and request.witness not in plant.flip_flops:
        raise names.unknown(request.witness, plant.flip_flops, "flip-flop")
    if request.testbench is not None:  # so that a design which can have none is refused at once
        from bddsynth.formats.verilog.bench import Bench

        Bench(plant)
    notes = (
        *(f"{text} holds at every step" for text in goal.assume),
        *(f"{text} holds again and again" for text in goal.assume_often),
        *(f"{name} is never upset" for name in faults.protect),
    )
    VIEW.set(View(not request.folder, request.witness, request.html is not None, notes))
    return check(
        plant,
        goal.objective(),
        faults.disturbance(),
        metric=faults.distance(plant),
        assume=goal.assume,
        assume_often=goal.assume_often,
        outputs=request.compare or request.outputs,
        alarm=request.alarm,
        only=request.only,
        max_radius=request.max_radius,
        max_recovery=request.max_recovery,
        verdicts_only=request.verdicts_only,
        monitor=request.monitor,
        stimulus=request.stimulus,
        must=request.must,
        mask_outputs=request.mask_outputs,
        alarm_within=request.alarm_within,
        waive=request.waive,
        methods=request.methods,
        effort=request.effort,
        jobs=jobs,
        executor=executor,
    )


def _work_on_each(
    request: _Request, files: tuple[str, ...], workers: Workers, limits: Limits
) -> Outcome:
    found = Findings()

    def done(index: int, result: Outcome | Error) -> None:
        if isinstance(result, Error):
            status = BAD_INPUT if isinstance(result, InputError) else INTERNAL
            result = Outcome(printable(f"ERROR: {result}"), {"error": str(result)}, status)
        found.add(outcomes=found.get("outcomes", {}) | {files[index]: result})

    requests = [replace(request, design=replace(request.design, files=(file,))) for file in files]
    with workers.executor() as executor:
        run_all([partial(_one_of_many, one, limits) for one in requests], executor, done=done)
    return _summary(files, found)


def _one_of_many(request: _Request, limits: Limits) -> Outcome:
    stopped: dict[str, str] = {}
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            # In a context of its own, what the job proves is kept for it, and for it alone.
            outcome = request.outcome(Context().run(limits.run, _find, request, 1))
        except LimitError as error:
            outcome, stopped = request.cut_off(error.proved), {"stopped": error.cause}
    for warning in caught:
        warnings.warn(f"{request.design.files[0]}: {warning.message}", warning.category, 1)
    text = "\nStopped: ".join([outcome.text, *stopped.values()])
    return Outcome(text, {**outcome.data, **stopped}, outcome.status)


def _summary(files: tuple[str, ...], facts: Facts) -> Outcome:
    outcomes = facts.get("outcomes", {})
    words = {PASSED: "PASS", FAILED: "FAIL", OUT_OF_LIMITS: "STOPPED"}
    ended = {file: outcomes[file] for file in files if file in outcomes}
    return Outcome(
        "\n" + table((words.get(outcome.status, "ERROR"), file) for file, outcome in ended.items()),
        {"designs": {file: outcome.data for file, outcome in ended.items()}},
        max((outcome.status for outcome in ended.values()), default=PASSED),
    )
