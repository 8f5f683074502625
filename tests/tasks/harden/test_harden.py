"""`harden` on circuits with known answers, its limits, and its proof."""

import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.protection import search as protection
from bddsynth.engines.bdd.protection.circuit import CircuitHardener
from bddsynth.engines.bdd.protection.problem import Choice, Hardener
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.runtime.jobs import executor_for
from bddsynth.tasks.harden.triplication import flaw_in


def ring(width=4, healing=True):
    circuit = bs.Circuit("ring")
    q = circuit.register("q", width, init=1)
    circuit.next(q, bs.concat(~q[:-1].any() if healing else q[-1], q[:-1]))
    circuit.output("last", q[-1])
    return circuit


def held(width):
    circuit = bs.Circuit("held")
    circuit.register("q", width)
    return circuit


def bits(*places):
    return tuple(f"q[{place}]" for place in places)


def test_no_lockup_is_the_default():
    assert bs.harden(ring()).protect == ()
    result = bs.harden(ring(healing=False))
    assert (result.protect, result.cost, result.optimal) == (bits(0, 1, 2, 3), 4, True)
    assert (result.radius, result.lockups) == (0, ())
    assert repr(result) == "<Hardening: protect 4 of 4 flip-flops>"


@pytest.mark.parametrize(("cycles", "count"), [(3, 0), (2, 2), (1, 3), (0, 4)])
def test_recovery_follows_the_verdicts(cycles, count):
    assert bs.harden(ring(), max_recovery=cycles).protect == bits(*range(count))


def test_a_radius_alone_allows_lockups():
    result = bs.harden(held(4), max_radius=2)
    assert (result.protect, result.radius, result.lockups) == (bits(0, 1), 2, bits(2, 3))
    assert bs.harden(held(4), max_radius=2, no_lockup=True).protect == bits(0, 1, 2, 3)


def test_costs_and_protected_flip_flops():
    result = bs.harden(held(4), max_radius=2, costs={"q": 3, "q[3]": "1/2", "q[2]": 0})
    assert (result.protect, result.cost) == (bits(2, 3), Fraction(1, 2))
    result = bs.harden(held(4), None, bs.Upsets(1, "q[2]"), max_radius=2)
    assert result.protect == bits(0)
    assert "q[2]" in result.netlist().flip_flops
    assert bs.harden(held(4), None, bs.Upsets(0)).protect == ()


def test_one_fixed_point_finds_a_set_that_has_very_many_cores(monkeypatch, backend):
    """Any 12 of 24 will do, and each of the 2.5 million sets of 13 is a core."""
    monkeypatch.setattr(protection, "FIRST_TURN", 1000)
    assert bs.harden(held(24), max_radius=12).protect == bits(*range(12))


def test_long_paths_are_left_to_the_cores(monkeypatch):
    """Once `q` is upset the counter runs, and it stops at 255."""
    monkeypatch.setattr(protection, "FIRST_TURN", math.inf)
    circuit = bs.Circuit()
    count, q = circuit.register("count", 8), circuit.register("q", 2)
    circuit.next(count, count + (q.any() & (count != 255)))
    protect = bs.harden(circuit, None, bs.Upsets(1, "count"), max_radius=9).protect
    assert protect == bits(0)


def test_two_flips_can_lock_what_one_cannot():
    circuit = bs.Circuit()
    q = circuit.register("q", 3)
    circuit.next(q, bs.mux(q == 6, 6, 0))
    assert bs.harden(circuit).protect == ()
    result = bs.harden(circuit, None, bs.Upsets(2))
    assert result.protect == bits(1)
    assert len(result.netlist().latches) == 2 + 5


def test_a_detected_flip_needs_no_protection():
    assert bs.harden(held(3), alarm="q[0] | q[2]").protect == bits(1)
    assert bs.harden(held(3), None, bs.Upsets(2), alarm="q[0] ^ q[2]").protect == bits(0, 1)


def test_a_goal_that_is_lost_anyway():
    result = bs.harden(ring(), bs.Reach("q == 3"), max_radius=4)
    assert (result.protect, result.radius, result.tradeoff()) == (None, None, [])
    with pytest.raises(bs.InputError, match="lost even with no upset"):
        result.netlist()


