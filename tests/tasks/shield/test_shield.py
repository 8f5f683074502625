"""What a shield promises, in Python, in the command and in other people's tools."""

import pickle
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.shields import engine
from bddsynth.formats.verilog.wrapper import Wrapper
from bddsynth.formats.yosys.program import abc
from bddsynth.tasks.shield import runs, task
from tests.cli.running import ROOT, run
from tests.icarus import simulate

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

CASES = ROOT / "tests/cases/shield"
APB = ROOT / "models/apb_slave.v"
SOURCE = """
module source #(parameter W = 8) (input clk, rst, output reg valid, input ready,
                                  output reg [W-1:0] data);
  always @(posedge clk)
    if (rst) {valid, data} <= 0;
    else if (!valid) valid <= 1;
    else if (ready) {valid, data} <= {1'b0, data + 1'b1};
endmodule
"""


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="design.sv"):
    Path(name).write_text(text)
    return Path(name)


def lint(*files):
    """Verilator's complaints about the last of the files."""
    if not shutil.which("verilator"):
        pytest.skip("needs Verilator")
    command = ["verilator", "--lint-only", "-Wall", "-Wno-fatal", *files]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [it for it in done.stderr.splitlines() if it[:1] == "%" and f" {files[-1]}:" in it]


def half_bridge(dead):
    rules = CASES / "half_bridge_rules.sv"
    return bs.load(CASES / "half_bridge.v", rules=rules, parameters={"DEAD": dead})


@pytest.fixture(scope="module")
def apb():
    return bs.shield(bs.load(APB), protocol="apb:", deadline=4, restart=True)


def test_the_worked_example_hangs_alone_and_comes_back_behind_its_shield(apb):
    bench = ROOT / "models/apb_slave_bench.v"
    apb.write("shielded.v")
    start = ["write 11: ok", "read: 11", "state[1] flips"]
    assert simulate(APB, bench) == [*start, "write 22: no answer in 1000 cycles"]
    mended = simulate(APB, Path("shielded.v"), bench, options=["-DSHIELDED"])
    assert mended == [*start, "write 22: error", "write 22: ok", "read: 22"]
    assert (apb.radius, apb.transparent, apb.reason, apb.cautions) == (2, True, None, ())
    assert lint(APB, "shielded.v") == []


def test_no_flip_breaks_a_rule_of_the_shielded_design(apb):
    def breaking(design):
        return [name for name, flip in bs.check(design, jobs=1).upsets.items() if flip.breaks != ()]

    assert breaking(bs.load(APB, protocol="apb:", deadline=4))
    assert breaking(pickle.loads(pickle.dumps(apb)).netlist()) == []


def test_a_simulation_with_flips():
    result = bs.shield(half_bridge(2), restart=True, alarm_port="alarm")
    flips = {5: "core.lo", 6: "shield.restarting_a"}
    played = bs.simulate(result.netlist(), inputs={"want": 1}, upsets=flips, cycles=14)
    assert played["hi"] == [0, 0, 0, 1, 1, 1, 0, 0, 0, 0, 0, 1, 1, 1]
    assert played["alarm"] == [0, 0, 0, 0, 0, 1, 1, 1, 0, 0, 0, 0, 0, 0]
    assert not any(played["lo"])
    assert "transparent" in result._repr_html_()


def test_a_wait_of_ten_million_cycles(monkeypatch):
    monkeypatch.setattr(runs, "_BUDGET", 100_000)
    result = bs.shield(half_bridge(10**7))
    assert (result.radius, result.memory_bits, result.transparent) == (1, 50, None)
    assert "not the data" in result.cautions[0]


def test_a_design_that_breaks_a_rule_by_itself():
    result = bs.shield(half_bridge(2), must="!(hi && !want)")
    assert (result.realizable, result.transparent) == (True, False)
    assert result.reason == "with no upset, the design breaks '!(hi && !want)'"
    assert result.counterexample()["hi && !want"][-2:] == [0, 1]


def test_a_move_that_is_safe_only_for_this_cycles_inputs():
    design = bs.load(saved("module m(input a, output y); assign y = a; endmodule"))
    assert bs.shield(design, must="a || !y").transparent is True
    moore = bs.shield(design, must="a || !y", moore=True)
    assert moore.transparent is False and "could turn into a broken rule" in moore.reason
    lost = bs.shield(design, must=["a || !y", "y || !y", "y || !a"], moore=True)
    assert lost.reason == "no shield can keep 'a || !y' and 'y || !a' together"
    assert (lost.radius, lost.transparent, len(lost.counterexample().steps)) == (None, None, 1)
    with pytest.raises(bs.InputError, match="no shield can keep"):
        lost.write("never.v")


