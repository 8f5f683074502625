"""Seeded random problems, small enough for any engine. A seed alone reproduces a failure.

game = random_game(seed)                          # or pose(**random_problem(seed))
game = random_game(seed, kind="buchi", moore=True)  # pin the kind, or any keyword of `pose`
loop = random_loop(seed)                          # the same game, closed by a random controller
    game = random_maze(seed, "buchi")                 # one where the radius exceeds opt more often
"""

import math
import warnings
from fractions import Fraction
from random import Random

from bddsynth.errors import ModelWarning
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import FALSE, TRUE
from bddsynth.model.question.disturbances import Ball, Corruption, FaultInputs, Upsets
from bddsynth.model.question.loop import close_game
from bddsynth.model.question.metrics import L1, Distances, Hamming, LInf
from bddsynth.model.question.objectives import (
    Accepts,
    Always,
    Buchi,
    OwnGoal,
    Parity,
    Persist,
    Reach,
)
from bddsynth.model.question.problem import pose

SIMPLE_KINDS = {"reach": Reach, "always": Always, "buchi": Buchi, "persist": Persist}
# "own" is a goal of any kind with `safe` beside it; "watch" and "atoms" are the two monitors.
KINDS = (*SIMPLE_KINDS, "generalized", "parity", "own", "watch", "atoms")


def random_game(seed, kind=None, most_bits=4, **pinned):
    return quietly_posed(random_problem(seed, kind, most_bits) | pinned)


def random_loop(seed, kind=None, most_bits=4, **pinned):
    game = random_game(seed, kind, most_bits, **pinned)
    return close_game(game, random_controller(seed, game))


def random_maze(seed, kind):
    """A game with few moves and small targets, in which the safe way is seldom the way to win."""
    rng, builder = Random(seed), Builder("maze")
    state = [builder.latch(f"q[{k}]") for k in range(4)]
    read = [*state, builder.control("c")]
    for bit in state:
        builder.set_next(bit, _function(rng, builder, read))
    plant = builder.finish()
    share = 0.6 if kind in ("always", "persist") else 0.05
    objective = SIMPLE_KINDS[kind](random_predicate(rng, plant, share, ports=0))
    return pose(plant, objective, Upsets(1, rng.sample([*plant.flip_flops], rng.randint(1, 3))))


# Under one random game in a hundred has a radius above its opt, or needs a greater one to recover,
# so these were sought out. Each is a maker and its arguments: `make(seed, kind)`.
RADIUS_ABOVE_OPT = [
    (random_maze, 1070, "reach"),
    *((random_maze, seed, "buchi") for seed in (4, 30, 47, 97, 244, 263)),
    (random_game, 335, "always"),
    *((random_game, seed, "buchi") for seed in (6, 789, 1193)),
    *((random_game, seed, "persist") for seed in (273, 930)),
    *((random_game, seed, "generalized") for seed in (45, 143, 236, 270)),
    *((random_game, seed, "parity") for seed in (515, 673, 1422)),
]
RECOVERY_COSTS_RADIUS = [
    (random_maze, 1313, "always"),
    *((random_maze, seed, "buchi") for seed in (90, 228, 363, 423, 429)),
    *((random_maze, seed, "persist") for seed in (502, 1106)),
    *((random_game, seed, "always") for seed in (575, 602)),
    (random_game, 970, "buchi"),
    *((random_game, seed, "persist") for seed in (23, 74, 100)),
]


def quietly_posed(problem):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)  # random tables are seldom metrics
        return pose(**problem)


def random_problem(seed, kind=None, most_bits=4):
    """Every keyword of `pose`, the plant included."""
    rng = Random(seed)
    kind = kind or rng.choice(KINDS)
    noisy = rng.random() < 0.12
    plant = random_plant(rng, most_bits, noisy=noisy)
    oftens = rng.choice([0, 0, 0, 0, 1, 1, 2])
    return {
        "plant": plant,
        "objective": _objective(rng, plant, kind),
        "disturbance": _fault_inputs(rng, plant) if noisy else _disturbance(rng, plant),
        "metric": _metric(rng, plant),
        "assume": [_assumption(rng, plant)] if rng.random() < 0.2 else [],
        "assume_often": [random_predicate(rng, plant, 0.6) for _ in range(oftens)],
        "moore": rng.random() < 0.25,
    }


