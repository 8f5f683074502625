"""Strategies that do without the timer, and without knowing which visits have been made.

The game only gets harder as the timer runs, and is hardest before any visit. So a controller can
often play as if things stood as badly as they can in the present state. For safety that always
wins. For liveness it may not, so whoever takes a strategy from here must check it.
"""

from collections.abc import Iterator
from dataclasses import replace

from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.games.arena import Arena
from bddsynth.engines.bdd.games.fixpoints import plans
from bddsynth.engines.bdd.games.recovery import regain
from bddsynth.engines.bdd.games.solver import Solver
from bddsynth.engines.bdd.games.strategy import Phase, Strategy, in_turn, split
from bddsynth.engines.bdd.library import Bdd, Var


def reads(strategy: Strategy, variables: list[Var]) -> bool:
    sets = (steps for phase in strategy for steps in (phase.moves, phase.done))
    return any(not steps.support.isdisjoint(variables) for steps in sets)


def timer_of(space: Space) -> list[Var]:
    return space.encoding.vars(space.game.timer.bits) if space.game.timer else []


def hardest_values(space: Space) -> dict[Var, bool]:
    """The variables to forget, most significant first, each with its harder value."""
    visits = space.encoding.vars(space.game.visits)
    return dict.fromkeys(visits, False) | dict.fromkeys(timer_of(space)[::-1], True)


def forgetful(solver: Solver, level: int, strategy: Strategy) -> Iterator[Strategy]:
    """Variants of `strategy` that may win as well, with less memory."""
    space, region, arenas = solver.space, solver.region(level), solver.arenas(level)
    hardest, timer = hardest_values(space), timer_of(space)

    def forget(moves: Bdd, values: dict[Var, bool]) -> Bdd:
        if arenas.successors:  # their next values follow from the present ones
            moves = moves.exists([arenas.successors.primed[var] for var in values])
        arena = arenas.undisturbed
        first = _hardest(arena, moves & region, values)
        return first | _hardest(arena, moves, values) - arena.can_move(first)

    def blind(values: dict[Var, bool]) -> Strategy:
        return [
            replace(phase, moves=forget(phase.moves, values), done=phase.done.given(values))
            for phase in strategy
        ]

    hopeful = [
        [replace(it, moves=forget(it.moves, hardest), done=it.done.given(hardest)) for it in made]
        for made in _hopeful(solver, level, forget(_keeping(solver, level), hardest))
    ]
    variants = sorted([blind(hardest), *hopeful], key=len)
    if timer and len(timer) < len(hardest):
        variants.append(blind({bit: hardest[bit] for bit in timer[::-1]}))
    for at, variant in enumerate(variants):
        if variant not in variants[:at]:
            yield variant


def _keeping(solver: Solver, level: int) -> Bdd:
    """The moves that no disturbance can push out of the winning region."""
    arena, goal = solver.arenas(level).disturbed, solver.space.inflated(level).goal
    keeping = goal.safe & arena.into(solver.region(level))
    if goal.kind == "reach":
        keeping |= goal.sets[0] | ~solver.region(level)
    return arena.restricted(keeping).allowed


def _hopeful(solver: Solver, level: int, safe: Bdd) -> Iterator[Strategy]:
    """Take a shortest way to the goal by `safe` moves, and trust disturbances to be late."""
    goal, undisturbed = solver.space.goal, solver.arenas(level).undisturbed
    held = replace(undisturbed, allowed=undisturbed.allowed & safe)
    made = plans(held, goal)
    regain(held, goal, made[0].region, made)
    for plan in made:
        plan.add(held, held.true, held.true)
    if len(made) > 1:
        for part in split(goal):
            (plan,) = plans(held, part)
            regain(held, part, plan.region, [plan])
            held = held.restricted(plan.moves | ~plan.region)
        yield [Phase(held.allowed, held.false, 0)]
    yield in_turn(made, goal, 0, 0)


def _hardest(arena: Arena, moves: Bdd, values: dict[Var, bool]) -> Bdd:
    """In each state, the moves for the hardest `values` at which there are any."""
    for var, value in reversed(values.items()):
        hard, easy = moves.given({var: value}), moves.given({var: not value})
        moves = arena.can_move(hard).ite(hard, easy)
    return moves