@pytest.mark.parametrize("width", [8, 256])
def test_a_word_that_must_hold_still_is_one_bit_of_the_game(width, monkeypatch):
    sizes = []
    monkeypatch.setattr(task, "solve", lambda it: sizes.append(it.weights) or engine.solve(it))
    result = bs.shield(bs.load(saved(SOURCE), parameters={"W": width}, protocol="stream:"))
    assert (result.radius, result.memory_bits) == (width + 1, width + 1)
    assert [len(it) for it in sizes] == [2]


def test_a_word_whose_bits_matter_is_spelt_out():
    rules = """module r(input clk, valid, input [2:0] data);
      moves: assert property (@(posedge clk) valid |=> data != $past(data)); endmodule"""
    design = bs.load(saved(SOURCE), parameters={"W": 3}, rules=saved(rules, "rules.sv"))
    assert bs.shield(design, override="data").radius == 1


def test_flips_in_its_memory_and_unknown_data_change_nothing_in_icarus():
    source = saved(SOURCE.replace("{valid, data} <= 0", "valid <= 0"))
    design = bs.load(source, protocol="stream:")
    bs.shield(design, restart=True, alarm_port="alarm").write("shielded.v")
    bench = """module bench;
      reg clk = 0, rst = 1, ready = 0; wire valid, own_valid, alarm; wire [7:0] data, own_data;
      source_shielded dut (clk, rst, valid, ready, data, alarm);
      source twin (clk, rst, own_valid, ready, own_data);
      initial repeat (200) begin
        #1 clk = 1; #1 {clk, rst} = 0; ready = $random;
        if ($time == 100) {dut.core.data, twin.data} = 0;
        case ($time % 4)
          0: dut.shield.offered_a = !dut.shield.offered_a;
          1: dut.shield.offered_b = !dut.shield.offered_b;
          2: dut.shield.restarting_c = !dut.shield.restarting_c;
        endcase
        #1 $display("%b", {valid, data} === {own_valid, own_data} && alarm === 0);
      end endmodule"""
    assert set(simulate(source, Path("shielded.v"), bench)) == {"1"}


ODD_PORTS = {
    "ascending and signed": "input clk, rst, input signed [0:2] a, output reg signed [1:3] y",
    "escaped": r"input clk, rst, input [2:0] a, output reg [2:0] y, input \core , \a+b ",
    "taken": "input clk, rst, input [2:0] a, output reg [2:0] y, input proposed_y, reset_core",
    "arrays": "input clk, rst, input [2:0] a, output reg [2:0] y, input [1:0] m [0:1]",
    "one-bit vectors": "input clk, rst, input [2:0] a, output reg [2:0] y, input [0:0] b",
    "inout": "input clk, rst, input [2:0] a, output reg [2:0] y, inout [1:0] pad",
}


@pytest.mark.parametrize("ports", ODD_PORTS.values(), ids=ODD_PORTS)
def test_a_wrapper_has_the_ports_of_its_design(ports):
    body = "always @(negedge clk or posedge rst) if (rst) y <= 0; else y <= a;"
    body += "assign pad = a[0] ? a[2:1] : 2'bz;" * ("pad" in ports)
    design = bs.load(source := saved(f"module m({ports}); {body} endmodule"))
    result = bs.shield(design, must="!(y[1] && y[2])", restart=True, alarm_port="alarm")
    result.write("shielded.sv")
    whole = bs.load([source, "shielded.sv"], top="m_shielded", reset="rst")
    assert whole.ports[:-1] == design.ports and whole.ports[-1].name == "alarm"
    assert bs.check(whole, must="!(y[1] && y[2])", jobs=1).assertions == {"!(y[1] && y[2])": True}
    assert lint(source, "shielded.sv") == []


def test_one_of_two_clocks():
    text = SOURCE.replace("clk, rst,", "clk, other, rst, output reg q,")
    more = """always @(posedge other) q <= !rst && !q;
      held: assert property (@(posedge clk) valid && !ready |=> valid); endmodule"""
    result = bs.shield(bs.load(saved(text.replace("endmodule", more)), assertions=True))
    result.write("shielded.v")
    assert result.transparent and "posedge other" not in Path("shielded.v").read_text()
    assert all(bs.check(result.netlist(), jobs=1, verdicts_only=True).assertions.values())


def test_a_circuit_from_python_is_wrapped_as_it_is_saved():
    design, rules = bs.Circuit("blinker"), bs.Rules()
    design.next(q := design.register("q"), ~q)
    design.output("y", q)
    rules.assertion("short", ~(y := rules.input("y")), when=y, after=1)
    result = bs.shield(design, rules=rules)
    bs.save(design, "blinker.v")
    result.write("shielded.v")
    whole = bs.load(["blinker.v", "shielded.v"], top="blinker_shielded")
    assert result.transparent
    assert bs.simulate(whole, upsets={2: "core.q"}, cycles=5)["y"] == [0, 1, 0, 0, 1]