def rare_problem(seed, kind=None, most_bits=4):
    """`random_problem`, with some of a spacing, a hard rule, an always goal and a recovery time."""
    rng, problem = Random(f"rare {seed}"), random_problem(seed, kind, most_bits)
    plant = problem["plant"]
    problem["spacing"] = rng.choice([None, 2, 2, 3, 4, 6])
    if rng.random() < 0.35:
        problem["must"] = [random_predicate(rng, plant, 0.95)]
    if rng.random() < 0.35:
        problem["always"] = random_predicate(rng, plant, 0.85)
    if ("always" in problem or isinstance(problem["objective"], Always)) and rng.random() < 0.6:
        problem["max_recovery"] = rng.choice([0, 1, 1, 2, 3, 5])
    return problem


def random_plant(rng, most_bits=4, noisy=False):
    """Registers `q` and perhaps `r`, inputs `i`, controls `c`, and if `noisy` the inputs `e`."""
    builder = Builder("random")
    bits = min(rng.choice([1, 2, 3, 3, 3, 4, 4]), most_bits)
    first = rng.choice([bits, bits, rng.randint(1, bits)])
    labels = [f"q[{k}]" for k in range(first)] + [f"r[{k}]" for k in range(bits - first)]
    state = [builder.latch(name, rng.choice([False] * 8 + [True] * 3 + [None])) for name in labels]
    inputs = [builder.input(f"i[{k}]") for k in range(rng.choice([0, 0, 1, 1, 2]))]
    controls = [builder.control(f"c[{k}]") for k in range(rng.choice([0, 1, 1, 1, 2, 2, 2]))]
    noise = [builder.input(f"e[{k}]") for k in range(rng.randint(1, 2) if noisy else 0)]

    # Inputs matter at only some steps, or the environment would nearly always win.
    usual = _table(rng, builder, state + controls, bits)
    unusual = _table(rng, builder, state + inputs + controls, bits)
    swayed = _function(rng, builder, state + inputs, 0.3) if inputs else FALSE
    for bit, low, high in zip(state, usual, unusual, strict=True):
        struck = builder.and_(rng.choice(noise), _function(rng, builder, state)) if noise else FALSE
        builder.set_next(bit, builder.xor(builder.mux(swayed, high, low), struck))
    read = state + rng.choice([[], [], inputs + controls])
    return builder.finish(goal=_goal(rng, builder, read))


def random_controller(seed, game):
    """A controller for the plant of `game`, with no memory or one bit of it."""
    rng, builder = Random(f"controller {seed}"), Builder("controller")
    names = [latch.name for latch in game.plant] + ([] if game.moore else [*game.netlist.inputs])
    memory = [builder.latch("memory")] if rng.random() < 0.25 else []
    read = [builder.input(name) for name in names] + memory
    for bit in memory:
        builder.set_next(bit, _function(rng, builder, read))
    builder.outputs |= {name: _function(rng, builder, read) for name in game.netlist.controls}
    return builder.finish()


def random_predicate(rng, plant, share, ports=0.25):
    """Text that holds of about `share` of the steps, and with odds `ports` reads a port too."""
    read = list(plant.flip_flops)
    others = [name for name in (*plant.inputs, *plant.controls) if not name.startswith("e")]
    if others and rng.random() < ports:
        read.append(rng.choice(others))
    size = 1 << len(read)
    count = min(max(round(share * size + rng.uniform(-1, 1)), 1), size - 1)
    word = "{" + ", ".join(reversed(read)) + "}"
    return " || ".join(f"{word} == {value}" for value in sorted(rng.sample(range(size), count)))


def _function(rng, builder, read, share=0.5):
    values = [value for value in range(1 << len(read)) if rng.random() < share]
    return builder.any(builder.equals(read, value) for value in values)


def _table(rng, builder, read, width):
    return [_function(rng, builder, read) for _ in range(width)]


def _goal(rng, builder, read):
    kind = rng.choice(["always", "reach", "buchi", "persist", "parity"])
    shares = {
        "always": [],
        "reach": [0.25],
        "buchi": [0.4] * rng.randint(1, 2),
        "persist": [0.7],
        "parity": [0.2, 0.3, 0.6, 0.3, 0.7][: rng.randint(2, 5)],
    }[kind]
    sets = tuple(_function(rng, builder, read, share) for share in shares)
    safe = _function(rng, builder, read, 0.9)
    return Goal(kind, sets, TRUE if kind == "reach" else safe)


