"""The engines together, on circuits that no BDD can hold."""

import os
import re
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path

import pytest

import bddsynth as bs
from bddsynth.engines.sat.correspondence import correspondence
from bddsynth.model.circuit.rewire import replicate
from bddsynth.model.upsets.findings import LOCKS_UP, MASKED, REACHES
from bddsynth.tasks.check import exact, portfolio
from bddsynth.tasks.check.ledger import FIRST_LOOK, Ledger
from bddsynth.tasks.check.methods import first_look, lockup_jobs, lockups, outputs
from bddsynth.tasks.check.question import Posed, Question
from bddsynth.tasks.check.task import survey
from bddsynth.tasks.check.workers import News
from tests.cli.running import finish, run, start
from tests.engines.upset_cases import Case, beside_a_multiplier, cases

CASES = Path(__file__).parents[2] / "cases" / "check"
pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="children must inherit a patch")


@pytest.fixture
def no_whole(monkeypatch):
    """BDDs on the whole would only use up a core."""
    monkeypatch.setattr(exact, "whole", lambda posed, compare: time.sleep(600))
    monkeypatch.setattr(portfolio, "_PATIENCE", 0.1)
    monkeypatch.setattr(portfolio, "_HEAD_START", 0)
    monkeypatch.setattr(portfolio, "_LULL", 0)
    monkeypatch.setattr(portfolio, "_SHARE", 1e-6)


def stuck_beside_a_multiplier():
    circuit = bs.Circuit("design")
    q = circuit.register("q", 2)
    circuit.next(q, bs.mux(q == 2, 0, bs.mux(q == 3, 3, q + 1)))
    circuit.output("last", q == 2)
    return beside_a_multiplier(circuit.netlist(), 24)


def test_every_method_agrees_with_the_brute_force(monkeypatch):
    """One job of each, on one ledger, so that the lemmas are passed on."""
    for module in lockup_jobs, outputs:
        monkeypatch.setattr(module, "within", lambda seconds, items: islice(items, 3))
    monkeypatch.setattr(outputs, "_WIDE", (64, 8))
    monkeypatch.setattr(outputs, "_DEEP", (8, 16))
    seen = Counter()
    for case in cases(30):
        ledger = Ledger(case.posed)
        ledger.record(FIRST_LOOK, News(lemmas={"invariant": case.invariant}))
        for news in islice(first_look.first_look(case.posed), 3):
            ledger.record(FIRST_LOOK, News(lemmas=news.lemmas))
        for planner in [outputs.Outputs(ledger), *[lockups.Lockups(ledger)] * 2]:
            for method, plan in planner.plans().items():
                for job in islice(plan, not (case.joined and method.startswith("BDDs"))):
                    for news in job.work():
                        ledger.record(method, news)
        case.confirm(ledger.findings, seen)
        assert all(witness.run.steps for witness in ledger.facts(brief=False)["witnesses"].values())
    assert seen["reaches", None] == 0
    assert seen["locks_up", None] < seen["locks_up", False] / 2 and seen["locks_up", True]


def test_engines_that_disagree_are_an_internal_error():
    case = Case(0)
    ledger, name = Ledger(case.posed), case.posed.observed.exposed[0]
    ledger.record("simulation", News({name: REACHES}))
    with pytest.raises(bs.InternalError, match=r"disagree on .*: pdr .* against simulation"):
        ledger.record("pdr", News({name: MASKED}))


@needs_fork
def test_a_wrong_engine_stops_the_command(tmp_path, monkeypatch):
    monkeypatch.setattr(first_look, "estimated", lambda posed: [News({"gain[0]": LOCKS_UP})])
    ran = run("check", CASES / "setting_recovers.v")
    assert (ran.status, ran.out) == (4, "") and "engines disagree on 'gain[0]'" in ran.err


@needs_fork
@pytest.mark.usefixtures("no_whole")
def test_a_lock_up_is_found_and_replayed_without_the_whole():
    result = bs.check(stuck_beside_a_multiplier(), outputs=True, timeout=200)
    assert result.failures == ("a flip of q[0] or q[1] can lock the circuit up",)
    assert result.unknown == ("legal_states", "upsets", "radius", "spacing") and not result.upsets
    assert result.partial["q[0]"].verdict == "locks_up"
    assert "locks_up" not in result.partial["a[3]"].possible
    assert result.witnesses["q[0]"].run["q"][-1] == 3


