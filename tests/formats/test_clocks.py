"""Several clocks, both edges, gated and derived clocks, and pads."""

import warnings
from itertools import pairwise
from pathlib import Path
from random import Random

import pytest

import bddsynth as bs
from bddsynth.model.circuit import rewire
from bddsynth.report.vcd import as_vcd
from bddsynth.tasks.hardware.readback import proved
from bddsynth.tasks.hardware.schematics import as_built
from tests.cli.running import run
from tests.formats.clocked_designs import agree, random_design, random_run
from tests.icarus import replay, simulate
from tests.report.test_pieces import waves

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

CASES = Path(__file__).parents[1] / "cases/hardware"
# A token that moves on once the other clock has seen where it is.
RELAY = """
module relay(input clk_a, clk_b, rst, output reg done);
    reg [2:0] ring;
    reg [1:0] sync;
    always @(posedge clk_a)
        if (rst) ring <= 1;
        else if (sync[1] == ring[0]) ring <= {ring[1:0], ring[2]};
    always @(posedge clk_b) sync <= rst ? 0 : {sync[0], ring[0]};
    always @(EDGE clk_b) done <= rst ? 0 : sync[1];
endmodule
"""


@pytest.fixture
def load(tmp_path):
    def loaded(text, **options):
        (tmp_path / "design.v").write_text(text)
        return bs.load(tmp_path / "design.v", **options)

    return loaded


def verdicts(netlist):
    return {name: (it.verdict, it.cycles) for name, it in bs.check(netlist).upsets.items()}


@pytest.mark.parametrize("seed", range(12))
def test_the_model_and_the_hardened_module_agree_with_icarus(load, tmp_path, seed):
    rng = Random(seed)
    source = random_design(rng, latches=True)
    netlist = load(source)
    # A flip in a gate's enable makes a glitch, which is not modelled.
    gates = "".join(line for line in source.splitlines() if line.startswith("wire g"))
    steps = random_run(netlist, rng, 40, [it for it in netlist.flip_flops if it not in gates])
    assert agree(replay(netlist, [source], steps), steps)

    hardened = as_built(rewire.replicate(netlist, rng.sample(list(netlist.flip_flops), 2)))
    flippable = [it for it in hardened.flip_flops if it not in gates and it[-1] not in "bc"]
    steps = random_run(hardened, rng, 40, flippable)
    (tmp_path / "hardened.v").write_text(text := proved(hardened, "hardened.v"))
    assert agree(replay(hardened, [text], steps), steps)
    assert bs.load(tmp_path / "hardened.v").flip_flops.keys() == hardened.flip_flops.keys()


@pytest.mark.parametrize("edge", ["posedge", "negedge"])
def test_a_witness_on_two_clocks_replays_on_the_source(load, edge):
    netlist = load(source := RELAY.replace("EDGE", edge))
    result = bs.check(netlist)
    assert result.upsets["ring[0]"].verdict == "locks_up"
    assert result.upsets["done"].verdict in ("recovers", "stays_legal")
    for witness in result.witnesses.values():
        steps = witness.run.steps
        assert agree(replay(netlist, [source], steps), steps)
    # The waveform has an edge of a clock just after each cycle in which it ticks.
    run = result.witnesses["ring[0]"].run
    edges = [time for time, high in waves(as_vcd(run, netlist))["relay.clk_a"].items() if high]
    assert edges == [10 * (n + 1) for n, it in enumerate(run.steps[:-1]) if it.values["clk_a"]]


def test_unrelated_clocks_reach_states_that_tied_ones_do_not(load):
    source = """module m(input clk_a, clk_b, output y); reg a = 0, b = 0; assign y = a ^ b;
        always @(posedge clk_a) a <= ~a; always @(posedge clk_b) b <= ~b; endmodule"""
    assert verdicts(load(source))["a"] == ("stays_legal", 0)
    assert verdicts(load(source, tie_clocks="clk_?"))["a"] == ("locks_up", None)


def test_each_clock_ticks_again_and_again(load):
    source = """module m(input clk_a, clk_b, d, output reg a = 0, b = 0);
        always @(posedge clk_a) a <= d; always @(posedge clk_b) b <= 0; endmodule"""
    assert verdicts(load(source)) == {"a": ("stays_legal", 0), "b": ("recovers", None)}


def test_both_edges_count_in_half_periods():
    netlist = bs.load(CASES / "both_edges.v")
    assert set(verdicts(netlist)) == {"late", "phase[0]", "phase[1]"}
    assert verdicts(netlist)["late"] == ("recovers", 2)
    assert "half a period" in netlist.cycle


@pytest.mark.parametrize("file", ["two_clocks.v", "both_edges.v"])
def test_reports_say_what_a_cycle_means(file, tmp_path):
    cycle = bs.load(CASES / file).cycle
    ran = run("check", CASES / file, "--html", tmp_path / "page.html")
    assert ran.status == 0 and cycle in ran.out
    assert cycle in (tmp_path / "page.html").read_text()
    assert run("check", CASES / file, "--json").json("cycle") == (cycle,)
    assert cycle in run("harden", CASES / file).out


