"""Resets and start values."""

from itertools import product
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bddsynth as bs
from bddsynth.errors import InputError, ModelWarning
from bddsynth.formats import resets
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from tests.formats.verilog_support import agrees_with_icarus, starts, step

pytestmark = pytest.mark.filterwarnings("ignore:no initial value")

CASES = Path(__file__).parents[1] / "cases" / "resets"


def ring(*ports, declared=False, voted=False):
    """A one-hot ring for each of the ports, which resets it; `!` marks one that is active low."""
    builder = Builder("ring")
    enable = builder.input("en")
    actives = [builder.input(port.lstrip("!")) ^ (port[0] == "!") for port in ports]
    for copy, active in enumerate(actives):
        clear = builder.majority(actives) if voted else active
        bits = [builder.latch(f"q{copy}[{n}]", n == 0 if declared else None) for n in range(3)]
        for n, bit in enumerate(bits):
            builder.set_next(bit, builder.mux(clear, n == 0, builder.mux(enable, bits[n - 1], bit)))
    return builder.finish()


def resolved(netlist, reset=None, **options):
    return resets.apply(netlist, resets.find(netlist, reset, **options))


def counter(port, test, edge=""):
    return f"""module m(input clk, input {port}, output reg [1:0] q);
        always @(posedge clk {edge}) if ({test}) q <= 2; else q <= q + 1; endmodule"""


def levels(netlist):
    return {reset.name: reset.active for reset in netlist.resets}


UNMARKED = ["rst", "RESET", "wb_rst_i", "rst_core", "sclr", "res", "clear", "go"]
LOW = ["rst_n", "nrst", "aresetn", "iRstN", "res_n", "rstB", "nRES", "rst_ni", "clr_n"]


@pytest.mark.parametrize("name", UNMARKED + LOW)
def test_the_logic_gives_the_level_unless_the_name_says_otherwise(name):
    assert levels(resolved(ring(f"!{name}"))) == {name: False}
    if name in LOW:
        with pytest.raises(InputError, match=f"cannot tell at which level '{name}' resets"):
            resolved(ring(name))
    netlist = resolved(ring(name), name if name in LOW else None)
    assert levels(netlist) == {name: True}
    assert list(starts(netlist).values()) == [True, False, False]
    assert list(netlist.inputs) == ["en"]
    assert bool(netlist.cautions) == (name == "go")


@pytest.mark.parametrize("name", ["first", "burst", "burst_n", "worst_i", "port", "CLR"])
def test_with_start_values_another_name_is_only_suspected(name):
    netlist = resolved(ring(name, declared=True), hdl=name != "CLR")
    assert not netlist.resets
    assert [caution.split(",")[0] for caution in netlist.cautions] == [f"'{name}' may be a reset"]
    assert not resolved(ring(name, declared=True), "none").cautions


@pytest.mark.parametrize(
    "ports",
    [
        "rstA rstB rstC",
        "rsta rstb rstc",
        "rst_a rst_b rst_c",
        "!rst_nA !rst_nB !rst_nC",
        "!rstA_n !rstB_n !rstC_n",
        "a_reset b_reset c_reset",
        "rst[0] rst[1] rst[2]",
        "!resetn0 !resetn1 !resetn2",
        "clearA clearB clearC",
        "x y !z",
    ],
)
def test_triplicated_resets(ports):
    expected = {port.lstrip("!"): port[0] != "!" for port in ports.split()}
    netlist = resolved(ring(*ports.split()))
    assert levels(netlist) == expected
    assert list(starts(netlist).values()) == [True, False, False] * 3
    if "x" not in expected:
        assert levels(resolved(ring(*ports.split(), voted=True))) == expected


def test_an_environment_keeps_its_inputs_and_a_controller_its_own():
    assert not resolved(ring("go"), controls="en").resets
    assert not resolved(ring("rst"), controls="rst").resets


def test_a_pipeline_has_no_reset(read_verilog):
    netlist = read_verilog("""module m(input clk, a, b, output reg [2:0] q);
        always @(posedge clk) q <= {q[1:0], a & b}; endmodule""")
    assert not netlist.resets
    assert not netlist.cautions


