"""The Büchi game on knowledge sets. Only the sets that a winning strategy may need are built."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from bddsynth.engines.bdd.encoding.distance import encode_distance
from bddsynth.engines.bdd.knowledge.machine import Row, merged, wired
from bddsynth.engines.bdd.knowledge.sets import Knowledge, Observer, Option, Steps
from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.loop_encoding import for_some_controls
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Netlist
from bddsynth.model.question.game import Game
from bddsynth.model.question.hiding import is_relation
from bddsynth.runtime import progress, work

_BOUNDS = 1, 2, 4, 8, 16, 32  # to try in turn, for goals that are counted


class Outcome(NamedTuple):
    logic: Netlist | None
    is_lost: bool = False  # proved


class KnowledgeGame:
    """A game with a `sight`. Its spacing and recovery time must be fixed numbers."""

    def __init__(self, game: Game) -> None:
        self._observer = Observer(game)
        # A visit ends a play of a relation, where knowledge goes on asking for a next state.
        self._is_exact = game.goal.kind != "reach" or not is_relation(game.netlist)
        self._scale = encode_distance(self._observer.encoding, game.distance)
        self.top, self.radius, self.level = self._scale.top, self._scale.radius, self._scale.level

    def solve(self, radius: Fraction, recover: bool = False, itself: bool = True) -> Outcome:
        """A controller of this radius. Without `itself`, only the inflated goal counts."""
        progress.doing(f"playing on knowledge sets at radius {radius}")
        for bound in 0, *_BOUNDS:  # at 0, what has to be counted is left out
            steps = Steps(self._observer, radius, bound, itself, recover)
            graph = _Graph(steps)
            if not (strategy := graph.strategy()):
                if not bound:
                    return Outcome(None, self._is_exact)
            elif bound or not steps.is_bounded:
                return Outcome(wired(self._observer, merged(self._observer, self._rows(strategy))))
        return Outcome(None)

    def _rows(self, strategy: "_Strategy") -> list[Row]:
        manager, place = self._observer.encoding.manager, {n: at for at, n in enumerate(strategy)}
        rows = []
        for picks in strategy.values():
            moves, edges = manager.true, dict[int, Bdd]()
            for seen, move in picks:
                moves &= ~seen | move.option.controls
                for edge, to in zip(move.option.edges, move.targets, strict=True):
                    edges[place[to]] = edges.get(place[to], manager.false) | seen & edge.late
            rows.append(Row(moves, edges))
        return rows


def polite(game: Game) -> Game:
    """With a hard rule against breaking an assumption that other controls would keep."""
    builder = Builder(game.netlist)
    possible = for_some_controls(builder, game.assume)
    goal, relaxed = (
        replace(it, safe=builder.and_(it.safe, game.assume)) for it in (game.goal, game.relaxed)
    )
    return replace(game, netlist=builder.finish(), goal=goal, relaxed=relaxed, assume=possible)


class _Move(NamedTuple):
    option: Option
    targets: list[int]  # the node of each edge


_Picks = list[tuple[Bdd, _Move]]  # a move for each kind of observation
_Strategy = dict[int, _Picks]


class _Graph:
    """Nodes that have not been looked at count as won. So a loss is final, and so is a win by a
    strategy that meets no such node."""

    def __init__(self, steps: Steps) -> None:
        self._steps, self._known, self._number = steps, [steps.start], {steps.start: 0}
        self._moves: dict[int, list[tuple[Bdd, list[_Move]]]] = {}
        self._lost: set[int] = set()

    def strategy(self) -> _Strategy | None:
        while True:
            picks = self._solved()
            if 0 in self._lost:
                return None
            # Go on past the known nodes by first choices, until the graph has grown by half.
            strategy, met, size = _Strategy(), {0: None}, len(self._moves)
            for node in (queue := [0]):
                if node not in self._moves and len(self._moves) <= size * 3 // 2:
                    self._expand(node)
                    picks[node] = [(seen, it[0]) for seen, it in self._moves[node] if it]
                strategy[node] = picks.get(node, [])
                for target in (to for _, move in strategy[node] for to in move.targets):
                    if target not in met:
                        met[target] = None
                        queue.append(target)
            if len(self._moves) == size:
                return strategy

    def _expand(self, node: int) -> None:
        self._moves[node] = []
        for seen, options in self._steps.options(self._known[node]):
            moves = [_Move(it, [self._node(edge.after) for edge in it.edges]) for it in options]
            moves = [move for move in moves if self._lost.isdisjoint(move.targets)]
            self._moves[node].append((seen, moves))

    def _node(self, known: Knowledge) -> int:
        if known not in self._number:
            self._number[known] = len(self._known)
            self._known.append(known)
        return self._number[known]

    def _solved(self) -> _Strategy:
        """νZ. μY. the nodes that can force a paid edge into Z, or any edge into Y."""
        while True:
            picks, waiting = _Strategy(), [n for n in reversed(self._moves) if n not in self._lost]
            before = None
            while len(waiting) != before:
                before = len(waiting)
                waiting = [node for node in waiting if not self._forces(node, picks)]
            if not waiting:
                return picks
            self._lost.update(waiting)

    def _forces(self, node: int, picks: _Strategy) -> bool:
        def gains(move: _Move) -> bool:
            return all(
                to not in self._lost and (edge.is_paid or to in picks or to not in self._moves)
                for edge, to in zip(move.option.edges, move.targets, strict=True)
            )

        work.spend(3 * len(self._moves[node]))
        chosen = []
        for seen, moves in self._moves[node]:
            if (move := next(filter(gains, moves), None)) is None:
                return False
            chosen.append((seen, move))
        picks[node] = chosen
        return True
