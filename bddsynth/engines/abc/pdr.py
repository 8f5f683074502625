"""Running ABC's property-directed reachability on a binary AIGER file with one output."""

import logging
import math
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

_log = logging.getLogger(__name__)


class Script(NamedTuple):
    """Nothing may remove or reorder an input, so that a counterexample is one of the file."""

    simplify: str
    solve: str


PDR = Script("scleanup; lcorr", "pdr")


def refute(
    program: str, aiger: bytes, inputs: int, seconds: float, script: Script = PDR
) -> list[list[bool]] | bool:
    """The inputs of each step of a run that raises the output; else whether none exists."""
    commands = (
        f"read twin.aig; {script.simplify}; write_aiger simple.aig; "
        f"{script.solve} -T {math.ceil(seconds)}; write_cex -a run.cex"
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "twin.aig").write_bytes(aiger)
        try:
            printed = subprocess.run(
                [program, "-s", "-q", commands],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=seconds,
                text=True,
                errors="replace",
            ).stdout
        except (subprocess.TimeoutExpired, OSError) as error:
            _log.info("ABC gave no answer: %s", type(error).__name__)
            return False
        if "Property proved" in printed or _is_false(Path(folder, "simple.aig")):
            return True
        if "was asserted" not in printed or not (run := Path(folder, "run.cex")).exists():
            return False
        _, *lines = run.read_text().partition("#")[0].splitlines()  # after the flip-flops' start
    return [[bit == "1" for bit in line] for line in lines if len(line) == inputs] or False


def _is_false(aiger: Path) -> bool:
    """Whether the output is the constant, which some versions of `pdr` call undecided."""
    if not aiger.exists():
        return False
    header, *lines = aiger.read_bytes().split(b"\n")
    return lines[int(header.split()[3])] == b"0"
