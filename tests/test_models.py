"""The bundled models give the values that a separate explicit solver found."""

import runpy
import shutil
import sys
from itertools import pairwise, product
from pathlib import Path

import pytest

import bddsynth as bs
from models import (
    control_loop,
    counter_bank,
    gray_counter,
    leader_election,
    rover,
    scrubber,
    seven_states,
    token_ring,
)

pytestmark = pytest.mark.filterwarnings("ignore:the table of distances")

MODELS = Path(rover.__file__).parent


@pytest.fixture(params=["bdd", "explicit"])
def engine(request):
    return request.param


def table_plant(successors):
    """States 0, 1, … in binary, from a tuple of successors for each."""
    rows = {
        f"s{q}": {f"c{c}": f"s{p}" for c, p in enumerate(row)} for q, row in enumerate(successors)
    }
    return bs.Automaton(rows, encoding="binary")


def test_seven_states_reach(engine):
    problem = seven_states.problem() | {"engine": engine}
    best = bs.synthesize(**problem)
    assert [best.opt_at(state) for state in seven_states.TRANSITIONS] == [1, 1, 1, 1, 1, 1, 0]
    assert (best.radius, best.gamma, best.sigma) == (1, 1, 1)
    assert bs.verify(strategy=seven_states.S_A, **problem).radius == 1
    assert bs.verify(strategy=seven_states.S_B, **problem).radius == 5


def test_seven_states_buchi(engine):
    problem = seven_states.problem(bs.Buchi) | {"engine": engine}
    assert bs.synthesize(**problem).radius == 1
    a, b = (bs.verify(strategy=s, **problem) for s in (seven_states.S_A, seven_states.S_B))
    assert (a.radius, a.spacing, b.radius, b.spacing) == (1, 2, 8, 2)


def test_disturbances_hold_s_b_at_q2_for_ever():
    problem = seven_states.problem(bs.Buchi)
    found = bs.verify(strategy=seven_states.S_B, **problem)
    run = found.counterexample(radius=7)
    q2 = {"state[0]": True, "state[1]": True, "state[2]": False}
    assert all(step.values.items() >= q2.items() and step.upset for step in run.steps[run.loop :])
    assert found.counterexample(radius=8) is None


def test_the_published_distances_are_no_metric_and_are_used_as_they_are(engine):
    with pytest.warns(bs.ModelWarning, match="not a metric"):
        # q2 is within 7 of q6 by way of q0, but the table says 8.
        problem = seven_states.problem() | {"disturbance": bs.Ball(0), "engine": engine}
        stuck = bs.Automaton({state: {} for state in seven_states.TRANSITIONS})
        result = bs.synthesize(**problem | {"plant": stuck})
    assert [result.opt_at(state) for state in seven_states.TRANSITIONS] == [5, 6, 8, 3, 3, 1, 0]


def test_gamma_ranges_over_all_states_and_not_only_the_goal(engine):
    problem = seven_states.problem() | {"disturbance": bs.Ball({"q0": 2, "q6": 1})}
    assert bs.synthesize(**problem, engine=engine).gamma == 2


def test_opt_is_not_the_open_loop_formula(engine):
    """No one word of actions serves both states that the first step can be disturbed to."""
    plant = table_plant([(2, 2), (1, 1), (4, 1), (1, 4), (4, 4)])
    metric = bs.Distances({2: {3: 1}})
    assert bs.synthesize(plant, bs.Reach("s4"), bs.Ball(1), metric=metric, engine=engine).opt == 0


@pytest.mark.parametrize(("objective", "radius"), [(bs.Reach, 2), (bs.Buchi, 4)])
def test_gray_counter(objective, radius, engine):
    problem = gray_counter.problem(4, objective)
    assert bs.synthesize(**problem, engine=engine).radius == radius
    named = problem | {"objective": objective("q == 4'b1100")}
    assert bs.synthesize(**named, engine=engine).radius == radius


@pytest.mark.parametrize("objective", [bs.Reach, bs.Buchi])
def test_memory_can_lower_the_radius(objective, engine):
    plant = table_plant([(2, 7), (3, 1), (6, 6), (1, 4), (4, 3), (6, 0), (3, 7), (0, 0)])
    best = bs.synthesize(plant, objective("s3"), recover=True, engine=engine)
    assert (best.opt, best.radius, best.recovers) == (1, 1, True)
    assert best.memory_bits > 0
    plain = bs.synthesize(plant, objective("s3"), recover=True, memoryless=True, engine=engine)
    assert (plain.radius, plain.recovers, plain.memory_bits) == (2, True, 0)


