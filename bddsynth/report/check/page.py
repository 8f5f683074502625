"""The result of `check` as one HTML page, with no script and nothing to fetch."""

from collections.abc import Iterable, Mapping

from bddsynth.model import names
from bddsynth.model.netlist import Netlist
from bddsynth.report import drawings, html, plot
from bddsynth.report.check.report import Report
from bddsynth.report.check.rows import VERDICTS
from bddsynth.report.plot import markup, rounded


def as_html(report: Report) -> str:
    return html.page(_title(report), body(report))


def body(report: Report) -> str:
    parts = (_figures, _table, _witness, _layers, _graph, _notes)
    status = (
        f'<section class="status {report.status}"><b>{report.status}</b> '
        f"{markup(report.conclusion)}</section>"
    )
    return "\n".join([status, *filter(None, (part(report) for part in parts))])


def _title(report: Report) -> str:
    return f"Single upsets in {report.plant.name if report.plant else 'a design'}"


def _figures(report: Report) -> str:
    meanings = {
        "flip_flops": "that were analysed",
        "legal_states": "reachable with no upset",
        **report.meanings,
    }
    cards = []
    for key, meaning in meanings.items():
        if key in report.facts:
            value = rounded(report.facts[key])
        else:
            least = report.facts.get(f"{key}_at_least")
            value, meaning = f"≥ {rounded(least)}" if least else "?", "not computed"
        name = "flip-flops" if key == "flip_flops" else key.replace("_", " ")
        cards.append(f"<div><dt>{name}</dt><dd><b>{value}</b><small>{meaning}</small></dd></div>")
    return f"<section><dl>{''.join(cards)}</dl></section>"


def _table(report: Report) -> str:
    if not report.rows:
        return ""
    rows = [_row("th", ["flip-flops", "verdict", "worst case", "outputs"])]
    for row in report.rows:
        rows.append(_row("td", [markup(row.name), _tag(row.kind), markup(row.detail), row.outputs]))
    seen = {row.kind for row in report.rows}
    key = (f'<p class="key">{_tag(v)} {VERDICTS[v][1]}</p>' for v in VERDICTS if v in seen)
    about = "The worst that one flip can do, in any legal state."
    return _section("Flip-flops", about, f"<table>{''.join(rows)}</table>{''.join(key)}")


def _witness(report: Report) -> str:
    if report.run is None:
        return ""
    drawing = drawings.waveform(report.run, report.plant)
    loop = "" if report.run.loop is None else f" From cycle {report.run.loop} on, it repeats."
    return _section("Witness", markup(report.story + loop), drawing)


def _layers(report: Report) -> str:
    if not (layers := report.facts.get("layers")):
        return ""
    about = "The states that repeated upsets can reach, by their distance from the legal ones."
    radius = None if report.facts["goal"] else report.check.radius
    beyond = [] if radius is None else [far for far, _ in layers if far > radius]
    if beyond:
        about += " Grey layers lie beyond the radius: the circuit cannot be kept there."
    drawing = plot.bars(layers, "distance", "states (log scale)", logarithmic=True, muted=beyond)
    return _section("Layers", about, drawing, "plot")


def _graph(report: Report) -> str:
    if not (nodes := report.facts.get("graph")) or report.plant is None:
        return ""
    kinds = [_tag(kind) for kind in VERDICTS if any(node.kind == kind for node in nodes)]
    about = f"Arrows are steps with no upset. {' '.join(kinds)}"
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
    return _section("State graph", about, drawings.graph(vertices), "graph")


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


def _notes(report: Report) -> str:
    notes = report.facts.get("notes")
    items = "".join(f"<li>{markup(note)}</li>" for note in notes or ())
    return items and _section("Assumed", "The results hold under these.", f"<ul>{items}</ul>")


def _section(title: str, about: str, body: str, kind: str = "") -> str:
    return f'<section class="{kind}"><h2>{title}</h2><p>{about}</p>{body}</section>'


def _row(cell: str, contents: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{cell}>{content}</{cell}>' for content in contents)}</tr>"


def _tag(verdict: str) -> str:
    return f'<span class="tag {verdict}">{VERDICTS[verdict][0]}</span>'
