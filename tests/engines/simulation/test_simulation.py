"""Each use of simulation alone, against the brute force."""

from collections import Counter
from dataclasses import replace
from itertools import islice, repeat
from random import Random

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.parts.fences import fence
from bddsynth.engines.bdd.parts.homes import home
from bddsynth.engines.simulation import flushing, injection, kernel, replay
from bddsynth.engines.simulation.estimates import trials
from bddsynth.engines.simulation.kernel import compiled
from bddsynth.engines.simulation.population import Population
from bddsynth.engines.simulation.search import GroupSearch, Search
from bddsynth.engines.simulation.ternary import Ternary
from bddsynth.engines.simulation.twins import Simulator
from bddsynth.model.upsets.findings import CAN_RETURN, MASKED, each
from bddsynth.model.upsets.regions import Fences
from bddsynth.model.upsets.structure import members
from bddsynth.model.upsets.trace import OUTPUT, Stimulus
from bddsynth.proving.flips.question import Posed, Question
from tests.engines.upset_cases import cases


@pytest.fixture(autouse=True)
def few_lanes(monkeypatch):
    monkeypatch.setattr(flushing, "_LANES", 64)
    monkeypatch.setattr(flushing, "_CANDIDATES", 32)
    monkeypatch.setattr(injection, "_LANES", 256)


@pytest.mark.parametrize("steps", [3, 1000])
def test_compiled_gates_agree_with_the_netlist(monkeypatch, steps):
    monkeypatch.setattr(kernel, "_STEPS", steps)
    for case in cases():
        netlist, rng = case.plant, Random(case.seed)
        leaves = [*netlist.flip_flops.values(), *netlist.inputs.values()]
        roots = [rng.randrange(2 * len(netlist.gates)) for _ in range(20)]
        values = [rng.getrandbits(8) for _ in leaves]
        results = compiled(netlist.gates, leaves, roots)(values, 255)
        for lane in range(8):
            given = {lit: bool(bits >> lane & 1) for lit, bits in zip(leaves, values, strict=True)}
            assert [bits >> lane & 1 for bits in results] == netlist.evaluate(given, roots)


def test_wrong_outputs():
    seen, grouped, reaching = Counter(), Counter(), 0
    for case in cases():
        simulator, found = Simulator(case.subject), {}
        unseen = dict.fromkeys(case.names, (OUTPUT,))
        case.confirm(trials(simulator).findings, Counter())
        for findings in GroupSearch(Population(simulator, 64, 0), unseen).epochs([8]):
            case.confirm(findings, grouped)
        search = Search(Population(simulator, 128, 0), unseen, case.names)
        for findings in search.epochs(repeat(12, 3)):
            case.confirm(findings, Counter())
            found |= findings
        case.confirm(found, seen)
        reaching += sum(truth.reaches_output for truth in case.truth.values())
    assert seen["reaches", True] >= 0.95 * reaching and seen["can_stay_wrong"] > 20
    assert grouped["reaches", True] > reaching / 2


def test_flips_that_constants_keep_from_the_outputs():
    seen = Counter()
    for case in cases():
        _, masked = Ternary(case.subject).spread(case.invariant, case.names)
        case.confirm(each((case.names[lane] for lane in members(masked)), MASKED), seen)
    assert seen["reaches", False] > 40


def test_flushing_with_a_home_and_without():
    counts = [Counter(), Counter()]
    for case in cases(120):
        subject, rng = case.subject, Random(case.seed)
        part = subject.part([subject.lits(case.names)[rng.choice(case.names)]])
        for start, seen in zip([None, home(part)], counts, strict=True):
            flush = flushing.Flushing(subject, case.invariant, case.names, 0, start)
            for names in islice(flush.flushed(8), 8):
                case.confirm(each(names, CAN_RETURN), seen)
    assert 100 < counts[0]["locks_up", False] < counts[1]["locks_up", False]