def test_abc_proves_the_proof_and_refutes_a_shield_that_forgets():
    def verdict(name):
        command = [abc(), "-c", f"read_aiger {name}; pdr"]
        return subprocess.run(command, capture_output=True, text=True).stdout

    bs.shield(half_bridge(100), restart=True, proof="proof.aig")
    assert "Property proved" in verdict("proof.aig")
    problem = bs.load("proof.aig")
    stuck = (f._replace(next=0) if "shield.dead" in f.name else f for f in problem.latches)
    bs.save(replace(problem, latches=tuple(stuck)), "broken.aig")
    assert "was asserted" in verdict("broken.aig")


def test_a_wrong_solution_fails_its_proof(monkeypatch):
    def passing(game):
        solution = engine.solve(game)
        return solution._replace(moves={control: control for control in solution.moves})

    monkeypatch.setattr(task, "solve", passing)
    with pytest.raises(bs.InternalError, match="proof"):
        bs.shield(half_bridge(3))


@pytest.mark.parametrize(
    "slip", [("presetn & ~reset_core", "presetn"), (".psel(psel)", ".psel(penable)")]
)
def test_a_wrongly_wired_wrapper_is_not_written(apb, slip, monkeypatch):
    text = Wrapper.text
    monkeypatch.setattr(Wrapper, "text", lambda *given: text(*given).replace(*slip, 1))
    with pytest.raises(bs.InternalError, match="failed its proof"):
        apb.write("shielded.v")
    assert not Path("shielded.v").exists()


def test_the_command():
    line = "shield", APB, "--protocol", "apb:", "--deadline", 4, "--weight", "pslverr=1/2"
    ran = run(*line, "-o", "out.sv", "--proof", "out.aag", "--json")
    assert (ran.status, *ran.json("realizable", "radius", "transparent")) == (0, True, 1.5, True)
    assert "Caution: this shield keeps the rules, not the data" in Path("out.sv").read_text()
    assert Path("out.aag").exists()
    ran = run("shield", APB, "--must", "psel", "-o", "none.sv")
    assert ran.status == 1 and "no shield can keep 'psel'" in ran.out
    assert not Path("none.sv").exists()


def test_a_limit_on_the_proof_of_transparency_leaves_the_shield(monkeypatch):
    def out_of_time(*_):
        raise bs.TimeLimitError("the time limit was reached")

    monkeypatch.setattr(runs, "prove", out_of_time)
    ran = run("shield", APB, "--must", "!pslverr", "-o", "out.v", "--json")
    assert (ran.status, *ran.json("realizable", "transparent")) == (0, True, None)
    assert Path("out.v").exists()


TWO_CLOCKS = """module m(input a, b, d, output reg x, y);
  always @(posedge a) x <= d; always @(posedge b) y <= d;
  assert property (@(posedge a) x |=> !x); assert property (@(posedge b) y |=> !y); endmodule"""


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([APB], "needs a rule"),
        ([APB, "--must", "state != 0"], "reads 'state', and a shield sees only ports"),
        ([APB, "--protocol", "apb:"], "give --deadline"),
        ([APB, "--must", "!pslverr", "--override", "psel"], "'psel' is no output port"),
        ([APB, "--must", "!pslverr", "--weight", "pslverr=0"], "weights must be positive"),
        ([APB, "--must", "!pslverr", "--alarm-port", "pready"], "a name that no port has"),
        ([APB, "--must", "!pslverr", "--idle", "psel"], "needs --restart"),
        ([APB, "--must", "!pslverr", "--restart", "--idle", "psel"], "say with --idle"),
        ([APB, "--must", "!pslverr", "--restart", "--reset", "none"], "has no reset"),
        ([APB, "--must", "!pslverr", "-o", "out.aig"], "end its name in .v or .sv"),
        ([APB, "--must", "!pslverr", "--proof", "out.v"], "end its name in .aig"),
        (["design.sv", "--assertions"], "a shield has one clock"),
    ],
)
def test_what_is_refused(flags, cause):
    saved(TWO_CLOCKS)
    ran = run("shield", *flags)
    assert ran.status == 2 and cause in ran.err


def test_a_made_up_response_that_cannot_be_marked_gets_a_caution():
    text = APB.read_text().replace("pready, pslverr", "pready").replace("assign pslverr", "//")
    rules = {"protocol": "apb:", "deadline": 4, "restart": True}
    for design, override in (saved(text), ()), (APB, "pready"):
        [caution] = bs.shield(bs.load(design), override=override, **rules).cautions
        assert "no error signal" in caution
