"""A bench fails on the faulty design and passes on the mended one, in real simulators."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

import bddsynth as bs
from bddsynth.formats.verilog.hierarchy import Hierarchy
from tests.cli.running import run
from tests.icarus import needs_icarus

pytestmark = [needs_icarus, pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")]
CASES = Path(__file__).parents[1] / "cases"

# Each has flags, and an edit that mends it.
DESIGNS = {
    "a lock-up in an instance, with a parameter and an enable": (
        """module inner #(parameter W = 2) (input clk, rst_n, go, output reg [0:W-1] q);
          always @(posedge clk or negedge rst_n)
            if (!rst_n) q <= 1; else if (go) q <= {q[1:W-1], q[0]};
        endmodule
        module top #(parameter N = 2) (input clk, rst_n, go, output [N-1:0] y);
          generate genvar i; for (i = 0; i < 1; i = i + 1) begin : lane
            inner #(N) \\u-1 (clk, rst_n, go, y);
          end endgenerate
        endmodule""",
        "-P N=4",
        ("q[0]};", "~|q[1:W-1]};"),
    ),
    "a late alarm": (
        """module top(input clk, rst, we, input [1:0] d, output reg [1:0] q, output alarm);
          reg parity, seen, later;
          assign alarm = later;
          always @(posedge clk)
            if (rst) {q, parity, seen, later} <= 0;
            else begin
              if (we) {q, parity} <= {d, ^d};
              {seen, later} <= {^{q, parity}, seen};
            end
        endmodule""",
        "--alarm alarm --alarm-within 1 --mask-outputs --witness q[1]",
        ("alarm = later", "alarm = seen"),
    ),
    "a word of a memory that no reset loads": (
        """module top(input clk, we, input a, input [1:0] d, output [1:0] q);
          reg [1:0] m [0:1];
          assign q = m[a];
          always @(posedge clk) if (we) m[a] <= d;
        endmodule""",
        "--mask-outputs --witness m[1][1]",
        ("q = m[a]", "q = m[a] & 1"),
    ),
    "a packed array of several dimensions that no reset loads": (
        """module top(input clk, we, input a, input [2:0] d, output [2:0] q);
          reg [2:1][4:2] m;
          assign q = a ? m[2] : m[1];
          always @(posedge clk) if (we) m <= {m[1], d};
        endmodule""",
        "--mask-outputs --witness m[5]",
        ("a ? m[2] :", "a ? m[2] & 3 :"),
    ),
    "a pad that is driven by mistake": (
        """module top(input clk, rst, inout pin, output seen);
          reg drive, level;
          assign pin = drive ? 1'b0 : 1'bz;
          assign seen = level;
          always @(posedge clk) {drive, level} <= rst ? 0 : {drive & pin, pin};
        endmodule""",
        "--mask-outputs --witness drive",
        ("pin = drive ?", "pin = drive & 0 ?"),
    ),
    "an assertion with a past and a free constant": (
        """module top(input clk, rst, go, output reg [1:0] q, output [1:0] y);
          assign y = q;
          always @(posedge clk) q <= rst ? 0 : go ? q + 1 : q;
        `ifdef FORMAL
          (* anyconst *) reg [1:0] value;
          holds: assert property (@(posedge clk) y == value && value[0] && !go |=> y == value);
        `endif
        endmodule""",
        "--assertions -D FORMAL --witness q[1]",
        ("y = q;", "y = q & 1;"),
    ),
    "a rule that fails with no upset": (
        """module top(input clk, rst, go, output reg [2:0] q);
          wire last = q == 5;
          always @(posedge clk) q <= rst | last ? 0 : q + go;
        endmodule""",
        "--must q<5",
        ("q == 5", "q == 4"),
    ),
    "a slow recovery on two clocks": (
        """module top(input a, b, rst, output reg [2:0] q, output reg t);
          always @(negedge a) q <= rst || q == 4 ? 0 : q + 1;
          always @(posedge b) t <= !rst & q[0];
        endmodule""",
        "--max-recovery 1 --assume a",
        ("q == 4", "q >= 4"),
    ),
    "a lock-up on both edges": (
        """module top(input clk, rst, output reg p, output reg n);
          reg stuck;
          always @(posedge clk) {p, stuck} <= rst ? 0 : {!n | stuck, stuck};
          always @(negedge clk) n <= p;
        endmodule""",
        "",
        ("stuck, stuck}", "stuck, 1'b0}"),
    ),
    "a lock-up that an x decides": (
        """module top(input clk, rst, output reg [1:0] s);
          always @(posedge clk)
            if (rst) s <= 0;
            else case (s) 0: s <= 1; 1: s <= 2; 2: s <= 0; default: s <= 2'bxx; endcase
        endmodule""",
        "",
        ("2'bxx", "0"),
    ),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fails(bench, *flags, simulator="Icarus"):
    """Run the command that the bench itself gives."""
    command = re.search(rf"// In {simulator}: +(.*)", Path(bench).read_text())[1]
    command = command.replace(" -DFORMAL", "").replace(" ", f" {' '.join(flags)} ", 1)
    done = subprocess.run(command, shell=True, capture_output=True, text=True, timeout=600)
    verdicts = re.findall("^(PASS|FAIL): ", done.stdout, re.MULTILINE)
    assert verdicts == ["FAIL" if done.returncode else "PASS"], done.stdout + done.stderr
    return bool(done.returncode)


@pytest.mark.parametrize("name", DESIGNS)
def test_it_fails_until_the_design_is_mended(name):
    source, flags, edit = DESIGNS[name]
    Path("top.sv").write_text(source)
    ran = run("check", "top.sv", *flags.split(), "--verdicts-only", "--testbench", "tb.sv")
    assert ran.status == 1 and "Wrote tb.sv" in ran.out, ran.err
    assert fails("tb.sv")
    assert edit[0] in source
    Path("top.sv").write_text(source.replace(*edit))
    assert not fails("tb.sv")


def test_a_flip_that_needs_input_gets_a_bench_for_being_slow():
    Path("top.v").write_text("""module top(input clk, rst, go, output reg [1:0] s);
      always @(posedge clk) if (rst) s <= 0; else if (go) s <= s == 0; endmodule""")
    ran = run("check", "top.v", "--max-recovery", 1, "--testbench", "tb/")
    assert "Wrote 1 bench in" in ran.out and "no run" not in ran.err and fails("tb/s_1_slow.sv")


def test_findings_with_no_run_are_counted():
    Path("top.v").write_text("""module top(input clk, rst, output y); reg [19:0] n; reg early, late;
      always @(posedge clk) {n, early, late} <= rst ? 0 : {n + 20'd1, 1'b0, late || early && !n};
      assign y = late && &n; endmodule""")
    flags = "--mask-outputs", "--verdicts-only", "--methods", "cone", "--effort", 1
    ran = run("check", "top.v", *flags, "--testbench", "tb/")
    # A million cycles are too many to show.
    assert ran.status == 1 and re.search(r"no run was found to show \d+ proved finding", ran.err)


@pytest.mark.skipif(not shutil.which("verilator"), reason="needs Verilator")
def test_in_verilator():
    """The flip, and the word that no reset loads, must show through logic at once."""
    Path("top.sv").write_text(
        """module top(input clk, rst_n, we, a, input [1:0] d, output logic y);
          logic [1:0] m [2], s;
          always_comb case (s) 1: y = &m[a]; default: y = 0; endcase
          always_ff @(posedge clk or negedge rst_n) if (!rst_n) s <= 0; else s <= s & d & 2;
          always_ff @(posedge clk) if (we) m[a] <= d;
        endmodule"""
    )
    run("check", "top.sv", "--mask-outputs", "--witness", "s[0]", "--testbench", "tb.sv")
    assert fails(
        "tb.sv", "-MAKEFLAGS OPT_FAST=-O0 -MAKEFLAGS OPT_GLOBAL=-O0", simulator="Verilator"
    )


def test_a_folder_gets_one_for_each_finding_and_our_own_mends_pass_them():
    Path("top.v").write_text(
        source := """module top(input clk, rst, go, output reg [3:0] q);
  always @(posedge clk)
    if (rst) q <= 0;
    else if (go) q <= {q[2:0], !q[3]};
