"""Safety classes and assertions, as `check`, `harden` and `repair` give them."""

import os
import re
from collections import Counter
from pathlib import Path

import pytest

import bddsynth as bs
from tests.cli.running import run
from tests.engines.bdd.upsets.brute_force import ByHand
from tests.proving.flips.by_hand import Watched, safety, with_alarm, with_rules

CASES = Path(__file__).parents[2] / "cases" / "check"
SEEDS = int(os.environ.get("BDDSYNTH_SEEDS", "12"))
pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")


def classes(result):
    return {name: flip.safety for name, flip in result.partial.items()}


@pytest.mark.parametrize("within", [0, 1, 2])
def test_the_classes_are_those_of_the_brute_force(within):
    seen = Counter()
    for seed in range(SEEDS):
        plant, options = with_alarm(seed), {"alarm": "err", "assume": ["fine"] * (seed % 4 == 3)}
        hand = ByHand(plant, **options)
        expected = {name: safety(hand, name, within) for name in hand.names}
        result = bs.check(plant, alarm_within=within, verdicts_only=True, **options)
        assert classes(result) == expected, seed
        dangerous = tuple(name for name in expected if expected[name] == "dangerous")
        assert all(result.witnesses[name].run.steps for name in dangerous)
        counts = Counter(expected.values())
        harmful = counts["detected"] + counts["dangerous"]
        assert result.coverage == (counts["detected"] / harmful if harmful else None)
        assert bs.harden(plant, alarm_within=within, **options).protect == dangerous
        seen += counts
    assert len(seen) == 3


def test_assertions_and_what_breaks_them_are_those_of_the_brute_force():
    seen = Counter()
    for seed in range(SEEDS):
        hand, result = Watched(design := with_rules(seed)), bs.check(design)
        assert result.assertions == hand.assertions, seed
        breaks = {name: hand.breaks(name) for name in hand.names}
        assert {name: flip.breaks for name, flip in result.upsets.items()} == breaks, seed
        holds, locks = all(hand.assertions.values()), [hand.verdict(it)[0] for it in hand.names]
        assert result.passed == (holds and not any(breaks.values()) and "locks_up" not in locks)
        assert holds or result.counterexample.steps
        hardened = bs.harden(design)
        assert hardened.protect == (tuple(filter(breaks.get, breaks)) if holds else None), seed
        if holds:
            assert not any(it.breaks for it in bs.check(hardened.netlist()).upsets.values())
        seen.update(holds=holds, breaks=any(breaks.values()))
    assert 0 < seen["holds"] < SEEDS and seen["breaks"]


def test_a_repair_is_for_the_runs_that_the_rules_assume():
    repaired = 0
    for seed in range(2 * SEEDS):
        before = Watched(design := with_rules(seed))
        result = bs.repair(design)
        assert result.failing == tuple(
            n for n in before.names if before.verdict(n)[0] == "locks_up"
        )
        after = Watched(result.netlist())
        assert after.reached == before.reached, seed
        assert all(after.verdict(name)[0] != "locks_up" for name in after.names), seed
        repaired += bool(result.rules)
    assert repaired


def test_a_must_is_an_assertion():
    counter = bs.load(CASES / "detected_but_silent.v")
    result = bs.check(counter, must=["q != 7", "q < 3"], alarm="alarm")
    assert result.assertions == {"q != 7": True, "q < 3": False}
    assert [flip.breaks for flip in result.upsets.values()] == [(), (), ("q != 7",)]
    assert result.failures == (
        "the assertion q < 3 fails with no upset",
        "a flip of q[2] can break q != 7",
    )
    assert result.counterexample["q"] == [0, 1, 2, 3]
    assert result.witnesses["q[2]"].run["q"] == [0, 1, 2, 7]


def test_a_detected_flip_can_still_be_dangerous():
    result = bs.check(bs.load(CASES / "detected_but_silent.v"), alarm="alarm")
    assert {(it.verdict, it.safety) for it in result.upsets.values()} == {("detected", "dangerous")}
    assert result.passed and result.coverage == 0


@pytest.mark.parametrize(("fixed", "expected"), [(0, "dangerous"), (1, "detected")])
def test_an_alarm_that_is_masked_too_often(fixed, expected):
    plant = bs.load(CASES / "alarm_masked.v", parameters={"FIXED": fixed})
    result = bs.check(plant, None, bs.Upsets(protect="p*"), alarm="alert", verdicts_only=True)
    assert classes(result) == {
        f"m{word}[{bit}]": expected if bit < 2 else "safe" for word in (0, 1) for bit in range(3)
    }


@pytest.mark.parametrize(
    ("alarm", "is_left_out"),
    [("err", True), ("err || !ok", True), ("!ok", False), ("p != q", False), ("err && ok", False)],
)
def test_only_the_outputs_that_the_alarm_names_are_left_out(alarm, is_left_out):
    circuit = bs.Circuit("pair")
    p, q, data = circuit.register("p"), circuit.register("q"), circuit.input("data")
    for bit in p, q:
        circuit.next(bit, data)
    circuit.output("y", p)
    circuit.output("err", p != q)
    circuit.output("ok", ~circuit.register("never"))
    assert (bs.check(circuit, alarm=alarm).upsets["q"].safety == "safe") == is_left_out


@pytest.mark.parametrize("leak", [0, 1])
def test_triplication_that_leaks_fails_the_gate(leak):
    assert (
        run("check", CASES / "no_mask_gate.v", "--mask-outputs", "-P", f"LEAK={leak}").status
        == leak
    )


def test_an_alarm_that_needs_no_upset_gets_a_caution():
    result = bs.check(bs.load(CASES / "detected_but_silent.v"), alarm="q < 8", mask_outputs=True)
    assert result.coverage == 1 and "with no upset" in result.cautions[-1]


def test_a_lock_up_that_no_output_shows_is_latent():
    ran = run("check", CASES / "fail_on_masked.v")
    assert ran.status == 1 and re.search(r"can hang +none\n +latent +1 flip-flop: err_q", ran.out)
