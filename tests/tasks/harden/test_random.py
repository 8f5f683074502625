"""`harden` against trying every subset, each judged state by state."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from random import Random

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.protection import search as protection
from bddsynth.engines.explicit import engine
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.expressions.scope import Scope
from bddsynth.model.question.faults import Flips
from tests.random_models import (
    RADIUS_ABOVE_OPT,
    RECOVERY_COSTS_RADIUS,
    quietly_posed,
    random_maze,
    random_predicate,
    random_problem,
)

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")


@pytest.fixture(params=["parameters", "cores"])
def method(request, monkeypatch):
    """Either method alone, without the short cut through the flip-flops that are forced."""
    monkeypatch.setattr(protection, "FIRST_TURN", math.inf if request.param == "parameters" else 0)
    monkeypatch.setattr(protection.Search, "forced", property(lambda search: search._needed))


def subsets(names):
    return [chosen for size in range(len(names) + 1) for chosen in combinations(names, size)]


def cheapest(names, costs, suffices):
    """By cost, then by size, then by the earliest flip-flops."""
    ranked = sorted(subsets(names), key=lambda chosen: sum(costs.get(name, 1) for name in chosen))
    return next(filter(suffices, ranked), None)


def random_costs(rng, names):
    prices = rng.choice([[1], [1, 2, 3], [0, 1, Fraction(1, 2), 5]])
    return {name: rng.choice(prices) for name in names}


def random_circuit(rng):
    """Four or five flip-flops that each read a few signals, so that few states are legal."""
    builder = Builder("sparse")
    starts = [False] * 12 + [True] * 3 + [None]
    state = [builder.latch(f"q[{k}]", rng.choice(starts)) for k in range(rng.randint(4, 5))]
    signals = [*state, builder.input("i")]
    for bit in state:
        read = rng.sample(signals, 3)
        builder.set_next(bit, builder.any(builder.equals(read, v) for v in rng.sample(range(8), 3)))
    return builder.finish()


class Table:
    """Every step of a netlist. States are numbers in which the first flip-flop is bit 0."""

    def __init__(self, plant, *predicates):
        scope = Scope.of(plant)
        holds = [scope.holds(predicate) for predicate in predicates]
        netlist, self.names = scope.builder.finish(), list(plant.flip_flops)
        self.states = range(1 << len(self.names))
        self.initial = {
            s
            for s in self.states
            if all(f.init in (None, s >> k & 1) for k, f in enumerate(plant.latches))
        }
        leaves = [*plant.flip_flops.values(), *plant.inputs.values(), *plant.controls.values()]
        # For each state, each input and each control: the next state, then the predicates.
        self.steps = {s: [] for s in self.states}
        for s, i in product(self.states, range(1 << len(plant.inputs))):
            self.steps[s].append([])
            for c in range(1 << len(plant.controls)):
                word = s | (i | c << len(plant.inputs)) << len(self.names)
                values = {lit: bool(word >> k & 1) for k, lit in enumerate(leaves)}
                after = netlist.evaluate(values, [f.next for f in plant.latches])
                following = sum(bit << k for k, bit in enumerate(after))
                self.steps[s][-1].append((following, *netlist.evaluate(values, holds)))

    def masks(self, protected, count):
        exposed = [1 << k for k, name in enumerate(self.names) if name not in protected]
        return [sum(bits) for size in range(count + 1) for bits in combinations(exposed, size)]


def closure(states, successors):
    states = set(states)
    while more := {t for s in states for t in successors(s)} - states:
        states |= more
    return states


class Finished(Table):
    """The definitions of `check`, for a circuit with no controls."""

    def __init__(self, plant, count, assume=True, often=True):
        super().__init__(plant, assume, often)
        self.count = count
        self.moves = {s: [(t, f) for [(t, ok, f)] in self.steps[s] if ok] for s in self.states}
        self.legal = closure(self.initial, lambda s: [t for t, _ in self.moves[s]])

    def endless(self, inside, masks):
        def after(s, fair=False):
            return {t ^ m for t, f in self.moves[s] if f or not fair for m in masks} & inside

        ahead = {s: closure([s], after) for s in inside}
        cyclic = {s for s in inside if any(s in ahead[t] for t in after(s, fair=True))}
        return {s for s in inside if ahead[s] & cyclic}

    def radius(self, protected):
        masks = self.masks(protected, self.count)
        reached = closure(self.legal, lambda s: [t ^ m for t, _ in self.moves[s] for m in masks])
        far = {s: min((s ^ t).bit_count() for t in self.legal) for s in reached}
        beyond = ({s for s in reached if far[s] > r} for r in range(len(self.names) + 1))
        return next(r for r, states in enumerate(beyond) if not self.endless(states, masks))

    def landings(self, protected):
        return {s ^ m for s in self.legal for m in self.masks(protected, self.count)} - self.legal

    def locks_up(self, protected):
        stuck = self.endless(set(self.states) - self.legal, [0]) & self.landings(protected)
        calm = (closure([s], lambda s: [t for t, _ in self.moves[s]]) for s in stuck)
        return any(not ahead & self.legal for ahead in calm)

    def recovers(self, protected, cycles):
        outside = self.landings(protected)
        for _ in range(cycles):
            outside = {t for s in outside for t, _ in self.moves[s]} - self.legal
        return not outside


@cache
def finished_case(seed):
    """The arguments of `harden`, the set that it must find, and a judge."""
    rng = Random(seed)
    plant, count = random_circuit(rng), rng.choice([1, 1, 1, 2])
    assume = rng.choice([True] * 4 + [f"!i || {random_predicate(rng, plant, 0.5, 0)}"])
    often = rng.choice([True] * 3 + ["i"])
    already = tuple(rng.sample([*plant.flip_flops], rng.choice([0, 0, 1])))
    free = [name for name in plant.flip_flops if name not in already]
    judge, costs = Finished(plant, count, assume, often), random_costs(rng, plant.flip_flops)
    radius = rng.choice([None, 0, 1, 1, 1, 2])
    no_lockup = rng.random() < 0.3
    cycles = rng.choice([None, None, None, 0, 1, 2, 3])

    def suffices(chosen):
        chosen += already
        lockup_matters = no_lockup or (radius, cycles) == (None, None)
        return (
            not (lockup_matters and judge.locks_up(chosen))
            and (cycles is None or judge.recovers(chosen, cycles))
            and (radius is None or judge.radius(chosen) <= radius)
        )

    arguments = {
        "plant": plant,
        "disturbance": bs.Upsets(count, already),
        "max_radius": radius,
        "no_lockup": no_lockup,
        "max_recovery": cycles,
        "costs": costs,
        "assume": [] if assume is True else [assume],
        "assume_often": [] if often is True else [often],
    }
    return arguments, cheapest(free, costs, suffices), suffices, lambda s: judge.radius(s + already)


def test_finished_circuits(backend, method):
    for seed in range(30):
        arguments, expected, _, radius = finished_case(seed)
        result = bs.harden(**arguments)
        assert (result.protect, result.optimal) == (expected, True), seed
        assert result.radius == radius(expected), seed


def test_quick_sets_suffice_and_can_spare_nothing():
    unproved = 0
    for seed in range(40):
        arguments, expected, suffices, _ = finished_case(seed)
        least, result = bs.harden(**arguments), bs.harden(**arguments, quick=True)
        assert least.protect == expected, seed
        assert suffices(result.protect), seed
        spared = combinations(result.protect, len(result.protect) - 1) if result.protect else ()
        assert not any(map(suffices, spared)), seed
        assert result.cost_at_least <= least.cost <= result.cost, seed
        assert result.optimal == (result.cost == result.cost_at_least), seed
        unproved += not result.optimal
    assert unproved


def test_tradeoffs():
    for seed in range(15):
        rng = Random(seed)
        plant, count = random_circuit(rng), rng.choice([1, 2])
        judge, costs = Finished(plant, count), random_costs(rng, plant.flip_flops)
        radius, expected = cache(judge.radius), []
        for bound in range(len(plant.latches) + 1):
            chosen = cheapest(judge.names, costs, lambda s, r=radius, b=bound: r(s) <= b)
            cost = sum(costs[name] for name in chosen)
            if not expected or cost < expected[-1][2]:
                expected.append((bound, chosen, cost))
        points = bs.harden(plant, None, bs.Upsets(count), costs=costs).tradeoff()
        assert [(p.radius, p.protect, p.cost) for p in points] == expected, seed


def test_hardened_designs_run_as_the_original_does_with_those_never_upset():
    """With upsets on every flip-flop, copies included, and each group read by its vote."""
    for seed in range(40):
        arguments, expected, _, _ = finished_case(seed)
        plant, count = arguments["plant"], arguments["disturbance"]._count
        hardened = bs.harden(**arguments).netlist()
        if len(hardened.latches) > 9:
            continue
        old, new = Table(plant), Table(hardened)
        votes = [hardened.signals[name] for name in plant.flip_flops]
        read = {}
        for s in new.states:
            values = {f.lit: bool(s >> k & 1) for k, f in enumerate(hardened.latches)}
            read[s] = sum(bit << k for k, bit in enumerate(hardened.evaluate(values, votes)))
        assert {read[s] for s in new.initial} == old.initial, seed
        anywhere, exposed = new.masks((), count), old.masks(expected, count)
        for s in new.states:
            for [(ours,)], [(theirs,)] in zip(new.steps[s], old.steps[read[s]], strict=True):
                assert read[ours] == theirs, seed
                assert {read[ours ^ m] for m in anywhere} == {theirs ^ m for m in exposed}, seed


def explicit_radius(game, protected, recover):
    exposed = tuple(latch.lit for latch in game.plant if latch.name not in protected)
    game = replace(game, fault=Flips(game.fault.count, exposed))
    return engine.solve(game, recover=recover).radius


@cache
def goal_case(seed, kind, closed):
    """Any objective, metric and assumptions, judged by the explicit engine."""
    rng, problem = Random(seed), random_problem(seed, kind)
    if closed:
        problem |= {"plant": rewire.without_controls(problem["plant"]), "moore": False}
    problem["disturbance"] = bs.Upsets(rng.choice([1, 1, 1, 2]))
    plant, game = problem["plant"], quietly_posed(problem)
    exact = game.goal.kind in ("reach", "always", "buchi") and kind != "own"
    recover = bool(plant.controls) and exact and rng.random() < 0.4
    radius = cache(lambda chosen: explicit_radius(game, chosen, recover))
    costs = random_costs(rng, plant.flip_flops)
    bounds = sorted({radius(chosen) for chosen in subsets(plant.flip_flops)} - {None}) or [1]
    answers = {
        bound: cheapest(
            list(plant.flip_flops),
            costs,
            lambda s, b=bound: radius(s) is not None and radius(s) <= b,
        )
        for bound in bounds
    }
    return problem | {"costs": costs, "no_lockup": recover}, answers, radius


def assert_least(arguments, answers, radius, seed):
    for bound, expected in answers.items():
        result = bs.harden(**arguments, max_radius=bound)
        assert (result.protect, result.optimal) == (expected, True), (seed, bound)
        assert result.radius == (None if expected is None else radius(expected)), (seed, bound)


# Most random goals are lost even undisturbed, so seeds were sought out: without controls, and with.
WINNABLE = {
    "reach": ((30, 63), (2, 5)),
    "always": ((30, 34), (10, 16)),
    "buchi": ((30, 63), (2, 5)),
    "persist": ((34,), (5,)),
    "generalized": ((60,), (2,)),
    "parity": ((25,), (2,)),
    "own": ((60,), (5,)),
    "watch": ((38,), (6,)),
    "atoms": ((34,), (2,)),
}


@pytest.mark.parametrize("controls", [False, True])
def test_goals(backend, method, controls):
    for kind, seeds in WINNABLE.items():
        for seed in seeds[controls]:
            assert_least(*goal_case(seed, kind, not controls), (seed, kind))


@cache
def maze_case(seed, recover):
    """Every subset of a maze in which the safe way is not the way to win, or to recover."""
    game = random_maze(seed, "buchi")
    plant = replace(game.netlist, goal=game.goal)
    spared = [latch.name for latch in game.plant if latch.lit not in game.fault.bits]
    free = [name for name in plant.flip_flops if name not in spared]
    radius = cache(lambda chosen: explicit_radius(game, (*spared, *chosen), recover))
    bound = engine.solve(game).radius if recover else engine.solve(game).opt
    expected = cheapest(free, {}, lambda s: radius(s) is not None and radius(s) <= bound)
    arguments = {"plant": plant, "disturbance": bs.Upsets(1, spared), "no_lockup": recover}
    return arguments, {bound: expected}, radius


@pytest.mark.parametrize("recover", [False, True])
def test_the_radius_counts_and_not_opt(method, recover):
    for make, seed, kind in RECOVERY_COSTS_RADIUS if recover else RADIUS_ABOVE_OPT:
        if (make, kind) == (random_maze, "buchi"):
            arguments, answers, radius = maze_case(seed, recover)
            assert all(answers.values())
            assert_least(arguments, answers, radius, seed)


def recovers_in_time(table, protected, bound, cycles):
    """Whether some controller of radius `bound` is back in its goal within `cycles` for good."""
    good = {s for s in table.states if table.steps[s][0][0][1]}
    near = {s for s in table.states if any((s ^ t).bit_count() <= bound for t in good)}
    masks = table.masks(protected, 1)

    def force(states, target, region):
        def fits(t):
            return t in target and all(t ^ m in region for m in masks)

        return {s for s in states if all(any(fits(t) for t, _ in cs) for cs in table.steps[s])}

    region, before = near, None
    while region != before:
        won = good & region
        while (fewer := force(won, won, region)) != won:
            won = fewer
        back = won
        for _ in range(cycles):
            back = back | force(region, back, region)
        region, before = back, region
    return table.initial <= won


def test_recovery_times_with_controls(backend, method):
    sizes = set()
    for seed in range(25):
        rng, plant = Random(seed), random_problem(seed)["plant"]
        if plant.controls:
            goal = random_predicate(rng, plant, 0.6, ports=0)
            table, bound, cycles = Table(plant, goal), rng.choice([1, 4]), rng.choice([0, 1, 1, 2])
            suffices = lambda s: recovers_in_time(table, s, bound, cycles)  # noqa: B023, E731
            result = bs.harden(plant, bs.Always(goal), max_radius=bound, max_recovery=cycles)
            assert result.protect == cheapest(table.names, {}, suffices), seed
            sizes.add(result.protect and len(result.protect))
    assert len(sizes) > 3


def test_recovery_for_goals_that_no_fixed_point_decides():
    for seed, kind in product(range(7), ["persist", "parity", "own"]):
        problem = random_problem(seed, kind) | {"disturbance": bs.Upsets()}
        if problem["plant"].controls:
            result = bs.harden(**problem, max_radius=1, no_lockup=True)
            if result.protect is not None:
                problem["disturbance"] = bs.Upsets(1, result.protect)
                made = bs.synthesize(**problem, recover=True)
                assert made.recovers and made.radius == result.radius <= 1, (seed, kind)
