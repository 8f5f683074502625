"""Strategies that do without a copy of the automaton that states the goal.

An arbiter need not know who is waiting, if it serves each in turn. Whoever takes a strategy from
here must check it: it may wait for ever to be sure of a visit that it has made.
"""

from dataclasses import replace

from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.games.arena import Arenas
from bddsynth.engines.bdd.games.strategy import Strategy


def untracked(space: Space, arenas: Arenas, strategy: Strategy) -> Strategy | None:
    """With only the moves that suit every state of the automaton. None if some state has none, or
    if nothing is saved."""
    game, arena = space.game, arenas.undisturbed
    others = {*game.visits, *(game.timer.bits if game.timer else ())}
    automaton = (f for f in game.monitors if f.name not in game.netlist.auxiliary)
    hidden = space.encoding.vars(latch.lit for latch in automaton if latch.lit not in others)
    if not hidden or arenas.successors:
        return None
    blind = []
    for phase in strategy:
        playing = arena.can_move(phase.moves)
        moves = (phase.moves | ~playing).forall(hidden) & playing.exists(hidden)
        if not playing <= arena.can_move(moves):
            return None
        blind.append(replace(phase, moves=moves, done=(phase.done | ~playing).forall(hidden)))
    read = (steps.support for phase in strategy for steps in (phase.moves, phase.done))
    return None if all(support.isdisjoint(hidden) for support in read) else blind
