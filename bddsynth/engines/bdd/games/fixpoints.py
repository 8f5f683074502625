"""The winning regions of two-player games, each a few lines over one controllable predecessor.

Given a `Plan`, each also records a strategy that wins, without memory, from all of its region.
"""

from collections.abc import Callable, Sequence

from bddsynth.engines.bdd.games.arena import Arena
from bddsynth.engines.bdd.games.leaps import Patience
from bddsynth.engines.bdd.library import Bdd
from bddsynth.model.goal import Goal

# A plan takes a shortest way from this near, since the way that a leap takes may be a long one.
_PLANNED_ROUNDS = 1024


class Plan:
    """Every move that makes progress. A state keeps the moves of the first rank that has it."""

    def __init__(self, arena: Arena) -> None:
        self.region = self.moves = arena.false

    def add(self, arena: Arena, states: Bdd, steps: Bdd) -> None:
        self.moves |= (states - self.region) & arena.allowed & (steps | arena.broken)
        self.region |= states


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


def stay(
    arena: Arena, inside: Bdd, exit: Bdd, plan: Plan | None = None, needed: Bdd | None = None
) -> Bdd:
    """νX. force(exit ∪ inside ∩ into(X)): take steps `inside` forever, or until an `exit`."""
    if exit or arena.idle is not None:
        region = greatest(lambda x: _lasts(arena, inside, exit, x), arena.true, needed)
    else:  # the same, without ever building the intersection
        region = _remain(arena.restricted(inside), arena.true, needed)
    if plan:
        plan.add(arena, region, exit | inside & arena.into(region))
    return region


def _remain(arena: Arena, start: Bdd, needed: Bdd | None) -> Bdd:
    """νX. start ∩ force(into(X))"""
    patience = Patience(arena.orbits)

    def step(region: Bdd) -> Bdd:
        steps = arena.into(region)
        kept = start & arena.force(steps)
        if patience.runs_out():
            lost = _driven_out(arena, region, steps, kept)
            patience.note(bool(lost))
            kept -= lost
        return kept

    return greatest(step, start, needed)


def _driven_out(arena: Arena, region: Bdd, steps: Bdd, kept: Bdd) -> Bdd:
    """A leap for the environment: states whose orbit leaves `kept`, and in which the controller
    can leave that orbit only by losing. No disturbance is needed for that."""
    assert arena.orbits
    orbit = arena.orbits.through((region - kept) - arena.orbits.next.into(region))
    return orbit.until(~arena.force(steps - orbit.steps), ~kept) if orbit else arena.false


def _lasts(arena: Arena, inside: Bdd, exit: Bdd, region: Bdd) -> Bdd:
    """One round of `stay`: a step, or as many as it takes to pass an idle state."""
    if arena.idle is None:
        return arena.force(exit | inside & arena.into(region))
    exit |= inside & arena.idle & arena.into(region)
    return least(lambda y: arena.force(exit | inside & arena.into(y)), arena.false)


def excused(arena: Arena, excuse: Bdd, exit: Bdd, plan: Plan | None = None) -> Bdd:
    """`stay` in an excuse. With courtesy, some inputs must always lead on to an `exit`.

    This is the innermost pair of fixed points in Majumdar, Piterman and Schmuck,
    "Environmentally-friendly GR(1) synthesis" (2019).
    """
    if arena.courtesy is None:
        return stay(arena, excuse, exit, plan)
    live, viable, nominally = arena.courtesy

    def step(region: Bdd, plan: Plan | None = None) -> Bdd:
        held = arena.restricted(exit | excuse & arena.into(region))
        kept = region & _lasts(arena, excuse, exit, region)

        def helped(closer: Bdd) -> Bdd:
            onward = held.allowed & viable & (exit | nominally(closer))
            if arena.moore:
                onward = held.allowed.forall(arena.inputs) & onward.exists(arena.inputs)
            offered = onward.exists(arena.choices)
            states = kept & offered.exists(arena.inputs)
            if plan:
                plan.add(held, states, onward | ~offered)
            return states

        if plan:
            plan.add(held, kept - live, arena.true)
        return least(helped, kept - live)

    region = greatest(step, arena.true)
    return step(region, plan) if plan else region


