import json
import pickle
import warnings
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from vcd.reader import TokenKind, tokenize

import bddsynth as bs
from models import seven_states
from tests.random_models import random_problem


def counter(width=4):
    plant = bs.Circuit("counter")
    q = plant.register("q", width)
    plant.next(q, bs.mux(plant.control("up"), q + plant.input("by", 2), q))
    plant.output("top", q[-1])
    return plant, q


def test_given_inputs_and_upsets():
    plant, q = counter()
    run = bs.simulate(plant, {plant["up"]: q < 8}, inputs={"by": [1, 3, 2, 2, 1]}, upsets={3: q[3]})
    assert run["q"] == run[q] == [0, 1, 4, 14, 14]
    assert (run["up"], run["top"], run[q[1:3]]) == (
        [1, 1, 1, 0, 0],
        [0, 0, 0, 1, 1],
        [0, 0, 2, 3, 3],
    )
    assert [step.upset for step in run.steps] == [(), (), (), ("q[3]",), ()]
    assert str(run).splitlines()[4].split() == ["3", "q[3]", "1110", "10", "0", "1"]


def test_with_no_strategy_controls_are_inputs():
    run = bs.simulate(counter()[0], inputs={"up": 1, "by": 3}, start={"q": 12}, cycles=3)
    assert run["q"] == [12, 15, 2]


def test_a_seed_fixes_the_run():
    plant, _ = counter()
    first, again, other = (bs.simulate(plant, None, bs.Upsets(), seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_random_upsets_keep_their_spacing_and_spare_what_is_protected():
    plant, q = counter()
    run = bs.simulate(plant, None, bs.Upsets(2, protect=q[:2]), cycles=200, rate=0.7, spacing=4)
    hit = [cycle for cycle, step in enumerate(run.steps) if step.upset]
    assert min(b - a for a, b in pairwise(hit)) == 4
    assert {step.upset for step in run.steps} == {(), ("q[2]",), ("q[3]",), ("q[2]", "q[3]")}


def test_random_inputs_meet_a_narrow_assumption():
    plant = bs.Circuit()
    q, x = plant.register("q", 20), plant.input("x", 24)
    plant.next(q, q + 1)
    run = bs.simulate(plant, assume=x[4:] == q)
    assert [value >> 4 for value in run["x"]] == run["q"] and len({v % 16 for v in run["x"]}) > 4


def test_a_run_ends_where_the_assumptions_fail():
    with pytest.warns(bs.ModelWarning, match="before cycle 2"):
        run = bs.simulate(counter()[0], {"up": 1}, inputs={"by": 1}, assume="q < 2 && up")
    assert run["q"] == [0, 1]


def test_an_automaton_speaks_in_its_names():
    plant = seven_states.problem()["plant"]
    run = bs.simulate(plant, seven_states.S_A, start="q2", cycles=4)
    assert (run["state"], run["action"]) == (["q2", "q3", "q5", "q6"], ["a"] * 4)
    assert bs.simulate(plant, inputs={"action": ["b", "a"]})["state"] == ["q0", "q1"]
    assert str(pickle.loads(pickle.dumps(run))).splitlines()[1].split() == ["0", "q2", "a"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"inputs": {"bye": 1}}, "did you mean 'by'"),
        ({"inputs": {"by": 4}}, "cannot hold 4"),
        ({"inputs": {"by": "one"}}, "cannot hold 'one'"),
        ({"inputs": {"by": [1]}, "cycles": 2}, "do not fit"),
        ({"upsets": {5: "q[0]"}, "cycles": 5}, "do not fit"),
        ({"upsets": {1: "by"}}, "no flip-flop named"),
        ({"upsets": ["q"]}, "map a cycle"),
        ({"start": "idle"}, "no named states"),
        ({"rate": 2}, "probability"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(bs.InputError, match=cause):
        bs.simulate(counter()[0], **arguments)


def test_a_run_writes_itself(tmp_path):
    run = bs.simulate(counter()[0], inputs={"up": 1, "by": [1, 2, 0]})
    for suffix in ("vcd", "json", "html"):
        run.write(tmp_path / f"run.{suffix}")
    with open(tmp_path / "run.vcd", "rb") as file:
        tokens = list(tokenize(file))
    (code,) = (
        t.data.id_code for t in tokens if t.kind is TokenKind.VAR and t.data.reference == "q"
    )
    changes = [t.data for t in tokens if t.kind is TokenKind.CHANGE_VECTOR]
    assert [change.value for change in changes if change.id_code == code] == [0, 1, 3]
    steps = json.loads((tmp_path / "run.json").read_text())["steps"]
    assert [step["values"]["q"] for step in steps] == [0, 1, 3]
    assert "<svg" in (tmp_path / "run.html").read_text()
    with pytest.raises(bs.InputError, match=r"must end in \.vcd"):
        run.write(tmp_path / "run.txt")


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_a_run_never_leaves_a_proved_invariant(seed):
    """With any kind of disturbance, each state of a run is one that `verify` finds reachable."""
    problem = random_problem(seed, "always")
    plant, disturbance = problem["plant"], problem["disturbance"]
    setting = {"metric": problem["metric"], "assume": problem.get("assume", ())}
    strategy = bs.Allow(True) if plant.controls else None
    with warnings.catch_warnings(action="ignore"):
        run = bs.simulate(plant, strategy, disturbance, rate=0.6, cycles=6, seed=seed, **setting)
        for step in run.steps[-2:]:
            here = " && ".join(f"{name} == {int(step.values[name])}" for name in plant.flip_flops)
            avoided = bs.verify(plant, strategy, bs.Always(f"!({here})"), disturbance, **setting)
            assert not avoided.wins or avoided.spacing != 1
