"""What `harden` found. The text, the JSON object and the plot come from one mapping of facts."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from bddsynth.model import names
from bddsynth.report import figures
from bddsynth.report.figures import Facts
from bddsynth.report.text import counted, number, printable, table

if TYPE_CHECKING:
    from bddsynth.tasks.harden.tradeoff import TradeoffPoint

_KEYS = (
    "design", "flip_flops", "protect", "cost", "cost_at_least", "optimal", "reason",
    "radius", "lockups",
)  # fmt: skip
_WIDTH = 100


def as_data(facts: Facts, tradeoff: bool) -> dict[str, object]:
    data = figures.as_data(facts, (*_KEYS, *(["tradeoff"] if tradeoff else [])))
    data |= {
        key: facts[key] for key in ("undecided", "cautions", "cycle", "no_patch") if facts.get(key)
    }
    if "tradeoff" in facts:
        data["tradeoff"] = [
            vars(point) | {"error": point.error and str(point.error)} for point in facts["tradeoff"]
        ]
    return data


def set_text(facts: Facts) -> str:
    """The answer. It is shown at once, as the radius can take far longer."""
    listed = wrapped(facts.get("protect") or (), facts)
    return figures.paragraphs([*figures.heading(facts), *_verdict(facts), *cautions(facts)], listed)


def rest_text(facts: Facts, written: Sequence[str]) -> str:
    return figures.paragraphs(
        _figures(facts), _tradeoff(facts), files(facts, written), _places(facts)
    )


def cautions(facts: Facts) -> list[str]:
    return [printable(f"Caution: {it}") for it in facts.get("cautions", ())]


def files(facts: Facts, written: Sequence[str]) -> list[str]:
    lines = [*facts.get("remarks", ()), *(f"Wrote {path}" for path in written)]
    if "no_patch" in facts:
        lines.append(f"No patch was written: {facts['no_patch']}")
    return list(map(printable, lines))


def as_svg(facts: Facts) -> str:
    """The trade-off. A point that is not proved least is grey."""
    from bddsynth.report.visual.plot import bars

    points = [point for point in facts["tradeoff"] if point.protect is not None]
    heights = [(p.radius, p.cost if isinstance(p.cost, int) else float(p.cost)) for p in points]
    what = "cost of protection" if facts["priced"] else "flip-flops protected"
    return bars(heights, "radius", what, muted=[p.radius for p in points if not p.optimal]) + "\n"


def _verdict(facts: Facts) -> list[str]:
    if "protect" not in facts:
        return ["Undecided."]
    if facts["protect"] is None:
        return [f"No protection suffices: {facts['reason']}."]
    wanted, count, priced = _wanted(facts), len(facts["protect"]), facts["priced"]
    if not count:
        return [f"For {wanted}, no flip-flop needs protecting."]
    price = f", at a cost of {number(facts['cost'])}" if priced else ""
    action = f"For {wanted}, protect {count} of {counted(facts['flip_flops'], 'flip-flop')}{price}."
    if facts["optimal"]:
        among = " that has those named" if facts["triplicate"] else ""
        return [f"{action} No {'cheaper' if priced else 'smaller'} set{among} suffices."]
    bound = facts.get("cost_at_least")
    least = f": any set {'costs' if priced else 'needs'} at least {number(bound)}" if bound else ""
    lines = [action, f"This suffices, but is not proved least{least}."]
    if undecided := facts.get("undecided"):
        lines.append(f"Undecided, and protected to be safe: {len(undecided)} of them.")
    return lines


def _wanted(facts: Facts) -> str:
    radius, cycles = facts["max_radius"], facts["max_recovery"]
    is_masking = facts["mask_outputs"] or facts["alarm_within"] is not None
    wanted = [] if radius is None else [f"radius {number(radius)}"]
    if cycles is not None:
        wanted.append(f"recovery within {counted(cycles, 'cycle')}")
    elif facts["no_lockup"] or not (wanted or is_masking or facts["has_rules"]):
        wanted.append("recovery" if facts["controls"] else "no lock-up")
    if facts["alarm_within"] is not None:
        wanted.append("an alarm in time for every wrong output")
    elif is_masking:
        wanted.append("outputs that no flip reaches")
    if facts["has_rules"]:
        wanted.append("assertions that no flip breaks")
    return "a controller with " * bool(facts["controls"]) + " and ".join(wanted)


def _figures(facts: Facts) -> list[str]:
    if facts.get("protect") is None:
        return []
    lines = [f"The radius is then {number(facts['radius'])}."] if "radius" in facts else []
    if facts.get("lockups"):
        lines.append("A flip of these can still lock the circuit up; --no-lockup covers them:")
        lines += wrapped(facts["lockups"], facts)
    return lines + ([facts["cycle"]] if facts["cycle"] else [])


def _places(facts: Facts) -> list[str]:
    """Where the registers to protect are declared, for an edit by hand."""
    if "no_patch" not in facts:
        return []
    by_place: dict[tuple[str, int] | None, list[str]] = {}
    for name in facts["protect"]:
        by_place.setdefault(facts["sources"].get(name), []).append(name)
    rows = [
        [f"{place[0]}:{place[1]}", " ".join(_grouped(bits, facts))]
        for place, bits in by_place.items()
        if place
    ]
    return [table(rows, indent=2)] if rows else []


def _tradeoff(facts: Facts) -> list[str]:
    points: Sequence[TradeoffPoint] = facts.get("tradeoff", ())
    if not points:
        return []
    rows: list[list[object]] = [["radius", "flip-flops", "cost", "protect"]]
    for point in points:
        if point.protect is None:
            radius = "any" if point.radius is None else point.radius
            rows.append([radius, "?", "?", f"failed: {point.error}"])
        else:
            listed = " ".join(_grouped(point.protect, facts))
            caveat = "" if point.optimal else "(not proved least) "
            rows.append([point.radius, len(point.protect), point.cost, caveat + listed])
    shown = rows if facts["priced"] else [[*row[:2], row[3]] for row in rows]
    unfinished = [] if facts.get("finished") else ["  Other points may be missing."]
    return [table(shown, right=range(len(shown[0]) - 1), indent=2), *unfinished]


def wrapped(flip_flops: Sequence[str], facts: Facts) -> list[str]:
    text = " ".join(map(printable, _grouped(flip_flops, facts)))
    lines = textwrap.wrap(text, _WIDTH - 2, break_long_words=False, break_on_hyphens=False)
    return [f"  {line}" for line in lines]


def _grouped(flip_flops: Sequence[str], facts: Facts) -> list[str]:
    """A whole register goes by its own name, as `--protect` would take it."""
    if not flip_flops:
        return []
    chosen, listed = set(flip_flops), []
    for word, bits in names.words(facts["names"]).items():
        whole = len(bits) > 1 and chosen.issuperset(bits)
        listed += [word] if whole else [bit for bit in bits if bit in chosen]
    return listed
