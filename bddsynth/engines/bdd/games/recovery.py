"""Getting back: winning a goal from some step on, though its `safe` may first fail for a while."""

from collections.abc import Sequence

from bddsynth.engines.bdd.games.arena import Arena
from bddsynth.engines.bdd.games.fixpoints import attract, least, recur
from bddsynth.engines.bdd.games.plan import Plan
from bddsynth.engines.bdd.library import Bdd
from bddsynth.model.goal import Goal


def regain(arena: Arena, goal: Goal[Bdd], won: Bdd, made: Sequence[Plan] = ()) -> Bdd:
    """The states that can do so, given those that have `won` the goal as it is.

    The plans `made` for those, one for each Büchi set or else just one, are extended. For parity it
    finds only the states that can force play back to `won`: the rest would take two more colours.
    """
    if goal.safe == arena.true:
        return won
    plan = made[0] if made else None
    match goal.kind:
        case "buchi":
            return least(lambda states: _one_lapse_more(arena, goal, states, made), won)
        case "parity":
            return attract(arena, arena.false, plan=plan, known=won)
        case _:
            persistent = goal.safe & goal.sets[0] if goal.sets else goal.safe
            return attract(arena, arena.false, [persistent], plan, known=won)


def _one_lapse_more(arena: Arena, goal: Goal[Bdd], states: Bdd, made: Sequence[Plan]) -> Bdd:
    """Where the Büchi goal is won if any step into `states` wins too, safe or not."""
    for plan in made:
        attract(arena, arena.false, plan=plan, known=states)
    exit = arena.into(attract(arena, arena.false, known=states))
    held, targets = arena.restricted(goal.safe | exit), [steps | exit for steps in goal.sets]
    region = recur(held, targets)
    for plan, target in zip(made, targets, strict=False):
        attract(held.restricted(held.into(region)), target, plan=plan)
    return region