def test_the_papers_estimate_of_spacing_can_be_too_small(engine):
    plant = table_plant([(4,), (5,), (0,), (5,), (3,), (0,)])
    line = bs.Distances({p: {q: abs(p - q) for q in range(6)} for p in range(6)})
    found = bs.verify(plant, {"action": 0}, bs.Buchi("s5"), bs.Ball(1), metric=line, engine=engine)
    assert (found.radius, found.spacing_estimate, found.spacing) == (1, 3, 4)
    assert (found.radius_at(3), found.radius_at(4)) == (1, 0)
    assert found.counterexample(spacing=4) is None
    run = found.counterexample(spacing=3)
    unrolled = run.steps + run.steps[run.loop :]
    struck = [cycle for cycle, step in enumerate(unrolled) if step.upset]
    assert min(later - earlier for earlier, later in pairwise(struck)) == 3


@pytest.mark.parametrize("rule", "BTF")
@pytest.mark.parametrize(("noise", "gamma", "radius"), [("round", 1, 0), ("node", 4, 2)])
def test_leader_election(rule, noise, gamma, radius, engine):
    result = bs.synthesize(**leader_election.problem(4, rule, noise), engine=engine)
    assert (result.gamma, result.radius) == (gamma, radius)


@pytest.mark.parametrize(("rule", "farthest"), [("B", 3), ("T", 3), ("F", 4)])
def test_how_far_a_reachable_step_of_leader_election_can_be_off(rule, farthest):
    """Gamma is 4 under each rule, but B and T never reach the states where it is."""
    plant = leader_election.problem(4, rule, "node")["plant"]
    off = 0
    for node in range(4):
        left, own, right = (plant[f"belief{(node + side) % 4}"] for side in (-1, 0, 1))
        nominal = plant.register(f"nominal{node}", 2, init=node)
        plant.next(nominal, leader_election.RULES[rule](left, own, right))
        off += bs.mux(own > nominal, own - nominal, nominal - own)
    for limit in (farthest - 1, farthest):
        assert bs.verify(plant, None, bs.Always(off <= limit), bs.Upsets(0)).wins == (
            limit == farthest
        )


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_the_mean_of_three_beliefs_rounds_down(width):
    plant = bs.Circuit()
    values = [plant.input(name, width) for name in "abc"]
    rest = sum(values) - 3 * leader_election.mean(*values)
    assert bs.verify(plant, None, bs.Always((rest >= 0) & (rest < 3))).wins


@pytest.mark.parametrize(
    ("model", "size", "opt", "radius"),
    [(scrubber, 8, 1, 1), (token_ring, 3, 1, 2), (counter_bank, 2, 1, 1), (control_loop, 5, 4, 4)],
)
def test_the_families(model, size, opt, radius, engine):
    result = bs.synthesize(**model.problem(size), engine=engine)
    assert (result.opt, result.radius, result.recovers) == (opt, radius, True)


def test_a_wide_scrubber_gets_a_controller():
    result = bs.synthesize(**scrubber.problem(64))
    assert result.radius == 1
    cleared = result.controller.step({"q": 1 << 9 | 1 << 63})
    assert sorted(cleared.values()) == [0, 10]


def test_the_robust_rover_beats_the_shortest_path(tmp_path, capsys):
    rover.main(tmp_path / "out.v")
    assert "7 steps, radius 13" in (shown := capsys.readouterr().out)
    assert "steps, radius 2\n" in shown
    assert "module rover_controller" in (tmp_path / "out.v").read_text()


@pytest.mark.skipif(not shutil.which("yosys"), reason="needs Yosys")
def test_the_rover_in_verilog_is_the_same():
    problem = rover.problem()
    twin = problem | {"plant": bs.load(MODELS / "rover.v", controls=["heading", "fast"])}
    ours, theirs = bs.synthesize(**problem), bs.synthesize(**twin)
    for x, y in product(range(16), range(8)):
        assert ours.opt_at({"x": x, "y": y}) == theirs.opt_at({"x": x, "y": y})
    assert bs.verify(strategy=ours.controller, **twin).radius == 2


@pytest.mark.parametrize("script", sorted(MODELS.glob("[a-z]*.py")), ids=lambda path: path.stem)
def test_each_model_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert "radius" in capsys.readouterr().out
