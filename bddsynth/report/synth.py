"""What `synth` found. The text and the JSON object both come from one mapping of facts."""

from collections.abc import Sequence

from bddsynth.report import figures
from bddsynth.report.figures import Facts
from bddsynth.report.text import number, printable, table

_ALWAYS = (
    "design", "flip_flops", "inputs", "controls",
    "realizable", "opt", "radius", "sigma", "gamma", "optimal", "reason", "colours_overlap",
    "spacing", "recovery", "cautions",
)  # fmt: skip
CONTROLLER = ("recovers", "blocks", "memory_bits", "gates")

_MEANINGS = {
    "radius": "how far from its goal disturbances can force the plant",
    "shortest_path_radius": "the same, under the classical controller",
    "spacing": "disturbed steps are at least this far apart",
    "recovery": "the always goal holds again this many steps after a disturbance",
    "opt": "the radius, if the goal itself need not be met when undisturbed",
    "gamma": "how far one disturbance can move the state",
    "sigma": "radius / gamma",
    "recovers": "whether the goal itself is met once disturbances stop",
    "memory_bits": "the controller's flip-flops, before replication",
    "gates": "the controller's two-input AND gates",
}


def as_data(facts: Facts, asked: Sequence[str]) -> dict[str, object]:
    cycle = ["cycle"] if facts.get("cycle") else []
    run = {"counterexample": facts.get("counterexample")}
    return figures.as_data(facts, (*_ALWAYS, *cycle, *asked)) | run


def as_text(facts: Facts, written: Sequence[str] = ()) -> str:
    rows = figures.rows({key: facts[key] for key in _worth_showing(facts)}, _MEANINGS)
    return figures.paragraphs(
        [*figures.heading(facts), *_verdict(facts), *_cautions(facts)],
        [table(rows, indent=2)] if rows else [],
        _run(facts),
        _layers(facts),
        _caveats(facts),
        [printable(facts["cycle"])] if facts.get("cycle") else [],
        [f"Wrote {printable(path)}" for path in written],
    )


def _worth_showing(facts: Facts) -> list[str]:
    if not facts.get("realizable", True):
        return [key for key in ("opt", "gamma") if key in facts]
    return [key for key in facts if key not in ("spacing", "recovery") or facts[key] is not None]


def _verdict(facts: Facts) -> list[str]:
    if "realizable" not in facts:
        known = figures.bounds(facts, ("radius", "opt"))
        return ["Undecided. Proved so far:", *known] if known else ["Undecided."]
    if facts["realizable"]:
        return [f"Realizable, with radius {number(facts['radius'])}."]
    verdict = "Unrealizable" if facts.get("optimal", True) else "No controller"
    return [f"{verdict}: {printable(facts['reason'])}." if "reason" in facts else f"{verdict}."]


def _cautions(facts: Facts) -> list[str]:
    cautions = [f"Caution: {printable(text)}" for text in facts.get("cautions", ())]
    return [*cautions, facts["blocking"]] if facts.get("blocking") else cautions


def _run(facts: Facts) -> list[str]:
    if not facts.get("trace"):
        return []
    return ["In this run the controller holds out as long as any can:", facts["trace"]]


def _layers(facts: Facts) -> list[str]:
    if "layers" not in facts:
        return []
    rows = [(layer["opt"], layer["states"]) for layer in facts["layers"]]
    return [table([("opt", "states"), *rows], right={0, 1}, indent=2)]


def _caveats(facts: Facts) -> list[str]:
    caveats = []
    if facts.get("realizable") and not facts.get("optimal", True):
        caveats.append(
            "The radius is not proved least: another controller may meet the requirements "
            "with a smaller one."
        )
    if facts.get("colours_overlap"):
        caveats.append(
            "Colours overlap at this radius: inflation puts some states under several, "
            "and each takes the least."
        )
    if "gamma" in facts and "opt" not in facts:
        caveats.append("opt would take further games, and was not computed; --layers gives it.")
    return caveats
