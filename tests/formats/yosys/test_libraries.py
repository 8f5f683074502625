"""Vendors' cells, Liberty files, black boxes, and Yosys's own netlist formats."""

import random
from itertools import product
from pathlib import Path

import pytest

import bddsynth as bs
from bddsynth.formats.yosys import program
from tests.formats.verilog_support import starts, step
from tests.model.support import refusal

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

CASES = Path(__file__).parents[2] / "cases" / "hardware"
COUNTER = """module m(input clk, rst, en, input [1:0] d, output [2:0] y, output z);
    reg [2:0] count; reg seen;
    always @(posedge clk) if (rst) count <= 0; else if (en) count <= count + d;
    always @(posedge clk or posedge rst) if (rst) seen <= 0; else seen <= count > 4;
    assign y = ~count, z = seen ^ en;
endmodule"""
LIBERTY = """library(cells) {
  cell(BUF) { area: 1; pin(A) { direction: input; } pin(Y) { direction: output; function: "A"; } }
  cell(INV) { area: 1; pin(A) { direction: input; } pin(Y) { direction: output; function: "!A"; } }
  cell(NAND) { area: 2; pin(A) { direction: input; } pin(B) { direction: input; }
    pin(Y) { direction: output; function: "!(A&B)"; } }
  cell(FLOP) { area: 9; ff(IQ, IQN) { clocked_on: "C"; next_state: "D"; clear: "!RN"; }
    pin(C) { direction: input; clock: true; } pin(D) { direction: input; }
    pin(RN) { direction: input; } pin(Q) { direction: output; function: "IQ"; } }
}"""


def made(folder, text, *script):
    """The files that a script of Yosys's makes of `text`."""
    (folder / "rtl.v").write_text(text)
    (folder / "cells.lib").write_text(LIBERTY)
    program.run(["read_verilog rtl.v", *script], folder)
    return bs.load(folder / "rtl.v")


def assert_same_traces(netlist, original):
    chance = random.Random(0)
    steps = [{name: chance.getrandbits(1) for name in original.inputs} for _ in range(60)]

    def trace(it):
        state = starts(it)
        for inputs in steps:
            outputs, state = step(it, state | inputs)
            yield outputs

    assert len(netlist.flip_flops) == len(original.flip_flops)
    assert not netlist.unknowns
    assert list(trace(netlist)) == list(trace(original))


@pytest.mark.parametrize(
    "family", ["xilinx", "ice40", "lattice -family ecp5", "microchip", "gowin"]
)
def test_a_vendor_netlist_behaves_like_its_source(tmp_path, family):
    writes = ["write_verilog -noattr gates.v", "write_json gates.json"]
    original = made(tmp_path, COUNTER, f"synth_{family} -top m", *writes)
    for name in ("gates.v", "gates.json"):
        netlist = bs.load(tmp_path / name)
        assert_same_traces(netlist, original)
        assert not netlist.cautions
        assert {"count[0]", "count[1]", "count[2]"} < netlist.flip_flops.keys()


@pytest.mark.parametrize(
    "cell",
    [
        "dffeas u(.d(d), .clk(clk), .ena(en), .clrn(rst_n), .sclr(wipe), .q(q));",
        "SLE u(.D(d), .CLK(clk), .EN(en), .ALn(rst_n), .ADn(1'b1), .SLn(!wipe), .SD(1'b0),"
        " .LAT(1'b0), .Q(q));",
    ],
)
def test_a_flip_flop_whose_model_in_yosys_is_wrong(read_verilog, cell):
    netlist = read_verilog(f"module m(input clk, rst_n, d, en, wipe, output q); {cell} endmodule")
    assert [(it.name, it.cleared_by) for it in netlist.latches] == [("q", ("rst_n", False))]
    for q, d, en, wipe in product((False, True), repeat=4):
        after = step(netlist, {"q": q, "d": d, "en": en, "wipe": wipe})[1]
        assert after == {"q": d and not wipe if en else q}


def test_a_pad(tmp_path):
    netlist = bs.load(CASES / "pad_primitive.v")
    assert step(netlist, {"pin": 1})[1]["sampled"]
    assert not step(netlist, {"pin": 1, "oe": 1})[1]["sampled"]


