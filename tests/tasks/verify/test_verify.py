"""Strategies that users supply, and the runs that defeat them."""

import shutil
from dataclasses import replace
from itertools import pairwise, product
from random import Random

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.model import names
from tests.engines.explicit.definitions import Definitions
from tests.model.support import following, refusal
from tests.random_models import random_loop

pytestmark = pytest.mark.filterwarnings("ignore:the table of distances")


def random_table(rng, size=8):
    """States are named as numbers that are not their codes, and so are the actions."""
    states = [str(n) for n in rng.sample(range(10, 10 + size), size)]
    return {state: {action: rng.choice(states) for action in "102"} for state in states}


def buchi_radius(table, allowed, target):
    """By brute force: binary codes in the table's order, one upset, the worst allowed action."""
    code = {state: n for n, state in enumerate(table)}
    calm = {code[s]: {code[table[s][a]] for a in allowed.get(s) or table[s]} for s in table}
    stormy = {q: {p ^ flip for p in ends for flip in (0, 1, 2, 4)} for q, ends in calm.items()}

    def wins(edges, radius):
        reached = {0}
        for _ in edges:
            reached |= {p for q in reached for p in edges[q]}
        far = {q for q in reached if (q ^ code[target]).bit_count() > radius}
        for _ in edges:
            far = {q for q in far if edges[q] & far}
        return not far

    return next(r for r in range(4) if wins(stormy, r)) if wins(calm, 0) else None


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_tables_against_brute_force(engine):
    radii = set()
    for seed in range(40):
        rng = Random(seed)
        table = random_table(rng)
        allowed = {s: rng.sample("012", rng.choice([1] * 9 + [2])) for s in table}
        allowed.pop(rng.choice([*table, *"missing"]), None)
        target = next(iter(table))
        for _ in range(8):
            target = table[target][allowed.get(target, "0")[0]]
        plant, goal = bs.Automaton(table, encoding="binary"), bs.Buchi(f"\\{target}")
        by_name = {s: row[0] if len(row) == 1 else set(row) for s, row in allowed.items()}
        by_code = {[*table].index(s): ["102".index(a) for a in allowed[s]] for s in allowed}
        moves = " || ".join(f"\\{s} && action == \\{a} " for s in allowed for a in allowed[s])
        radii.add(expected := buchi_radius(table, allowed, target))
        for strategy in (by_name, by_code, bs.Allow(moves)):
            assert bs.verify(plant, strategy, goal, engine=engine).radius == expected, seed
    assert radii >= {None, 2, 3}


def thermostat(disturbance="draught"):
    """The level falls by one if the input is set, and the control adds up to three."""
    plant = bs.Circuit("thermostat")
    level, heat = plant.register("level", 3, init=4), plant.control("heat", 2)
    after = level + heat - plant.input(disturbance)
    plant.next(level, bs.mux(after < 0, 0, bs.mux(after > 7, 7, after)))
    return plant


WARM = bs.Always("level == 4"), bs.Ball(1)
RULE = "level > 4 ? 0 : level == 4 ? draught : 3"


def figures(plant, strategy, **options):
    found = bs.verify(plant, strategy, *WARM, metric=bs.L1(), **options)
    return found.wins, found.radius, found.sigma, found.recovers, found.spacing


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_every_form_of_one_strategy_gives_the_same(engine, tmp_path):
    circuit = bs.Circuit("rule")
    level, draught = circuit.input("level", 3), circuit.input("draught")
    heat = circuit.output("heat", bs.mux(level > 4, 0, bs.mux(level == 4, draught, 3)))
    bs.save(circuit, tmp_path / "rule.aig")
    forms = [
        {"heat": RULE},
        {"heat": heat},
        {"heat[1]": "level < 4", "heat[0]": "level < 4 || level == 4 && draught"},
        bs.Allow(f"heat == ({RULE})"),
        circuit,
        circuit.netlist(),
        bs.load(tmp_path / "rule.aig"),
    ]
    for strategy in forms:  # it cannot cool, so upsets push it up to 7 for good
        assert figures(thermostat(), strategy, engine=engine) == (True, 3, 3, False, None)
    assert figures(thermostat(), {"heat": 0}, engine=engine)[:3] == (False, None, None)
    assert figures(thermostat(), {"heat": 0}, assume="!draught", engine=engine)[:2] == (True, 4)


@pytest.mark.parametrize("name", ["draught", "reset", "clk"])
@pytest.mark.parametrize("extension", ["aag", "v"])
def test_a_written_controller_is_verified_from_its_file(tmp_path, name, extension):
    """An input of the plant stays one, however much it sounds like a reset."""
    if extension == "v" and not shutil.which("yosys"):
        pytest.skip("needs Yosys on PATH")
    plant, path = thermostat(name), tmp_path / f"controller.{extension}"
    result = bs.synthesize(plant, *WARM, metric=bs.L1())
    result.controller.write(path)
    assert figures(plant, bs.load(path))[:2] == (True, result.radius) == (True, 3)
    if extension == "v":  # as a person would write it, with no attribute on the port
        path.write_text(path.read_text().replace("bddsynth_not_reset", "keep"))
        assert figures(plant, bs.load(path))[:2] == (True, 3)


