"""BDDs on closed parts and on windows, against the brute force."""

from collections import Counter
from dataclasses import replace
from functools import reduce
from operator import xor
from random import Random

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.parts import fences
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


def test_wide_logic_that_reads_an_x_is_not_cut():
    circuit = bs.Circuit("masked")
    s, x, word = circuit.register("s"), circuit.input("x"), circuit.input("w", 12)
    circuit.next(s, s & reduce(xor, (word[at] for at in range(12)), x) ^ s & x)
    subject = Posed(Question(replace(circuit.netlist(), unknowns=frozenset("x")))).whole
    assert fences.fence(subject, {}, {"s"}).logic.outputs["lost"] == FALSE
