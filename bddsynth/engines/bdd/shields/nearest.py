"""The nearest safe move to each proposal, and the radius.

Inflating the safe moves to r gives the threshold set of the proposals that need a change of at most
r, so the layers between those sets say how far each proposal is from safety. Every safe proposal is
passed on, and any may come. So all states that safe moves can reach are reached, whatever the
shield does with the others, and the radius is the farthest layer that occurs in one of them.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from bddsynth.engines.bdd.controllers.determinize import determinize
from bddsynth.engines.bdd.encoding.distance import encode_distance
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.shields.board import Board
from bddsynth.model.netlist import Lit
from bddsynth.model.question.faults import Norm, Term
from bddsynth.model.shields.game import NotApart
from bddsynth.runtime import work

_SEARCH = 10 * work.SECOND  # for finding out whether a layer occurs

Layers = dict[Fraction, Bdd]


class Nearest:
    """`functions` gives each control its value, from the state, the ports and the `proposal`."""

    def __init__(self, board: Board, region: Bdd, moves: Bdd) -> None:
        self._board, self.region, self.safe = board, region, moves
        encoding = board.encoding
        self.proposal = encoding.primed(encoding.controls)
        self._as_proposed = board.manager.renaming(self.proposal)
        self.passes = self._as_proposed(moves)
        self.functions: dict[Var, Bdd] = {}
        self.holds: dict[Var, Bdd] = {}  # by word, where it must keep its value
        self._layers: Layers = {Fraction(0): region}
        for group, own in self._independent():
            self._add(self._correct(group, own))

    def radius(self) -> tuple[Fraction, bool]:
        """The radius, and whether it is proved to occur. If not, it is only never exceeded."""
        board = self._board
        ports = [*board.encoding.inputs, *self.proposal.values()]
        for distance in sorted(self._layers, reverse=True)[:-1]:
            with work.limited(_SEARCH) as meter:
                if board.can_reach(self.safe, self._layers[distance].exists(ports)):
                    return distance, True
            if meter.is_exhausted:
                return distance, False
        return min(self._layers), True

    def _independent(self) -> Iterator[tuple[list[Lit], Bdd]]:
        """Groups of controls such that a move is safe if each group's part of it is."""
        board, game = self._board, self._board.game
        moves, var = self.safe, board.encoding.var
        for word in sorted(game.words):
            others = [it for it in board.encoding.controls if it != var[word]]
            own, rest = moves.exists(others), moves.exists([var[word]])
            if own & rest != moves or not own <= own.given({var[word]: False}):
                raise NotApart(word)
            self.holds[var[word]] = ~own.given({var[word]: True})
            yield [word], own
        moves = moves.exists(board.encoding.vars(game.words))
        controls = [lit for lit in game.netlist.controls.values() if lit not in game.words]
        groups = [controls] if game.fallback is not None else self._sharing_rules(controls)
        parts = [moves.exists([var[it] for it in controls if it not in group]) for group in groups]
        if controls:
            is_product = board.manager.all(parts) == moves
            yield from zip(groups, parts, strict=True) if is_product else [(controls, moves)]

    def _sharing_rules(self, controls: Sequence[Lit]) -> list[list[Lit]]:
        game = self._board.game
        group = {lit: {lit} for lit in controls}
        for roots in (*([rule.fails] for rule in game.assertions), *game.errors):
            read = game.netlist.influence(roots) & group.keys()
            joined = set[Lit]().union(*(group[lit] for lit in read))
            group |= dict.fromkeys(joined, joined)
        return [sorted(own) for lit, own in group.items() if lit == min(own)]

    def _correct(self, group: list[Lit], moves: Bdd) -> Layers:
        """Give the group's controls their functions, and return the layers of its proposals."""
        board, game = self._board, self._board.game
        encoding, controls = board.encoding, board.encoding.vars(group)
        norm = Norm(tuple(Term(game.weights[lit], (lit,)) for lit in group))
        distance = encode_distance(encoding, norm)
        for response, error in map(encoding.functions, game.errors):
            if not error.support.isdisjoint(controls):
                invented = response - self._as_proposed(response)
                moves = board.preferring(moves, board.sure(~invented | error))
        if game.fallback is not None and game.words.isdisjoint(group):
            wanted = board.sure(*encoding.functions([game.fallback]))
            moves = board.preferring(moves, wanted | self.passes)
        sums = {Fraction(0)}
        for lit in group:
            sums |= {total + game.weights[lit] for total in sums}
        layers, nearest, reached = {}, board.manager.false, board.manager.false
        playable = moves.exists(controls)
        for radius in sorted(sums):
            close = moves & distance.within(distance.level(radius)).pairs
            threshold = close.exists(controls)
            layers[radius], nearest = threshold - reached, nearest | close - reached
            if (reached := threshold) == playable:
                break
        own: dict[Var, Bdd] = {}
        # Spelt out over the proposal alone, so that an x in one output cannot spoil another.
        for control, function in determinize(board.manager, nearest, controls).items():
            own[control] = board.manager.substitution(own)(function)
        self.functions |= own
        return layers

    def _add(self, layers: Layers) -> None:
        """The distance of a whole proposal is the sum over the groups."""
        if self._board.game.fallback is None:  # then only the worst proposal of a group matters
            layers = {r: it.exists(list(self.proposal.values())) for r, it in layers.items()}
        total: Layers = {}
        for before, states in self._layers.items():
            for more, these in layers.items():
                if both := states & these:
                    total[before + more] = both | total.get(before + more, both)
        self._layers = total
