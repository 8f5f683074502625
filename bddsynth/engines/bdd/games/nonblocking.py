"""Winning without blocking the environment.

A controller may win by breaking an assumption, or by steering to where none can be met any more.
That is no use in hardware. Here the same game is played without such moves.
"""

from dataclasses import dataclass, replace
from enum import Enum

from bddsynth.engines.bdd.games import leaps
from bddsynth.engines.bdd.games.arena import Arena
from bddsynth.engines.bdd.games.fixpoints import greatest, least, recur
from bddsynth.engines.bdd.games.plan import Plan
from bddsynth.engines.bdd.games.solver import Narrowed, Solver
from bddsynth.engines.bdd.games.strategy import Phase
from bddsynth.engines.bdd.library import Bdd, Substitution
from bddsynth.model.question.game import Game
from bddsynth.model.question.liveness import also_often, with_visits_remembered


class Blocking(Enum):
    """When a controller may block, from the most preferred kind to the least."""

    NEVER = "never blocks on the way to its goal"
    NEVER_WITH_MEMORY = "also makes a goal of each assumption, which takes memory"
    IF_NEEDED = "breaks an assumption only where it would otherwise lose"
    FREELY = "wins by any means"


@dataclass(frozen=True)
class _WayOut:
    """Asks the controller to leave the environment a way out of every excuse.

    An *excuse* is the steps that miss an `assume_often` set. A play that stays in one is won.
    """

    live: Bdd  # the states from which some play meets the assumptions
    steps: Bdd  # the steps that meet them, and may nominally end in such a state
    into: Substitution  # with no disturbance

    def stay(self, arena: Arena, excuse: Bdd, exit: Bdd, plan: Plan | None) -> Bdd:
        """As `fixpoints.stay`, but some inputs must always lead on to an `exit`.

        This is the innermost pair of fixed points in Majumdar, Piterman and Schmuck,
        "Environmentally-friendly GR(1) synthesis" (2019).
        """

        def step(region: Bdd, plan: Plan | None = None) -> Bdd:
            held = arena.restricted(exit | excuse & arena.into(region))
            kept = region & arena.hold(excuse, exit, region)

            def helped(closer: Bdd, _: Bdd, plan: Plan | None) -> Bdd:
                onward = held.allowed & self.steps & (exit | self.into(closer))
                if arena.moore:
                    onward = held.allowed.forall(arena.inputs) & onward.exists(arena.inputs)
                offered = onward.exists(arena.choices)
                states = kept & offered.exists(arena.inputs)
                if plan:
                    plan.add(held, states, onward | ~offered)
                return states

            if plan:
                plan.add(held, kept - self.live, arena.true)
            return least(arena.climbing(helped, plan), kept - self.live)

        region = greatest(leaps.eroding(arena, step), arena.true)
        return step(region, plan) if plan else region


def nonblocking(base: Solver) -> Solver:
    """The game of `base` in which no move blocks, and every excuse has a way out."""
    undisturbed = base.arenas(0).undisturbed
    way_out = _way_out(undisturbed)
    moves = way_out.steps | ~undisturbed.allowed.and_exists(way_out.steps, undisturbed.choices)
    return Narrowed(base, moves, way_out.stay)


def blocking_if_needed(base: Solver, level: int) -> Solver:
    """The game in which a move may block only if none that does not keeps `level` won."""
    arena, goal = base.arenas(level).disturbed, base.space.inflated(level).goal
    viable = _way_out(base.arenas(level).undisturbed).steps
    keeping = goal.safe & arena.into(base.region(level))
    if goal.kind == "reach":
        keeping |= goal.sets[0]
    winning = arena.restricted(keeping).allowed
    good = winning & viable
    if arena.moore:
        moves = winning & (viable | ~good.exists(arena.choices))
        good = moves.forall(arena.inputs)
    return Narrowed(base, good | ~good.exists(arena.choices))


def visiting_assumptions(game: Game) -> Game:
    """The game in which the controller also heads for each `assume_often` set in turn.

    That alone asks nothing more, since a play that misses one is excused. But a nonblocking
    controller must then leave a way to each, and goes on doing so after a reach goal is met.
    """
    return also_often(with_visits_remembered(game), game.assume_often)


def completed(phase: Phase, arena: Arena) -> Phase:
    """With the arena's moves where it had none, as after a reach goal is met: play goes on."""
    return replace(phase, moves=phase.moves | arena.allowed - arena.can_move(phase.moves))


def _way_out(undisturbed: Arena) -> _WayOut:
    """A state is live if both players together can meet the assumptions from it for ever."""
    into = undisturbed.maybe_into or undisturbed.into
    together = replace(
        undisturbed,
        into=into,
        allowed=undisturbed.allowed - undisturbed.broken,
        broken=undisturbed.false,
        excuses=(),
        inputs=(),
        choices=[*undisturbed.inputs, *undisturbed.choices],
        moore=False,
        idle=None,
    )
    live = recur(together, [~excuse for excuse in undisturbed.excuses] or [undisturbed.true])
    return _WayOut(live, into(live) - undisturbed.broken, into)
