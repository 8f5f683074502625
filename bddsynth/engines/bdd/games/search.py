"""A strategy with less memory, by backtracking. Whether one exists is NP-complete.

The game is solved with its memory. Where the strategy moves differently in one state of the plant
for different contents of that memory, one control is fixed there, each way in turn, and the game
is solved again. With no limit on the rounds, this would miss no such strategy.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from bddsynth.engines.bdd.games.arena import Arena
from bddsynth.engines.bdd.games.forgetting import hardest_values
from bddsynth.engines.bdd.games.solver import Narrowed, Solver
from bddsynth.engines.bdd.games.strategy import Phase, Strategy, strategies
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.runtime import progress, work

# A state at a time suits only small games.
_MOST_VARIABLES = 16
_MOST_ROUNDS = 100
_MOST_PARITY_ROUNDS = 10  # each costs a fixed point for every colour, one inside the other
_UNASKED = work.SECOND // 4  # for a search that only saves memory, where none was forbidden


def searched(
    solver: Solver, level: int, recover: bool, phases: bool, is_required: bool = False
) -> list[Strategy]:
    """A strategy with no timer, if one is found; and with only one phase, unless `phases`."""
    with work.limited(math.inf if is_required else _UNASKED):
        return list(_search(solver, level, recover, phases))
    return []


def _search(solver: Solver, level: int, recover: bool, phases: bool) -> Iterator[Strategy]:
    encoding, arenas = solver.space.encoding, solver.arenas(level)
    if len(encoding.var) > _MOST_VARIABLES or arenas.successors:
        return
    arena, memory = arenas.undisturbed, list(hardest_values(solver.space))
    seen = [var for var in encoding.state if var not in memory]
    seen += [] if arena.moore else arena.inputs
    stack = [arena.true]
    for _ in range(_MOST_PARITY_ROUNDS if solver.space.goal.kind == "parity" else _MOST_ROUNDS):
        if not stack:
            return
        moves = stack.pop()
        narrowed = Narrowed(solver, moves)
        with progress.aside():
            won = narrowed.wins(level) and next(strategies(narrowed, level, recover), None)
        if not won:
            continue
        agreed = [_agreed(arena, phase.moves, memory) & moves for phase in won]
        if phases:
            done = (phase.done.given(hardest_values(solver.space)) for phase in won)
            strategy = [
                replace(p, moves=m, done=d) for p, m, d in zip(won, agreed, done, strict=True)
            ]
        else:
            strategy = [Phase(encoding.manager.all(agreed), arena.false, 0)]
        clash = encoding.manager.any(~arena.can_move(phase.moves) for phase in strategy)
        if not clash:
            yield strategy
            return
        stuck = encoding.manager.any(~it.moves.exists(arena.choices) for it in strategy)
        place = (clash if arena.moore else stuck).pick(seen)
        stack += _branches(solver, arena, moves, place)


def _agreed(arena: Arena, moves: Bdd, memory: list[Var]) -> Bdd:
    """The moves that suit every content of the memory for which there are any."""
    return (moves | ~arena.can_move(moves)).forall(memory)


def _branches(solver: Solver, arena: Arena, moves: Bdd, place: dict[Var, bool]) -> list[Bdd]:
    manager, left = solver.space.manager, moves.given(place)
    control = next(var for var in arena.choices if var not in left.support)
    return [moves - (manager.cube(place) & manager.var(control, value)) for value in (False, True)]