def attract(
    arena: Arena,
    target: Bdd,
    havens: Sequence[Bdd] = (),
    plan: Plan | None = None,
    needed: Bdd | None = None,
    known: Bdd | None = None,
) -> Bdd:
    """μY. force(target ∪ into(Y)): take a `target` step, or else end up staying in one haven
    or excuse.

    `known` are states already known to win.
    """
    patience = Patience(arena.orbits, _PLANNED_ROUNDS if plan else 0)

    def step(closer: Bdd) -> Bdd:
        exit = target | arena.into(closer)
        states = arena.force(exit)
        if plan:
            plan.add(arena, states, exit)
        for haven in havens:
            states |= stay(arena, haven, exit, plan)
        for excuse in arena.excuses:
            states |= excused(arena, excuse, exit, plan)
        if patience.runs_out():
            far = _led_in(arena, closer, exit, states, plan)
            patience.note(bool(far))
            states |= far
        return states

    return least(step, known or arena.false, needed)


def _led_in(arena: Arena, closer: Bdd, exit: Bdd, won: Bdd, plan: Plan | None) -> Bdd:
    """A leap for the controller: states whose orbit meets those `won`, and in which it can keep
    to that orbit unless the step is an `exit`, or a disturbance takes it `closer`."""
    assert arena.orbits
    if arena.into is not arena.orbits.nominal and not arena.if_disturbed:
        return arena.false
    if not (orbit := arena.orbits.through((won - closer) & arena.orbits.next.into(closer))):
        return arena.false
    onward = exit | orbit.steps & (arena.if_disturbed(closer) if arena.if_disturbed else arena.true)
    far = orbit.until(arena.force(onward), won | closer)
    if plan:
        plan.add(arena, far - closer, onward)
    return far


def recur(arena: Arena, targets: Sequence[Bdd], needed: Bdd | None = None) -> Bdd:
    """νZ. ⋂ attract(target ∩ into(Z)): take steps of every target again and again."""

    def step(region: Bdd) -> Bdd:
        for target in targets:
            attracted = region & attract(arena, target & arena.into(region))
            # Shed at once, in single steps, all that the environment can drive to what was lost.
            region = region if attracted == region else _remain(arena, attracted, needed)
        if arena.idle is not None:
            region &= _lasts(arena, arena.true, arena.false, region)
        return region

    return greatest(step, arena.true, needed)


def parity(arena: Arena, colours: Sequence[Bdd], plan: Plan | None = None) -> Bdd:
    """νZ₀. μY₁. νZ₂. … force(∪ colour n ∩ into(the n-th variable)); no colour counts as odd."""

    def even(colour: int, inside: Bdd, exit: Bdd, plan: Plan | None) -> Bdd:
        def step(region: Bdd, plan: Plan | None = None) -> Bdd:
            again = inside & colours[colour] & arena.into(region)
            states = odd(colour + 1, inside - colours[colour], exit | again, plan)
            return states if arena.idle is None else states & _lasts(arena, inside, exit, region)

        region = greatest(step, arena.true)
        return step(region, plan) if plan else region

    def odd(colour: int, inside: Bdd, exit: Bdd, plan: Plan | None) -> Bdd:
        def step(closer: Bdd) -> Bdd:
            leave = exit | inside & arena.into(closer)
            if colour + 1 < len(colours):
                states = even(colour + 1, inside - colours[colour], leave, plan)
            else:
                states = stay(arena, arena.false, leave, plan)
            for excuse in arena.excuses:
                states |= excused(arena, inside & excuse, leave, plan)
            return states

        return least(step, arena.false)

    return even(0, arena.true, arena.false, plan)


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
