"""Running ABC's property-directed reachability on a binary AIGER file with one output."""

import logging
import math
import subprocess
import tempfile
from pathlib import Path

_log = logging.getLogger(__name__)
# Nothing here removes or reorders an input, so a counterexample is one of the circuit as given.
SIMPLIFIED = "scleanup; lcorr; pdr"
CORRELATED = "scleanup; scorr; pdr"
BOUNDED = "scleanup; bmc3"


def refute(
    program: str, aiger: bytes, inputs: int, seconds: float, script: str = SIMPLIFIED
) -> list[list[bool]] | bool:
    """The inputs of each step of a run that raises the output; else whether none exists."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "twin.aig").write_bytes(aiger)
        commands = f"read twin.aig; {script} -T {math.ceil(seconds)}; write_cex -a run.cex"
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
        if "Property proved" in printed:
            return True
        if "was asserted" not in printed or not (run := Path(folder, "run.cex")).exists():
            return False
        _, *lines = run.read_text().partition("#")[0].splitlines()  # after the flip-flops' start
    steps = [[bit == "1" for bit in line] for line in lines if len(line) == inputs]
    return steps or False
