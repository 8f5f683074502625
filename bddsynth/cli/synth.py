"""`bddsynth synth`."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from bddsynth.cli import options
from bddsynth.cli.flags import at_most_one
from bddsynth.cli.options import Design, Faults, Goal, Requirements, Session
from bddsynth.cli.problem import arguments, classical
from bddsynth.cli.running import FAILED, OUT_OF_LIMITS, PASSED, Facts, Outcome, note
from bddsynth.errors import InputError
from bddsynth.formats import files
from bddsynth.runtime import progress, work

if TYPE_CHECKING:
    from bddsynth.tasks.synth.result import Synthesis, SynthRecord

_RUN = 20 * work.SECOND  # for the run of a large lost game, unless that is asked for


@dataclass(frozen=True)
class _Request:
    design: Design
    goal: Goal
    requirements: Requirements
    least: tuple[str, ...]
    prefer: tuple[str, ...]
    observe: tuple[str, ...]
    faults: Faults
    moore: bool
    engine: str
    recover: bool
    memoryless: bool
    no_controller: bool
    output: str | None
    closed_loop: str | None
    wrapper: str | None
    testbench: str | None
    no_replicate: bool
    layers: bool
    counterexample: bool
    shortest_path: bool

    @property
    def circuits(self) -> list[str]:
        return [path for path in (self.output, self.closed_loop) if path is not None]

    @property
    def outputs(self) -> list[str]:
        return [*self.circuits, *(it for it in (self.wrapper, self.testbench) if it is not None)]

    def outcome(
        self, record: "SynthRecord", written: dict[str, str | bytes] | None = None
    ) -> Outcome:
        from bddsynth.report import synth as report

        asked = [
            *([] if self.no_controller else report.CONTROLLER),
            *(["layers"] if self.layers else []),
            *(["shortest_path_radius"] if self.shortest_path else []),
        ]
        text, data = report.as_text(record, list(written or ())), report.as_data(record, asked)
        status = PASSED if record.realizable is True else FAILED
        status = OUT_OF_LIMITS if record.realizable is None else status
        return Outcome(text, data, status, written or {})

    def cut_off(self, proved: Facts) -> Outcome:
        from bddsynth.tasks.synth.result import SynthRecord

        record = SynthRecord.so_far(proved)
        # A script takes status 0 to mean that the files are there.
        is_proved = record.realizable is False or (record.realizable is True and not self.outputs)
        return replace(self.outcome(record), is_proved=is_proved)


@click.command()
@options.design
@options.goal
@options.requirements
@options.many(
    "--least",
    type=click.Choice(["spacing", "recovery"], case_sensitive=False),
    help="Find the least spacing with radius 0, or the least recovery time.",
)
@options.many("--prefer", metavar="EXPR", help="Of equally good moves, take one that meets EXPR.")
@options.many("--observe", metavar="NAME", help="The controller reads only these signals.")
@options.faults
@options.moore
@click.option("--recover", is_flag=True, help="Require a controller that recovers.")
@click.option("--memoryless", is_flag=True, help="Require a controller with no memory.")
@options.once(
    "-o", "--output", metavar="OUT", help="Write the controller (.v, .sv, .aag, .aig, .hoa, .dot)."
)
@options.once("--closed-loop", metavar="OUT", help="Write plant and controller as one circuit.")
@options.once("--wrapper", metavar="OUT", help="Write a module that stands in for the plant.")
@options.once("--testbench", metavar="OUT", help="Write a bench that checks the figures.")
@click.option("--no-replicate", is_flag=True, help="Write any memory once, not triplicated.")
@click.option("--no-controller", is_flag=True, help="Give the figures only.")
@click.option("--layers", is_flag=True, help="Count the states at each value of opt.")
@click.option("--counterexample", is_flag=True, help="Show why no smaller radius is possible.")
@click.option("--shortest-path", is_flag=True, help="Also give the classical controller's radius.")
@options.engine
@options.session
def command(session: Session, **flags: Any) -> None:
    """Synthesize the controller that strays least under upsets.

    FILE is Verilog or VHDL, which may span several files, or AIGER, .bench, BLIF, KISS2 or HOA.
    Inputs named controllable_* are controls. With no goal given, the file's own is used. EXPR is a
    Verilog expression. NAME is a signal, a word, or a pattern with * and ?.

    \b
    Example:
      bddsynth synth plant.v --control go --reach 'q == 0' -o controller.v
    """
    request = _Request(**flags)
    for file in "output", "closed_loop", "wrapper", "testbench":
        at_most_one(no_controller=request.no_controller, **{file: getattr(request, file)})
    at_most_one(observe=request.observe, layers=request.layers)
    if request.no_replicate and not request.outputs:
        raise InputError("--no-replicate needs -o or --closed-loop, or --wrapper")
    for path in request.circuits:
        from bddsynth.tasks.synth.controller import check_name

        check_name(path, closed_loop=path == request.closed_loop)
    session.run(
        partial(_work, request),
        inputs=[*request.design.files, request.goal.hoa, request.faults.distances],
        outputs=request.outputs,
        cut_off=request.cut_off,
    )


def _work(request: _Request) -> Outcome:
    from bddsynth.tasks.synth.task import require_simulated, synthesize
    from bddsynth.tasks.verify.task import verify

    plant = request.design.load()
    problem = arguments(plant, request.goal, request.faults, request.moore, request.requirements)
    require_simulated(plant, request.wrapper, request.testbench)
    if not plant.controls:
        note("the design has no controls, so there is nothing to choose; --control names them")
    result = synthesize(
        **problem,
        prefer=request.prefer,
        observe=request.observe or None,
        least=request.least,
        recover=request.recover,
        memoryless=request.memoryless,
        engine=request.engine,
    )
    # Each part that is asked for goes into the result's record.
    _ = result.reason, result._plain_cautions, request.layers and result.opt
    if request.counterexample and result.radius:
        result._counterexample(result.radius, below=True)
    elif request.counterexample or result._is_run_cheap:
        result.counterexample()
    elif not request.no_controller:
        result._counterexample(None, budget=_RUN)
    if request.counterexample and result.radius == 0:
        note("the radius is 0, so there is no smaller one to rule out")
    if not request.no_controller:
        _ = result.memory_bits
    if request.layers:
        progress.doing("counting the layers")
        with progress.aside():
            layers = result.layers
        result._note(layers=layers)
    if request.shortest_path:
        radius = None
        if result.realizable or request.recover or request.memoryless:
            setting: dict[str, Any] = problem | {"spacing": result.spacing, "max_recovery": None}
            with progress.aside():
                radius = verify(strategy=classical(problem), **setting).radius
        result._note(shortest_path_radius=radius)
    return request.outcome(result._record, _files(request, result))


def _files(request: _Request, result: "Synthesis") -> dict[str, str | bytes]:
    from bddsynth.tasks.synth.controller import is_diagram

    if not request.outputs:
        return {}
    if not result.realizable:
        note("there is no controller, so nothing is written")
        return {}
    progress.doing("writing the controller")
    if request.no_replicate and result.memory_bits:
        condition = "holds only if the controller's own flip-flops are never upset"
        note(f"without replication, the radius {condition}")
    replicate, output = not request.no_replicate, request.output
    rendered = partial(result.controller._rendered, replicate=replicate)
    written = {it: rendered(it, closed_loop=it == request.closed_loop) for it in request.circuits}
    is_circuit = output is not None and not is_diagram(output)
    tested = output if output and is_circuit and files.format_of(output) == "Verilog" else None
    wired = result._wired(request.wrapper, request.testbench, tested, replicate)
    return written | {str(path): text for path, text in wired.items()}
