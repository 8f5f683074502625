"""Hard rules, spacing and recovery times, from Python and from the command."""

import logging
import os

import pytest

import bddsynth as bs
from tests.cli.running import run


def counter():
    """Setting q[2] gives 5, 6 or 7, which last 3, 2 and 1 cycles."""
    plant = bs.Circuit("counter")
    q = plant.register("q", 3)
    plant.next(q, bs.mux(q == 4, 0, q + 1))
    return plant


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
@pytest.mark.parametrize(
    ("asked", "radius", "reason"),
    [
        ({"max_recovery": 3}, 1, None),
        ({"max_recovery": 2}, 1, "the recovery time is 3, more than the 2 allowed"),
        ({"max_radius": 0}, 1, "the radius is 1, more than the 0 allowed"),
        ({"must": "q != 7", "spacing": 9}, None, "disturbances at spacing 9 can break a must rule"),
        ({"must": "q != 2"}, None, "a must rule is broken even with no disturbance"),
        ({"objective": bs.Buchi("q == 6")}, None, "the goal is lost even with no disturbance"),
        ({"objective": bs.Buchi("q == 0"), "spacing": 10**6}, 1, None),
    ],
)
def test_a_failure_has_a_reason(engine, asked, radius, reason):
    found = bs.verify(counter(), None, always="q < 5", engine=engine, **asked)
    assert (found.radius, found.reason, found.passed) == (radius, reason, reason is None)
    assert found.recovery == 3


def test_a_table_can_block():
    plant = bs.Circuit()
    plant.next(plant.register("q"), plant.control("push"))
    plant.input("stall")
    problem = {"objective": bs.Buchi("q"), "assume": "!(push && stall)"}
    assert bs.verify(plant, {0: 1, 1: 1}, **problem).blocks
    assert not bs.verify(plant, bs.Allow("push != stall"), **problem).blocks


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the child must inherit the log")
def test_later_questions_under_a_limit_build_nothing_again(tmp_path):
    log, handler = logging.getLogger("bddsynth"), logging.FileHandler(tmp_path / "log")
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        found = bs.verify(counter(), None, bs.Always("q < 5"), timeout=300)
        assert (found.recovers, found.recovery, found.radius_at(5)) == (True, 3, 1)
        assert found.counterexample().steps[-1].upset
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        handler.close()
    assert (tmp_path / "log").read_text().count("building BDDs") == 1


def test_the_command_judges_at_the_spacing_and_keeps_its_other_figures(tmp_path):
    bs.save(counter(), path := tmp_path / "counter.aag")
    goal = "--buchi", "q < 5", "--spacing", 3, "--max-radius", 0
    ran = run("verify", path, *goal, "--json")
    assert ran.status == 0
    assert ran.json("radius", "radius_at_spacing", "spacing", "recovery") == (1, 0, 3, None)
    late = run("verify", path, "--always", "q < 5", "--max-recovery", 2, "--radius-only", "--json")
    assert late.status == 1 and late.json("recovery", "blocks") == (3, False)
    steps = late.json()["counterexample"]["steps"]
    assert [step["values"]["q"] for step in steps[-3:]] == [5, 6, 7]