@pytest.mark.parametrize("flags", [["clk?"], ["clkA,clkB,clkC"], ["clkA", "clkB", "clkC"]])
def test_tied_copies_recover_in_one_cycle_and_keep_their_ports(flags, tmp_path):
    netlist = bs.load(CASES / "triplicated_clocks.v", tie_clocks=flags)
    assert verdicts(netlist) == dict.fromkeys(["fA", "fB", "fC"], ("recovers", 1))
    bs.save(netlist, tmp_path / "saved.v")
    assert "always @(posedge clkC)\n        fC <=" in (tmp_path / "saved.v").read_text()


def test_tying_is_suggested_for_names_that_look_triplicated():
    assert "--tie-clocks clkA,clkB,clkC" in bs.load(CASES / "triplicated_clocks.v").cautions[-1]
    assert not bs.load(CASES / "two_clocks.v").cautions


def test_each_pattern_ties_a_set_of_its_own(load):
    blocks = "".join(
        f"always @(posedge {clock}[{n}]) q[{2 * at + n}] <= d;"
        for at, clock in enumerate(["wclk", "rclk"])
        for n in (0, 1)
    )
    source = f"module m(input [1:0] wclk, rclk, input d, output reg [3:0] q); {blocks} endmodule"
    tied = [clock.ports for clock in load(source, tie_clocks=["wclk", "rclk*"]).clocks]
    assert tied == [("wclk[0]", "wclk[1]"), ("rclk[0]", "rclk[1]")]
    with pytest.raises(bs.InputError, match="no clock named 'd'"):
        load(source, tie_clocks="d")
    with pytest.raises(bs.InputError, match="needs a second clock"):
        load(source, tie_clocks="wclk[0]")


GATED = """module m(input clk, rst_n, go, output reg [1:0] q); reg on; GATE
    always @(posedge clk or negedge rst_n) if (!rst_n) on <= 0; else on <= go;
    always @(posedge g or negedge rst_n) if (!rst_n) q <= 0; else q <= q == 2 ? 0 : q + 1;
endmodule"""


@pytest.mark.parametrize(
    ("gate", "glitches"),
    [
        ("wire g = clk & on;", True),
        ("wire g = clk | ~on;", False),
        ("reg l; always @* if (!clk) l = on; wire g = clk & l;", False),
        (
            "reg k, l; always @* if (!clk) k = go; wire f = clk & k;"
            "always @* if (!f) l = on; wire g = f & l;",
            False,
        ),
    ],
)
def test_a_gated_clock_is_an_enable(load, tmp_path, gate, glitches):
    netlist = load(GATED.replace("GATE", gate))
    assert verdicts(netlist)["q[0]"] == ("needs_input", None)
    assert any("can glitch" in caution for caution in netlist.cautions) == glitches
    # Copies must take their vote while the gate is shut, too.
    bs.harden(netlist, max_recovery=1).write(tmp_path / "hardened.v")
    assert bs.check(bs.load(tmp_path / "hardened.v"), max_recovery=1).passed


@pytest.mark.parametrize(
    "gate",
    [
        "reg l; always @* if (clk) l = on; wire g = clk & l;",  # open after the edge
        "reg l; always @* if (!clk & go) l = on; wire g = clk & l;",
        "reg l; always @* if (go) l = on; wire g = clk & l;",
    ],
)
def test_any_other_latch_is_refused(load, gate):
    with pytest.raises(bs.InputError, match="'l' is a latch"):
        load(GATED.replace("GATE", gate))


def test_a_flip_of_a_divider_is_an_edge(load):
    netlist = load("""module m(input clk, output reg half = 0, quarter = 0);
        always @(posedge clk) half <= 0; always @(posedge half) quarter <= 1; endmodule""")
    assert verdicts(netlist)["half"] == ("locks_up", None)


def test_a_reset_does_not_reach_behind_a_divider_that_it_stops(load):
    source = """module m(input clk, rst, output reg half = 0, output reg q);
        always @(posedge clk) half <= HALF; always @(posedge half) q <= !rst; endmodule"""
    starts = [load(source.replace("HALF", it)).latches[1].init for it in ("!half", "!half & !rst")]
    assert starts == [False, None]


def test_a_clock_that_clocks_itself_is_refused(load):
    with pytest.raises(bs.InputError, match="the clock of 'q' depends on 'q' itself") as caught:
        load("module m(input d, output reg q);\nalways @(posedge q) q <= d; endmodule")
    assert caught.value.line


def test_a_choice_of_clocks_and_a_clock_as_data(load):
    source = """module m(input clk_a, clk_b, d, output reg [1:0] q = 0);
        reg half = 0, pick = 0, s = 0;
        wire g = pick ? clk_a : half;
        always @(posedge clk_b) {half, pick} <= {half ^ !d, pick ^ d};
        always @(posedge g) q <= q + 1;
        always @(negedge clk_a) s <= s ^ clk_b;
    endmodule"""
    netlist = load(source)
    steps = random_run(netlist, Random(0), 200)
    assert agree(replay(netlist, [source], steps), steps)


