"""`bddsynth check`: its text, JSON, files and exit status."""

import os
import re
import time

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.upsets.repeated import RepeatedUpsets
from bddsynth.engines.bdd.upsets.witnesses import Witnesses
from tests.cli.running import run
from tests.report.test_page import in_browser

HOSTILE = "<script>document.title='run'</script>"


@pytest.fixture(autouse=True)
def designs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    circuit = bs.Circuit("counter")
    q = circuit.register("q", 3)
    circuit.next(q, bs.mux(q == 4, 0, q + 1))
    circuit.output("last", q == 4)
    bs.save(circuit, "counter.aag")
    # Both of its flip-flops hold their values, and the second is the output.
    (tmp_path / "held.aag").write_text(f"aag 2 0 2 1 0\n2 2\n4 4\n4\nl0 {HOSTILE}\nl1 flag\no0 y\n")


def test_json():
    ran = run("check", "counter.aag", "--json")
    assert (ran.status, ran.err) == (0, "")
    assert ran.json("flip_flops", "legal_states", "radius", "spacing") == (3, 5, 1, 3)
    assert ran.json()["upsets"] == {
        f"q[{place}]": {"verdict": "recovers", "cycles": cycles}
        | {"possible": ["recovers"], "reaches_output": True, "harmless": None}
        | {"stays_out": [], "needs": {}, "source": None}
        | {"safety": "dangerous", "breaks": [], "waived": {}}
        for place, cycles in enumerate((3, 2, 3))
    }
    assert "radius" not in run("check", "counter.aag", "--json", "--verdicts-only").json()


def test_text_groups_registers_and_shows_the_witness():
    ran = run("check", "counter.aag", "--max-recovery", 2, "--vcd", "out.vcd")
    assert ran.status == 1
    assert re.search(r"q\[2,0\] +recovers  3 cycles .*\n  q\[1\] +recovers  2 cycles", ran.out)
    assert "q[2] flips in cycle 1" in ran.out and ran.out.count("5 legal states") == 1
    assert "FAIL: a flip of q[0] or q[2] can take more than 2 cycles to recover" in ran.out
    assert os.path.getsize("out.vcd")
    other = run("check", "counter.aag", "--max-recovery", 2, "--witness", "q[0]")
    assert "q[0] flips in cycle 4" in other.out


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the child must inherit the guard")
def test_only_the_run_that_is_shown_is_built(monkeypatch):
    build = Witnesses._run

    def guarded(self, *arguments):
        run = build(self, *arguments)
        assert ("q[2]",) in [step.upset for step in run.steps]
        return run

    monkeypatch.setattr(Witnesses, "_run", guarded)
    data = run("check", "counter.aag", "--max-recovery", 2, "--json").json()
    assert {name: w["cycle"] for name, w in data["witnesses"].items()} == {"q[0]": 4, "q[2]": 1}
    assert len(data["witness"]["steps"]) == 4


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("counter.aag --max-radius 1 --max-recovery 3", 0),
        ("counter.aag --max-radius 0", 1),
        ("counter.aag --outputs", 0),
        ("counter.aag --outputs --max-recovery 3", 1),
        ("counter.aag --always q<4", 1),
        ("counter.aag --witness p", 2),
        ("counter.aag --html counter.aag", 2),
        ("held.aag", 1),
        ("held.aag --protect *", 0),
        ("held.aag --alarm y", 1),
        ("held.aag --alarm y --only flag", 0),
        ("held.aag counter.aag --vcd out.vcd", 2),
    ],
)
def test_exit_status(arguments, status):
    assert run("check", *arguments.split()).status == status


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the child must inherit the slow stage")
def test_verdicts_outlive_a_time_limit(monkeypatch):
    monkeypatch.setattr(RepeatedUpsets, "radius", lambda self: time.sleep(600))
    ran = run("check", "held.aag", "--timeout", 2, "--json", "--html", "out.html")
    assert ran.status == 1 and "time limit" in ran.json()["stopped"]
    assert ran.json("passed", "unknown") == (False, ["radius", "spacing"])
    assert ran.json()["upsets"]["flag"]["verdict"] == "locks_up"
    assert os.path.getsize("out.html")
    many = run("check", "held.aag", "--each", "--timeout", 2)
    assert many.status == 1 and "LOCKS UP" in many.out and "FAIL  held.aag" in many.out
    assert run("check", "counter.aag", "--timeout", 2).status == 0
    assert run("check", "counter.aag", "--timeout", 2, "--max-radius", 1).status == 3


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_bad_file_loses_no_other(jobs):
    ran = run("check", "held.aag", "absent.aag", "counter.aag", "--json", "--jobs", jobs)
    held, absent, counter = ran.json()["designs"].values()
    assert (ran.status, held["passed"], counter["passed"]) == (2, False, True)
    assert "absent.aag" in absent["error"]


def test_the_page_in_a_browser(tmp_path):
    assert run("check", "held.aag", "--outputs", "--html", "page.html").status == 1
    shown = in_browser(tmp_path / "page.html")
    assert "<title>Single upsets in held</title>" in shown
    headings = re.findall("<h2>(.*?)</h2>", shown)
    assert headings == ["Hierarchy", "Flip-flops", "Witness", "Layers", "State graph", "Record"]
    assert shown.count("<svg") == 3 and "<td>&lt;script&gt;document.title" in shown
    assert shown.count('class="state locks_up"') == 2
