"""Designs that once passed for having been misread, and what a PASS must not rest on."""

import shutil
import subprocess
from pathlib import Path

import pytest

import bddsynth as bs
from tests.cli.running import run
from tests.formats.verilog_support import step, synthesized
from tests.ghdl import needs_ghdl
from tests.model.support import refusal

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

CASES = Path(__file__).parents[2] / "cases" / "front_ends"
FALLBACKS = ["concat_select.v", "readmem.v", "struct_array.sv", "cast.sv"]
# read_slang refuses this, which leaves the design to read_verilog.
MIXED = "reg mixed; always @(posedge clk) if (rst) mixed = 0; else mixed <= 1;"


def locking(result):
    return {name for name, flip in result.upsets.items() if flip.verdict == "locks_up"}


@pytest.mark.parametrize("name", FALLBACKS)
def test_a_set_beside_a_reset_needs_no_other_front_end(name):
    assert locking(bs.check(bs.load(CASES / f"fallback_{name}", reset="rst"))) == {"t[0]", "t[1]"}


@pytest.mark.parametrize("name", FALLBACKS)
def test_what_the_other_front_end_misreads_is_refused(name, tmp_path):
    shutil.copy(CASES / "fallback_readmem.hex", tmp_path)
    text = (CASES / f"fallback_{name}").read_text().replace("endmodule", f"{MIXED} endmodule")
    (tmp_path / name).write_text(text)
    assert "other front end accepts that, but misreads" in refusal(bs.load, tmp_path / name)


@pytest.mark.parametrize(
    "block",
    [
        "@(posedge clk or posedge r or posedge s) if (r) q <= 0; else if (s) q <= 3; else q <= d;",
        "@(negedge r, posedge clk, posedge s) if (s == 1) q <= 1; else if (~r) q <= 2;"
        " else q <= d;",
        "@(posedge clk or posedge r or posedge s) if (r || s) q <= 2; else q <= d;",
        "@(posedge clk or posedge r or posedge s) begin if (r) q <= 0; else begin if (s) q[0] <= 1;"
        " else q <= q + d; end end",
    ],
)
def test_sets_and_resets_keep_their_priority(read_verilog, block):
    text = f"module m(input clk, r, s, input [1:0] d, output reg [1:0] q); always {block} endmodule"
    netlist = read_verilog(text)
    assert {reset.name for reset in netlist.resets} == {"r", "s"}
    free = read_verilog(text, reset="none")
    sync = block[block.index(")") + 1 :]
    plain = read_verilog(text.replace(block, f"@(posedge clk) {sync}"), reset="none")
    for number in range(64):
        names = ["r", "s", "d[0]", "d[1]", "q[0]", "q[1]"]
        values = {name: number >> place & 1 for place, name in enumerate(names)}
        assert step(free, values)[1] == step(plain, values)[1], values


def test_the_other_front_end_reads_a_set_beside_a_reset(read_verilog):
    netlist = read_verilog(
        f"""module m(input clk, rst, set, d, output reg q); {MIXED}
        always @(posedge clk or posedge rst or posedge set)
          if (rst) q <= 0; else if (set) q <= 1; else q <= d; endmodule""",
        reset="none",
    )
    assert [step(netlist, {"set": 1, "rst": on})[1]["q"] for on in (0, 1)] == [True, False]


@pytest.mark.parametrize("inner", ["[0:1]", "[2:1]"])
def test_a_select_that_slang_misplaces_is_refused(read_verilog, inner):
    text = f"module m(input signed [1:0]{inner} p, output y);\nassign y = p[1][1]; endmodule"
    assert "design.sv:2: slang misplaces" in refusal(read_verilog, text, "design.sv")
    netlist = read_verilog(text.replace("signed", ""), "design.sv")
    assert netlist.outputs["y"] == netlist.inputs["p[2]"]


def test_the_inverse_of_a_z_is_an_x(read_verilog):
    netlist = read_verilog(
        "module m(input a, on, output y); assign y = ~(on ? a : 1'bz); endmodule"
    )
    [x] = netlist.unknowns
    assert {step(netlist, {x: value})[0]["y_out"] for value in (0, 1)} == {False, True}


