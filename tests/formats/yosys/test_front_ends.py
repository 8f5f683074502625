"""What either of Yosys's front ends misreads or refuses is read rightly, or refused by its line."""

import logging
import re
import shutil
from pathlib import Path

import pytest

import bddsynth as bs
from bddsynth.formats.slang import hazards
from tests import random_systemverilog, random_verilog
from tests.formats.verilog_support import agrees_with_icarus, starts, step
from tests.model.support import refusal

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

CASES = Path(__file__).parents[2] / "cases" / "verilog"
# read_slang refuses `=` and `<=` on one variable, so this sends a design to read_verilog.
MIXED = """reg both; always @(posedge clk)
    if (d[2]) both = 0; else if (d[3]) both <= 1; else both <= d[0];"""


def module(body):
    return f"module m(input clk, rst, input [3:0] d, output [3:0] y);\n{body}\nendmodule\n"


@pytest.mark.skipif(not shutil.which("verilator"), reason="needs Verilator")
def test_random_systemverilog_agrees_with_verilator(tmp_path):
    assert random_systemverilog.newer(range(6), tmp_path) == [("agrees", "")] * 6


@pytest.mark.parametrize("seed", [0, 7, 75, 76])
def test_what_read_verilog_is_trusted_with_agrees_with_icarus(seed, tmp_path, caplog):
    caplog.set_level(logging.INFO, "bddsynth")
    assert random_systemverilog.older(seed, tmp_path) == ("agrees", "")
    assert "read_verilog elaborated" in caplog.text


def test_the_random_modules_have_every_word_that_read_verilog_is_trusted_with():
    texts = (random_systemverilog.Older(seed).text for seed in range(200))
    assert {word for text in texts for word in re.findall(r"[\w$]+", text)} >= hazards.TRUSTED


@pytest.mark.parametrize("seed", range(8))
def test_random_modules_agree_with_icarus(seed, tmp_path):
    assert random_verilog.mismatch(seed, tmp_path) is None


@pytest.mark.parametrize(
    ("name", "flip_flops"),
    [
        ("array_alias.v", "f[0] f[1]"),
        ("array_from_1.v", "r[1] r[2] r[3]"),
        ("array_from_1_refused.v", "t[1] t[2] t[3]"),
        ("case_equality.v", "q[0] q[1]"),
        ("casez_parameter.v", "q[0] q[1]"),
        ("default_first.v", "mem[0][0] mem[0][1] mem[1][0] mem[1][1]"),
        ("synth_refuses_dead_x.v", "served[0] served[1] served[2]"),
    ],
)
def test_cases(name, flip_flops):
    netlist = bs.load(CASES / name)
    assert list(netlist.flip_flops) == flip_flops.split()
    assert not netlist.unknowns
    assert agrees_with_icarus(netlist, CASES / name, trials=60) == 0


def test_eight_constructs_that_read_verilog_misreads():
    assert agrees_with_icarus(bs.load(CASES / "front_end.v"), CASES / "front_end.v") > 0


@pytest.mark.parametrize("name", ["case_equality.v", "casez_parameter.v"])
def test_a_trap_is_not_hidden(name):
    assert not bs.check(bs.load(CASES / name)).passed


def test_a_missing_include_is_not_found_among_our_own_files():
    design = CASES / "missing_include" / "rtl" / "cnt.v"
    assert "cnt.v:1: cannot find 'defines.v'" in refusal(bs.load, design)
    assert not bs.check(bs.load(design, include=design.parents[1] / "inc")).passed


@pytest.mark.parametrize("name", ["x_note_wrong_line.v", "dead_z.v"])
def test_the_note_has_the_line_of_the_x(name):
    assert any(f"({name}:3)" in note for note in bs.load(CASES / name).notes)


def test_a_masked_x_does_not_stop_synthesis():
    plant = bs.load(CASES / "synth_refuses_dead_x.v", controls="pick")
    assert bs.synthesize(plant, bs.Reach("done")).realizable


def test_an_x_that_shows_in_one_state_of_millions_stays(read_verilog):
    netlist = read_verilog(
        """module m(input [39:0] d, output y, z); wire [2:0] w = d[2:0]; wire raw = w[d[4:3]];
        assign y = d == 40'h123456789a ? 1'bx : 0, z = d[4:3] < 3 && raw; endmodule"""
    )
    assert netlist.influence(netlist.outputs.values()) >= {netlist.inputs["x$[0]"]}
    assert len(netlist.unknowns) == 1
    assert "raw" not in netlist.nets  # it would show the x that is gone


def test_packages_and_packed_arrays(caplog):
    caplog.set_level(logging.INFO, "bddsynth")
    lock = bs.load(CASES / "sv_package_import_refused.sv")
    assert "read_slang elaborated lock" in caplog.text
    assert lock.sources["st_q[4]"] == (str(CASES / "sv_package_import_refused.sv"), 10)
    assert lock.constants["Dead"].value == 0b11011
    assert step(lock, {})[1] == {f"st_q[{n}]": bool(0b11011 >> n & 1) for n in range(5)}
    after = step(bs.load(CASES / "indexed_write.sv"), {"we": 1, "at[1]": 1, "d[1]": 1})[1]
    assert [name for name, value in after.items() if value] == ["store[5]"]