def test_a_hardened_plant_keeps_its_controls():
    circuit = bs.Circuit()
    q, up = circuit.register("q", 3), circuit.control("up")
    circuit.next(q, bs.mux(up, q + 1, q))
    goal = bs.Buchi("q == 5")
    result = bs.harden(circuit, goal, max_radius=0)
    assert bs.synthesize(circuit, goal).radius > 0
    assert bs.synthesize(result.netlist(), goal).radius == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"max_radius": -1}, "a radius must be"),
        ({"max_recovery": 1.5}, "whole number of cycles"),
        ({"costs": {"p": 1}}, "no flip-flop named 'p'"),
        ({"costs": {"q": -1}}, "the cost of 'q' must be"),
        ({"disturbance": bs.Ball(1)}, "helps only against Upsets"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(bs.InputError, match=message):
        bs.harden(ring(), **arguments)


def test_what_has_no_meaning_with_controls():
    circuit = ring()
    circuit.control("c")
    with pytest.raises(bs.InputError, match="only an 'always' goal has a recovery time"):
        bs.harden(circuit, bs.Buchi("last"), max_recovery=1)
    with pytest.raises(bs.InputError, match="an alarm is for a finished circuit"):
        bs.harden(circuit, bs.Buchi("last"), alarm="last")


def test_a_limit_keeps_the_best_set_so_far(monkeypatch):
    def run_out(*_):
        raise bs.TimeLimitError("out of time")

    monkeypatch.setattr(protection, "FIRST_TURN", 0)
    monkeypatch.setattr(protection.Search, "_try_cheapest", run_out)
    with pytest.raises(bs.TimeLimitError) as stopped:
        bs.harden(held(4), max_radius=1)
    assert stopped.value.proved == {"protect": bits(0, 1, 2), "cost": 3, "optimal": False}


def test_results_come_back_from_under_limits():
    result = bs.harden(ring(), max_radius=1, timeout=600)
    assert (result.protect, result.radius, len(result.netlist().latches)) == (bits(0, 1), 1, 8)


def curve(points):
    return [(point.radius, point.protect and len(point.protect)) for point in points]


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_tradeoff_on_an_executor(pool):
    result = bs.harden(held(3))
    with pool(2) as executor:
        assert result.tradeoff(executor) == result.tradeoff()
    assert curve(result.tradeoff()) == [(0, 3), (1, 2), (2, 1), (3, ())]


def test_tradeoff_on_a_dask_cluster(scheduler):
    with executor_for(scheduler=scheduler) as executor:
        assert curve(bs.harden(held(2)).tradeoff(executor)) == [(0, 2), (1, 1), (2, ())]


def test_tradeoff_skips_the_radii_that_change_nothing():
    points = bs.harden(held(3), metric=bs.Hamming({"q[1]": 10, "q[2]": 50})).tradeoff()
    assert curve(points) == [(0, 3), (1, 2), (11, 1), (61, ())]


def test_a_failed_point_loses_no_other(monkeypatch):
    choose = Hardener.choose
    monkeypatch.setattr(Hardener, "choose", lambda w, r: 1 / 0 if r == 1 else choose(w, r))
    points = bs.harden(held(3)).tradeoff()
    assert curve(points) == [(0, 3), (1, None), (2, 1), (3, ())]
    assert isinstance(points[1].error, bs.InternalError)


@pytest.mark.parametrize("asked", [{"max_radius": 0}, {"max_recovery": 1}])
def test_a_wrong_set_is_never_written(monkeypatch, tmp_path, asked):
    monkeypatch.setattr(CircuitHardener, "choose", lambda *_: Choice(bits(0), 1, True, 1))
    with pytest.raises(bs.InternalError, match="failed their verification"):
        bs.harden(ring(), **asked).write(tmp_path / "out.v")
    assert not list(tmp_path.iterdir())


def test_the_proof_finds_flaws(monkeypatch):
    plant, copies = ring().netlist(), {"q[3]": ["q_a[3]", "q_b[3]", "q_c[3]"]}
    good = rewire.replicate(plant, copies)

    def with_last(**changes):
        return replace(good, latches=(*good.latches[:-1], good.latches[-1]._replace(**changes)))

    assert flaw_in(good, plant, copies, 1) is None
    assert flaw_in(good, plant, copies, 2) == "upsets can outvote 'q[3]'"
    assert flaw_in(with_last(init=True), plant, copies, 1) == "'q[3]' starts differently"
    assert flaw_in(with_last(next=good.latches[-1].lit), plant, copies, 1) == "'q_c[3]' differs"
    unvoted = replace(good, outputs={"last": good.flip_flops["q_a[3]"]})
    assert flaw_in(unvoted, plant, copies, 1) == "'last' differs"
    assert flaw_in(replace(good, outputs={}), plant, copies, 1) == "its ports differ"
    monkeypatch.setattr(Builder, "majority", Builder.any)
    with pytest.raises(bs.InternalError, match="upsets can outvote"):
        bs.harden(ring(), max_radius=0).netlist()


@pytest.mark.parametrize(
    ("name", "radius", "size"),
    [("s27", 0, 1), ("s1488", 0, 1), ("s386", 0, 0), ("s298", 1, 3), ("s641", 2, 2)],
)
def test_iscas(data, name, radius, size):
    plant = bs.load(data / "iscas89" / "bench" / f"{name}.bench")
    result = bs.harden(plant, max_radius=radius)
    assert (len(result.protect), result.optimal) == (size, True)
    assert bs.check(plant, None, bs.Upsets(1, result.protect)).radius == result.radius <= radius
