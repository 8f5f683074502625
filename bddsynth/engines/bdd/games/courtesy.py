"""Winning without blocking the environment.

A controller may win by breaking an assumption, or by steering to where none can be met any more.
That is no use in hardware. Here the same game is played without such moves.
"""

from dataclasses import replace
from enum import Enum

from bddsynth.engines.bdd.games.arena import Arena, Courtesy
from bddsynth.engines.bdd.games.fixpoints import recur
from bddsynth.engines.bdd.games.solver import Narrowed, Solver
from bddsynth.engines.bdd.games.strategy import Phase
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import FALSE, Lit
from bddsynth.model.question.game import Game
from bddsynth.model.question.problem import with_visits_remembered


class Manners(Enum):
    """How far a controller goes out of its way for the environment."""

    COURTEOUS = "never blocks on the way to its goal"
    OBLIGING = "also makes a goal of each assumption, which takes memory"
    CONSIDERATE = "breaks an assumption only where it would otherwise lose"
    ANY = "wins by any means"


def courteous(base: Solver) -> Solver:
    """The game of `base` in which no move blocks, and every excuse has a way out."""
    calm = base.arenas(0).calm
    courtesy = _courtesy(calm)
    polite = courtesy.steps | ~calm.allowed.and_exists(courtesy.steps, calm.choices)
    return Narrowed(base, polite, courtesy)


def considerate(base: Solver, level: int) -> Solver:
    """The game in which a move may block only if none that does not keeps `level` won."""
    arena, goal = base.arenas(level).stormy, base.space.inflated(level).goal
    viable = _courtesy(base.arenas(level).calm).steps
    keeping = goal.safe & arena.into(base.region(level))
    if goal.kind == "reach":
        keeping |= goal.sets[0]
    winning = arena.restricted(keeping).allowed
    good = winning & viable
    if arena.moore:
        polite = winning & (viable | ~good.exists(arena.choices))
        good = polite.forall(arena.inputs)
    return Narrowed(base, good | ~good.exists(arena.choices))


def obliging(game: Game) -> Game:
    """The game in which the controller also heads for each `assume_often` set in turn.

    That alone asks nothing more, since a play that misses one is excused. But a courteous
    controller must then leave a way to each, and goes on doing so after a reach goal is met.
    """
    game = with_visits_remembered(game)
    if not game.assume_often:
        return game
    if game.goal.kind in ("persist", "parity"):
        return _in_rounds(game)

    def extended(goal: Goal[Lit]) -> Goal[Lit]:
        return Goal("buchi", tuple(dict.fromkeys([*goal.sets, *game.assume_often])), goal.safe)

    return replace(game, goal=extended(game.goal), relaxed=extended(game.relaxed))


def _in_rounds(game: Game) -> Game:
    """Even colours count only at the end of a round in which every assumption has been met."""
    builder, taken = Builder(game.netlist), [*game.netlist.signals]
    seen: dict[Lit, Lit] = {}  # each monitor bit, with its value if the round goes on

    def so_far(steps: Lit) -> Lit:
        taken.append(names.unused("seen", taken))
        bit = builder.latch(taken[-1])
        seen[bit] = builder.or_(bit, steps)
        return seen[bit]

    first, *others = game.assume_often
    ends = builder.all([first, *map(so_far, others)])

    def delayed(goal: Goal[Lit]) -> Goal[Lit]:
        if goal.kind == "persist":
            return Goal("parity", (FALSE, goal.sets[0] ^ 1, ends), goal.safe)
        sets = (
            steps if colour % 2 or steps == FALSE else builder.and_(ends, so_far(steps))
            for colour, steps in enumerate(goal.sets)
        )
        return Goal("parity", tuple(sets), goal.safe)

    goal, relaxed = delayed(game.goal), delayed(game.relaxed)
    for bit, value in seen.items():
        builder.set_next(bit, builder.and_(value, ends ^ 1))
    return replace(game, netlist=builder.finish(), goal=goal, relaxed=relaxed)


def completed(phase: Phase, arena: Arena) -> Phase:
    """With the arena's moves where it had none, as after a reach goal is met: play goes on."""
    return replace(phase, moves=phase.moves | arena.allowed - arena.can_move(phase.moves))


def _courtesy(calm: Arena) -> Courtesy:
    """A state is live if both players together can meet the assumptions from it for ever."""
    together = replace(
        calm,
        allowed=calm.allowed - calm.broken,
        broken=calm.false,
        excuses=(),
        inputs=(),
        choices=[*calm.inputs, *calm.choices],
        moore=False,
        idle=None,
    )
    live = recur(together, [~excuse for excuse in calm.excuses] or [calm.true])
    return Courtesy(live, calm.into(live) - calm.broken, calm.into)
