import json
import math
import shlex
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ET

import pytest

from bddsynth.report.visual import plot
from bddsynth.runtime.limits import Limits
from bddsynth.tasks.comparison import EngineComparison, Trial
from benchmarks import report
from benchmarks.bench import Bench
from benchmarks.cases import Peer
from benchmarks.measure import ROOT, Case, Measurement, measure
from benchmarks.subjects import TOYS
from benchmarks.suites import controllers, scaling, syntcomp

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the benchmarks need wait4")


def benchmarks(*arguments):
    command = [sys.executable, "-m", "benchmarks", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def peer(code, *arguments):
    return f"mock={shlex.join([sys.executable, '-c', code, *arguments])}"


def script(code):
    def read(output):
        return "done", {"said": output.stdout}

    return Case("script", "python", (sys.executable, "-u", "-c", code), read)


def took(seconds, **facts):
    return Measurement("done", facts, seconds, seconds, 50.0)


LATE = Measurement("time-out", {}, 10.0)


def test_the_quick_run_agrees_and_writes_every_suite(tmp_path):
    run = benchmarks("--quick", "--output", tmp_path)
    assert run.returncode == 0, run.stdout + run.stderr
    pages = {page.stem for page in tmp_path.glob("*.md")} | {"backends", "questions"}  # need CUDD
    assert pages == {
        "scaling",
        "variants",
        "circuits",
        "syntcomp",
        "racers",
        "controllers",
        "questions",
        "check",
        "backends",
        "startup",
    }
    first = json.loads((tmp_path / "scaling.jsonl").read_text().splitlines()[0])
    trial = Trial(*first["facts"]["trials"][0])
    assert (first["subject"], trial.size, trial.answers["radius"]) == ("scrubber", 4, 1)
    assert 0 < trial.median < first["wall"]


@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ("print('UNREALIZABLE')", "copy: realizable is True by the expected value, False by mock"),
        ("exit(20)", "copy: realizable is True by the expected value, False by mock"),
        ("exit('no licence')", "copy: mock failed with exit status 1: no licence"),
    ],
)
def test_a_wrong_or_broken_peer_fails_the_run(code, fault):
    run = benchmarks("syntcomp", "--quick", "--only", "copy", "--peer", peer(code))
    assert (run.returncode, run.stdout) == (1, fault + "\n")


def test_a_wrong_expected_verdict_fails_the_run(tmp_path):
    table = shutil.copytree(TOYS, tmp_path / "data") / "iscas89" / "expected_upsets.tsv"
    table.write_text(table.read_text().replace("q1\trecovers\t2", "q1\trecovers\t1"))
    run = benchmarks(
        "check", "--only", "counter5", "--data", tmp_path / "data", "--output", tmp_path
    )
    assert run.returncode == 1
    assert "counter5: upsets is" in run.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--peer", "nameless"], "expected NAME=COMMAND"),
        (["--peer", "x=/no/such/solver"], "cannot run '/no/such/solver'"),
        (["--peer", peer("1"), "--peer", peer("2")], "the name 'mock' is taken"),
        (["--only", "nothing"], "nothing was measured"),
    ],
)
def test_bad_arguments(arguments, cause):
    run = benchmarks("--quick", *arguments)
    assert run.returncode == 2
    assert cause in run.stderr


def test_limits_stop_a_case():
    assert measure(script("import time; time.sleep(99)"), Limits(0.2)).status == "time-out"
    greedy = script("import time; print('early'); held = b'x' * 2**27; time.sleep(99)")
    run = measure(greedy, Limits(60, max_memory=64))
    assert (run.status, run.facts) == ("out of memory", {"said": "early\n"})


def test_memory_of_children_counts():
    code = "import os; os.wait() if os.fork() else b'x' * int(2**27)"
    assert measure(script(code), Limits(60)).memory > 128


def test_a_peers_gates_leave_out_the_game_and_the_controls(tmp_path):
    code = "import sys; open(sys.argv[1], 'w').write('aag 11 1 1 1 9'); exit(10)"
    writer = Peer.parse(peer(code, "{controller}"))
    case = writer.synthesize("copy", TOYS / "syntcomp" / "copy.aag", tmp_path / "out.aag")
    assert measure(case, Limits(60)).facts == {"realizable": True, "gates": 9 - 3 - 1}


def test_a_family_that_falls_behind_misses_its_target():
    def target(*times):
        trials = (Trial(bits, bits, engine, "done", (it,)) for bits, engine, it in times)
        return scaling.ahead("family", EngineComparison(trials)).row[2:]

    small = (8, "bdd", 9.0), (8, "explicit", 1.0)
    assert target(*small, (16, "bdd", 1.0), (16, "explicit", 3.0)) == (
        "at least 3.00× as fast",
        "met",
    )
    assert target(*small, (16, "bdd", 2.0), (16, "explicit", 1.0))[1] == "missed"
    assert target(*small, (16, "explicit", 1.0))[1] == "missed"
    assert target(*small) == ("neither gets there", "missed")


def test_a_controller_that_does_not_finish_misses_its_target(monkeypatch):
    def pretend(case, _limits):
        if case.subject.startswith("scrubber"):
            return Measurement("time-out", {"realizable": True, "solving": 1.0}, 20.0)
        return took(3.0, realizable=True, solving=1.0, controller=2.0, gates=7)

    monkeypatch.setattr("benchmarks.bench.measure", pretend)
    made, in_time, size = controllers.run(Bench()).targets
    assert (made.measured, made.met) == ("8 of 9", False)
    assert in_time.measured.startswith("late: scrubber")
    assert (in_time.met, size.met) == (False, None)


def test_the_mean_leaves_out_trivial_games_and_penalises_unsolved_ones():
    ours, theirs = [took(9.0), took(1.0), LATE, took(1.0)], [took(0.1), took(5.0), took(1.0), LATE]
    solved, mean, faster = syntcomp.targets_beside("peer", ours, theirs, limit=10)
    assert (solved.measured, solved.met) == ("3 against 3, 1.00×", False)
    assert (mean.measured, mean.met) == ("2.00×", False)  # √(1/5 · 20/1)
    assert (faster.measured, faster.met) == ("1", False)


def test_tables():
    assert report.table(("a|b", "n"), [(None, 12345), (0.012345, 1234.5)]).splitlines() == [
        "| a\\|b   | n      |",
        "| ------ | ------ |",
        "| –      | 12,345 |",
        "| 0.0123 | 1,234  |",
    ]


def test_plots_are_repeatable_and_names_stay_text():
    panels = [plot.Panel("t", "x", {"<$a$>": [(1, 0.1), (2, 3.0), (3, math.inf)], "none": []})]
    drawn = plot.curves(panels)
    assert drawn == plot.curves(panels)
    assert "<$a$>" in [element.text for element in ET.fromstring(drawn).iter()]
