"""The result of `check` as one HTML page, with nothing to fetch."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePath
from typing import NamedTuple

from bddsynth.model import names
from bddsynth.model.netlist import Netlist
from bddsynth.report.check import hierarchy
from bddsynth.report.check.hierarchy import OUTPUTS, SAFETY
from bddsynth.report.check.report import Report
from bddsynth.report.check.rows import VERDICTS, Row, share
from bddsynth.report.text import printable
from bddsynth.report.visual import drawings, html, plot

_WORDS = {kind: word for kind, (word, _) in VERDICTS.items()} | OUTPUTS
_STANDINGS = ("fails", "undecided", "waived", "passes")
_CLASSES = {
    "dangerous": "an output can go wrong with no alarm in time",
    "safe": "no output ever goes wrong",
}


class _Cell(NamedTuple):
    text: str
    key: int | None = None  # what it sorts by, worst first, if not by its text
    is_tag: bool = False
    title: str | None = None


def as_html(report: Report) -> str:
    title = f"Single upsets in {report.plant.name if report.plant else 'a design'}"
    return html.page(title, body(report), "page.js" if report.rows else None)


def body(report: Report) -> str:
    rows, plant = report.rows, report.plant
    data, cells = [_data(report, row) for row in rows], list(map(_cells, rows))
    headings = [it for it in (cells[0] if rows else ()) if any(own[it].text for own in cells)]

    def among(kinds: Iterable[str], key: str) -> list[str]:
        seen = {it[f"data-{key}"] for it in data}
        return [kind for kind in kinds if kind in seen]

    kinds = {
        "verdict": among(VERDICTS, "kind"),
        "outputs": among(OUTPUTS, "reach"),
        "safety": among(SAFETY, "safety"),
        "finding": among(_STANDINGS, "finding"),
    }
    legend = [(kind, VERDICTS[kind][1]) for kind in kinds["verdict"]]
    legend += ((kind, _CLASSES[kind]) for kind in kinds["safety"] if kind in _CLASSES)
    has_parts = len(set(map(hierarchy.path_of, rows))) > 1
    notes = dict.fromkeys([plant.cycle if plant else "", *report.details.notes])
    return html.render(
        "check.html",
        report=report,
        words=_WORDS,
        figures=_figures(report),
        kinds=kinds,
        top=hierarchy.icicle(plant.name, rows) if plant and has_parts else None,
        headings=headings,
        lines=[(it, [own[h] for h in headings]) for it, own in zip(data, cells, strict=True)],
        legend=legend,
        witness=_witness(report),
        layers=_layers(report),
        graph=_graph(report),
        notes=list(filter(None, notes)),
    )


def _figures(report: Report) -> Iterator[tuple[str, str, str]]:
    meanings = {
        "flip_flops": "that were analysed",
        "legal_states": "reachable with no upset",
        **report.meanings,
    }
    for key, meaning in meanings.items():
        name = "flip-flops" if key == "flip_flops" else key.replace("_", " ")
        if key in report.figures:
            yield name, plot.rounded(report.figures[key]), meaning
        elif key not in report.details.skipped:
            least = report.figures.get(f"{key}_at_least")
            yield name, f"≥ {plot.rounded(least)}" if least else "?", "not computed"


def _data(report: Report, row: Row) -> dict[str, object]:
    """What the script filters by."""
    return {
        "data-path": printable(hierarchy.path_of(row)),
        "data-kind": row.kind,
        "data-reach": hierarchy.reach(row),
        "data-safety": row.safety,
        "data-finding": min(map(report.standing, row.flip_flops), key=_STANDINGS.index),
        "data-size": len(row.flip_flops),
    }


def _cells(row: Row) -> dict[str, _Cell]:
    estimate, reasons = row.estimate, "; ".join(row.flip.waived.values())
    return {
        "flip-flops": _Cell(row.name),
        "verdict": _Cell(row.kind, row.rank[1], is_tag=True),
        "worst case": _Cell(row.detail),
        "outputs": _Cell(row.outputs, row.rank[2]),
        "safety": _Cell(row.safety, SAFETY.index(row.safety) if row.safety else None, is_tag=True),
        "breaks": _Cell(row.breaks),
        "waived": _Cell(row.waived, title=printable(reasons) or None),
        "flips that reach one": _Cell(share(estimate), round(10_000 * (1 - estimate.share)))
        if estimate
        else _Cell("", 10_001),
        "source": _Cell(PurePath(row.source).name, title=printable(row.source) or None),
    }


def _witness(report: Report) -> tuple[str, str] | None:
    if report.run is None:
        return None
    loop = "" if report.run.loop is None else f" From cycle {report.run.loop} on, it repeats."
    return report.story + loop, drawings.waveform(report.run, report.plant, report.signals)


def _layers(report: Report) -> tuple[str, str] | None:
    if not (layers := report.details.figures.get("layers")):
        return None
    about = "The states that repeated upsets can reach, by their distance from the legal ones."
    radius = None if report.details.has_goal else report.check.radius
    beyond = [] if radius is None else [far for far, _ in layers if far > radius]
    if beyond:
        about += " Grey layers lie beyond the radius: the circuit cannot be kept there."
    return about, plot.bars(
        layers, "distance", "states (log scale)", logarithmic=True, muted=beyond
    )


def _graph(report: Report) -> dict[str, object] | None:
    if not (nodes := report.details.figures.get("graph")) or report.plant is None:
        return None
    vertices = [
        drawings.Vertex(
            _state_label(node.values, report.plant),
            node.kind,
            "legal" if node.kind == "legal" else "after a flip",
            dict.fromkeys(node.successors, ""),
            ", ".join(f"{word} = {value}" for word, value in names.to_words(node.values).items()),
        )
        for node in nodes
    ]
    kinds = [kind for kind in VERDICTS if any(node.kind == kind for node in nodes)]
    return {"kinds": kinds, "drawing": drawings.graph(vertices)}


def _state_label(values: Mapping[str, bool], plant: Netlist) -> str:
    if len(values) == len(plant.latches):
        code = sum(bit << place for place, bit in enumerate(values.values()))
        for name, other in plant.states.items():
            if other == code:
                return name
    words = names.words(values, plant.ascending).values()
    digits = ["".join(str(int(values[bit])) for bit in reversed(bits)) for bits in words]
    label = ("" if len(digits) == len(values) else " ").join(digits)
    return label if len(label) <= 14 else label[:13] + "…"