@pytest.mark.filterwarnings("ignore:reset and the declaration")
@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("declared_value_hides_reset_state.v", {"rst_n": False}),
        ("reset_polarity.v", {"rst_n": False}),
        ("reset_missed_vector.v", {"rst[0]": True, "rst[1]": True, "rst[2]": True}),
        ("reset_missed_third_copy.v", {"rstA": True, "rstB": True, "rstC": True}),
        ("netlist_reset_ignored.blif", {"rst": True}),
        ("netlist_reset_ignored.aag", {"rst": True}),
    ],
)
def test_designs_that_lock_up_once_the_reset_is_right(file, expected):
    netlist = bs.load(CASES / file)
    assert levels(netlist) == expected
    assert levels(bs.load(CASES / file, reset="rst*")) == expected
    result = bs.check(netlist, verdicts_only=True, timeout=60)
    assert not result.passed
    stuck = {name for name, upset in result.upsets.items() if upset.verdict == "locks_up"}
    assert stuck == {name for name in netlist.flip_flops if not name.startswith("leds")}


def test_a_vector_is_named_as_a_word():
    assert len(bs.load(CASES / "reset_missed_vector.v", reset="rst=1").resets) == 3


@pytest.mark.parametrize("file", ["netlist_reset_ignored.blif", "netlist_reset_ignored.aag"])
def test_unknown_start_values_bring_a_caution_in_every_format(file):
    with pytest.warns(ModelWarning, match="no initial value or reset for q:"):
        netlist = bs.load(CASES / file, reset="none")
    assert netlist.cautions == ("the start value of q is unknown, so every value counts as legal",)


def test_a_reset_spread_over_the_rows_of_a_table(tmp_path):
    (tmp_path / "lut.blif").write_text(
        ".model m\n.inputs rst en\n.outputs q\n.latch d q 2\n"
        ".names en rst q d\n010 1\n011 1\n110 1\n111 1\n100 1\n001 1\n.end\n"
    )
    assert starts(bs.load(tmp_path / "lut.blif")) == {"q": True}


def test_a_game_keeps_an_input_called_reset(tmp_path):
    game = "aag 4 2 1 1 1\n2\n4\n6 8\n6\n8 4 3\ni0 reset\ni1 {}\n"
    (tmp_path / "game.aag").write_text(game.format("controllable_c"))
    assert not bs.load(tmp_path / "game.aag").resets
    assert levels(bs.load(tmp_path / "game.aag", reset="reset")) == {"reset": True}


def test_what_reset_does_to_declared_values(read_verilog):
    with pytest.warns(ModelWarning, match="disagree on gated, strap: reset wins"):
        netlist = read_verilog("""module m(input clk, rst, ce, pin, output y);
            reg gated = 0, strap = 0, kept = 1, copy, free = 0, mixed = 0;
            always @(posedge clk) begin
                if (ce) gated <= rst | ~gated;
                if (rst) begin strap <= pin; copy <= kept; end
                else begin kept <= pin; copy <= ~copy; end
                free <= ~free;
                mixed <= mixed ^ rst;
            end
            assign y = ^{gated, strap, kept, copy, free, mixed};
        endmodule""")
    expected = {"gated": 1, "strap": None, "kept": 1, "copy": 1, "free": 0, "mixed": 0}
    assert starts(netlist) == expected
    assert netlist.cautions[0].startswith("free, mixed can change during reset")


@given(st.randoms(use_true_random=False))
@settings(max_examples=60)
def test_forced_values_against_every_run(chance):
    builder = Builder("random")
    reset, other = builder.input("rst"), builder.input("a")
    latches = [builder.latch(f"q{n}", None) for n in range(3)]
    pool = [reset, reset, other, *latches]
    for _ in range(12):
        pool.append(builder.and_(*(chance.choice(pool) ^ chance.getrandbits(1) for _ in "ab")))
    for latch in latches:
        builder.set_next(latch, chance.choice(pool) ^ chance.getrandbits(1))
    netlist = builder.finish()
    roots, cube = [latch.next for latch in netlist.latches], [(False, True)] * 3
    for _ in range(4):
        after = [
            netlist.evaluate({reset: True, other: a, **dict(zip(latches, q, strict=True))}, roots)
            for a in (False, True)
            for q in product(*cube)
        ]
        cube = [tuple(set(column)) for column in zip(*after, strict=True)]
    expected = [values[0] if len(values) == 1 else None for values in cube]
    assert list(starts(resolved(netlist, "rst=1")).values()) == expected


