"""The methods together, on circuits that no BDD can hold."""

import math
import os
import re
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

import bddsynth as bs
from bddsynth.model.circuit.rewire import replicate
from bddsynth.model.upsets.findings import LOCKS_UP, MASKED, REACHES, STUCK
from bddsynth.model.upsets.regions import Home
from bddsynth.proving.flips.ledger import Ledger
from bddsynth.proving.flips.methods import first_look, parts
from bddsynth.proving.flips.methods.table import chosen
from bddsynth.proving.flips.methods.turn import Turn
from bddsynth.proving.flips.news import News
from bddsynth.proving.flips.question import Posed, Question
from bddsynth.proving.flips.schedule import Schedule
from bddsynth.runtime import work
from bddsynth.runtime.jobs import executor_for
from bddsynth.tasks.check import task
from tests.cli.running import finish, run, start
from tests.engines.upset_cases import Case, beside_a_multiplier

CASES = Path(__file__).parents[2] / "cases" / "check"
pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="children must inherit a patch")


def stuck_beside_a_multiplier():
    circuit = bs.Circuit("design")
    q = circuit.register("q", 2)
    circuit.next(q, bs.mux(q == 2, 0, bs.mux(q == 3, 3, q + 1)))
    circuit.output("last", q == 2)
    return beside_a_multiplier(circuit.netlist(), 24)


def test_engines_that_disagree_are_an_internal_error():
    case = Case(0)
    ledger, name = Ledger(case.posed), case.posed.observed.exposed[0]
    ledger.record("simulation", News({name: REACHES}))
    with pytest.raises(bs.InternalError, match=r"disagree on .*: pdr .* against simulation"):
        ledger.record("pdr", News({name: MASKED}))


@needs_fork
def test_a_wrong_engine_stops_the_command(tmp_path, monkeypatch):
    monkeypatch.setattr(first_look, "estimated", lambda turn: [News({"gain[0]": LOCKS_UP})])
    ran = run("check", CASES / "setting_recovers.v")
    assert (ran.status, ran.out) == (4, "") and "engines disagree on 'gain[0]'" in ran.err


def test_a_lock_up_is_found_and_replayed_without_the_whole():
    result = bs.check(
        stuck_beside_a_multiplier(),
        outputs=True,
        methods="first-look,independent-parts,induction",
        effort=1,
    )
    assert result.failures == ("a flip of q[0] or q[1] can lock the circuit up",)
    assert result.unknown == ("legal_states", "upsets", "radius", "spacing") and not result.upsets
    assert result.partial["q[0]"].verdict == "locks_up"
    assert "locks_up" not in result.partial["a[3]"].possible
    assert result.witnesses["q[0]"].run["q"][-1] == 3


def test_triplication_is_proved_and_what_was_missed_is_named(tmp_path):
    circuit = bs.Circuit(beside_a_multiplier(bs.Circuit("block").netlist(), 16))
    circuit.output("out", circuit["product"])
    plant, missed = circuit.netlist(), {"a[3]", "product[9]"}
    bs.save(replicate(plant, plant.flip_flops.keys() - missed), tmp_path / "voted.aig")
    ran = run("check", tmp_path / "voted.aig", "--outputs", "--methods", "no-whole", "--effort", 1)
    assert ran.status == 0 and re.search(r"not voted +a\[3\], product\[9\]\n", ran.out)
    assert "138  it comes back whatever the inputs" in ran.out


def test_voted_copies_get_their_verdicts_at_once_though_some_reach_no_output():
    single = stuck_beside_a_multiplier()
    plant = replicate(single, single.flip_flops.keys() - {"a[3]"})
    found = bs.check(plant, methods="first-look").partial
    assert [name for name, flip in found.items() if flip.possible != ("recovers",)] == ["a[3]"]


def test_a_register_file_needs_no_bdds():
    result = bs.check(
        bs.load(CASES / "register_file.v"), max_radius=0, methods="first-look,loading"
    )
    assert result.passed
    assert {flip.verdict for flip in result.upsets.values()} == {"stays_legal"}
    assert (result.legal_states, result.radius, result.spacing) == (2**1024, 0, 1)


def test_voted_copies_are_proved_beside_a_monitor():
    plant = bs.load(CASES / "tmr_error_counter.v")
    assert bs.check(plant, monitor="seen", methods="induction", effort=1).passed


