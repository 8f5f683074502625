"""What `check` says beside its verdicts: bystanders, outputs, and what to try."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import bddsynth as bs
from tests.cli.running import run
from tests.engines.bdd.upsets.brute_force import ByHand, random_circuit
from tests.icarus import simulate

CASES = Path(__file__).parents[2] / "cases" / "check"
MODELS = Path(__file__).parents[3] / "models"


def check(name, *flags):
    return run("check", CASES / f"{name}.v", "--timeout", 100, *flags)


def test_a_register_that_nothing_reads_is_harmless():
    ran = check("dead_register", "--json")
    spare, live = (ran.json()["upsets"][name] for name in ("spare[2]", "live"))
    assert (ran.status, spare["verdict"], spare["harmless"]) == (0, "locks_up", True)
    assert (spare["reaches_output"], live["reaches_output"]) == (False, True)
    assert (Path(live["source"]["file"]).name, live["source"]["line"]) == ("dead_register.v", 6)


def test_an_error_counter_is_named_and_can_be_accepted():
    failed = check("tmr_error_counter")
    assert (
        failed.status == 1 and "seen stays wrong" in failed.out and "--monitor seen" in failed.out
    )
    accepted = check("tmr_error_counter", "--monitor", "seen", "--max-recovery", 1, "--json")
    assert accepted.status == 0
    assert {
        (it["verdict"], it["harmless"], *it["stays_out"])
        for it in accepted.json()["upsets"].values()
    } == {("locks_up", True, "seen")}
    slow = check("tmr_error_counter", "--monitor", "seen", "--max-recovery", 0)
    assert slow.status == 1 and "a flip of a, b or c can take more than 0 cycles" in slow.out
    refused = check("tmr_error_counter", "--monitor", "a")
    assert refused.status == 2 and "'a' is no monitor: it drives" in refused.err


def test_neither_flag_is_suggested_where_it_does_not_fit():
    assert "--alarm alarm" in run("check", MODELS / "fsm_alarm.v").out
    assert not run("check", MODELS / "johnson.v", "--json").json()["advice"]


def test_a_setting_that_stays_wrong_is_pointed_out_unasked():
    ran = check("setting_recovers")
    assert "can leave outputs wrong  4 flip-flops: gain" in ran.out
    assert "can stay wrong, e.g. until we=1" in ran.out and "wrong for 1 cycle" in ran.out
    assert "outputs" not in check("setting_recovers", "--json").json()["upsets"]["gain[0]"]


def test_a_lost_token_names_the_input_that_it_waits_for():
    alone = check("lost_token_passes", "--top", "lost_token_passes")
    assert alone.status == 0 and "can stay wrong" in alone.out and "ack=1" in alone.out
    assert check("lost_token_passes", "--top", "lost_token_pair").status == 1


def test_two_flips_outvote_the_third_copy():
    ran = check("check_upsets_2_ignored", "--upsets", 2, "--outputs")
    assert "never affected" not in ran.out and "2 flips at once can reach an output" in ran.out
    late = check(
        "check_upsets_2_ignored", "--upsets", 2, "--outputs", "--max-recovery", 1, "--json"
    )
    assert (late.status, late.json()["at_once"]["outputs"]) == (1, "can_stay_wrong")
    assert len(late.json()["witness"]["steps"][0]["upset"]) == 2


def test_an_x_never_rescues():
    assert check("x_default_passes").status == 1


def test_cautions_stand_in_the_verdict_line(tmp_path):
    circuit = bs.Circuit("doubtful")
    circuit.next(circuit.register("q"), circuit.input("d"))
    result = bs.check(replace(circuit.netlist(), cautions=("nothing is reset",)))
    result.write(tmp_path / "report.txt")
    result.write(tmp_path / "report.json")
    last = (tmp_path / "report.txt").read_text().split("\n\n")[-2].splitlines()[-1]
    assert last.startswith("PASS") and last.endswith("; but nothing is reset")
    assert json.loads((tmp_path / "report.json").read_text())["cautions"] == ["nothing is reset"]


@pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
def test_harmless_lock_ups_against_the_brute_force():
    seen = set()
    for seed in range(80):
        plant = replace(random_circuit(seed), is_hdl=True)
        read = plant.influence(plant.outputs.values())
        kept = tuple(latch for latch in plant.latches if latch.lit in read)
        core, result = ByHand(replace(plant, latches=kept)), bs.check(plant, verdicts_only=True)
        harmful = {name for name in core.names if core.verdict(name)[0] == "locks_up"}
        assert result.passed == (not harmful), seed
        for name, flip in result.upsets.items():
            assert flip.harmless == (name not in harmful if flip.verdict == "locks_up" else None)
            seen.add((flip.harmless, name in core.names))
    assert {(True, True), (True, False), (False, True)} <= seen


def test_an_output_that_is_left_out_keeps_a_flip_from_being_called_masked():
    circuit = bs.Circuit("two")
    a, b = circuit.register("a"), circuit.register("b")
    circuit.output("y", a & circuit.input("go") & 0)
    circuit.output("z", a ^ b)
    assert bs.check(circuit, only="a").upsets["a"].reaches_output is None


LOCK = """
module lock(input clk, rst, input [31:0] key, input [11:0] d, output [11:0] y);
  reg [2:0] stage; reg [11:0] secret;
  always @(posedge clk) begin
    secret <= d;
    if (rst) stage <= 0;
    else if (stage < 4 && key == 32'h5eed1234 + 32'h10203041 * stage) stage <= stage + 1;
  end
  assign y = stage == 4 ? secret : 0;
endmodule
"""
BENCH = """
module bench;
  reg clk = 0, rst = 1; reg [31:0] key = 0; integer k;
  lock dut(.clk(clk), .rst(rst), .key(key), .d(12'd7));
  always #5 clk = !clk;
  initial begin
    $dumpfile("%s"); $dumpvars;
    @(posedge clk) rst <= 0;
    for (k = 0; k < 4; k = k + 1) @(posedge clk) key <= 32'h5eed1234 + 32'h10203041 * k;
    repeat (15) @(posedge clk);
    #1 $finish;
  end
endmodule
"""


@pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
def test_a_test_bench_leads_where_random_inputs_do_not(tmp_path):
    (tmp_path / "lock.v").write_text(LOCK)
    simulate(tmp_path / "lock.v", BENCH % (tmp_path / "bench.vcd"))
    plant = bs.load(tmp_path / "lock.v")
    blind = bs.check(plant, verdicts_only=True)
    assert (blind.estimates["secret"].reached, blind.upsets["secret[3]"].reaches_output) == (
        0,
        None,
    )
    led = bs.check(plant, verdicts_only=True, stimulus=tmp_path / "bench.vcd")
    # The lock is open in 14 of the 19 cycles after reset.
    assert led.estimates["secret"].share == pytest.approx(14 / 19, abs=0.1)
    assert all(led.upsets[f"secret[{place}]"].reaches_output for place in range(12))
