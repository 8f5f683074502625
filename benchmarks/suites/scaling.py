"""The symbolic engine against the explicit one, as plants grow."""

import math
from collections.abc import Iterator
from dataclasses import replace

from benchmarks import cases, subjects
from benchmarks.bench import Bench
from benchmarks.measure import Case, Measurement
from benchmarks.plot import Panel
from benchmarks.report import (
    USAGE,
    Report,
    Target,
    number,
    ratio_target,
    seconds,
    table,
    timing,
    usage,
)
from benchmarks.subjects import COUNTER_BANK, FAMILIES, SCRUBBER, TOKEN_RING, Family

_TIMEOUT, _TARGET_TIMEOUT = 15, 120
_TUNED, _TUNED_BITS = "tuned NumPy (opt only)", 20
_TENFOLD = {TOKEN_RING: (50, 500), COUNTER_BANK: (17, 170)}  # about 100 and 1,000 state bits
_TARGET_SIZES = {SCRUBBER: (20, 128, 256), **_TENFOLD}
_BRIEF, _REPEATS = 0.5, 5  # a target's case is repeated if the size before it took under _BRIEF s

Curves = dict[str, dict[int, Measurement]]  # by solver and size


def run(bench: Bench) -> Report | None:
    grown = {family: _grow(bench, family) for family in FAMILIES}
    grown = {family: curves for family, curves in grown.items() if curves}
    if not grown:
        return None
    report = Report(
        "Symbolic against explicit",
        "Each engine finds opt and the radius. *Solving* leaves out start-up and building the "
        f"plant. A case has {bench.limit(_TIMEOUT):g} s, or {bench.limit(_TARGET_TIMEOUT):g} s on "
        "the way to a target, and an engine stops at the first size that it does not finish.",
        targets=list(_targets(grown)),
    )
    summary = []
    for family, curves in grown.items():
        bits = {size: family.state_bits(size) for curve in curves.values() for size in curve}
        lines = {
            solver: [(bits[size], seconds(run, "solving")) for size, run in curve.items()]
            for solver, curve in curves.items()
        }
        rows = [
            (size, bits[size], solver, timing(curve[size], "solving"), *usage(curve[size]))
            for size in sorted(bits)
            for solver, curve in curves.items()
            if size in curve
        ]
        heads = ("size", "state bits", "engine", "solving s", *USAGE)
        report.tables.append(f"### {family.name}\n\n{table(heads, rows)}")
        report.panels.append(Panel(family.name.replace("_", " "), "state bits", lines, log_x=True))
        symbolic, explicit = dict(lines["symbolic"]), dict(lines["explicit"])
        reaches = (_reach(symbolic), _reach(explicit))
        summary.append((family.name, crossover(symbolic, explicit) or "never", *reaches))
    columns = ("family", "symbolic is faster from (bits)", "symbolic reaches", "explicit reaches")
    report.tables.insert(0, table(columns, summary))
    return report


def crossover(symbolic: dict[int, float], explicit: dict[int, float]) -> int | None:
    """The size from which the symbolic engine is the faster at every size that either finishes."""
    first = None
    for size in sorted(symbolic | explicit):
        ours, theirs = symbolic.get(size, math.inf), explicit.get(size, math.inf)
        if ours < theirs:
            first = first or size
        elif math.isfinite(theirs):
            first = None
    return first


def _reach(times: dict[int, float]) -> int | None:
    return max((bits for bits, time in times.items() if math.isfinite(time)), default=None)


def _grow(bench: Bench, family: Family) -> Curves:
    curves: Curves = {}
    targets = _TARGET_SIZES.get(family, ())
    for size in subjects.sizes(bench, family):
        for case in _cases(family, size):
            curve = curves.setdefault(case.solver, {})
            last = next(reversed(curve.values()), None)
            if last and not last.done:
                continue
            on_the_way = targets and case.solver == "symbolic"
            brief = size in targets and last and seconds(last, "solving") < _BRIEF
            timeout = _TARGET_TIMEOUT if size in targets or on_the_way else _TIMEOUT
            curve[size] = bench.run(case, timeout, _REPEATS if brief else 1)
    return curves


def _cases(family: Family, size: int) -> Iterator[Case]:
    yield family.case(size, "symbolic")
    yield family.case(size, "explicit", engine="explicit")
    if family == SCRUBBER and size <= _TUNED_BITS:
        yield cases.library(family.subject(size), _TUNED, "tuned_scrubber", size=size)


def _targets(grown: dict[Family, Curves]) -> Iterator[Target]:
    def at(family: Family, solver: str, size: int) -> Measurement | None:
        """The run at that size, or the smaller one at which the solver was stopped."""
        curve = grown.get(family, {}).get(solver, {})
        stopped = (run for other, run in curve.items() if other < size and not run.done)
        return curve.get(size) or next(stopped, None)

    yield from _scrubber_targets(
        at(SCRUBBER, "explicit", 20),
        at(SCRUBBER, _TUNED, _TUNED_BITS),
        *(at(SCRUBBER, "symbolic", size) for size in _TARGET_SIZES[SCRUBBER]),
    )
    for family, pair in _TENFOLD.items():
        work = f"{family.name}, size {pair[1]} against {pair[0]}"
        yield _growth_target(work, *(at(family, "symbolic", size) for size in pair))


def _scrubber_targets(*runs: Measurement | None) -> Iterator[Target]:
    explicit, tuned, small, large, largest = runs

    work, what = "scrubber, 20 bits", "explicit / symbolic solving time"
    if small and explicit and explicit.done:
        ratio = seconds(explicit, "solving") / seconds(small, "solving")
        target = ratio_target(work, what, ratio, "≥", 200)
        if tuned and tuned.done and small.done:
            ratio = seconds(tuned, "solving") / seconds(small, "solving")
            target = replace(target, measured=f"{target.measured}; {number(ratio)}× for {_TUNED}")
        yield target
    else:
        yield Target(work, what)

    work, what = "scrubber, 128 bits", "solving time / tuned NumPy's at 20 bits"
    if large and tuned and tuned.done:
        ratio = seconds(large, "solving") / seconds(tuned, "solving")
        yield ratio_target(work, what, ratio, "<", 1)
    else:
        yield Target(work, what)
    if large:
        share = large.memory / 2048 if large.done and large.memory else math.inf
        yield ratio_target(work, "peak memory / 2 GB", share, "<", 1)

    work, what = "scrubber, 256 bits", "finishes"
    if largest:
        measured = f"{number(seconds(largest, 'solving'))} s" if largest.done else largest.status
        yield Target(work, what, measured, largest.done)
    else:
        yield Target(work, what)


def _growth_target(work: str, small: Measurement | None, large: Measurement | None) -> Target:
    what = "time grows no more than peak nodes"
    if not small or not large:
        return Target(work, what)
    if not large.done:
        return Target(work, what, large.status, False)
    if not (small.facts["nodes"] and large.facts["nodes"]):
        return Target(work, what)
    time, nodes = (large.facts[key] / small.facts[key] for key in ("solving", "nodes"))
    return Target(work, what, f"time {number(time)}×, nodes {number(nodes)}×", time <= nodes)