def test_a_fifo_gets_every_verdict_and_bdds_agree(tmp_path):
    source = (CASES / "small_fifo.v").read_text()
    for large, small in (
        ("0:63", "0:3"),
        ("6:0", "2:0"),
        ("5:0", "1:0"),
        ("7'd64", "3'd4"),
        ("7:0", "1:0"),
    ):
        source = source.replace(large, small)
    (tmp_path / "fifo.v").write_text(source)
    plant, methods = bs.load(tmp_path / "fifo.v"), "first-look,homes,flushing,closed-parts,ancestry"
    found = bs.check(plant, verdicts_only=True, methods=methods)
    assert found.upsets == bs.check(plant, verdicts_only=True).upsets
    assert all(witness.run.loop for witness in found.witnesses.values())


def test_a_ring_beside_a_large_block():
    circuit = bs.Circuit("lanes")
    ring, enable, word = circuit.register("ring", 4, 1), circuit.input("en"), circuit.input("d", 20)
    circuit.next(ring, bs.concat(ring[3], ring[:3]))
    for stage in range(25):
        mixed = word ^ bs.concat(word[19], word[:19]) & bs.concat(word[1:], word[0])
        word = circuit.register(f"s{stage}", 20)
        circuit.next(word, bs.mux(enable, mixed, word))
    result = bs.check(circuit, effort=1, methods="closed-parts")
    assert result.failures == (
        "a flip of ring[0], ring[1], ring[2] or ring[3] can lock the circuit up",
    )


def test_a_stimulus_that_takes_long_holds_up_nothing_else(tmp_path):
    os.mkfifo(endless := tmp_path / "endless.vcd")
    bs.save(stuck_beside_a_multiplier(), tmp_path / "design.aig")
    process = start(
        "check",
        tmp_path / "design.aig",
        "--stimulus",
        endless,
        "--methods",
        "independent-parts",
        "--timeout",
        100,
    )
    assert any("locks up, 2 flip-flops" in line for line in process.stdout)
    process.send_signal(signal.SIGINT)
    assert "FAIL" in process.stdout.read() and finish(process).status == 130


def test_an_assumption_that_hides_a_lock_up_is_pointed_out_without_the_whole():
    plant = bs.load(CASES / "assumption_hides_lockup.v", parameters={"W": 5})
    with pytest.warns(bs.ModelWarning, match="after a flip of q.* break the assumptions"):
        assert bs.check(
            plant, assume="q != 3", methods="independent-parts,induction", effort=1
        ).passed


def test_a_part_that_locks_up_may_be_detected_in_the_whole():
    plant = bs.load(CASES / "part_with_alarm.v")
    assert bs.check(plant, alarm="alarm").upsets["a"].verdict == "detected"
    partly = bs.check(plant, alarm="alarm", methods="closed-parts", effort=1)
    assert "detected" in partly.partial["a"].possible and not partly.failures


@pytest.mark.parametrize(
    ("design", "methods", "status"),
    [
        ("exit3_after_verdict.v", "whole,independent-parts", 1),
        ("async_fifo_radius_timeout.v", "whole", 0),
    ],
)
def test_a_proved_outcome_stands_without_the_radius(monkeypatch, design, methods, status):
    monkeypatch.setattr(task, "_further_work", lambda *_: 0)
    ran = run("check", CASES / design, "--methods", methods, "--json")
    assert (ran.status, *ran.json("passed", "radius")) == (status, not status, None)


def test_an_attempt_that_runs_out_is_made_again_if_its_turn_has_work_left():
    def method(turn):
        for key, allowance in turn.attempts([(10, ["easy", "hard"].copy)]):
            made.append((key, allowance))
            yield News(tried={key: math.inf if key == "easy" else allowance})

    made, ledger = [], Ledger(Posed(Question(stuck_beside_a_multiplier())))
    with work.limited():
        list(Turn(ledger, ledger.posed.whole, 100).taken_by(method))
    assert made == [("easy", 10), ("hard", 10), ("hard", 30), ("hard", 90)]


def test_the_result_is_the_same_however_the_jobs_are_run(tmp_path):
    def written(**means):
        bs.check(plant, outputs=True, effort=1, **means).write(tmp_path / "result.json")
        return (tmp_path / "result.json").read_text()

    plant, waiting = stuck_beside_a_multiplier(), threading.Event()
    alone = written(jobs=1)
    with ThreadPoolExecutor(2) as executor:  # whose threads also keep children from being forks
        executor.submit(waiting.wait, 0)
        assert alone == written(executor=executor) and '"backstop": false' in alone


@needs_fork
def test_the_backstop_says_that_it_fired(monkeypatch):
    monkeypatch.setattr(parts, "independent", lambda turn: time.sleep(600))
    monkeypatch.setattr(work, "backstop", lambda budget: 0.2)
    result = bs.check(stuck_beside_a_multiplier(), methods="independent-parts", effort=1)
    assert result.backstop and not result.passed


