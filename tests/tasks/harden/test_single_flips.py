"""What `harden` asks of single flips: masked outputs, bystanders, and what stays undecided."""

from pathlib import Path

import pytest

import bddsynth as bs
from bddsynth.proving.flips.ledger import Ledger
from tests.cli.running import ROOT, run
from tests.engines.bdd.upsets.brute_force import ByHand, random_circuit

ADVICE = Path(__file__).parents[2] / "cases/check"


def reaches_output(by_hand, name):
    pairs = by_hand.flips(name)
    seen = set(pairs)
    for good, bad in pairs:
        for inputs, (edge, signals) in by_hand.rows[good].items():
            other, others = by_hand.rows[bad][inputs]
            if signals["out"] != others["out"]:
                return True
            if (edge.to, other.to) not in seen:
                seen.add((edge.to, other.to))
                pairs.append((edge.to, other.to))
    return False


def test_masking_protects_exactly_what_reaches_an_output():
    for seed in range(25):
        plant = random_circuit(seed)
        by_hand = ByHand(plant)
        expected = tuple(name for name in by_hand.names if reaches_output(by_hand, name))
        assert bs.harden(plant, mask_outputs=True).protect == expected, seed


def test_masking_is_a_requirement_of_its_own():
    counter = bs.load(ADVICE / "harden_cannot_mask_outputs.v")
    assert bs.harden(counter).protect == ()
    result = bs.harden(counter, mask_outputs=True)
    assert result.protect == tuple(counter.flip_flops)
    flips = bs.check(result.netlist(), outputs=True).upsets.values()
    assert {flip.outputs for flip in flips} == {"unaffected"}
    unvoted = bs.harden(bs.load(ROOT / "models/toggle_unvoted.v"), mask_outputs=True)
    assert (unvoted.protect, unvoted.lockups) == ((), ("a", "b", "c"))


def test_named_flip_flops_are_protected_too():
    ring = bs.load(ROOT / "models/ring_healing.v")
    assert bs.harden(ring, triplicate="q[3]").protect == ("q[3]",)
    assert bs.harden(ring, triplicate="q[3]", max_recovery=2).protect == ("q[0]", "q[1]", "q[3]")
    result = bs.harden(ring, triplicate="q[3]", max_radius=2)
    assert all("q[3]" in point.protect for point in result.tradeoff())
    with pytest.raises(bs.InputError, match="never upset"):
        bs.harden(ring, None, bs.Upsets(protect="q[3]"), triplicate="q")


@pytest.mark.parametrize("upsets", [1, 2])
def test_bystanders_are_left_alone(upsets):
    plant = bs.load(ADVICE / "dead_register.v")
    assert bs.harden(plant, None, bs.Upsets(upsets)).protect == ()
    assert bs.harden(plant, None, bs.Upsets(upsets), mask_outputs=True).protect == ("live",)


def test_a_monitor_is_a_bystander():
    plant = bs.load(ADVICE / "tmr_error_counter.v")
    assert len(bs.harden(plant).protect) == 5
    assert bs.harden(plant, monitor="seen").protect == bs.repair(plant, monitor="seen").rules == ()


def test_what_is_undecided_is_protected(monkeypatch):
    fails = Ledger.fails
    monkeypatch.setattr(
        Ledger, "fails", lambda it, name: None if name == "q[3]" else fails(it, name)
    )
    flags = ROOT / "models/ring_healing.v", "--max-recovery", 2
    found = run("harden", *flags, "--json").json("protect", "undecided", "optimal", "cost_at_least")
    assert found == (["q[0]", "q[1]", "q[3]"], ["q[3]"], False, 2)
    assert "Undecided, and protected to be safe: 1 of them." in run("harden", *flags).out
    loose = run("harden", flags[0], "--max-radius", 3, "--json")
    assert loose.json("protect", "lockups", "unknown") == ([], None, ["lockups"])
    ran = run("repair", *flags, "--json")
    assert (ran.status, *ran.json("passed", "undecided")) == (3, False, ["q[3]"])


def test_copies_on_a_slow_clock_get_a_caution():
    [cautions] = run("harden", ROOT / "tests/formats/patch/designs/clocks.v", "--json").json(
        "cautions"
    )
    assert any("only when their own clock ticks" in caution for caution in cautions)
