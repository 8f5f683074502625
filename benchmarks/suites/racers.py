"""What each way of solving a safety game adds to the race."""

import math

from benchmarks import cases, subjects
from benchmarks.bench import Bench
from benchmarks.report import Report, Target, seconds, table, timing

_TIMEOUT = 6
_WAYS = "COMPOSING", "PARTITIONED", "COARSE"
_EASY = 0.2  # seconds. A game that the first way solves so soon is over before a race matters
_LEAD = 2  # times as fast as every other way


def run(bench: Bench) -> Report | None:
    times: dict[str, dict[str, float]] = {}
    rows = []
    for subject, game in subjects.games(bench).items():
        runs = {}
        for way in _WAYS:
            case = cases.library(subject, way.lower(), "way", file=game, name=way)
            runs[way] = bench.run(case, _TIMEOUT)
            if seconds(runs[_WAYS[0]], "solving") < _EASY:
                break
        times[subject] = {way: seconds(it, "solving") for way, it in runs.items()}
        rows.append([subject, *(timing(runs.get(way), "solving") for way in _WAYS)])
    if not times:
        return None
    targets = []
    for way in _WAYS:
        ahead = [
            (it[way], min((taken for other, taken in it.items() if other != way), default=math.inf))
            for it in times.values()
            if it.get(way, math.inf) < math.inf and len(it) > 1
        ]
        alone = sum(rest == math.inf for _, rest in ahead)
        sooner = sum(_LEAD * own < rest < math.inf for own, rest in ahead)
        measured = f"{alone} games lost, {sooner} at least {_LEAD}× slower"
        targets.append(Target(f"without {way.lower()}", "worse", measured, alone + sooner > 0))
    return Report(
        "Racers",
        f"CPU seconds of each way alone, with {bench.limit(_TIMEOUT):g} s for each process. The "
        f"other ways are left out where the first one takes under {_EASY} s.",
        [table(("game", *map(str.lower, _WAYS)), rows)],
        targets,
    )
