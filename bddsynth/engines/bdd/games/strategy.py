"""Strategies of a given radius, with the properties that users prefer: recovery, then no memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from bddsynth.engines.bdd.games.arena import Arenas
from bddsynth.engines.bdd.games.fixpoints import plans, stay
from bddsynth.engines.bdd.games.plan import Plan
from bddsynth.engines.bdd.games.recovery import regain
from bddsynth.engines.bdd.games.solver import Course, Solver
from bddsynth.engines.bdd.library import Bdd
from bddsynth.model.goal import Goal
from bddsynth.runtime import progress


@dataclass(frozen=True)
class Phase:
    """Take any of `moves`. After a `done` step go to phase `then`; on seeing that the last step
    was disturbed, go at once to phase `fallback`."""

    moves: Bdd
    done: Bdd
    then: int
    fallback: int | None = None


Strategy = list[Phase]


@dataclass(frozen=True)
class _Task:
    goal: Goal[Bdd]  # with at most one Büchi set
    disturbed: bool


def strategies(solver: Solver, level: int, recover: bool = False) -> Iterator[Strategy]:
    """Strategies that are robust at `level`, best first. With `recover`, only those meant to."""
    progress.doing("choosing a strategy")
    space, arenas = solver.space, solver.arenas(level)
    goal, relaxed = space.goal, space.inflated(level).goal
    if solver.is_plain(level):
        if len(split(relaxed)) > 1:
            yield from _memoryless(solver, arenas, [_Task(part, True) for part in split(relaxed)])
        yield in_turn(plans(arenas.disturbed, relaxed, solver.region(level)), relaxed, 0, 0)
        return
    disturbed = [_Task(part, True) for part in split(relaxed)]
    undisturbed = [_Task(part, False) for part in split(goal)]
    orders = (disturbed + undisturbed, undisturbed + disturbed)
    if course := solver.recovering(level):
        region = solver.lasting_region if goal.kind == "reach" else course.region
        held = arenas if goal.kind == "reach" else course.arenas
        for tasks in orders:
            yield from _memoryless(solver, held, tasks, region)
        if goal.kind in ("reach", "buchi"):
            yield _switching(solver, course, recover=True)
    if not recover and (course := solver.robust(level)):
        for tasks in orders:
            yield from _memoryless(solver, arenas if goal.kind == "reach" else course.arenas, tasks)
        yield _switching(solver, course, recover=False)


def shortest_path(solver: Solver) -> Strategy:
    """The classical strategy, which takes a shortest way to the goal and ignores disturbances."""
    goal = solver.space.goal
    return in_turn(_regaining(solver.arenas(0).changed(orbits=None, ramps=None), goal), goal, 0, 0)


def best_effort(solver: Solver) -> Strategy:
    """Where it can, it keeps the goal's `safe` under disturbances, or else without them; and within
    that, it takes a shortest way to the goal, or else one that needs the environment's help."""
    goal, arenas = solver.space.goal, solver.arenas(0)
    held = arenas.undisturbed
    for arena in arenas.undisturbed, arenas.disturbed:
        moves = held.restricted(goal.safe & arena.into(stay(arena, goal.safe, arena.false))).allowed
        held = held.restricted(moves | ~held.can_move(moves))
    held = held.restricted(goal.safe | ~held.can_move(held.restricted(goal.safe).allowed))
    helped = replace(held, inputs=(), choices=[*held.inputs, *held.choices], moore=False)
    made, hoped = (plans(arena, replace(goal, safe=held.true)) for arena in (held, helped))
    for plan, hope in zip(made, hoped, strict=True):
        moves = (hope.moves - held.broken).exists(held.inputs if held.moore else ())
        plan.add(held, held.true, moves | ~moves.exists(held.choices))
    return in_turn(made, goal, 0, 0)


def split(goal: Goal[Bdd]) -> list[Goal[Bdd]]:
    return [replace(goal, sets=(steps,)) for steps in goal.sets] if goal.kind == "buchi" else [goal]


def _regaining(arenas: Arenas, goal: Goal[Bdd]) -> list[Plan]:
    made = plans(arenas.undisturbed, goal)
    regain(arenas.undisturbed, goal, made[0].region, made)
    return made


def _memoryless(
    solver: Solver, arenas: Arenas, tasks: Sequence[_Task], region: Bdd | None = None
) -> Iterator[Strategy]:
    """Try to narrow the moves task by task, until those that are left serve every task at once.

    With a `region`, play must stay where every undisturbed task can be regained, and so recovers.
    """
    space = solver.space
    reached = space.goal.sets[0] if space.goal.kind == "reach" else space.manager.false
    while region is None or space.initial <= region:
        held = (
            arenas if region is None else arenas.restricted(reached | arenas.disturbed.into(region))
        )
        kept = region
        for task in tasks:
            (plan,) = plans(held.disturbed if task.disturbed else held.undisturbed, task.goal)
            if not space.initial <= plan.region:
                return
            if not task.disturbed:
                regained = regain(held.undisturbed, task.goal, plan.region, [plan])
                kept = None if kept is None else kept & regained
            held = held.restricted(plan.moves | ~plan.region)
        if kept == region:
            yield [Phase(held.undisturbed.allowed, space.manager.false, 0)]
            return
        region = kept


def _switching(solver: Solver, course: Course, recover: bool) -> Strategy:
    """Play for the goal itself, and for the inflated one from the moment a disturbance is seen.

    Going back after each visit to the inflated goal is what makes the controller recover.
    """
    undisturbed = _regaining(course.arenas, course.goal)
    disturbed = plans(course.arenas.disturbed, course.relaxed, course.region)
    if course.after is not None:
        (after,) = plans(course.after, solver.space.goal)
        (near,) = course.relaxed.sets
        return [
            Phase(undisturbed[0].moves, near, 2, fallback=1),
            Phase(disturbed[0].moves, near, 2),
            Phase(after.moves, solver.space.manager.false, 2),
        ]
    first = len(undisturbed)
    return [
        *(replace(phase, fallback=first) for phase in in_turn(undisturbed, course.goal, 0, 0)),
        *in_turn(disturbed, course.relaxed, first, 0 if recover else first),
    ]


def in_turn(made: Sequence[Plan], goal: Goal[Bdd], first: int, then: int) -> Strategy:
    """Phases numbered from `first` that visit each Büchi set, and then go to phase `then`."""
    if goal.kind != "buchi":
        return [Phase(made[0].moves, goal.safe - goal.safe, first)]
    following = [*range(first + 1, first + len(made)), then]
    return list(map(Phase, (plan.moves for plan in made), goal.sets, following))
