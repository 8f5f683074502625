"""From FAIL to PASS by `git apply`, and what the patched sources then do in other tools."""

import shutil
import subprocess
from pathlib import Path

import pytest

import bddsynth as bs
from bddsynth.formats.patch import recovery, voting
from bddsynth.formats.yosys import program as yosys
from tests.cli.running import ROOT, run
from tests.icarus import simulate

pytestmark = [
    pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning"),
    pytest.mark.skipif(not shutil.which("git"), reason="needs git"),
]

FAILING = ["fsm_alarm", "johnson", "lfsr", "ring", "rover", "toggle_unvoted"]
DESIGNS = sorted((Path(__file__).parent / "designs").iterdir())
COUNTER = """module top (input clk, input rst, output last);
  reg [1:0] at;
  assign last = at == 2;
  always @(posedge clk) if (rst || last) at <= 0; else if (at != 3) at <= at + 2'd1;
endmodule
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def patched(task, *paths, asked=None, **options):
    before = [Path(path).read_bytes() for path in paths]
    task(bs.load(paths, **options), patch="fix.diff", **asked or {})
    assert [Path(path).read_bytes() for path in paths] == before
    subprocess.run(["git", "apply", "fix.diff"], check=True, capture_output=True)
    return bs.load(paths, **options)


def synthesized(name):
    read = "read_slang" if name.endswith(".sv") else "read_verilog"
    yosys.run([f"{read} {name}", "synth -flatten -auto-top", "write_verilog gates.v"], Path.cwd())
    return bs.load("gates.v")


def passes(netlist, **asked):
    return bs.check(netlist, verdicts_only=True, **asked).passed


@pytest.mark.parametrize("task", [bs.repair, bs.harden])
@pytest.mark.parametrize(
    "source", [*(ROOT / f"models/{it}.v" for it in FAILING), *DESIGNS], ids=lambda it: it.stem
)
def test_from_fail_to_pass(task, source):
    name = Path(shutil.copy(source, ".")).name
    assert not passes(bs.load(name))
    assert passes(patched(task, name))
    if source not in DESIGNS:
        simulate(Path(name))
        return
    assert passes(synthesized(name))
    if shutil.which("verilator"):
        lint = ["verilator", "--lint-only", "--no-timing", "-Wno-fatal", name]
        assert subprocess.run(lint, capture_output=True, text=True).returncode == 0


@pytest.mark.parametrize("name", ["enum.sv", "unknown.v"])
def test_masked_outputs_survive_synthesis(name):
    shutil.copy(Path(__file__).parent / "designs" / name, ".")
    plant = bs.load(name)
    hardened = patched(bs.harden, name, asked={"mask_outputs": True})
    assert len(hardened.flip_flops) == 3 * len(plant.flip_flops)
    found = bs.check(synthesized(name), outputs=True, verdicts_only=True)
    assert {flip.outputs for flip in found.upsets.values()} == {"unaffected"}


def test_recoding_would_undo_a_rule(monkeypatch):
    monkeypatch.setattr(recovery, "_keep_encoding", lambda *_: None)
    shutil.copy(Path(__file__).parent / "designs/recoded.v", ".")
    assert passes(patched(bs.repair, "recoded.v"))
    assert not passes(synthesized("recoded.v"))


BENCH = """module bench;
  reg clk = 0, rst = 1; integer n; wire last;
  top dut (clk, rst, last);
  initial for (n = 0; n < 20; n = n + 1) begin
    #1 clk = 1; #1 clk = 0; rst = 0;
    if (n == 4) %s
    #1 $write(last);
  end
