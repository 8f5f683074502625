"""`bddsynth harden`: its text, JSON, files and exit status."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.protection import search as protection
from bddsynth.engines.bdd.protection.circuit import CircuitHardener
from tests.cli.running import run


@pytest.fixture(autouse=True)
def designs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    circuit = bs.Circuit("held")
    circuit.output("y", circuit.register("q", 3).any())
    bs.save(circuit, "held.aag")
    # A safety game: the controller must clear the flag, and can do nothing for `stuck`.
    game = bs.Circuit("game")
    flag, _ = game.register("flag"), game.register("stuck")
    game.next(flag, flag & ~game.input("controllable_clear"))
    game.output("bad", flag | game["stuck"])
    bs.save(game, "game.aag")


def run_out(*_):
    raise bs.TimeLimitError("out of time")


def test_json():
    ran = run("harden", "held.aag", "--max-radius", 1, "--cost", "q[0]=2.5", "--json")
    assert (ran.status, ran.err) == (0, "")
    assert ran.json() == {
        "design": "held",
        "flip_flops": 3,
        "protect": ["q[1]", "q[2]"],
        "cost": 2,
        "cost_at_least": 2,
        "optimal": True,
        "reason": None,
        "radius": 1,
        "lockups": ["q[0]"],
        "unknown": [],
        "provenance": ran.json()["provenance"] | {"command": "harden"},
    }


def test_text():
    assert run("harden", "held.aag", "--max-radius", 2, "--tradeoff").out == (
        "held: 3 flip-flops, 0 inputs, 0 controls\n"
        "For radius 2, protect 1 of 3 flip-flops. No smaller set suffices.\n\n"
        "  q[0]\n\n"
        "The radius is then 2.\n"
        "A flip of these can still lock the circuit up; --no-lockup covers them:\n"
        "  q[1] q[2]\n\n"
        "  radius  flip-flops  protect\n"
        "       0           3  q\n"
        "       1           2  q[0] q[1]\n"
        "       2           1  q[0]\n"
        "       3           0\n"
    )


def test_check_harden_check():
    assert run("check", "held.aag").status == 1
    assert run("harden", "held.aag", "-o", "hard.aig").status == 0
    assert run("check", "hard.aig", "--outputs", "--max-recovery", 1).status == 0


def test_a_file_with_controls_has_its_own_goal():
    assert run("harden", "game.aag", "--json").json("protect", "radius") == (["stuck"], 1)
    assert run("harden", "game.aag", "--json", "--max-radius", 0).json("protect") == (
        ["flag", "stuck"],
    )


def test_nothing_suffices():
    ran = run("harden", "held.aag", "--reach", "y", "-o", "hard.v", "--json")
    assert (ran.status, *ran.json("protect", "radius")) == (1, None, None)
    assert not Path("hard.v").exists()


def test_the_plot_with_jobs():
    ran = run("harden", "held.aag", "--plot", "curve.svg", "--jobs", 2, "--json")
    assert [point["cost"] for point in ran.json()["tradeoff"]] == [3, 2, 1, 0]
    titles = ElementTree.parse("curve.svg").iterfind(".//{*}title")
    assert [title.text for title in titles] == ["0: 3", "1: 2", "2: 1", "3: 0"]


def test_a_set_that_is_not_proved_least_is_named_so(monkeypatch):
    assert "not proved least" in run("harden", "held.aag", "--max-radius", 1, "--quick").out
    monkeypatch.setattr(protection, "FIRST_TURN", 0)
    monkeypatch.setattr(protection.Search, "_try_cheapest", run_out)
    ran = run("harden", "held.aag", "--max-radius", 1, "-o", "hard.v")
    assert (ran.status, Path("hard.v").exists()) == (3, False)
    assert "not proved least" in ran.out
    assert "q[0] q[1]\n" in ran.out


def test_a_proved_design_outlives_a_limit(monkeypatch):
    monkeypatch.setattr(CircuitHardener, "radius", run_out)
    ran = run("harden", "held.aag", "-o", "hard.v", "--json")
    assert (ran.status, *ran.json("optimal", "unknown")) == (3, True, ["radius", "lockups"])
    assert Path("hard.v").exists()
    assert run("harden", "held.aag", "--no-radius").status == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--cost", "q"], "--cost takes NAME=N"),
        (["--max-radius", "big"], "a radius must be"),
        (["--plot", "curve.png"], "end the name in .svg"),
        (["-o", "held.aag"], "would overwrite the input"),
        (["-o", "hard.blif"], "to write a circuit"),
        (["--jobs", "2"], "need --tradeoff"),
    ],
)
def test_bad_input(flags, message):
    ran = run("harden", "held.aag", *flags)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
