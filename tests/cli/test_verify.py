import shutil
from pathlib import Path

import pytest

from tests.cli.plants import MEMORY, SEVEN, plants  # noqa: F401
from tests.cli.running import run

pytestmark = pytest.mark.usefixtures("plants")
needs_yosys = pytest.mark.skipif(not shutil.which("yosys"), reason="needs Yosys")
LINE = ("line.aag", "--buchi", "q == 5", "--ball", 1, "--distances", "line.csv")
STILL = ("--drive", "controllable_a=0")


@pytest.mark.parametrize(
    ("strategy", "radius"),
    [
        (STILL, 1),
        (["--drive", "controllable_a=1"], 5),
        (["--drive", "controllable_a = q > 2", "--engine", "explicit"], 1),
        (["--allow", "!controllable_a || q > 2"], 1),
        (["--allow", "1"], 5),
        (["--table", "a.txt"], 1),
        (["--table", "either.csv"], 5),
        (["--shortest-path"], 5),
    ],
)
def test_each_kind_of_strategy(strategy, radius):
    Path("a.txt").write_text("# state action\n0 0\n0b10 0\n")
    Path("either.csv").write_text("0, 0, 1\n2, 0, 1\n")
    ran = run("verify", *SEVEN, *strategy, "--json")
    assert (ran.status, *ran.json("radius", "counterexample")) == (0, radius, None)


@pytest.mark.parametrize("name", ["c.aag", pytest.param("c.v", marks=needs_yosys)])
def test_a_written_controller_verifies(name):
    run("synth", *MEMORY, "--recover", "-o", name)
    ran = run("verify", *MEMORY, "--controller", name, "--max-radius", 1, "--json")
    assert (ran.status, *ran.json("radius", "recovers", "passed")) == (0, 1, True, True)


def test_the_spacing_is_exact_and_the_estimate_is_named():
    assert run("verify", *LINE, *STILL, "--json").json("spacing", "spacing_estimate") == (4, 3)
    assert "only an estimate" in run("verify", *LINE, *STILL).out
    assert "spacing" not in run("verify", *LINE, *STILL, "--json", "--radius-only").json()


def test_the_gate_applies_at_the_given_spacing():
    passed, failed = (
        run("verify", *LINE, *STILL, "--max-radius", 0, "--spacing", n) for n in (4, 3)
    )
    assert passed.status == 0 and "Passed: the radius at spacing 4 is 0" in passed.out
    assert failed.status == 1 and "Failed: the radius at spacing 3 is 1, more than" in failed.out
    assert "This run defeats the controller:" in failed.out and "forever." in failed.out


def test_the_counterexample_is_a_real_run():
    ran = run("verify", *SEVEN, "--shortest-path", "--max-radius", 4, "--vcd", "w.vcd", "--json")
    (found,) = ran.json("counterexample")
    states = [step["values"]["q"] for step in found["steps"]]
    assert ran.status == 1 and states[0] == 0 and set(states) <= {0, 1, 2}
    assert found["loop"] is not None and any(step["upset"] for step in found["steps"])
    assert "$var wire 3" in Path("w.vcd").read_text()


def test_a_controller_that_loses_undisturbed():
    ran = run("verify", *MEMORY, "--drive", "controllable_a=1")
    assert ran.status == 1 and "lost even with no disturbance" in ran.out
    assert "(upset)" not in ran.out and "Cycles 0 to 1 repeat forever." in ran.out


def test_radius_zero_has_no_waveform():
    ran = run("verify", *MEMORY, *STILL, "--upsets", 0, "--vcd", "w.vcd")
    assert ran.status == 0 and "no counterexample" in ran.err and not Path("w.vcd").exists()


@needs_yosys
def test_verilog_options_and_a_controller_that_shares_the_reset():
    Path("headers").mkdir()
    Path("headers/step.vh").write_text("`define STEP 1\n")
    Path("count.v").write_text(
        '`include "step.vh"\n'
        "module count #(parameter N = 2) (input clk, wipe, rst, go, output reg [N-1:0] q);\n"
        "  always @(posedge clk) q <= !wipe ? `START : q + (go & !rst ? `STEP : 0);\n"
        "endmodule\n"
    )
    Path("other.v").write_text("module other (input a, output b); assign b = a; endmodule\n")
    Path("eager.v").write_text(
        "module eager (input clk, wipe, rst, output go);\n"
        "  reg seen; always @(posedge clk) seen <= wipe & (seen | rst);\n"
        "  assign go = !seen;\n"
        "endmodule\n"
    )
    design = ["count.v", "other.v", "--top", "count", "-P", "N=3", "-D", "START=0"]
    design += ["-I", "headers", "--reset", "wipe=0", "--upsets", 0, "--json"]
    ran = run("verify", *design, "--controller", "eager.v", "--always", "go")
    assert "note: 'wipe' is taken as a synchronous reset, active low" in ran.err
    assert "warning" not in ran.err
    # `rst` is an ordinary input of this plant, so it can stop the controller.
    assert ran.json("flip_flops", "controls", "wins") == (3, 1, False)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "say what drives them with --controller"),
        (["seven.aag"], "give a controller's file with --controller"),
        ([*STILL, "--shortest-path"], "--drive and --shortest-path cannot"),
        (["--drive", "a=0"], "no input named 'a'"),
        (["--controller", "seven.aag"], "no output for the control"),
        ([*STILL, "--max-radius", "-1"], "--max-radius must be"),
        ([*STILL, "--spacing", 0], "--spacing"),
        (["--table", "seven.txt", "--vcd", "seven.txt"], "would overwrite the input"),
    ],
)
def test_bad_flags(flags, message):
    ran = run("verify", *MEMORY, *flags)
    assert (ran.status, ran.out) == (2, "") and message in ran.err
