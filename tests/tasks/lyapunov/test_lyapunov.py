import math
from fractions import Fraction

import pytest

import bddsynth as bs
from models import rover, scrubber, seven_states

pytestmark = pytest.mark.filterwarnings("ignore:the table of distances")

STATES = list(seven_states.TRANSITIONS)
R_A = dict(zip(STATES, (18, 12, 24, 8, 6, 2, 0), strict=True))
R_B = dict(zip(STATES, (2, 1, 2, 2, 1, 1, 0), strict=True))
ON_A_LINE = {"disturbance": bs.Ball(1), "metric": bs.L1()}


def line():
    """A point on 0 to 15 that moves by -3 to 4."""
    plant = bs.Circuit("line")
    q = plant.register("q", 4, init=8)
    moved = q + plant.control("move", 3) - 3
    plant.next(q, bs.mux(moved < 0, 0, bs.mux(moved > 15, 15, moved)))
    return plant


def figures(found):
    return found.lipschitz, found.radius_bound, found.radius


@pytest.mark.parametrize("objective", [bs.Reach, bs.Buchi])
def test_the_papers_rank_is_built_from_its_strategy(objective, backend):
    found = bs.lyapunov(strategy=seven_states.S_A, rate=2, **seven_states.problem(objective))
    assert {state: found.rank_at(state) for state in STATES} == R_A
    assert figures(found) == (12, 6, 1)
    assert found.strategy is seven_states.S_A


def test_the_papers_ranks_induce_its_strategies(backend):
    for rank, action, expected in [(R_A, 0, (12, 6, 1)), (R_B, 1, (1, 8, 5))]:
        found = bs.lyapunov(rank=rank, **seven_states.problem())
        assert found.strategy.step({"state": 0}) == {"action": action}
        assert figures(found) == expected


def test_the_published_rank_of_q5_is_too_low():
    found = bs.lyapunov(rank=R_A | {"q5": 1}, rate=2, **seven_states.problem())
    assert (found.valid, found.state, found.strategy) == (False, "q5", None)
    assert found.reason == (
        "at q5, no move is sure to lower the rank by 2 times the distance and end in a ranked state"
    )


def test_a_rank_is_checked_against_a_given_strategy():
    problem = seven_states.problem()
    assert bs.lyapunov(rank=R_A, strategy=seven_states.S_A, **problem).valid
    assert bs.lyapunov(rank=R_B, strategy=seven_states.S_A, **problem).state == "q0"


def test_a_rank_counts_the_worst_way_of_a_non_deterministic_strategy():
    either = dict.fromkeys(STATES, ("a", "b"))
    assert bs.lyapunov(strategy=either, **seven_states.problem()).rank_at("q0") == 5 + 6


def test_tables_expressions_and_words_agree():
    plant = line()
    q = plant["q"]
    table = {value: abs(value - 2) for value in range(16)}
    for rank in (table, "q > 2 ? q - 2 : 2 - q", bs.mux(q > 2, q - 2, 2 - q)):
        found = bs.lyapunov(plant, bs.Reach("q == 2"), rank=rank, **ON_A_LINE)
        assert figures(found) == (1, 1, 1)
        assert [found.rank_at({"q": value}) for value in range(16)] == list(table.values())


def test_a_sum_in_an_expression_does_not_wrap():
    ones = " + ".join(f"q[{place}]" for place in range(12))
    found = bs.lyapunov(rank=ones, **scrubber.problem(12))
    assert (found.rank_at(2**12 - 1), *figures(found)) == (12, 1, 1, 1)


def test_fractions_are_exact():
    rank = {value: Fraction(value, 3) for value in range(16)}
    found = bs.lyapunov(line(), bs.Reach("q == 0"), rank=rank, rate="1/15", **ON_A_LINE)
    assert (*figures(found), found.sigma_bound) == (Fraction(1, 3), 5, 1, 5)


def test_a_rank_may_read_flip_flops_that_the_goal_does_not():
    plant = line()
    plant.register("idle", 2)
    found = bs.lyapunov(plant, bs.Reach("q == 0"), bs.Upsets(1), rank="q + 20 * idle")
    assert found.lipschitz == 40


def test_the_lipschitz_constant_spans_gaps_between_ranked_states():
    plant = bs.Circuit()
    q = plant.register("q", 24, init=1000)
    plant.next(q, q >> 12)
    rank = "q < 5000 ? q : q > 1004998 ? q + 2000000 : -1"
    assert bs.lyapunov(plant, bs.Reach(q == 0), rank=rank, **ON_A_LINE).lipschitz == 3


def test_a_failure_gives_each_registers_value():
    found = bs.lyapunov(line(), bs.Reach("q == 0"), rank="q == 9 ? 1 : q", **ON_A_LINE)
    assert (found.valid, found.state) == (False, {"q": 9})


def test_an_initial_state_needs_a_rank():
    found = bs.lyapunov(line(), bs.Reach("q == 0"), rank={0: 0, 8: math.inf}, **ON_A_LINE)
    assert found.reason == "at q = 8, an initial state, there is no rank"


