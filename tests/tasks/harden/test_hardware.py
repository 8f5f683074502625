"""What `harden` writes, in Icarus Verilog and through Yosys."""

import shutil
from random import Random

import pytest

import bddsynth as bs
from bddsynth.formats.verilog.writer import dumps
from tests.formats.verilog_support import MODELS, synthesized
from tests.icarus import drive, needs_icarus, simulate

pytestmark = [
    pytest.mark.skipif(not shutil.which("yosys"), reason="needs Yosys"),
    pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning"),
]

# An asynchronous reset, a falling clock edge, a flip-flop with no start value, and an x.
AWKWARD = """
module awkward (input clk, input rst_n, input go, output reg [2:0] q, output reg seen, output y);
    reg junk;
    assign y = q[0] & go;
    always @(negedge clk or negedge rst_n)
        if (!rst_n) q <= 1;
        else if (go) q <= {q[1:0], q[2]};
    always @(negedge clk) begin
        seen <= q[2];
        junk <= go ? 1'bx : junk;
    end
endmodule
"""


@pytest.fixture
def awkward(tmp_path):
    (tmp_path / "awkward.v").write_text(AWKWARD)
    return bs.load(tmp_path / "awkward.v")


@needs_icarus
@pytest.mark.parametrize("upsets", [1, 2])
def test_flips_in_every_cycle_never_show(upsets):
    plant, rng = bs.load(MODELS / "lfsr_guarded.v"), Random(upsets)
    hardened = bs.harden(plant, None, bs.Upsets(upsets), max_radius=0).netlist()
    steps = [{name: rng.random() < 0.7 for name in plant.inputs} for _ in range(100)]
    flips = {cycle: rng.sample([*hardened.flip_flops], upsets) for cycle in range(100)}

    def outputs(netlist, flips):
        return [seen for seen, _ in drive(netlist, dumps(netlist), steps, flips)]

    assert outputs(hardened, flips) == outputs(plant, None) != outputs(plant, {5: ["q[0]"]})


@needs_icarus
def test_it_stands_in_for_the_users_module(awkward, tmp_path):
    bs.harden(awkward, max_radius=0, costs={"junk": 0}).write(tmp_path / "hardened.v")
    bench = """
        module bench;
            reg clk = 1, rst_n = 1, go = 0; wire [2:0] q; wire seen, y; integer n;
            awkward dut (.clk(clk), .rst_n(rst_n), .go(go), .q(q), .seen(seen), .y(y));
            initial for (n = 0; n < 40; n = n + 1) begin
                #1 rst_n = n %% 13 != 0; go = n %% 3 != 0;
                #1 clk = 0;
                #1 clk = 1; %s
                #1 $display(q, seen, y);
            end
        endmodule
    """
    flips = "if (n % 2) dut.q_a[0] = ~dut.q_a[0]; else dut.q_c[2] = ~dut.q_c[2];"
    assert simulate(tmp_path / "hardened.v", bench % flips) == simulate(AWKWARD, bench % "")


def test_copies_that_start_unequal_or_take_an_x(awkward, tmp_path):
    result = bs.harden(awkward)
    assert not bs.check(awkward).passed
    for name in ("hardened.v", "hardened.aig"):
        result.write(tmp_path / name)
        assert bs.check(bs.load(tmp_path / name), max_recovery=1).passed


@pytest.mark.parametrize("synth", ["synth", "synth -flatten"])
@pytest.mark.parametrize(
    ("model", "asked", "cycles"),
    [("johnson", {}, 1), ("ring", {}, 1), ("ring_healing", {"max_recovery": 2}, 2)],
)
def test_protection_survives_synthesis(tmp_path, synth, model, asked, cycles):
    plant = bs.load(MODELS / f"{model}.v")
    assert not bs.check(plant, max_recovery=cycles).passed
    result = bs.harden(plant, **asked)
    result.write(tmp_path / "hardened.v")
    synthesized((tmp_path / "hardened.v").read_text(), tmp_path, synth)
    gates = bs.load(tmp_path / "gates.v")
    assert len(gates.latches) == len(plant.latches) + 2 * len(result.protect)
    found = bs.check(gates, outputs=not asked, max_recovery=cycles)
    assert found.passed
    assert asked or {flip.outputs for flip in found.upsets.values()} == {"unaffected"}
