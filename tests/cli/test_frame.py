import os
import re
import signal
import subprocess
import time
import tomllib
from functools import partial
from pathlib import Path

import click
import psutil
import pytest

import bddsynth as bs
from bddsynth import cli
from bddsynth.cli import options, running
from bddsynth.runtime import progress
from tests import workloads
from tests.cli.plants import HARD, MEMORY, plants  # noqa: F401
from tests.cli.running import ROOT, finish, run, start
from tests.workloads import eventually, gone

pytestmark = pytest.mark.usefixtures("plants")
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")


def test_help_loads_no_heavy_library():
    ran = finish(start("synth", "--help", python=["-X", "importtime"]))
    imported = {line.rpartition("|")[2].strip() for line in ran.err.splitlines()}
    assert ran.status == 0 and "click" in imported
    assert not imported & {"dd", "oxidd", "numpy", "lark", "psutil", "vcd"}


def test_every_listed_command_has_help():
    for name in cli.bddsynth.list_commands(None):
        assert f"  {name} " in run("--help").out
        assert run(name, "-h").out.startswith(f"Usage: bddsynth {name} ")


def test_the_version_is_the_packages():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    assert setup["dynamic"]["version"] == {"attr": "bddsynth.__version__"}
    assert run("--version") == (0, f"bddsynth {bs.__version__}\n", "")


def test_a_wrong_command_gets_a_suggestion():
    assert run().status == run("snth").status == 2
    assert "did you mean 'synth'?" in run("snth").err


@pytest.mark.parametrize("limit", [["--timeout", 0.5], ["--max-memory", 40, "--backend", "oxidd"]])
def test_a_limit_gives_status_3_and_no_file(limit):
    before = sorted(os.listdir())
    ran = run("synth", *HARD, *limit, "-o", "c.v", "--json")
    data = ran.json()
    assert ran.status == 3 and ran.err.startswith(f"stopped: {data['stopped']}")
    assert data["realizable"] is None and {"realizable", "radius"} <= set(data["unknown"])
    assert sorted(os.listdir()) == before


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the child must inherit the patch")
def test_what_was_proved_outlives_a_limit(monkeypatch):
    def stall(*_, **__):
        progress.proved(radius_at_least=3)
        raise MemoryError

    monkeypatch.setattr("bddsynth.tasks.synth.stages.Synthesizer.controller", stall)
    ran = run("synth", *MEMORY, "--json")
    assert (ran.status, *ran.json("radius", "unknown")) == (
        0,
        1,
        ["recovers", "blocks", "memory_bits", "gates", "reads"],
    )
    assert run("synth", *MEMORY, "-o", "c.v").status == 3 and not os.path.exists("c.v")
    monkeypatch.setattr("bddsynth.tasks.synth.task.synthesize", stall)
    assert "radius is at least 3" in run("synth", *MEMORY).out
    assert run("synth", *MEMORY, "--json").json("radius", "radius_at_least") == (None, 3)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the child must inherit the patch")
def test_a_proved_verdict_keeps_its_status_at_a_limit(monkeypatch):
    def stall(*_):
        raise MemoryError

    monkeypatch.setattr("bddsynth.tasks.synth.work.Work.cautions", stall)
    monkeypatch.setattr("bddsynth.tasks.verify.work.Work.cautions", stall)
    with open("bit.aag", "w") as file:
        file.write("aag 2 1 1 0 0\n2\n4 2\ni0 controllable_d\nl0 q\n")
    verify = "verify", "bit.aag", "--drive", "controllable_d=1", "--reach", "q"
    for command, status in [
        (("synth", "bit.aag", "--reach", "q", "--must", "!q", "-o", "c.v"), 1),
        ((*verify, "--max-radius", 0), 1),
        (verify, 0),
        ((*verify, "--vcd", "run.vcd"), 3),
    ]:
        ran = run(*command)
        assert ran.status == status and "stopped: " in ran.err, command


