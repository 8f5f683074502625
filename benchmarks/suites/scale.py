"""`check` as designs grow, and as machines differ."""

import json
import tempfile
from itertools import pairwise
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.report import Report, Target, table
from benchmarks.suites.designs import Design, job_on, public_designs

_TIMEOUT = 600
_SIZES = {5_000: 3, 10_000: 4, 20_000: 5}  # flip-flops, and rounds that grow with them
_MACHINES, _SECONDS = 60, 10
_REPEATED = "usbf_sie_rx", "s5378"
_TRIPLED = "s1423", "s5378", "s9234.1", "s13207.1", "s35932", "s38584.1", "simpleuart", "easyaxil"
_EFFORT = 3  # rounds for a triplicated design
_LINEAR = 2.2  # the most that memory may grow by when the design doubles


def run(bench: Bench) -> Report | None:
    if bench.quick:
        return None
    targets, rows = list[Target](), list[tuple[object, ...]]()
    if bench.wants("multiplier"):
        job = job_on("multiplier", "beside", {}, "check", seeds=_MACHINES, seconds=_SECONDS)
        facts = bench.run(job, _MACHINES * (_SECONDS + 5)).facts
        bench.faults += (
            f"beside a multiplier, seed {it} is wrong" for it in facts.get("wrong", ())
        )
        same = facts.get("same", 0)
        goal = f"every lock-up decided as alone, in {_SECONDS} s"
        work = "machines beside a multiplier"
        targets.append(Target(work, goal, f"{same} of {_MACHINES}", same == _MACHINES))
    if bench.wants("memory"):
        for size, effort in _SIZES.items():
            job = job_on(f"memory/{size}", "large", {}, "check", size=size, effort=effort)

            done = bench.run(job, 5 * _TIMEOUT)
            rows.append((size, done.facts.get("megabytes", float("inf")), done.wall, done.cpu))
        peaks = [float(str(row[1])) for row in rows]
        growth = max(b / a for a, b in pairwise(peaks))
        measured = f"{peaks[-1]:,.0f} MB, and at most {growth:.2f}× for twice the size"
        is_met = peaks[-1] < 2048 and growth <= _LINEAR
        targets.append(
            Target(f"{max(_SIZES):,} flip-flops", "under 2 GB, linear", measured, is_met)
        )
    for name, design in public_designs(bench, every=True)[0].items():
        if name in _REPEATED and bench.wants(subject := f"repeatable/{name}"):
            found = [
                bench.run(job_on(subject, "written", design, "check", cores=n, busy=busy), _TIMEOUT)
                for n, busy in ((1, 0), (2, 0), (2, 3))
            ]
            kinds = {json.dumps(it.facts.get("digests")) for it in found}
            is_same = len(kinds) == 1 and all(it.done for it in found)
            bench.faults += [f"{subject}: the files differ"] * (not is_same)
            goal = "the same files on one core, on two, and under load"
            targets.append(Target(name, goal, "identical" if is_same else "differ", is_same))
        if name in _TRIPLED and bench.wants(f"triplicated/{name}"):
            targets.append(_triplication(bench, name, design))
    method = (
        "Memory is that of all the processes of `check --outputs` together, on "
        "pipelines beside a ring. The files compared are those of `check --effort 2` and `harden`."
    )
    tables = [table(("flip-flops", "peak MB", "s", "CPU s"), rows)] if rows else []
    return Report("`check` at scale", method, tables, targets) if targets else None


def _triplication(bench: Bench, name: str, design: Design) -> Target:
    work, goal = f"{name} triplicated", "exactly the three left single are named"
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "gates.v"))
        made = bench.run(job_on(work, "triplicated", design, file=file), _TIMEOUT)
        design = {"folder": folder, "load": {"path": file}}
        done = bench.run(job_on(work, "unvoted", design, effort=_EFFORT), _TIMEOUT)
    if "named" not in done.facts:
        return Target(work, goal, "no answer", False)
    named = done.facts["named"]
    measured = f"{len(named)} of {done.facts['flip_flops']:,}, in {done.cpu:.0f} CPU s"
    return Target(work, goal, measured, named == made.facts["single"])
