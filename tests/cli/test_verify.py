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


def test_a_lyapunov_bound_is_built_and_shown_beside_the_radius():
    radius, proof = run("verify", *SEVEN, *STILL, "--lyapunov", "--json").json("radius", "lyapunov")
    assert proof["valid"] and radius <= proof["radius_bound"]
    rows = run("verify", *SEVEN, *STILL, "--lyapunov").out.splitlines()[3:5]
    assert [row.split()[:2] for row in rows] == [["radius", "1"], ["radius", "bound"]]


def test_a_given_rank_induces_a_controller():
    Path("rank.txt").write_text("0 18\n1 12\n2 24\n3 8\n4 6\n5 2\n6 0\n")
    ran = run("verify", *SEVEN, "--rank-table", "rank.txt", "--rate", 2, "-o", "c.aag", "--json")
    radius, proof = ran.json("radius", "lyapunov")
    assert (ran.status, radius, proof["lipschitz"], proof["radius_bound"]) == (0, 1, 12, 6)
    assert run("verify", *SEVEN, "--controller", "c.aag", "--json").json("radius") == (1,)


@pytest.mark.parametrize("strategy", [STILL, ("-o", "c.aag")])
def test_a_bad_rank_fails_at_a_named_state(strategy):
    ran = run("verify", *SEVEN, *strategy, "--rank", "q")
    assert ran.status == 1 and "Failed: this is no Lyapunov function: at q = " in ran.out
    assert not Path("c.aag").exists()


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
        ([*STILL, "--rate", 2], "--rate needs"),
        ([*STILL, "-o", "c.v"], "-o needs --rank"),
        (["--rank-table", "line.csv"], "line.csv:1: "),
        (["--table", "seven.txt", "--vcd", "seven.txt"], "would overwrite the input"),
    ],
)
def test_bad_flags(flags, message):
    ran = run("verify", *MEMORY, *flags)
    assert (ran.status, ran.out) == (2, "") and message in ran.err
