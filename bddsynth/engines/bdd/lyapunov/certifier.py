"""Check or build ranks, bound the radius by them, and induce their strategy."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from bddsynth.engines.bdd.controllers.extract import extract
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.games.arena import build_arenas
from bddsynth.engines.bdd.games.strategy import Phase
from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.lyapunov.integers import Integer
from bddsynth.engines.bdd.lyapunov.lipschitz import lipschitz
from bddsynth.engines.bdd.lyapunov.ranks import Descent, Measure, Ranking, stages
from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.expressions.rank import Rank, RankLogic, rank_logic
from bddsynth.model.expressions.scope import Scope
from bddsynth.model.netlist import Netlist
from bddsynth.model.question.game import Game
from bddsynth.runtime import progress

Where = str | dict[str, int]


class Certifier:
    """Checks `ranks`, or with None builds them. If the game has no controls left, every move must
    lower them; otherwise the moves are those that lower them most."""

    def __init__(self, game: Game, ranks: Sequence[Rank] | None, rate: Fraction | None) -> None:
        self.game, self._rate, self._built = game, rate, ranks is None
        # A rank must fall whether or not the environment is fair.
        game = replace(game, assume_often=())
        self._space, self._descent, self._measures = (
            _built(game, rate or Fraction(1)) if ranks is None else _given(game, ranks)
        )
        self._ranks = [rank for measure in self._measures for rank in measure]
        self.gamma = self._space.gamma

    def logic(self) -> tuple[Netlist, int, list[RankLogic]]:
        """The ranks without BDDs: their netlist, its count of plant flip-flops, and their gates."""
        encoding = self._space.encoding
        builder, logic = Builder(encoding.netlist), []
        for _, value, unit in self._ranks:
            defined, *bits = encoding.gates([self._descent.domain, *value.bits], builder)
            logic.append(RankLogic(bits, defined, unit))
        return builder.finish(), self.game.plant_bits, logic

    def failure(self) -> tuple[Where, str] | None:
        """A state at which the check fails, and why."""
        progress.doing("checking the rank")
        space, domain = self._space, self._descent.domain
        if lost := space.initial - domain:
            cause = "the goal is lost even undisturbed" if self._built else "there is no rank"
            return self._at(lost, f"an initial state, {cause}")
        for number, moves in enumerate(self._moves):
            if stuck := domain - moves.exists(space.controls).forall(space.encoding.inputs):
                which = "the rank" if len(self._moves) == 1 else f"rank {number}"
                enough = "" if self._rate is None else f" by {self._rate} times the distance"
                cause = "no move is sure to" if space.controls else "a step fails to"
                return self._at(stuck, f"{cause} lower {which}{enough} and end in a ranked state")
        return None

    def lipschitz(self) -> Fraction | float:
        return max((slope for slopes in self._slopes for slope in slopes), default=Fraction(0))

    def bound(self) -> tuple[Fraction | None, str | None]:
        """A radius that the ranks prove, or else why they prove none."""
        progress.doing("bounding the radius")
        space, descent = self._space, self._descent
        if math.inf in (self.gamma, self.lipschitz()):
            what = "gamma" if self.gamma == math.inf else "the Lipschitz constant"
            return None, f"{what} is infinite"
        moves = space.manager.any(self._moves)
        kept = descent.kept(moves)
        if not space.initial <= kept:
            return None, "disturbances can lead to a state that has no rank"
        if descent.shaken_by_memory(self._ranks, kept & moves):
            return None, "an upset in the controller's memory can change the rank"
        if self._rate is not None:
            return Fraction(self.lipschitz() * self.gamma) / self._rate, None
        worst = 0
        for measure, steps, slopes in zip(self._measures, self._moves, self._slopes, strict=True):
            rises = [Fraction(slope * self.gamma) for slope in slopes]
            level = descent.least_radius(measure, kept & steps, rises)
            if level is None:
                return (
                    None,
                    "disturbances may undo the rank's fall however far the goal is inflated",
                )
            worst = max(worst, level)
        return space.distance.radius(worst), None

    def strategy(self, bound: Fraction | None) -> Netlist:
        """The induced strategy, which makes for each of several Büchi sets in turn.

        Disturbances can keep the play out of one set for ever, and so starve the others. After
        one, the controller goes round once more with each set inflated to the `bound`.
        """
        space, count = self._space, len(self._moves)

        def round_of(sets: Sequence[Bdd], first: int, fallback: int | None = None) -> list[Phase]:
            following = [*range(first + 1, first + count), 0]
            return list(map(Phase, self._moves, sets, following, [fallback] * count))

        phases = round_of(space.goal.sets, 0)
        if count > 1 and bound is not None and not space.disturbance.absent:
            near = space.inflated(space.distance.level(bound)).goal.sets
            phases = round_of(space.goal.sets, 0, fallback=count) + round_of(near, count)
        # These moves choose controls, never successors.
        return extract(space, replace(build_arenas(space, ()), successors=None), phases)

    @cached_property
    def _moves(self) -> list[Bdd]:
        """Those of each measure."""
        descent = self._descent
        moves = [descent.lowering(measure, self._rate) for measure in self._measures]
        return list(map(descent.steepest, self._measures, moves)) if self._space.controls else moves

    @cached_property
    def _slopes(self) -> list[list[Fraction | float]]:
        progress.doing("finding the Lipschitz constant")
        space, domain = self._space, self._descent.domain
        return [
            [lipschitz(space, value, domain) * unit for _, value, unit in measure]
            for measure in self._measures
        ]

    def _at(self, states: Bdd, cause: str) -> tuple[Where, str]:
        netlist, encoding = self.game.netlist, self._space.encoding
        picked = states.pick(encoding.state)
        bits = {
            f.name: picked.get(encoding.var.get(f.lit, -1), bool(f.init)) for f in netlist.latches
        }
        code = sum(bit << place for place, bit in enumerate(bits.values()))
        named = [name for name, other in netlist.states.items() if other == code]
        if named and not self.game.memory:
            return named[0], f"at {named[0]}, {cause}"
        words = names.to_words(bits, netlist.ascending, netlist.signed)
        shown = ", ".join(f"{word} = {value}" for word, value in words.items())
        return words, f"at {shown}, {cause}"


def _built(game: Game, rate: Fraction) -> tuple[Space, Descent, list[Measure]]:
    space = Space(game)
    progress.doing("building the rank")
    descent = Descent.where_won(space)
    measures = stages(game.goal)
    return space, descent, [[descent.cost_to_go(stage, rate) for stage in m] for m in measures]


def _given(game: Game, ranks: Sequence[Rank]) -> tuple[Space, Descent, list[Measure]]:
    measures = stages(game.goal)
    if len(ranks) != (needed := sum(map(len, measures))):
        raise InputError(
            f"this objective needs {needed} rank{'s' * (needed != 1)}, not {len(ranks)}"
        )
    scope = Scope.of(game.netlist)
    logic = [rank_logic(game, scope, rank) for rank in ranks]
    # Placeholders that nothing reads bring whatever the ranks read into the cone of influence.
    read = {scope.builder.leaf(): lit for bits, defined, _ in logic for lit in (defined, *bits)}
    space = Space(replace(game, netlist=scope.builder.finish(), inflated={**game.inflated, **read}))
    functions = space.encoding.functions
    domain = space.manager.all(functions([rank.defined for rank in logic]))
    values = iter(
        (Integer(space.manager, functions(bits)).only(domain), unit) for bits, _, unit in logic
    )
    return (
        space,
        Descent(space, domain),
        [[Ranking(stage, *next(values)) for stage in m] for m in measures],
    )
