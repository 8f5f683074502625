"""What the reports of `synth` and `verify` share."""

from collections.abc import Iterable

from bddsynth.report import figures, trace
from bddsynth.report.text import printable
from bddsynth.tasks.record import UNKNOWN, Record


def as_data(record: Record, keys: Iterable[str], **converted: object) -> dict[str, object]:
    """Each of `keys`. Those in `converted` take that form, where they are known."""
    known, run = record.known(), record.counterexample
    if run is not UNKNOWN and run is not None:
        converted["counterexample"] = trace.as_data(run, run._plant)
    facts = known | {key: value for key, value in converted.items() if key in known}
    return figures.as_data(facts, [*keys, *["cycle"] * bool(record.cycle)])


def cautions(record: Record) -> list[str]:
    found = () if record.cautions is UNKNOWN else record.cautions
    return [f"Caution: {printable(text)}" for text in found]


def run(record: Record, heading: str) -> list[str]:
    found = record.counterexample
    return (
        [] if found is UNKNOWN or found is None else [heading, trace.as_text(found, found._plant)]
    )


def cycle(record: Record) -> list[str]:
    return [printable(record.cycle)] if record.cycle else []