def _objective(rng, plant, kind):
    def where(share):
        return random_predicate(rng, plant, share)

    match kind:
        case "reach" | "always" | "buchi" | "persist":
            share = {"reach": 0.15, "always": 0.75, "buchi": 0.2, "persist": 0.55}[kind]
            return SIMPLE_KINDS[kind](where(share))
        case "generalized":
            return Buchi(*(where(0.25) for _ in range(rng.randint(2, 3))))
        case "parity":
            colours = sorted({rng.choice([0, 2]), *rng.sample(range(5), rng.randint(1, 3))})
            return Parity({colour: where(0.3) for colour in colours})
        case "own":
            return OwnGoal()
        case "watch":
            return Accepts(_watcher(rng), {"a": where(0.4), "b": where(0.5)}, inflate_atoms=False)
        case "atoms":
            return Accepts(
                _eventuality(rng), {"a": where(0.6), "b": where(0.3)}, inflate_atoms=True
            )
    raise ValueError(kind)


def _watcher(rng):
    builder = Builder("watcher")
    read = [builder.latch("state"), builder.input("a"), builder.input("b")]
    builder.set_next(read[0], _function(rng, builder, read))
    return builder.finish(goal=_goal(rng, builder, read))


def _eventuality(rng):
    """An automaton whose language only grows with its atoms, as those of LTL formulas do."""
    builder = Builder("eventuality")
    waiting, a, b = builder.latch("state"), builder.input("a"), builder.input("b")
    owed = builder.and_(builder.or_(waiting, a ^ 1), b ^ 1)
    following, goal = rng.choice(
        [
            (owed, Goal("buchi", (owed ^ 1,), TRUE)),  # G(a | F b)
            (a ^ 1, Goal("always", (), builder.or_(waiting ^ 1, b))),  # G(a | X b)
            (a ^ 1, Goal("parity", (b, builder.and_(waiting, a ^ 1), TRUE), TRUE)),
        ]  # the last is GF b | FG(a | X a)
    )
    builder.set_next(waiting, following)
    return builder.finish(goal=goal)


def _assumption(rng, plant):
    if plant.inputs and rng.random() < 0.7:
        return f"{rng.choice([*plant.inputs])} == 0 || {random_predicate(rng, plant, 0.4, 0)}"
    return random_predicate(rng, plant, 0.9, ports=0.7)


def _metric(rng, plant):
    match rng.choice(["hamming"] * 4 + ["weighted", "l1", "linf", "table"]):
        case "weighted":
            weights = [1, 2, 3, Fraction(1, 2), Fraction(2, 3)]
            return Hamming({name: rng.choice(weights) for name in plant.flip_flops})
        case "l1":
            return L1(*rng.choice([[], ["q"]]))
        case "linf":
            return LInf(*rng.choice([[], ["q"]]))
        case "table":
            states = range((1 << len(plant.latches)) - (rng.random() < 0.2))
            lengths = [1, 1, 2, 2, 3, 5, Fraction(3, 2), math.inf, *rng.choice([[], [0]])]
            skew = rng.choice([0, 0.3])  # the odds that the way back has a length of its own
            pairs = [(p, q) for p in states for q in states if p < q or rng.random() < skew]
            table = {p: {} for p in states}
            for p, q in pairs:
                table[p][q] = 0 if p == q else rng.choice(lengths)
            return Distances(table)
    return Hamming()


def _disturbance(rng, plant):
    def states(share):
        return random_predicate(rng, plant, share, ports=0)

    match rng.choice(["upsets"] * 5 + ["ball", "balls", "corruption"]):
        case "ball":
            return Ball(rng.choice([1, 1, 2, Fraction(3, 2), Fraction(1, 2)]))
        case "balls":
            return Ball({states(0.4): 1, states(0.2): rng.choice([2, 3])})
        case "corruption":
            effect = rng.choice(["q ^ x", "q + x", "q ^ (3 << x)", "x[0] ? 0 : q", "q & ~x"])
            return Corruption({"q": effect}, {"x": 2}, rng.choice([True, "x != 3", states(0.5)]))
    share = rng.choice([0, 0.5])
    protect = [name for name in plant.flip_flops if rng.random() < share]
    return Upsets(rng.choice([0, 1, 1, 1, 1, 1, 1, 2]), protect)


def _fault_inputs(rng, plant):
    return FaultInputs("e", rng.choice([True, "e != 3", random_predicate(rng, plant, 0.6, 0.6)]))
