"""`check`, `harden` and `repair` under rules, as a user runs them."""

import shutil
import subprocess
from pathlib import Path

import pytest

import bddsynth as bs
from tests.cli.running import run
from tests.watching import loaded

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

CASES = Path(__file__).parents[2] / "cases" / "rules"
DEFAULTS = "default clocking @(posedge clk); endclocking default disable iff (rst);"


@pytest.fixture
def master(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "master.v", "master_rules.sv":
        shutil.copy(CASES / name, name)
    return bs.load("master.v", rules="master_rules.sv")


def bench_fails(*files):
    subprocess.run(["iverilog", "-g2012", "-o", "sim", *files], check=True)
    return "FAIL" in subprocess.run(["vvp", "sim"], capture_output=True, text=True).stdout


@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")
def test_a_hang_in_a_legal_state_is_found_replayed_and_mended(master):
    result = bs.check(master)
    assert result.assertions == {"progress": True} and not result.passed
    assert (result.upsets["busy"].verdict, result.upsets["busy"].breaks) == (
        "stays_legal",
        ("progress",),
    )
    witness = result.witnesses["busy"]
    assert witness.rule == "progress" and witness.run.loop is not None
    witness.run.write("bench.sv")
    assert bench_fails("bench.sv", "master.v")
    assert bs.harden(master, patch="fix.diff").protect == ("busy",)
    subprocess.run(["git", "apply", "fix.diff"], check=True)
    mended = bs.check(bs.load("master.v", rules="master_rules.sv"))
    assert mended.passed and [flip.breaks for flip in mended.upsets.values()] == [()] * 3


def test_the_hardened_netlist_keeps_its_rules(master):
    result = bs.check(bs.harden(master).netlist())
    assert result.passed and result.assertions == {"progress": True}


@pytest.mark.parametrize("methods", ["undisturbed,pdr", "undisturbed,wide-simulation"])
def test_a_hang_beside_a_timer_that_never_comes_round(tmp_path, methods):
    text = f"""module top(input clk, rst, go, output reg busy, output tick);
      reg [39:0] time_; reg last;
      always @(posedge clk) time_ <= rst ? 0 : time_ + 1;
      always @(posedge clk)
        if (rst) {{busy, last}} <= 0;
        else if (!busy) {{busy, last}} <= {{2{{go && time_ != 5}}}};
        else if (last) {{busy, last}} <= 0;
      {DEFAULTS} ends: assert property (s_eventually !busy);
    endmodule"""
    result = bs.check(loaded(tmp_path, text), methods=methods, effort=1, verdicts_only=True)
    assert result.assertions == {"ends": True} and result.partial["last"].breaks == ("ends",)
    run = result.witnesses["last"].run
    assert all(step.values["busy"] for step in run.steps[run.loop :])


def test_liveness_that_fails_with_no_upset_has_its_loop(tmp_path):
    text = f"""module top(input clk, rst, go, output reg q); always @(posedge clk) q <= !rst && go;
      {DEFAULTS} rises: assert property (s_eventually q); FAIR endmodule"""
    result = bs.check(loaded(tmp_path, text.replace("FAIR", "")))
    assert result.assertions == {"rises": False} and result.counterexample.loop is not None
    assert result.upsets["q"].breaks == ()
    assert "fails with no upset" in bs.harden(loaded(tmp_path, text.replace("FAIR", ""))).reason
    assert bs.check(
        loaded(tmp_path, text.replace("FAIR", "assume property (s_eventually go);"))
    ).passed


@pytest.mark.parametrize(
    ("rules", "caution"),
    [
        ("a: assert property (n == 7 |=> go);", "nothing ever triggers the assertion a"),
        ("assume property (!go); a: assert property (n == 1 |-> go);", "ever triggers"),
        ("assume property (n != 1 && go); assert property (n < 3);", "no endless run"),
        ("assume property (s_eventually n == 7); assert property (n < 8);", "no endless run"),
        (
            "assume property (s_eventually n == 0); assert property (s_eventually n != 7);",
            "a flip of n[0], n[1] or n[2] can leave no endless run",
        ),
        ("assert property (n == 3 |=> n < 8); always @* if (n > 7) assert (0);", None),
    ],
)
def test_no_pass_is_empty(tmp_path, rules, caution):
    text = f"""module top(input clk, rst, go, output reg [2:0] n);
      always @(posedge clk) n <= rst || n == 6 ? 0 : n + (go && n != 7);
      {DEFAULTS} {rules} endmodule""".replace("n > 7", "n == 7")
    cautions = bs.check(loaded(tmp_path, text)).cautions
    assert [caution in it for it in cautions] == [True] * bool(caution)


def test_repair_honours_the_assumptions(tmp_path, monkeypatch):
    """Only an input that the rules forbid would bring it back, or lead to 3."""
    text = f"""module top(input clk, rst, clear, jump, output reg [1:0] n);
      always @(posedge clk) n <= rst || clear || n == 2 ? 0 : jump ? 3 : n + (n != 3);
      {DEFAULTS} assume property (!clear); assume property (n < 3 |=> !jump);
      assume property ($past(rst) |-> !jump); endmodule"""
    design = loaded(tmp_path, text)
    monkeypatch.chdir(tmp_path)
    assert not bs.repair(bs.load(tmp_path / "design.sv")).rules
    repair = bs.repair(design, patch=tmp_path / "fix.diff")
    assert repair.passed and len(repair.rules) == 1
    assert not bs.check(design).passed and bs.check(repair.netlist()).passed


def test_harden_patches_a_design_with_assertions_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = f"""module top(input clk, rst, go, output reg a, b, c);
      always @(posedge clk) a <= !rst && go;
      always @(posedge clk) b <= !rst && !go;
      always @(posedge clk) c <= !rst && go;
      {DEFAULTS} apart: assert property (!(a && b));
    endmodule\n"""
    assert bs.harden(loaded(Path(), text), patch="fix.diff").protect == ("a", "b")
    subprocess.run(["git", "apply", "fix.diff"], check=True)
    assert bs.check(bs.load("design.sv", assertions=True)).passed


@pytest.mark.parametrize("name", ["assertion_ignored.sv", "assume_ignored.sv"])
def test_a_design_s_own_rules_are_checked_or_counted(name):
    assert run("check", CASES / name, "--assertions").status == 1
    assert "left out" in run("check", CASES / name).err
