"""What `shield` found, as text and as JSON."""

from collections.abc import Sequence

from bddsynth.model import names
from bddsynth.model.netlist import gate_count
from bddsynth.report import figures, trace
from bddsynth.report.figures import Facts
from bddsynth.report.text import counted, number, printable, table
from bddsynth.tasks.shield.task import Shield

_KEYS = (
    "design", "flip_flops", "realizable", "radius", "transparent", "gates", "memory_bits", "depth",
    "reason", "cautions", "counterexample", "backstop",
)  # fmt: skip


def of_game(result: Shield) -> dict[str, object]:
    """All that is known without a proof on the design."""
    facts = {name: value for name, value in vars(result).items() if name[0] != "_"}
    if result.realizable:
        found = result._found
        facts |= {"rules": len(found.kept), "voted_gates": gate_count(found.logic.triplicated)}
        facts |= {"restart": result._wishes.restart}
    return facts


def of_design(result: Shield) -> dict[str, object]:
    run, design = result.counterexample(), result._design
    ruled = result._transparency.reads
    return {
        "transparent": result.transparent,
        "reason": result.reason,
        "backstop": result._transparency.backstop,
        "counterexample": run and trace.as_data(run, design),
        "table": run and trace.as_text(run, design, _with_inputs(ruled, result) if ruled else None),
    }


def _with_inputs(ruled: Sequence[str], result: Shield) -> set[str]:
    """The inputs that move in the run are its cause, whether or not a rule reads them."""
    run, words = result.counterexample(), names.words(result._design.inputs).values()
    steps = run.steps if run else ()
    moving = (bits for bits in words if any(it.values.get(bit) for it in steps for bit in bits))
    return {*ruled, *(bit for bits in moving for bit in bits)}


def as_data(facts: Facts) -> dict[str, object]:
    return figures.as_data(facts, _KEYS)


def as_text(facts: Facts, written: Sequence[str]) -> str:
    if "design" not in facts:
        return ""
    head = [f"{printable(facts['design'])}: {counted(facts['flip_flops'], 'flip-flop')}"]
    if facts.get("realizable") is False and "reason" in facts:
        return figures.paragraphs([*head, *_defeat(facts)], _run(facts), _cautions(facts))
    if "radius" not in facts:
        return figures.paragraphs([*head, "Undecided."])
    head.append(
        f"A shield keeps {counted(facts['rules'], 'rule')}, whatever is upset in the design."
    )
    parts = _figures(facts), _depths(facts), _transparency(facts), _run(facts), _cautions(facts)
    return figures.paragraphs(head, *parts, (printable(f"Wrote {it}") for it in written))


def _cautions(facts: Facts) -> list[str]:
    return [printable(f"Caution: {it}") for it in facts.get("cautions", ())]


def _defeat(facts: Facts) -> list[str]:
    lines = [printable(f"Unrealizable: {facts['reason']}.")]
    if facts["table"]:
        return [
            *lines,
            "Here the shield holds out as long as any can, and fails in the last cycle:",
        ]
    return [*lines, "It takes too many cycles to show."]


def _figures(facts: Facts) -> list[str]:
    outside = ", outside a restart" * facts["restart"]
    rows = [
        ("radius", number(facts["radius"]), f"the most that it changes in a cycle{outside}"),
        ("AND gates", facts["gates"], f"{facts['voted_gates']} with the voters"),
        ("flip-flops", facts["memory_bits"], f"{3 * facts['memory_bits']} once triplicated"),
    ]
    return [table(rows, right={1}, indent=2)]


def _depths(facts: Facts) -> list[str]:
    rows = [("output", "AND gates added to its path"), *facts["depth"].items()]
    return [table(rows, indent=2)] if facts["depth"] else []


def _transparency(facts: Facts) -> list[str]:
    if facts.get("transparent"):
        return ["Transparent: with no upset, it never changes anything."]
    if facts.get("transparent") is False:
        return [printable(f"Not transparent: {facts['reason']}. See the last cycle:")]
    lines = ["Undecided whether it is transparent: it may change something even with no upset."]
    return lines + ["A backstop fired, so another run may decide that."] * facts.get("backstop", 0)


def _run(facts: Facts) -> list[str]:
    return [facts["table"]] if facts.get("table") else []
