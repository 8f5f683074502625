"""Wrappers and test benches of controllers, in Icarus."""

import os
import re
import subprocess
from pathlib import Path

import pytest

import bddsynth as bs
from models import gray_counter
from tests.cli.running import run
from tests.icarus import needs_icarus
from tests.random_plants import Plant

pytestmark = [needs_icarus, pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")]

LEVEL = """
module level #(parameter W = 4) (input clk, rst_n, drain, input [1:0] pump, output [W-1:0] depth,
                                 output n_warm);
  reg [W-1:0] q;
  reg warm, secret;
  assign {depth, n_warm} = {q, !warm};
  always @(posedge clk or negedge rst_n)
    if (!rst_n) {q, warm, secret} <= 0;
    else {q, warm, secret} <= {q + pump[0] - pump[1], drain, !secret};
endmodule
"""
GOALS = {
    "reach": ("--reach", "q == 5"),
    "buchi": ("--buchi", "q == 2", "--buchi", "q == 5", "--spacing", 6),
    "recovery": ("--always", "q < 4", "--spacing", 12, "--least", "recovery"),
    "persist": ("--persist", "q == 6", "--spacing", 20, "--least", "recovery", "--metric", "l1"),
    "parity": ("--colour", "2:q == 3", "--colour", "1:q == 12", "--spacing", 10),
    "must": ("--buchi", "q == 3", "--must", "!(warm && pump[0])", "--upsets", 2),
}


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("level.v").write_text(LEVEL)


def verdict(bench="tb.sv"):
    """What the bench says last, when it is run as its header tells."""
    line = re.search("In Icarus: +(.*)", Path(bench).read_text())[1]
    done = subprocess.run(line, shell=True, capture_output=True, text=True)
    said = re.findall("(?m)^(?:PASS|FAIL).*", done.stdout)
    assert said and (done.returncode == 0) == said[0].startswith("PASS"), done.stdout + done.stderr
    return said[0]


def without_controls(file):
    """Make the controller drive 1 for good."""
    text, count = re.subn(r"(assign pump\[0\] =)[^;]*", r"\1 1'b1", Path(file).read_text())
    assert count == 1
    Path(file).write_text(text)


@pytest.mark.parametrize("goal", GOALS.values(), ids=GOALS)
def test_a_bench_passes_the_wrapper_and_fails_one_that_is_spoilt(goal):
    files = "--wrapper", "both.sv", "--testbench", "tb.sv"
    assert run("synth", "level.v", "--control", "pump", *goal, *files).status == 0
    assert verdict().startswith("PASS: the promised figures hold")
    assert "checks only" not in Path("tb.sv").read_text()
    text = Path("both.sv").read_text()
    Path("both.sv").write_text(text.replace(".pump(pump)", ".pump(2'b10 ^ {2{depth[3]}})", 1))
    assert verdict() == "FAIL: a promise is broken"


def test_a_wrapper_has_the_plants_ports_less_the_controls():
    plant = bs.load("level.v", controls="pump", parameters={"W": 3})
    bs.synthesize(plant, bs.Buchi("q == 3"), must="!(warm && pump[0])", wrapper="both.sv")
    whole = bs.load(["level.v", "both.sv"], top="level_controlled")
    assert whole.ports == tuple(port for port in plant.ports if port.name != "pump")
    assert bs.verify(whole, None, bs.Buchi("depth == 3"), bs.Upsets(0)).wins
    assert "Goal: Buchi('q == 3')" in Path("both.sv").read_text()


def test_a_signal_that_is_no_port_is_named():
    line = "synth", "level.v", "--control", "pump", "--always", "pump[0] == secret"
    ran = run(*line, "--wrapper", "both.sv", "-o", "controller.v")
    assert ran.status == 2 and "the controller reads secret; give --observe" in ran.err
    assert os.listdir() == ["level.v"]
    assert run(*line, "-o", "controller.v", "--testbench", "tb.sv").status == 0
    assert verdict().startswith("PASS")
    without_controls("controller.v")
    assert verdict().startswith("FAIL")


def test_part_of_a_port_as_the_control():
    line = "synth", "level.v", "--control", "pump[0]", "--assume", "!pump[1]", "--buchi", "q == 3"
    assert run(*line, "--wrapper", "both.v", "--testbench", "tb.sv").status == 0
    assert verdict().startswith("PASS")


def test_a_plant_from_python_comes_along_with_its_controller():
    bs.synthesize(**gray_counter.problem(4), testbench="tb.sv")
    assert verdict().startswith("PASS")


def test_rules_and_a_controller_with_memory():
    rules = bs.Rules()
    rules.assertion("rests", rules.input("pump", 2) == 0, when=rules.input("drain"), after=2)
    plant = bs.load("level.v", controls="pump", rules=rules)
    wishes = {"observe": ["depth", "drain"], "wrapper": "both.sv", "testbench": "tb.sv"}
    assert bs.synthesize(plant, bs.Always("q < 8"), spacing=2, **wishes).memory_bits
    assert "dut.controller." in Path("tb.sv").read_text() and verdict().startswith("PASS")
    without_controls("both.sv")
    assert verdict().startswith("FAIL")


@pytest.mark.parametrize("seed", range(int(os.environ.get("BDDSYNTH_BENCHES", 4))))
def test_the_benches_of_random_plants(seed, tmp_path):
    result = Plant(seed).synthesize(tmp_path)
    if result.realizable:
        Path("tb.sv").write_text(result._wired(None, "tb.sv")["tb.sv"])
        assert verdict().startswith("PASS")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--wrapper", "both.aig"), "end its name in .v or .sv"),
        (("--testbench", "tb.txt"), "end its name in .v or .sv"),
        (("--wrapper", "both.v", "--no-controller"), "cannot be used together"),
        (("--testbench", "level.v"), "would overwrite the input"),
    ],
)
def test_what_is_refused(flags, cause):
    ran = run("synth", "level.v", "--control", "pump", "--reach", "q == 1", *flags)
    assert ran.status == 2 and cause in ran.err
