"""Choosing among moves that are equally good. Any of a phase's moves wins, so any choice does."""

from collections.abc import Sequence
from dataclasses import replace

from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.games.arena import Arena
from bddsynth.engines.bdd.games.strategy import Strategy
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.model.netlist import TRUE


def preferred(space: Space, undisturbed: Arena, strategy: Strategy) -> Strategy:
    """With only the moves that meet each preference in turn, wherever there are some."""
    game, encoding = space.game, space.encoding
    wishes = [*map(space.surely, encoding.functions(game.prefer))]
    if game.rest != TRUE and encoding.has(game.rest):
        (goal,) = map(space.surely, encoding.functions([game.rest]))
        held = goal.exists(encoding.controls).forall(encoding.inputs)
        wishes.append(~goal | undisturbed.into(held))

    def narrowed(moves: Bdd) -> Bdd:
        for wish in wishes:
            good = moves & wish
            if undisturbed.moore:
                good = (moves & (wish | undisturbed.broken)).forall(undisturbed.inputs)
            moves = good | moves - good.exists(undisturbed.choices)
        return moves

    return [replace(phase, moves=narrowed(phase.moves)) for phase in strategy]


def on_the_wires(space: Space, undisturbed: Arena, strategy: Strategy) -> Strategy:
    """While an input holds a flip-flop in reset, no controller can see the bit that it stores.
    The step is the same for either value, so take a move that suits both."""
    encoding = space.encoding
    for lit, wire in space.game.wires.items():
        if not (encoding.has(lit) and encoding.has(wire)):
            continue
        var, (shown,) = encoding.var[lit], encoding.functions([wire])
        if shown.support.isdisjoint(encoding.inputs) or not shown.support.isdisjoint(
            undisturbed.choices
        ):
            continue
        hidden = ~shown.given({var: False}) ^ shown.given({var: True})
        strategy = [
            replace(phase, moves=hidden.ite(_common(undisturbed, phase.moves, var), phase.moves))
            for phase in strategy
        ]
    return strategy


def blind(
    undisturbed: Arena, strategy: Strategy, variables: Sequence[Var], guess: bool
) -> Strategy:
    """A strategy that does not read `variables`. Where no move suits both values of one, it plays
    as if that were `guess`. Whoever takes the result must check it."""

    def without(moves: Bdd) -> Bdd:
        for var in variables:
            common, guessed = _common(undisturbed, moves, var), moves.given({var: guess})
            moves = common | guessed - common.exists(undisturbed.choices)
        return moves

    done = dict.fromkeys(variables, guess)
    return [replace(it, moves=without(it.moves), done=it.done.given(done)) for it in strategy]


def _common(undisturbed: Arena, moves: Bdd, var: Var) -> Bdd:
    """The moves that suit each value of `var` for which there are any."""
    playable = moves.exists(undisturbed.choices)
    return (moves | ~playable).forall([var]) & playable.exists([var])
