"""Spacing, hard rules and recovery time, on plants whose answers can be worked out by hand."""

import os
from dataclasses import replace

import pytest

import bddsynth as bs
from bddsynth.cli.design import Design
from bddsynth.engines.bdd.games.engine import SymbolicGame
from bddsynth.model.question.timing import ENOUGH
from tests.cli.running import ROOT, run
from tests.icarus import simulate

ARBITER = ROOT / "models/arbiter.v"
ENGINES = pytest.mark.parametrize("engine", ["bdd", "explicit"])


def crossing():
    """From 0 to the goal at 4, by the road 1, 2, 3 or over the plank 5. A gust blows a walker on
    the road or at the goal back to 0, and one on the plank into the river, 6."""
    plant = bs.Circuit("crossing")
    q, plank = plant.register("q", 3), plant.control("plank")
    onward = bs.mux(q == 4, 0, bs.mux(q == 5, 4, bs.mux(q > 5, q, q + 1)))
    plant.next(q, bs.mux(q == 0, bs.mux(plank, 5, 1), onward))
    gust = bs.Corruption({"q": "q == 5 ? 6 : q < 5 ? 0 : q"})
    return {"plant": plant, "objective": bs.Buchi("q == 4"), "disturbance": gust}


@pytest.fixture(scope="module")
def arbiter():
    return {
        "plant": bs.load(ARBITER, controls=["allow", "inject"]),
        "objective": bs.Buchi(*(f"served[{master}]" for master in range(4))),
        "metric": bs.Hamming({"waiting": 2}),
        "always": "one_token",
        "must": "!clash",
    }


@ENGINES
def test_a_timer_only_where_it_is_needed(engine):
    """The plank is safe only just after a gust, and the road too long for gusts 3 or 4 apart."""
    tight = bs.synthesize(**crossing(), least="spacing", engine=engine)
    assert (tight.spacing, tight.radius) == (3, 0)
    assert tight.memory_bits
    assert bs.verify(strategy=tight.controller, **crossing()).spacing == 3
    for spacing in (5, 10**6):
        loose = bs.synthesize(**crossing(), spacing=spacing, engine=engine)
        assert (loose.radius, loose.memory_bits) == (0, 0)
    blind = bs.synthesize(**crossing(), least="spacing", memoryless=True, engine=engine)
    assert (blind.spacing, blind.memory_bits, blind.optimal) == (5, 0, False)


def test_a_timer_works_as_written(tmp_path):
    result = bs.synthesize(**crossing(), spacing=3)
    result.controller.write(tmp_path / "loop.v", closed_loop=True)
    bench = """module bench; reg clk = 0; integer t, visits = 0; crossing_closed dut(.clk(clk));
      initial begin
        for (t = 0; t < 90; t = t + 1) begin
          #1 if (t % 3 == 2 && dut.q < 6) dut.q = dut.q == 5 ? 6 : 0;
          visits = visits + (dut.q == 4);
          #1 clk = 1; #1 clk = 0;
        end
        $display("%0d", visits);
      end endmodule"""
    # Every six cycles: blown off the road, over the plank, and back at 0 when the next gust comes.
    assert simulate(tmp_path / "loop.v", bench) == ["15"]


def test_a_long_spacing_solves_only_short_games(monkeypatch):
    solved, start = [], SymbolicGame.__init__

    def counted(self, game, *rest):
        solved.append(game.spacing)
        start(self, game, *rest)

    monkeypatch.setattr(SymbolicGame, "__init__", counted)
    seen = []
    for spacing in (10**3, 10**6, 10**30):
        assert bs.synthesize(**crossing(), spacing=spacing).memory_bits == 0
        seen.append(sorted(solved))
        solved.clear()
    assert seen[0] == seen[1] == seen[2]
    assert max(set(seen[0]) - {ENOUGH}) <= 8


@ENGINES
def test_the_least_recovery_time(arbiter, engine):
    """A second token at the head of the ring takes three cycles to reach the end and one to go."""
    goal = {**arbiter, "objective": None, "spacing": 8, "engine": engine}
    result = bs.synthesize(**goal, least="recovery")
    assert (result.radius, result.spacing, result.recovery) == (1, 8, 3)
    late = bs.synthesize(**goal, max_recovery=2)
    assert late.reason == "a recovery time of 2 cannot be met: the least is 3"
    run = late.counterexample()
    assert run["one_token"] == [1, 0, 0, 0]
    assert [len(step.upset) for step in run.steps] == [0, 1, 0, 0]
    assert not bs.synthesize(**goal, max_recovery=2, least="recovery").realizable


