"""What `verify` found. The text and the JSON object both come from one mapping of facts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from bddsynth.report import figures
from bddsynth.report.figures import Facts
from bddsynth.report.text import number, printable, table

if TYPE_CHECKING:
    from bddsynth.tasks.lyapunov.task import Lyapunov

_ALWAYS = (
    "design", "flip_flops", "inputs", "controls", "passed", "reason", "wins", "radius", "sigma",
    "gamma", "blocks",
)  # fmt: skip
TRANSIENTS = ("recovers", "spacing", "spacing_estimate")

_MEANINGS = {
    "radius": "how far from its goal disturbances can force the plant",
    "radius_bound": "what the Lyapunov function proves of it",
    "radius_at_spacing": "the radius with disturbances {apart} or more steps apart",
    "gamma": "how far one disturbance can move the state",
    "sigma": "radius / gamma",
    "sigma_bound": "radius bound / gamma",
    "lipschitz": "the Lyapunov function's Lipschitz constant",
    "recovers": "whether the goal itself is met once disturbances stop",
    "recovers_at_spacing": "the same, with disturbances {apart} or more steps apart",
    "recovery": "the always goal itself holds from this many steps after a disturbance",
    "spacing": "the goal itself is met if disturbances are this many steps apart",
    "spacing_estimate": "the paper's formula: only an estimate, which can be too small",
}

_BLOCKS = (
    "This controller blocks: it can break an assumption that other controls would keep, or steer "
    "to where the assumptions can no longer be met. Such plays count as won."
)


def certificate(found: "Lyapunov") -> dict[str, object]:
    keys = ("valid", "state", "reason", "lipschitz", "radius_bound", "sigma_bound")
    return {key: getattr(found, key) for key in keys}


def as_data(facts: Facts, asked: Sequence[str]) -> dict[str, object]:
    cycle = ["cycle"] if facts.get("cycle") else []
    return figures.as_data(facts, (*_ALWAYS, *cycle, *asked, "counterexample"))


def as_text(
    facts: Facts, max_radius: object, apart: int | None, written: Sequence[str] = ()
) -> str:
    meanings = {key: meaning.format(apart=apart) for key, meaning in _MEANINGS.items()}
    proof = facts.get("lyapunov", {})
    shown = {**facts, **proof} if proof.get("valid") else dict(facts)
    if not facts.get("has_always"):
        shown.pop("recovery", None)
    if apart:
        meanings["radius"] = "the radius with a disturbance in every step"
        meanings["recovery"] += f", at spacing {apart}"
    rows = figures.rows(shown, meanings) if facts.get("wins", True) else []
    return figures.paragraphs(
        [*figures.heading(facts), *_verdict(facts, max_radius, apart)],
        [table(rows, indent=2)] if rows else [],
        [printable(facts["cycle"])] if facts.get("cycle") else [],
        [_BLOCKS] if facts.get("blocks") else [],
        figures.bounds(facts, ["spacing"]),
        [f"No Lyapunov bound: {proof['reason']}."] if _needs_excuse(facts) else [],
        _counterexample(facts),
        [f"Wrote {printable(path)}" for path in written],
    )


def _verdict(facts: Facts, max_radius: object, apart: int | None) -> list[str]:
    if _has_bad_rank(facts):
        return [f"Failed: this is no Lyapunov function: {facts['lyapunov']['reason']}."]
    if "passed" not in facts:
        known = figures.bounds(facts, ["radius"])
        return ["Undecided. Proved so far:", *known] if known else ["Undecided."]
    if not facts["passed"]:
        return [f"Failed: {facts['reason']}."]
    radius = facts["radius_at_spacing" if apart else "radius"]
    found = f"the radius{f' at spacing {apart}' if apart else ''} is {number(radius)}"
    if max_radius is None:
        return [f"Verified: {found}."]
    return [f"Passed: {found}, within the {number(max_radius)} allowed."]


def _has_bad_rank(facts: Facts) -> bool:
    """Whether it is the rank, and not the radius, that fails."""
    return facts.get("passed") is False and facts.get("within", True)


def _needs_excuse(facts: Facts) -> bool:
    return bool(facts.get("lyapunov", {}).get("reason")) and not _has_bad_rank(facts)


def _counterexample(facts: Facts) -> list[str]:
    if not facts.get("counterexample"):
        return []
    purpose = "shows that the radius is no smaller" if facts["within"] else "defeats the controller"
    return [f"This run {purpose}:", facts["trace"]]
