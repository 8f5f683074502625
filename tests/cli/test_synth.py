import json
import os
from pathlib import Path

import pytest

import bddsynth as bs
from bddsynth.tasks.synth.stages import Synthesizer
from tests.cli.plants import MEMORY, SEVEN, plants  # noqa: F401
from tests.cli.running import run

pytestmark = pytest.mark.usefixtures("plants")


def test_the_summary():
    ran = run("synth", *SEVEN, "--shortest-path", "--layers", "-o", "c.v")
    lines = [" ".join(line.split()) for line in ran.out.splitlines()]
    assert ran.status == 0
    assert lines[:2] == ["seven: 3 flip-flops, 0 inputs, 1 control", "Realizable, with radius 1."]
    assert lines[4].startswith("shortest path radius 5 ")
    assert lines[-6:] == ["opt states", "0 1", "1 6", "none 1", "", "Wrote c.v"]
    assert ran.err.startswith("warning: the table of distances is not a metric")
    assert ran.err.count("\n") == 1


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_the_json_object(engine):
    data = run("synth", *SEVEN, "--json", "--layers", "--engine", engine).json()
    assert data.pop("provenance")["fault_model"] == "a move to any state within 1"
    assert isinstance(data.pop("gates"), int) and data.pop("reads") in ([], ["state"])
    costs = data.pop("statistics")
    assert costs.keys() >= {"pose", "solve", "build", "verify", "layers"}
    assert costs["solve"]["iterations"] and costs["verify"]["nodes"] and costs["build"]["seconds"]
    assert data == {
        "design": "seven", "flip_flops": 3, "inputs": 0, "controls": 1,
        "realizable": True, "opt": 1, "radius": 1, "sigma": 1, "gamma": 1,
        "optimal": True, "reason": None, "colours_overlap": False,
        "recovers": True, "memory_bits": 0, "unknown": [], "blocks": False,
        "spacing": None, "recovery": None, "counterexample": None, "cautions": [],
        "layers": [{"opt": 0, "states": 1}, {"opt": 1, "states": 6}, {"opt": None, "states": 1}],
    }  # fmt: skip


GOAL = bs.Buchi("q == 5")
CALM = {"assume": "!gust"}
QUESTIONS = [
    (["--reach", "q == 5", "--assume", "!gust"], {"objective": bs.Reach("q == 5"), **CALM}),
    (
        ["--always", "q == 0", "--upsets", 0],
        {"objective": bs.Always("q == 0"), "disturbance": bs.Upsets(0)},
    ),
    (
        ["--always", "q == 0", "--upsets", 0, "--moore"],
        {"objective": bs.Always("q == 0"), "disturbance": bs.Upsets(0), "moore": True},
    ),
    (
        ["--persist", "q < 2", "--protect", "q[2]"],
        {"objective": bs.Persist("q < 2"), "disturbance": bs.Upsets(1, "q[2]")},
    ),
    (
        ["--buchi", "q == 1", "--buchi", "q == 2", "--assume-often", "!gust"],
        {"objective": bs.Buchi("q == 1", "q == 2"), "assume_often": "!gust"},
    ),
    (
        ["--colour", "0:q == 0", "--colour", "1:q == 1", "--colour", "0:q == 7"],
        {"objective": bs.Parity({0: "q == 0 || q == 7", 1: "q == 1"})},
    ),
    (
        ["--weight", "q*=0.5", "--weight", "q[2]=1/4"],
        {"metric": bs.Hamming({"q*": 0.5, "q[2]": "1/4"})},
    ),
    (["--metric", "l1", "--ball", 1], {"metric": bs.L1(), "disturbance": bs.Ball(1)}),
    (
        ["--metric", "LInf", "--word", "q", "--ball", "2:q > 5", "--ball", "1:q == 2"],
        {"metric": bs.LInf("q"), "disturbance": bs.Ball({"q > 5": 2, "q == 2": 1})},
    ),
    (
        ["--corrupt", "q=q ^ (3 << at)", "--noise", "at:2", "--fault-when", "at == 2"],
        {"disturbance": bs.Corruption({"q": "q ^ (3 << at)"}, {"at": 2}, "at == 2")},
    ),
    (
        ["--fault-input", "gust", "--metric", "l1", "--fault-when", "q != 0"],
        {"disturbance": bs.FaultInputs("gust", "q != 0"), "metric": bs.L1()},
    ),
]


@pytest.mark.parametrize(("flags", "settings"), QUESTIONS)
def test_flags_mean_what_python_does(flags, settings):
    if "objective" not in settings:
        flags = [*flags, "--buchi", "q == 5", "--assume", "!gust"]
        settings = {"objective": GOAL, **CALM, **settings}
    expected = bs.synthesize(bs.load("follower.aag"), **settings)
    ran = run("synth", "follower.aag", *flags, "--json")
    keys = ("realizable", "opt", "radius", "gamma", "recovers", "colours_overlap")
    assert ran.json(*keys) == tuple(getattr(expected, key) for key in keys)
    assert ran.status == (0 if expected.realizable else 1)


def test_ltl_and_hoa_agree_with_buchi():
    Path("often.hoa").write_text(
        'HOA: v1 States: 1 Start: 0 AP: 1 "q == 3" Acceptance: 1 Inf(0) --BODY--\n'
        "State: 0 [0] 0 {0} [!0] 0 --END--\n"
    )
    figures = run("synth", "memory.aag", "--buchi", "q == 3", "--json").json("opt", "radius")
    assert figures[0] == 1
    assert (
        run("synth", "memory.aag", "--hoa", "often.hoa", "--json").json("opt", "radius") == figures
    )
    pytest.importorskip("spot", reason="needs the ltl extra")
    assert (
        run("synth", "memory.aag", "--ltl", "G F q == 3", "--json").json("opt", "radius") == figures
    )


