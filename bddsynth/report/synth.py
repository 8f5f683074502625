"""What `synth` found. The text and the JSON object both come from one record."""

from collections.abc import Sequence

from bddsynth.report import figures
from bddsynth.report import record as shared
from bddsynth.report.text import number, printable, table
from bddsynth.tasks.record import UNKNOWN
from bddsynth.tasks.synth.result import SynthRecord

_ALWAYS = (
    "design", "flip_flops", "inputs", "controls",
    "realizable", "opt", "radius", "sigma", "gamma", "optimal", "reason", "colours_overlap",
    "spacing", "recovery", "cautions", "statistics",
)  # fmt: skip
CONTROLLER = ("recovers", "blocks", "memory_bits", "gates", "reads")

_MEANINGS = {
    "radius": "how far from its goal disturbances can force the plant",
    "shortest_path_radius": "the same, under the classical controller",
    "spacing": "disturbed steps are at least this far apart",
    "recovery": "the goal itself holds again this many steps after a disturbance",
    "opt": "the radius, if the goal itself need not be met when undisturbed",
    "gamma": "how far one disturbance can move the state",
    "sigma": "radius / gamma",
    "recovers": "whether the goal itself is met once disturbances stop",
    "memory_bits": "the controller's flip-flops, before replication",
    "gates": "the controller's two-input AND gates",
}


def as_data(record: SynthRecord, asked: Sequence[str]) -> dict[str, object]:
    layers = {} if record.layers is UNKNOWN else record.layers
    listed = [{"opt": opt, "states": count} for opt, count in layers.items()]
    data = shared.as_data(record, (*_ALWAYS, *asked), layers=listed)
    # A run that was not looked for is no figure, and so is not among the unknown.
    return data | {"counterexample": shared.as_data(record, ["counterexample"])["counterexample"]}


def as_text(record: SynthRecord, written: Sequence[str] = ()) -> str:
    rows = figures.rows(_worth_showing(record), _MEANINGS)
    return figures.paragraphs(
        [*figures.heading(record.known()), *_verdict(record), *shared.cautions(record)],
        [table(rows, indent=2)] if rows else [],
        shared.run(record, _about_run(record)),
        _layers(record),
        _caveats(record),
        shared.cycle(record),
        [f"Wrote {printable(path)}" for path in written],
    )


def _about_run(record: SynthRecord) -> str:
    how = "holds out as long as any can" if record.holds_out else "does its best, and loses"
    if record.run_radius is None:
        return f"In this run the controller {how}:"
    subject = "No controller" if record.optimal is True else "No controller that was found"
    how = how if record.holds_out else "that we give misses that radius"
    return f"{subject} has radius {number(record.run_radius)}. In this run the controller {how}:"


def _worth_showing(record: SynthRecord) -> dict[str, object]:
    known = record.known()
    if record.realizable in (False, None):
        return {key: value for key, value in known.items() if key in ("opt", "gamma")}
    unasked = [key for key in ("spacing", "recovery") if known.get(key) is None]
    return {key: value for key, value in known.items() if key not in unasked}


def _verdict(record: SynthRecord) -> list[str]:
    if record.realizable is UNKNOWN:
        known = figures.bounds(record.known(), ("radius", "opt"))
        return ["Undecided. Proved so far:", *known] if known else ["Undecided."]
    if record.realizable:
        return [f"Realizable, with radius {number(record.radius)}."]
    verdict = "No controller" if record.optimal is False else "Unrealizable"
    verdict = "Undecided" if record.realizable is None else verdict
    if isinstance(record.reason, str):
        return [f"{verdict}: {printable(record.reason)}."]
    return [f"{verdict}."]


def _layers(record: SynthRecord) -> list[str]:
    if record.layers is UNKNOWN:
        return []
    return [table([("opt", "states"), *record.layers.items()], right={0, 1}, indent=2)]


def _caveats(record: SynthRecord) -> list[str]:
    caveats = []
    if record.realizable is True and record.optimal is False:
        caveats.append(
            "The radius is not proved least: another controller may meet the requirements "
            "with a smaller one."
        )
    if record.colours_overlap is True:
        caveats.append(
            "Colours overlap at this radius: inflation puts some states under several, "
            "and each takes the least."
        )
    if record.gamma is not UNKNOWN and record.opt is UNKNOWN and not record.observed:
        caveats.append("opt would take further games, and was not computed; --layers gives it.")
    return caveats
