"""The result of `check` as text."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import PurePath
from textwrap import fill, shorten

from bddsynth.report import figures, trace
from bddsynth.report.check.report import Report
from bddsynth.report.check.rows import VERDICTS, Row, share
from bddsynth.report.text import counted, printable, table

_ROWS = 40
_RANKED = 8
_LISTED = 3
_WIDTH = 100
_LABELS = 60  # characters


def as_text(report: Report) -> str:
    check, facts = report.check, report.figures
    measures = table(figures.rows(facts, report.meanings), indent=2)
    shown = []
    if report.run and (check.failures or report.chosen):
        run = trace.as_text(report.run, report.plant, report.signals)
        shown = [printable(report.story), run, *_others(report)]
    return figures.paragraphs(
        _heading(report),
        [table(report.headlines, indent=2)],
        [_totals(report.rows)],
        _rows(report.rows),
        _listed(("assertion", "with no upset", "flips that break it"), report.rules),
        _listed(("instance", "coverage"), report.instances),
        _listed(("waived", "finding", "reason"), report.waivers, most=len(report.waivers)),
        _ranking(report),
        filter(None, [measures, *figures.bounds(facts, report.meanings)]),
        shown,
        (fill(printable(line), _WIDTH, break_on_hyphens=False) for line in report.advice),
        [printable(f"{report.status}: {report.conclusion}")],
    )


def _heading(report: Report) -> list[str]:
    check, plant = report.check, report.plant
    if plant is None or "flip_flops" in check.unknown:
        return []
    whole = len(plant.flip_flops)
    size = f"{check.flip_flops} of " * (check.flip_flops < whole) + counted(whole, "flip-flop")
    if "legal_states" not in check.unknown:
        bits = check.legal_states.bit_length() - 1
        power = f"{'over ' * (check.legal_states > 1 << bits)}2^{bits} legal states"
        size += f", {power if bits > 100 else counted(check.legal_states, 'legal state')}"
    return [f"{printable(plant.name)}: {size}", *filter(None, [printable(plant.cycle)])]


def _totals(rows: list[Row]) -> str:
    counts = Counter(row.kind for row in rows for _ in row.flip_flops)
    totals = [
        (word.upper() if kind in ("locks_up", "latent") else word, counts[kind], meaning)
        for kind, (word, meaning) in VERDICTS.items()
        if counts[kind]
    ]
    return table(totals, right={1}, indent=2)


def _rows(rows: list[Row]) -> Iterator[str]:
    if not rows:
        return
    ranked = sorted(rows, key=lambda row: row.rank)
    if len(rows) > _ROWS:  # the headlines have said all that there is to say of those
        ranked = [row for row in ranked if not _is_mild(row)] or ranked[:_LISTED]
    worst = {id(row) for row in ranked[:_ROWS]}
    lines: list[tuple[str, ...]] = [
        ("flip-flops", "verdict", "worst case", "outputs", "safety", "breaks", "waived", "source")
    ]
    for instance, own in groupby((it for it in rows if id(it) in worst), lambda it: it.instance):
        lines += [(f"{instance}:", *[""] * 7)] * bool(instance)
        for row in own:
            name, source = "  " * bool(instance) + row.label, PurePath(row.source).name
            judged = row.safety, shorten(row.breaks, _LABELS, placeholder=" ..."), row.waived
            lines.append((name, row.verdict, row.detail, row.outputs, *judged, source))
    used = [column for column in zip(*lines, strict=True) if any(column[1:])]
    yield table(zip(*used, strict=True), indent=2)
    if left := len(rows) - len(worst):
        yield f"  and {counted(left, 'more row')}, none worse, which --json and --html have"


def _is_mild(row: Row) -> bool:
    is_clear = row.kind not in ("locks_up", "latent", "undecided") and not row.breaks
    return row.flip.reaches_output is False and is_clear


def _listed(heading: Sequence[str], rows: Sequence[Sequence[str]], most: int = _ROWS) -> list[str]:
    more = [f"  and {len(rows) - most} more, which --json and --html have"] * (len(rows) > most)
    return [table([heading, *rows[:most]], indent=2), *more] if rows else []


def _ranking(report: Report) -> Iterator[str]:
    if len(report.check.estimates) > 1 and report.ranking:
        ranked = [(name, share(estimate)) for name, estimate in report.ranking[:_RANKED]]
        yield table([("register", "flips that reach an output"), *ranked], indent=2)
        yield f"  {printable(report.ranking_method)}"


def _others(report: Report) -> list[str]:
    shown = report.witness and report.witness.flip_flop
    others = [witness for witness in report.outlines if witness.flip_flop != shown]
    listed = [
        f"{witness.flip_flop} in cycle {witness.cycle}" if witness.from_start else witness.flip_flop
        for witness in others[:_LISTED]
    ]
    more = f" and {len(others) - _LISTED} more" * (len(others) > _LISTED)
    line = f"  --witness NAME shows another: {', '.join(listed)}{more}"
    return [printable(line)] if others else []
