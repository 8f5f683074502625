"""Signing a block off: the safety classes, and a test bench for each finding."""

import os
from collections import Counter
from pathlib import Path
from statistics import mean

from benchmarks.bench import Bench
from benchmarks.report import Report, Target, ratio_target, table
from benchmarks.suites.designs import Design, job_on, public_designs

_TIMEOUT, _SLACK = 120, 20
_SEEDS = 300
_EFFORT = 3  # rounds of `check` for the findings that get benches
_PRIM = "vendor/lowrisc_ip/ip/prim/rtl"
_COUNT = [f"{_PRIM}/prim_count_pkg.sv", f"{_PRIM}/prim_count.sv"]
_GENERIC = [f"vendor/lowrisc_ip/ip/prim_generic/rtl/prim_{it}.sv" for it in ("flop", "buf")]
_LFSR = [f"{_PRIM}/prim_{it}.sv" for it in ("cipher_pkg", "lfsr", "double_lfsr")]


def run(bench: Bench) -> Report | None:
    designs = public_designs(bench, every=True)[0]
    targets, tables = list[Target](), list[str]()
    if bench.wants("classes") and not bench.quick:
        job = job_on("classes", "classes", {}, "signoff", seeds=_SEEDS)
        counts = bench.run(job, 1800).facts.get("counts", {})
        bench.faults += ["the classes are not those of brute force"] * ("wrong" in counts)
        measured = ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
        is_met = bool(counts) and "wrong" not in counts
        targets.append(Target(f"{_SEEDS} random machines", "as brute force", measured, is_met))
    _classes(bench, designs, targets, tables)
    _benches(bench, designs, targets, tables)
    method = (
        f"A block has {bench.limit(_TIMEOUT):g} s to classify every flip-flop. Benches are for "
        f"`check --mask-outputs --effort {_EFFORT}`: for the first and last finding of each kind "
        "in each register, or for all with `BDDSYNTH_EVERY_BENCH=1`. A design that only Verilator "
        "compiles gets two. In Icarus, a bench must also pass once its flip is taken out."
    )
    return Report("Signing off", method, tables, targets) if targets else None


def _blocks(designs: dict[str, Design]) -> dict[str, tuple[Design, str]]:
    """Each with its alarm."""

    def variant(name: str, more: list[str], **changes: object) -> Design:
        load = designs[name]["load"]
        return {**designs[name], "load": {**load, "path": [*more, *load["path"]], **changes}}

    if not designs.keys() >= {"prim_count", "prim_fifo_sync", "usbf_sie_rx", "ibex_lsu"}:
        return {}
    lfsr = variant("prim_count", [*_LFSR, _GENERIC[1]], top="prim_double_lfsr", parameters={})
    fifo = variant("prim_fifo_sync", [*_COUNT, _GENERIC[0]], parameters={"Secure": "1"})
    return {
        "prim_count": (designs["prim_count"], "err_o"),
        "prim_double_lfsr": (lfsr, "err_o"),
        "prim_fifo_sync": (fifo, "err_o"),
        "usbf_sie_rx": (designs["usbf_sie_rx"], "token_crc_err_o || data_crc_err_o"),
        "ibex_lsu": (designs["ibex_lsu"], "load_err_o || store_err_o"),
    }


def _classes(
    bench: Bench, designs: dict[str, Design], targets: list[Target], tables: list[str]
) -> None:
    rows, shares, times = [], [], []
    for name, (design, alarm) in _blocks(designs).items():
        if not bench.wants(subject := f"alarms/{name}"):
            continue
        ours, plain = (
            bench.run(
                job_on(
                    label, "classified", design, "signoff", seconds=bench.limit(_TIMEOUT), alarm=it
                ),
                _TIMEOUT + _SLACK,
            )
            for label, it in ((subject, alarm), (f"{subject}, outputs", None))
        )
        counts = Counter[str](ours.facts.get("answers", {"None": 1}))
        shares.append(1 - counts["None"] / counts.total())
        times.append((ours.wall, plain.wall))
        kinds = (counts[it] for it in ("safe", "detected", "dangerous", "None"))
        rows.append((name, *kinds, ours.wall, plain.wall, ours.cpu, plain.cpu))
    if rows:
        heads = "block", "safe", "detected", "dangerous", "undecided"
        tables.append(table((*heads, "s", "`--outputs` s", "CPU s", "`--outputs` CPU s"), rows))
        work, ratio = f"{len(rows)} blocks with alarms", max(a / b for a, b in times)
        targets.append(Target(work, "95% classified", f"{mean(shares):.1%}", mean(shares) >= 0.95))
        targets.append(ratio_target(work, "worst time against `--outputs`", ratio, "≤", 2))


def _benches(
    bench: Bench, designs: dict[str, Design], targets: list[Target], tables: list[str]
) -> None:
    rows, total, faults = [], Counter[str](), 0
    kinds = "findings", "with no witness", "in Icarus", "in Verilator"
    every = bool(os.environ.get("BDDSYNTH_EVERY_BENCH"))
    for name, design in designs.items():
        is_verilog = Path(design["load"]["path"][-1]).suffix in (".v", ".sv")
        if is_verilog and bench.wants(subject := f"benches/{name}"):
            job = job_on(subject, "benches", design, "signoff", effort=_EFFORT, every=every)
            facts = bench.run(job, 3600).facts
            total += (counts := Counter[str](facts.get("counts", {})))
            faults += len(wrong := facts.get("faults", ()))
            bench.faults += (f"{subject}: {it}" for it in wrong)
            rows.append((name, *(counts[it] for it in kinds), len(wrong), facts.get("cause")))
    if rows:
        tables.append(table(("design", *kinds, "not shown", "note"), rows))
        tried, lacking = total["in Icarus"] + total["in Verilator"], total["with no witness"]
        measured = (
            f"{tried - faults:,} of {tried:,}; {lacking:,} of {total['findings']:,} have none"
        )
        targets.append(Target("benches", "each shows its finding", measured, not faults + lacking))
