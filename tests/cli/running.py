"""Running the command from tests."""

import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest

from bddsynth.cli import main
from bddsynth.engines.bdd.library import Manager
from bddsynth.model.expressions import syntax

ROOT = Path(__file__).parents[2]


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    def json(self, *keys):
        data = json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))
        return tuple(data[key] for key in keys) if keys else data


def run(*arguments):
    """Run the command in this process, which is quicker than starting one."""
    Manager(), syntax.parse("1")  # so that each child finds the libraries loaded
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as end:
        main(list(map(str, arguments)))
    return Ran(end.value.code, out.getvalue(), err.getvalue())


def start(*arguments, python=(), env=(), **settings):
    """Start the command as a process of its own."""
    command = [sys.executable, *python, "-m", "bddsynth", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | dict(env)
    return subprocess.Popen(command, env=environment, **pipes | settings)


def finish(process):
    out, err = process.communicate(timeout=300)
    return Ran(process.returncode, out, err)
