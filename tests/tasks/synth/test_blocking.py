"""A controller must not win by keeping the environment from meeting the assumptions."""

from itertools import product
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bddsynth as bs
from bddsynth.engines.explicit import engine
from bddsynth.model.question.loop import close_game
from tests.cli.running import run
from tests.engines.explicit.definitions import Definitions
from tests.random_models import (
    KINDS,
    quietly_posed,
    random_controller,
    random_predicate,
    rare_problem,
)

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

BUS = """module bus(input clk, input rst, input ack, input req, output reg [1:0] sent);
  always @(posedge clk) if (rst) sent <= 0; else if (req && ack && sent != 3) sent <= sent + 1;
endmodule
"""
STALLING = """module bus2(input clk, input rst, input stall, input push, input work,
  output reg [1:0] n);
  always @(posedge clk) if (rst) n <= 0; else if (work) n <= n + 1;
endmodule
"""


def loaded(tmp_path, text, *controls):
    (tmp_path / "plant.v").write_text(text)
    return bs.load(tmp_path / "plant.v", controls=controls)


def test_it_asks_so_that_it_can_be_answered(tmp_path):
    plant, assumed = loaded(tmp_path, BUS, "req"), {"assume": "!ack || req", "assume_often": "ack"}
    result = bs.synthesize(plant, bs.Reach("sent == 3"), bs.Upsets(0), **assumed)
    assert (result.blocks, result.memory_bits) == (False, 0)
    for sent in range(4):
        assert result.controller.step({"sent": sent, "ack": 1}) == {"req": 1}


@pytest.mark.parametrize("goal", [bs.Buchi("n == 3"), bs.Always("n != 3 || !push || stall")])
def test_no_push_in_a_stall(tmp_path, goal):
    plant = loaded(tmp_path, STALLING, "push", "work")
    result = bs.synthesize(plant, goal, bs.Upsets(0), assume="!(push && stall)")
    assert result.blocks is False
    assert not any(result.controller.step({"n": n, "stall": 1})["push"] for n in range(4))


def test_it_does_not_starve_an_assumption_that_is_in_its_hands(tmp_path):
    plant = loaded(tmp_path, STALLING, "push", "work")
    result = bs.synthesize(plant, bs.Always("!push"), bs.Upsets(0), assume_often="n == 3")
    assert result.blocks is False
    assert all(result.controller.step({"n": n, "stall": 0})["work"] for n in range(3))


def test_one_that_must_block_says_so_everywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plant = loaded(tmp_path, BUS, "req")
    flags = ["--control", "req", "--always", "sent == 0", "--assume", "!ack || req", "--upsets", 0]
    said = "the controller blocks"
    assert run("synth", "plant.v", *flags, "--json").json()["blocks"] is True
    ran = run("synth", "plant.v", *flags, "-o", "c.v")
    assert said in ran.out and "every controller of its radius does" in ran.out
    result = bs.synthesize(plant, bs.Always("sent == 0"), bs.Upsets(0), assume="!ack || req")
    result.controller.write("python.v")
    assert all(said in (tmp_path / name).read_text() for name in ("c.v", "python.v"))


def blocks(loop):
    """By the definition, state by state, for a loop in which disturbances may come at any step."""
    defined, steps = Definitions(loop), {}
    ports = list(product(range(len(defined.inputs)), range(len(defined.controls))))
    for state, (i, c) in product(defined.states, ports):
        values, nominal, moves = defined.step(state, i, c, 0)
        driven = all(values[control] == values[logic] for control, logic in loop.drivers.items())
        steps[state, i, c] = values, nominal, moves, driven

    def viable(free):
        kept = {key for key, step in steps.items() if step[0][loop.assume] and (free or step[3])}
        while True:
            before = kept
            for often in (*loop.assume_often, 1):
                able = set()
                while (
                    more := {k[0] for k in kept if steps[k][0][often] or steps[k][1] in able} - able
                ):
                    able |= more
                kept = {key for key in kept if steps[key][1] in able}
            if kept == before:
                return kept

    could, does = {key[:2] for key in viable(True)}, viable(False)
    seen = set(stack := list(defined.initial))
    while stack:
        state = stack.pop()
        for i, c in ports:
            values, nominal, moves, driven = steps[state, i, c]
            if driven and (state, i) in could and (state, i, c) not in does:
                return True
            if driven and values[loop.assume]:
                stack += (new := {nominal, *moves} - seen)
                seen |= new
    return False


def check_blocking(seed, kind):
    rng, problem = Random(seed), rare_problem(seed, kind, most_bits=2)
    plant = problem["plant"]
    problem["assume"] = [random_predicate(rng, plant, 0.85, 0.9)] * rng.randint(0, 1)
    oftens = rng.randint(not problem["assume"], 2)
    problem["assume_often"] = [random_predicate(rng, plant, 0.3, 0.6) for _ in range(oftens)]
    problem["spacing"] = None if seed % 3 else problem["spacing"]
    game, result = quietly_posed(problem), bs.synthesize(**problem)
    assert result.radius == engine.solve(game).radius
    if not result.realizable or not plant.controls or result.blocks is None or game.spacing > 1:
        return
    if not result.memory_bits and not game.monitors:
        assert blocks(close_game(game, result.controller.netlist())) == result.blocks
    if not result.blocks:
        return
    assert result._verified.must_block
    if not game.monitors:
        for loop in (close_game(game, random_controller(n, game)) for n in range(12)):
            assert engine.radius(loop) != result.radius or blocks(loop)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6))
def test_it_blocks_only_if_all_of_its_radius_do(kind, seed):
    check_blocking(seed, kind)


def test_moves_that_are_polite_at_one_radius_serve_no_other():
    check_blocking(857, "own")