def test_upsets_hit_the_memory_of_a_given_controller():
    plant = bs.Circuit()
    plant.next(plant.register("q"), plant.control("c"))
    keeper = bs.Circuit()
    keeper.output("c", keeper.register("held"))
    asked = bs.Always("q == 0"), bs.Upsets(1, protect="q")
    assert bs.verify(plant, {"c": 0}, *asked).radius == 0
    found = bs.verify(plant, keeper, *asked)
    assert found.radius == 1
    assert [step.upset for step in found.counterexample().steps] == [(), ("held",), ()]


def test_mistakes_are_named():
    plant, goal = thermostat(), WARM[0]
    machine = bs.Automaton({"idle": {"go": "busy"}, "busy": {"stop": "idle"}})
    half = replace(plant.netlist(), inputs={"heat[2]": plant.netlist().inputs["draught"]})
    blind = bs.Circuit()
    blind.output("heat", blind.input("levl", 2))
    for given, strategy, message in [
        (plant, None, "the strategy does not drive the control 'heat[0]'"),
        (plant, "heat", "'heat' is no strategy"),
        (plant, {"haet": 0}, "no control named 'haet'; did you mean 'heat'?"),
        (plant, {"heat": 4}, "'heat' has 2 bits, and cannot hold 4"),
        (plant, {"heat": 0, "heat[1]": 1}, "the strategy drives 'heat[1]' twice"),
        (plant, {"heat": "~heat"}, "the controller closes a combinational loop through 'heat[0]'"),
        (half, {"heat": 0}, "only some bits of 'heat' are controls; drive those one by one"),
        (plant, {8: 0}, "a plant of 3 flip-flops has no state 8"),
        (plant, {0: [1, 4]}, "2 control bits cannot hold 4"),
        (plant, {0: None}, "2 control bits cannot hold None"),
        (plant, bs.Circuit(), "the controller has no output for the control 'heat[0]'"),
        (
            plant,
            blind,
            "cannot connect the controller: no plant signal named 'levl[0]'; "
            "did you mean 'level[0]'?",
        ),
        (machine, {"idle": "go", "bsy": "go"}, "no state named 'bsy'; did you mean 'busy'?"),
        (machine, {"idle": "stp"}, "no action named 'stp'; did you mean 'stop'?"),
        (machine, {"idle": "idle"}, "no action named 'idle'"),
    ]:
        objective = bs.Reach("busy") if given is machine else goal
        assert refusal(bs.verify, given, strategy, objective) == message
    for strategy in ({"heat": RULE}, bs.Allow("heat == draught")):
        assert refusal(bs.verify, plant, strategy, goal, moore=True) == (
            "a Moore controller moves first, but this one reads the input 'draught'"
        )
    for engine in ("bdd", "explicit"):
        found = bs.verify(plant, {"heat": RULE}, goal, engine=engine)
        assert refusal(found.radius_at, 0) == "a spacing is a whole number from 1 up, not 0"


def test_stepping_a_controller_with_memory():
    plant = bs.Circuit("visitor")
    q = plant.register("q", 2, init=1)
    plant.next(q, bs.mux(q == 1, bs.mux(plant.control("up"), 2, 0), 1))
    controller = bs.synthesize(plant, bs.Buchi("q == 0", "q == 2"), bs.Upsets(0)).controller
    assert controller.memory_bits

    def play():
        states = [1]
        for _ in range(9):
            controls = controller.step({"q": states[-1]})
            states.append(following(plant.netlist(), q=states[-1], **controls)["q"])
        return states

    first = play()
    assert set(first[-4:]) == {0, 1, 2}
    controller.reset()
    assert play() == first
    assert refusal(controller.step, {}).startswith("the controller needs a value for 'q[")
    assert refusal(controller.step, {"q": 4}) == "'q' has 2 bits, and cannot hold 4"


def test_a_step_reads_and_gives_words_in_their_declared_direction():
    plant = bs.Circuit()
    plant.next(plant.register("q", 2), plant.control("c", 2))
    plant.input("want", 2)
    ascending = replace(plant.netlist(), ascending=frozenset(["c", "want"]))
    controller = bs.synthesize(ascending, bs.Always("c == want"), bs.Upsets(0)).controller
    assert [controller.step({"want": n}) for n in range(4)] == [{"c": n} for n in range(4)]


