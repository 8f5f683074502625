"""What the command costs before it does any work."""

import re
import sys

from benchmarks import cases
from benchmarks.bench import Bench, has_cudd
from benchmarks.measure import Case, Facts, Output, Status
from benchmarks.report import USAGE, Report, Target, ratio_target, seconds, table, timing, usage
from benchmarks.subjects import TOYS

_TIMEOUT = 30
_REPEATS = 11


def run(bench: Bench) -> Report | None:
    if not bench.wants("startup"):
        return None
    python = sys.executable
    commands = {
        "`python -c pass`": (python, "-c", "pass"),
        "`bddsynth --help`": (*cases.COMMAND, "--help"),
    }
    yardstick, toy = "`import dd.cudd`", "`bddsynth synth` on a toy game"
    if has_cudd():
        commands[yardstick] = (python, "-c", "import dd.cudd")
    chosen = {name: Case("startup", name, command, _read) for name, command in commands.items()}
    chosen[toy] = cases.synth("startup", TOYS / "syntcomp" / "copy.aag")
    runs = {name: bench.run(case, _TIMEOUT, _REPEATS) for name, case in chosen.items()}

    traced = (python, "-X", "importtime", *cases.COMMAND[1:], "--help")
    imports = bench.run(Case("startup", "imports of `--help`", traced, _read), _TIMEOUT)
    found = ", ".join(imports.facts["libraries"])
    met = not found if imports.done else None
    targets = [Target("`--help`", "imports no BDD library", found or "none", met)]
    if yardstick in runs and runs[yardstick].done:
        ratio = seconds(runs[toy]) / seconds(runs[yardstick])
        targets.append(ratio_target("a toy game", f"time / {yardstick}", ratio, "<", 2))
    rows = [(name, timing(run), *usage(run)[1:3]) for name, run in runs.items()]
    method = f"The median of {_REPEATS} runs of each command."
    return Report("Start-up", method, [table(("command", *USAGE[:3]), rows)], targets)


def _read(output: Output) -> tuple[Status, Facts]:
    libraries = re.findall(r"\| +(dd|oxidd)$", output.stderr, re.MULTILINE)
    return "done" if output.code == 0 else "failed", {"libraries": libraries}