def test_names_in_systemverilog(read_verilog):
    netlist = read_verilog(
        """interface bus; logic [1:0] data; modport source(output data); endinterface
        module stage(input clk, d, bus.source out); always_ff @(posedge clk) out.data <= d;
        endmodule
        module m(input clk, d, input [1:0] lanes [2:3]);
            struct {logic a; logic [0:1] b;} s; logic grid [1:0][1:2]; bus link();
            stage u(clk, d, link);
            always_ff @(posedge clk) begin : named
                logic held; held <= d; s <= '{d, lanes[3]}; grid[d][1 + held] <= d;
            end
        endmodule""",
        "design.sv",
    )
    grid = "grid[0][1] grid[0][2] grid[1][1] grid[1][2]"
    names = f"{grid} link.data[0] link.data[1] named.held s.a s.b[0] s.b[1]"
    assert sorted(netlist.flip_flops) == names.split()
    after = step(netlist, {"d": 1, "lanes[3][1]": 1})[1]
    assert {it for it in after if after[it]} == {
        "grid[1][1]", "link.data[0]", "named.held", "s.a", "s.b[0]"
    }  # fmt: skip


MISREAD_BY_SLANG = {
    "bit that only the reset assigns": """reg [1:0] q; assign y = q;
        always @(posedge clk or posedge rst) if (rst) q <= 1; // one
        else q[1] <= d[0];""",
    "signed address": """reg [1:0] r [0:3]; always @(posedge clk) r[d[1:0]] <= d[3:2];
        assign y = r[$signed(d[1:0])];""",
    "<= at the start": """reg [1:0] r [1:2]; integer i; assign y = r[d[0] + 1];
        initial for (i = 1; i < 3; i = i + 1) r[i] <= i;""",
    "system tasks": """reg q; assign y = q;
        always @(posedge clk) if (d[0]) q <= d[1]; else $fflush;""",
    "supply nets": "supply1 high; supply0 low; assign y = {high, low, d[1:0]};",
    "= beside <=": "reg q; assign y = q; always @(posedge clk) if (rst) q = 0; else q <= d[0];",
}


@pytest.mark.parametrize("suffix", [".v", ".sv"])
@pytest.mark.parametrize("name", MISREAD_BY_SLANG)
def test_what_read_slang_alone_misreads_or_refuses(read_verilog, name, suffix):
    text = module(MISREAD_BY_SLANG[name])
    netlist = read_verilog(text, "design" + suffix)
    assert bool(agrees_with_icarus(netlist, text, trials=40, standard="2005")) == ("signed" in name)
    if "only the reset" in name:
        assert starts(netlist) == {"q[0]": True, "q[1]": False}


@pytest.mark.parametrize(
    "driver",
    [
        "wire w = d[0] ? d[1] : 'z; assign pad = w;",
        "logic w; always_comb if (d[0]) w = d[1]; else w = 1'bz; assign pad = w;",
        "localparam OFF = 1'bz; assign pad = !d[0] ? OFF : d[1];",
        "bufif1 (pad, d[1], d[0]);",
    ],
)
def test_a_z_stays_a_z(read_verilog, driver):
    text = f"module m(input [1:0] d, inout pad, output y); {driver} assign y = pad; endmodule"
    netlist = read_verilog(text, "design.sv")
    assert not netlist.unknowns
    assert step(netlist, {"pad": 1})[0] == {"pad_out": False, "pad_oe": False, "y": True}
    assert step(netlist, {"pad": 1, "d[0]": 1})[0] == {"pad_out": False, "pad_oe": True, "y": False}


@pytest.mark.parametrize(
    "case",
    ["unique case (d[1:0])", "priority case (d[1:0])", "case (d[1:0]) // synopsys full_case"],
)
def test_a_broken_promise_is_an_x(read_verilog, case):
    body = f"logic r; assign y = r; always @* {case}\n 0: r = 0; 1, 2: r = 1; endcase"
    netlist = read_verilog(module(body), "design.sv")
    [x] = netlist.unknowns
    assert [step(netlist, {"d[0]": 1, "d[1]": both, x: 0})[0]["y[0]"] for both in (0, 1)] == [1, 0]
    assert step(netlist, {"d[0]": 1, "d[1]": 1, x: 1})[0]["y[0]"]


@pytest.mark.parametrize("on", [0, 1])  # with 0, only read_verilog keeps `spare`
@pytest.mark.parametrize(("default", "unknowns"), [("", 1), ("default: ;", 0)])
def test_a_broken_promise_is_an_x_in_a_register_too(read_verilog, on, default, unknowns):
    body = f"""reg q, spare; assign y = q; always @(posedge clk) if ({on} && d[0]) spare <= 1;
        always @(posedge clk) (* full_case *) case (d[1:0])
            0: q <= 0; 1, 2: q <= 1; {default}
        endcase"""
    assert len(read_verilog(module(body)).unknowns) == unknowns


