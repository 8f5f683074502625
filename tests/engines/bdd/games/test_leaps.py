"""Leaps over counters, the search for the radius, and the work that an unasked opt gets."""

from random import Random

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.encoding import effort
from bddsynth.engines.bdd.games import leaps, orbits
from benchmarks.variants import shuffled
from models import gray_counter


def counter(width, by="control"):
    plant = bs.Circuit("counter")
    q = plant.register("q", width)
    plant.next(q, q + getattr(plant, by)("count"))
    return plant, q


def test_a_wide_gray_counter_gets_a_controller():
    result = bs.synthesize(**shuffled(gray_counter.problem(28, start=12345), seed=1))
    assert (result.radius, result.recovers) == (2, True)


def test_the_least_spacing_of_a_counter_is_its_period():
    plant, q = counter(11)
    assert bs.synthesize(plant, bs.Buchi(q == 0), least="spacing").spacing == 2**11


def test_the_environment_counts_to_a_far_failure():
    plant, q = counter(40, by="input")
    assert not bs.synthesize(plant, bs.Always(q != 2**39 + 5), bs.Upsets(0)).realizable


def counting_game(rng):
    """A counter that the players may enable, clear and reverse, some of them only in places."""
    plant = bs.Circuit("game")
    q, signals = plant.register("q", 6), [*plant.control("c", 2), *plant.input("i", 1)]

    def sometimes():
        return rng.choice(signals) & (q == rng.randrange(64))

    counted = q + bs.mux(sometimes(), -1, 1)
    enabled = rng.choice([*signals, ~sometimes()])
    plant.next(q, bs.mux(sometimes(), rng.randrange(64), bs.mux(enabled, counted.resize(6), q)))
    there = q == rng.randrange(64)
    objective = rng.choice([bs.Reach(there), bs.Buchi(there), bs.Always(~there)])
    spacing = rng.choice([1, 1, 3, 40])
    return {"plant": plant, "objective": objective, "spacing": spacing} | rng.choice(
        [{}, {"disturbance": bs.Upsets(0)}, {"moore": True}]
    )


def test_eager_leaps_agree_with_the_explicit_engine(monkeypatch):
    monkeypatch.setattr(leaps, "_PATIENCE", 4)
    monkeypatch.setattr(orbits, "_FAR", 1)
    monkeypatch.setattr(leaps.Patience, "runs_out", lambda patience: patience._wait > 0)
    gains = {"_led_in": 0, "_driven_out": 0}

    def counted(name, leap):
        def noting(*arguments):
            far = leap(*arguments)
            gains[name] += bool(far)
            return far

        return noting

    for name in gains:
        monkeypatch.setattr(leaps, name, counted(name, getattr(leaps, name)))
    for seed in range(30):
        problem = counting_game(Random(seed))
        ours, theirs = (bs.synthesize(**problem, engine=name) for name in ("bdd", "explicit"))
        assert (ours.radius, ours.layers) == (theirs.radius, theirs.layers), seed
        assert not ours.realizable or ours.controller.gates >= 0  # making it verifies it
    assert all(gains.values())


def runaway(width):
    """It never comes back to 0, and all but the lowest bit run away to ones."""
    plant = bs.Circuit("runaway")
    q, feed = plant.register("q", width), plant.control("feed")
    plant.next(q[0], feed)
    for bit in q[1:]:
        plant.next(bit, 1)
    return plant, bs.Buchi(q == 0)


@pytest.mark.parametrize(("work", "deferred"), [(400_000, False), (10, True)])
def test_opt_of_a_hopeless_goal_waits_only_if_it_is_costly(monkeypatch, work, deferred):
    monkeypatch.setattr(effort, "_UNASKED", work)
    result = bs.synthesize(*runaway(30))
    assert "lost even with no upset" in result.reason
    assert result._figures.opt_deferred == deferred
    assert result.opt == 30


@pytest.mark.parametrize("least", [*range(1, 14), None])
def test_a_search_from_both_ends_finds_the_least_level(least):
    meter = effort.Effort(manager=None)

    def wins(level):
        meter.spent += 1000 * min(level, 14 - level)
        return least is not None and level >= least

    assert effort.least_from_both_ends(wins, 13, meter) == least


def test_a_hopeless_goal_plays_no_game_with_a_timer(monkeypatch):
    monkeypatch.setattr("bddsynth.engines.bdd.games.arena._timed", None)
    result = bs.synthesize(*runaway(30), least="spacing")
    assert (result.realizable, result.reason) == (False, "the goal is lost even with no upset")