def test_a_lemma_is_used_in_the_next_wave_though_its_user_has_just_failed():
    ledger = Ledger(Posed(Question(stuck_beside_a_multiplier())))
    schedule = Schedule(ledger, chosen("homes,flushing,injection,synchronising"))
    for method, turn in schedule.wave(0):
        news = [News(homes=[Home({})] * (method.name == "homes"), tried={method.name: 1})]
        schedule.charge(method, turn, work.SECOND * (method.name == "flushing"), 0, news)
    assert "flushing" in [method.name for method, _ in schedule.wave(0)]


def test_the_run_of_a_lock_up_gives_way_to_no_milder_one():
    lost, stuck = (
        replace(found, evidence=bs.Witness(fault, "q", 0, bs.Run(())))
        for found, fault in ((LOCKS_UP, "locks_up"), (STUCK, "needs_input"))
    )
    assert lost.meet(stuck).evidence == stuck.meet(lost).evidence == lost.evidence


def test_a_trap_in_a_machine_that_steers_a_multiplier_and_reads_it():
    circuit = bs.Circuit("sequencer")
    state, product = circuit.register("state", 3, init=1), circuit.register("product", 32, init=1)
    busy, step = state == 2, bs.mux(product[31], 4, 2)
    circuit.next(state, bs.mux(state == 1, 2, bs.mux(busy, step, bs.mux(state == 4, 1, state))))
    circuit.next(product, bs.mux(busy, (product * circuit.input("a", 32))[:32], product))
    circuit.output("y", product)
    result = bs.check(circuit, effort=2, verdicts_only=True)
    assert [result.partial[f"state[{at}]"].verdict for at in range(3)] == ["locks_up"] * 3


def test_how_long_an_output_stays_wrong_beside_a_multiplier_that_it_steers():
    def timer(has_multiplier):
        circuit = bs.Circuit("timer")
        left = circuit.register("left", 6)
        circuit.next(left, bs.mux(circuit.input("start"), 40, bs.mux(left == 0, 0, left - 1)))
        circuit.output("busy", left != 0)
        if has_multiplier:
            product = circuit.register("product", 32, init=1)
            circuit.next(
                product, bs.mux(left == 0, product, (product * circuit.input("a", 32))[:32])
            )
        flips = bs.check(circuit, outputs=True, effort=3, verdicts_only=True).partial
        return [(it.outputs, it.output_cycles) for name, it in flips.items() if "left" in name]

    assert timer(True) == timer(False) and timer(False)[5][0] == "agree_again"


def test_an_unknown_method_is_an_error():
    with pytest.raises(bs.InputError, match="no method 'pdf'; there are whole, "):
        bs.check(stuck_beside_a_multiplier(), methods="pdf")


def test_jobs_on_an_executor_and_its_time_limit():
    with ThreadPoolExecutor(1) as executor, pytest.raises(bs.TimeLimitError) as stopped:
        bs.check(stuck_beside_a_multiplier(), executor=executor, timeout=0.5, methods="whole")
    assert (stopped.value.proved["flip_flops"], len(stopped.value.proved["partial"])) == (74, 74)


def test_a_limit_keeps_partial_answers(tmp_path):
    bs.save(stuck_beside_a_multiplier(), tmp_path / "design.aig")
    ran = run("check", tmp_path / "design.aig", "--timeout", 1.5, "--json", "--methods", "whole")
    assert (ran.status, *ran.json("flip_flops", "upsets", "legal_states")) == (3, 74, None, None)
    last = ran.json()["partial"]["product[23]"]
    assert (last["verdict"], last["reaches_output"]) == (None, False) and last["possible"][1:]


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_results_come_as_found_with_jobs_on_a_dask_cluster_and_outlive_ctrl_c(tmp_path, scheduler):
    bs.save(stuck_beside_a_multiplier(), tmp_path / "design.aig")
    flags = "--scheduler", scheduler, "--timeout", 100, "-v"
    process = start("check", tmp_path / "design.aig", *flags)
    assert any("independent-parts: " in line for line in process.stderr)
    assert "still undecided: lock-up of " in process.stdout.readline()
    process.send_signal(signal.SIGINT)
    rest = process.stdout.read()
    with executor_for(scheduler=scheduler) as executor:
        assert finish(process).status == 130
        assert executor._client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    assert re.search(r"masked +72 flip-flops: a, b, product", rest)