def test_injection_with_fences_and_without():
    counts = [Counter(), Counter()]
    for case in cases(120):
        subject, rng = case.subject, Random(case.seed)
        window = {*rng.sample(case.names, len(case.names) - 1), *subject.part([]).place}
        fences = list(filter(None, [fence(subject, case.invariant, window)]))
        for given, seen in zip([[], fences], counts, strict=True):
            engine = injection.Injection(
                Simulator(subject), Fences(subject, case.invariant, given), 0
            )
            found = engine.run(case.names, rng.randrange(4), still=rng.random() < 0.3)
            case.confirm(found, seen)
            for trace in filter(None, (finding.evidence for finding in found.values())):
                run = replay.witness(subject, trace, case.posed.shown).run
                states = [tuple(step.values[name] for name in case.names) for step in run.steps]
                assert case.joined or case.hand.legal.isdisjoint(states[trace.cycle :])
    assert 10 < counts[0]["locks_up", True] < counts[1]["locks_up", True]


def test_a_trace_that_is_no_run_is_an_internal_error():
    circuit = bs.Circuit("held")
    circuit.register("q")
    circuit.output("y", circuit.register("r"))
    posed = Posed(Question(circuit))
    simulator, [q, r] = Simulator(posed.whole), posed.own.values()
    trace = (
        injection.Injection(simulator, Fences(posed.whole, {q: 0}, []), 0)
        .run(["q"], 2, True)["q"]
        .evidence
    )
    assert replay.witness(posed.whole, trace, posed.shown).run["q"][trace.cycle :][:2] == [1, 1]
    for wrong in replace(trace, start={q: False, r: True}), replace(trace, cycle=1, loop=0):
        with pytest.raises(bs.InternalError, match="did not replay"):
            replay.witness(posed.whole, wrong, posed.shown)
    with pytest.raises(bs.InternalError, match="did not replay"):
        replay.exposed_by(simulator, replace(trace, target=OUTPUT, loop=None), {"r": [OUTPUT]})


def test_the_estimate_brackets_the_true_share():
    circuit = bs.Circuit("gated")
    widths = {f"q{k}": 1 + k % 3 for k in range(30)}
    for name, width in widths.items():
        q = circuit.register(name, 2)
        circuit.next(q, circuit.input(f"d{name}", 2))
        circuit.output(f"y{name}", bs.mux(circuit.input(f"open{name}", width).all(), q, 0))
    estimates = trials(Simulator(Posed(Question(circuit)).whole)).estimates
    intervals = {name: estimate.interval for name, estimate in estimates.items()}
    assert all(high - low < 0.13 for low, high in intervals.values())
    assert sum(low < 0.5 ** widths[name] < high for name, (low, high) in intervals.items()) >= 26


def test_a_reset_in_the_stimulus_ends_every_flip():
    circuit = bs.Circuit("late")
    kept, age = circuit.register("kept", init=None), circuit.register("age")
    circuit.next(kept, kept & ~age)
    circuit.next(age, 1)
    circuit.output("y", circuit.input("show") & kept)
    subject = Posed(Question(circuit)).whole
    show = frozenset([subject.inputs["show"]])
    found = trials(Simulator(subject), Stimulus(show, (frozenset(), None, show)))
    assert 0.35 < found.estimates["kept"].share < 0.65  # only the flips after the reset


def test_a_link_comes_up_by_hearing_its_own_transmitter():
    circuit = bs.Circuit("link")
    sent, heard = circuit.register("sent", 40, 0x9E3779B97F), circuit.register("heard", 40)
    circuit.next(sent, bs.concat(sent[1:], sent[0]))
    circuit.next(heard, bs.concat(heard[1:], circuit.input("i_uart_rx")))
    data = circuit.register("data")
    circuit.next(data, circuit.input("d"))
    circuit.output("o_uart_tx", sent[0])
    circuit.output("y", data & (heard == sent))
    result = bs.check(circuit, outputs=True, methods="deep-simulation", effort=1)
    assert result.partial["data"].reaches_output