@pytest.mark.parametrize("driver", ["assign w[0] = d;", "if (0) begin assign w = d; end"])
def test_what_parameters_leave_undriven_is_an_x(read_verilog, driver):
    netlist = read_verilog(module(f"wire [1:0] w; {driver} assign y = w[1];"))
    assert netlist.outputs["y[0]"] == netlist.inputs["x$[0]"]


def test_a_register_that_a_parameter_switches_off_stays(read_verilog):
    body = "localparam ON = 0; reg q; always @(posedge clk) if (ON && d[0]) q <= 1; assign y = d;"
    assert list(read_verilog(module(body)).flip_flops) == ["q"]


@pytest.mark.parametrize(
    "body",
    [
        "reg [0:3] u [0:1]; always @(posedge clk) u[d[3]][0:1] <= d[1:0];",
        "reg [3:0] v [0:1]; always @(posedge clk) v[d[3]][3:0] <= $signed(d[1:0]);",
        "reg [3:0] p; always @(posedge clk) p[d[3] -: 3] <= 3'b110;",
        "reg [3:0] q; always @(posedge clk) q[d[3] +: 3] <= $signed(d[1:0]);",
        "reg r [0:1]; always @(posedge clk) case (d) default: r[0] <= 0; 1: r[1] <= 1; endcase",
        "wire [3:0] w = 2'sb10 ** d[0];",
        "function f(input [1:0] a); casez (a) 2'b1?: f = 1; default: f = 0; endcase endfunction",
        "reg l; always @* case (d) -2'sd1: l = 1; default: l = 0; endcase",
        "reg r [0:3]; always @(posedge clk) r[$signed(d[1:0])] <= 1;",
        "(* mem2reg *) reg f [0:1]; always @(posedge clk) f[d[1:0]] <= 1;",
        "reg l; always @* casez (2'b10) 2'b1?: l = d[0]; default: l = 0; endcase",
    ],
)
def test_what_neither_front_end_reads_rightly_is_refused(read_verilog, tmp_path, body):
    message = refusal(read_verilog, module(f"{body}\n{MIXED} assign y = 0;"))
    assert "design.v:4: " in message and "blocking" in message
    assert message.endswith(f"({tmp_path / 'design.v'}:2)")


def test_what_only_read_verilog_accepts_is_read(read_verilog):
    text = module(f"{MIXED} assign y = 2 ** d[1:0] + both;")
    netlist = read_verilog(text, reset="none")
    assert step(netlist, {"d[3]": 1})[1] == {"both": True}
    assert step(netlist, {"d[2]": 1, "d[3]": 1, "d[0]": 1})[1] == {"both": False}
    assert step(netlist, {"d[1]": 1})[0] == {f"y[{n}]": n == 2 for n in range(4)}


def test_a_flip_flop_made_of_switches(read_verilog):
    text = (CASES / "iscas_switch_level_dff.v").read_text()
    netlist = read_verilog(text)
    assert netlist.clock.rising
    after = [step(netlist, {"F0.out": q, "T": t})[1]["F0.out"] for q in (0, 1) for t in (0, 1)]
    assert after == [False, True, True, False]
    assert not read_verilog(text.replace("nmos", "pmos")).clock.rising
    both_open = text.replace("data, low", "data, clock")
    assert ":3: the switch-level net 'mid'" in refusal(read_verilog, both_open)


def test_keywords_of_systemverilog_are_names_in_verilog(read_verilog):
    netlist = read_verilog(module("reg final; always @(posedge clk) final <= d; assign y = final;"))
    assert list(netlist.flip_flops) == ["final"]
    assert not any("standard" in caution for caution in netlist.cautions)


def test_verilog_that_is_not_standard_is_read_with_a_caution(read_verilog):
    netlist = read_verilog("module m(input a, output y); always @* y = !a; endmodule")
    assert netlist.outputs["y"] == netlist.inputs["a"] ^ 1
    assert "not standard Verilog" in netlist.cautions[0]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("tri1 w = d[0]; assign y = w;", "the switch-level net 'w', a tri1, is not supported"),
        ("pullup (y[0]);", "the switch-level primitive 'pullup' is not supported"),
        ("assign (weak0, weak1) y = d;", "a drive strength is not supported"),
        ('initial if (1) $fatal(1, "wrong width");', "$fatal"),
    ],
)
def test_refusals(read_verilog, body, cause):
    message = refusal(read_verilog, module(body), "design.sv")
    assert "design.sv:2: " in message
    assert cause in message


def test_an_old_yosys_says_when_it_is_too_old(monkeypatch):
    program = shutil.which("yosys") or pytest.skip("needs Yosys on PATH")
    monkeypatch.setenv("BDDSYNTH_YOSYS", program)
    assert list(bs.load(CASES / "case_equality.v").flip_flops) == ["q[0]", "q[1]"]
    for name in ("sv_package_import_refused.sv", "array_alias.v"):
        try:
            assert bs.load(CASES / name).latches
        except bs.InputError as error:
            assert error.line
            assert "too old" in error.cause
