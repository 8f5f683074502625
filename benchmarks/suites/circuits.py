"""Synthesis on real circuits: with every input a control, return to the start again and again."""

from benchmarks import cases, subjects
from benchmarks.bench import Bench
from benchmarks.measure import Measurement
from benchmarks.report import Report, Target, table, timing

_TIMEOUT, _EXPLICIT_TIMEOUT = 60, 3
_EXPLICIT_BITS = 16


def run(bench: Bench) -> Report | None:
    files = subjects.sequential(bench)
    if not files:
        return None
    rows = []
    radii: list[Measurement] = []
    spacings: list[Measurement] = []
    for name, file in files.items():
        subject = f"{name} homing"
        radius = bench.run(cases.library(subject, "symbolic", "homing", file=file), _TIMEOUT)
        case = cases.library(f"{subject} spaced", "symbolic", "homing", file=file, least="spacing")
        spacing = bench.run(case, _TIMEOUT)
        explicit, bits = None, radius.facts.get("flip_flops")
        if bits and bits <= _EXPLICIT_BITS:
            case = cases.library(subject, "explicit", "homing", file=file, engine="explicit")
            explicit = bench.run(case, _EXPLICIT_TIMEOUT)
        radii.append(radius)
        spacings.append(spacing)
        cells = *_cells(radius, "radius"), timing(explicit, "solving"), *_cells(spacing, "spacing")
        rows.append((name, bits, *cells))
    times = ("solving s", "controller s")
    heads = ("circuit", "flip-flops", "radius", *times, "explicit s", "least spacing", *times)
    limit = bench.limit(_TIMEOUT)
    return Report(
        "Real circuits",
        "Every input is a control, one flip-flop is upset in each step, and the goal is to be in "
        f"the start state again and again. A case has {limit:g} s, with its verified controller.",
        [table(heads, rows)],
        [_all_done("radius", radii, limit), _all_done("least spacing", spacings, limit)],
    )


def _cells(run: Measurement, figure: str) -> list[object]:
    if run.facts.get("realizable") is False:
        return ["unrealizable", timing(run, "solving"), None]
    return [run.facts.get(figure), timing(run, "solving"), timing(run, "controller")]


def _all_done(what: str, runs: list[Measurement], limit: float) -> Target:
    done = sum(run.done for run in runs)
    measured = f"{done} of {len(runs)}"
    return Target(f"real circuits, {what}", f"all in {limit:g} s", measured, done == len(runs))
