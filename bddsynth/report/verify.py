"""What `verify` found. The text and the JSON object both come from one record."""

from collections.abc import Sequence

from bddsynth.report import figures
from bddsynth.report import record as shared
from bddsynth.report.text import number, printable, table
from bddsynth.tasks.record import UNKNOWN
from bddsynth.tasks.verify.task import VerifyRecord

_ALWAYS = (
    "design", "flip_flops", "inputs", "controls", "passed", "reason", "wins", "radius", "sigma",
    "gamma", "blocks", "cautions",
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
    "recovery": "the goal itself holds from this many steps after a disturbance",
    "spacing": "the goal itself is met if disturbances are this many steps apart",
    "spacing_estimate": "the paper's formula: only an estimate, which can be too small",
}


def as_data(record: VerifyRecord, asked: Sequence[str]) -> dict[str, object]:
    proof = None if record.lyapunov is UNKNOWN else record.lyapunov._asdict()
    return shared.as_data(record, (*_ALWAYS, *asked, "counterexample"), lyapunov=proof)


def as_text(
    record: VerifyRecord, max_radius: object, apart: int | None, written: Sequence[str] = ()
) -> str:
    meanings = {key: meaning.format(apart=apart) for key, meaning in _MEANINGS.items()}
    shown, proof = record.known(), None if record.lyapunov is UNKNOWN else record.lyapunov
    if proof and proof.valid:
        shown |= proof._asdict()
    if not record.is_due:
        shown.pop("recovery", None)
    if apart:
        meanings["radius"] = "the radius with a disturbance in every step"
        meanings["recovery"] += f", at spacing {apart}"
    rows = [] if record.wins is False else figures.rows(shown, meanings)
    is_bad_rank = record.passed is False and record.within
    excuse = proof.reason if proof and not is_bad_rank else None
    purpose = "shows that the radius is no smaller" if record.within else "defeats the controller"
    return figures.paragraphs(
        [*figures.heading(shown), *_verdict(record, max_radius, apart), *shared.cautions(record)],
        [table(rows, indent=2)] if rows else [],
        shared.cycle(record),
        figures.bounds(shown, ["spacing"]),
        [f"No Lyapunov bound: {printable(excuse)}."] if excuse else [],
        shared.run(record, f"This run {purpose}:"),
        [f"Wrote {printable(path)}" for path in written],
    )


def _verdict(record: VerifyRecord, max_radius: object, apart: int | None) -> list[str]:
    if record.passed is UNKNOWN:
        known = figures.bounds(record.known(), ["radius"])
        return ["Undecided. Proved so far:", *known] if known else ["Undecided."]
    if not record.passed:
        return [f"Failed: {printable(str(record.reason))}."]
    radius = record.radius_at_spacing if apart else record.radius
    found = f"the radius{f' at spacing {apart}' if apart else ''} is {number(radius)}"
    if max_radius is None:
        return [f"Verified: {found}."]
    return [f"Passed: {found}, within the {number(max_radius)} allowed."]
