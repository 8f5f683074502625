"""The winning regions of two-player games, each a few lines over one controllable predecessor.

`into(X)` is the steps that are sure to end in X, and `force(S)` the states from which the
controller can force a step of S. So `force(into(X))` is the textbook's CPre(X). Goals are sets of
steps, as they may read inputs and controls.

Given a `Plan`, each function also records a strategy that wins, without memory, from all of its
region. Given `needed`, it stops as soon as it knows whether those states win.
`leaps` and `climbing` only hasten a fixed point, and `bounds` is every state except during a climb.
"""

from collections.abc import Callable, Sequence

from bddsynth.engines.bdd.games import leaps
from bddsynth.engines.bdd.games.arena import Arena
from bddsynth.engines.bdd.games.plan import Plan
from bddsynth.engines.bdd.library import Bdd
from bddsynth.model.goal import Goal


def greatest(step: Callable[[Bdd], Bdd], start: Bdd, needed: Bdd | None = None) -> Bdd:
    """νX. step(X), from `start` down. It gives up as soon as a state of `needed` is lost."""
    while (needed is None or needed <= start) and (following := step(start)) != start:
        start = following
    return start


def least(step: Callable[[Bdd], Bdd], start: Bdd, needed: Bdd | None = None) -> Bdd:
    """μX. step(X), from `start` up. It stops as soon as it has all of `needed`."""
    while (needed is None or not needed <= start) and (following := start | step(start)) != start:
        start = following
    return start


def safety(arena: Arena, within: Bdd, needed: Bdd | None = None) -> Bdd:
    """νX. within ∩ force(into(X)): stay within a set of states for ever."""
    step = leaps.shrinking(arena, lambda x: within & arena.force(arena.into(x)))
    return greatest(step, within, needed)


def stay(
    arena: Arena, inside: Bdd, exit: Bdd, plan: Plan | None = None, needed: Bdd | None = None
) -> Bdd:
    """νX. force(exit ∪ inside ∩ into(X)): take steps `inside` for ever, or until an `exit`."""
    if exit or arena.may_wait:
        step = leaps.eroding(arena, lambda x: arena.hold(inside, exit, x))
        region = greatest(step, arena.true, needed)
    else:  # the same, without ever building the intersection
        region = safety(arena.restricted(inside), arena.true, needed)
    if plan:
        plan.add(arena, region, exit | inside & arena.into(region))
    return region


def attract(
    arena: Arena,
    target: Bdd,
    persistent: Sequence[Bdd] = (),
    plan: Plan | None = None,
    needed: Bdd | None = None,
    known: Bdd | None = None,
) -> Bdd:
    """μY. force(exit) ∪ stay(P, exit), where exit = target ∪ into(Y): the attractor.

    Take a `target` step, or else end up staying for ever in one set P, which is one of `persistent`
    or of the arena's excuses. `known` are states already known to win.
    """

    def step(closer: Bdd, bounds: Bdd, plan: Plan | None) -> Bdd:
        exit = target | arena.into(closer)
        inside = arena.keeping(bounds) if persistent or arena.excuses else arena.true
        states = arena.force(exit)
        if plan:
            plan.add(arena, states, exit)
        for steps in persistent:
            states |= stay(arena, steps & inside, exit, plan)
        return states | _excused(arena, inside, exit, plan)

    faster = leaps.growing(arena, target, plan, arena.climbing(step, plan))
    return least(faster, known or arena.false, needed)


def recur(arena: Arena, targets: Sequence[Bdd], needed: Bdd | None = None) -> Bdd:
    """νZ. ⋂ attract(target ∩ into(Z)): take steps of every target again and again."""

    def step(region: Bdd) -> Bdd:
        for target in targets:
            attracted = region & attract(arena, target & arena.into(region))
            # Shed at once, in single steps, all that the environment can drive to what was lost.
            region = region if attracted == region else safety(arena, attracted, needed)
        return region & arena.ends_waits(arena.true, arena.false, region)

    return greatest(step, arena.true, needed)


