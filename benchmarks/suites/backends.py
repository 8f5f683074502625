"""CUDD against OxiDD."""

from statistics import geometric_mean

from benchmarks import cases, subjects
from benchmarks.bench import Bench, has_cudd
from benchmarks.report import Report, ratio_target, seconds, table, timing, usage

_BACKENDS = {"CUDD": "cudd", "OxiDD": "oxidd"}
_TIMEOUT = 10
_GAMES = 27


def run(bench: Bench) -> Report | None:
    if not has_cudd():
        return None
    pairs = [
        [family.case(size, name, backend) for name, backend in _BACKENDS.items()]
        for family, size in subjects.samples(bench)
    ]
    games = list(subjects.games(bench).items())
    pairs += [
        [
            cases.library(subject, name, "game", backend=b, file=game)
            for name, b in _BACKENDS.items()
        ]
        for subject, game in games[:: max(len(games) // _GAMES, 1)]
    ]
    runs = {pair[0].subject: [bench.run(case, _TIMEOUT) for case in pair] for pair in pairs}
    if not runs:
        return None

    heads = [f"{name} {head}" for name in _BACKENDS for head in ("solving s", "MB", "nodes")]
    rows = [
        [subject, *(cell for run in pair for cell in (timing(run, "solving"), *usage(run)[2:]))]
        for subject, pair in runs.items()
    ]
    ratios = [
        seconds(oxidd, "solving") / seconds(cudd, "solving")
        for cudd, oxidd in runs.values()
        if cudd.done and oxidd.done
    ]
    solved = [sum(run.done for run in column) for column in zip(*runs.values(), strict=True)]
    summary = table(
        ("cases", "CUDD solves", "OxiDD solves", "OxiDD / CUDD time, geometric mean where both do"),
        [(len(runs), *solved, geometric_mean(ratios) if ratios else None)],
    )
    return Report(
        "CUDD against OxiDD",
        "One size of each family and evenly spaced games, with "
        f"{bench.limit(_TIMEOUT):g} s for each. CUDD counts live nodes, and OxiDD all that it has "
        "not yet collected.",
        [summary, table(("case", *heads), rows)],
        [ratio_target("OxiDD", "cases solved / CUDD's", solved[1] / max(solved[0], 1), "≥", 0.9)],
    )
