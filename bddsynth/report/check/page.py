"""The result of `check` as one HTML page, with nothing to fetch."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import PurePath

from bddsynth.model import names
from bddsynth.model.netlist import Netlist
from bddsynth.report.check import hierarchy
from bddsynth.report.check.hierarchy import OUTPUTS
from bddsynth.report.check.report import Report
from bddsynth.report.check.rows import VERDICTS, Row, share
from bddsynth.report.visual import drawings, html, plot
from bddsynth.report.visual.plot import markup, rounded

_WORDS = {kind: word for kind, (word, _) in VERDICTS.items()}


def as_html(report: Report) -> str:
    title = f"Single upsets in {report.plant.name if report.plant else 'a design'}"
    return html.page(title, body(report), html.resource("check/page.js") if report.rows else "")


def body(report: Report) -> str:
    parts = (_summary, _figures, _hierarchy, _table, _witness, _layers, _graph, _notes, _record)
    return "\n".join(filter(None, (part(report) for part in parts)))


def _summary(report: Report) -> str:
    status = (
        f'<section class="status {report.status}"><b>{report.status}</b> '
        f"{markup(report.conclusion)}</section>"
    )
    lines = html.table((), report.headlines) if report.headlines else ""
    lines += "".join(f"<p>{markup(line)}</p>" for line in report.advice)
    return status + (lines and f'<section class="summary">{lines}</section>')


def _figures(report: Report) -> str:
    meanings = {
        "flip_flops": "that were analysed",
        "legal_states": "reachable with no upset",
        **report.meanings,
    }
    cards = []
    for key, meaning in meanings.items():
        if key in report.details.skipped:
            continue
        if key in report.figures:
            value = rounded(report.figures[key])
        else:
            least = report.figures.get(f"{key}_at_least")
            value, meaning = f"≥ {rounded(least)}" if least else "?", "not computed"
        name = "flip-flops" if key == "flip_flops" else key.replace("_", " ")
        cards.append(f"<div><dt>{name}</dt><dd><b>{value}</b><small>{meaning}</small></dd></div>")
    return f"<section><dl>{''.join(cards)}</dl></section>"


def _hierarchy(report: Report) -> str:
    if report.plant is None or len(set(map(hierarchy.path_of, report.rows))) < 2:
        return ""
    about = "Wider parts have more flip-flops. Click one to list only those.<br>"
    about += f"Upper bar: {' '.join(map(_tag, _among(VERDICTS, report.rows)))}"
    if reaches := _among(OUTPUTS, report.rows):
        tags = (f'<span class="tag {kind}">{OUTPUTS[kind]}</span>' for kind in reaches)
        about += f" &emsp; Lower bar: {' '.join(tags)}"
    return html.section("Hierarchy", about, hierarchy.icicle(report.plant.name, report.rows))


def _table(report: Report) -> str:
    if not (rows := report.rows):
        return ""
    cells = [_cells(row) for row in rows]
    headings = [heading for heading in cells[0] if any(own[heading][0] for own in cells)]
    lines = [
        f'<tr data-path="{markup(hierarchy.path_of(row))}" data-kind="{row.kind}" '
        f'data-reach="{hierarchy.reach(row)}" data-size="{len(row.flip_flops)}">'
        f"{''.join(_cell(*own[heading]) for heading in headings)}</tr>"
        for row, own in zip(rows, cells, strict=True)
    ]
    kinds = _among(VERDICTS, rows)
    filters = (
        '<form class="filters" hidden>'
        '<input type="search" name="words" placeholder="Name or file" aria-label="Filter">'
        f"{_choice('verdict', kinds, _WORDS)}{_choice('outputs', _among(OUTPUTS, rows), OUTPUTS)}"
        '<output name="count"></output></form>'
    )
    head = "".join(f"<th><button>{heading}</button></th>" for heading in headings)
    table = f'<table class="flips"><thead><tr>{head}</tr></thead>{"".join(lines)}</table>'
    key = [f"{_tag(kind)} {VERDICTS[kind][1]}" for kind in kinds]
    if "flips that reach one" in headings:
        key.append(f"Flips that reach one: {markup(report.ranking_method)}")
    legend = "".join(f'<p class="key">{line}</p>' for line in key)
    about = "The worst that one flip can do, in any legal state."
    return html.section("Flip-flops", about, f'{filters}<div class="scroll">{table}</div>{legend}')


def _cells(row: Row) -> dict[str, tuple[str, object]]:
    """By heading: the markup, and what it sorts by (worst first) if not by its text."""
    estimate = row.estimate
    source = f'<span title="{markup(row.source)}">{markup(PurePath(row.source).name)}</span>'
    return {
        "flip-flops": (markup(row.name), None),
        "verdict": (_tag(row.kind), row.rank[1]),
        "worst case": (markup(row.detail), None),
        "outputs": (markup(row.outputs), row.rank[2]),
        "flips that reach one": (
            (share(estimate), round(10_000 * (1 - estimate.share))) if estimate else ("", 10_001)
        ),
        "source": (row.source and source, None),
    }


def _cell(content: str, key: object) -> str:
    return f"<td>{content}</td>" if key is None else f'<td data-key="{key}">{content}</td>'


def _among(kinds: Iterable[str], rows: Collection[Row]) -> list[str]:
    seen = {kind for row in rows for kind in (row.kind, hierarchy.reach(row))}
    return [kind for kind in kinds if kind in seen]


def _choice(name: str, kinds: Collection[str], words: Mapping[str, str]) -> str:
    options = "".join(f'<option value="{kind}">{words[kind]}</option>' for kind in kinds)
    return (
        f'<select name="{name}" aria-label="{name}"{" hidden" * (not kinds)}>'
        f'<option value="">any {name}</option>{options}</select>'
    )


def _witness(report: Report) -> str:
    if report.run is None:
        return ""
    drawing = drawings.waveform(report.run, report.plant, report.signals)
    loop = "" if report.run.loop is None else f" From cycle {report.run.loop} on, it repeats."
    return html.section("Witness", markup(report.story + loop), drawing)


def _layers(report: Report) -> str:
    if not (layers := report.details.figures.get("layers")):
        return ""
    about = "The states that repeated upsets can reach, by their distance from the legal ones."
    radius = None if report.details.has_goal else report.check.radius
    beyond = [] if radius is None else [far for far, _ in layers if far > radius]
    if beyond:
        about += " Grey layers lie beyond the radius: the circuit cannot be kept there."
    drawing = plot.bars(layers, "distance", "states (log scale)", logarithmic=True, muted=beyond)
    return html.section("Layers", about, drawing, "plot")


def _graph(report: Report) -> str:
    if not (nodes := report.details.figures.get("graph")) or report.plant is None:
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
    return html.section("State graph", about, drawings.graph(vertices), "graph")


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
    notes = [report.plant.cycle if report.plant else "", *report.details.notes]
    items = "".join(f"<li>{markup(note)}</li>" for note in dict.fromkeys(notes) if note)
    return items and html.section("Assumed", "The results hold under these.", f"<ul>{items}</ul>")


def _record(report: Report) -> str:
    return html.section("Record", "", html.table((), report.provenance.rows()))


def _tag(kind: str) -> str:
    return f'<span class="tag {kind}">{_WORDS[kind]}</span>'