def parity(arena: Arena, colours: Sequence[Bdd], plan: Plan | None = None) -> Bdd:
    """νZ₀. μY₁. νZ₂. … force(∪ colour n ∩ into(the n-th variable)); no colour counts as odd."""

    def even(colour: int, inside: Bdd, exit: Bdd, plan: Plan | None) -> Bdd:
        def step(region: Bdd, plan: Plan | None = None) -> Bdd:
            again = inside & colours[colour] & arena.into(region)
            states = odd(colour + 1, inside - colours[colour], exit | again, plan)
            return states & arena.ends_waits(inside, exit, region)

        def shed(region: Bdd) -> Bdd:
            """First drop, in cheap single steps, all that can be driven to what is lost."""
            kept = leaps.eroding(arena, lambda x: x & arena.hold(inside, exit, x))
            return (region := greatest(kept, region)) & step(region)

        region = greatest(shed, arena.true)
        return step(region, plan) if plan else region

    def odd(colour: int, inside: Bdd, exit: Bdd, plan: Plan | None) -> Bdd:
        def step(closer: Bdd, bounds: Bdd, plan: Plan | None) -> Bdd:
            leave, held = exit | inside & arena.into(closer), inside & arena.keeping(bounds)
            if colour + 1 < len(colours):
                states = even(colour + 1, held - colours[colour], leave, plan)
            else:
                states = stay(arena, arena.false, leave, plan)
            return states | _excused(arena, held, leave, plan)

        faster = arena.climbing(step, plan)
        is_nested = colour + 1 < len(colours) or arena.excuses
        return least(
            _drawn_in(arena, inside, exit, plan, faster) if is_nested else faster, arena.false
        )

    return even(0, arena.true, arena.false, plan)


def _drawn_in(
    arena: Arena, inside: Bdd, exit: Bdd, plan: Plan | None, round: Callable[[Bdd], Bdd]
) -> Callable[[Bdd], Bdd]:
    """A costly `round` of an attractor, after as many cheap single steps as add anything."""

    def step(closer: Bdd, _: Bdd, plan: Plan | None) -> Bdd:
        states = arena.force(steps := exit | inside & arena.into(closer))
        if plan:
            plan.add(arena, states, steps)
        return states

    return lambda closer: (near := least(arena.climbing(step, plan), closer)) | round(near)


def _excused(arena: Arena, inside: Bdd, exit: Bdd, plan: Plan | None) -> Bdd:
    """stay(inside ∩ an excuse, exit): a play that the environment keeps unfair is won."""
    states = arena.false
    for excuse in arena.excuses:
        states |= (arena.in_excuse or stay)(arena, inside & excuse, exit, plan)
    return states


def win(arena: Arena, goal: Goal[Bdd], needed: Bdd | None = None) -> Bdd:
    """The states that win `goal`. The answer is cut short once it is sure to lack some `needed`."""
    if goal.kind == "always" or goal.safe != arena.true:
        region = stay(arena, goal.safe, arena.false, needed=needed)
        if goal.kind == "always" or not (needed is None or needed <= region):
            return region
        arena = arena.restricted(goal.safe & arena.into(region))
    if goal.kind == "buchi":
        return recur(arena, goal.sets, needed)
    return _settle(arena, goal)


def plans(arena: Arena, goal: Goal[Bdd], region: Bdd | None = None) -> list[Plan]:
    """How to win `goal`: a plan for each Büchi set, to be followed in turn, or else just one."""
    if region is None and (goal.kind == "buchi" or goal.safe != arena.true or not goal.sets):
        region = win(arena, goal)
    staying = arena.true if region is None or goal.kind == "reach" else arena.into(region)
    arena = arena.restricted(goal.safe & staying)
    made = [Plan(arena) for _ in goal.sets] if goal.kind == "buchi" else [Plan(arena)]
    if goal.kind == "always":
        assert region is not None
        made[0].add(arena, region, arena.true)
    elif goal.kind == "buchi":
        for target, plan in zip(goal.sets, made, strict=True):
            attract(arena, target, plan=plan)
    else:
        _settle(arena, goal, made[0])
    return made


def _settle(arena: Arena, goal: Goal[Bdd], plan: Plan | None = None) -> Bdd:
    match goal.kind:
        case "reach":
            return attract(arena, goal.sets[0], plan=plan)
        case "persist":
            return attract(arena, arena.false, goal.sets, plan)
        case _:
            return parity(arena, goal.sets, plan)
