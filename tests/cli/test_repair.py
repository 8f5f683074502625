"""`bddsynth repair`."""

import os
import shutil
import subprocess
from functools import partial
from pathlib import Path

import pytest

from bddsynth.proving.flips import judgement
from bddsynth.tasks.repair import stages
from tests.cli.running import ROOT, run

JOHNSON = ROOT / "models/johnson.v"
# No BDD holds the product, on which the state machine waits.
LARGE = """module top (input clk, rst, go, input [23:0] a, b, output reg [23:0] y, output busy);
  reg [23:0] p, q;
  reg [1:0] state;
  assign busy = state != 0;
  always @(posedge clk)
    if (rst) {p, q, y, state} <= 0;
    else case (state)
      0: begin {p, q, y} <= {a, b, a ^ b}; if (go) state <= 1; end
      1: begin y <= p * q; state <= 2; end
      2: if (go || y == p) state <= 0;
    endcase
endmodule
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_json_and_the_written_design():
    ran = run("repair", JOHNSON, "--json", "-o", "fixed.aag")
    assert (ran.status, *ran.json("passed", "rules")) == (
        0,
        True,
        ["if (q[2:0] == 3'b010) q <= 4'b0000;"],
    )
    assert ran.json("recovery", "radius_before", "triplication") == (
        5,
        1,
        {"flip_flops_added": 8, "gates_added": 16},
    )
    assert run("check", "fixed.aag", "--max-recovery", 5).status == 0
    assert run("check", "fixed.aag", "--max-recovery", 4).status == 1


def test_among_equals_the_rule_that_strays_least():
    """Loading the start value, one flip away from zero, would leave the radius at 1."""
    assert run("repair", ROOT / "models/lfsr.v", "--json").json("radius") == (0,)


def test_bystanders_do_not_hide_the_recovery_time():
    dead = "reg [1:0] dead; always @(posedge clk) dead <= rst ? 0 : dead ^ (q == 5 || q == 2);"
    Path("top.v").write_text(JOHNSON.read_text().replace("endmodule", f"{dead}\nendmodule"))
    assert run("repair", "top.v", "--json").json("passed", "recovery") == (True, 5)
    assert (
        "no flip in the part named locks that part up" in run("repair", "top.v", "--only", "q").out
    )


def test_there_is_no_repair():
    ran = run("repair", JOHNSON, "--max-recovery", 0, "-o", "fixed.v")
    assert (ran.status, Path("fixed.v").exists()) == (1, False)
    assert "There is no repair" in ran.out


def test_a_masked_flip_that_comes_to_show():
    assert "was masked" in run("repair", ROOT / "models/toggle_unvoted.v").err


def test_a_rule_that_a_reset_can_set_off():
    text = """module top (input clk, input rst, output y);
      reg a = 0, b = 0;
      assign y = a ^ b;
      always @(posedge clk) begin a <= !rst && !a; b <= %s!b; end
    endmodule"""
    for reset, warned in (("", True), ("!rst && ", False)):
        Path("top.v").write_text(text % reset)
        assert ("may then act with no flip" in run("repair", "top.v").err) == warned


def test_a_state_machine_in_a_large_design(monkeypatch):
    monkeypatch.setattr(stages, "_PATIENCE", 0.5)
    # BDDs cannot hold the multiplier, and would take most of the time to find that out.
    monkeypatch.setattr(judgement, "Means", partial(judgement.Means, ["no-whole"]))
    Path("top.v").write_text(LARGE)
    ran = run("repair", "top.v", "--json", "--no-radius", "--timeout", 200)
    assert ran.json("passed", "rules") == (True, ["if (state == 2'b11) state <= 2'b00;"])


def test_a_public_design():
    if not (designs := os.environ.get("BDDSYNTH_DESIGNS")):
        pytest.skip("set BDDSYNTH_DESIGNS to the folder of public designs")
    source = Path(designs, "pulp-platform/redundancy_cells/rtl/ecc_wrap/ecc_scrubber.sv")
    design = Path(shutil.copy(source, ".")).name, "-P", "UseExternalECC=1"
    assert run("repair", *design, "--patch", "fix.diff").status == 0
    assert "+      if (state_q > 3'd2) state_q <= Idle;" in Path("fix.diff").read_text()
    subprocess.run(["git", "apply", "fix.diff"], check=True)
    assert run("check", *design).status == 0
