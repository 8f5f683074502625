"""Leaps over counters. A fixed point that has run long may be following a count, a state a round.

So guess the orbit that the count follows, find exactly where a player can hold the play to it, and
take many of its steps at once. A leap adds only what later rounds would, so it changes how soon a
fixed point is reached and never what it is. A wrong guess costs only time.
"""

from collections.abc import Callable

from bddsynth.engines.bdd.games.arena import Arena
from bddsynth.engines.bdd.games.plan import Plan
from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.ramps import Patience

Round = Callable[[Bdd], Bdd]

_PATIENCE = 16  # rounds, beyond one for each flip-flop
# A plan takes a shortest way from this near, since the way that a leap takes may be a long one.
_PLANNED_ROUNDS = 1024


def shrinking(arena: Arena, round: Round) -> Round:
    """`round`, which keeps the states that can stay in a region, with leaps for the environment."""
    round = eroding(arena, round)
    return _leaping(arena, round, 0, lambda region, kept: kept - _driven_out(arena, region, kept))


def eroding(arena: Arena, round: Round) -> Round:
    """`round`, which keeps the states that can stay in a region, with the environment's climbs."""
    losing = arena.climbing(lambda lost, *_: ~round(~lost))
    return lambda region: ~losing(~region)


def growing(arena: Arena, target: Bdd, plan: Plan | None, round: Round) -> Round:
    """`round`, which attracts states to `target`, with leaps for the controller."""

    def leap(closer: Bdd, won: Bdd) -> Bdd:
        return won | _led_in(arena, closer, target, won, plan)

    return _leaping(arena, round, _PLANNED_ROUNDS if plan else 0, leap)


def _leaping(arena: Arena, round: Round, least: int, leap: Callable[[Bdd, Bdd], Bdd]) -> Round:
    if arena.orbits is None:
        return round
    patience = Patience(max(len(arena.orbits.next) + _PATIENCE, least))

    def faster(before: Bdd) -> Bdd:
        after = round(before)
        if not patience.runs_out():
            return after
        further = leap(before, after)
        patience.note(further != after)
        return further

    return faster


def _driven_out(arena: Arena, region: Bdd, kept: Bdd) -> Bdd:
    """States whose orbit leaves `kept`, and in which the controller can leave that orbit only by
    losing. No disturbance is needed for that."""
    assert arena.orbits
    if not (orbit := arena.orbits.through((region - kept) - arena.orbits.next.into(region))):
        return arena.false
    return orbit.until(~arena.force(arena.into(region) - orbit.steps), ~kept)


def _led_in(arena: Arena, closer: Bdd, target: Bdd, won: Bdd, plan: Plan | None) -> Bdd:
    """States whose orbit meets those `won`, and in which the controller can keep to that orbit
    unless the step is in `target`, or it or a disturbance leads `closer`."""
    assert arena.orbits
    if arena.into is not arena.orbits.nominal and not arena.if_disturbed:
        return arena.false
    if not (orbit := arena.orbits.through((won - closer) & arena.orbits.next.into(closer))):
        return arena.false
    along = orbit.steps & (arena.if_disturbed(closer) if arena.if_disturbed else arena.true)
    onward = target | arena.into(closer) | along
    far = orbit.until(arena.force(onward), won | closer)
    if plan:
        plan.add(arena, far - closer, onward)
    return far
