"""Undisturbed safety games, which are simply won or lost, in several ways.

Which first order and method will do well cannot be foreseen, and matters many times over.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from bddsynth.engines.bdd.controllers.extract import extract
from bddsynth.engines.bdd.encoding import order
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.games.abstraction import safe_region
from bddsynth.engines.bdd.games.arena import Arena, build_arenas
from bddsynth.engines.bdd.games.fixpoints import plans, stay
from bddsynth.engines.bdd.games.strategy import in_turn
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.reachability.image import Image, equations
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Lit, Netlist
from bddsynth.model.question.game import Game
from bddsynth.runtime import progress


class Way(NamedTuple):
    """Only the default way repeats exactly. The others let CUDD sift within an operation."""

    ordering: Callable[[Netlist, Sequence[Lit]], list[Lit]] | None = None
    coarse: bool = False  # by lazy abstraction
    partitioned: bool = False  # by a relation in clusters, in place of composing


DEFAULT = Way()
COARSE = Way(order.interleaved_order, coarse=True)
PARTITIONED = Way(partitioned=True)
DECLARED = Way(order.declared_order)
INPUTS_FIRST = Way(order.inputs_first_order)


class Solution(NamedTuple):
    """States that the controller can keep to, as gates added to the game's, and a good order."""

    netlist: Netlist
    region: Lit
    order: Sequence[Lit]


def roots(game: Game) -> list[Lit]:
    return [game.goal.safe, game.assume, *game.assume_often]


def solution(game: Game, way: Way = DEFAULT) -> Solution | None:
    """None if the game is lost. Each round of the fixed point is reported as `headway`."""
    first = way.ordering(game.netlist, roots(game)) if way.ordering else ()
    space = Space(game, first, paced=way == DEFAULT)
    arena, safe, initial = build_arenas(space, ()).undisturbed, space.goal.safe, space.initial
    if way.partitioned and not arena.moore:
        arena, safe = _partitioned(space, arena), arena.true
    progress.doing("solving the game")
    if way.coarse:
        region = safe_region(space.manager, arena, safe, initial)
    else:
        rounds = count()

        def into(states: Bdd) -> Bdd:
            progress.proved(headway=next(rounds))
            return arena.into(states)

        region = stay(replace(arena, into=into), safe, arena.false, needed=initial)
    if not initial <= region:
        return None
    builder = Builder(game.netlist)
    (gate,) = space.encoding.gates([region], builder)
    return Solution(builder.finish(), gate, space.encoding.order())


def _partitioned(space: Space, arena: Arena) -> Arena:
    """The same game, where a step is a state and inputs, and ends in a set if some safe controls
    take it there. So each control is quantified out as soon as no cluster of the relation reads it.
    """
    encoding, manager = space.encoding, space.manager
    seen = {*encoding.state, *encoding.inputs}

    @lru_cache(maxsize=1)
    def image(read: frozenset[Var]) -> Image:
        next = space.next.of(read)
        primed = encoding.primed(list(next))
        parts = [space.goal.safe, *equations(manager, primed, next)]
        return Image(manager, primed, parts, kept=seen)

    return replace(
        arena,
        into=lambda states: image(frozenset(states.support)).pre(states),
        broken=arena.broken.exists(arena.choices),
        choices=(),
        orbits=None,
        ramps=None,
    )


def controller(game: Game, solved: Solution, settled: Mapping[Lit, Lit]) -> Netlist:
    """Logic that keeps to the region. `settled` gives some controls logic in place of a choice."""
    space = Space(replace(game, netlist=solved.netlist), solved.order)
    space.manager.keep_order()
    arenas = build_arenas(space, ())
    (region,) = space.encoding.functions([solved.region])
    strategy = in_turn(plans(arenas.undisturbed, space.goal, region), space.goal, 0, 0)
    return extract(space, arenas, strategy, settled)
