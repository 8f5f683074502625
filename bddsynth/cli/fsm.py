"""`bddsynth fsm`."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from bddsynth.cli import options
from bddsynth.cli.flags import at_most_one, pairs
from bddsynth.cli.options import Session, Workers
from bddsynth.cli.running import (
    BAD_INPUT,
    INTERNAL,
    OUT_OF_LIMITS,
    PASSED,
    Facts,
    Findings,
    Outcome,
    note,
)
from bddsynth.errors import Error, InputError, LimitError
from bddsynth.formats import files
from bddsynth.model.machines.codes import CUSTOM, ENCODINGS
from bddsynth.model.machines.table import Table
from bddsynth.report import fsm as report
from bddsynth.runtime.limits import Limits

if TYPE_CHECKING:
    from bddsynth.tasks.fsm.task import Encoded


@dataclass(frozen=True)
class _Request:
    file: str
    encodings: tuple[str, ...]
    code: tuple[str, ...]
    codes: str | None
    safe: str | None
    detect_only: bool
    distance: int | None
    outputs: tuple[str, ...]
    workers: Workers

    @property
    def named(self) -> list[str]:
        """The encodings asked for, if any."""
        own = [CUSTOM] if self.code or self.codes is not None else []
        named = list(dict.fromkeys([*self.encodings, *own]))
        return named or (["hamming3"] if self.distance is not None else [])


@click.command()
@click.argument("file", type=click.Path())
@options.many(
    "--encoding",
    "encodings",
    type=click.Choice([*ENCODINGS, CUSTOM], case_sensitive=False),
    help="The state code (default: compare all). custom is the file's own.",
)
@options.many("--code", metavar="STATE=BITS", help="Your own code for a state.")
@options.once("--codes", metavar="FILE", help="Your own codes: a state and its bits on each line.")
@options.once("--safe", metavar="STATE", help="Where unused codes lead (default: the reset state).")
@click.option("--detect-only", is_flag=True, help="Correct nothing: every flip raises 'error'.")
@options.once("--distance", metavar="D", type=int, help="States differ in at least D bits.")
@options.many(
    "-o", "--output", "outputs", metavar="OUT", help="Write the circuit (.v, .sv, .aag, .aig)."
)
@options.workers
@options.session
def command(session: Session, **flags: Any) -> None:
    """Encode a state machine against upsets.

    FILE is a KISS2 table. An unused code that is one flip from exactly one state acts as that
    state. Any other raises the output 'error' and leads to the safe state.

    \b
    Examples:
      bddsynth fsm traffic.kiss2
      bddsynth fsm traffic.kiss2 --encoding hamming3 -o traffic.v
      bddsynth fsm lock.kiss2 --distance 5 --detect-only --safe TRAP -o lock.v
    """
    request = _Request(**flags)
    at_most_one(code=request.code, codes=request.codes)
    if request.outputs and len(request.named) != 1:
        raise InputError(
            "-o writes one encoding; choose it with --encoding, --distance, --code or --codes"
        )
    for path in request.outputs:
        files.check_writable(path)
    session.run(
        partial(_work, request),
        inputs=[request.file, request.codes],
        outputs=request.outputs,
        cut_off=_so_far,
    )


def _so_far(facts: Facts) -> Outcome:
    return Outcome(report.as_text(facts), facts)


def _work(request: _Request) -> Outcome:
    from bddsynth.tasks.fsm import task as fsm
    from bddsynth.tasks.provenance import record

    record(fsm.encode, {})
    table, found = _with_codes(fsm.table_of(request.file), request), Findings()
    safe = fsm.safe_state(table, request.safe)
    codes = fsm.Demands(request.detect_only, request.distance).codes(table, request.named or None)
    entries = [report.entry(code, None) for code in codes]
    found.add(**report.about(table, safe), detect_only=request.detect_only, encodings=list(entries))

    def done(index: int, outcome: "Encoded | Error") -> None:
        entries[index] = report.entry(codes[index], outcome)
        found.add(encodings=list(entries))

    with request.workers.executor() as executor:
        outcomes = fsm.build_all(table, codes, safe, executor, Limits(), done)
    errors = [outcome for outcome in outcomes if isinstance(outcome, Error)]
    built = [outcome for outcome in outcomes if not isinstance(outcome, Error)]
    if not built:
        raise errors[0]
    if not built[0]._is_complete:
        note("the table leaves some next states open; each was given a state that saves logic")
    written = {path: built[0]._render(path) for path in request.outputs}
    status = max(map(_status, errors), default=PASSED)
    return Outcome(report.as_text(found, request.outputs), dict(found), status, written)


def _with_codes(table: Table, request: _Request) -> Table:
    from bddsynth.formats.kiss2.reader import read_codes

    if request.codes is not None:
        return replace(table, own_codes=read_codes(request.codes, table.states))
    return replace(table, own_codes=pairs("--code", "STATE=BITS", request.code) or table.own_codes)


def _status(error: Error) -> int:
    if isinstance(error, InputError):
        return BAD_INPUT
    return OUT_OF_LIMITS if isinstance(error, LimitError) else INTERNAL