def test_a_value_for_reset_is_not_a_reset(read_verilog):
    netlist = read_verilog("""module m(input clk, rst, reset_value, output reg q);
        always @(posedge clk) q <= rst ? reset_value : ~q; endmodule""")
    assert levels(netlist) == {"rst": True}
    assert starts(netlist) == {"q": None}


def test_reset_under_an_enable(read_verilog):
    text = """module m(input clk, ce, rst_n, d, output reg q);
        always @(posedge clk) if (ce) q <= {}rst_n ? 0 : q ^ d; endmodule"""
    assert levels(read_verilog(text.format("!"))) == {"rst_n": False}
    with pytest.raises(InputError, match="cannot tell at which level 'rst_n' resets"):
        read_verilog(text.format(""))


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("go", {"go": False}),
        ("!go", {"go": False}),
        (["~go"], {"go": False}),
        ("go=0", {"go": False}),
        ("go=1", {"go": True}),
        ("none", {}),
    ],
)
def test_override(read_verilog, option, expected):
    assert levels(read_verilog(counter("go, rst", "!go"), reset=option)) == expected


def test_bad_override(read_verilog):
    with pytest.raises(InputError, match="no input named 'rts'; did you mean 'rst'"):
        read_verilog(counter("rst", "rst"), reset="rts")
    with pytest.raises(InputError, match="'rst' is an asynchronous reset, active high"):
        read_verilog(counter("rst", "rst", "or posedge rst"), reset="!rst")


def test_asynchronous_reset_by_any_name(read_verilog):
    text = """module m(input clk, go, output reg [1:0] q, output reg kept);
        wire stop = ~go;
        always @(posedge clk or posedge stop)
            if (stop) q <= 2; else begin q <= q + 1; kept <= ~kept; end
    endmodule"""
    netlist = read_verilog(text)
    assert levels(netlist) == {"go": False}
    assert {latch.name: latch.cleared_by for latch in netlist.latches} == {
        "q[0]": ("go", False),
        "q[1]": ("go", True),
        "kept": None,
    }
    assert starts(netlist) == {"q[0]": False, "q[1]": True, "kept": None}
    assert netlist.outputs["q[1]"] == netlist.flip_flops["q[1]"]
    assert agrees_with_icarus(netlist, text) == 0

    free = read_verilog(text, reset="none")
    assert step(free, {"go": 0, "q[0]": 1})[0] == {"q[0]": False, "q[1]": True, "kept": False}


def test_set_and_reset(read_verilog):
    text = """module m(input clk, rst, put, d, output reg q);
        always @(posedge clk or posedge rst or posedge put)
            if (rst) q <= 0; else if (put) q <= 1; else q <= d; endmodule"""
    netlist = read_verilog(text)
    assert levels(netlist) == {"rst": True, "put": True}
    assert starts(netlist) == {"q": False}
    assert agrees_with_icarus(netlist, text) == 0


def test_reset_synchroniser(read_verilog):
    netlist = read_verilog("""module m(input clk, rst_n, output reg q);
        reg [1:0] sync;
        always @(posedge clk or negedge rst_n) if (!rst_n) sync <= 0; else sync <= {sync[0], 1'b1};
        always @(posedge clk or negedge sync[1]) if (!sync[1]) q <= 1; else q <= ~q;
    endmodule""")
    assert starts(netlist) == {"q": True, "sync[0]": False, "sync[1]": False}
    running = rewire.running(netlist)
    # An upset in the synchroniser resets q at once.
    assert step(running, {"sync[0]": 1, "sync[1]": 0, "q": 0})[0] == {"q": True}
    assert step(running, {"sync[0]": 1, "sync[1]": 0, "q": 1})[1]["q"] is True
    assert step(running, {"sync[0]": 1, "sync[1]": 1, "q": 1})[1]["q"] is False


