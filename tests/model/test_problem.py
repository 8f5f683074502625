"""The arguments of objectives, metrics and disturbances."""

import math
from fractions import Fraction

import pytest

import bddsynth as bs
from bddsynth.model.question.problem import pose
from tests.model.support import refusal

GOAL = bs.Reach("q == 0")


@pytest.fixture
def plant():
    circuit = bs.Circuit("plant")
    q, flag = circuit.register("q", 3), circuit.register("flag")
    circuit.next(q, q + circuit.input("noise", 2))
    circuit.next(flag, circuit.control("c"))
    return circuit.netlist()


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
@pytest.mark.parametrize(
    ("disturbance", "metric", "gamma"),
    [
        (None, None, 1),
        (bs.Upsets(9), None, 4),
        (bs.Upsets(9, protect=["q[0]", "f*"]), None, 2),
        (bs.Upsets(2), bs.Hamming({"*": 0.1, "q": "1/3", "q[2]": 2}), Fraction(7, 3)),
        (bs.Upsets(2), bs.L1(), 6),
        (bs.Upsets(2, protect="q[2]"), bs.LInf("q"), 3),
        (bs.Upsets(2), bs.LInf("flag"), 1),
        (bs.Upsets(1), bs.Distances({0: {1: 1}}), math.inf),
        (bs.Ball(2.5), None, 2),
        (bs.Ball({"flag": 1, "q == 7": 5}), bs.L1(), 5),
        (bs.Corruption({"q": "q ^ (3 << at)"}, {"at": 2}), None, 2),
        (bs.Corruption({"q": "0"}, when="q < 3"), bs.L1(), 2),
        (bs.FaultInputs("noise", when="noise < 2 && q < 7"), bs.L1(), 1),
    ],
)
def test_how_far_a_disturbance_moves(plant, disturbance, metric, gamma, engine):
    assert bs.synthesize(plant, GOAL, disturbance, metric=metric, engine=engine).gamma == gamma


NOT_A_DISTANCE = "must be a finite number that is not negative, not"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bs.Upsets(-1), "the number of upsets must be 0 or more, not -1"),
        (lambda: bs.Upsets(1, "flg"), "no flip-flop named 'flg'; did you mean 'flag'?"),
        (lambda: bs.Ball(math.inf), f"a ball's radius {NOT_A_DISTANCE} 'inf'"),
        (lambda: bs.Ball("1e999999999"), f"a ball's radius {NOT_A_DISTANCE} '1e999999999'"),
        (lambda: bs.Ball({"c": 1}), "a ball's radius may depend on the state, but not on 'c'"),
        (lambda: bs.Corruption({"c": 0}), "'c' is not a register, or is corrupted twice"),
        (
            lambda: bs.Corruption({"q": 0, "q[1]": 1}),
            "'q[1]' is not a register, or is corrupted twice",
        ),
        (lambda: bs.Corruption({}, {"q": 1}), "disturbance input 'q' needs a new name and a width"),
        (lambda: bs.Corruption({"q": "c"}), "a corruption may depend on the state, but not on 'c'"),
        (lambda: bs.FaultInputs("nois"), "no input named 'nois'; did you mean 'noise'?"),
        (lambda: 1, "1 is no disturbance"),
        (lambda: 0, "0 is no disturbance"),
    ],
)
def test_mistakes_in_a_disturbance(plant, make, message):
    assert refusal(lambda: pose(plant, GOAL, make())) == message


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bs.Hamming({"q": 0}), "weights must be positive"),
        (lambda: bs.Hamming({"q": -1}), f"the weight of 'q' {NOT_A_DISTANCE} '-1'"),
        (lambda: bs.L1("flg"), "no register named 'flg'; did you mean 'flag'?"),
        (lambda: bs.Distances({1: {1: 2}}), "the distance from 1 to itself must be 0"),
        (lambda: bs.Distances({0: {16: 1}}), "a plant of 4 flip-flops has no state 16"),
        (lambda: bs.Distances({0: {"a": 1}}), "no state named 'a'"),
        (lambda: bs.Distances({0: {1: "far"}}), f"the distance from 0 to 1 {NOT_A_DISTANCE} 'far'"),
        (lambda: "hamming", "'hamming' is no metric"),
    ],
)
def test_mistakes_in_a_metric(plant, make, message):
    assert refusal(lambda: pose(plant, GOAL, metric=make())) == message


def test_mistakes_in_a_plant_or_an_objective(plant):
    assert refusal(pose, "a.aag") == (
        "expected a Circuit, an Automaton or what load() gives, not 'a.aag'"
    )
    assert refusal(pose, plant) == "'plant' states no goal of its own; give an objective"
    assert refusal(pose, plant, "flag") == "'flag' is no objective"
    assert (
        refusal(pose, plant, bs.Circuit(plant)["flag"])
        == "<Word of 1 bit from flag> is no objective"
    )
    assert refusal(bs.Reach, None) == ("expected an expression as text, a Word or a BDD, not None")
    assert refusal(bs.Parity, {-1: "c"}) == "a colour is a whole number from 0 up, not -1"


@pytest.mark.parametrize(
    ("table", "flaw"),
    [
        ({0: {1: 0}}, "d(1, 0) is 0"),
        ({0: {1: 1}, 1: {0: 2}}, "d(1, 0) differs from d(0, 1)"),
        ({0: {1: 1, 2: 3}, 1: {2: 1}}, "d(0, 2) > d(0, 1) + d(1, 2)"),
    ],
)
def test_a_table_that_is_no_metric_gets_a_warning(plant, table, flaw):
    with pytest.warns(bs.ModelWarning) as caught:
        pose(plant, GOAL, metric=bs.Distances(table))
    assert [str(it.message) for it in caught] == [f"the table of distances is not a metric: {flaw}"]