def test_no_rank_is_built_from_a_losing_strategy():
    found = bs.lyapunov(line(), bs.Reach("q == 0"), strategy={"move": 3}, **ON_A_LINE)
    assert found.reason == "at q = 8, an initial state, the goal is lost even undisturbed"


def test_states_with_no_rank_matter_only_if_disturbances_can_lead_there():
    problem = rover.problem()
    shortest = bs.shortest_path(problem["plant"], problem["objective"])
    falls = bs.lyapunov(strategy=shortest, **problem)
    assert falls.rank_at({"x": 5, "y": 5}) is None
    assert falls.reason == "disturbances can lead to a state that has no rank"
    kept = bs.lyapunov(line(), bs.Reach("q == 0"), rank="q > 12 ? -1 : q", **ON_A_LINE)
    assert (kept.rank_at(13), kept.radius_bound) == (None, 1)


def test_a_buchi_target_must_lead_back_to_a_rank():
    plant = bs.Automaton({"start": {"go": "goal"}, "goal": {"go": "trap"}, "trap": {}})
    rank = {"start": 1, "goal": 0}
    assert bs.lyapunov(plant, bs.Reach("goal"), rank=rank).valid
    assert bs.lyapunov(plant, bs.Buchi("goal"), rank=rank).state == "goal"


def test_states_at_distance_zero_must_share_their_rank_for_a_bound():
    plant = bs.Automaton({"a": {"go": "b"}, "b": {"go": "c"}, "c": {}})
    metric = bs.Distances({"a": {"b": 0, "c": 1}, "b": {"c": 1}})
    found = bs.lyapunov(
        plant, bs.Reach("c"), bs.Ball(0), rank={"a": 2, "b": 1, "c": 0}, metric=metric
    )
    assert figures(found) == (math.inf, None, 1)


def test_the_induced_strategy_does_not_wait_for_a_set_that_disturbances_deny_it():
    plant, ends = line(), bs.Buchi("q == 0", "q == 15")
    found = bs.lyapunov(plant, ends, rank=["q", "15 - q"], **ON_A_LINE)
    assert figures(found) == (1, 1, 1)
    assert found.rank_at(4) == (4, 11)
    waiting = bs.shortest_path(plant, ends)  # the paper's: the same moves, for each set in turn
    assert bs.verify(plant, waiting, ends, **ON_A_LINE).radius == 14


def test_parity_has_a_bound_if_the_odd_colours_rank_falls_faster_than_it_can_rise():
    colours = bs.Parity({0: "q == 0", 1: "q > 9", 2: "q == 5"})
    found = bs.lyapunov(line(), colours, rank=["q", "0"], **ON_A_LINE)
    assert figures(found) == (1, 1, 1)


def test_parity_has_no_bound_if_an_odd_colour_hides_the_inflated_one():
    colours = bs.Parity({1: "q != 0", 2: "q == 0"})
    found = bs.lyapunov(line(), colours, rank=["q", "0"], **ON_A_LINE)
    assert (found.valid, *figures(found)) == (True, 1, None, None)


def test_memory_that_upsets_can_hit_voids_the_bound():
    plant, ends = line(), bs.Buchi("q == 0", "q == 15")
    controller = bs.shortest_path(plant, ends)
    memory_only = bs.Upsets(1, protect="q")
    assert bs.lyapunov(plant, ends, memory_only, strategy=controller).radius_bound == 0
    bare = bs.lyapunov(plant, ends, memory_only, strategy=controller.netlist(replicate=False))
    assert bare.reason == "an upset in the controller's memory can change the rank"
    assert (bare.radius_bound, bare.radius > 0) == (None, True)


def test_it_runs_under_limits():
    plant = line()
    found = bs.lyapunov(plant, bs.Reach("q == 0"), rank=plant["q"], timeout=300, **ON_A_LINE)
    assert (found.rank_at(7), found.strategy.step({"q": 7})) == (7, {"move": 0})


@pytest.mark.parametrize(
    ("objective", "arguments", "message"),
    [
        (bs.Always("q"), {"rank": "q"}, "for plain reach, Büchi and parity"),
        (bs.Reach("q"), {}, "give a rank to check, or a strategy"),
        (bs.Reach("q"), {"rank": "q + move"}, "not on 'move\\[0\\]'"),
        (bs.Reach("q"), {"rank": 3}, "a table, an expression or a Word"),
        (bs.Reach("q"), {"rank": {0: -1}}, "the rank of 0 must be"),
        (bs.Reach("q"), {"rank": {16: 1}}, "has no state 16"),
        (bs.Reach("q"), {"rank": "q", "rate": 0}, "must be above 0"),
        (bs.Buchi("q", "!q"), {"rank": "q"}, "needs 2 ranks, not 1"),
        (bs.Parity({0: "q"}), {"rank": "q", "rate": 1}, "reach and Büchi objectives only"),
    ],
)
def test_bad_input_is_refused(objective, arguments, message):
    with pytest.raises(bs.InputError, match=message):
        bs.lyapunov(line(), objective, **arguments)