endmodule"""


def test_a_flip_in_icarus():
    Path("top.v").write_text(COUNTER)
    calm = simulate(COUNTER, BENCH % ";")
    assert "1" not in "".join(simulate(COUNTER, BENCH % "dut.at[1] = 1;"))[4:]
    patched(bs.repair, "top.v")
    assert simulate(Path("top.v"), BENCH % ";") == calm
    assert "1" in "".join(simulate(Path("top.v"), BENCH % "dut.at[1] = 1;"))[4:]
    Path("top.v").write_text(COUNTER)
    patched(bs.harden, "top.v")
    assert simulate(Path("top.v"), BENCH % "dut.at_b[1] = 1;") == calm


def test_a_rule_does_nothing_under_other_parameters():
    text = COUNTER.replace("top (", "top #(parameter LAST = 2) (").replace("at == 2", "at == LAST")
    Path("top.v").write_text(text.replace("else if (at != 3)", "else if (at < LAST)"))
    patched(bs.repair, "top.v")
    assert "LAST == 2 &&" in Path("top.v").read_text()
    assert bs.check(bs.load("top.v", parameters={"LAST": 3})).legal_states == 4


def test_a_real_parameter_is_tested_and_a_parent_s_is_named():
    Path("top.v").write_text("""
      module divider #(parameter real MHZ = 1.0) (input clk, rst, input [1:0] top, output last);
        reg [1:0] at;
        assign last = at == top;
        always @(posedge clk)
          if (rst || last) at <= 0; else if (at < top && MHZ > 0.5) at <= at + 1;
      endmodule
      module top #(parameter N = 2) (input clk, rst, output last);
        divider d (clk, rst, N, last);
      endmodule""")
    assert "top.N = 2" in run("repair", "top.v", "--patch", "fix.diff").out
    assert "// Proved only for this top.N = 2." in Path("fix.diff").read_text()
    assert "if (MHZ == 1.0 && " in Path("fix.diff").read_text()


def test_codes_keep_their_names_and_need_no_test_of_parameters():
    shutil.copy(Path(__file__).parent / "designs/enum.sv", ".")
    patched(bs.repair, "enum.sv")
    assert "if (state_q == 2'b11) state_q <= steps::Idle;" in Path("enum.sv").read_text()


@pytest.mark.parametrize("task", [bs.repair, bs.harden])
def test_every_other_byte_stays(task, monkeypatch):
    """In an included file, below the top of a repository, with a space in its name."""
    subprocess.run(["git", "init", "-q"], check=True)
    Path("chip/my rtl").mkdir(parents=True)
    monkeypatch.chdir("chip")
    head = b"// caf\xe9 \xe2\x82\xac\x0c\r\n"
    Path("my rtl/body.vh").write_bytes(head + COUNTER.strip().replace("\n", "\r\n").encode())
    Path("my rtl/top.v").write_text('`include "body.vh"\n')
    assert passes(patched(task, "my rtl/top.v"))
    text = Path("my rtl/body.vh").read_bytes()
    assert text.startswith(head) and text.endswith(b"endmodule")
    assert text.count(b"\n") == text.count(b"\r\n")


MACRO = """`define FF(q, d) always @(posedge clk) q <= rst ? 2'd0 : d;
module top (input clk, input rst, output last);
  reg [1:0] at;
  assign last = at == 2;
  `FF(at, last ? 2'd0 : at + (at != 3))
endmodule
"""
HOLDING = MACRO.replace("q <= rst ? 2'd0 : d;", "if (rst) q <= 0; else if (go) q <= d;")
HOLDING = HOLDING.replace("input rst,", "input rst, go,")
SHARED = """module flop (input clk, input rst, input [1:0] d, output reg [1:0] q);
  always @(posedge clk) if (rst) q <= 0; else q <= d;
endmodule
module top (input clk, input rst, input [1:0] d, output [1:0] at, output [1:0] y);
  flop counter (clk, rst, at == 2 ? 2'd0 : at + (at != 3), at);
  flop data (clk, rst, d, y);
endmodule
"""


@pytest.mark.parametrize(
    ("command", "text", "cause", "place"),
    [
        ("repair", MACRO, "top.v:5: the always block of 'at' is written by a macro", "top.v:"),
        ("harden", HOLDING, "top.v:5: the macro may leave 'at' as it is", "top.v:"),
        ("repair", SHARED, "need different edits", "counter.q <= 2'b00;  // top.v:"),
        ("repair", COUNTER.replace("<=", "="), "top.v:4: 'at' has a blocking", "// top.v:"),
    ],
    ids=["macro", "macro-harden", "instances", "blocking"],
)
def test_no_clean_edit(command, text, cause, place):
    Path("top.v").write_text(text)
    ran = run(command, "top.v", "--patch", "fix.diff")
    assert (ran.status, Path("fix.diff").exists()) == (2, False)
    assert cause in ran.out
    assert place in ran.out.replace(cause, "")


def test_harden_calls_a_macro_once_for_each_copy():
    Path("top.v").write_text(MACRO)
    bs.harden(bs.load("top.v"), mask_outputs=True, patch="fix.diff")
    subprocess.run(["git", "apply", "fix.diff"], check=True)
    assert Path("top.v").read_text().count("`FF(at_") == 3
    result = bs.check(bs.load("top.v"), mask_outputs=True)
    assert result.passed and result.flip_flops == 6


def test_harden_takes_every_instance_and_says_so():
    Path("top.v").write_text(SHARED)
    assert "2 more: data.q." in run("harden", "top.v", "--patch", "fix.diff").out


def test_only_verilog_below_this_folder_is_patched(monkeypatch):
    Path("top.v").write_text(COUNTER)
    bs.save(bs.load("top.v"), "top.aag")
    with pytest.raises(bs.InputError, match="only Verilog"):
        bs.repair(bs.load("top.aag"), patch="fix.diff")
    with pytest.raises(bs.InputError, match="would overwrite"):
        bs.harden(bs.load("top.v"), patch="top.v")
    Path("below").mkdir()
    monkeypatch.chdir("below")
    with pytest.raises(bs.InputError, match="below the current folder"):
        bs.repair(bs.load("../top.v"), patch="fix.diff")


@pytest.mark.parametrize(
    ("task", "owner", "name", "wrong"),
    [
        (bs.repair, recovery._LocalSpelling, "terms", lambda *_: ["at[0]"]),
        (bs.repair, recovery._LocalSpelling, "loads", lambda *_: ["at <= 3;"]),
        (bs.harden, voting._Voted, "vote", lambda _: "always @* at = at_a;"),
        (bs.harden, voting._Voted, "fetch", lambda _: "at_load = at_a;"),
    ],
    ids=["acts-when-legal", "cures-nothing", "no-vote", "no-refresh"],
)
def test_a_wrong_edit_is_never_written(monkeypatch, task, owner, name, wrong):
    Path("top.v").write_text(COUNTER)
    monkeypatch.setattr(owner, name, wrong)
    with pytest.raises(bs.InputError, match="the edited sources"):
        task(bs.load("top.v"), patch="fix.diff")
    assert not Path("fix.diff").exists()


def test_xs_that_cannot_be_paired_are_given_as_the_cause():
    """`spare` calls for read_verilog, which copies a blocking x into each branch after it."""
    Path("top.v").write_text("""module top (input clk, a, b, output reg q = 0);
      reg spare; always @(posedge clk) if (0 && a) spare <= 1;
      always @(posedge clk) begin
        q <= 1'bx;
        if (a) begin if (b) q <= 1; end else if (b) q <= 0;
      end
    endmodule""")
    with pytest.raises(bs.InputError, match=r"x's of the edited sources cannot be paired.*use -o"):
        bs.harden(bs.load("top.v"), triplicate="q", patch="fix.diff")
