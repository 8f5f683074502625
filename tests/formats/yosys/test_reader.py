"""The design is read as written, and behaves as it does in Icarus."""

import pytest

from bddsynth.errors import InputError
from bddsynth.formats import files
from bddsynth.formats.yosys import reader as verilog_reader
from bddsynth.model.netlist import Clock, Reset
from tests.formats.verilog_support import MODELS, agrees_with_icarus, starts, step, synthesized

pytestmark = pytest.mark.filterwarnings("ignore:no initial value")


@pytest.mark.parametrize(
    ("model", "start"),
    [
        ("johnson", "0000"),
        ("lfsr", "1000"),
        ("lfsr_guarded", "1000"),
        ("ring", "1000"),
        ("ring_healing", "1000"),
        ("toggle_voted", "000"),
        ("toggle_unvoted", "000"),
        ("counter5", "000"),
        ("fsm_default", "000"),
        ("fsm_alarm", "0000"),
    ],
)
def test_models(model, start):
    netlist = verilog_reader.read([MODELS / f"{model}.v"])
    assert "".join(str(int(latch.init)) for latch in netlist.latches) == start
    assert netlist.clock == Clock("clk")
    assert netlist.resets == (Reset("rst", netlist.signals["rst"], True),)
    assert agrees_with_icarus(netlist, MODELS / f"{model}.v", trials=60) == 0


BINARY = ["+", "-", "*", "&", "|", "^", "~^", "<<", ">>", ">>>", "<<<", "&&", "||"]
BINARY += ["<", "<=", ">", ">=", "==", "!=", "===", "!==", "/", "%", "**"]
UNARY = ["-", "+", "~", "!", "&", "|", "^", "~^", "~&", "~|"]


@pytest.mark.parametrize("left", ["", "signed"])
@pytest.mark.parametrize("right", ["", "signed"])
def test_operators(read_verilog, left, right):
    terms = [f"a {it} b" for it in BINARY] + [f"{it}a" for it in UNARY]
    if right and not left:  # Icarus 11 takes an unsigned base for signed here
        terms.remove("a ** b")
    terms += ["a[b]", "a[b +: 2]", "a[b -: 2]", "up[b]", "far[b]", "b ? a : -a"]
    outputs = [(f"y{n}_{top}", top, it) for n, it in enumerate(terms) for top in (2, 6)]
    text = f"""module m(input {left} [3:0] a, input {right} [2:0] b,
        {", ".join(f"output [{top}:0] {name}" for name, top, _ in outputs)});
        wire [0:3] up = a; wire [5:2] far = a;
        {" ".join(f"assign {name} = {term};" for name, _, term in outputs)} endmodule"""
    assert agrees_with_icarus(read_verilog(text), text, trials=100) > 0


DESIGNS = {
    "shared input": (
        "reg a, b, c; always @(posedge clk) begin a <= d[0]; b <= d[0]; c <= d[0]; end"
        " assign y = a & b & c;",
        "a b c",
    ),
    "unread and constant": (
        "reg unread, fixed; always @(posedge clk) begin unread <= d[0]; fixed <= 1; end"
        " assign y = 0;",
        "fixed unread",
    ),
    "aliases": ("reg z; wire a = z; always @(posedge clk) z <= d[1]; assign y = a;", "z"),
    "ranges": (
        "reg [0:1] up; reg [5:4] far; reg [3:3] one; assign y = {up, far} ^ one;"
        " always @(posedge clk) {up, far, one} <= d + 9;",
        "far[4] far[5] one[3] up[0] up[1]",
    ),
    "temporaries": (
        "integer i; reg t; reg [1:0] q; assign y = q;"
        " function f(input v); reg w; begin w = ~v; f = w; end endfunction"
        " always @(posedge clk) if (d[3]) for (i = 0; i < 2; i = i + 1)"
        " begin t = f(d[i]); q[i] <= t; end",
        "q[0] q[1]",
    ),
    "blocking state": (
        "reg a, b, n; always @(posedge clk) begin b = a; a = d[0]; n = ~n; end assign y = b;",
        "a b n",
    ),
    "memory": (
        "reg [1:0] mem [0:1]; assign y = mem[d[3]]; always @(posedge clk) begin"
        " if (d[2]) begin if (d[1]) mem[d[0]] <= d[3:2]; end else mem[d[1]][0] <= d[0];"
        " if (&d) mem[1] <= 0; end",
        "mem[0][0] mem[0][1] mem[1][0] mem[1][1]",
    ),
    "memory as registers": (
        "(* mem2reg *) reg [1:0] mem [0:1]; reg [1:0] q; assign y = q; always @(posedge clk)"
        " if (d[2]) mem[d[0]] <= d[3:2]; else if (d[1]) q <= mem[d[3]];",
        "mem[0][0] mem[0][1] mem[1][0] mem[1][1] q[0] q[1]",
    ),
    "rom": (
        "reg [3:0] rom [0:3]; integer i; assign y = rom[d[1:0]];"
        " initial begin for (i = 0; i < 4; i = i + 1) rom[i] = 3 * i; rom[2] = 1; end",
        "",
    ),
    "indexed write": (
        "reg [3:0] q; assign y = q; always @(posedge clk) if (d[3]) q[d[1:0]] <= d[2];",
        "q[0] q[1] q[2] q[3]",
    ),
    "complete cases": (
        "reg [3:0] r; assign y = r; always @* casez (d) 4'b1???: r = 1; 4'b?1??: r = 2;"
        " 4'b00??: case (d[1:0]) 0, 3: r = 3; 1: r = 4; 2: r = 5; endcase endcase",
        "",
    ),
    "dead x default": (
        "reg r; assign y = r; always @* case (d[0]) 0: r = d[1]; 1: r = d[2]; default: r = 1'bx;"
        " endcase wire dead = 1'bx;",
        "",
    ),
    "priority": (
        "reg [1:0] q; assign y = q; always @(posedge clk) begin q <= 0;"
        " case (1'b1) d[0]: q <= 1; d[1], q[0]: q[1] <= 1; endcase if (d == 7) q[0] <= 0; end",
        "q[0] q[1]",
    ),
    "carry through a word": ("assign y = {y[2:0] ^ d[3:1], d[0]};", ""),
    "gates": ("nand (y[0], d[0], d[1]); xor (y[1], d[0], d[2]); assign y[3:2] = 1;", ""),
    "generate": (
        "genvar g; for (g = 0; g < 2; g = g + 1) begin : lane reg r; assign y[2*g +: 2] = r;"
        " always @(negedge clk) r <= d[g]; end",
        "lane[0].r lane[1].r",
    ),
}


