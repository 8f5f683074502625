"""Names mean what the source declares, where Yosys's elaborated design has forgotten it."""

import pytest

import bddsynth as bs
from tests.formats.verilog_support import agrees_with_icarus, starts, step
from tests.model.support import evaluator, refusal

pytestmark = pytest.mark.filterwarnings("ignore:no initial value")

ARRAYS = """
module stage(input clk, d, output reg y); always @(posedge clk) y <= d; endmodule
module top #(parameter W = 3) (input clk, rst, a, input [2:0] d, output [15:0] y);
    reg [0:2] up [0:1]; reg [0:W-1] wide [0:1]; reg [6:4] high [2:3]; reg [W:1] one [0:1];
    (* mem2reg *) reg [1:3] wires [0:1];
    always @(posedge clk) {up[a], wide[a], high[a + 2], one[a], wires[a]} <= {5{d}};
    stage rising [4:6] (clk, d, y[2:0]);
    stage falling [3:1] (clk, d, y[5:3]);
    assign y[15:6] = {up[a][0:1], wide[a][0:1], high[2][5:4], one[a][3:2], wires[a][1:2]};
endmodule
"""


def test_bits_of_memories_and_arrays_of_instances(read_verilog):
    netlist = read_verilog(ARRAYS)
    assert agrees_with_icarus(netlist, ARRAYS, trials=40) == 0
    assert evaluator(netlist, "up[1]")(**{"up[1][0]": 1}) == 4


def test_signed_words_and_named_constants(read_verilog, tmp_path):
    netlist = read_verilog(
        """
        module part(input a); localparam DEPTH = 9; endmodule
        module top #(parameter LIMIT = 1, parameter LAST = 2'b11) (input clk, input [3:0] d);
            localparam [1:0] IDLE = 0, RUN = 6;
            localparam [LIMIT:0] COMPUTED = 100;
            typedef enum logic [1:0] {RED, AMBER, GREEN} colour_t;
            colour_t light;
            reg signed [3:0] level, past [0:1];
            always @(posedge clk) begin level <= d; past[d[0]] <= d; light <= GREEN; end
            part u(d[0]);
        endmodule
        """,
        parameters={"LIMIT": 3},
    )
    values = {"IDLE": 0, "RUN": 2, "~RUN": 1, "LIMIT": 3, "LAST": 3, "GREEN": 2, "u.DEPTH": 9}
    assert {text: evaluator(netlist, text)() for text in values} == values
    assert evaluator(netlist, "COMPUTED")() == 100 % 16
    assert evaluator(netlist, "level < LIMIT && level[3:0] > LIMIT")(level=15) == 1
    assert evaluator(netlist, "past[1] == -1")(**{"past[1]": 15}) == 1
    bs.save(netlist, tmp_path / "again.v")
    assert evaluator(bs.load(tmp_path / "again.v"), "level < 0")(level=8) == 1


def test_an_input_that_sounds_like_a_reset_reads_back_as_an_input(tmp_path):
    circuit = bs.Circuit("counter")
    q = circuit.register("q", 2)
    circuit.next(q, bs.mux(circuit.input("rst") | circuit.input("reset_n"), 0, q + 1))
    bs.save(circuit, tmp_path / "counter.v")
    netlist = bs.load(tmp_path / "counter.v")
    assert list(netlist.inputs) == ["rst", "reset_n"]
    assert [reset.name for reset in netlist.resets] == ["new_rst"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("reg m [0:999999999]; assign y = m[a];", ":2: 'm' has 1000000000 bits, and the limit is"),
        ("top again(a, y);", ": module 'top' contains itself"),
        ('`include "design.v"', ": the file includes itself, with no guard"),
        ("absent pad [1:0] (a, y);", "module 'absent' is not defined: give its file"),
    ],
)
def test_what_would_never_end_or_be_misread_is_refused(read_verilog, body, cause):
    text = f"module top(input [1:0] a, output [1:0] y);\n{body}\nendmodule"
    assert cause in refusal(read_verilog, text)


def test_an_x_that_is_read_twice_is_written_as_one_value(read_verilog, tmp_path):
    netlist = read_verilog("module m(output a, b); wire x = 1'bx; assign a = x, b = !x; endmodule")
    bs.save(netlist, tmp_path / "again.v")
    again = bs.load(tmp_path / "again.v")
    assert again.outputs["a"] == again.outputs["b"] ^ 1 > 1


def test_an_initial_block_that_delays_a_concatenation(read_verilog):
    netlist = read_verilog("""module m(input clk, output reg a, b);
        initial {a, b} <= 2'b10;
        always @(posedge clk) {a, b} <= {b, a};
    endmodule""")
    assert starts(netlist) == {"a": True, "b": False}


def test_a_select_from_a_packages_pattern(read_verilog):
    text = """package p; parameter logic [3:0] OP = 4'b10??; endpackage
        module m(input [1:0] d, output y); assign y = d == p::OP[3:2]; endmodule"""
    netlist = read_verilog(text, "design.sv")
    shown = [step(netlist, {"d[0]": d & 1, "d[1]": d >> 1})[0]["y"] for d in range(4)]
    assert (shown, netlist.unknowns) == ([False, False, True, False], frozenset())
