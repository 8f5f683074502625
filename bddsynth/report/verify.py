"""What `verify` found. The text and the JSON object both come from one mapping of facts."""

from collections.abc import Sequence

from bddsynth.report import figures
from bddsynth.report.figures import Facts
from bddsynth.report.text import number, printable, table

_ALWAYS = (
    "design", "flip_flops", "inputs", "controls", "passed", "wins", "radius", "sigma", "gamma",
)  # fmt: skip
TRANSIENTS = ("recovers", "spacing", "spacing_estimate")

_MEANINGS = {
    "radius": "how far from its goal disturbances can force the plant",
    "radius_at_spacing": "the same, with disturbances {apart} or more steps apart",
    "gamma": "how far one disturbance can move the state",
    "sigma": "radius / gamma",
    "recovers": "whether the goal itself is met once disturbances stop",
    "spacing": "the goal itself is met if disturbances are this many steps apart",
    "spacing_estimate": "the paper's formula: only an estimate, which can be too small",
}


def as_data(facts: Facts, asked: Sequence[str]) -> dict[str, object]:
    return figures.as_data(facts, (*_ALWAYS, *asked, "counterexample"))


def as_text(
    facts: Facts, max_radius: object, apart: int | None, written: Sequence[str] = ()
) -> str:
    meanings = {key: meaning.format(apart=apart) for key, meaning in _MEANINGS.items()}
    rows = figures.rows(facts, meanings) if facts.get("wins", True) else []
    return figures.paragraphs(
        [*figures.heading(facts), *_verdict(facts, max_radius, apart)],
        [table(rows, indent=2)] if rows else [],
        figures.bounds(facts, ["spacing"]),
        _counterexample(facts),
        [f"Wrote {printable(path)}" for path in written],
    )


def _verdict(facts: Facts, max_radius: object, apart: int | None) -> list[str]:
    if "passed" not in facts:
        known = figures.bounds(facts, ["radius"])
        return ["Undecided. Proved so far:", *known] if known else ["Undecided."]
    if not facts["wins"]:
        return ["Failed: the goal is lost even with no disturbance."]
    radius = facts["radius_at_spacing" if apart else "radius"]
    spaced = f" at spacing {apart}" if apart else ""
    if radius is None:
        return [f"Failed: disturbances{spaced} defeat the goal however far it is inflated."]
    found = f"the radius{spaced} is {number(radius)}"
    if max_radius is None:
        return [f"Verified: {found}."]
    verdict, relation = ("Passed", "within") if facts["passed"] else ("Failed", "more than")
    return [f"{verdict}: {found}, {relation} the {number(max_radius)} allowed."]


def _counterexample(facts: Facts) -> list[str]:
    if not facts.get("counterexample"):
        return []
    purpose = "shows that the radius is no smaller" if facts["passed"] else "defeats the controller"
    return [f"This run {purpose}:", facts["trace"]]
