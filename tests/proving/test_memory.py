"""Memory that is proved redundant changes no figure of a closed loop."""

from dataclasses import replace

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.model.circuit import rewire
from bddsynth.model.netlist import leaves_of
from bddsynth.model.question.loop import close_game
from bddsynth.model.question.problem import pose
from bddsynth.proving import memory
from tests.random_models import random_controller, random_game


@pytest.fixture(autouse=True)
def _always(monkeypatch):
    monkeypatch.setattr(memory, "_FEWEST", 1)


def read(loop):
    found = loop.netlist.influence(loop.drivers.values())
    return [latch.name for latch in loop.memory if latch.lit in found]


def test_random_loops_keep_their_figures():
    fewer = 0
    for seed in range(150):
        game = random_game(seed, most_bits=3)
        controller = random_controller(seed, game)
        if controller.latches and game.netlist.controls:
            loop = close_game(game, rewire.replicate(controller, controller.flip_flops))
            both = [ClosedLoop(it) for it in (loop, memory.lean(loop))]
            assert len({(it.radius(), it.recovers(), it.spacing()) for it in both}) == 1, seed
            fewer += len(read(memory.lean(loop))) < len(read(loop))
    assert fewer > 5


def counting(upsets, start=0):
    plant, controller = bs.Circuit(), bs.Circuit()
    for circuit, name, init in (plant, "q", 0), (controller, "copy", start):
        word = circuit.register(name, 3, init=init)
        circuit.next(word, word + circuit.input("tick"))
    controller.output("last", word == 7)
    goal = bs.Always(plant.control("last") == (plant["q"] == 7))
    game = pose(plant, goal, bs.Upsets(upsets, "q"))
    logic = controller.netlist()
    return game, rewire.replicate(logic, logic.flip_flops)


def test_a_voted_copy_is_read_as_its_original():
    assert read(memory.lean(close_game(*counting(1)))) == []


def test_memory_stays_where_it_can_differ():
    outvoted, late = close_game(*counting(2)), close_game(*counting(1, start=1))
    assert len(read(memory.lean(outvoted))) == 9
    assert read(memory.lean(late)) == ["copy_a[1]", "copy_a[2]"]
    game, logic = counting(1)
    raw = close_game(game, replace(logic, outputs={"last": logic.flip_flops["copy_b[0]"]}))
    assert leaves_of(raw.netlist.gates, memory.lean(raw).drivers.values()) <= {*raw.fault.bits}
    assert memory.lean(raw).fault == raw.fault