def test_a_requirement_can_raise_the_radius():
    assert run("synth", *MEMORY, "--json").json("radius", "optimal") == (1, True)
    ran = run("synth", *MEMORY, "--recover", "--memoryless")
    assert "Realizable, with radius 2." in ran.out and "not proved least" in ran.out


def test_overlapping_colours_are_named():
    assert (
        "Colours overlap"
        in run("synth", "memory.aag", "--colour", "0:q == 3", "--colour", "1:q == 1").out
    )


def test_an_unrealizable_problem_says_why_and_writes_nothing():
    ran = run("synth", "memory.aag", "--always", "q == 0", "-o", "c.v")
    assert ran.status == 1 and not os.path.exists("c.v")
    assert "Unrealizable: the goal is lost even with no upset." in ran.out
    assert "nothing is written" in ran.err


def test_memory_is_replicated_unless_refused():
    run("synth", *MEMORY, "--recover", "-o", "three.aag", "--closed-loop", "loop.aig")
    ran = run("synth", *MEMORY, "--recover", "-o", "one.aag", "--no-replicate", "--json")
    (bits,) = ran.json("memory_bits")
    sizes = [len(bs.load(name).latches) for name in ("one.aag", "three.aag", "loop.aig")]
    assert bits and sizes == [bits, 3 * bits, 3 * bits + 3]
    assert "never upset" in ran.err


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the child must inherit the patch")
def test_no_controller_builds_none(monkeypatch):
    monkeypatch.setattr(Synthesizer, "controller", None)
    assert "recovers" not in run("synth", *MEMORY, "--no-controller", "--json").json()
    assert run("synth", *MEMORY).status == 4


def test_opt_of_a_large_lost_game_waits_for_layers():
    plant = bs.Circuit()
    plant.next(plant.register("q", 30), plant.input("d", 30))
    bs.save(plant, "wide.aag")
    question = ("synth", "wide.aag", "--always", "q == 0", "--upsets", 0)
    assert run(*question, "--json").json("opt", "unknown") == (None, ["opt"])
    assert "--layers gives it" in run(*question).out
    assert run(*question, "--json", "--layers").json("opt", "unknown") == (30, [])


def test_the_backend_flag(backend, monkeypatch):
    chosen = os.environ["BDDSYNTH_BACKEND"]
    monkeypatch.setattr("tests.cli.running.Manager", object)
    monkeypatch.setenv("BDDSYNTH_BACKEND", "neither")
    assert run("synth", *MEMORY).status == 2
    assert run("synth", *MEMORY, "--backend", chosen, "--json").json("radius") == (1,)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--persist", "1"], "--reach and --persist cannot be used together"),
        (["--reach", "q == 1"], "--reach can be given only once"),
        (["--upsets", 0, "--ball", 1], "--upsets and --ball cannot be used together"),
        (["--protect", "q", "--fault-input", "x"], "--protect and --fault-input cannot"),
        (["--metric", "l1", "--weight", "q=2"], "--weight is for the Hamming distance"),
        (["--metric", "l1", "--distances", "line.csv"], "--distances and --metric cannot"),
        (["--word", "q"], "--word needs"),
        (["--noise", "n"], "--noise needs --corrupt"),
        (["--fault-when", "1"], "--fault-when needs"),
        (["--corrupt", "q==1"], "--corrupt takes REG=EXPR, not 'q==1'"),
        (["--weight", "q=1", "--weight", "q=2"], "--weight gives 'q' two values"),
        (["--ball", "far"], "a ball's radius must be a finite number"),
        (["--upsets", -1], "the number of upsets must be 0 or more"),
        (["--protect", "p"], "no flip-flop named 'p'"),
        (["--top", "t"], "does not apply to AIGER files"),
        (["--timeout", "nan"], "the time limit must be a number above 0"),
        (["--no-controller", "-o", "c.v"], "--no-controller and --output cannot"),
        (["--no-replicate"], "--no-replicate needs"),
        (["-o", "c.txt"], "c.txt: to write a circuit, end the name in"),
        (["-o", "./memory.aag"], "would overwrite the input memory.aag"),
        (["-o", "c.v", "--closed-loop", "c.v"], "would overwrite another output"),
        (["-o", "absent/c.v"], "does not exist"),
        (["--colour"], "requires an argument"),
        (["model.py"], "model.py: a Python model is a program"),
    ],
)
def test_bad_flags(flags, message):
    before = sorted(os.listdir())
    ran = run("synth", *MEMORY, "--json", *flags)
    assert (ran.status, ran.out) == (2, "")
    assert ran.err.startswith("error: ") and message in ran.err
    assert sorted(os.listdir()) == before


def test_a_goal_is_needed():
    assert "give one with --reach" in run("synth", "memory.aag").err


def test_the_public_games(data):
    for line in (data / "games" / "expected.jsonl").read_text().splitlines():
        game = json.loads(line)
        ran = run("synth", data / "games" / game["file"], *game["arguments"], "--json")
        assert ran.json("opt", "radius") == (game["opt"], game["radius"]), game["file"]
        assert ran.status == (game["radius"] is None)
