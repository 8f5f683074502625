"""The Python interface, used as designers and researchers use it."""

import inspect
import operator
import os
import pickle
import subprocess
import sys
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bddsynth as bs
from tests.cli.running import ROOT, run
from tests.model.support import refusal

CALM = bs.Upsets(0)


def gray(width=4):
    plant = bs.Circuit("gray")
    q = plant.register("q", width)
    position = q.from_gray()
    plant.next(q, bs.mux(plant.control("up"), position + 1, position - 1).resize(width).to_gray())
    return plant, q, position


def python(script, *arguments, **environment):
    settings = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    command = [sys.executable, "-c", script, *map(str, arguments)]
    ran = subprocess.run(command, env=settings, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


# Words and numbers

BINARY = ["add", "sub", "mul", "floordiv", "mod", "and_", "or_", "xor", "lt", "ge", "eq"]


@settings(max_examples=150)
@given(st.sampled_from(BINARY), st.booleans(), st.booleans(), st.integers(1, 3), st.integers(1, 3))
def test_words_behave_as_integers(name, a_signed, b_signed, a_width, b_width):
    plant, apply = bs.Circuit(), getattr(operator, name)
    a, b = plant.input("a", a_width, signed=a_signed), plant.input("b", b_width, signed=b_signed)
    plant.output("y", apply(a, b))
    ran = bs.simulate(plant, cycles=40)
    by_zero = {"floordiv": lambda x: 0, "mod": lambda x: x}.get(name)
    pairs = list(zip(ran["a"], ran[b], strict=True))
    expected = [by_zero(x) if by_zero and not y else apply(x, y) for x, y in pairs]
    assert ran["y"] == ran[apply(a, b)] == ran[plant["y"]] == expected
    assert (min(ran["a"]) < 0) == a_signed
    assert ran[abs(a)] == [abs(x) for x, _ in pairs]
    assert ran[a.isin({-1, 2})] == [x in (-1, 2) for x, _ in pairs]
    assert ran[a.isin(range(-1, 2))] == [-1 <= x < 2 for x, _ in pairs]
    assert ran[a[abs(b)]] == [x % 2**a_width >> abs(y) & 1 for x, y in pairs]
    assert ran[apply(np.int64(3), a + 9)] == [apply(3, x + 9) for x, _ in pairs]


def test_division_in_text_is_verilogs():
    plant = bs.Circuit()
    plant.input("a", 4, signed=True)
    ran = bs.simulate(plant, inputs={"a": range(-8, 8)})
    assert ran["a / 3"] == [int(a / 3) for a in range(-8, 8)]
    assert ran["a % 3"] == [a - 3 * int(a / 3) for a in range(-8, 8)]


def test_a_signed_register_is_signed_everywhere():
    cart = bs.Circuit(bs.load(ROOT / "tests/cases/joining/cart.sv", controls=["left", "right"]))
    leftward = {"left": "1", "right": "0"}
    for goal in "x >= 0", cart["x"] >= 0:
        assert not bs.verify(cart, leftward, bs.Always(goal), CALM).wins
    assert bs.simulate(cart, leftward, cycles=4)["x"] == [0, -1, -2, -3]
    result = bs.synthesize(cart, bs.Always("x == 0"), bs.Ball(1), metric=bs.L1())
    step = result.controller.step
    assert step({"x": -1}) == step({"x": 15}) == {"left": 0, "right": 1}  # as releases took it
    assert result.opt_at({"x": -3}) == 3 and min(result.controller.table()) == -8


def test_numpys_integers_serve_as_pythons():
    plant, n = bs.Circuit(), np.int64
    q = plant.register("q", n(3), n(2))
    plant.next(q, bs.mux(plant.control("up", n(1)), q + n(1), bs.concat(0, q[n(1) :])))
    result = bs.synthesize(plant, bs.Buchi(n(5) == q), bs.Upsets(n(1)), spacing=n(9))
    assert (result.radius, result.spacing, type(result.spacing)) == (0, 9, int)
    assert result.controller.step({"q": n(4)}) == {"up": 1} and result.opt_at(n(3)) == 0
    ran = bs.simulate(plant, {"up": n(1)}, cycles=n(3), upsets={n(1): "q[2]"}, seed=n(1))
    assert ran[bs.mux(np.True_, q << n(1), 0)] == [4, 14, 0]


def test_a_goal_that_is_pythons_own_bool_gets_a_warning():
    _, q, _ = gray()
    with pytest.warns(bs.ModelWarning, match="Python's True"):
        bs.Always(q not in {5, 6})
    with pytest.warns(bs.ModelWarning, match="a hard rule is Python's False"):
        bs.synthesize(gray()[0], must=q in {5})


@settings(max_examples=20)
@given(seed=st.integers(0, 10**6))
def test_text_words_lists_and_the_command_agree(tmp_path_factory, seed):
    rng, plant = Random(seed), bs.Circuit("plant")
    x = plant.register("x", 3, rng.randrange(3), signed=rng.random() < 0.6)
    y = plant.register("y", 2, signed=rng.random() < 0.4)
    plant.next(x, x + plant.control("c", 2, signed=True))
    plant.next(y, bs.mux(x < 0, y, y + 1))
    test, limit = rng.choice(["<", ">=", "=="]), rng.randrange(3)
    word = {"<": x < limit, ">=": x >= limit, "==": x == limit}[test]
    text, kind = f"x {test} {limit}", rng.choice(["Always", "Buchi", "Reach", "Persist"])
    forms = [
        (text, bs.L1("x", "y"), "y != 3 || x != 3"),
        (word, bs.L1(x, y), (y != 3) | (x != 3)),
        ([word], bs.L1([x, "y"]), ["y != 3 || x != 3"]),
        ([text], bs.L1(["x + 0", y * 1]), [(y != 3) | (x != 3)]),
    ]
    results = [
        bs.synthesize(plant, getattr(bs, kind)(goal), metric=metric, assume=assume, spacing=2)
        for goal, metric, assume in forms
    ]
    bs.save(plant, path := tmp_path_factory.mktemp("plant") / "plant.v")
    flags = "--metric", "l1", "--word", "x", "--word", "y | 0", "--assume", forms[0][2]
    flags += "--control", "c", "--spacing", 2, "--no-controller", "--json"
    answers = {(it.radius, it.opt, it.gamma) for it in results}
    if seed % 4 == 0:
        answers.add(
            run("synth", path, f"--{kind.lower()}", text, *flags).json("radius", "opt", "gamma")
        )
    assert len(answers) == 1


def test_a_number_that_also_names_a_state_is_refused():
    machine = bs.Automaton({"0": {"go": "1"}, "1": {"go": "2"}, "2": {"go": "2"}, "3": {"go": "3"}})

    def reached(goal):
        return bs.synthesize(machine, bs.Reach(goal), CALM).realizable

    for goal in "state == 2", "state == 3", "3 || 3", "!3":
        assert "is both a number and a name" in refusal(reached, goal)
    meant = ["state == \\2", "state == \\3", "state == 'd3", "state == 1"]
    assert list(map(reached, meant)) == [True, False, True, True]


JUNK = [
    None,
    -1,
    1.5,
    "?",
    b"q",
    object(),
    [None],
    [[1.5]],
    {None: None},
    {"q": object()},
    {1: 2},
    len,
]


def calls():
    """Each public call, with arguments that it takes."""
    plant, q, _ = gray(2)
    goal, machine = bs.Buchi(q == 1), {"a": {"go": "b"}}
    result, ran = bs.synthesize(plant, goal), bs.simulate(plant)
    mine, states = bs.verify(plant, {"up": 1}, goal), result.region(1)
    yield from [
        (bs.synthesize, plant, goal), (bs.verify, plant, {"up": 1}, goal), (bs.simulate, plant),
        (bs.shortest_path, plant, goal), (bs.lyapunov, plant, bs.Reach("q == 1")),
        (bs.mux, q, 1, 2), (bs.concat, q), (bs.Circuit,), (bs.Automaton, machine),
        (bs.Reach, "q"), (bs.Always, "q"), (bs.Buchi, "q"), (bs.Persist, "q"),
        (bs.Parity, {0: "q"}), (bs.Upsets,), (bs.Ball,), (bs.Corruption, {"q": "0"}),
        (bs.FaultInputs, "e"), (bs.Relation, "q' == 0"), (bs.Hamming,), (bs.L1, "q"),
        (bs.Distances, {}), (bs.Allow, "up"), (bs.LTL, "F q"), (bs.Watch, "none.hoa"),
        (result.opt_at, 0), (result.threshold, 0), (result.region, 0), (result.write, "g.svg"),
        (result.controller.step, {"q": 0}), (result.controller.write, "c.aag"),
        (mine.radius_at, 1), (mine.counterexample,), (mine.region, 0), (mine.threshold, 0),
        (ran.__getitem__, "q"), (ran.write, "r.vcd"), (states.__contains__, 0),
        (states.__and__, "q"), (states.to_dd, None), (q.__getitem__, 0), (q.resize, 1),
        (q.isin, [1]), (q.__lshift__, 1), (q.__mod__, 1), (q.__lt__, 1),
    ]  # fmt: skip
    for name, *arguments in (
        ("register", "r"),
        ("input", "i"),
        ("output", "o", 1),
        ("__getitem__", "q"),
    ):
        yield (getattr(gray(2)[0], name), *arguments)
    yield from ((plant.next, q, 0), (plant.transition, "1"), (plant.initially, "1"))


@pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
def test_no_argument_raises_a_raw_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    raw = []
    for call, *arguments in calls():
        signature = inspect.signature(call)
        for name, parameter in signature.parameters.items():
            for junk in JUNK if name not in ("timeout", "max_memory") else JUNK[3:]:
                bound = signature.bind_partial(*arguments)
                bound.arguments[name] = (
                    (junk,) if parameter.kind is parameter.VAR_POSITIONAL else junk
                )
                try:
                    made = call(*bound.args, **bound.kwargs)
                    for role in "objective", "disturbance", "metric":
                        if role.title() in (it.__name__ for it in type(made).__mro__):
                            bs.synthesize(gray(2)[0], **{"objective": bs.Reach("q"), role: made})
                except bs.InputError:
                    pass
                except Exception as error:
                    raw.append(f"{call.__name__}({name}={junk!r}): {error!r}")
    assert not raw, "\n".join(raw)


# What a radius promises


@pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
def test_radii_that_promise_less_than_they_seem_to():
    ring = bs.Circuit("ring")
    at = ring.register("at", 4, init=1)
    ring.next(at, bs.mux(ring.control("go"), bs.concat(at[3], at[:3]), at))
    tank = bs.Circuit("tank")
    level = tank.register("level", 7, init=50)
    tank.next(level, bs.mux(tank.control("fill"), level + (level < 127), level - (level > 0)))
    walk = bs.Circuit("walk")
    x, up, to = walk.register("x", 5, init=1), walk.control("up"), walk.input("to", 5)
    walk.next(x, to)
    step = bs.mux(up, to - x, x - to)
    for radius, cause, plant, *asked, options in [
        (0, "can make an assumption fail", ring, bs.Buchi(at == 8), {"assume": sum(at) == 1}),
        (
            27,
            "every state is within 27",
            tank,
            bs.Always(level.isin(range(10, 101))),
            {"metric": bs.L1()},
        ),
        (0, "blocks", walk, bs.Buchi(x == 16), CALM, {"assume": step.isin([2, 3])}),
    ]:
        result = bs.synthesize(plant, *asked, **options)
        for found in result, bs.verify(plant, result.controller, *asked, **options):
            (caution,) = found.cautions
            assert found.radius == radius and cause in caution and caution in repr(found)
        assert cause in result.controller._rendered("c.aag").decode()
    sound = bs.synthesize(ring, bs.Buchi(at == 8), bs.Upsets(1, at), assume=sum(at) == 1)
    assert sound.cautions == ()


def test_a_premise_is_never_inflated():
    pytest.importorskip("spot", reason="needs the 'ltl' extra")
    cart = bs.Circuit("cart")
    x, tick = cart.register("x", 6), cart.register("tick")
    cart.next(tick, ~tick)
    cart.next(x, bs.mux(cart.control("forward"), x + (x < 63), x - (x > 0)))
    asked = {"disturbance": bs.Upsets(1, protect=tick), "metric": bs.L1()}
    result = bs.synthesize(cart, bs.LTL("G F tick -> G F x == 40"), **asked)
    assert result.radius == 40 and "every state is within 40" in result.cautions[0]
    request = bs.LTL("G(tick -> F x == 40)")
    radii = [
        bs.verify(cart, it, request, **asked, spacing=90).radius
        for it in ({"forward": "x < 40"}, {"forward": 0})
    ]
    assert radii == [0, None]


def test_a_limit_bounds_the_translation_of_a_formula():
    pytest.importorskip("spot", reason="needs the 'ltl' extra")
    plant = bs.Circuit()
    plant.input("i", 24)
    hard = " && ".join(f"(G F i[{n}] -> G F i[{n + 12}])" for n in range(12))
    with pytest.raises(bs.TimeLimitError):
        bs.synthesize(plant, bs.LTL(hard), timeout=0.5)


def test_shared_subterms_are_read_once():
    eda = pytest.importorskip("pyeda.inter")
    a, b = eda.exprvars("a", 30), eda.exprvars("b", 30)
    greater = a[0] & ~b[0]
    for x, y in zip(a[1:], b[1:], strict=True):
        greater = x & ~y | x & greater | ~y & greater
    plant = bs.Circuit()
    plant.register("b", 30), plant.next(plant.register("a", 30), plant.control("u", 30))
    found = bs.synthesize(plant, bs.Reach(greater), timeout=60).threshold(0)
    assert found.count == 2**29 * (2**30 - 1)


def test_a_simulation_keeps_out_of_dead_ends():
    yard = bs.Circuit("yard")
    ob = yard.register("ob", 2, init=2)
    yard.next(ob, ob + yard.input("drift"))
    for seed in range(4):
        assert (
            len(bs.simulate(yard, None, bs.Upsets(), assume=ob != 3, cycles=100, seed=seed).steps)
            == 100
        )


def test_many_results_can_be_kept_in_little_address_space():
    pytest.importorskip("resource")
    script = """
import resource, bddsynth as bs
resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
plant = bs.Circuit(); q = plant.register("q", 4)
plant.next(q, bs.mux(plant.control("up"), q + 1, q - 1))
results = [bs.synthesize(plant, bs.Reach(q == 12)) for _ in range(100)]
print(len(results), results[0].layers == results[-1].layers)
"""
    assert python(script, BDDSYNTH_BACKEND="oxidd") == "100 True\n"


def test_an_unpickled_run_and_set_work_in_a_fresh_process(tmp_path):
    plant, q, _ = gray()
    kept = bs.simulate(plant, cycles=3), bs.synthesize(plant, bs.Reach(q == 12)).threshold(1)
    (tmp_path / "kept").write_bytes(pickle.dumps(kept))
    script = """
import pickle, sys
run, states = pickle.load(open(sys.argv[1], "rb"))
run.write(sys.argv[2]); print(str(run).split()[0], states.count)
"""
    assert python(script, tmp_path / "kept", tmp_path / "run.vcd") == "cycle 5\n"
    assert "$var" in (tmp_path / "run.vcd").read_text()


# Sets, goals and codes


@pytest.mark.parametrize("library", ["dd.autoref", "dd.cudd"])
def test_sets_go_to_dd_and_back(library):
    plant, q, _ = gray()
    manager = pytest.importorskip(library).BDD()
    manager.declare(*(f"q[{at}]" for at in range(4)))
    goal = manager.cube({"q[3]": True, "q[2]": True, "q[1]": False, "q[0]": False})
    result = bs.synthesize(plant, bs.Reach(goal), timeout=60)
    assert (result.radius, [result.threshold(r).count for r in range(3)]) == (2, [1, 5, 11])
    assert result.threshold(0).to_dd(manager) == goal
    assert {"q": 0} in result.region(2) and {"q": 0} not in result.region(1)
    ring = result.threshold(2) - result.threshold(1)
    assert (
        bs.simulate(plant, {"up": 1})[q[0] | ~ring.to_dd(manager)]
        == bs.simulate(plant, {"up": 1})[q[0] | ~ring]
    )


def test_sets_go_to_pyeda_and_back():
    eda = pytest.importorskip("pyeda.inter")
    plant, q, _ = gray()
    near = bs.synthesize(plant, bs.Reach(q == 12)).threshold(1)
    assert sum(2 ** (4 - len(it)) for it in near.to_pyeda().satisfy_all()) == 5
    assert near & near.to_pyeda() == near
    assert (near & eda.bddvar("q", 0) | eda.exprvar("q", 1) & ~eda.exprvar("q", 1)).count == 1


def test_sets_combine_as_sets():
    plant, q, _ = gray()
    result = bs.synthesize(plant, bs.Buchi(q == 12, q == 3), always=q != 0)
    a, b = result.threshold(1), result.threshold(2, goal=1)
    ours, theirs = ({it["q"] for it in side} for side in (a, b))
    for apply in operator.and_, operator.or_, operator.sub, operator.xor:
        assert [it["q"] for it in apply(a, b)] == sorted(apply(ours, theirs))
    assert (~a).count == 11 and a & b <= a < a | b and a != b and not a - a
    assert a & "q > 12" == a & (q > 12) and result.threshold(0, goal=2).count == 15
    assert "numbered 0 to 2" in refusal(result.threshold, 0, 3)
    assert "only on flip-flops" in refusal(a.__and__, "up")
    counts = [result.region(r).count for r in result.layers if r is not None]
    assert counts == list(np.cumsum(list(result.layers.values())))[: len(counts)]


def axis():
    plant = bs.Circuit("axis")
    q, up, step = plant.register("q", 4), plant.control("up"), plant.control("step", 2)
    moved = bs.mux(up, q + step, q - step)
    plant.next(q, bs.mux(moved < 0, 0, bs.mux(moved > 15, 15, moved)))
    return plant, q


def test_a_controller_comes_home_and_rests():
    plant, q = axis()
    for goal in bs.Buchi(q == 9), bs.Reach(q == 9):
        controller = bs.synthesize(plant, goal, least="spacing").controller
        assert bs.simulate(plant, controller, cycles=10)["q"] == [0, 3, 6] + [9] * 7
    result = bs.synthesize(plant, bs.Persist(q == 9), spacing=8, least="recovery")
    assert (
        result.recovery
        == 3
        == bs.verify(plant, result.controller, bs.Persist(q == 9), spacing=8).recovery
    )
    assert (
        "the least is 3"
        in bs.synthesize(plant, bs.Persist(q == 9), spacing=8, max_recovery=2).reason
    )


def test_preferences_count_in_turn_and_cost_nothing():
    plant, q = axis()
    goal = bs.Buchi(q.isin(range(6, 12)))

    def moves(*prefer):
        result = bs.synthesize(plant, goal, CALM, prefer=prefer)
        assert result.radius == 0
        return bs.simulate(plant, result.controller, cycles=9)

    assert moves("step == 0")["step"] == [3, 3] + [0] * 7
    assert moves("up", "step == 0")["up"] == [1] * 9
    assert set(moves("step == 1")["step"][2:]) == {1}


def test_a_function_as_a_strategy():
    plant, _ = axis()
    ran = bs.simulate(plant, lambda seen: {"up": seen["q"] < 5, "step": 2}, cycles=6)
    assert ran["q"] == [0, 2, 4, 6, 4, 6] and ran["q > 4 && !up"] == [0, 0, 0, 1, 0, 1]
    assert "does not drive the control 'step[0]'" in refusal(
        bs.simulate, plant, lambda _: {"up": 1}
    )
    door = bs.Automaton({"shut": {"wait": "shut", "push": "open"}, "open": {"pull": "shut"}})
    ran = bs.simulate(door, lambda seen: "push" if seen["state"] == "shut" else "pull", cycles=3)
    assert ran["state"] == ["shut", "open", "shut"]


def test_the_gray_counter_in_positions():
    plant, _, position = gray(32)
    result = bs.synthesize(plant, bs.Reach(position == 9), metric=bs.L1(position), timeout=100)
    assert result.gamma == 2**32 - 1 and result.threshold(5).count == 11
    assert result.radius == 9  # the first flip can hold it at 0, or take it anywhere far


POWER = {
    "off": {"stay": "off", "go": "pre"}, "pre": {"go": "ramp", "back": "off"},
    "ramp": {"go": "on", "back": "drain"}, "on": {"stay": "on", "back": "drain"},
    "drain": {"go": "off"}, "fault": {"go": "drain"},
}  # fmt: skip


def test_a_code_corrects_on_request_and_says_when_it_hangs():
    plain, mended = (bs.Automaton(POWER, encoding="hamming3", correct=it) for it in (False, True))
    assert "correct=True" in bs.synthesize(plain, bs.Buchi("on")).cautions[0]
    result = bs.synthesize(mended, bs.Buchi("on"))
    assert (result.radius, result.cautions, list(result.threshold(0))) == (0, (), [{"state": "on"}])
    assert (~result.threshold(0)).count == 5 == sum(result.layers.values()) - 1
    apart = bs.Distances({p: {q: int(p != q) for q in POWER} for p in POWER})
    assert "infinitely far" in bs.synthesize(plain, bs.Buchi("on"), metric=apart).cautions[1]
    assert bs.synthesize(mended, bs.Buchi("on"), metric=apart).radius == 0


def test_codes_are_compared_by_their_controllers(tmp_path):
    rows = bs.compare_encodings(bs.Automaton(POWER), objective=bs.Buchi("on"))
    assert [row.name for row in rows] == ["binary", "gray", "onehot", "hamming2", "hamming3"]
    assert [(row.radius, row.spacing) == (0, 1) for row in rows] == [False] * 4 + [True]
    assert all(row.radius is not None for row in rows) and rows[-1].gates > rows[0].gates
    rows.write(tmp_path / "codes.svg")
    assert "hamming3 (6)" in (tmp_path / "codes.svg").read_text() and "spacing" in str(rows)


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_an_automaton_with_inputs_and_several_successors(engine):
    table = {
        "idle": {"try": {"!busy": {"sent", "lost"}}, "pay": {"!busy": "sent"}},
        "sent": {"next": "idle"},
        "lost": {"next": "idle"},
    }
    link, goal = bs.Automaton(table, inputs={"busy": 1}), bs.Buchi("sent")
    assert not bs.synthesize(link, goal, CALM, engine=engine).realizable
    result = bs.synthesize(link, goal, CALM, assume_often="idle && !busy", engine=engine)
    assert result.controller.step({"state": "idle", "busy": 0}) == {"action": "pay"}
    assert set(bs.simulate(link, {"idle": "try"}, cycles=40)["state"]) == set(table)
    assert "is a relation" in refusal(bs.check, link)


def test_a_relation_is_refused_where_hardware_is_needed(tmp_path):
    plant, _, _ = gray()
    plant.transition("q' != q")
    assert "has a next value" in refusal(plant.netlist)
    plant = bs.Circuit()
    plant.transition(plant.register("q", 2).primed <= 3)
    assert "is a relation" in refusal(bs.save, plant, tmp_path / "plant.v")
    assert "no controls" in bs.synthesize(plant, bs.Always("q == 0"), CALM).reason


def test_what_a_relation_determines_becomes_logic():
    manager = pytest.importorskip("dd.autoref").BDD()
    manager.declare("c", "a", "a'", "b", "b'")
    c, a, after_a, _, after_b = map(manager.var, manager.vars)
    plant = bs.Circuit()
    plant.control("c"), plant.register("a"), plant.register("b")
    plant.transition(after_a.equiv(c) & (after_a | ~after_b))
    assert plant.netlist().outcomes == {"b'"}
    assert set(bs.simulate(plant, {"c": 1}, cycles=20)["b"]) == {0, 1}
    plant.transition(after_a.equiv(a))  # so c must equal a, which stays 0, and b with it
    assert bs.synthesize(plant, bs.Always("!b"), CALM).controller.step({"a": 0}) == {"c": 0}
    assert not bs.synthesize(plant, bs.Reach("a"), CALM).realizable


def test_an_amaranth_machine_keeps_its_names_and_lines():
    hdl = pytest.importorskip("amaranth.hdl")

    class Sequencer(hdl.Elaboratable):
        def __init__(self):
            self.go, self.busy = hdl.Signal(), hdl.Signal()

        def elaborate(self, platform):
            m = hdl.Module()
            with m.FSM() as machine:
                with m.State("IDLE"), m.If(self.go):
                    m.next = "WORK"
                with m.State("WORK"):
                    m.next = "IDLE"
            m.d.comb += self.busy.eq(~machine.ongoing("IDLE"))
            return m

    design = bs.load(Sequencer())
    assert {file for file, _ in design.sources.values()} == {__file__}
    assert bs.verify(design, {}, bs.Buchi("fsm_state == IDLE"), CALM).radius == 0
    assert not bs.verify(design, {}, bs.Buchi("fsm_state == WORK"), CALM).passed


def test_rules_are_goals_that_no_upset_or_distance_touches(tmp_path):
    (tmp_path / "rules.sv").write_text(
        """module rules(input clk, input [3:0] q, input up);
          steady: assert property (@(posedge clk) up |=> !up || q > 2);
          visits: assert property (@(posedge clk) s_eventually q == 3);
        endmodule"""
    )
    plant = bs.load(axis()[0], rules=tmp_path / "rules.sv")
    for engine in "bdd", "explicit":
        result = bs.synthesize(plant, bs.Reach("q == 9"), spacing=12, engine=engine)
        assert result.radius == 0 and sum(result.layers.values()) == 16
    assert bs.verify(plant, result.controller, spacing=12).passed
    assert not bs.synthesize(plant).realizable  # liveness is not inflated
    assert "must rule" in bs.verify(plant, {"up": 1, "step": 1}).reason