def test_a_rom_whose_contents_are_hidden_has_a_caution():
    [caution] = bs.check(bs.load(CASES / "rom_without_contents.v")).cautions
    assert "nothing that synthesis sees fills the memory 'rom'" in caution
    assert not bs.load(CASES / "rom_without_contents.v", undefine="SYNTHESIS").cautions


def test_a_way_back_that_synthesis_removes_has_a_caution(read_verilog, tmp_path):
    text = (CASES / "recoded_default.v").read_text()
    result = bs.check(read_verilog(text))
    assert result.passed and 'mark it (* fsm_encoding = "none" *)' in result.cautions[0]
    assert not bs.check(read_verilog(synthesized(text, tmp_path, "synth -noabc"))).passed
    kept = text.replace("one-hot", "none")
    assert not read_verilog(kept).cautions
    assert bs.check(read_verilog(synthesized(kept, tmp_path, "synth -noabc"))).passed


@pytest.mark.parametrize(
    ("old", "new"),
    [("default: st <= 0;", ""), ("st <= 2;", "st <= st + 1;"), ("!full) st <= 0", "go) st <= 3")],
    ids=["no way back", "a counter", "no code is unused"],
)
def test_other_registers_have_no_such_caution(read_verilog, old, new):
    text = (CASES / "recoded_default.v").read_text().replace(old, new)
    assert not read_verilog(text).cautions


@needs_ghdl
def test_an_assumption_holds_the_reset_behind_a_test_multiplexer():
    parameters = {"ASYNC": "true", "scan": 1}
    design = bs.load(CASES / "scan_bypass_on_reset.vhd", parameters=parameters, reset="rst=0")
    free = bs.check(design, verdicts_only=True)
    assert any("cannot be held" in it and "--assume '!bi.testen'" in it for it in free.cautions)
    result = bs.check(design, assume="!bi.testen")
    assert (result.legal_states, locking(result)) == (36, {f"r.turn[{n}]" for n in range(3)})
    assert not any("counts as legal" in caution for caution in result.cautions)
    assert set(bs.harden(design, assume="!bi.testen").protect) == locking(result)


def test_a_synchronous_reset_under_an_enable_is_held_by_an_assumption(read_verilog):
    design = read_verilog("""module m(input clk, rst, input [1:0] mode, output reg [2:0] q);
        always @(posedge clk) if (mode != 3) q <= rst ? 1 : {q, q[2]}; endmodule""")
    assert "the reset of q cannot be held" in design.cautions[0]
    assert bs.check(design, assume="mode < 3 && q != 0").legal_states == 3
    assert bs.check(design, assume="mode < 3 || q == 0").legal_states == 8


def test_copies_that_no_reset_sets_start_equal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = shutil.copy(CASES / "harden_then_check_unreset.v", "pipe.v")
    bs.harden(bs.load(source), mask_outputs=True, patch="fix.diff")
    subprocess.run(["git", "apply", "fix.diff"], check=True)
    result = bs.check(bs.load(source), outputs=True)
    assert result.legal_states == 4
    assert [flip.reaches_output for flip in result.upsets.values()] == [False] * 6


COPIES = """module m(input clk, other, rst, x, x2, output y, output reg r); reg a, b, c, a2, b2, c2;
    always @(posedge clk) begin r <= !rst; a <= x; b <= x & x2 | x & !x2; end
    always @(posedge clk) c <= x;
    always @(posedge clk) {a2, b2, c2} <= {a, b, c};
    assign y = a2 & b2 | a2 & c2 | b2 & c2; endmodule"""


@pytest.mark.parametrize(
    "methods", ["whole", "pdr", "first-look,confinement,bounded-search,wide-simulation,pdr"]
)
def test_each_method_knows_of_equal_starts(read_verilog, methods):
    result = bs.check(read_verilog(COPIES), outputs=True, methods=methods, effort=4)
    assert [result.partial[it].reaches_output for it in ("a", "b2", "r")] == [False, False, True]


