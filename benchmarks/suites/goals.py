"""Small games that are hard for their size, and goals that are long.

A case runs `python -m benchmarks.suites.goals PROBLEM SIZE`, and finds the controller too.
"""

import json
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from random import Random
from typing import Any

import bddsynth as bs
from benchmarks.bench import Bench
from benchmarks.cases import read_worker
from benchmarks.measure import Case, Measurement
from benchmarks.report import Report, Target, ratio_target, seconds, table, timing

_TIMEOUT, _REPEATS, _BRIEF = 60, 5, 2.0
_RANDOM_GAMES, _MOST_BITS = 60, 10
# Each problem and size, the one that it is measured against, and how much longer it may take.
_PAIRS = (
    (("many_goals", 300), ("many_goals", 30), 30),
    (("long_goal", 300), ("long_goal", 30), 30),
    (("fairness_terms", 16), ("fairness_terms", 8), 4),
    (("ltl_arbiter", 4), ("hoa_arbiter", 4), 2),
)

Problem = dict[str, Any]


def run(bench: Bench) -> Report | None:
    measured: dict[str, Measurement] = {}

    def case(problem: str, size: int, repeats: int = _REPEATS) -> Measurement:
        command = sys.executable, "-m", __name__, problem, str(size)
        one = Case(f"{problem}/{size}", "bddsynth", command, read_worker)
        measured[one.subject] = bench.run(one, _TIMEOUT, repeats, _BRIEF)
        return measured[one.subject]

    def targets() -> Iterator[Target]:
        small = [("tiny_grid", 3), ("small_parity", 0)]
        for problem, size in (it for it in small if bench.wants(it[0])):
            ratio = seconds(case(problem, size)) / case("toy", 0).wall
            yield ratio_target(problem, "time / start-up", ratio, "≤", 5)
        if bench.wants("random_game"):
            times = [seconds(case("random_game", seed, 1)) for seed in range(_RANDOM_GAMES)]
            work = f"the slowest of {_RANDOM_GAMES} random games of up to {_MOST_BITS} flip-flops"
            yield ratio_target(work, "time / start-up", max(times) / case("toy", 0).wall, "≤", 5)
        for large, plain, bound in (it for it in _PAIRS if bench.wants(it[0][0])):
            # One that does not finish took at least its limit.
            least = min(seconds(case(*plain), "solving"), bench.limit(_TIMEOUT))
            work = "{}/{} against {}/{}".format(*large, *plain)
            yield ratio_target(work, "time", seconds(case(*large), "solving") / least, "≤", bound)

    if bench.quick or not (found := list(targets())):
        return None
    rows = [
        (it, timing(to, "solving"), to.wall, to.facts.get("gates")) for it, to in measured.items()
    ]
    method = "Each time includes the verified controller. Start-up is a whole run of the toy game."
    return Report(
        "Goals", method, [table(("problem", "solving s", "wall s", "gates"), rows)], found
    )


def toy(_: int) -> Problem:
    plant = bs.Circuit("toy")
    plant.next(plant.register("q"), plant.control("u"))
    return {"plant": plant, "objective": bs.Reach("q")}


def tiny_grid(bits: int) -> Problem:
    """Patrol between two corners, through a door that is open again and again."""
    plant, top = bs.Circuit("grid"), 2**bits - 1
    x, y = plant.register("x", bits), plant.register("y", bits)
    move, door = plant.control("move", 3), plant.input("door")

    def moved(place: bs.Word, up: int, down: int) -> bs.Word:
        to = place + (1 + move[2]) * ((move[:2] == up) - (move[:2] == down))
        return bs.mux(to < 0, 0, bs.mux(to > top, top, to))

    plant.next(x, bs.mux(~door & (x == top // 2), x, moved(x, 0, 1)))
    plant.next(y, moved(y, 2, 3))
    goal = bs.Buchi((x == 0) & (y == 0), (x == top) & (y == top))
    upsets = {"disturbance": bs.Ball(1), "metric": bs.L1(), "spacing": 4}
    return {"plant": plant, "objective": goal, "assume_often": "door", **upsets}


def small_parity(_: int) -> Problem:
    plant = bs.Circuit("parity")
    a, b = plant.register("a", 6, init=19), plant.register("b", 2, init=None)
    plant.next(a, bs.mux((a == 50) & (plant.control("c", 2) >= 3), a, a + (a < 59)))
    goal = bs.Parity({0: a == 51, 1: a <= 26, 2: (a == 8) ^ (a == 0), 3: (a != 30) & (a != 23)})
    upsets = {"disturbance": bs.Ball({b == a: 1, b == 3: 3}), "metric": bs.L1(), "spacing": 20}
    return {"plant": plant, "objective": goal, **upsets}


def random_game(seed: int) -> Problem:
    models = import_module("tests.random_models")
    make = models.rare_problem if seed % 2 else models.random_problem
    return dict(make(seed, most_bits=_MOST_BITS))


def _loaded(width: int) -> bs.Circuit:
    plant = bs.Circuit("register")
    plant.next(plant.register("q", width), plant.control("u", width))
    return plant


def many_goals(count: int) -> Problem:
    goal = bs.Buchi(*(f"q == {value}" for value in range(count)))
    return {"plant": _loaded(count.bit_length()), "objective": goal}


def fairness_terms(count: int) -> Problem:
    goal = bs.LTL(" && ".join(f"G F (q == {value})" for value in range(count)))
    return {"plant": _loaded(5), "objective": goal}


def long_goal(count: int) -> Problem:
    """Reach any of so many values of a counter."""
    plant = bs.Circuit("counter")
    q = plant.register("q", 16)
    plant.next(q, bs.mux(plant.control("hold"), q, q + 1))
    goal = " || ".join(f"q == 16'd{it}" for it in Random(1).sample(range(200, 2**16), count))
    return {"plant": plant, "objective": bs.Reach(goal), "disturbance": bs.Upsets(0)}


def _arbiter(masters: int) -> tuple[Problem, str]:
    """Masters hold a request until it is granted, and then drop it."""
    plant, each = bs.Circuit("arbiter"), range(masters)
    for i in each:
        plant.input(f"r{i}")
        plant.next(plant.register(f"g{i}"), plant.control(f"c{i}"))
    given = [f"G(r{i} && !g{i} -> X r{i}) && G(r{i} && g{i} -> X !r{i})" for i in each]
    wanted = [f"G(r{i} -> F g{i})" for i in each]
    wanted += [f"G !(g{i} && g{j})" for i in each for j in range(i)]
    formula = f"({' && '.join(given)}) -> ({' && '.join(wanted)})"
    return {"plant": plant, "disturbance": bs.Upsets(0)}, formula


def ltl_arbiter(masters: int) -> Problem:
    problem, formula = _arbiter(masters)
    return problem | {"objective": bs.LTL(formula)}


def hoa_arbiter(masters: int) -> Problem:
    problem, formula = _arbiter(masters)
    automaton = import_module("spot").translate(formula, "parity", "deterministic")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "goal.hoa")).write_text(automaton.to_str("hoa"))
        return problem | {"objective": bs.Watch(path)}


def _main(name: str, size: str) -> None:
    warnings.simplefilter("ignore")
    problem = globals()[name](int(size))
    _ = bs.synthesize(**toy(0)).controller  # gets the imports done
    started = time.perf_counter()
    result = bs.synthesize(**problem)
    gates = result.controller.gates if result.realizable else None
    print(json.dumps({"status": "done", "gates": gates, "solving": time.perf_counter() - started}))


if __name__ == "__main__":
    _main(*sys.argv[1:])