def test_the_runner_shows_early_facts_and_a_plain_account(capsys):
    @click.command()
    @options.session
    def command(session):
        session.run(workloads.run_out, early=lambda facts: f"early {facts}")

    assert running.status_of(lambda: command.invoke(command.make_context("c", []))) == 3
    assert capsys.readouterr().out == "early {'opt': 2}\nProved so far:\n  opt is 2\n"


def test_a_bug_is_status_4_with_no_traceback(capsys):
    with click.Context(click.Command("divide")):
        assert running.status_of(partial(running.Session().run, partial(divmod, 1, 0))) == 4
    err = capsys.readouterr().err
    assert err.startswith("internal error: ZeroDivisionError") and "Traceback" not in err


@posix
@pytest.mark.parametrize(("number", "status"), [("SIGINT", 130), ("SIGTERM", 143), ("SIGKILL", -9)])
def test_a_signal_leaves_no_process(number, status):
    process = start("synth", *HARD, "--timeout", 120)
    family = psutil.Process(process.pid).children
    pids = eventually(lambda: len(family()) == 2 and [child.pid for child in family()])
    time.sleep(0.3)
    process.send_signal(getattr(signal, number))
    ran = finish(process)
    assert ran.status == status and "Traceback" not in ran.err
    eventually(lambda: gone(pids))


@posix
def test_progress_moves_on_a_terminal():
    import pty

    screen, terminal = pty.openpty()
    process = start("synth", *HARD, "--timeout", 120, stderr=terminal, env={"TERM": "xterm"})
    os.close(terminal)
    shown = b""
    while shown.count(b"building BDDs") < 3:
        shown += os.read(screen, 1000)
    process.send_signal(signal.SIGINT)
    while b"stopped" not in shown:
        shown += os.read(screen, 1000)
    assert finish(process).status == 130
    os.close(screen)
    assert len(set(re.findall(rb"(.) \d+ s  building BDDs", shown))) > 1
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l"), "the cursor is back"


def test_output_is_the_same_under_any_hash_seed_and_pipes_get_no_progress():
    def outputs(seed):
        flags = ["--recover", "--layers", "-o", "c.v", "--closed-loop", "loop.aig"]
        ran = finish(start("synth", *MEMORY, *flags, env={"PYTHONHASHSEED": seed}))
        assert (ran.status, ran.err) == (0, "")
        return ran.out, Path("c.v").read_bytes(), Path("loop.aig").read_bytes()

    assert outputs("1") == outputs("2")


def test_a_closed_pipe_keeps_the_verdict():
    reader, writer = os.pipe()
    os.close(reader)
    ran = finish(start("synth", "memory.aag", "--always", "q == 0", stdout=writer))
    os.close(writer)
    assert (ran.status, ran.err) == (1, "")


def test_names_stay_text_on_an_ascii_terminal():
    Path("odd.aag").write_text("aag 1 0 1 0 0\n2 1\nl0 [b]é\x1b[2J\n", "utf-8")
    settings = {"env": {"PYTHONIOENCODING": "ascii"}, "stderr": subprocess.STDOUT}
    ran = finish(start("verify", "odd.aag", "--always", "0", **settings))
    assert ran.status == 1 and r"[b]\xe9\x1b[2J" in ran.out and "\x1b" not in ran.out


def test_examples_are_listed_printed_and_copied():
    source = (ROOT / "models" / "johnson.v").read_text("utf-8")
    listed = dict(line.split(maxsplit=1) for line in run("example").out.splitlines())
    assert listed["johnson.v"] == "A Johnson counter uses 8 of its 16 states"
    assert "scrubber.py" in listed and "__init__.py" not in listed
    assert run("example", "johnson").out == source
    assert run("example", "johnson.v", "-o", ".").out == "Wrote johnson.v\n"
    assert Path("johnson.v").read_text("utf-8") == source
    assert "did you mean 'johnson.v'?" in run("example", "jonson").err
    assert "rover.py or rover.v" in run("example", "rover").err
