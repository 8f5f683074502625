"""`check` and `harden` under rules, on public designs.

A case runs `python -m benchmarks.suites.rules JOB DESIGN SECONDS`.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Mapping
from contextlib import chdir, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

import bddsynth as bs
from bddsynth.model import names
from bddsynth.proving.flips.requirement import Charge
from bddsynth.runtime import progress
from benchmarks.bench import Bench
from benchmarks.cases import read_worker
from benchmarks.measure import ROOT, Case, Measurement
from benchmarks.report import Report, Target, table

_TIMEOUT, _SLACK = 120, 15
_RULES = ROOT / "benchmarks" / "rules"
_ZIP, _AXIS, _PULP = "ZipCPU/wb2axip", "alexforencich/verilog-axis", "pulp-platform/common_cells"
_PRIM, _SERV = "vendor/lowrisc_ip/ip/prim/rtl", "olofk/serv"
_STREAMS = ["stream:s_axis", "stream:m_axis"]

Design = dict[str, Any]  # the repository, and the arguments of `load`


def _design(repo: str, files: str, **load: object) -> Design:
    return {"repo": repo, "load": {"path": files.split(), **load}}


_OWN = {
    "skidbuffer": _design(
        _ZIP, "rtl/skidbuffer.v", defines={"FORMAL": 1, "SKIDBUFFER": 1}, parameters={"DW": 2}
    ),
    "cc_rr_arb_tree": _design(
        _PULP, "src/cc_pkg.sv src/cc_lzc.sv src/cc_rr_arb_tree.sv",
        include=["include"], defines={"ASSERTS_OVERRIDE_ON": 1},
        parameters={"NumIn": 3, "DataWidth": 1, "LockIn": 1},
    ),
    "prim_arbiter_ppc": _design(
        "lowRISC/ibex",
        " ".join(f"{_PRIM}/prim_{it}.sv" for it in ("util_pkg", "leading_one_ppc", "arbiter_ppc")),
        include=[_PRIM], undefine=["SYNTHESIS", "YOSYS"], parameters={"N": 3, "DW": 1},
    ),
}  # fmt: skip
_OLO = " ".join(f"src/base/vhdl/olo_base_pkg_{it}.vhd" for it in ("array", "math", "logic"))
_HANGS = {
    "wbm2axilite": _design(
        _ZIP, "rtl/wbm2axilite.v",
        protocol=["wishbone:wb", "axi-lite:axi"], parameters={"ERR_ENDS_CYCLE": 1},
    ) | {"flip": "err_pending[0]", "rule": "wb.slave.accepted"},
    "cc_stream_to_mem": _design(
        _PULP, "src/cc_pkg.sv src/cc_fifo.sv src/cc_stream_fifo.sv src/cc_stream_to_mem.sv",
        include=["include"], top="cc_stream_to_mem", rules=str(_RULES / "stream_to_mem.sv"),
    ) | {"flip": "cnt_q[0]", "rule": "taken"},
    "olo_axi_lite_slave": _design(
        "open-logic/open-logic",
        f"{_OLO} src/axi/vhdl/olo_axi_pkg_protocol.vhd src/axi/vhdl/olo_axi_lite_slave.vhd",
        protocol=["axi-lite:S_AxiLite"],
    ) | {"flip": "r.State[*]", "rule": "S_AxiLite.slave.ar_taken"}
    | {"assume": "!S_AxiLite_AwValid && !S_AxiLite_WValid"},
}  # fmt: skip
BUSES = {
    "easyaxil": _design(_ZIP, "rtl/skidbuffer.v rtl/easyaxil.v", protocol="axi-lite:S_AXI"),
    "demoaxi": _design(
        _ZIP, "rtl/demoaxi.v", protocol="axi-lite:S_AXI", parameters={"C_S_AXI_ADDR_WIDTH": 8}
    ),
    "axil2apb": _design(
        _ZIP, "rtl/skidbuffer.v rtl/axil2apb.v", protocol=["axi-lite:S_AXI", "apb:M_APB"]
    ),
    "apbslave": _design(
        _ZIP, "rtl/apbslave.v", protocol="apb", parameters={"C_APB_ADDR_WIDTH": 4}
    ),
    "axis_register": _design(_AXIS, "rtl/axis_register.v", protocol=_STREAMS),
    "axis_fifo": _design(_AXIS, "rtl/axis_fifo.v", protocol=_STREAMS, parameters={"DEPTH": 16}),
    "irq_ctrl": _design(
        "ultraembedded/cores", "irq_ctrl/src_v/irq_ctrl.v", protocol="axi-lite:cfg"
    ),
    "spi_lite": _design(
        "ultraembedded/cores", "spilite_axi4l/src_v/spi_lite.v", protocol="axi-lite:cfg"
    ),
    "i2c_master_top": _design(
        "freecores/i2c",
        " ".join(f"rtl/verilog/i2c_master_{it}.v" for it in ("bit_ctrl", "byte_ctrl", "top")),
        include=["bench/verilog"], protocol="wishbone:wb",
    ),
    "cc_spill_register": _design(
        _PULP, "src/cc_spill_register_flushable.sv src/cc_spill_register.sv",
        include=["include"], protocol="stream",
    ) | {"assume": "!clr_i"},
}  # fmt: skip
_SERV_FILES = (
    *("aligner", "alu", "bufreg", "bufreg2", "compdec", "csr", "ctrl", "debug", "decode", "immdec"),
    *("mem_if", "rf_if", "state", "top", "rf_ram", "rf_ram_if", "rf_top"),
)
_PROCESSORS = {
    "picorv32": _design(
        "YosysHQ/picorv32", "picorv32.v", top="picorv32", rules=str(_RULES / "picorv32_memory.sv")
    ),
    "serv_rf_top": _design(
        _SERV, " ".join(f"rtl/serv_{it}.v" for it in _SERV_FILES),
        top="serv_rf_top", rules=str(_RULES / "serv_memory.sv"),
    ),
}  # fmt: skip


def run(bench: Bench) -> Report | None:
    checkouts = os.environ.get("BDDSYNTH_DESIGNS")
    if not checkouts or bench.quick:
        return None

    def measured(job: str, designs: Mapping[str, Design], **load: object) -> dict[str, Measurement]:
        seconds, runs = bench.timeout - _SLACK if bench.timeout else _TIMEOUT, {}
        for name, it in designs.items():
            if bench.wants(name):
                it = it | {"repo": str(Path(checkouts, it["repo"])), "load": it["load"] | load}
                command = sys.executable, "-m", __name__, job, json.dumps(it), str(seconds)
                limit = _TIMEOUT * (3 if job == "hang" else 1) + _SLACK
                runs[name] = bench.run(
                    Case(f"{name}, under rules", job, command, read_worker), limit
                )
        return runs

    own, hangs = measured("breaks", _OWN, assertions=True), measured("hang", _HANGS)
    buses, processors = measured("breaks", BUSES), measured("breaks", _PROCESSORS)
    holding = [set(it.facts.get("assertions", {}).values()) for it in own.values()]
    judged = [set(it.facts.get("assertions", {"": None}).values()) for it in buses.values()]
    targets = [
        _all("modules with assertions of their own", "all hold", [it == {True} for it in holding]),
        *(
            _all("designs that hang", what, [bool(it.facts.get(what)) for it in hangs.values()])
            for what in ("found", "replayed", "mended")
        ),
        _all("bus modules", "every rule proved or refuted", [None not in it for it in judged]),
        _share("bus modules", buses, 0.95),
        *(_share(name, {name: it}, 0.8) for name, it in processors.items()),
    ]
    rows = [
        (
            *(name, it.facts.get("flip_flops"), len(it.facts.get("assertions", ()))),
            ", ".join(k for k, holds in it.facts.get("assertions", {}).items() if holds is False),
            sum(holds is None for holds in it.facts.get("assertions", {}).values()),
            *(round(100 * it.facts.get("decided", 0)), it.wall, it.cpu, it.memory),
        )
        for name, it in (own | buses | processors).items()
    ]
    heads = "design", "flip-flops", "assertions", "fail with no upset", "undecided", "`breaks` %"
    method = (
        "`check --verdicts-only`, until every assertion and every `breaks` is decided. A hang is "
        "replayed by the written bench in a simulator, and mended if the rule is proved against "
        "every flip of the hardened sources."
    )
    steps = "found", "replayed", "protected", "mended"
    cures = [(name, *map(it.facts.get, steps), it.wall, it.cpu) for name, it in hangs.items()]
    tables = (
        table((*heads, "s", "CPU s", "peak MB"), rows),
        table(("hang", *steps, "s", "CPU s"), cures),
    )
    return Report("Rules", method, list(tables), targets)


def _all(work: str, target: str, outcomes: list[bool]) -> Target:
    met = all(outcomes) if outcomes else None
    return Target(work, target, f"{sum(outcomes)} of {len(outcomes)}", met)


def _share(work: str, runs: Mapping[str, Measurement], least: float) -> Target:
    goal = f"`breaks` decided for {least:.0%} of flip-flops"
    if not runs:
        return Target(work, goal)
    share = mean(it.facts.get("decided", 0) for it in runs.values())
    return Target(work, goal, f"{share:.1%}", share >= least)


class _Decided(Exception):
    """The rest of the check is not measured here."""


@dataclass
class _Listener:
    is_enough: Callable[[bs.Check], object]
    found: bs.Check | None = None

    def doing(self, activity: str) -> None:
        pass

    def proved(self, facts: Mapping[str, Any]) -> None:
        self.found = facts.get("check", self.found)
        if self.found and self.is_enough(self.found):
            raise _Decided


def _is_decided(found: bs.Check) -> bool:
    return None not in (*found.assertions.values(), *(it.breaks for it in found.partial.values()))


def _checked(
    plant: bs.Netlist, is_enough: Callable[[bs.Check], object] = _is_decided, **options: Any
) -> bs.Check:
    listener = _Listener(is_enough)
    with suppress(bs.LimitError, _Decided), progress.listening(listener):
        bs.check(plant, verdicts_only=True, **options)
    assert listener.found
    return listener.found


def _tell(**facts: object) -> None:
    print(json.dumps(facts), flush=True)


def _breaks(design: Design, **options: Any) -> None:
    found = _checked(bs.load(**design["load"]), **options)
    decided = mean(flip.breaks is not None for flip in found.partial.values())
    _tell(flip_flops=found.flip_flops, assertions=dict(found.assertions), decided=decided)


def _hang(design: Design, **options: Any) -> None:
    """In a copy of the sources. VHDL is repaired first, which gives Verilog."""
    load, rule, repo = design["load"], design["rule"], Path.cwd()
    load["include"] = [repo / it for it in load.get("include", ())]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        load["path"] = [shutil.copy(repo / it, ".") for it in load["path"]]
        if is_vhdl := load["path"][0].endswith(".vhd"):
            bs.repair(bs.load(load["path"])).write("repaired.v")
            load["path"] = ["repaired.v"]
        plant = bs.load(**load)
        flips = names.select(design["flip"], plant.flip_flops, "flip-flop")

        def hang(found: bs.Check) -> bs.Witness | None:
            witnesses = found._details.witnesses
            assert witnesses is not None
            shown = (it for it in flips if Charge("breaks", rule) in witnesses.charges(it))
            name = next(shown, None) if found.assertions[rule] else None
            return witnesses.of(name, Charge("breaks", rule)) if name else None

        witness = hang(found := _checked(plant, hang, **options))
        _tell(flip_flops=found.flip_flops, found=witness is not None)
        if witness:
            witness.run.write("bench.sv")
            _tell(replayed="FAIL" in _simulated(load))
        hardening = bs.harden(plant, **options)
        hardening.write("hardened.v" if is_vhdl else "fix.diff")
        if is_vhdl:
            load["path"] = ["hardened.v"]
        else:
            subprocess.run(["git", "apply", "fix.diff"], check=True)
        after = _checked(bs.load(**load), **options)
        is_kept = all(
            it.breaks is not None and rule not in it.breaks for it in after.partial.values()
        )
        _tell(
            mended=bool(after.assertions[rule]) and is_kept, protected=len(hardening.protect or ())
        )


def _simulated(load: Mapping[str, Any]) -> str:
    """Icarus Verilog 11 knows too little SystemVerilog."""
    files = [*(f"-I{it}" for it in load["include"]), *load["path"], "bench.sv"]
    commands = [["iverilog", "-g2012", "-o", "bench", *files], ["vvp", "-n", "bench"]]
    if load["path"][0].endswith(".sv"):
        flags = ["--binary", "-Wno-fatal", "-Wno-BLKANDNBLK", "-o", "bench"]
        commands = [["verilator", *flags, *files], ["obj_dir/bench"]]
    subprocess.run(commands[0], check=True, capture_output=True)
    return subprocess.run(commands[1], capture_output=True, text=True, check=False).stdout


def main(job: str, text: str, seconds: str) -> None:
    design = json.loads(text)
    with chdir(design["repo"]), warnings.catch_warnings(action="ignore"):
        work = {"breaks": _breaks, "hang": _hang}[job]
        work(design, assume=design.get("assume", ()), timeout=float(seconds))
    _tell(status="done")


if __name__ == "__main__":
    main(*sys.argv[1:])
