"""One case, run in a process of its own under limits."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from bddsynth.errors import LimitError, TimeLimitError
from bddsynth.runtime.limits import Limits

ROOT = Path(__file__).resolve().parent.parent
_RSS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10

Facts = Mapping[str, Any]
Status = Literal["done", "time-out", "out of memory", "refused", "failed"]


@dataclass(frozen=True)
class Output:
    """What a command left behind. `code` is its exit status, or None if a limit ended it."""

    code: int | None
    stdout: str
    stderr: str


@dataclass(frozen=True)
class Case:
    """`solver` at work on `subject`. All cases with one subject must give the same answers."""

    subject: str
    solver: str
    command: tuple[str, ...]
    read: Callable[[Output], tuple[Status, Facts]] = field(compare=False)
    backend: str | None = None


@dataclass(frozen=True)
class Measurement:
    """`facts` are the answers and the solver's own figures, as far as it got."""

    status: Status
    facts: Facts
    wall: float  # seconds, start-up included
    cpu: float | None = None
    memory: float | None = None  # peak resident MB of the largest process

    @property
    def done(self) -> bool:
        return self.status == "done"


def measure(case: Case, limits: Limits) -> Measurement:
    with tempfile.TemporaryDirectory() as scratch:
        streams = Path(scratch, "stdout"), Path(scratch, "stderr")
        for stream in streams:
            stream.touch()
        started, code = time.perf_counter(), None
        try:
            code, measured = limits.run_apart(_execute, case.command, case.backend, *streams)
        except LimitError as error:
            stopped: Status = "time-out" if isinstance(error, TimeLimitError) else "out of memory"
            measured = Measurement(stopped, {}, time.perf_counter() - started)
        output = Output(code, *(stream.read_text(errors="replace") for stream in streams))
    status, facts = case.read(output)
    if code is None:
        status = measured.status
    elif status == "failed":
        last_words = output.stderr.strip().rpartition("\n")[2] or "no answer"
        facts = {**facts, "cause": f"exit status {code}: {last_words}"}
    return replace(measured, status=status, facts=facts)


def _execute(
    command: tuple[str, ...], backend: str | None, stdout: Path, stderr: Path
) -> tuple[int, Measurement]:
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    settings = os.environ | {"PYTHONPATH": path}
    if backend:
        settings["BDDSYNTH_BACKEND"] = backend
    with stdout.open("wb") as out, stderr.open("wb") as err:
        started = time.perf_counter()
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=out, stderr=err, env=settings
        )
        _, status, usage = os.wait4(process.pid, 0)  # its usage includes its children's
        wall = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(status)
    cpu, memory = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / _RSS_PER_MB
    return process.returncode, Measurement("done", {}, wall, cpu, memory)
