"""Several flips at once, unknown values, and sets as gates, against the brute force."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, product

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.upsets.analysis import UpsetAnalysis
from bddsynth.engines.bdd.upsets.legal import pose_circuit
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.verdicts import Flip
from tests.engines.bdd.upsets.brute_force import ByHand, random_circuit


def analysis_of(plant, alarm=None, **options):
    game = pose_circuit(plant, **options)
    signals = game.netlist.signals
    return UpsetAnalysis(
        game,
        game.netlist.flip_flops,
        alarm=alarm and signals[alarm],
        compared={"out": signals["out"]},
        shown=signals,
    )


def test_two_flips_at_once():
    seen = Counter()
    for seed in range(60):
        plant, alarm = random_circuit(seed), "ring" if seed % 3 == 0 else None
        hand, found = ByHand(plant, alarm=alarm), analysis_of(plant, alarm).at_once(2)
        sets = [*combinations(hand.names, 1), *combinations(hand.names, 2)]
        [(name, flip)] = found.with_outputs().items()
        assert flip == Flip(*hand.verdict(sets), *hand.effect(sets)), seed
        assert bool(found.late(0)) == (hand.effect(sets, True)[1] != 0), seed
        seen.update([flip.verdict, flip.outputs])
        if flip.verdict == "locks_up":
            witness = found.witnesses(None)[name].complete()
            step = witness.run.steps[witness.cycle]
            assert step.upset in sets and witness.flip_flop == ", ".join(step.upset)
            assert hand.is_locked(tuple(step.values[name] for name in hand.names)), seed
        if found.late(0):
            last = found.wrong_output(name).complete().run.steps[-1].values
            assert last["out"] != last["expected.out"], seed
    assert len(seen) >= 7, seen


@pytest.mark.parametrize("assume", [(), ("fine",)])
def test_an_unknown_value_never_rescues(assume):
    worse = 0
    for seed in range(200):
        free = random_circuit(seed)
        if not free.inputs:
            continue
        plant = replace(free, unknowns=frozenset(["i0"]))
        hand, found = ByHand(plant, assume), analysis_of(plant, assume=assume).single
        assert found.verdicts == {name: Flip(*hand.verdict(name)) for name in hand.names}, seed
        as_input = ByHand(free, assume)
        worse += any(hand.verdict(name) != as_input.verdict(name) for name in hand.names)
    assert worse >= 3


def test_sets_of_states_as_gates():
    for seed in range(20):
        plant = random_circuit(seed)
        analysis, hand = analysis_of(plant), ByHand(plant)
        builder = Builder(analysis.game.netlist)
        roots = [analysis.predicate(states, builder) for states in ("legal", "lost")]
        netlist = builder.finish()
        for state in product([False, True], repeat=len(hand.names)):
            leaves = dict(zip(netlist.flip_flops.values(), state, strict=True))
            assert netlist.evaluate(leaves, roots) == [state in hand.legal, hand.is_locked(state)]


def test_what_stays_out_and_which_input_is_needed():
    circuit = bs.Circuit("watched")
    a, b, seen = (circuit.register(name) for name in ("a", "b", "seen"))
    held, clear, data = circuit.register("held"), circuit.input("clear"), circuit.input("data")
    circuit.next(a, data)
    circuit.next(b, data)
    circuit.next(seen, seen | a ^ b)
    circuit.next(held, held & ~clear)
    circuit.output("out", a)
    found = analysis_of(circuit).single
    assert found.stays_out("a") == ["seen"]
    assert found.needs("held") == {"clear": True}


def test_words_that_are_compared_are_interleaved():
    """Apart, the comparisons alone would need 2**20 nodes."""
    circuit = bs.Circuit("timers")
    period = circuit.register("period", 20)
    circuit.next(period, bs.mux(circuit.input("write"), circuit.input("data", 20), period))
    for name in ("first", "second"):
        count = circuit.register(name, 20)
        circuit.next(count, bs.mux(count > period, 0, count + 1))
    game = pose_circuit(circuit)
    analysis = UpsetAnalysis(game, game.netlist.flip_flops)
    assert analysis.legal_states == 2**40  # the two counts stay equal
    assert analysis._machine.manager.peak_nodes < 2**18


def test_a_long_count_behind_an_enable_and_beside_unknown_data():
    circuit = bs.Circuit("timer")
    q = circuit.register("q", 24)
    circuit.next(q, bs.mux(circuit.input("enable"), bs.mux(q == 12_000_000, 0, q + 1), q))
    circuit.next(circuit.register("data"), circuit.input("x"))
    plant = replace(circuit.netlist(), unknowns=frozenset("x"))
    for fair, verdict in (((), "needs_input"), ("enable", "recovers")):
        game = pose_circuit(plant, assume_often=fair)
        verdicts = UpsetAnalysis(game, game.netlist.flip_flops).single.verdicts
        assert verdicts["q[23]"] == Flip(verdict, None)
