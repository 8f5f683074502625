"""Steering the monitor to idle while the design is held in reset.

The shield then makes proposals of its own, and corrects them as it does the design's. So they need
not heed the deadlines, which keeps their logic small. Only if that fails to reach idle are they
planned with all the rules.

A long count is first taken roughly: the way to idle must work for all its high values alike. That
only makes the game harder, and a wait then costs the same whatever its length.
"""

from collections.abc import Iterator
from dataclasses import replace

from bddsynth.engines.bdd.controllers.determinize import between, determinize
from bddsynth.engines.bdd.games import leaps
from bddsynth.engines.bdd.games.fixpoints import attract, least, stay
from bddsynth.engines.bdd.games.plan import Plan
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.shields.board import Board, Ports
from bddsynth.engines.bdd.shields.counts import Rough, falling
from bddsynth.engines.bdd.shields.nearest import Nearest

Functions = dict[Var, Bdd]

_EXACT_BITS = (3, 5)  # the low bits of a count that are told apart, at the first tries


def _last_steps(board: Board, idle: Bdd) -> Bdd:
    """Those after which the design may run. Idle may be said of states, or of ports too."""
    return board.next.into(idle) if idle.support <= set(board.encoding.state) else idle


def proposals(board: Board, nearest: Nearest, idle: Bdd) -> Functions | None:
    """None if the shield cannot force idle from every state that safe moves reach."""
    widest = max(map(len, board.counts), default=0)
    for bits in (*(it for it in _EXACT_BITS if it < widest), widest):
        way = _Way(board, nearest, idle, bits)
        for proposed in way.candidates():
            if way.always_ends(proposed):
                return proposed
    return None


def _attracted(arena: Ports, target: Bdd, needed: Bdd) -> Bdd:
    """`attract`, in far fewer rounds: each excuse builds on what the one before it has won."""

    def step(won: Bdd) -> Bdd:
        for excuse in arena.excuses or [arena.false]:
            won |= stay(arena, excuse, target | arena.into(won))
        return won

    return least(leaps.growing(arena, target, None, step), arena.false, needed)


class _Way:
    def __init__(self, board: Board, nearest: Nearest, idle: Bdd, bits: int) -> None:
        self._board, self._nearest, self._idle = board, nearest, idle
        self._rough = Rough(board.manager, board.counts, bits)

    def candidates(self) -> Iterator[Functions]:
        board, nearest = self._board, self._nearest
        game, encoding = board.game, board.encoding
        untimed = [rule for rule in game.assertions if not rule.has_deadline]
        if len(untimed) < len(game.assertions):
            roots = [game.assume, *game.assume_often, *(rule.fails for rule in untimed)]
            read = game.netlist.influence(roots)
            timers = encoding.vars(latch.lit for latch in encoding.latches if latch.lit not in read)
            region = board.safe_states(untimed)
            assert region is not None, "fewer rules are easier to keep"
            moves = board.safe_moves(untimed, region)
            if game.closing:
                yield self._chosen(moves)
            yield self._planned(region, moves, self._idle.exists(timers))
        yield self._planned(nearest.region, nearest.safe, self._idle)

    def always_ends(self, proposed: Functions) -> bool:
        """Whether these proposals, once corrected, reach idle on every fair run, wherever a
        restart begins."""
        board, nearest = self._board, self._nearest
        manager, encoding, region = board.manager, board.encoding, nearest.region
        asked = manager.substitution({nearest.proposal[var]: it for var, it in proposed.items()})
        taken = {
            var: between(manager, region & asked(it), region - asked(it))
            for var, it in nearest.functions.items()
        }
        moves = manager.all(~manager.var(var) ^ it for var, it in taken.items())
        # Most deadlines never press on these moves, and so have no part in the question.
        read = [
            lit for lit, var in encoding.var.items() if var in moves.support | self._idle.support
        ]
        live = board.game.netlist.influence([*read, board.game.assume, *board.game.assume_often])
        region = region.exists(encoding.vars(encoding.var.keys() - live))
        arena = self._roughly(board.restricted(moves), region, self._idle)
        ending = _attracted(arena, _last_steps(board, self._idle), region)
        return region <= ending or not board.can_reach(nearest.safe, ~ending)

    def _planned(self, region: Bdd, moves: Bdd, idle: Bdd) -> Functions:
        board = self._board
        game, encoding = board.game, board.encoding
        held = dict.fromkeys(encoding.vars(game.words), False)
        arena = self._roughly(board.restricted(moves & board.manager.cube(held)), region, idle)
        attract(arena, _last_steps(board, idle), plan=(plan := Plan(arena)))
        return self._chosen(plan.moves.forall(board.hidden))

    def _chosen(self, moves: Bdd) -> Functions:
        board = self._board
        game, encoding = board.game, board.encoding
        moves &= board.manager.cube(dict.fromkeys(encoding.vars(game.words), False))
        wishes = encoding.functions(game.closing)
        wishes += (~response | error for response, error in map(encoding.functions, game.errors))
        wishes += encoding.functions([game.fallback]) if game.fallback is not None else []
        for wish in wishes:
            moves = board.preferring(moves, board.sure(wish))
        functions: Functions = {}
        for control, function in determinize(board.manager, moves, encoding.controls).items():
            functions[control] = board.manager.substitution(functions)(function)
        return functions

    def _roughly(self, arena: Ports, region: Bdd, idle: Bdd) -> Ports:
        """No number can fall for ever, so a play in which one does is excused as if unfair."""
        board, rough = self._board, self._rough
        if not rough.counts:
            return arena
        awaited = (count for count in rough.counts if not idle.support.isdisjoint(count))
        excuses = [*arena.excuses, *(falling(board.manager, board.next, it) for it in awaited)]

        def rounded(states: Bdd) -> Bdd:
            return rough.within(states | ~region)  # no play leaves the region

        return replace(arena, rounded=rounded, excuses=excuses, orbits=None)