endmodule
"""
    )
    assert (
        "Wrote 8 benches in tb/"
        in run("check", "top.v", "--mask-outputs", "--testbench", "tb/").out
    )
    assert all(fails(it) for it in Path("tb").iterdir())
    bs.repair(bs.load("top.v"), patch="fix.diff")
    subprocess.run(["git", "apply", "fix.diff"], check=True)
    assert not any(fails(f"tb/q_{bit}_locks_up.sv") for bit in range(4)) and fails(
        "tb/q_0_dangerous.sv"
    )
    Path("top.v").write_text(source)
    hardening = bs.harden(bs.load("top.v"), mask_outputs=True, patch="vote.diff")
    subprocess.run(["git", "apply", "vote.diff"], check=True)
    assert not fails("tb/q_2_dangerous.sv", "'-DFLIPPED=q_b[2]'")
    hardening.write("top.v")
    assert not fails("tb/q_2_dangerous.sv") and not fails("tb/q_2_locks_up.sv")


def test_any_run_from_python_brings_its_design_along():
    circuit = bs.Circuit("count")
    q, go = circuit.register("q", 3), circuit.input("go")
    circuit.next(q, bs.mux(q == 5, 0, q + go))
    circuit.output("odd", q[0])
    for upsets, is_seen in ({}, False), ({3: "q[0]"}, True), ({1: "q[2]", 2: "q[2]"}, False):
        bs.simulate(circuit, inputs={"go": 1}, cycles=4, upsets=upsets).write("tb.v")
        assert fails("tb.v") == is_seen
    result = bs.check(circuit, alarm=q > 5, mask_outputs=True, must=q != 7)
    for witness in result.witnesses.values():
        witness.run.write("tb.v")
        assert fails("tb.v")


def test_vhdl_has_only_the_waveform():
    ran = run("check", CASES / "vhdl" / "ring.vhd", "--testbench", "tb.v")
    assert ran.status == 2 and "only the waveform" in ran.err and not Path("tb.v").exists()


def test_bits_of_packed_arrays_are_named_as_the_source_does(tmp_path):
    (tmp_path / "top.sv").write_text(
        """module top(input clk, input [23:0] d, output [23:0] y);
          typedef struct packed { logic a; logic [1:0] b; } pair_t;
          typedef enum logic [2:1] { A, B, C, D } mode_t;
          pair_t [1:0] pairs;
          mode_t [0:1] modes;
          logic [0:1][1:0][0:1] deep;
          logic [1:0][2:0] words [1];
          wire [1:0][2:0] seen = words[0];
          always @(posedge clk) {pairs, modes, deep, words[0]} <= d;
          assign y = {pairs, modes, deep, seen};
        endmodule"""
    )
    inside = Hierarchy(bs.load(tmp_path / "top.sv"))
    bits = "pairs[4]", "modes[1]", "deep[6]", "words[0][3]", "seen[5]"
    assert [it.path for it in inside.signals(bits)] == [
        *("pairs[1][1]", "modes[1][2]", "deep[0][1][1]", "words[0][1][0]", "seen[1][2]")
    ]
    assert [it.path for it in inside.signals(f"pairs[{at}]" for at in range(6))] == [
        *("pairs[0][2:0]", "pairs[1][2:0]")
    ]
