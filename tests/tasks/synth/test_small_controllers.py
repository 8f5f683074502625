"""Controllers with less memory and fewer gates than the fixed points hand over."""

from itertools import combinations
from random import Random

import pytest

import bddsynth as bs
from bddsynth.formats.yosys.program import abc
from bddsynth.model.circuit.builder import Builder
from bddsynth.tasks.synth import rewriting
from benchmarks.variants import shuffled
from models import token_ring


def arbiter(clients, *more):
    pytest.importorskip("spot")
    plant = bs.Circuit("arbiter")
    plant.input("r", clients)
    plant.control("g", clients)
    rules = [f"G !(g[{a}] && g[{b}])" for a, b in combinations(range(clients), 2)]
    for rule in ("G(r[#] -> F g[#])", *more):
        rules += (rule.replace("#", str(client)) for client in range(clients))
    return bs.synthesize(plant, bs.LTL(" && ".join(rules)), bs.Upsets(0)).controller


@pytest.mark.parametrize(("clients", "bits"), [(3, 2), (4, 2), (5, 3)])
def test_an_arbiter_serves_its_clients_in_turn(clients, bits):
    controller = arbiter(clients)
    assert controller.memory_bits == bits
    assert controller.gates <= 60
    grants = [controller.step({"r": 2**clients - 1})["g"] for _ in range(clients)]
    assert sorted(grants) == [1 << client for client in range(clients)]


def test_an_arbiter_that_must_remember_requests_still_does():
    controller = arbiter(2, "(!g[#] W r[#])")
    assert [controller.step({"r": 0})["g"] for _ in range(4)] == [0] * 4


def random_logic(seed):
    rng, builder = Random(seed), Builder("logic")
    lits = [builder.input(f"odd name; {k}") for k in range(4)]
    lits += (flip_flops := [builder.latch(f"q{k}") for k in range(2)])
    for _ in range(60):
        lits.append(builder.mux(*(rng.choice(lits) ^ rng.randrange(2) for _ in range(3))))
    builder.outputs = {"a": lits[-1], "b": lits[-2], "same": lits[-2], "one": 1}
    builder.outputs |= {"all": builder.parity(flip_flops), "wire": lits[0]}
    for lit, value in zip(flip_flops, lits[-4:], strict=False):
        builder.set_next(lit, value)
    return builder.finish()


def table(logic):
    leaves = [*logic.inputs.values(), *logic.flip_flops.values()]
    roots = [*logic.outputs.values(), *(latch.next for latch in logic.latches)]
    rows = ({lit: bool(row >> at & 1) for at, lit in enumerate(leaves)} for row in range(64))
    return [logic.evaluate(row, roots) for row in rows]


@pytest.mark.skipif(abc() is None, reason="needs ABC, which comes with pyosys")
@pytest.mark.parametrize("seed", range(4))
def test_rewriting_keeps_the_function_in_fewer_gates(seed):
    logic = random_logic(seed)
    smaller = rewriting.rewritten(logic)
    assert table(smaller) == table(logic)
    assert len(smaller.gates) < len(logic.gates) / 2


@pytest.mark.parametrize("program", [None, "/no/such/abc", "false"])
def test_without_a_working_abc_the_logic_stays(monkeypatch, program):
    monkeypatch.setattr(rewriting, "abc", lambda: program)
    logic = random_logic(0)
    assert rewriting.rewritten(logic) is logic


def test_controls_that_need_never_change_are_tied_off():
    problem = shuffled(token_ring.problem(30, hop=7), seed=3)
    assert bs.synthesize(**problem).controller.gates <= 2 * 30
