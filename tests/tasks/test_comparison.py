"""`compare_engines`, and the shortcuts that the families call for, against the explicit engine."""

import xml.etree.ElementTree as ET
from random import Random

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.encoding import slices
from bddsynth.engines.bdd.games.engine import SymbolicGame
from bddsynth.engines.bdd.reachability import closed_loop, plays
from bddsynth.model.question.problem import pose
from bddsynth.tasks.comparison import Trial
from models import buckets, clock_unison, dijkstra_ring, scrubber, tank


def test_an_engine_stops_where_it_gives_out(tmp_path):
    found = bs.compare_engines(scrubber.problem, [48, 4, 40], repeats=2)
    assert [(it.state_bits, it.engine, it.status, len(it.seconds)) for it in found.trials] == [
        (4, "bdd", "done", 2),
        (4, "explicit", "done", 2),
        (40, "bdd", "done", 2),
        (40, "explicit", "too large", 0),
        (48, "bdd", "done", 2),
    ]
    assert (found.largest, found.compared) == ({"bdd": 48, "explicit": 4}, 2)
    assert "The engines agree on 2 answers." in str(found) and "<svg" in found._repr_html_()
    found.write(tmp_path / "plot.svg")
    assert "BDDs" in [element.text for element in ET.parse(tmp_path / "plot.svg").iter()]


@pytest.mark.parametrize("family", [buckets, clock_unison, dijkstra_ring, tank])
def test_the_engines_agree_on_the_families(family):
    assert bs.compare_engines(family.problem, [3, 4], repeats=1).compared >= 2


def test_the_crossover_is_where_bdds_stay_ahead():
    def crossover(**times):
        trials = (Trial(n, n, it, "done", (t,)) for it in times for n, t in times[it].items())
        return bs.EngineComparison(sorted(trials)).crossover

    explicit = {4: 2.0, 8: 1.0, 12: 5.0}
    assert crossover(bdd={4: 1.0, 8: 2.0, 12: 3.0, 16: 4.0}, explicit=explicit) == 12
    assert crossover(bdd={4: 1.0}, explicit=explicit) is None


def test_answers_that_differ_are_an_error():
    both = (Trial(1, 1, it, "done", (1.0,), 0, {"radius": len(it)}) for it in ("bdd", "explicit"))
    with pytest.raises(bs.InternalError, match="disagree at size 1"):
        bs.EngineComparison(both)


@pytest.mark.parametrize(
    "arguments",
    [(None, [1]), (scrubber.problem, 4), (scrubber.problem, ["4"]), (lambda _: {}, [1])],
)
def test_bad_arguments(arguments):
    with pytest.raises(bs.InputError):
        bs.compare_engines(*arguments)


def test_words_that_are_compared_go_by_slices(monkeypatch):
    monkeypatch.setattr(slices, "_TRIAL", float("inf"))
    game = pose(**dijkstra_ring.problem(6))
    named = {latch.lit: latch.name for latch in game.plant}
    places = [named[leaf][-2] for leaf in SymbolicGame(game).order() if leaf in named]
    assert [len(set(places[at : at + 6])) for at in (0, 6, 12)] == [1, 1, 1]


@pytest.mark.parametrize("first_turn", [10, 10**6])
def test_searches_that_take_turns_find_the_radius(first_turn, monkeypatch):
    monkeypatch.setattr(plays, "_FIRST_TURN", first_turn)
    problem = clock_unison.problem(5, 2) | {"spacing": 3}
    assert bs.verify(**problem).radius == bs.verify(**problem, engine="explicit").radius


@pytest.mark.parametrize("seed", range(30))
def test_phases_prove_only_the_visits_that_are_made(seed, monkeypatch):
    """A controller that counts through goals, and by a slip may skip one or wait for ever."""
    monkeypatch.setattr(closed_loop, "_MANY", 3)
    random, plant, controller = Random(seed), bs.Circuit("plant"), bs.Circuit("controller")
    plant.next(plant.register("q", 3), plant.control("u", 3))
    values = random.sample(range(8), 4)
    aims = [random.choice(values) if random.random() < 0.1 else it for it in values]
    phase, seen, aim = controller.register("phase", 2), controller.input("q", 3), aims[0]
    for place, value in enumerate(aims):
        aim = bs.mux(phase == place, value, aim)
    missed = seen ^ aim
    is_done = random.choice([1, missed == 0, missed & (missed - 1) == 0])
    controller.next(phase, phase + is_done * random.choice([1, 1, 1, 2]))
    controller.output("u", aim.resize(3))
    goal = bs.Buchi(*(f"q == {it}" for it in values))
    asked = plant, controller, goal, bs.Upsets(1, protect="phase")
    both = (bs.verify(*asked, spacing=1 + seed % 3, engine=it) for it in ("bdd", "explicit"))
    assert len({(it.radius, it.recovers) for it in both}) == 1