def test_the_shortest_path_is_shortest_from_every_state():
    for seed in range(25):
        table = random_table(rng := Random(seed))
        target = rng.choice([*table])
        far = {target: 0}
        for length in range(1, 8):
            far = {s: length for s, row in table.items() if far.keys() & row.values()} | far
        plant, goal = bs.Automaton(table, encoding="binary"), bs.Reach(f"\\{target}")
        controller = bs.shortest_path(plant, goal)
        for code, state in enumerate(table):
            if far.get(state):
                action = "1021"[controller.step({"state": code})["action"]]
                assert far[table[state][action]] == far[state] - 1, seed
        found = bs.verify(plant, controller, goal)
        assert found.wins == (next(iter(table)) in far)
        assert not found.wins or found.radius >= bs.synthesize(plant, goal).radius


def replayed(game, run, radius):
    """The value of every literal at each step of `run`, which must be a real one, and whether
    each was entered by a disturbance. A loop is unrolled until the monitors repeat too."""
    truth, netlist = Definitions(game), game.netlist
    monitors = {latch.name for latch in game.monitors}
    nominal = tuple(latch.init for latch in netlist.latches)
    moves, played, seen, at = [], [], {}, 0
    while at is not None:
        values, upset = run.steps[at].values, run.steps[at].upset
        state = tuple(
            int(computed if latch.name in monitors else values[latch.name])
            for latch, computed in zip(netlist.latches, nominal, strict=True)
        )
        if played:
            assert state in (nominal, *moves)
            changed = zip(netlist.flip_flops, state, nominal, strict=True)
            assert upset == tuple(name for name, a, b in changed if a != b)
        else:
            assert state in truth.initial and not upset
        if (at, state) in seen:
            return played, seen[at, state]
        seen[at, state] = len(played)
        i = truth.inputs.index({lit: values[n] for n, lit in netlist.inputs.items()})
        c = truth.controls.index({lit: values[n] for n, lit in netlist.controls.items()})
        lits, nominal, moves = truth.step(state, i, c, radius)
        assert lits[game.assume]
        assert all(lits[control] == lits[logic] for control, logic in game.drivers.items())
        played.append((lits, bool(upset)))
        at = at + 1 if at + 1 < len(run.steps) else run.loop
    return played, None


def loses(game, goal, played, loop):
    steps = [lits for lits, _ in played]
    if not all(lits[goal.safe] for lits in steps):
        return True
    if loop is None or not all(any(s[lit] for s in steps[loop:]) for lit in game.assume_often):
        return False
    often = [any(lits[lit] for lits in steps[loop:]) for lit in goal.sets]
    return {
        "always": lambda: False,
        "reach": lambda: not any(lits[goal.sets[0]] for lits in steps),
        "buchi": lambda: not all(often),
        "persist": lambda: not all(lits[goal.sets[0]] for lits in steps[loop:]),
        "parity": lambda: True not in often or often.index(True) % 2 == 1,
    }[goal.kind]()


def least_gap(played, loop):
    twice = played if loop is None else played + played[loop:]
    hits = [at for at, (_, upset) in enumerate(twice) if upset]
    return min((b - a for a, b in pairwise(hits)), default=10**9)


def check_counterexamples(seed):
    """How many were disturbed."""
    game = random_loop(seed, most_bits=3)
    loop, disturbed = ClosedLoop(game), 0
    for apart, radius in product((1, 3), Definitions(game).thresholds[:3]):
        least = loop.at_spacing(apart).radius()
        run = loop.at_spacing(apart).counterexample(radius)
        assert (run is None) == (least is not None and least <= radius), seed
        if run:
            played, start = replayed(game, run, radius)
            calm = not loop.wins_undisturbed()
            assert loses(game, game.goal if calm else game.relaxed, played, start), seed
            assert least_gap(played, start) >= apart, seed
            assert calm != any(upset for _, upset in played), seed
            disturbed += not calm
    spacing = loop.spacing()
    if spacing != 1 and loop._scale.separates:
        run = loop.at_spacing((spacing or 2) - 1).counterexample(0)
        played, start = replayed(game, run, 0)
        assert loses(game, game.goal, played, start), seed
        assert least_gap(played, start) >= (spacing or 2) - 1, seed
    return disturbed


def test_counterexamples_are_real_runs_that_lose():
    assert sum(map(check_counterexamples, range(150))) > 40


@pytest.mark.parametrize(("width", "length"), [(2, 4), (40, 1)])
def test_a_loop_closes_on_flip_flops_that_do_not_matter_or_omits_them(width, length):
    plant = bs.Circuit()
    plant.register("done")
    count = plant.register("count", width)
    plant.next(count, count + 1)
    plant.output("odd", count[0])
    run = bs.verify(plant, None, bs.Reach("done")).counterexample()
    assert (len(run.steps), run.loop) == (length, 0)
    shown = [names.to_words(step.values) for step in run.steps]
    counted = [{"odd": n % 2, "done": 0, "count": n} for n in range(4)]
    assert shown == (counted if width == 2 else [{"done": 0}])