@needs_fork
@pytest.mark.usefixtures("no_whole")
def test_triplication_is_proved_and_what_was_missed_is_named(tmp_path):
    circuit = bs.Circuit(beside_a_multiplier(bs.Circuit("block").netlist(), 16))
    circuit.output("out", circuit["product"])
    plant, missed = circuit.netlist(), {"a[3]", "product[9]"}
    bs.save(replicate(plant, plant.flip_flops.keys() - missed), tmp_path / "voted.aig")
    ran = run("check", tmp_path / "voted.aig", "--outputs", "--timeout", 200)
    assert ran.status == 0 and re.search(r"not voted +a\[3\], product\[9\]\n", ran.out)
    assert "138  it comes back whatever the inputs" in ran.out


@needs_fork
@pytest.mark.usefixtures("no_whole")
def test_a_register_file_needs_no_bdds():
    result = bs.check(bs.load(CASES / "register_file.v"), max_radius=0, timeout=200)
    assert result.passed
    assert {flip.verdict for flip in result.upsets.values()} == {"stays_legal"}
    assert (result.legal_states, result.radius, result.spacing) == (2**1024, 0, 1)


def test_voted_copies_are_proved_beside_a_monitor():
    posed = Posed(Question(bs.load(CASES / "tmr_error_counter.v"), monitor="seen"))
    ledger = Ledger(posed)
    ledger.record(FIRST_LOOK, News(lemmas={"invariant": correspondence(posed.whole, {}, 100)}))
    [job] = lockups.Lockups(ledger).plans()["induction in the core"]
    for news in job.work():
        ledger.record("induction", news)
    assert ledger.is_judged and not ledger.failures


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
    posed = Posed(Question(bs.load(tmp_path / "fifo.v"), verdicts_only=True))
    ledger, planner = (ledger := Ledger(posed)), lockups.Lockups(ledger)
    for news in first_look.first_look(posed):
        ledger.record(FIRST_LOOK, news)
    for method in (
        "BDDs for a home",
        "flushing from home 1",
        "BDDs on closed parts",
        "states with no past",
    ):
        for job in islice(planner.plans()[method], 1):
            for news in job.work():
                ledger.record(method, news)
    found = ledger.facts(brief=False)
    assert found["upsets"] == bs.check(posed.plant, verdicts_only=True).upsets
    assert all(witness.run.loop for witness in found["witnesses"].values())


def test_a_survey_ends_quietly_when_its_time_is_up():
    found = survey(Question(stuck_beside_a_multiplier(), max_radius=1), 0.2, lambda ledger: False)
    assert len(found.partial) == 74 and "radius" in found.unknown


def test_jobs_on_an_executor_and_its_time_limit():
    with ThreadPoolExecutor(1) as executor, pytest.raises(bs.TimeLimitError) as stopped:
        bs.check(stuck_beside_a_multiplier(), executor=executor, timeout=0.5)
    assert (stopped.value.proved["flip_flops"], len(stopped.value.proved["partial"])) == (74, 74)


def test_a_limit_keeps_partial_answers(tmp_path):
    bs.save(stuck_beside_a_multiplier(), tmp_path / "design.aig")
    ran = run("check", tmp_path / "design.aig", "--timeout", 1.5, "--json")
    assert (ran.status, *ran.json("flip_flops", "upsets", "legal_states")) == (3, 74, None, None)
    last = ran.json()["partial"]["product[23]"]
    assert (last["verdict"], last["reaches_output"]) == (None, False) and last["possible"][1:]


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_results_come_as_found_with_jobs_on_a_dask_cluster_and_outlive_ctrl_c(tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    bs.save(stuck_beside_a_multiplier(), tmp_path / "design.aig")
    settings = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **settings) as cluster:
        flags = "--scheduler", cluster.scheduler_address, "--timeout", 100, "-v"
        process = start("check", tmp_path / "design.aig", *flags)
        assert any("BDDs for a home: " in line for line in process.stderr)
        assert "still undecided: lock-up of " in process.stdout.readline()
        process.send_signal(signal.SIGINT)
        rest = process.stdout.read()
        assert finish(process).status == 130 and cluster.scheduler.n_tasks
    assert re.search(r"masked +72 flip-flops: a, b, product", rest) and "UNFINISHED" in rest