def module(body):
    return f"module m(input clk, input [3:0] d, output [3:0] y);\n{body}\nendmodule\n"


@pytest.mark.parametrize("name", DESIGNS)
def test_flip_flops_and_behaviour(read_verilog, name):
    body, flip_flops = DESIGNS[name]
    netlist = read_verilog(module(body))
    assert sorted(netlist.flip_flops) == flip_flops.split()
    assert not netlist.unknowns
    assert agrees_with_icarus(netlist, module(body), trials=80) == 0


def test_hierarchy(read_verilog):
    text = """(* keep_hierarchy *) module stage #(parameter W = 1) (
                  input c, input [W-1:0] i, output reg [W-1:0] o = 1);
                  integer n; always @(negedge c) for (n = 0; n < W; n = n + 1) o[n] <= i[n];
              endmodule"""
    text += "\n" + module(
        "wire [0:1] mid; stage #(2) u(~clk, d[1:0], mid), v(~clk, mid, y[1:0]);assign y[3:2] = 0;"
    )
    netlist = read_verilog(text)
    assert starts(netlist) == {"u.o[0]": True, "u.o[1]": False, "v.o[0]": True, "v.o[1]": False}
    assert netlist.clock == Clock("clk", rising=True)
    assert netlist.nets["mid[1]"] == netlist.nets["v.i[0]"] == netlist.flip_flops["u.o[0]"]
    assert netlist.ascending == {"mid"}
    assert "clk" not in netlist.signals


def test_systemverilog_in_either_extension(read_verilog):
    text = """module m(input logic clk, rst_n, go, output logic busy);
        typedef enum logic [1:0] {IDLE = 1, RUN = 2} state_t;
        state_t state;
        always_ff @(posedge clk or negedge rst_n)
            if (!rst_n) state <= IDLE;
            else unique case (state) IDLE: if (go) state <= RUN; default: state <= IDLE; endcase
        always_comb busy = state == RUN;
    endmodule"""
    for name in ("design.SV", "design.v"):
        netlist = read_verilog(text, name)
        assert starts(netlist) == {"state[0]": True, "state[1]": False}
        assert not netlist.unknowns


@pytest.mark.parametrize(
    ("body", "open_at"),
    [
        ("assign y = d == 5 ? 4'bx : 0;", {5}),
        ("wire [2:0] w = 0; assign y = w[d[1:0]];", {3, 7, 11, 15}),
        ("assign y = 4'd8 / d;", {0}),
        ("reg m [1:14]; integer i; initial for (i = 1; i < 14; i = i + 1) m[i] = 0;"
         " assign y = m[d];", {0, 14, 15}),
        ("reg r; assign y = r; always @* (* full_case *) case (d[3:2]) 0: r = 0; 1, 2: r = 1;"
         " endcase", {12, 13, 14, 15}),
        ("reg r; assign y = r; always @* (* parallel_case *) case (1'b1) d[3]: r = 0; d[2]: r = 1;"
         " default: r = 0; endcase", {12, 13, 14, 15}),
    ],
)  # fmt: skip
def test_x_is_any_value_and_only_where_written(read_verilog, body, open_at):
    netlist = read_verilog(module(body))

    def outputs(d, x):
        bits = {f"d[{place}]": d >> place & 1 for place in range(4)}
        return step(netlist, bits | dict.fromkeys(netlist.unknowns, x))[0]

    assert {d for d in range(16) if outputs(d, 0) != outputs(d, 1)} == open_at
    assert any("design.v:2" in note for note in netlist.notes)


