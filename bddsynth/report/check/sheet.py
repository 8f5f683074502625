"""The result of `check` as CSV, with a row for each flip-flop."""

import csv
import io

from bddsynth.report.check.report import Report
from bddsynth.report.check.rows import kind_of
from bddsynth.report.text import printable

_COLUMNS = (
    *("flip_flop", "status", "findings", "verdict", "cycles", "latency", "harmless", "latent"),
    *("reaches_output", "safety", "breaks", "waived", "reason", "file", "line", "provenance"),
)


def as_csv(report: Report) -> str:
    """The record is in the first row's last cell, since a line of another shape trips readers."""
    text, record = io.StringIO(), "; ".join(report.provenance.lines())
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for name, flip in report.check.partial.items():
        charges = report.details.charges.get(name, {})
        row = (
            name,
            report.standing(name),
            "; ".join(dict.fromkeys(charge.name for charge in charges if charges[charge])),
            flip.verdict or (flip.possible[0] if len(flip.possible) == 1 else "undecided"),
            *(flip.cycles, flip.latency, flip.harmless, kind_of(flip) == "latent"),
            "undecided" if flip.reaches_output is None else flip.reaches_output,
            flip.safety or "undecided",
            "undecided" if flip.breaks is None else "; ".join(flip.breaks),
            "; ".join(flip.waived),
            "; ".join(dict.fromkeys(flip.waived.values())),
            *(flip.source or (None, None)),
            record,
        )
        writer.writerow(map(_cell, row))
        record = ""
    return text.getvalue()


def _cell(value: object) -> object:
    """A spreadsheet takes text that starts with one of these for a formula, unless it is quoted."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return value
    return "'" * printable(value).lstrip().startswith(("=", "+", "-", "@")) + printable(value)
