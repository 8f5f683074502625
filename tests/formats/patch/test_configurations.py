"""A patch is proved in one configuration, and must do no harm in the others or in a simulator."""

import shutil
import subprocess
from pathlib import Path

import pytest

import bddsynth as bs
from tests import random_patches
from tests.cli.running import run
from tests.icarus import needs_icarus, simulate

pytestmark = [
    needs_icarus,
    pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning"),
    pytest.mark.skipif(not shutil.which("git"), reason="needs git"),
]

CASES = Path(__file__).parents[2] / "cases" / "patches"
MARKED = "depth1 divclk genloop1 genvar_code ifdef_header ifdef_state macro_assign mixed_reset"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def patched(command, name, *flags, text=None):
    """What the command said, and the file after its patch."""
    Path(name).write_text(text or (CASES / name).read_text())
    ran = run(command, name, *flags, "--patch", "fix.diff", "--timeout", 60)
    assert ran.status == 0, ran.out + ran.err
    subprocess.run(["git", "apply", "fix.diff"], check=True, capture_output=True)
    return ran.out, Path(name).read_text()


@pytest.mark.parametrize("name", MARKED.split())
def test_the_other_configurations_behave_as_before(name):
    path = Path(shutil.copy(CASES / f"{name}.v", "top.v"))
    task, asked, settings = random_patches.marked(path)
    assert random_patches.flaw(path, settings, task, **asked) is None
    assert Path("fix.diff").stat().st_size


@pytest.mark.parametrize("seed", range(8))
def test_random_patches(seed, tmp_path):
    assert random_patches.outcome(seed, tmp_path)[0] in ("agrees", "empty")


def test_the_report_says_where_an_edit_acts():
    assert "proved for PARITY undefined" in patched("repair", "ifdef_state.v")[0]
    assert "only with N == 1" in patched("harden", "genloop1.v", "--mask-outputs")[0]


def test_an_ifdef_that_only_watches_does_not_switch_a_rule_off():
    watch = "`ifdef FORMAL\n  reg seen; always @* begin seen = q[0]; assert (q <= 4); end\n`endif\n"
    text = (CASES / "repair_nba_delay.v").read_text().replace("endmodule", f"{watch}endmodule")
    assert "ifndef" not in patched("repair", "ring.v", text=text)[1]


@pytest.mark.parametrize(("header", "delay"), [("", "#1"), ("#(parameter TP = 1)", "#TP")])
def test_a_rule_has_the_delay_of_its_register(header, delay):
    text = (CASES / "repair_nba_delay.v").read_text().replace("#1", delay)
    _, text = patched("repair", "ring.v", text=text.replace("ring(", f"ring {header} ("))
    bench = """module bench; reg clk = 0, rst = 1; wire [2:0] q; ring dut (clk, rst, q);
      initial begin repeat (30) begin #5 clk = !clk; if ($time == 20) {rst, dut.q} = 0; end
      $display("%b", q); end endmodule"""
    assert simulate(text, bench)[0] in ("001", "010", "100")
    assert "TP ==" not in text


def test_a_parent_s_parameter_switches_a_rule_off():
    text = """module divider (input clk, rst, input [1:0] top, output reg [1:0] at);
        always @(posedge clk) if (rst || at == top) at <= 0; else if (at < top) at <= at + 1;
      endmodule
      module middle #(parameter M = 0) (input clk, rst, input [1:0] top, output [1:0] at);
        divider d (clk, rst, top + M, at);
      endmodule
      module top #(parameter N = 2) (input clk, rst, output [1:0] at);
        middle #(0) m (clk, rst, N, at);
      endmodule"""
    patched("repair", "top.v", text=text)
    assert bs.check(bs.load("top.v")).passed
    assert bs.check(bs.load("top.v", parameters={"N": 3})).legal_states == 4


@pytest.mark.parametrize("marked", [True, False])
def test_a_synchronizer_is_left_as_it_is(marked):
    text = (CASES / "synchronizer.v").read_text().replace("ASYNC_REG", "ASYNC_REG" * marked or "x")
    said, text = patched("harden", "synchronizer.v", "--mask-outputs", text=text)
    assert "leaves meta, stable unprotected" in said
    assert "begin meta <= src; stable <= meta; end" in text and "src_c" in text
    ran = run("harden", "synchronizer.v", "--triplicate", "meta", "--patch", "more.diff")
    assert ran.status == 2 and "between the stages of a synchronizer" in ran.out


@pytest.mark.parametrize("in_comment", [True, False])
def test_a_vendor_s_encoding_goes(in_comment):
    text = (CASES / "vendor_encoding_kept.v").read_text()
    if not in_comment:
        text = text.replace(' /* synthesis syn_encoding = "onehot" */', "")
        text = text.replace("reg [1:0]", '(* syn_encoding = "onehot" *) reg [1:0]')
    said, text = patched("repair", "pump.v", text=text)
    assert "syn_encoding" not in text and "syn_preserve = 1" in text and "no longer recoded" in said


@pytest.mark.parametrize("command", ["repair", "harden"])
def test_a_clock_and_a_reset_in_an_interface(command):
    patched(command, "patch_clock_in_interface_port.sv")
    assert bs.check(bs.load("patch_clock_in_interface_port.sv")).passed
