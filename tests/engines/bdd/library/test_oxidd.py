"""OxiDD's memory, which is reserved when a manager is made and cannot grow."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.library import oxidd

MANY_PROBLEMS = """
import resource, time
import psutil
import bddsynth as bs
from models import scrubber

resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, resource.getrlimit(resource.RLIMIT_AS)[1]))
for size in [4, 5, 6, 12] * 10:
    assert bs.synthesize(**scrubber.problem(size)).controller.gates
print(psutil.Process().num_threads())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_many_problems_fit_in_a_small_address_space_and_leave_few_threads():
    done = subprocess.run(
        [sys.executable, "-c", MANY_PROBLEMS],
        cwd=Path(__file__).parents[4],
        env=os.environ | {"BDDSYNTH_BACKEND": "oxidd", "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) < 30  # each of the 80 or more managers had two


def test_running_out_of_nodes_is_a_memory_limit(monkeypatch):
    monkeypatch.setenv("BDDSYNTH_BACKEND", "oxidd")
    monkeypatch.setattr(oxidd, "_capacity", lambda variables: 2**16)
    plant = bs.Circuit("product")
    for name in "ab":
        plant.next(plant.register(name, 24), plant.control(f"set_{name}", 24))
    with pytest.raises(bs.MemoryLimitError, match="memory ran out"):
        bs.synthesize(plant, bs.Reach("a * b == 48'd123456789012"))
