"""How Python's results print, show in a notebook, and write the files that the command writes."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from bddsynth.errors import InputError
from bddsynth.formats.output import write_atomically
from bddsynth.formats.text import FilePath, as_path
from bddsynth.model import shown
from bddsynth.model.machines.strategy import Entry, StrategyTable
from bddsynth.model.netlist import Netlist
from bddsynth.model.provenance import Provenance
from bddsynth.model.run import Run
from bddsynth.report import engines, harden, trace
from bddsynth.report.check import files, page
from bddsynth.report.check.report import Report
from bddsynth.report.data import dumps
from bddsynth.report.text import counted, number, table
from bddsynth.report.vcd import as_vcd
from bddsynth.report.visual import drawings, game, html, plot
from bddsynth.tasks.check.result import Check
from bddsynth.tasks.comparison import EngineComparison
from bddsynth.tasks.fsm.task import Encoded
from bddsynth.tasks.harden.task import Hardening
from bddsynth.tasks.harden.tradeoff import TradeoffPoint
from bddsynth.tasks.repair.task import Repair
from bddsynth.tasks.shield.task import Shield
from bddsynth.tasks.synth.codes import Comparison
from bddsynth.tasks.synth.controller import Controller
from bddsynth.tasks.synth.result import Synthesis
from bddsynth.tasks.verify.task import Verification

_MOST_ROWS = 64
_COMPARED = ("name", "radius", "spacing", "flip_flops", "gates", "memory_bits")
_FEW_FLIP_FLOPS = 12  # up to here, showing a result may solve further games for its pictures


def _write(
    path: FilePath, contents: Mapping[str, Callable[[], str]], plant: Netlist | None = None
) -> None:
    suffix = as_path(path).suffix.lower()
    if suffix not in contents:
        raise InputError(f"the name must end in {' or '.join(contents)}", path)
    write_atomically(path, contents[suffix](), plant.provenance if plant else Provenance())


@shown.as_text.register
def _run_text(run: Run) -> str:
    return trace.as_text(run, run._plant, shorten=False)


@shown.as_html.register
def _run_html(run: Run) -> str:
    return html.cell(_waveform(run))


@shown.write.register
def _write_run(run: Run, path: FilePath) -> None:
    plant = run._plant
    record = plant.provenance if plant else Provenance()
    made = html.section("Record", "", html.table((), record.rows()))

    def bench() -> str:
        from bddsynth.report.bench import Benches

        return Benches(plant).text(run, path)

    contents = {
        ".vcd": lambda: as_vcd(run, plant),
        ".html": lambda: html.page(plant.name if plant else "Run", _waveform(run) + made),
        ".json": lambda: dumps(trace.as_data(run, plant) | {"provenance": record.as_data()}) + "\n",
        ".v": bench,
        ".sv": bench,
    }
    _write(path, contents, plant)


def _waveform(run: Run) -> str:
    loop = "" if run.loop is None else f"From cycle {run.loop} on, it repeats."
    title = f"A run of {counted(len(run.steps), 'cycle')}"
    return html.section(title, loop, drawings.waveform(run, run._plant))


@shown.as_text.register
def _strategy_text(strategy: StrategyTable) -> str:
    return table([[*strategy.reads, "", *strategy.sets], *_rows(strategy)])


@shown.as_html.register
def _strategy_html(strategy: StrategyTable) -> str:
    return html.cell(_strategy(strategy))


def _strategy(strategy: StrategyTable) -> str:
    rows = list(_rows(strategy))
    about = f"The first {_MOST_ROWS} rows of {len(rows)}." if len(rows) > _MOST_ROWS else ""
    heading = [*strategy.reads, "", *strategy.sets]
    return html.section("Strategy", about, html.table(heading, rows[:_MOST_ROWS]))


def _rows(strategy: StrategyTable) -> Iterator[list[object]]:
    def cells(entry: Entry) -> tuple[object, ...]:
        return entry if isinstance(entry, tuple) else (entry,)

    return ([*cells(key), "->", *cells(value)] for key, value in strategy.items())


@shown.as_html.register
def _controller_html(controller: Controller) -> str:
    figures = _figures("Controller", controller, "gates", "memory_bits")
    try:
        listed = _strategy(controller.table())
    except InputError:  # too large to list
        listed = ""
    return html.cell(figures, _graph(controller), listed)


def _graph(controller: Controller) -> str:
    vertices = [
        drawings.Vertex(label, "legal" if is_nominal else "recovers", "", edges)
        for label, is_nominal, edges in controller._listing().graph()
    ]
    if not vertices:
        return ""
    about = "Arrows are undisturbed steps, with their controls. Green is the course from the start."
    return html.section("Closed loop", about, drawings.graph(vertices), "graph")


@shown.as_html.register(shown.Layers)
def _layers_html(layers: Mapping[Any, int]) -> str:
    return html.cell(_layers(layers))


@shown.write.register(shown.Layers)
def _write_layers(layers: Mapping[Any, int], path: FilePath) -> None:
    _write(path, {".svg": lambda: _chart(layers)})


def _layers(layers: Mapping[Any, int]) -> str:
    return html.section("Layers", "How many states have each optimum.", _chart(layers), "plot")


def _chart(layers: Mapping[Any, int]) -> str:
    return plot.bars(list(layers.items()), "opt", "states (log scale)", logarithmic=True)


@shown.write.register
def _write_game(result: Synthesis, path: FilePath) -> None:
    _write(path, {".svg": lambda: game.as_svg(result)}, result._plant)


@shown.as_text.register
def _comparison_text(comparison: Comparison) -> str:
    return table([_COMPARED, *_compared(comparison)], right=set(range(1, len(_COMPARED))))


@shown.as_html.register
def _comparison_html(comparison: Comparison) -> str:
    listed = html.section("Codes", "", html.table(_COMPARED, _compared(comparison)))
    return html.cell(listed, html.section("Radius", "", _radii(comparison), "plot"))


@shown.write.register
def _write_comparison(comparison: Comparison, path: FilePath) -> None:
    contents = {".svg": lambda: _radii(comparison), ".txt": lambda: f"{comparison}\n"}
    _write(path, contents)


def _compared(comparison: Comparison) -> list[list[object]]:
    return [[getattr(row, column) for column in _COMPARED] for row in comparison]


def _radii(comparison: Comparison) -> str:
    points = [(f"{it.name} ({it.flip_flops})", it.radius) for it in comparison]
    found = [(name, float(radius)) for name, radius in points if radius is not None]
    whole = [(name, int(radius) if radius.is_integer() else radius) for name, radius in found]
    return plot.bars(whole, "code (flip-flops); those with no controller are left out", "radius")


@shown.as_text.register
def _engines_text(found: EngineComparison) -> str:
    listed = table([engines.HEADS, *engines.rows(found)], right={0, 1, 3, 5, 6})
    return f"{listed}\n{engines.summary(found)}"


@shown.as_html.register
def _engines_html(found: EngineComparison) -> str:
    listed = html.table(engines.HEADS, engines.rows(found))
    drawn = html.section("Time", "", plot.curves([engines.panel(found)]), "plot")
    return html.cell(html.section("Engines", engines.summary(found), listed), drawn)


@shown.write.register
def _write_engines(found: EngineComparison, path: FilePath) -> None:
    _write(
        path, {".svg": lambda: plot.curves([engines.panel(found)]), ".txt": lambda: f"{found}\n"}
    )


@shown.as_html.register
def _synthesis_html(result: Synthesis) -> str:
    if not result.realizable:
        run = result.counterexample() if result._is_run_cheap else None
        return html.cell(_figures("Unrealizable", result, "reason"), _waveform(run) if run else "")
    bounds = [name for name in ("spacing", "recovery") if getattr(result, name) is not None]
    figures = _figures("Synthesis", result, "radius", *bounds, "gamma", "sigma", "optimal")
    if len(result._plant.latches) > _FEW_FLIP_FLOPS:
        return html.cell(figures)
    return html.cell(figures, _layers(result.layers), _graph(result.controller))


@shown.as_html.register
def _verification_html(result: Verification) -> str:
    return html.cell(_figures("Verification", result, "wins", "radius", "gamma", "sigma"))


@shown.as_html.register
def _check_html(check: Check) -> str:
    return html.cell(page.body(Report(check)))


@shown.write.register
def _write_check(check: Check, path: FilePath) -> None:
    report = Report(check)

    def content(suffix: str) -> str:
        if (text := files.content(report, suffix, path)) is None:
            raise InputError("there is no witness to write", path)
        return text

    _write(path, {it: partial(content, it) for it in files.SUFFIXES}, report.plant)


@shown.as_html.register
def _hardening_html(result: Hardening) -> str:
    if result.protect is None:
        return html.cell(_figures("No protection suffices", result, "reason"))
    listed = html.table((), [[", ".join(result.protect) or "nothing"]])
    figures = _figures("Hardening", result, "cost", "cost_at_least", "optimal")
    return html.cell(figures, html.section("Protect", "", listed))


@shown.as_html.register(shown.Curve)
def _tradeoff_html(points: list[TradeoffPoint]) -> str:
    return html.cell(html.section("Trade-off", "", _tradeoff(points), "plot"))


@shown.write.register(shown.Curve)
def _write_tradeoff(points: list[TradeoffPoint], path: FilePath) -> None:
    _write(path, {".svg": lambda: _tradeoff(points)})


def _tradeoff(points: list[TradeoffPoint]) -> str:
    is_priced = any(p.protect is not None and p.cost != len(p.protect) for p in points)
    return harden.as_svg(points, is_priced)


@shown.as_html.register
def _repair_html(result: Repair) -> str:
    if result.reason:
        return html.cell(_figures("No repair", result, "reason"))
    figures = _figures("Repair", result, "passed", "gates_added", "recovery")
    return html.cell(figures, html.section("Rules", "", html.table((), zip(result.rules))))


@shown.as_html.register
def _shield_html(result: Shield) -> str:
    figures = ["radius", "gates", "memory_bits", "transparent"] * result.realizable
    figures += ["reason"] * bool(result.reason)
    title, run = "Shield" if result.realizable else "No shield", result.counterexample()
    depths = html.table(("output", "AND gates added to its path"), result.depth.items())
    return html.cell(
        _figures(title, result, *figures),
        html.section("Overridden", "", depths) if result.depth else "",
        _waveform(run) if run else "",
    )


@shown.as_html.register
def _encoded_html(result: Encoded) -> str:
    figures = ["flip_flops", "distance", "corrected", "detected", "recovery", "radius", "gates"]
    codes = [(state, f"{code:0{result.flip_flops}b}") for state, code in result.codes.items()]
    listed = html.section("Codes", "", html.table(("state", "code"), codes))
    return html.cell(_figures(f"Encoding {result.name}", result, *figures), listed)


def _figures(title: str, result: object, *attributes: str) -> str:
    rows = [(name, number(getattr(result, name))) for name in attributes]
    is_large = isinstance(result, Synthesis) and not result._is_small  # so build no controller
    cautions = getattr(result, "_plain_cautions" if is_large else "cautions", ())
    rows += [("caution", caution) for caution in cautions]
    return html.section(title, "", html.table((), rows))
