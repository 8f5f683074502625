"""The result of `check` as one HTML page, with no script and nothing to fetch."""

from collections.abc import Iterable

from bddsynth.report import plot
from bddsynth.report.check import drawings as check_drawings
from bddsynth.report.check.text import VERDICTS, Report, effect, grouped, severity, timing
from bddsynth.report.plot import markup, rounded

_STYLE = """
:root { color-scheme: light dark; --ink: #1d2430; --dim: #5c6675; --page: #f4f6f9; --card: #fff;
  --line: #dde2ea; --red: #c62f3e; --amber: #a86400; --blue: #2c63b8; --green: #1c7c4a }
@media (prefers-color-scheme: dark) { :root { --ink: #e4e8ef; --dim: #9aa4b3; --page: #14181f;
  --card: #1d232d; --line: #333c4a; --red: #ff7b86; --amber: #f0b04d; --blue: #7fb0ff;
  --green: #5fcf93 } }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--page);
  max-width: 1000px; margin: 0 auto; padding: 24px; overflow-wrap: anywhere }
h1 { font-size: 26px; margin: 0 0 12px } h2 { font-size: 17px; margin: 0 0 6px }
section { background: var(--card); border: 1px solid var(--line); border-radius: 8px;
  padding: 16px 20px; margin: 14px 0; overflow-x: auto }
p { margin: 0 0 10px; color: var(--dim) }
.FAIL, .locks_up { --tone: var(--red) } .UNFINISHED, .needs_input { --tone: var(--amber) }
.detected, .recovers { --tone: var(--blue) } .PASS, .stays_legal, .legal { --tone: var(--green) }
.status { border-left: 6px solid var(--tone); font-size: 17px }
.status b { color: var(--tone); margin-right: 10px }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(170px, 1fr)); gap: 20px;
  margin: 0 }
dt, dd small { color: var(--dim) } dd { margin: 0 } dd b { display: block; font-size: 26px }
table { border-collapse: collapse; width: 100%; margin-bottom: 12px }
th, td { text-align: left; padding: 5px 16px 5px 0; border-bottom: 1px solid var(--line) }
th { color: var(--dim); font-weight: 500 } td:first-child { font-family: monospace }
.tag { color: var(--tone); border: 1px solid; border-radius: 10px; padding: 0 9px;
  white-space: nowrap; font-size: 13px; font-weight: 600 }
.key { font-size: 13px; margin: 4px 0 }
svg { display: block } .plot svg { max-width: 640px; margin: auto } .graph svg { margin: auto }
.drawing text { font: 12px monospace; fill: var(--ink); text-anchor: middle }
.drawing .name { text-anchor: end } .grid { stroke: var(--line) }
.wave { fill: none; stroke: var(--blue); stroke-width: 1.5 }
.flip { fill: var(--red); opacity: .12 } .loop { fill: var(--dim); opacity: .12 }
.hit { fill: none; stroke: var(--red); stroke-width: 2; rx: 4px }
.state { fill: var(--card); stroke: var(--tone); stroke-width: 2; rx: 8px }
.edge { fill: none; stroke: var(--dim); marker-end: url(#tip) } .tip { fill: var(--dim) }
"""


def as_html(report: Report) -> str:
    title = markup(f"Single upsets in {report.plant.name if report.plant else 'a design'}")
    parts = (_figures, _table, _witness, _layers, _graph, _notes)
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>",
            f'<section class="status {report.status}"><b>{report.status}</b> '
            f"{markup(report.conclusion)}</section>",
            *filter(None, (part(report) for part in parts)),
            "</body>\n</html>\n",
        ]
    )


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
    upsets = report.check.upsets
    if not upsets:
        return ""
    compared = any(flip.outputs for flip in upsets.values())
    rows = [_row("th", ["flip-flops", "verdict", "worst case", *["outputs"] * compared])]
    for label, flip in grouped(upsets, lambda flip: (severity(flip), effect(flip))):
        cells = [markup(label), _tag(flip.verdict), timing(flip), *[effect(flip)] * compared]
        rows.append(_row("td", cells))
    seen = {flip.verdict for flip in upsets.values()}
    key = (f'<p class="key">{_tag(v)} {VERDICTS[v][1]}</p>' for v in VERDICTS if v in seen)
    about = "The worst that one flip can do, in any legal state."
    return _section("Flip-flops", about, f"<table>{''.join(rows)}</table>{''.join(key)}")


def _witness(report: Report) -> str:
    if report.run is None:
        return ""
    drawing = check_drawings.waveform(report.run, report.plant)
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
    return _section("State graph", about, check_drawings.state_graph(nodes, report.plant), "graph")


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
