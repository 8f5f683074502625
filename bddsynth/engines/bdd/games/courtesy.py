"""Winning without blocking the environment.

A controller may win by breaking an assumption, or by steering to where none can be met any more.
That is no use in hardware. Here the same game is played without such moves.
"""

from dataclasses import replace
from enum import Enum

from bddsynth.engines.bdd.games.arena import Arena, Arenas, Courtesy
from bddsynth.engines.bdd.games.fixpoints import recur
from bddsynth.engines.bdd.games.solver import Solver
from bddsynth.engines.bdd.games.strategy import Phase
from bddsynth.engines.bdd.library import Bdd
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import Lit
from bddsynth.model.question.game import Game
from bddsynth.model.question.problem import with_visits_remembered


class Manners(Enum):
    """How far a controller goes out of its way for the environment."""

    COURTEOUS = "never blocks on the way to its goal"
    OBLIGING = "also makes a goal of each assumption, which takes memory"
    CONSIDERATE = "breaks an assumption only where it would otherwise lose"
    ANY = "wins by any means"


class CourteousSolver(Solver):
    """Solves the game of `base` in the same variables. If `strict`, no move may block."""

    def __init__(self, base: Solver, strict: bool) -> None:
        super().__init__(base.space)
        self._base, self._strict = base, strict
        self._made: dict[int, Arenas] = {}

    def arenas(self, level: int) -> Arenas:
        if level not in self._made:
            arenas = self._base.arenas(level)
            calm = arenas.calm
            live = _live(calm)
            viable = calm.into(live) - calm.broken
            if self._strict:
                polite = viable | ~calm.allowed.and_exists(viable, calm.choices)
                courtesy = Courtesy(live, viable, calm.into)
                self._made[level] = arenas.changed(allowed=calm.allowed & polite, courtesy=courtesy)
            else:
                self._made[level] = arenas.changed(allowed=self._considerate(level, viable))
        return self._made[level]

    def _considerate(self, level: int, viable: Bdd) -> Bdd:
        """The moves that are `viable` wherever one such keeps the game won."""
        base = self._base
        arena, goal = base.arenas(level).stormy, self.space.inflated(level).goal
        keeping = goal.safe & arena.into(base.region(level))
        if goal.kind == "reach":
            keeping |= goal.sets[0]
        winning = arena.restricted(keeping).allowed
        good = winning & viable
        if arena.moore:
            polite = winning & (viable | ~good.exists(arena.choices))
            good = polite.forall(arena.inputs)
        return arena.allowed & (good | ~good.exists(arena.choices))


def obliging(game: Game) -> Game:
    """The game in which the controller also heads for each `assume_often` set in turn.

    That alone asks nothing more, since a play that misses one is excused. But a courteous
    controller must then leave a way to each, and goes on doing so after a reach goal is met.
    """
    game = with_visits_remembered(game)

    def extended(goal: Goal[Lit]) -> Goal[Lit]:
        sets = tuple(dict.fromkeys([*goal.sets, *game.assume_often]))
        return Goal("buchi", sets, goal.safe) if sets and goal.kind in ("always", "buchi") else goal

    return replace(game, goal=extended(game.goal), relaxed=extended(game.relaxed))


def completed(phase: Phase, arena: Arena) -> Phase:
    """With the arena's moves where it had none, as after a reach goal is met: play goes on."""
    return replace(phase, moves=phase.moves | arena.allowed - arena.can_move(phase.moves))


def _live(calm: Arena) -> Bdd:
    """The states from which both players together can meet the assumptions for ever."""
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
    return recur(together, [~excuse for excuse in calm.excuses] or [calm.true])