def test_a_forwarded_clock_shows_its_enable(load, tmp_path):
    netlist = load("""module m(input clk, d, output sck); reg on = 0; assign sck = clk & on;
        always @(negedge clk) on <= 0; endmodule""")
    assert bs.check(netlist, outputs=True).upsets["on"].outputs == "agree_again"
    bs.save(netlist, tmp_path / "saved.v")
    assert "assign sck = clk & on;" in (tmp_path / "saved.v").read_text()


def test_a_reset_synchroniser_may_have_a_scan_bypass(load, tmp_path):
    netlist = load("""module m(input clk, rst_n, scan, output reg [1:0] q); reg ready;
        wire clear_n = scan ? rst_n : ready;
        always @(posedge clk or negedge rst_n) if (!rst_n) ready <= 0; else ready <= 1;
        always @(posedge clk or negedge clear_n) if (!clear_n) q <= 1; else q <= {q[0], q[1]};
    endmodule""")
    assert verdicts(netlist)["q[0]"][0] == "locks_up"
    bs.harden(netlist, triplicate="*").write(tmp_path / "hardened.v")
    assert bs.check(bs.load(tmp_path / "hardened.v")).passed


def test_a_plant_may_forward_its_clock(load):
    source = """module m(input clk, t, output sck, output reg q = 0); assign sck = clk;
        always @(posedge clk) q <= q ^ t; endmodule"""
    result = bs.synthesize(load(source, controls="t"), bs.Buchi("q", "!q"), bs.Upsets(0))
    assert list(result.controller.netlist().inputs) == ["q"]


def test_synthesis_asks_for_one_clock():
    with pytest.raises(bs.InputError, match=r"needs one clock.*clk_a, clk_b"):
        bs.synthesize(bs.load(CASES / "two_clocks.v", controls="send"), bs.Reach("got"))
    plant = bs.load(CASES / "triplicated_clocks.v", controls="t", tie_clocks="clk?")
    assert bs.synthesize(plant, bs.Buchi("y", "!y"), bs.Upsets(0)).realizable


def test_harden_warns_that_copies_wait_for_their_clock(load, tmp_path):
    result = bs.harden(load(RELAY.replace("EDGE", "posedge")))
    with warnings.catch_warnings(record=True, action="always") as caught:
        result.write(tmp_path / "hardened.v")
    assert "own clock ticks" in str(caught[0].message)
    assert "own clock ticks" in (tmp_path / "hardened.v").read_text()
    assert bs.check(bs.load(tmp_path / "hardened.v")).passed


PADS = """module m(input clk, rst, input [1:0] go, inout [1:0] bus, output t,
        output reg [1:0] seen);
    reg [1:0] on;
    assign bus[0] = on[0] ? 1'b0 : 1'bz;
    assign bus[1] = on == 1 ? seen[0] : 1'bz;
    assign bus[1] = on == 2 ? ~seen[1] : 1'bz;
    assign t = on[1] ? bus[0] : 1'bz;
    always @(posedge clk) {on, seen} <= rst ? 0 : {go, bus};
endmodule"""


def test_a_pad_is_an_output_an_enable_and_an_input(load):
    netlist = load(PADS)
    assert {"bus[0]", "bus[1]"} <= netlist.inputs.keys()
    assert {"bus_out[1]", "bus_oe[1]", "t_out", "t_oe"} <= netlist.outputs.keys()
    for now, then in pairwise(step.values for step in random_run(netlist, Random(0), 60)):
        assert now["bus_oe[1]"] == (now["on[0]"] != now["on[1]"])
        assert now["t_oe"] == now["on[1]"]
        assert not (then["seen[0]"] and now["on[0]"])
    assert set(verdicts(bs.load(CASES / "pad_primitive.v"))) == {"oe", "sampled"}


def test_hardened_pads_float_and_read_as_before(load, tmp_path):
    netlist = load(PADS)
    bench = """module bench; reg clk = 0, rst = 1; reg [1:0] go = 0, pull = 0; wire t;
        wire [1:0] bus, seen; assign (weak0, weak1) bus = pull; m dut(clk, rst, go, bus, t, seen);
        initial repeat (60) begin
            #1 clk = 1; #1 clk = 0; rst = 0; {go, pull} = $random;
            #1 $display("%b", {bus, t, seen});
        end endmodule"""
    hardened = proved(rewire.replicate(netlist, netlist.flip_flops), "hardened.v")
    rows = simulate(PADS, bench)
    assert simulate(hardened, bench) == rows and any("z" in row for row in rows)


def test_a_gated_clock_that_only_leaves_the_design(read_verilog, tmp_path):
    text = """module m(input clk, rst, output gated, output reg q);
        reg on; always @* if (!clk) on = q;
        assign gated = OUTPUT;
        always @(posedge clk) q <= !rst && !q;
    endmodule"""
    with pytest.raises(bs.InputError, match="'on' is a latch"):
        read_verilog(text.replace("OUTPUT", "on"))
    assert list(read_verilog(text.replace("OUTPUT", "on & clk")).flip_flops) == ["q"]
    flags = "--triplicate", "q", "-o", tmp_path / "hard.v", "--timeout", 60
    assert run("harden", tmp_path / "design.v", *flags).status == 0
