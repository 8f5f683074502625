"""Resets and start values."""

import pytest

from bddsynth.errors import InputError, ModelWarning
from bddsynth.model.circuit import rewire
from tests.formats.verilog_support import agrees_with_icarus, starts, step

pytestmark = pytest.mark.filterwarnings("ignore:no initial value")


def counter(port, test, edge=""):
    return f"""module m(input clk, input {port}, output reg [1:0] q);
        always @(posedge clk {edge}) if ({test}) q <= 2; else q <= q + 1; endmodule"""


def levels(netlist):
    return {reset.name: reset.active for reset in netlist.resets}


@pytest.mark.parametrize(
    "name", ["rst", "RESET", "rst_n", "nrst", "aresetn", "wb_rst_i", "iRstN", "rst_core"]
)
@pytest.mark.parametrize("high", [True, False])
def test_usual_names_take_their_polarity_from_the_logic(read_verilog, name, high):
    netlist = read_verilog(counter(name, name if high else f"!{name}"))
    assert levels(netlist) == {name: high}
    assert starts(netlist) == {"q[0]": False, "q[1]": True}
    assert not netlist.inputs
    assert f"'{name}' is taken as a synchronous reset, active " in netlist.notes[1]


@pytest.mark.parametrize("name", ["first", "burst", "burst_n", "worst_i", "port"])
def test_other_names_are_inputs(read_verilog, name):
    with pytest.warns(ModelWarning, match="no initial value or reset for q:"):
        netlist = read_verilog(counter(name, name))
    assert list(netlist.inputs) == [name]
    assert starts(netlist) == {"q[0]": None, "q[1]": None}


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


@pytest.mark.parametrize(
    ("clear", "cause"),
    [
        ("q == 3", "depends on 'q.*' itself"),
        ("a & b", r"of 'q\[0\]' comes from logic that can glitch"),
    ],
)
def test_asynchronous_resets_from_logic_are_refused(read_verilog, clear, cause):
    with pytest.raises(InputError, match=cause):
        read_verilog(f"""module m(input clk, a, b, output reg [1:0] q); wire clear = {clear};
            always @(posedge clk or posedge clear) if (clear) q <= 0; else q <= q + 1; endmodule""")


def test_reset_held_for_several_cycles_and_declared_values(read_verilog):
    netlist = read_verilog("""module m(input clk, rst, d, output reg a, b, output reg c = 1);
        reg late;
        always @(posedge clk) begin late <= rst; a <= late | d; b <= ~a; c <= ~rst & d; end
    endmodule""")
    assert starts(netlist) == {"a": True, "b": False, "c": True, "late": True}
    assert netlist.notes[2:] == (
        "The start values are those after at least 3 cycles of reset.",
        "Reset and the declaration disagree on c: the declared value is the start value.",
    )


def test_a_command_that_only_sounds_like_a_reset(read_verilog):
    netlist = read_verilog("""module m(input clk, rst, cmd_reset, output reg [1:0] q);
        always @(posedge clk) if (rst) q <= 0; else if (q != 1 || cmd_reset) q <= q + 1;
    endmodule""")
    assert levels(netlist) == {"rst": True}