def test_a_cell_of_which_yosys_knows_only_the_ports(read_verilog):
    text = "module m(input a, output y);\nSB_HFOSC u(.CLKHFEN(a), .CLKHF(y)); endmodule"
    assert ":2: module 'SB_HFOSC' is not defined" in refusal(read_verilog, text)
    assert list(read_verilog(text, blackbox=["SB_HFOSC"]).inputs) == ["a", "u.CLKHF"]


def test_liberty(tmp_path):
    mapping = ["synth -noabc", "dfflibmap -liberty cells.lib", "abc -liberty cells.lib", "clean"]
    original = made(tmp_path, COUNTER, *mapping, "write_verilog gates.v", "write_json gates.json")
    for name in ("gates.v", "gates.json"):
        assert "is not defined" in refusal(bs.load, tmp_path / name)
        netlist = bs.load(tmp_path / name, liberty=tmp_path / "cells.lib")
        assert_same_traces(netlist, original)
        assert sorted(netlist.flip_flops) == sorted(original.flip_flops)
    (tmp_path / "cells.lib").write_text(LIBERTY[:150])
    message = refusal(lambda: bs.load(tmp_path / "gates.v", liberty=tmp_path / "cells.lib"))
    assert message.startswith(str(tmp_path / "cells.lib"))


RICH = """module part(input clk, input signed [2:0] a, b, output reg [2:0] y = 1);
    always @(posedge clk) case (a[1:0]) 0: y <= a * b; 1: y <= a >>> b[1:0]; 2: y <= a < b; endcase
endmodule
module m(input clk, en, input [2:0] a, b, output [2:0] y, z);
    reg [2:0] mem [0:1]; reg [2:0] late = 0; initial begin mem[0] = 1; mem[1] = 2; end
    always @(posedge clk) begin if (en) mem[a[0]] <= b - y; late <= mem[b[0]] + a + b; end
    part u(clk, a, b, y);
    assign z = late;
endmodule"""


@pytest.mark.parametrize(
    ("passes", "name"),
    [
        ("hierarchy -top m", "n.il"),
        ("prep -top m", "n.json"),
        ("synth -top m -run :fine", "n.rtlil"),
        ("synth -top m -flatten", "n.json"),
        ("synth -top m -flatten; abc -lut 3", "n.json"),
    ],
)
def test_json_and_rtlil(tmp_path, passes, name):
    original = made(tmp_path, RICH, passes, f"write_{'json' if 'json' in name else 'rtlil'} {name}")
    netlist = bs.load(tmp_path / name)
    assert_same_traces(netlist, original)
    assert netlist.sources["late[0]"] == ("rtl.v", 6)


