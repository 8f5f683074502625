"""Shields for public designs: what they do under flips in Icarus, and what they cost.

A case runs `python -m benchmarks.suites.shields JOB ARGUMENTS-AS-JSON`.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.bench import Bench
from benchmarks.cases import read_worker
from benchmarks.measure import ROOT, Case, Measurement
from benchmarks.report import Report, Target, ratio_target, seconds, table

_WORLDS, _CASES = ROOT / "benchmarks/worlds", ROOT / "tests/cases/shield"
_ZIP, _AXIS = "ZipCPU/wb2axip/rtl/", "alexforencich/verilog-axis/rtl/"
_TIMEOUT, _CAMPAIGN_TIMEOUT, _REPEATS, _MOMENTS = 120, 3600, 5, 10
# Of ZipCPU's hand-written firewall axilsafety, after Yosys's `synth; dffunmap; aigmap`.
_FIREWALL_GATES, _FIREWALL_FLIP_FLOPS = 2336, 394
_OF_RULES = "rules", "protocol", "deadline"
_OUTCOMES = "broken", "hung", "restarted", "spoilt", "right_later", "wrong_later"


class Subject(NamedTuple):
    """The arguments of `load`, and those of `shield`. The control flip-flops are those on which
    the `handshakes` depend."""

    design: dict[str, Any]
    wishes: dict[str, Any]
    handshakes: str
    start: int = 40  # the cycle of the first flip


def _bus(*protocols: str, deadline: int) -> dict[str, Any]:
    return {"protocol": protocols, "deadline": deadline, "restart": True, "alarm_port": "alarm"}


_SDRAM = {"SDRAM_MHZ": 100, "SDRAM_START_DELAY": 10, "SDRAM_TARGET": '"SIM"'}
_SUBJECTS = {
    "easyaxil": Subject(
        {"path": [f"{_ZIP}skidbuffer.v", f"{_ZIP}easyaxil.v"]},
        _bus("axi-lite:S_AXI_", deadline=20),
        "*VALID *READY",
    ),
    "wbm2axilite": Subject(
        {"path": [f"{_ZIP}wbm2axilite.v"]},
        _bus("axi-lite:axi_", "wishbone:wb_", deadline=60),
        "*valid *ready o_wb_stall o_wb_ack o_wb_err",
    ),
    "apb_slave": Subject(
        {
            "path": ["tom-urkin/AMBA/APB/APB_Slave.sv"],
            "parameters": {"WAIT_WRITE": 2, "WAIT_READ": 3},
        },
        _bus("apb:", deadline=10),
        "o_pready",
    ),
    "axis_fifo": Subject(
        {"path": [f"{_AXIS}axis_fifo.v"], "parameters": {"DEPTH": 16}},
        _bus("stream:s_axis_", "stream:m_axis_", deadline=20),
        "*valid *ready",
    ),
    "sdram": Subject(
        {"path": ["ultraembedded/cores/sdram/rtl/sdram.v"], "parameters": _SDRAM},
        {"rules": _CASES / "sdram_rules.sv", "fallback": "sdram_cs_o"},
        "sdram_*as_o sdram_cs_o sdram_we_o sdram_ba_o",
        start=140,
    ),
    "arbiter": Subject(
        {
            "path": [f"{_AXIS}arbiter.v", f"{_AXIS}priority_encoder.v"],
            "parameters": {"PORTS": 32, "ARB_TYPE_ROUND_ROBIN": 1},
        },
        {"rules": _CASES / "arbiter_rules.sv"},
        "grant",
    ),
    "half_bridge": Subject(
        {"path": [_CASES / "half_bridge.v"], "parameters": {"DEAD": 20}},
        {"rules": _CASES / "half_bridge_rules.sv"},
        "hi lo",
    ),
}
# A design, what is varied, its two values, which time is compared, and by how much it may grow.
_PAIRS = (
    ("axis_fifo", "DATA_WIDTH", (8, 256), "total", 3),
    ("half_bridge", "DEAD", (100, 10**7), "total", 3),
    ("axis_fifo", "DEPTH", (16, 2048), "game", 1.25),
)


def run(bench: Bench) -> Report | None:
    folder = os.environ.get("BDDSYNTH_DESIGNS")
    if bench.quick or not folder:
        return None
    present = [
        name
        for name, it in _SUBJECTS.items()
        if all(Path(folder, file).exists() for file in it.design["path"])
    ]
    costs, flips, targets = [], [], list[Target]()
    for name in (it for it in present if bench.wants(f"cost/{it}")):
        made = _measured(bench, "cost", name)
        figures = (made.facts.get(it) for it in ("radius", "gates", "memory_bits", "reading"))
        costs.append((name, *figures, seconds(made, "game"), seconds(made, "solving")))
        ratio = seconds(made, "solving") / seconds(made, "reading")
        targets.append(ratio_target(name, "time / reading the design", ratio, "≤", 5))
        if name == "easyaxil":
            for key, peer in ("gates", _FIREWALL_GATES), ("memory_bits", _FIREWALL_FLIP_FLOPS):
                ratio = made.facts.get(key, float("inf")) / peer
                targets.append(ratio_target(name, f"{key} / axilsafety's", ratio, "≤", 0.5))
    for name, parameter, values, phase, bound in _PAIRS:
        if name in present and bench.wants(f"cost/{name}"):
            small, large = (_measured(bench, "cost", name, **{parameter: it}) for it in values)
            work = f"{name}, {parameter} {values[1]:,} against {values[0]}"
            ratio = seconds(large, phase) / seconds(small, phase)
            targets.append(
                ratio_target(work, "time" if phase == "total" else phase, ratio, "≤", bound)
            )
    for name in (it for it in present if bench.wants(f"flips/{it}")):
        facts = _measured(bench, "flips", name).facts
        bare, own = facts.get("bare", {}), facts.get("shielded", {})
        counts = (side.get(key) for key in ("broken", "hung") for side in (bare, own))
        rest = (own.get(key) for key in ("restarted", "right_later", "wrong_later", "spoilt"))
        flips.append((name, facts.get("flips"), *counts, *rest, facts.get("changed")))
        faults = ["broken", *["hung", "wrong_later"] * ("restart" in _SUBJECTS[name].wishes)]
        count = facts.get("changed", 1) + sum(own.get(key, 1) for key in faults)
        targets.append(Target(f"{name} in Icarus", "no fault", f"{count} faults", not count))
    if not targets:
        return None
    cost_heads = "design", "radius", "gates", "flip-flops", "reading s", "game s", "shield s"
    flip_heads = (
        "design", "flips", "broke a rule, bare", "shielded", "hung, bare", "shielded", "restarts",
        "then read right", "then read wrong", "spoilt data unseen", "cycles changed with no flip",
    )  # fmt: skip
    return Report(
        "Shields",
        "*Reading* is of the design and its rules. *Shield* is the game, the proof, and writing "
        "the wrapper and reading it back. A time in a target for two sizes is the sum. Each "
        f"campaign flips every control flip-flop at {_MOMENTS} moments, and is judged by the "
        "checker in `benchmarks/worlds`.",
        [table(*it) for it in ((cost_heads, costs), (flip_heads, flips)) if it[1]],
        targets,
    )


def _measured(bench: Bench, job: str, name: str, **parameters: int) -> Measurement:
    command = sys.executable, "-m", __name__, job, json.dumps([name, parameters])
    case = Case(f"{job}/{name} {parameters or ''}".strip(), "shield", command, read_worker)
    return bench.run(case, *((_TIMEOUT, _REPEATS) if job == "cost" else (_CAMPAIGN_TIMEOUT,)))


def _cost(name: str, parameters: dict[str, int], folder: Path) -> dict[str, object]:
    import bddsynth as bs
    from bddsynth.tasks.shield import task

    def timed(job: Any, *arguments: Any, **options: Any) -> tuple[Any, float]:
        started = time.perf_counter()
        return job(*arguments, **options), time.perf_counter() - started

    def solved(game: Any) -> Any:
        solution, times["game"] = timed(solve, game)
        return solution

    subject, times, solve = _SUBJECTS[name], dict[str, float](), task._solved
    vars(task)["_solved"] = solved
    warm = bs.shield(bs.load(ROOT / "models/apb_slave.v"), protocol="apb:", deadline=1)
    warm.write(folder / "warm.v")
    parameters = subject.design.get("parameters", {}) | parameters
    rules = {key: it for key, it in subject.wishes.items() if key in _OF_RULES}
    design, times["reading"] = timed(
        bs.load, **subject.design | {"parameters": parameters}, **rules
    )
    wishes = {key: it for key, it in subject.wishes.items() if key not in _OF_RULES}
    result, solving = timed(bs.shield, design, **wishes)
    times["solving"] = solving + timed(result.write, folder / "shielded.v")[1]
    times["total"] = times["reading"] + times["solving"]
    return times | {key: getattr(result, key) for key in ("radius", "gates", "memory_bits")}


def _flips(name: str, _: object, folder: Path) -> dict[str, object]:
    import bddsynth as bs
    from bddsynth.formats.verilog.hierarchy import Hierarchy
    from bddsynth.model import names

    subject = _SUBJECTS[name]
    design = bs.load(**subject.design)
    bs.shield(design, **subject.wishes).write(folder / "shielded.v")
    handshakes = names.select(subject.handshakes.split(), design.outputs, "output")
    read = design.influence(design.outputs[it] for it in handshakes)
    inside = Hierarchy(design)
    paths = [
        next(inside.signals([it])).path for it, lit in design.flip_flops.items() if lit in read
    ]
    cases = (f"{at}: world.`CORE.{it} = ~world.`CORE.{it};\n" for at, it in enumerate(paths))
    (folder / "flips.vh").write_text("".join(cases))

    def campaign(**macros: object) -> tuple[list[str], dict[str, int]]:
        macros |= {"START": subject.start, "MOMENTS": _MOMENTS, "FLIP_FLOPS": len(paths)}
        sources = _WORLDS / "campaign.v", _WORLDS / f"{name}.v", folder / "shielded.v"
        flags = ["-g2012", "-s", "campaign", f"-I{folder}", "-o", f"{folder}/campaign"]
        flags += (f"-D{macro}={value}" for macro, value in macros.items())
        subprocess.run(["iverilog", *flags, *sources, *subject.design["path"]], check=True)
        lines = subprocess.check_output(["vvp", "-n", folder / "campaign"], text=True).splitlines()
        healthy, *runs = ([*map(int, it.split()[1:])] for it in lines if it.startswith("run "))
        assert not any(healthy) and len(runs) == _MOMENTS * len(paths), healthy
        totals = dict(zip(_OUTCOMES, map(sum, zip(*runs, strict=True)), strict=True))
        totals["spoilt"] = sum(it[3] and not it[2] for it in runs)
        return [it for it in lines if it.startswith("seen ")], totals

    alone, bare = campaign(DUT=design.name, CORE="dut", ALARM="", NAMED_ALARM="")
    alarms = {"ALARM": ",alarm", "NAMED_ALARM": ",.alarm(alarm)"}
    behind, shielded = campaign(DUT=f"{design.name}_shielded", CORE="dut.core", **alarms)
    changed = sum(a != b for a, b in zip(alone, behind, strict=True))
    return {"flips": _MOMENTS * len(paths), "bare": bare, "shielded": shielded, "changed": changed}


def _main(job: str, arguments: str) -> None:
    os.chdir(os.environ["BDDSYNTH_DESIGNS"])
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        name, parameters = json.loads(arguments)
        facts = {"cost": _cost, "flips": _flips}[job](name, parameters, Path(folder))
    print(json.dumps({"status": "done", **facts}))


if __name__ == "__main__":
    _main(*sys.argv[1:])
