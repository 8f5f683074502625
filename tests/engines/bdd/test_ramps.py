"""Timers and slow levels: leaps change how soon an answer comes, and never what it is."""

import os
from collections import Counter
from dataclasses import replace
from random import Random

import pytest

import bddsynth as bs
from bddsynth.engines.bdd import ramps
from bddsynth.engines.bdd.encoding.counters import counters
from bddsynth.engines.bdd.games import arena
from bddsynth.engines.bdd.reachability import paths
from benchmarks import timers

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
SCALE = int(os.environ.get("BDDSYNTH_EXAMPLES", "1"))
LONG = 10**7
ENGINES = "bdd", "explicit"


def iterations(result):
    assert result.controller
    return sum(stage["iterations"] for stage in result.statistics.values())


@pytest.mark.parametrize("plant", ["sequencer", "crossing", "heater", "prescaled", "race"])
def test_a_long_wait_takes_few_rounds(plant):
    result = bs.synthesize(**getattr(timers, plant)(LONG))
    assert result.radius == 0 and iterations(result) < 3000


@pytest.mark.parametrize(("plant", "bits", "radius"), [("tank", 32, 1), ("credit", 16, 2**15 - 1)])
def test_a_slow_level_takes_few_rounds(plant, bits, radius):
    result = bs.synthesize(**getattr(timers, plant)(bits))
    assert result.radius == radius and iterations(result) < 3000


def test_a_wait_that_cannot_end_in_time_is_lost():
    problem = timers.race(LONG)
    assert not bs.synthesize(**problem | {"must": problem["plant"]["total"] < LONG}).realizable


def test_timers_in_rules_under_upsets(tmp_path):
    result = bs.synthesize(plant := timers.dead_time(LONG)["plant"])
    assert result.radius == 0 and iterations(result) < 3000
    result.controller.write(path := tmp_path / "controller.v")
    assert bs.verify(plant, bs.load(path)).passed


@pytest.mark.parametrize("plant", ["sequencer", "crossing"])
def test_a_counter_is_found_without_its_name(plant):
    netlist = getattr(timers, plant)(LONG)["plant"].netlist()
    wide = [f.lit for f in netlist.latches if f.name.startswith(("age", "left"))]
    latches = [latch._replace(name=f"n{latch.lit}") for latch in netlist.latches]
    Random(1).shuffle(latches)
    assert counters(replace(netlist, latches=tuple(latches)), latches, 9) == [[wide]]


def moving_game(rng):
    """One or two words that the players may move by small steps, hold, reload and disturb."""
    plant, widths = bs.Circuit("game"), rng.choice([[5], [6], [4, 4]])
    words = [plant.register(f"w{at}", width) for at, width in enumerate(widths)]
    flag, signals = plant.register("flag"), [*plant.control("c", 2), *plant.input("i", 1)]

    def place():
        word = rng.choice(words)
        value = rng.randrange(1 << len(word))
        return rng.choice([word == value, word == value, word >= value, word <= value])

    def sometimes():
        return rng.choice([rng.choice(signals), rng.choice(signals) & place(), flag, ~place()])

    plant.next(flag, rng.choice([~flag, signals[0], place(), 0]))
    for word in words:
        top = (1 << len(word)) - 1
        up, down = (rng.choice([0, 1, 1, 2, 3]) for _ in range(2))
        moved = word + bs.mux(sometimes(), up, -down)
        if rng.random() < 0.6:
            moved = bs.mux(moved < 0, 0, bs.mux(moved > top, top, moved))
        held = bs.mux(rng.choice([sometimes(), 1]), moved.resize(len(word)), word)
        plant.next(word, bs.mux(rng.choice([sometimes() & place(), 0]), rng.randrange(top), held))
    goals = [bs.Reach(place()), bs.Buchi(place(), place()), bs.Always(~place())]
    goals += [bs.Persist(place()), bs.Parity({0: place(), 1: place(), 2: place()})]
    faults = [bs.Upsets(0), bs.Upsets(0), bs.Ball(1), bs.Upsets(1, words), bs.Upsets(1)]
    return {
        "plant": plant,
        "objective": rng.choice(goals),
        "disturbance": rng.choice(faults),
        "metric": bs.L1(),
        "assume_often": rng.choice([[], [], [signals[2]], [~signals[2]]]),
        "spacing": rng.choice([1, 1, 1, 3]),
        "moore": rng.random() < 0.2,
    }


def agrees(seed):
    problem = moving_game(Random(seed))
    ours, theirs = (bs.synthesize(**problem, engine=name) for name in ENGINES)
    assert (ours.radius, ours.layers) == (theirs.radius, theirs.layers)
    idle = {"c": seed % 4}
    for strategy in [idle, ours.controller] if ours.realizable and not ours.memory_bits else [idle]:
        ours, theirs = (bs.verify(strategy=strategy, **problem, engine=it) for it in ENGINES)
        assert ours.radius == theirs.radius and ours.region(1) == theirs.region(1)


def eagerly(monkeypatch):
    """Leaps on the smallest words, at once. The count is of those that succeed, by their round."""
    for name, value in {"_WIDE": 4, "_LONG": 2, "_PATIENCE": 1}.items():
        monkeypatch.setattr(ramps, name, value)
    monkeypatch.setattr(arena, "_PLANNED_ROUNDS", 1)
    monkeypatch.setattr(arena, "_AFTER_ORBITS", -100)
    monkeypatch.setattr(paths, "_LEAP_EVERY", 2)
    gains, found = Counter(), ramps._Ramp.found

    def noting(ramp, states, record):
        made = found(ramp, states, record)
        gains[ramp._round.__qualname__.partition(".<")[0], bool(record)] += bool(made)
        return made

    monkeypatch.setattr(ramps._Ramp, "found", noting)
    return gains


def test_eager_leaps_agree_with_the_explicit_engine(monkeypatch):
    gains = eagerly(monkeypatch)
    for seed in range(15, 15 + 10 * SCALE):
        agrees(seed)
    users = ["attract", "eroding", "Paths._closure", "Paths._ending"]
    assert all(gains[name, False] for name in users) and gains["attract", True]
