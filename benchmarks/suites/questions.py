"""Ways of asking that should cost about as much as a plainer one, and the written controllers."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from benchmarks import cases
from benchmarks.bench import Bench, has_cudd
from benchmarks.report import Report, Target, ratio_target, seconds, table, timing

_TIMEOUT = 120
_PLANTS = 300
_REPEATS, _BRIEF = 5, 1.0  # a case of under so many seconds counts as the median of so many runs


class Pair(NamedTuple):
    """`work` takes at most `bound` times as long as `plain`. Each is the arguments of a job."""

    name: str
    bound: float
    plain: dict[str, Any]
    work: dict[str, Any]
    job: str = "question"
    is_same: bool = True  # both must give the same answers


def _pairs(quick: bool) -> Iterator[Pair]:
    sizes = {"scrubber": 48, "token_ring": 24, "counter_bank": 8, "gray_counter": 48}
    for name, size in ({"scrubber": 4} if quick else sizes).items() if has_cudd() else ():
        plain = {"problem": "family", "name": name, "size": size}
        yield Pair(f"relation from dd/{name}", 3, plain, plain | {"problem": "relation"})
    if quick:
        return
    gray = {"problem": "gray", "size": 32, "positions": False}
    yield Pair("positions/gray_counter", 10, gray, gray | {"positions": True}, is_same=False)
    for name in "sequencer", "crossing", "heater", "race", "dead_time", "prescaled":
        short = {"problem": name, "wait": 200, "controller": True}
        yield Pair(f"timers/{name}", 3, short, short | {"wait": 10**7}, "waiting", is_same=False)
    for name, bits in ("credit", 16), ("tank", 32):
        narrow = {"problem": name, "bits": 8, "controller": True}
        yield Pair(f"levels/{name}", 20, narrow, narrow | {"bits": bits}, "waiting", is_same=False)
    yield Pair("timeout/100 calls", 2, {"timeout": None}, {"timeout": 60}, "calls")
    plants = {"seeds": 30, "joined": False}
    yield Pair("joined loop/30 plants", 2, plants, plants | {"joined": True}, "written")


def run(bench: Bench) -> Report | None:
    rows, targets = [], []
    for pair in filter(lambda it: bench.wants(it.name), _pairs(bench.quick)):
        other = pair.name if pair.is_same else f"{pair.name}, plainer"
        runs = [
            bench.run(cases.library(subject, solver, pair.job, **how), _TIMEOUT, _REPEATS, _BRIEF)
            for subject, solver, how in (
                (other, "plain", pair.plain),
                (pair.name, "asked", pair.work),
            )
        ]
        plain, asked = (seconds(it, "solving") + it.facts.get("controller", 0) for it in runs)
        ratio = asked / plain if all(it.done for it in runs) else float("inf")
        rows.append(
            [pair.name, *(timing(it, key) for it in runs for key in ("solving", "controller"))]
        )
        targets.append(ratio_target(pair.name, "time / the plainer one's", ratio, "≤", pair.bound))
    if not bench.quick and bench.wants(subject := f"Icarus/{_PLANTS} plants"):
        judged = bench.run(cases.library(subject, "Icarus", "judged", seeds=_PLANTS), 1800)
        counts = ", ".join(f"{n} {it}" for it, n in judged.facts.get("outcomes", {}).items())
        targets.append(Target(subject, "no broken promise", counts or judged.status, judged.done))
    if not targets:
        return None
    heads = ("work", "plainer s", "its controller s", "asked s", "its controller s")
    return Report(
        "Ways of asking",
        "Each question beside a plainer one. A wait of ten million stands beside one of 200, and "
        "a wide level beside one of 8 bits. A relation has 48 bits of state, and the time to hand "
        "it over counts. The random Verilog plants are those of `tests/random_plants.py`; their "
        "controllers are written with and without the proof of the joined loop, and run in "
        "Icarus.",
        [table(heads, rows)] if rows else [],
        targets,
    )
