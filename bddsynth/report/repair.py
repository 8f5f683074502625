"""What `repair` found, as text and as JSON."""

from collections.abc import Sequence

from bddsynth.report import figures
from bddsynth.report import record as shared
from bddsynth.report.mending import RepairRecord, listed
from bddsynth.report.text import counted, number, printable, table
from bddsynth.tasks.record import UNKNOWN, Known

_KEYS = (
    "design", "flip_flops", "passed", "reason", "rules", "gates_added", "failing", "undecided",
    "recovery", "recovery_before", "radius", "radius_before", "triplication",
)  # fmt: skip


def as_data(record: RepairRecord) -> dict[str, object]:
    return record.data(_KEYS) | {"passed": record.passed is True}


def as_text(record: RepairRecord, written: Sequence[str]) -> str:
    head = [*figures.heading(record.known()), *_verdict(record), *shared.cautions(record)]
    rest = (_rules(record), _figures(record), _caveats(record)) if listed(record.rules) else ()
    return figures.paragraphs(head, *rest, _undecided(record), record.written(written))


def _verdict(record: RepairRecord) -> list[str]:
    cycles = record.max_recovery
    fault = "locks it up" if cycles is None else f"lasts more than {counted(cycles, 'cycle')}"
    if record.rules is UNKNOWN:
        failing = record.wrapped(record.failing)
        return ["Undecided.", *([f"A flip of these {fault}:", *failing] if failing else [])]
    if record.reason:
        return [f"There is no repair: {record.reason}. Try harden."]
    flip = "flip" + " that is decided" * bool(listed(record.undecided))
    if record.only:
        flip += " in the part named"
        fault = fault.replace(" it ", " that part ")
    if not record.rules:
        return [f"No {flip} {fault}, so no rule is needed."]
    these = "this rule" if len(record.rules) == 1 else f"these {len(record.rules)} rules"
    return [f"With {these}, no {flip} {fault}:"]


def _rules(record: RepairRecord) -> list[str]:
    return [
        printable(f"  {rule}" + (f"  // {place[0]}:{place[1]}" if place else ""))
        for rule, place in zip(listed(record.rules), record.places, strict=True)
    ]


def _figures(record: RepairRecord) -> list[str]:
    def recovery(cycles: Known[int | None], is_timed: bool) -> str:
        if isinstance(cycles, int):
            return counted(cycles, "cycle")
        return "no bound" if is_timed else "not known"

    voted = record.triplication
    assert voted is not UNKNOWN  # it comes with the rules
    before, after = map(recovery, (record.recovery_before, record.recovery), record.timed)
    locked = listed(record.failing) and record.max_recovery is None
    rows: list[list[object]] = [
        ["", "before", "repaired", "triplicated"],
        ["AND gates added", "", record.gates_added, voted["gates_added"]],
        ["flip-flops added", "", 0, voted["flip_flops_added"]],
        ["recovery", "locks up" if locked else before, after],
    ]
    if record.radius is not UNKNOWN:
        rows.append(["radius", number(record.radius_before), number(record.radius)])
    return [table(rows, indent=2)]


def _caveats(record: RepairRecord) -> list[str]:
    lines = ["A repair ends a hang. It does not undo the wrong value; harden does."]
    if record.recovery is None and record.timed[1]:
        lines.append("Some flips wait for the right inputs; --max-recovery sets a bound.")
    return lines + shared.cycle(record)


def _undecided(record: RepairRecord) -> list[str]:
    if not (undecided := listed(record.undecided)):
        return []
    count = counted(len(undecided), "flip-flop")
    return [f"Undecided, for {count}; harden protects such:", *record.wrapped(undecided)]
