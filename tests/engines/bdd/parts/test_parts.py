"""BDDs on closed parts and on windows, against the brute force."""

from collections import Counter
from dataclasses import replace
from functools import reduce
from operator import xor
from random import Random

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.parts import fences
from bddsynth.engines.bdd.parts.homes import open_homes
from bddsynth.engines.simulation.flushing import Flushing
from bddsynth.model.netlist import FALSE
from bddsynth.proving.flips.question import Posed, Question
from tests.engines.upset_cases import cases


@pytest.mark.parametrize("wide", [1, 12])
def test_fences_keep_out_only_states_that_are_illegal_or_lost(monkeypatch, wide):
    monkeypatch.setattr(fences, "_WIDE", wide)
    seen = Counter()
    for case in cases(120):
        subject, hand = case.subject, case.hand
        window = {*Random(case.seed).sample(case.names, 2), *subject.part([]).place}
        if found := fences.fence(subject, case.invariant, window):
            for state in hand.graph:
                values = dict(zip(case.names, state, strict=True))
                leaves = {lit: values[name] for name, lit in found.logic.inputs.items()}
                illegal, lost = found.logic.evaluate(leaves, found.logic.outputs.values())
                assert not (illegal and state in hand.legal), case.seed
                assert not lost or hand.is_locked(state), case.seed
                seen.update(illegal=illegal, lost=lost)
    assert min(seen.values()) > 100


@pytest.mark.parametrize("wide", [1, 12])
def test_no_flip_that_is_flushed_from_the_home_of_an_open_window_locks_up(monkeypatch, wide):
    monkeypatch.setattr(fences, "_WIDE", wide)
    flushed = 0
    for case in (it for it in cases(120) if not it.joined):
        subject, names = case.subject, case.names
        window = {*Random(case.seed).sample(names, len(names) - 1), *subject.part([]).place}
        for home in open_homes(fences.cut_out(subject, window)):
            legal = (dict(zip(names, state, strict=True)) for state in case.hand.legal)
            assert any(home.state.items() <= state.items() for state in legal), case.seed
            for found in Flushing(subject, case.invariant, names, 0, home).flushed(8):
                assert not any(case.truth[name].locks_up for name in found), case.seed
                flushed += len(found)
    assert flushed > 100


def test_control_that_compares_its_own_data_has_a_home():
    circuit = bs.Circuit("cache")
    tag, address, ask = circuit.register("tag", 32), circuit.input("a", 32), circuit.input("ask")
    state, timer = circuit.register("state", 2), circuit.register("timer", 10)
    circuit.next(timer, timer + 1)
    waiting = bs.mux(ask, bs.mux((tag == address) & (timer > 7), 1, 2), 0)
    circuit.next(state, bs.mux(state == 0, waiting, 0))
    circuit.next(tag, bs.mux(state == 2, address, tag))
    assert bs.check(circuit, methods="homes,flushing", effort=3).passed


def test_wide_logic_that_reads_an_x_is_not_cut():
    circuit = bs.Circuit("masked")
    s, x, word = circuit.register("s"), circuit.input("x"), circuit.input("w", 12)
    circuit.next(s, s & reduce(xor, (word[at] for at in range(12)), x) ^ s & x)
    subject = Posed(Question(replace(circuit.netlist(), unknowns=frozenset("x")))).whole
    assert fences.fence(subject, {}, {"s"}).logic.outputs["lost"] == FALSE
