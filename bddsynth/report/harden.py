"""What `harden` found, as text, as JSON and as a plot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from bddsynth.report import figures
from bddsynth.report import record as shared
from bddsynth.report.mending import HardenRecord, Place, listed
from bddsynth.report.text import counted, number, table
from bddsynth.tasks.record import UNKNOWN

if TYPE_CHECKING:
    from bddsynth.tasks.harden.tradeoff import TradeoffPoint

_KEYS = (
    "design", "flip_flops", "protect", "cost", "cost_at_least", "optimal", "reason",
    "radius", "lockups",
)  # fmt: skip


def as_data(record: HardenRecord, tradeoff: bool) -> dict[str, object]:
    data = record.data([*_KEYS, *["tradeoff"] * tradeoff])
    if record.tradeoff is not UNKNOWN:
        data["tradeoff"] = [
            vars(it) | {"error": it.error and str(it.error)} for it in record.points
        ]
    return data


def set_text(record: HardenRecord) -> str:
    """The answer. It is shown at once, as the radius can take far longer."""
    head = [*figures.heading(record.known()), *_verdict(record), *shared.cautions(record)]
    return figures.paragraphs(head, record.wrapped(record.protect))


def rest_text(record: HardenRecord, written: Sequence[str]) -> str:
    parts = _figures(record), _tradeoff(record), record.written(written), _places(record)
    return figures.paragraphs(*parts)


def as_svg(tradeoff: Sequence["TradeoffPoint"], priced: bool) -> str:
    """A point that is not proved least is grey."""
    from bddsynth.report.visual.plot import bars

    points = [it for it in tradeoff if it.protect is not None]
    heights = [
        (p.radius, p.cost if isinstance(p.cost, int) else float(p.cost or 0)) for p in points
    ]
    what = "cost of protection" if priced else "flip-flops protected"
    return bars(heights, "radius", what, muted=[p.radius for p in points if not p.optimal]) + "\n"


def _verdict(record: HardenRecord) -> list[str]:
    if record.protect is UNKNOWN or record.flip_flops is UNKNOWN:
        return ["Undecided."]
    if record.protect is None:
        return [f"No protection suffices: {record.reason}."]
    wanted, count, priced = _wanted(record), len(record.protect), record.priced
    if not count:
        return [f"For {wanted}, no flip-flop needs protecting."]
    price = f", at a cost of {number(record.cost)}" if priced else ""
    action = f"For {wanted}, protect {count} of {counted(record.flip_flops, 'flip-flop')}{price}."
    if record.optimal is True:
        among = " that has those named" if record.triplicate else ""
        return [f"{action} No {'cheaper' if priced else 'smaller'} set{among} suffices."]
    bound = None if record.cost_at_least is UNKNOWN else record.cost_at_least
    least = f": any set {'costs' if priced else 'needs'} at least {number(bound)}" if bound else ""
    lines = [action, f"This suffices, but is not proved least{least}."]
    if undecided := listed(record.undecided):
        lines.append(f"Undecided, and protected to be safe: {len(undecided)} of them.")
    return lines


def _wanted(record: HardenRecord) -> str:
    radius, cycles = record.max_radius, record.max_recovery
    is_masking = record.mask_outputs or record.alarm_within is not None
    wanted = [] if radius is None else [f"radius {number(radius)}"]
    if cycles is not None:
        wanted.append(f"recovery within {counted(cycles, 'cycle')}")
    elif record.no_lockup or not (wanted or is_masking or record.has_rules):
        wanted.append("recovery" if record.controls else "no lock-up")
    if record.alarm_within is not None:
        wanted.append("an alarm in time for every wrong output")
    elif is_masking:
        wanted.append("outputs that no flip reaches")
    if record.has_rules:
        wanted.append("assertions that no flip breaks")
    return "a controller with " * bool(record.controls) + " and ".join(wanted)


def _figures(record: HardenRecord) -> list[str]:
    if not record.suffices:
        return []
    lines = [] if record.radius is UNKNOWN else [f"The radius is then {number(record.radius)}."]
    if listed(record.lockups):
        lines.append("A flip of these can still lock the circuit up; --no-lockup covers them:")
        lines += record.wrapped(record.lockups)
    return lines + shared.cycle(record)


def _places(record: HardenRecord) -> list[str]:
    """Where the registers to protect are declared, for an edit by hand."""
    by_place: dict[Place | None, list[str]] = {}
    for name in listed(record.protect) if record.no_patch else ():
        by_place.setdefault(record.sources.get(name), []).append(name)
    rows = [
        [f"{place[0]}:{place[1]}", " ".join(record.grouped(bits))]
        for place, bits in by_place.items()
        if place
    ]
    return [table(rows, indent=2)] if rows else []


def _tradeoff(record: HardenRecord) -> list[str]:
    if not record.points:
        return []
    rows: list[list[object]] = [["radius", "flip-flops", "cost", "protect"]]
    for point in record.points:
        if point.protect is None:
            radius = "any" if point.radius is None else point.radius
            rows.append([radius, "?", "?", f"failed: {point.error}"])
        else:
            words = "(not proved least) " * (not point.optimal)
            words += " ".join(record.grouped(point.protect))
            rows.append([point.radius, len(point.protect), point.cost, words])
    shown = rows if record.priced else [[*row[:2], row[3]] for row in rows]
    unfinished = [] if record.finished else ["  Other points may be missing."]
    return [table(shown, right=range(len(shown[0]) - 1), indent=2), *unfinished]