@pytest.mark.parametrize(
    ("old", "new", "assume", "is_masked"),
    [
        ("c <= x;", "c <= x2;", "x == x2", True),
        ("c <= x;", "if (x2) c <= x;", (), False),
        ("clk) c <=", "other) c <=", (), False),
        ("rst", "go", (), False),
    ],
    ids=["assumed equal", "an enable", "another clock", "no reset"],
)
def test_only_what_the_reset_makes_equal_starts_so(read_verilog, old, new, assume, is_masked):
    result = bs.check(read_verilog(COPIES.replace(old, new)), outputs=True, assume=assume)
    assert result.upsets["a2"].reaches_output is not is_masked


def test_copies_of_an_input_get_a_hint():
    design = CASES / "triplicated_inputs_false_fail.v"
    flags = "--tie-clocks", "clk*", "--timeout", 60
    assert "--assume 'enA == enB && enA == enC'" in run("check", design, *flags).out
    assert run("check", design, *flags, "--assume", "enA == enB && enA == enC").status == 0


def test_an_output_enable_reaches_the_pad():
    result = bs.check(bs.load(CASES / "intel_output_enable.v"), outputs=True)
    assert result.upsets["drive"].reaches_output


def test_a_liberty_flip_flop_with_clear_and_preset_both_active():
    design = bs.load(
        CASES / "liberty_both_low.v", liberty=CASES / "liberty_both_low.lib", reset="none"
    )
    for stored in (0, 1):
        assert step(design, {"Q": stored})[0] == {"Q": False, "QN": False, "ok": True}
    assert bs.check(design, bs.Always("ok")).passed


def test_a_keyword_of_systemverilog_is_a_name_to_read_slang_too():
    design = bs.load(CASES / "keyword_as_name.v")
    assert "do[0]" in design.outputs and not any("standard" in it for it in design.cautions)


def test_a_clock_buffer_takes_its_parameters():
    design = bs.load(CASES / "bufgce_parameters.v")
    assert [step(design, {"en": on, "d": 1})[1]["q"] for on in (0, 1)] == [False, True]


@pytest.mark.parametrize(
    ("kind", "flip_flops"), [("file", ["q"]), ("folder", ["u.t[0]", "u.t[1]"])]
)
def test_a_library_s_modules_count_only_when_needed(kind, flip_flops):
    design = bs.load(filelist=CASES / f"library_{kind}" / "list.f")
    assert (design.name, list(design.flip_flops)) == ("top", flip_flops)


def test_a_flip_flop_from_a_macro_has_the_line_of_the_call():
    sources = bs.load(CASES / "macro_source_line.sv").sources
    assert [sources[name][1] for name in ("a[0]", "b[1]")] == [7, 9]


@pytest.mark.parametrize("event", ["posedge tick", "$global_clock"])
def test_the_global_clock_ticks_in_every_step(read_verilog, event):
    text = (CASES / "global_clock.v").read_text().replace("posedge tick", event)
    assert len(locking(bs.check(read_verilog(text)))) == 3


def test_a_deep_hierarchy(read_verilog):
    def nested(depth):
        outer = (f"module m{n}(input c, output q); m{n + 1} u(c, q);" for n in range(depth))
        last = f"module m{depth}(input c, output reg q = 0); always @(posedge c) q <= !q;"
        return "".join(f"{it} endmodule\n" for it in (*outer, last))

    assert list(read_verilog(nested(150)).flip_flops) == ["u." * 150 + "q"]
    assert "more than 300 levels deep" in refusal(read_verilog, nested(400))


@pytest.mark.parametrize(("lanes", "sign"), [(1, "<="), (4, "=")])
def test_a_64_kb_memory_is_refused_with_the_flag_that_leaves_it_out(read_verilog, lanes, sign):
    width = 32 // lanes
    text = f"""module ram(input clk, we, input [13:0] at, input [{width - 1}:0] d, output y);
          reg [{width - 1}:0] m [0:16383]; always @(posedge clk) if (we) m[at] {sign} d;
          assign y = ^m[at];
        endmodule
        module top(input clk, we, input [13:0] at, input [31:0] d, output [{lanes - 1}:0] y);
          ram u [{lanes - 1}:0] (clk, we, at, d, y); reg q = 0; always @(posedge clk) q <= y[0];
        endmodule"""
    message = refusal(read_verilog, text)
    assert "design.v:2: " in message and "524,288" in message and "--blackbox ram" in message
    assert list(read_verilog(text, blackbox=["ram"]).flip_flops) == ["q"]
