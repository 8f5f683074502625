"""`check` on designs that one BDD cannot hold: how much of each is decided within a minute."""

import csv
import json
import os
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks.bench import Bench
from benchmarks.cases import read_worker
from benchmarks.measure import ROOT, Case, Facts, Measurement
from benchmarks.report import Report, Target, ratio_target, table

_TIMEOUT = 60
_SOON = 10
_SLACK = 10  # seconds for a case to end by itself, and to say what it has
_SAMPLE, _PDR_SECONDS = 4, 2
_ALONE = 20  # seconds for BDDs on the whole
_CIRCUITS = (
    "bench/s1423",
    "bench/s5378",
    "large/s9234.1",
    "large/s13207.1",
    "large/s35932",
    "large/s38584.1",
)
_HARD = ("register_file", "small_fifo", "wide_compare")
_OPTIONS = {"-I": "include", "--blackbox": "blackbox"}

Design = dict[str, Any]  # the `folder` to work in, and the arguments of `load`


def run(bench: Bench) -> Report | None:
    designs, small = public_designs(bench)
    if not designs:
        return None
    runs = {
        name: _portfolio(bench, name, design, name in small) for name, design in designs.items()
    }
    found = {name: run.facts for name, run in runs.items() if "reaches" in run.facts}
    if not found:
        return None
    reach = {
        name: mean(it is not None for it in f["reaches"].values()) for name, f in found.items()
    }
    lock_up = {name: facts["lock_up"] / facts["flip_flops"] for name, facts in found.items()}
    soon = [name for name, facts in found.items() if (facts["first"] or _TIMEOUT) <= _SOON]
    targets = [
        Target(
            "designs",
            f"some answers within {_SOON} s",
            f"{len(soon)} of {len(runs)}",
            len(soon) == len(runs),
        ),
        _share("`reaches_output`", list(reach.values()), 0.97),
        _share("lock-up", list(lock_up.values()), 0.85),
        _agreement(bench, found),
        _hard_cases(bench),
        _beside_bdds(bench, {name: designs[name] for name in small if name in found}),
        _beside_pdr(bench, designs, found),
    ]
    heads = (
        "design",
        "flip-flops",
        "first answer s",
        "outputs %",
        "lock-up %",
        "s",
        "CPU s",
        "peak MB",
    )
    rows = [
        [
            *(name, facts["flip_flops"], facts["first"]),
            *(round(100 * share) for share in (reach[name], lock_up[name])),
            *(
                runs[name].wall,
                runs[name].cpu,
                runs[name].memory,
            ),
        ]
        for name, facts in found.items()
    ]
    method = (
        f"`check --outputs --verdicts-only`, with {_seconds(bench):g} s for reading and "
        "checking each design. The percentages are of flip-flops decided. `pdr` has one twin and "
        f"{_PDR_SECONDS} s for each of {_SAMPLE} random flip-flops a design. Its time on "
        "those that both decide is scaled up to the design, and set against the time by which "
        "`check` had them all."
    )
    return Report("`check` on large designs", method, [table(heads, rows)], targets)


def public_designs(bench: Bench, every: bool = False) -> tuple[dict[str, Design], list[str]]:
    """Those that are wanted, or `every` one; and those that BDDs alone are listed as answering."""
    designs, small = dict[str, Design](), []
    for path in (Path(bench.data or "", "iscas89", f"{name}.bench") for name in _CIRCUITS):
        if bench.data and path.exists():
            designs[path.stem] = {"folder": str(path.parent), "load": {"path": path.name}}
    checkouts, listing = os.environ.get("BDDSYNTH_DESIGNS"), Path(bench.data or "", "designs.tsv")
    if checkouts and bench.data and listing.exists():
        for row in csv.DictReader(listing.read_text().splitlines(), delimiter="\t"):
            load: dict[str, Any] = {"path": row["files"].split(), "top": row["top"]}
            words = shlex.split(row["arguments"])
            for flag, value in zip(words[::2], words[1::2], strict=True):
                if flag == "-P":
                    load.setdefault("parameters", {}).update([value.split("=", 1)])
                else:
                    load.setdefault(_OPTIONS[flag], []).append(value)
            designs[row["name"]] = {"folder": str(Path(checkouts, row["repo"])), "load": load}
            small += [row["name"]] * (row["released"] == "verdicts")
    return {name: it for name, it in designs.items() if every or bench.wants(name)}, small


