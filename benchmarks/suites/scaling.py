"""The symbolic engine against the explicit one, as plants grow.

A case runs `python -m benchmarks.suites.scaling FAMILY SIZES SEED REPEATS TIMEOUT`, which is a call
of `compare_engines`.
"""

import json
import math
import sys
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from bddsynth.report import engines
from bddsynth.tasks.comparison import EngineComparison, Trial, compare_engines
from benchmarks import subjects, variants
from benchmarks.bench import Bench
from benchmarks.cases import read_worker
from benchmarks.measure import Case
from benchmarks.report import Report, Target, number, ratio_target, table
from benchmarks.subjects import CLOCK_UNISON, DIJKSTRA_RING, FAMILIES, Family

_TIMEOUT, _REPEATS = 60, 5
_LARGE, _FAR = 16, 40  # state bits from which BDDs must be ahead, and that two families must reach
_SEED = 1
_SUMMARY = (
    "family", "BDDs ahead from", "explicit reaches", "explicit takes s", "BDDs take s",
    "BDDs reach", "answers compared",
)  # fmt: skip


def run(bench: Bench) -> Report | None:
    grown = {family: found for family in FAMILIES if (found := _grown(bench, family, None))}
    if not grown:
        return None
    report = Report(
        "Symbolic against explicit",
        f"Sizes are in state bits. A time is the median of up to {_REPEATS} runs, without "
        "start-up. An engine stops at the first size that it does not finish in "
        f"{bench.limit(_TIMEOUT):g} s. The first table gives both times at the largest size that "
        "the explicit engine reaches.",
        [table(_SUMMARY, (_summary(*it) for it in grown.items()))],
        panels=[engines.panel(found, it.name.replace("_", " ")) for it, found in grown.items()],
    )
    for family, found in grown.items():
        report.tables.append(f"### {family.name}\n\n{table(engines.HEADS, engines.rows(found))}")
        report.targets += _targets(family, found)
        if not bench.quick and (shuffled := _grown(bench, family, _SEED, found)):
            listed = table(engines.HEADS, engines.rows(shuffled))
            report.tables.append(f"### {family.name}, shuffled\n\n{listed}")
            report.targets.append(ahead(f"{family.name}, shuffled", shuffled))
    return report


def _grown(
    bench: Bench, family: Family, seed: int | None, plain: EngineComparison | None = None
) -> EngineComparison | None:
    """A shuffled family is tried only at the sizes at which the explicit engine is a rival."""
    sizes = list(subjects.sizes(bench, family))
    if plain:
        rivals = (it for it in plain.trials if it.engine == "explicit" and it.seconds)
        sizes = [it.size for it in rivals if it.state_bits >= _LARGE]
    if not sizes:
        return None
    how = family.name, sizes, seed, 1 if bench.quick else _REPEATS, bench.limit(_TIMEOUT)
    command = sys.executable, "-m", __name__, *map(json.dumps, how)
    case = Case(family.name, "shuffled" if seed else "as written", command, read_worker)
    trials = [Trial(*it) for it in bench.run(case, None).facts.get("trials", ())]
    for it in trials:
        bench.compare(family.subject(it.size), f"{it.engine}, {case.solver}", it.answers or {})
    return EngineComparison(trials) if trials else None


def _largest(found: EngineComparison, engine: str, bits: int | None) -> float:
    times = (it.median for it in found.trials if (it.engine, it.state_bits) == (engine, bits))
    return next(times, math.inf)


def _summary(family: Family, found: EngineComparison) -> tuple[object, ...]:
    bits = found.largest["explicit"]
    times = (_largest(found, engine, bits) for engine in ("explicit", "bdd"))
    name = family.name.replace("_", " ")
    return name, found.crossover or "never", bits, *times, found.largest["bdd"], found.compared


def ahead(work: str, found: EngineComparison) -> Target:
    """Judged at each size that the explicit engine finishes."""
    rivals = (it for it in found.trials if it.engine == "explicit" and it.seconds)
    large = [it for it in rivals if it.state_bits >= _LARGE]
    leads = [it.median / _largest(found, "bdd", it.state_bits) for it in large]
    what = f"ahead from {_LARGE} state bits on"
    if not leads:
        reached = (found.largest["bdd"] or 0) >= _LARGE
        return Target(
            work, what, f"{'only BDDs get' if reached else 'neither gets'} there", reached
        )
    return Target(work, what, f"at least {number(min(leads))}× as fast", min(leads) > 1)


def _targets(family: Family, found: EngineComparison) -> Iterator[Target]:
    yield ahead(family.name, found)
    if family in (DIJKSTRA_RING, CLOCK_UNISON):
        far = (it.median for it in found.trials if it.engine == "bdd" and it.state_bits >= _FAR)
        ratio = next(far, math.inf) / _largest(found, "explicit", found.largest["explicit"])
        what = f"{_FAR} bits / the explicit engine's largest"
        yield ratio_target(family.name, what, ratio, "≤", 1)


def _main(name: str, sizes: list[int], seed: int | None, repeats: int, timeout: float) -> None:
    def problem(size: int) -> Any:
        plain = import_module(f"models.{name}").problem(size)
        return plain if seed is None else variants.shuffled(plain, seed)

    found = compare_engines(problem, sizes, repeats=repeats, timeout=timeout)
    print(json.dumps({"status": "done", "trials": found.trials}, default=str))


if __name__ == "__main__":
    _main(*map(json.loads, sys.argv[1:]))
