"""Each use of SAT on flips alone, against the brute force."""

from collections import Counter

import bddsynth as bs
from bddsynth.engines.sat.bounded import BoundedSearch
from bddsynth.engines.sat.correspondence import correspondence
from bddsynth.engines.sat.induction import Induction
from bddsynth.engines.sat.loading import loadable
from bddsynth.engines.simulation.replay import exposed_by
from bddsynth.engines.simulation.twins import Simulator
from bddsynth.model.upsets.findings import Finding
from bddsynth.model.upsets.trace import OUTPUT
from bddsynth.proving.flips.question import Posed, Question
from tests.engines.upset_cases import beside_a_multiplier, cases, with_xor_voters


def test_the_invariant_holds_in_every_legal_state():
    for case in cases(120):
        lits = list(case.subject.lits(case.names).values())
        for state in case.hand.legal:
            values = {0: False, **dict(zip(lits, state, strict=True))}
            for lit, to in case.subject.part(lits).within(case.invariant).items():
                assert values[lit] == values[to & ~1] ^ to & 1, case.seed
    assert sum(len(case.invariant) for case in cases(120)) > 100


def test_damage_that_dies_out_or_is_confined():
    merged, confined = Counter(), Counter()
    for case in cases(120):
        induction = Induction(case.subject, case.invariant, 1000)
        for findings in induction.merging(case.names):
            case.confirm(findings, merged)
        for _, findings in induction.confined(case.names, ()):
            case.confirm(findings, confined)
    assert merged["locks_up", False] > 50 and merged["recovers"] > 20
    assert confined["reaches", False] > 100


def test_voters_of_any_shape_before_a_multiplier():
    circuit = bs.Circuit(beside_a_multiplier(bs.Circuit("block").netlist(), 12))
    circuit.output("out", circuit["product"])
    subject = Posed(Question(with_xor_voters(circuit.netlist()))).whole
    invariant = correspondence(subject, {}, 200)
    assert len(invariant) == 2 * 36
    found = {}
    for findings in Induction(subject, invariant, 200).merging(subject.exposed):
        found |= {
            name: Finding(verdicts=it.verdicts - {"detected"}).meet(it)
            for name, it in findings.items()
        }
    assert {(it.verdict, it.cycles.most, it.effect) for it in found.values()} == {
        ("recovers", 1, "unaffected")
    }


def test_words_that_take_any_value():
    seen = Counter()
    for case in cases(120):
        for _, findings in loadable(case.subject, case.invariant, case.names):
            case.confirm(findings, seen)
    circuit = bs.Circuit("file")
    address, data = circuit.input("address", 2), circuit.input("data", 6)
    for at, value in enumerate([data, ~data, data & 31]):
        word = circuit.register(f"word{at}", 6)
        circuit.next(word, bs.mux(address == at, value, word))
    subject = Posed(Question(circuit)).whole
    found = {
        name
        for _, it in loadable(subject, correspondence(subject, {}, 100), subject.exposed)
        for name in it
    }
    assert found == set(subject.exposed) - {"word2[5]"}


def test_bounded_search_finds_every_wrong_output():
    for case in cases():
        subject, left = case.subject, dict.fromkeys(case.names, (OUTPUT,))
        start = {f.lit: f.init for f in subject.latches if f.init is not None}
        search, simulator = BoundedSearch(subject, case.names, start), Simulator(subject)
        for _ in range(4 if case.joined else 20):
            search.deepen()
            for trace in search.traces(left, 1000):
                found = exposed_by(simulator, trace, left)
                case.confirm(found, Counter())
                for name in found:
                    del left[name]
        assert case.joined or not any(case.truth[name].reaches_output for name in left), case.seed
