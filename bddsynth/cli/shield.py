"""`bddsynth shield`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import click

from bddsynth.cli import options
from bddsynth.cli.flags import pairs
from bddsynth.cli.options import Design, Session
from bddsynth.cli.running import FAILED, OUT_OF_LIMITS, PASSED, Facts, Findings, Outcome
from bddsynth.report import figures


@click.command()
@options.design
@options.many("--must", metavar="EXPR", help="A further rule: EXPR holds in every cycle.")
@options.many("--assume", metavar="EXPR", help="Assume that EXPR holds in every cycle.")
@options.many("--override", metavar="NAME", help="Outputs that the shield may change.")
@options.many("--weight", metavar="NAME=W", help="What it costs to change an output (default 1).")
@options.once(
    "--fallback", metavar="EXPR", help="When stepping in, make EXPR true if that is safe."
)
@click.option("--moore", is_flag=True, help="Add no path from an input to an output.")
@click.option("--restart", is_flag=True, help="Reset the design after stepping in.")
@options.once("--idle", metavar="EXPR", help="End a restart only when EXPR holds.")
@options.once(
    "--alarm-port", metavar="NAME", help="Add an output that is high while the shield steps in."
)
@options.once("-o", "--output", metavar="OUT", help="Write the wrapper (.v, .sv).")
@options.once("--proof", metavar="OUT", help="Write the proof as a problem for ABC (.aig, .aag).")
@options.session
def command(
    session: Session, design: Design, output: str | None, proof: str | None, **wishes: Any
) -> None:
    """Keep a design's rules at its ports, whatever is upset in it.

    A shield passes on all that keeps the rules, and otherwise changes as few outputs as it can.
    The size of the design does not matter.

    \b
    Example:
      bddsynth shield slave.v --protocol axi-lite:S_AXI_ --deadline 20 --restart -o shielded.sv
    """
    from bddsynth.tasks.hardware.wrappers import require_verilog
    from bddsynth.tasks.shield.task import require_aiger

    wishes["weight"] = pairs("--weight", "NAME=W", wishes["weight"])
    for path, require in (output, require_verilog), (proof, require_aiger):
        if path is not None:
            require(path)
    session.run(
        partial(_work, design, wishes, output, proof),
        inputs=[*design.files, *design.rules],
        outputs=[output, proof],
        cut_off=_outcome,
    )


def _work(
    design: Design, wishes: Mapping[str, Any], output: str | None, proof: str | None
) -> Outcome:
    from bddsynth.report import shield as report
    from bddsynth.tasks.shield.task import shield

    netlist, found = design.load(), Findings()
    found.add(**figures.about(netlist))
    result = shield(netlist, **wishes)
    found.add(**report.of_game(result))
    if result.realizable:
        wanted = (output, result._wrapper), (proof, result._proof)
        found.add(files={path: render(path) for path, render in wanted if path is not None})
    found.add(**report.of_design(result))
    return _outcome(found)


def _outcome(facts: Facts) -> Outcome:
    """A shield is written even if a limit ends the proof of transparency."""
    from bddsynth.report import shield as report

    written, status = facts.get("files", {}), OUT_OF_LIMITS
    if "files" in facts or facts.get("realizable") is False:
        status = PASSED if facts["realizable"] else FAILED
    text = report.as_text(facts, list(written))
    return Outcome(text, report.as_data(facts), status, written, is_proved=True)
