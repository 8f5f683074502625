"""Public designs that are controlled through their ports alone, and their benches in Icarus."""

import os
import re
import shlex
import subprocess
import tempfile
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.cases import COMMAND, read_synth
from benchmarks.measure import Case
from benchmarks.report import Report, Target, number, table

_TIMEOUT = 60
_ZIP = "ZipCPU/wb2axip/rtl"
# By name: the files, what the controller is for, and the flags of `synth`.
_SUBJECTS = {
    "easyaxil": (
        [f"{_ZIP}/skidbuffer.v", f"{_ZIP}/easyaxil.v"],
        "take every response, over one shared bus",
        "--control S_AXI_BREADY --control S_AXI_RREADY --observe S_AXI_BVALID "
        "--observe S_AXI_RVALID --must '!(S_AXI_BREADY && S_AXI_RREADY)' "
        "--buchi '!S_AXI_BVALID || S_AXI_BREADY' --buchi '!S_AXI_RVALID || S_AXI_RREADY'",
    ),
    "wbm2axilite": (
        [f"{_ZIP}/wbm2axilite.v"],
        "serve three channels from a memory with one port",
        "--control 'i_axi_*ready' --observe 'o_axi_*valid' "
        "--must 'i_axi_awready + i_axi_wready + i_axi_arready <= 1' "
        "--buchi '!o_axi_awvalid || i_axi_awready' --buchi '!o_axi_wvalid || i_axi_wready' "
        "--buchi '!o_axi_arvalid || i_axi_arready'",
    ),
    "simpleuart": (
        ["YosysHQ/picorv32/picosoc/simpleuart.v"],
        "restore the baud rate as soon as can be",
        "--control reg_div_we --control reg_div_di --observe reg_div_do "
        "--persist 'reg_div_do == 104' --spacing 4 --least recovery",
    ),
}


def run(bench: Bench) -> Report | None:
    designs, rows, targets = os.environ.get("BDDSYNTH_DESIGNS"), [], []
    for name, (files, purpose, flags) in _SUBJECTS.items() if designs and not bench.quick else ():
        paths = [os.path.abspath(f"{designs}/{file}") for file in files]
        if not bench.wants(name) or not all(map(os.path.exists, paths)):
            continue
        with tempfile.TemporaryDirectory() as folder:
            written = "--wrapper", f"{folder}/wrapper.sv", "--testbench", f"{folder}/bench.sv"
            command = (*COMMAND, "synth", *paths, *shlex.split(flags), *written, "--json")
            made = bench.run(Case(f"{name}, wrapped", "synth", command, read_synth), _TIMEOUT)
            verdict = _simulated(Path(folder, "bench.sv")) if made.done else made.status
        rows.append((name, purpose, made.wall, verdict))
        measured = f"{number(made.wall)} s, {verdict.partition(':')[0]}"
        wanted = f"a wrapper in {_TIMEOUT} s that passes in Icarus"
        targets.append(Target(name, wanted, measured, verdict.startswith("PASS")))
    method = "Each design has over 100 flip-flops. The time includes writing both files."
    heads = "design", "the controller must", "s", "its bench in Icarus"
    return Report("Wrappers", method, [table(heads, rows)], targets) if rows else None


def _simulated(bench: Path) -> str:
    told = re.search("In Icarus: +(.*)", bench.read_text()) if bench.exists() else None
    if not told:
        return "no controller"
    done = subprocess.run(told[1], shell=True, cwd=bench.parent, capture_output=True, text=True)
    return str(next(iter(re.findall("(?m)^(?:PASS|FAIL).*", done.stdout)), "did not run"))
