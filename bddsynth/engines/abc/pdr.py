"""ABC's property-directed reachability.

ABC has no budget but seconds. It does print each clause that it learns, and it learns the same
ones in every run. So we count those, and stop it when they have used up the work allowed.
"""

import subprocess
import tempfile
import threading
from itertools import count
from pathlib import Path

from bddsynth.model.safety import Proof, Safety
from bddsynth.runtime import work

# Nothing here may remove or reorder an input, so that a counterexample is one of the file.
_SCRIPT = (
    "read safety.aig; scleanup; lcorr; write_aiger simple.aig; pdr -w -C 100000; "
    "write_cex -a run.cex"
)
_INVARIANT = "read safety.aig; pdr -w -C 100000 -d -I invariant.pla"
# Prices, in units of work.
_START, _GATE = 50_000, 12
_CLAUSE, _GATES_A_UNIT = 500, 10  # and half a unit for each clause before it


def decide(program: str, safety: Safety, aiger: bytes, budget: float) -> Proof:
    """`aiger` is the question's netlist as a binary file."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "safety.aig").write_bytes(aiger)
        printed = _run(program, _SCRIPT, folder, len(safety.netlist.gates), budget)
        if printed is None:
            return Proof("unknown", backstop=True)
        if b"Property proved" in printed or _is_false(Path(folder, "simple.aig")):
            return Proof("proved")
        if b"was asserted" not in printed or not (run := Path(folder, "run.cex")).exists():
            return Proof("unknown")
        _, *lines = run.read_text().partition("#")[0].splitlines()  # after the latches' start
    ports = list(safety.netlist.inputs.values())
    steps = [
        frozenset(lit for lit, bit in zip(ports, line, strict=True) if bit == "1")
        for line in lines
        if len(line) == len(ports)
    ]
    return Proof("refuted", safety.counterexample(steps)) if steps else Proof("unknown")


def support(program: str, safety: Safety, aiger: bytes, budget: float) -> list[str] | None:
    """The latches that some inductive invariant reads; None if it finds no proof."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "safety.aig").write_bytes(aiger)
        printed = _run(program, _INVARIANT, folder, len(safety.netlist.gates), budget)
        if b"Property proved" not in (printed or b""):
            return None
        lines = [it for file in Path(folder).glob("*.pla") for it in file.read_text().splitlines()]
    return [name for line in lines if line.startswith(".ilb") for name in line.split()[1:]]


def _run(program: str, script: str, folder: str, gates: int, budget: float) -> bytes | None:
    """What it says of the property within the budget; None if the backstop had to end it."""
    work.spend(_START + _GATE * gates)
    try:
        abc = subprocess.Popen(
            [program, "-s", "-q", script],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return b""
    backstop = threading.Timer(min(work.backstop(budget), threading.TIMEOUT_MAX), abc.kill)
    said, learned = b"", count()
    with abc, work.limited(budget) as meter:
        backstop.start()
        try:
            for line in abc.stdout or ():
                if line.startswith(b"Adding cube"):
                    work.spend(_CLAUSE + gates // _GATES_A_UNIT + next(learned) // 2)
                elif b"Property" in line or b"asserted" in line:
                    said += line
            abc.wait()
        finally:
            backstop.cancel()
            abc.kill()
            backstop.join()
    if meter.is_exhausted:
        return b""
    return said if abc.returncode >= 0 else None


def _is_false(aiger: Path) -> bool:
    """Whether the output is the constant, which some versions of `pdr` call undecided."""
    if not aiger.exists():
        return False
    header, *lines = aiger.read_bytes().split(b"\n")
    return lines[int(header.split()[3])] == b"0"
