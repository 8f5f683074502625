"""A controller as a state machine, and the runs that show why a game is lost or no better."""

import os
import shutil
import subprocess
from itertools import pairwise
from pathlib import Path

import pytest

import bddsynth as bs
from bddsynth.tasks.hardware import diagrams
from tests.cli.running import run
from tests.random_models import random_problem, rare_problem

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
SCALE = int(os.environ.get("BDDSYNTH_EXAMPLES", "1"))


def shuttle(name="go"):
    plant = bs.Circuit("shuttle")
    place, go = plant.register("place", 3), plant.input(name)
    plant.next(place, place + bs.mux(go, plant.control("step", 2, signed=True), 0))
    return plant, bs.Buchi(place == 0, place == 3), go


def test_a_controller_in_hoa_is_verified_again(tmp_path):
    plant, goal, go = shuttle()
    result = bs.synthesize(plant, goal, bs.Upsets(0), assume_often=go)
    bs.save(plant, source := tmp_path / "plant.aag")
    result.controller.write(path := tmp_path / "controller.hoa")
    assert path.read_text().startswith("HOA: v1\n/* Verified to have radius 0. */\n/* Goal: Buchi(")
    asked = "--buchi", "place == 0", "--buchi", "place == 3", "--assume-often", "go", "--upsets", 0
    controls = "--control", "step"
    assert run("verify", source, "--controller", path, *controls, *asked).status == 0
    ran = run("synth", source, *controls, *asked, "-o", path)
    assert ran.status == 0 and "/* SHA-256: " in path.read_text()


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_draws_a_controller_whatever_the_names(tmp_path):
    plant, goal, go = shuttle('g"o*/\\')
    controller = bs.synthesize(plant, goal, bs.Upsets(0), assume_often=go).controller
    controller.write(path := tmp_path / "controller.dot")
    drawn = subprocess.run(["dot", "-Tsvg", path], capture_output=True, text=True, check=True)
    assert not drawn.stderr and "step=" in drawn.stdout


def test_a_machine_that_is_too_large_or_wrong_is_not_written(tmp_path, monkeypatch):
    plant = bs.Circuit()
    word = plant.input("word", 16)
    copying = bs.synthesize(plant, must=plant.control("copy", 16) == word).controller
    with pytest.raises(bs.InputError, match="write it as Verilog or AIGER"):
        copying.write(tmp_path / "large.hoa")
    with pytest.raises(bs.InputError, match=r"end the name in \.v"):
        copying.write(tmp_path / "loop.dot", closed_loop=True)
    honest = diagrams.diagrams.hoa
    monkeypatch.setattr(diagrams.diagrams, "hoa", lambda *it: honest(*it).replace("] 1", "] 0"))
    plant, goal, go = shuttle()
    with pytest.raises(bs.InternalError, match="failed its proof"):
        bs.synthesize(plant, goal, bs.Upsets(0), assume_often=go).controller.write(
            tmp_path / "a.dot"
        )
    assert not list(tmp_path.iterdir())


def is_a_run_of(plant, found):
    """Each step follows from the one before, but for the flip-flops that it says were upset."""
    ports = {**plant.inputs, **plant.controls, **plant.flip_flops}
    for before, after in pairwise(found.steps):
        leaves = {lit: before.values.get(name, False) for name, lit in ports.items()}
        nominal = plant.evaluate(leaves, [latch.next for latch in plant.latches])
        moved = {
            f.name
            for f, it in zip(plant.latches, nominal, strict=True)
            if after.values[f.name] != it
        }
        assert moved == plant.flip_flops.keys() & {*after.upset}
    return True


@pytest.mark.parametrize("make", [random_problem, rare_problem])
def test_every_lost_game_and_every_radius_has_a_run(make):
    lost = strayed = 0
    for seed in range(40 * SCALE):
        problem = make(seed, most_bits=3)
        result = bs.synthesize(**problem)
        if not result.realizable:
            lost += is_a_run_of(problem["plant"], result.counterexample())
        else:
            assert result.counterexample() is result.counterexample(result.radius) is None
        if result.radius:
            strayed += is_a_run_of(problem["plant"], result.counterexample(0))
    assert lost > 5 and strayed > 1


def test_the_losing_controller_tries_its_best():
    plant, goal, _ = shuttle()
    lost = bs.synthesize(plant, goal, bs.Upsets(0)).counterexample()
    assert not any(lost["go"][lost.loop :])


def test_the_command_shows_why_no_smaller_radius_is_possible():
    rover = Path(__file__).parents[3] / "models" / "rover.v"
    asked = "synth", rover, "--control", "heading", "--control", "fast", "--ball", 1
    ran = run(*asked, "--metric", "l1", "--buchi", "home", "--counterexample")
    assert "with radius 2" in ran.out and "No controller has radius 1. In this run" in ran.out
    assert "In this run" not in run(*asked, "--metric", "l1", "--buchi", "home").out
