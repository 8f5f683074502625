"""Designs that once passed, and should not have."""

import bddsynth as bs
from bddsynth.engines.bdd.upsets.analysis import UpsetAnalysis
from bddsynth.engines.bdd.upsets.legal import pose_circuit
from tests.cli.running import run

X_DEFAULT = """
module xring(input clk, input rst, output [2:0] phase);
  reg [2:0] s, n;
  always @* begin
    n = 3'bxxx;
    case (s) 3'b001: n = 3'b010; 3'b010: n = 3'b100; 3'b100: n = 3'b001; endcase
  end
  always @(posedge clk) if (rst) s <= 3'b001; else s <= n;
  assign phase = {s == 1, s == 2, s == 4};
endmodule
"""
VOTED = """
module tmr(input clk, input rst, input t, output y);
  reg a, b, c;
  assign y = a & b | a & c | b & c;
  always @(posedge clk) if (rst) {a, b, c} <= 0; else {a, b, c} <= {3{y ^ t}};
endmodule
"""


def test_an_x_in_the_default_branch_rescues_nothing(tmp_path):
    (path := tmp_path / "xring.v").write_text(X_DEFAULT)
    ran = run("check", path, "--json")
    assert ran.status == 1
    assert [flip["verdict"] for flip in ran.json()["upsets"].values()] == ["locks_up"] * 3


def test_two_flips_outvote_the_third_copy(tmp_path):
    (path := tmp_path / "tmr.v").write_text(VOTED)
    game = pose_circuit(bs.load(path))
    analysis = UpsetAnalysis(game, game.netlist.flip_flops, compared=game.netlist.outputs)
    assert {flip.outputs for flip in analysis.single.with_outputs().values()} == {"unaffected"}
    assert [f.outputs for f in analysis.at_once(2).with_outputs().values()] == ["can_stay_wrong"]
    ran = run("check", path, "--upsets", 2, "--outputs")
    assert ran.status == 0 and "never affected" not in ran.out and "2 flips at once" in ran.out


def test_a_lock_up_that_takes_two_flips_fails_the_check():
    circuit = bs.Circuit("pair")
    a, b = circuit.register("a"), circuit.register("b")
    circuit.next(a, a & b)
    circuit.next(b, a & b)
    assert bs.check(circuit).passed
    found = bs.check(circuit, None, bs.Upsets(2))
    assert not found.passed and set(found.upsets.values()) == {bs.Flip("recovers", 1)}