@pytest.mark.parametrize(
    ("name", "text"), [("n.json", '{"modules": {'), ("n.json", "[1]"), ("n.il", "module\n")]
)
def test_a_broken_netlist(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert refusal(bs.load, tmp_path / name).startswith(str(tmp_path / name))


USER = """module m(input clk, rst, input [1:0] d, output reg [1:0] q);
    wire [1:0] w; core #(.W(2)) u(.i(~d), .o(w));
    always @(posedge clk) q <= rst ? 0 : w;
endmodule
"""
CORE = """module core #(parameter W = 1) (input [W-1:0] i, output reg [W-1:0] o);
    always #5 o = $random; analogue inner(i);
endmodule"""


@pytest.mark.parametrize("core", ["", CORE, "(* blackbox *) " + CORE])
def test_a_black_box(read_verilog, core):
    assert "is not defined: give its file, or use --blackbox" in refusal(read_verilog, USER + core)
    with pytest.warns(bs.ModelWarning, match=r"a black box may drive any value.*\(u\)"):
        netlist = read_verilog(USER + core, blackbox=["core"])
    outputs, after = step(netlist, {"u.o[1]": 1, "d[0]": 1})
    assert after == {"q[0]": False, "q[1]": True}
    assert (outputs["u.i[0]"], outputs["u.i[1]"]) == (False, True)
    [box] = netlist.boxes
    assert (box.name, box.module, box.parameters) == ("u", "core", {"W": "2"})
    assert [it.direction for it in box.pins] == ["input", "output"]
    assert "no module named 'cor'" in refusal(lambda: read_verilog(USER + core, blackbox=["cor"]))


def test_a_black_box_reads_a_pin_of_which_any_bit_is_driven(read_verilog):
    text = """module m(input a, output [1:0] y, output z);
        dac u(.d({a, 1'bx}), .y(y)); dac v(.d({1'b0, a}), .y(z));
    endmodule"""
    netlist = read_verilog(text, blackbox=["dac"])
    assert netlist.outputs["u.d[1]"] == netlist.outputs["v.d[0]"] == netlist.inputs["a"]
    assert netlist.outputs["z"] == netlist.inputs["v.y[0]"]


def test_a_latch_that_a_tied_port_keeps_open_is_a_wire(read_verilog):
    text = """module pass(input g, d, output reg q); always @* if (g) q = d; endmodule
        module m(input a, g, output y); pass u(GATE, a, y); endmodule"""
    netlist = read_verilog(text.replace("GATE", "1'b1"))
    assert (netlist.latches, netlist.outputs) == ((), {"y": netlist.inputs["a"]})
    assert "is a latch" in refusal(read_verilog, text.replace("GATE", "g"))


def test_xilinx_cells_that_yosys_lacks(read_verilog):
    netlist = read_verilog("""module m(input p, n, rst, d, output y, yn);
        wire clk, a, b;
        IBUFGDS #(.IOSTANDARD("LVDS_25"), .DIFF_TERM("TRUE")) pad(.O(clk), .I(p), .IB(n));
        FD first(.Q(a), .C(clk), .D(d));
        FDP second(.Q(b), .C(clk), .D(a), .PRE(rst));
        OBUFDS out(.O(y), .OB(yn), .I(b));
    endmodule""")
    assert (netlist.clock.name, starts(netlist)) == ("p", {"a": False, "b": True})
    assert step(netlist, {"d": 1, "b": 1}) == ({"y": True, "yn": False}, {"a": True, "b": False})


def test_all_missing_modules_are_named_at_once(read_verilog):
    text = "module m(input a, output y, z); one u(a, y); two v(a, z); endmodule"
    assert refusal(read_verilog, text).endswith("The same goes for two")


def test_a_dual_port_memory_whose_clocks_are_joined_outside(read_verilog):
    text = """module ram(input ca, cb, wa, wb, a, b, d, output y);
            reg mem [0:1];
            always @(posedge ca) if (wa) mem[a] <= d;
            always @(posedge cb) if (wb) mem[b] <= !d;
            assign y = mem[a];
        endmodule
        module m(input clk, other, wa, wb, a, b, d, output y);
            ram u(clk, SECOND, wa, wb, a, b, d, y);
        endmodule"""
    netlist = read_verilog(text.replace("SECOND", "clk"))
    after = step(netlist, {"wa": 1, "wb": 1, "b": 1, "u.mem[0]": 1})[1]
    assert after == {"u.mem[0]": False, "u.mem[1]": True}
    assert "several clocks" in refusal(read_verilog, text.replace("SECOND", "other"))


TOGGLES = {
    "Vivado": """wire n; LUT1 #(.INIT(2'h1)) u(.I0(q), .O(n));
        FDRE #(.INIT(1'b0)) r(.C(clk), .CE(1'b1), .D(n), .Q(q), .R(1'b0));
        endmodule module glbl(); reg on; assign (strong1, weak0) GSR = on;""",
    "Libero": """wire n, hi, lo; GND g(.Y(lo)); VCC v(.Y(hi));
        CFG1 u(.A(q), .Y(n)); defparam u.INIT = 2'h1;
        SLE r(.Q(q), .ADn(hi), .ALn(hi), .CLK(clk), .D(n), .EN(hi), .LAT(lo), .SD(lo), .SLn(hi));
    """,
    "Quartus": """wire n; tri1 devclrn, on; tri0 off;
        cycloneive_lcell_comb u(.datab(q), .datac(on), .datad(off), .combout(n));
        defparam u.lut_mask = "Ac3C";
        dffeas r(.clk(clk), .d(n), .ena(on), .devclrn(devclrn), .q(q));""",
}


@pytest.mark.parametrize("tool", TOGGLES)
def test_a_netlist_in_the_style_of_a_vendors_own_tool(read_verilog, tool):
    netlist = read_verilog(f"module m(input clk, output q); {TOGGLES[tool]} endmodule")
    assert [step(netlist, {"q": q})[1] for q in (0, 1)] == [{"q": True}, {"q": False}]
    assert not netlist.cautions or tool == "Libero"  # its flip-flops have no start value


def test_a_pulled_net_with_a_driver_is_refused(read_verilog):
    text = "module m(input a, output y); tri1 w; assign w = a ? 0 : 1'bz, y = w; endmodule"
    assert "a tri1, is not supported" in refusal(read_verilog, text)
