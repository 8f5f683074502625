"""What `repair` found, as text and as JSON."""

from collections.abc import Sequence

from bddsynth.report import figures
from bddsynth.report.figures import Facts
from bddsynth.report.harden import cautions, files, wrapped
from bddsynth.report.text import counted, number, printable, table

_KEYS = (
    "design", "flip_flops", "passed", "reason", "rules", "gates_added", "failing", "undecided",
    "recovery", "recovery_before", "radius", "radius_before", "triplication",
)  # fmt: skip


def as_data(facts: Facts) -> dict[str, object]:
    data = figures.as_data(facts, _KEYS) | {"passed": facts.get("passed", False)}
    return data | {key: facts[key] for key in ("cautions", "cycle", "no_patch") if facts.get(key)}


def as_text(facts: Facts, written: Sequence[str]) -> str:
    head = [*figures.heading(facts), *_verdict(facts), *cautions(facts)]
    rest = (_rules(facts), _figures(facts), _caveats(facts)) if facts.get("rules") else ()
    return figures.paragraphs(head, *rest, _undecided(facts), files(facts, written))


def _verdict(facts: Facts) -> list[str]:
    cycles = facts.get("max_recovery")
    fault = "locks it up" if cycles is None else f"lasts more than {counted(cycles, 'cycle')}"
    if "rules" not in facts:
        failing = wrapped(facts.get("failing", ()), facts)
        return ["Undecided.", *([f"A flip of these {fault}:", *failing] if failing else [])]
    if facts["reason"]:
        return [f"There is no repair: {facts['reason']}. Try harden."]
    flip = "flip" + " that is decided" * bool(facts["undecided"])
    if facts["only"]:
        flip += " in the part named"
        fault = fault.replace(" it ", " that part ")
    if not facts["rules"]:
        return [f"No {flip} {fault}, so no rule is needed."]
    these = "this rule" if len(facts["rules"]) == 1 else f"these {len(facts['rules'])} rules"
    return [f"With {these}, no {flip} {fault}:"]


def _rules(facts: Facts) -> list[str]:
    return [
        printable(f"  {rule}" + (f"  // {place[0]}:{place[1]}" if place else ""))
        for rule, place in zip(facts["rules"], facts["places"], strict=True)
    ]


def _figures(facts: Facts) -> list[str]:
    def recovery(key: str) -> str:
        if facts[key] is not None:
            return counted(facts[key], "cycle")
        return "no bound" if facts["timed"][key == "recovery"] else "not known"

    voted = facts["triplication"]
    before = (
        "locks up"
        if facts["failing"] and facts["max_recovery"] is None
        else recovery("recovery_before")
    )
    rows: list[list[object]] = [
        ["", "before", "repaired", "triplicated"],
        ["AND gates added", "", facts["gates_added"], voted["gates_added"]],
        ["flip-flops added", "", 0, voted["flip_flops_added"]],
        ["recovery", before, recovery("recovery")],
    ]
    if "radius" in facts:
        rows.append(["radius", *(number(facts.get(k, "?")) for k in ("radius_before", "radius"))])
    return [table(rows, indent=2)]


def _caveats(facts: Facts) -> list[str]:
    lines = ["A repair ends a hang. It does not undo the wrong value; harden does."]
    if facts["recovery"] is None and facts["timed"][1]:
        lines.append("Some flips wait for the right inputs; --max-recovery sets a bound.")
    return lines + ([facts["cycle"]] if facts["cycle"] else [])


def _undecided(facts: Facts) -> list[str]:
    if not facts.get("undecided"):
        return []
    count = counted(len(facts["undecided"]), "flip-flop")
    return [f"Undecided, for {count}; harden protects such:", *wrapped(facts["undecided"], facts)]