FLOP = "reg q; assign y = q; always @(posedge clk) q <= d[0];"


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("reg l; always @* if (d[0]) l = d[1]; assign y = l;", "'l' is a latch"),
        ("wire a = b & d[0], b = a | d[1]; assign y = a;", "combinational loop through 'a', 'b'"),
        ("wire w; assign y = w;", r"'w' is read but never driven"),
        ("wire w = d[0]; assign w = 1; assign y = w;", "'w' has several drivers"),
        (FLOP + "always @(posedge clk) q <= d[1];", "'q' has several drivers"),
        ("wire w = d[0] ? d[1] : 1'bz; " + FLOP.replace("d[0]", "w"), "'w' can float"),
        ("vendor u(.i(d), .o(y));", "module 'vendor' is not defined"),
        ("assign y = d +;", "expected"),
        ('`include "absent.vh"', "absent.vh"),
    ],
)  # fmt: skip
def test_refusals(read_verilog, tmp_path, body, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read_verilog(module(body))
    assert str(caught.value.file) == str(tmp_path / "design.v")
    assert caught.value.line == 2


def test_faults_in_dead_logic_do_no_harm(read_verilog):
    netlist = read_verilog(module("wire w, a = b, b = a; assign y = d | (w & 1'b0);"))
    assert {"w", "a", "b"}.isdisjoint(netlist.nets)
    assert netlist.outputs["y[0]"] == netlist.inputs["d[0]"]


def test_a_long_chain_of_wires(read_verilog):
    chain = "".join(f"wire w{n + 1} = w{n} ^ d[{n % 4}];\n" for n in range(3000))
    netlist = read_verilog(module(f"wire w0 = d[0];\n{chain}assign y = w3000;"))
    assert step(netlist, {"d[0]": 1, "d[1]": 1})[0]["y[0]"] is True


@pytest.mark.parametrize("write", ["", "-noattr", "-noexpr", "-noexpr -noattr"])
@pytest.mark.parametrize("synth", ["synth -nofsm -noabc", "synth -nofsm -noabc -flatten"])
def test_synthesized_netlists_keep_names_and_behaviour(read_verilog, tmp_path, synth, write):
    text = """(* keep_hierarchy *) module cell1(input clk, arst_n, d, output reg q);
            always @(posedge clk or negedge arst_n) if (!arst_n) q <= 1; else q <= d; endmodule
        module m(input clk, rst, arst_n, en, output [3:0] y, output z);
            reg [2:0] count; reg [1:0] part; wire top = ^count;
            cell1 u(clk, arst_n, top, z);
            assign y = {count[2:1], part};
            always @(posedge clk) if (rst) count <= 5; else if (en) count <= count + 1;
            always @(posedge clk) part <= rst ? 0 : {en, 1'b0};
        endmodule"""
    original = read_verilog(text)
    gates = read_verilog(synthesized(text, tmp_path, synth, write))
    assert starts(gates) == {k: v for k, v in starts(original).items() if k != "part[0]"}
    assert agrees_with_icarus(original, text, trials=20) == 0
    ports = ["rst", "en", "count[0]", "count[1]", "count[2]", "u.q"]
    for number in range(64):
        values = {name: number >> place & 1 for place, name in enumerate(ports)}
        (outputs, after), (expected, expected_after) = step(gates, values), step(original, values)
        assert outputs == expected
        assert after.items() <= expected_after.items()


@pytest.mark.parametrize("write", ["", "-noexpr"])
def test_synthesized_netlists_keep_initial_values(read_verilog, tmp_path, write):
    text = module("reg [1:0] q = 2; always @(posedge clk) q <= q + d; assign y = ~q;")
    netlist = read_verilog(synthesized(text, tmp_path, "synth -noabc", write))
    assert starts(netlist) == {"q[0]": False, "q[1]": True}


def test_a_machine_recoded_to_one_hot(read_verilog, tmp_path):
    text = (MODELS / "fsm_default.v").read_text()
    netlist = read_verilog(synthesized(text, tmp_path, "synth -noabc"))
    assert list(netlist.flip_flops) == [f"state[{place}]" for place in range(5)]
    assert sorted(starts(netlist).values()) == [False, False, False, False, True]
    assert not any(step(netlist, {})[1].values())  # the default branch is gone


@pytest.mark.parametrize("edge", ["", "or negedge rst_n"])
def test_what_we_write_reads_back(read_verilog, tmp_path, edge):
    first = read_verilog(f"""module m(input clk, rst_n, input [1:0] d, output reg [0:1] q);
        reg free; always @(negedge clk) free <= ^q;
        always @(negedge clk {edge}) if (!rst_n) q <= 1; else q <= q + d + free; endmodule""")
    files.save(first, tmp_path / "written.v")
    second = verilog_reader.read([tmp_path / "written.v"])
    assert starts(second) == starts(first)
    assert (second.clock, second.ascending) == (first.clock, first.ascending)
    assert {it.cleared_by for it in second.latches} == {it.cleared_by for it in first.latches}
    assert agrees_with_icarus(second, tmp_path / "design.v") == 0
