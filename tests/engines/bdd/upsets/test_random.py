"""`check` against a brute force, and its radius and spacing against the explicit engine."""

import os
from collections import Counter
from random import Random

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.reachability import image, paths
from bddsynth.engines.bdd.reachability.acceleration import counters as counting
from bddsynth.engines.bdd.reachability.acceleration import squaring as powers
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.upsets.legal import legal_game, pose_circuit
from bddsynth.engines.explicit import engine
from bddsynth.model.circuit.rewire import replicate
from tests.engines.bdd.upsets.brute_force import ByHand, flipped, longest, random_circuit

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
SEEDS = 60


@pytest.fixture(params=["leaping", "squaring"])
def first_seed(request, monkeypatch):
    """Small circuits need no leaps, squaring or clusters, so these are forced."""
    if request.param == "leaping":
        monkeypatch.setattr(counting, "_FEWEST_BITS", 2)
        monkeypatch.setattr(paths, "_LEAP_EVERY", 1)
        monkeypatch.setattr(paths, "_HEAD_START", -1e9)
        return 0
    monkeypatch.setattr(powers, "_PATIENCE", 0)
    monkeypatch.setattr(powers, "PAIRS", 1)
    monkeypatch.setattr(image, "_CLUSTER_NODES", 6)
    return 10_000


def assumptions(rng):
    return {
        "assume": ["fine"] * (rng.random() < 0.3),
        "assume_often": ["fair0", "fair1"][: rng.choice([0, 0, 0, 1, 2])],
    }


def test_verdicts_outputs_and_witnesses(backend, first_seed):
    seen, thorough = Counter(), os.environ["BDDSYNTH_BACKEND"] == "cudd"
    for seed in range(first_seed, first_seed + (SEEDS if thorough else SEEDS // 5)):
        rng, plant = Random(f"options {seed}"), random_circuit(seed)
        options = assumptions(rng) | {"alarm": "ring" if rng.random() < 0.4 else None}
        bound = rng.choice([None, 0, 1, 2])
        hand = ByHand(plant, **options)
        found = bs.check(plant, outputs=True, max_recovery=bound, verdicts_only=True, **options)
        assert found.legal_states == len(hand.legal), seed
        for name, flip in found.upsets.items():
            assert flip == bs.Flip(*hand.verdict(name), *hand.effect(name)), (seed, name)
            heard = all(hand.wait(state) != "missed" for state in hand.landings(name))
            slow, late = (
                bound is not None and (cycles is None or cycles > bound)
                for cycles in (0 if heard else flip.cycles, hand.effect(name, True)[1])
            )
            stuck = flip.verdict in ("locks_up", "needs_input")
            assert (name in found.witnesses) == (stuck or slow or late), (seed, name)
            assert not (found.passed and (flip.verdict == "locks_up" or slow or late)), seed
            seen.update([flip.verdict, flip.outputs])
        assert found.passed or found.witnesses
        for witness in found.witnesses.values():
            confirm(hand, witness, bound)
            seen[witness.fault] += 1
    assert len(seen) >= 9 or not thorough, seen


def confirm(hand, witness, bound):
    """The run is one of the circuit's, shows its fault, and has its flip as early as any."""
    steps, loop, at = witness.run.steps, witness.run.loop, witness.cycle
    place = hand.names.index(witness.flip_flop)
    states = [tuple(step.values[name] for name in hand.names) for step in steps]
    nominal = [flipped(s, place) if cycle == at else s for cycle, s in enumerate(states)]
    assert [step.upset for step in steps] == [
        (witness.flip_flop,) * (cycle == at) for cycle in range(len(steps))
    ]
    assert nominal[0] in hand.initial
    edges = []
    for cycle, (step, state) in enumerate(zip(steps, states, strict=True)):
        inputs = tuple(step.values.get(name, False) for name in hand.plant.inputs)
        if cycle + 1 < len(steps) or state in hand.rows:
            edge, signals = hand.rows[state][inputs]
            assert signals["out"] == step.values["out"]
            assert nominal[cycle + 1 : cycle + 2] in ([], [edge.to])
            edges.append(edge)

    assert not hand.is_detected(states[at])
    if witness.fault == "wrong_output":
        assert len(steps) > at + bound
        assert steps[-1].values["out"] != steps[-1].values["expected.out"]
        return
    assert not hand.legal.intersection(states[at:])
    if witness.fault == "slow":
        assert len(steps) == at + bound + 1
    else:
        assert loop > at and edges[-1].to == states[loop]
        assert all(any(edge.often[k] for edge in edges[loop:]) for k in range(hand.fairness))

    def shows(landing):
        if landing in hand.legal or hand.is_detected(landing):
            return False
        if witness.fault == "slow":
            return (longest(hand.outside, landing) or bound + 1) > bound
        return hand.is_locked(landing) if witness.fault == "locks_up" else hand.is_stuck(landing)

    assert shows(states[at])
    assert at == hand.depth(lambda state: shows(flipped(state, place)))


def test_radius_and_spacing(first_seed):
    spacings = set()
    for seed in range(first_seed, first_seed + SEEDS):
        rng, plant = Random(f"options {seed}"), random_circuit(seed)
        protected = [name for name in plant.flip_flops if rng.random() < 0.2]
        disturbance = rng.choice([*(bs.Upsets(k, protected) for k in (0, 1, 1, 1, 2)), bs.Ball(1)])
        metric = rng.choice([None, None, None, bs.Hamming({"q[0]": "1/2"}), bs.L1()])
        options = assumptions(rng) | {"metric": metric}
        found = bs.check(plant, None, disturbance, max_radius=1, **options)
        game = pose_circuit(plant, None, disturbance, **options)
        game = legal_game(game, Machine(game.netlist, game.assume, game.assume_often))
        assert (found.radius, found.spacing) == (engine.radius(game), engine.spacing(game)), seed
        assert (found.counterexample is None) == (found.radius <= 1), seed
        spacings.add(found.spacing)
    assert {None, 1, 2, 3} <= spacings


def test_voted_circuits(first_seed):
    for seed in range(first_seed, first_seed + SEEDS // 5):
        rng, plant = Random(f"options {seed}"), random_circuit(seed)
        plant = replicate(plant, rng.sample(list(plant.flip_flops), 2))
        upsets, hand = bs.Upsets(rng.choice([1, 1, 2])), ByHand(plant)
        found = bs.check(plant, None, upsets)
        assert found.upsets == {name: bs.Flip(*hand.verdict(name)) for name in hand.names}, seed
        game = pose_circuit(plant, None, upsets)
        assert found.radius == engine.radius(
            legal_game(game, Machine(game.netlist, game.assume, game.assume_often))
        ), seed


def test_only_agrees_with_the_whole_circuit():
    narrowed = 0
    for seed in range(SEEDS):
        plant = random_circuit(seed)
        whole = bs.check(plant, outputs="q[0]", verdicts_only=True)
        part = bs.check(plant, outputs="q[0]", only="q[0]")
        narrowed += part.flip_flops < whole.flip_flops
        for name, flip in whole.upsets.items():
            kept = part.upsets.get(name, bs.Flip("stays_legal", 0, None, "unaffected", 0))
            assert (flip.outputs, flip.output_cycles) == (kept.outputs, kept.output_cycles)
            assert kept.verdict != "locks_up" or flip.verdict == "locks_up"
    assert narrowed > SEEDS // 10