def job_on(
    name: str, job: str, design: Design, worker: str = "check", /, **settings: object
) -> Case:
    command = (
        sys.executable,
        "-m",
        f"benchmarks.{worker}_worker",
        job,
        json.dumps(design | settings),
    )
    return Case(f"{name}, in full", job, command, read_worker)


def _seconds(bench: Bench) -> float:
    return max(bench.timeout - _SLACK / 2, 1) if bench.timeout else _TIMEOUT


def _portfolio(bench: Bench, name: str, design: Design, fully: bool = True) -> Measurement:
    case = job_on(
        name, "portfolio", design, seconds=_seconds(bench), megabytes=bench.max_memory, fully=fully
    )
    return bench.run(case, _TIMEOUT + _SLACK)


def _share(what: str, shares: list[float], least: float) -> Target:
    goal = f"{what} decided for {least:.0%} of flip-flops, mean over designs"
    return Target("designs", goal, f"{mean(shares):.1%}", mean(shares) >= least)


def _agreement(bench: Bench, found: Mapping[str, Facts]) -> Target:
    file = Path(bench.data or "", "reaches_output.json")
    known = json.loads(file.read_text()) if file.exists() else {}
    pairs = [
        (f"{design}: {name}", answer == (kind == "reach"))
        for design in known.keys() & found.keys()
        for kind in ("reach", "never")
        for name in known[design][kind]
        if (answer := found[design]["reaches"].get(name)) is not None
    ]
    wrong = [name for name, agrees in pairs if not agrees]
    bench.faults += (f"{name} disagrees with {file.name}" for name in wrong)
    measured = f"{len(wrong)} of {len(pairs):,}"
    return Target(
        "designs", f"no disagreement with `{file.name}`", measured, not wrong if pairs else None
    )


def _beside_pdr(bench: Bench, designs: Mapping[str, Design], found: Mapping[str, Facts]) -> Target:
    ours = theirs = 0.0
    for name, facts in found.items():
        case = job_on(name, "pdr", designs[name], sample=_SAMPLE, seconds=_PDR_SECONDS)
        baseline = bench.run(case, _TIMEOUT).facts
        answers, times = baseline.get("answers", {}), facts["reaches_after"]
        both = answers.keys() & times.keys()
        wrong = (bit for bit in both if answers[bit][0] != facts["reaches"][bit])
        bench.faults += (f"{name}: pdr disagrees on {bit}" for bit in wrong)
        if both:
            ours += max(times[bit] for bit in both)
            theirs += sum(answers[bit][1] for bit in both) * facts["flip_flops"] / baseline["asked"]
    if not theirs:
        return Target("designs", "time against `pdr`")
    return ratio_target("designs", "time against `pdr`", ours / theirs, "≤", 0.1)


def _beside_bdds(bench: Bench, designs: Mapping[str, Design]) -> Target:
    """Whole processes, reading included. The harness compares their verdicts."""
    ratios = [
        _portfolio(bench, name, design).wall / alone.wall
        for name, design in designs.items()
        if (alone := bench.run(job_on(name, "whole", design), _ALONE)).done
    ]
    what = f"worst time against BDDs alone, of {len(ratios)}"
    return (
        ratio_target("small designs", what, max(ratios), "≤", 2)
        if ratios
        else Target("small designs", what)
    )


def _hard_cases(bench: Bench) -> Target:
    folder = str(ROOT / "tests" / "cases" / "check")
    runs = {
        name: _portfolio(bench, name, {"folder": folder, "load": {"path": f"{name}.v"}})
        for name in filter(bench.wants, _HARD)
    }
    left = [name for name, run in runs.items() if "upsets" not in run.facts]
    measured = f"{len(runs) - len(left)} of {len(runs)}" + "".join(f", not {name}" for name in left)
    return Target(
        "register file, FIFO, timers", "all verdicts", measured, not left if runs else None
    )
