"""Repairs, judged by searching explicit graphs."""

from itertools import product
from random import Random

import pytest

import bddsynth as bs
from bddsynth.model.circuit.builder import Builder
from bddsynth.tasks.repair import stages
from tests.engines.bdd.upsets.brute_force import ByHand, random_circuit

TAPS = {3: (2, 1), 8: (7, 5, 4, 3)}


def judge(plant, result, max_recovery=None, **asked):
    before, after = ByHand(plant, **asked), ByHand(result.netlist(), **asked)
    assert after.names == before.names
    assert after.legal == before.legal
    assert all(after.rows.get(state) == before.rows.get(state) for state in before.legal)
    for name in after.names:
        verdict, cycles, _ = after.verdict(name)
        assert verdict != "locks_up"
        if max_recovery is not None and verdict != "detected":
            assert cycles is not None and cycles <= max_recovery


@pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
@pytest.mark.parametrize("in_parts", [False, True])
def test_random_circuits(in_parts, monkeypatch):
    if in_parts:
        monkeypatch.setattr(stages, "_WHOLE", 0)
        monkeypatch.setattr(stages, "_PARTS", (0, 4))
    repaired = 0
    for seed in range(200 * in_parts, 200 * in_parts + 70):
        plant, rng = random_circuit(seed), Random(seed)
        choices = {"assume": ["fine"], "assume_often": ["fair0"], "alarm": "ring"}
        asked = {key: value for key, value in choices.items() if rng.random() < 0.2}
        asked["max_recovery"] = rng.choice([None, None, 1, 2, 4])
        result = bs.repair(plant, **asked)
        assert result.passed, seed
        assert bool(result.rules) == bool(result.failing), seed
        judge(plant, result, **asked)
        repaired += bool(result.rules)
    assert repaired > 15


def shift_register(kind, width, enabled, named):
    """If not `named`, its flip-flops are single bits in any order."""
    builder, places = Builder(kind), list(range(width))
    if not named:
        Random(width).shuffle(places)
    made = {
        place: builder.latch(f"q[{place}]" if named else f"l{at}", kind != "johnson" and place == 1)
        for at, place in enumerate(places)
    }
    bits = [made[place] for place in range(width)]
    first = bits[-1] ^ (kind == "johnson")
    if kind == "lfsr":
        first = builder.parity(bits[tap] for tap in TAPS[width])
    enable = builder.input("en") if enabled else 1
    for bit, source in zip(bits, [first, *bits], strict=False):
        builder.set_next(bit, builder.mux(enable, source, bit))
    return builder.finish()


@pytest.mark.parametrize("kind", ["johnson", "ring", "lfsr"])
@pytest.mark.parametrize("width", [3, 8])
def test_a_shift_register_costs_two_gates_a_bit(kind, width):
    for enabled, named in product([False, True], repeat=2):
        plant = shift_register(kind, width, enabled, named)
        result = bs.repair(plant)
        assert 0 < result.gates_added <= 2 * width, result
        assert len(result.rules) <= 2
        judge(plant, result)


def test_no_rule_makes_recovery_instant():
    result = bs.repair(shift_register("ring", 4, False, True), max_recovery=0)
    assert not result.passed and result.rules == ()
    with pytest.raises(bs.InputError, match="no repaired design"):
        result.netlist()


def test_only_single_flips_are_repaired():
    plant = shift_register("ring", 4, False, True)
    for disturbance in (bs.Upsets(2), bs.Ball(1)):
        with pytest.raises(bs.InputError):
            bs.repair(plant, disturbance)
    assert bs.repair(plant, bs.Upsets(protect="q")).rules == ()