@ENGINES
@pytest.mark.parametrize(
    ("asked", "reason", "steps"),
    [
        ({"must": ["q != 7", "q != 0"]}, "the rule 'q != 0' cannot be kept even with no", 1),
        ({"must": ["q != 1", "q != 5"]}, "the hard rules together cannot be kept even with no", 2),
        ({"must": "q != 4"}, "the rule 'q != 4' cannot be kept even with no", 5),
        ({"always": "q != 4"}, "the always goal is lost even with no", 5),
        ({"must": ["q != 1", "q != 6"]}, "disturbances can break the hard rules together", 2),
        ({"always": "q != 1 && q != 6", "least": "recovery"}, "no recovery time can be met", 0),
        ({"least": "spacing", "spacing": 2}, "no spacing up to 2 brings the radius to 0", 0),
    ],
)
def test_the_reason_names_the_requirement(engine, asked, reason, steps):
    result = bs.synthesize(**crossing(), **asked, engine=engine)
    assert not result.realizable and result.reason.startswith(reason)
    run = result.counterexample()
    assert len(run.steps) == steps if steps else any(step.upset for step in run.steps)


def test_a_rule_at_odds_with_the_goal_and_one_that_needs_rarer_upsets():
    plant = bs.Circuit()
    q, clear = plant.register("q", 3), plant.control("clear", 2)
    plant.next(q, q & ~(1 << clear))
    blocked = bs.synthesize(plant, bs.Reach("clear == 1"), must="clear != 1")
    assert blocked.reason.startswith("the goal cannot be met within the rule 'clear != 1'")
    slow = bs.Circuit()
    q, was = slow.register("q"), slow.register("was")
    slow.next(q, 0)
    slow.next(was, q)
    result = bs.synthesize(slow, None, bs.Upsets(1, "was"), must="!(q && was)")
    assert result.reason == (
        "upsets can break the rule '!(q && was)' whatever the controller does; "
        "a spacing of 2 would be enough; 'circuit' has no controls, so there is nothing to choose"
    )
    assert result.counterexample()["q"] == [0, 1, 1]


@ENGINES
def test_recovery_from_a_fault_that_shows_only_when_it_is_used(engine):
    """A spoilt word is wrong once, when the environment reads it, and that may be never."""
    plant = bs.Circuit()
    spoilt, read, fix = plant.register("spoilt"), plant.input("read"), plant.control("fix")
    plant.next(spoilt, spoilt & ~(read & fix))
    asked = {"always": "!(spoilt && read)", "recover": True, "engine": engine}
    result = bs.synthesize(plant, bs.Buchi("!fix"), **asked)
    assert (result.radius, result.recovers, result.optimal) == (1, True, True)


@ENGINES
def test_a_run_to_a_lock_up_shows_why_no_spacing_will_do(engine):
    plant = bs.Circuit()
    ring = plant.register("ring", 3, init=1)
    plant.next(ring, bs.mux(plant.control("turn"), (ring << 1 | ring >> 2) & 7, ring))
    result = bs.synthesize(plant, bs.Buchi("ring == 4"), least="spacing", engine=engine)
    assert result.reason == "no spacing brings the radius to 0: with upsets far apart it is still 2"
    run = result.counterexample()
    assert len(run.steps) == 2 and run["ring"][1].bit_count() != 1


def test_a_rule_outlasts_a_reach_goal():
    plant = bs.Circuit()
    q = plant.register("q", 2)
    plant.next(q, bs.mux((q == 0) & ~plant.control("go"), 0, bs.mux(q == 3, 3, q + 1)))
    assert bs.synthesize(plant, bs.Reach("q == 1"), bs.Upsets(0)).realizable
    assert not bs.synthesize(plant, bs.Reach("q == 1"), bs.Upsets(0), must="q != 3").realizable


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"spacing": 0}, "a spacing is a whole number from 1 up"),
        ({"spacing": 2.5}, "a spacing is a whole number from 1 up"),
        ({"always": "q < 6", "max_recovery": -1}, "a recovery time is a whole number from 0 up"),
        ({"max_recovery": 2}, "persist goal, and none is given"),
        ({"least": "recovery"}, "persist goal, and none is given"),
        ({"least": "radius"}, "least is 'spacing' or 'recovery'"),
    ],
)
def test_bad_requirements(asked, cause):
    with pytest.raises(bs.InputError, match=cause):
        bs.synthesize(**crossing(), **asked)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the child must inherit the patch")