def test_asynchronous_resets_from_logic(read_verilog):
    text = """module m(input clk, a, b, output reg [1:0] q); wire clear = CLEAR;
        always @(posedge clk or posedge clear) if (clear) q <= 0; else q <= q + 1; endmodule"""
    with pytest.raises(InputError, match=r"depends on 'q.*' itself"):
        read_verilog(text.replace("CLEAR", "q == 3"))
    with pytest.warns(ModelWarning, match="can glitch"):
        netlist = read_verilog(text.replace("CLEAR", "a & b"))
    assert any("reset of q comes from logic that can glitch" in it for it in netlist.cautions)
    assert not any(step(netlist, {"q[0]": 1, "a": 1, "b": 1})[0].values())
    assert step(netlist, {"q[0]": 1, "a": 1})[1] == {"q[0]": False, "q[1]": True}


def test_reset_held_for_several_cycles_wins_over_declared_values(read_verilog):
    with pytest.warns(ModelWarning, match="disagree on c: reset wins"):
        netlist = read_verilog("""module m(input clk, rst, d, output reg a, b, output reg c = 1);
            reg late;
            always @(posedge clk) begin late <= rst; a <= late | d; b <= ~a; c <= ~rst & d; end
        endmodule""")
    assert starts(netlist) == {"a": True, "b": False, "c": False, "late": True}
    assert "The start values are those after at least 3 cycles of reset." in netlist.notes


def test_a_command_that_only_sounds_like_a_reset(read_verilog):
    netlist = read_verilog("""module m(input clk, rst, cmd_reset, output reg [1:0] q);
        always @(posedge clk) if (rst) q <= 0; else if (q != 1 || cmd_reset) q <= q + 1;
    endmodule""")
    assert levels(netlist) == {"rst": True}


@pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
def test_bits_that_are_constant_while_running_do_not_outvote_the_name(read_verilog):
    netlist = read_verilog("""module m(input clk, rst_n, d, output reg t, output reg [3:0] w);
        always @(posedge clk) if (!rst_n) t <= 0; else begin t <= !t; w <= d; end endmodule""")
    assert [(it.name, it.active) for it in netlist.resets] == [("rst_n", False)]


@pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
def test_a_command_that_no_flip_flop_reads_is_no_reset(read_verilog):
    netlist = read_verilog("""module m(input clk, bus_reset, d, output reg q, output y);
        always @(posedge clk) q <= d; assign y = q | bus_reset; endmodule""")
    assert not netlist.resets


@pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
@pytest.mark.parametrize(
    ("first", "second", "resets"),
    [
        ("rst", "rst | if_reset", ["rst"]),
        ("rst", "if_reset", ["rst", "if_reset"]),
        ("rst | if_reset", "rst | if_reset", ["rst", "if_reset"]),
    ],
)
def test_a_flush_beside_a_reset_stays_an_input(read_verilog, first, second, resets):
    netlist = read_verilog(f"""module m(input clk, rst, if_reset, output reg [7:0] n, output reg t);
        always @(posedge clk) begin n <= {first} ? 0 : n + 1; t <= {second} ? 0 : !t; end
    endmodule""")
    assert [it.name for it in netlist.resets] == resets


@pytest.mark.parametrize("file", ["saved.aag", "saved.aig", "saved.v"])
@pytest.mark.parametrize(("name", "init"), [("reset", 0), ("load", None)])
def test_an_ordinary_input_is_still_one_after_saving(tmp_path, file, name, init):
    circuit = bs.Circuit("counter")
    q = circuit.register("q", 2, init=init)
    circuit.next(q, bs.mux(circuit.input(name), 2, q + 1))
    bs.save(circuit, tmp_path / file)
    again = bs.load(tmp_path / file)
    assert name in again.inputs
    assert starts(again) == starts(circuit.netlist())
    assert levels(bs.load(tmp_path / file, reset=f"{name}=1")) == {name: True}
