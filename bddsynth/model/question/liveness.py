"""Goals that take a few monitor bits to state: a visit remembered, or several sets in turn."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import FALSE, Lit
from bddsynth.model.question.game import Game


def with_visits_remembered(game: Game) -> Game:
    """A reach goal as a Büchi goal over a monitor, for where play matters after the visit."""
    if game.goal.kind != "reach":
        return game
    builder, taken, visits = Builder(game.netlist), [*game.netlist.signals], []

    def remembered(goal: Goal[Lit]) -> Goal[Lit]:
        taken.append(names.unused("reached", taken))
        visits.append(earlier := builder.latch(taken[-1]))
        reached = builder.or_(earlier, goal.sets[0])
        builder.set_next(earlier, reached)
        return Goal("buchi", (reached,), goal.safe)

    goal, relaxed = remembered(game.goal), remembered(game.relaxed)
    netlist = builder.finish()
    return replace(game, netlist=netlist, goal=goal, relaxed=relaxed, visits=tuple(visits))


def also_often(game: Game, sets: Sequence[Lit]) -> Game:
    """The game in which each of `sets`, never inflated, must come infinitely often as well."""
    if not sets:
        return game
    game = with_visits_remembered(game)
    builder, taken = Builder(game.netlist), [*game.netlist.signals]
    seen: dict[Lit, Lit] = {}  # each monitor bit, with its value if the round goes on

    def so_far(steps: Lit) -> Lit:
        taken.append(names.unused("seen", taken))
        bit = builder.latch(taken[-1])
        seen[bit] = builder.or_(bit, steps)
        return seen[bit]

    @cache
    def ends() -> Lit:
        """A round ends once every one of `sets` has come. Even colours count only then."""
        return builder.all([sets[0], *map(so_far, sets[1:])])

    def extended(goal: Goal[Lit]) -> Goal[Lit]:
        if goal.kind in ("always", "buchi"):
            return Goal("buchi", tuple(dict.fromkeys([*goal.sets, *sets])), goal.safe)
        if goal.kind == "persist":
            return Goal("parity", (FALSE, goal.sets[0] ^ 1, ends()), goal.safe)
        colours = (
            steps if colour % 2 or steps == FALSE else builder.and_(ends(), so_far(steps))
            for colour, steps in enumerate(goal.sets)
        )
        return Goal("parity", tuple(colours), goal.safe)

    goal, relaxed = extended(game.goal), extended(game.relaxed)
    for bit, value in seen.items():
        builder.set_next(bit, builder.and_(value, ends() ^ 1))
    return replace(game, netlist=builder.finish(), goal=goal, relaxed=relaxed)