def test_later_questions_under_a_limit_reuse_the_solved_game(monkeypatch, tmp_path):
    start, log = SymbolicGame.__init__, tmp_path / "log"

    def logged(*arguments):
        with log.open("a") as file:
            file.write("game\n")
        start(*arguments)

    monkeypatch.setattr(SymbolicGame, "__init__", logged)
    result = bs.synthesize(**crossing(), timeout=100)
    assert result.layers and result.controller and result.opt_at(0) == result.opt
    assert log.read_text() == "game\n"


def test_the_command(tmp_path):
    flags = [ARBITER, "--control", "allow", "--control", "inject", "--must", "!clash"]
    flags += ["--always", "one_token", "--buchi", "served[0]", "--spacing", 10**6]
    ran = run("synth", *flags, "--least", "recovery", "--json", "-o", tmp_path / "c.v")
    assert ran.json("radius", "spacing", "recovery", "blocks") == (1, 10**6, 3, False)
    heading = (tmp_path / "c.v").read_text().split("module")[0]
    assert "recovery time of at most 3" in heading and "1000000 apart" in heading
    ran = run("synth", *flags, "--max-recovery", 2)
    assert ran.status == 1 and "the least is 3" in ran.out and "(upset)" in ran.out
    ran = run("synth", *flags, "--max-recovery", 2, "--json")
    assert len(ran.json()["counterexample"]["steps"]) == 4
    assert run("check", ARBITER, "--always", "one_token", "--buchi", "served[0]").status == 2


def test_cautions_are_in_the_report(monkeypatch):
    plant = replace(crossing()["plant"].netlist(), cautions=("nothing resets 'q'",))
    monkeypatch.setattr(Design, "load", lambda self: plant)
    assert bs.synthesize(plant, bs.Reach("q == 4")).cautions == plant.cautions
    flags = "synth", ARBITER, "--reach", "q == 4"
    assert run(*flags, "--json").json()["cautions"] == ["nothing resets 'q'"]
    assert "Caution: nothing resets 'q'" in run(*flags).out


ORDINARY = """module arbiter_controller(input [3:0] token, waiting, request, output allow, inject);
  assign allow = 1, inject = token[3];
endmodule"""


@pytest.mark.parametrize("controller", ["by hand", "planned for no upset", "ours"])
def test_the_arbiter_under_flips_in_icarus(arbiter, tmp_path, controller):
    path = tmp_path / "controller.v"
    if controller == "by hand":
        path.write_text(ORDINARY)
    elif controller == "ours":
        bs.synthesize(**arbiter, spacing=8, max_recovery=3).controller.write(path)
    else:
        bs.synthesize(**arbiter, disturbance=bs.Upsets(0)).controller.write(path)

    def figures(gap):
        bench = ROOT / "models/arbiter_bench.v"
        lines = simulate(ARBITER, path, bench, options=[f"-Parbiter_bench.GAP={gap}"])
        return [int(line.split()[-1]) for line in lines]

    clashes, without_token, wait = figures(0)
    assert (clashes, without_token) == (0, 0) and wait <= 16
    clashes, without_token, wait = figures(8)
    if controller == "ours":
        assert (clashes, without_token) == (0, 3) and wait <= 32
    elif controller == "by hand":
        assert clashes > 1000 and without_token > 100
    else:
        assert clashes or without_token > 3


def test_a_hint_that_costs_too_much_is_left_out(arbiter, monkeypatch):
    monkeypatch.setattr("bddsynth.tasks.synth.reasons._HINT", 0)
    late = bs.synthesize(**{**arbiter, "objective": None}, spacing=8, max_recovery=2)
    assert late.reason == "a recovery time of 2 cannot be met"
    assert late.counterexample()["one_token"] == [1, 0, 0, 0]
