"""The commands that are measured, and how to read what they print."""

import json
import re
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measure import Case, Facts, Output, Status

COMMAND = (sys.executable, "-m", "bddsynth")
_CONTROLLER = "{controller}"
_OUT_OF_LIMITS = 3
_COMPETITION_CODES = {10: True, 20: False}


def library(
    subject: str, solver: str, job: str, *, backend: str | None = None, **how: object
) -> Case:
    """A job of `worker.py`, which can time the solving alone and count BDD nodes."""
    command = (sys.executable, "-m", "benchmarks.worker", job, json.dumps(how, default=str))
    return Case(subject, solver, command, read_worker, backend)


def synth(subject: str, game: Path) -> Case:
    """The command as users run it on a game with no upsets."""
    command = (*COMMAND, "synth", str(game), "--upsets", "0", "--no-controller", "--json")
    return Case(subject, "bddsynth", command, read_synth)


@dataclass(frozen=True)
class Peer:
    """Another solver of SYNTCOMP's safety games."""

    name: str
    command: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "Peer":
        name, _, command = text.partition("=")
        if not name.strip() or not command.strip():
            raise ValueError(f"expected NAME=COMMAND, not '{text}'")
        return cls(name.strip(), tuple(shlex.split(command)))

    @property
    def writes_controllers(self) -> bool:
        return any(_CONTROLLER in word for word in self.command)

    def solve(self, subject: str, game: Path) -> Case:
        return Case(subject, self.name, (*self.command, str(game)), _read_verdict)

    def synthesize(self, subject: str, game: Path, written: Path) -> Case:
        """The peer writes the game with a gate for each control, after the controller's own."""

        def read(output: Output) -> tuple[Status, Facts]:
            status, facts = _read_verdict(output)
            if status != "done" or not facts["realizable"]:
                return status, facts
            if not (after := _inputs_and_gates(written)) or not (before := _inputs_and_gates(game)):
                return "failed", facts
            controls = before[0] - after[0]
            return status, {**facts, "gates": max(after[1] - before[1] - controls, 0)}

        command = (word.replace(_CONTROLLER, str(written)) for word in self.command)
        return Case(subject, self.name, (*command, str(game)), read)


def read_worker(output: Output) -> tuple[Status, Facts]:
    lines = output.stdout.split("\n")[:-1]  # a limit may have cut the last one short
    facts = {key: value for line in lines for key, value in json.loads(line).items()}
    return facts.pop("status", "failed"), facts


def read_synth(output: Output) -> tuple[Status, Facts]:
    if output.code == _OUT_OF_LIMITS:  # it is given no time limit of its own
        return "out of memory", {}
    try:
        return "done", {"realizable": json.loads(output.stdout)["realizable"]}
    except (ValueError, KeyError):
        return "failed", {}


def _read_verdict(output: Output) -> tuple[Status, Facts]:
    if verdict := re.search(r"^(UN)?REALIZABLE\b", output.stdout, re.MULTILINE):
        return "done", {"realizable": not verdict[1]}
    if output.code in _COMPETITION_CODES:
        return "done", {"realizable": _COMPETITION_CODES[output.code]}
    return "failed", {}


def _inputs_and_gates(aiger: Path) -> tuple[int, int] | None:
    content = aiger.read_bytes() if aiger.exists() else b""
    header = re.match(rb"a[ai]g \d+ (\d+) \d+ \d+ (\d+)", content)
    return (int(header[1]), int(header[2])) if header else None
