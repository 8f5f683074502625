"""Undisturbed safety games, which are simply won or lost, in several ways.

Which first order and method will do well cannot be foreseen, and matters many times over.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from bddsynth.engines.bdd.controllers.extract import extract
from bddsynth.engines.bdd.encoding.order import interleaved_order
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.games.abstraction import safe_region
from bddsynth.engines.bdd.games.arena import Arena, build_arenas
from bddsynth.engines.bdd.games.fixpoints import stay
from bddsynth.engines.bdd.games.strategy import Phase
from bddsynth.engines.bdd.library import Bdd, Substitution, Var
from bddsynth.engines.bdd.reachability.image import Image, equations
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist
from bddsynth.model.question.game import Game
from bddsynth.runtime import progress


class Way(Enum):
    """Each finds the same region, and repeats exactly."""

    COMPOSING = auto()  # the next-state functions are put into the region
    PARTITIONED = auto()  # they form a relation, which is held in clusters
    COARSE = auto()  # by lazy abstraction


class Solution(NamedTuple):
    """States that the controller can keep to, as gates added to the game's, and a good order."""

    netlist: Netlist
    region: Lit
    order: Sequence[Lit]


def roots(game: Game) -> list[Lit]:
    return [game.goal.safe, game.assume, *game.assume_often]


def solution(game: Game, way: Way = Way.COMPOSING) -> Solution | None:
    """None if the game is lost."""
    first = interleaved_order(game.netlist, roots(game)) if way == Way.COARSE else ()
    space = Space(game, first, paired=way == Way.PARTITIONED)
    arena, safe, initial = build_arenas(space, ()).undisturbed, space.goal.safe, space.initial
    arena, lowered = _with_pardons(space, arena)
    if way == Way.PARTITIONED and not arena.moore:
        arena, safe = _partitioned(space, arena.restricted(safe)), arena.true
    arena = _given(arena, lowered)
    progress.doing("solving the game")
    if way == Way.COARSE:
        region = safe_region(space.manager, arena, safe, initial)
    else:
        region = stay(arena, safe, arena.false, needed=initial)
    if not initial <= region:
        return None
    builder = Builder(game.netlist)
    (gate,) = space.encoding.gates([region], builder)
    return Solution(builder.finish(), gate, space.encoding.order())


def _with_pardons(space: Space, arena: Arena) -> tuple[Arena, dict[Var, bool]]:
    """A *pardon* is a flip-flop that wins the game once it is raised, such as one that records an
    error of the environment's. A safe step that raises one is taken to break an assumption.

    This gives that arena, and the value of each pardon until it is raised.
    """
    manager, safe = space.manager, space.goal.safe
    # Only the states that follow a step matter, and in those some flip-flops are constant.
    var = space.encoding.var
    later = {var[f.lit]: f.next == TRUE for f in space.encoding.latches if f.next in (FALSE, TRUE)}

    def sure(steps: Bdd, tried: Iterable[tuple[Var, bool]]) -> dict[Var, bool]:
        states = arena.force(steps).given(later)
        return {it: low for it, low in tried if manager.var(it, not low) <= states}

    read = sorted(safe.support & {*space.encoding.state} - later.keys())
    lowered = sure(safe, product(read, (False, True)))
    while lowered:
        raising = safe & arena.into(~manager.cube(lowered))
        kept = sure(raising, lowered.items())
        if kept == lowered:
            return replace(arena, broken=arena.broken | raising), lowered
        lowered = kept
    return arena, {}


def _given(arena: Arena, lowered: Mapping[Var, bool]) -> Arena:
    """Only the steps that raise no pardon are in question, so none need be composed."""
    return replace(arena, into=lambda states: arena.into(states.given(lowered)))


def _partitioned(space: Space, arena: Arena) -> Arena:
    """The same game, where a step is a state and inputs, and ends in a set if some safe controls
    take it there. So each control is quantified out as soon as no cluster of the relation reads it.
    """
    encoding, manager = space.encoding, space.manager
    hidden, (pressing, allowed) = {*arena.choices}, arena.pressing

    @lru_cache(maxsize=1)
    def steps_into(read: frozenset[Var]) -> Substitution:
        next = space.next.of(read)
        # A flip-flop that only stores a variable needs no primed copy, as it has that one.
        stored = {var: value for var, value in next.items() if len(value.support) < 2}
        computed = {var: value for var, value in next.items() if var not in stored}
        primed = encoding.primed(list(computed))
        renamed = manager.substitution(stored | {v: manager.var(p) for v, p in primed.items()})
        kept = ({*encoding.var.values()} - hidden).union(*(it.support for it in stored.values()))
        parts = [allowed, *equations(manager, primed, computed)]
        steps = Image(manager, primed, parts, kept=kept).hiding({*hidden, *primed.values()})
        return lambda states: steps(renamed(states))

    return replace(
        arena,
        into=lambda states: steps_into(frozenset(states.support))(states),
        allowed=arena.true,
        broken=~pressing,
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
    arena, lowered = _with_pardons(space, arenas.undisturbed)
    onward = _given(arena, lowered).into(region)
    if not arena.moore:  # where every move wins at once, the logic may be anything
        region -= arena.broken.forall(arena.choices)
    # Only the moves in the region matter. To tell the extraction so gives it freedom, but a region
    # that is far larger than the moves costs more than it frees.
    safe, onward, broken = (it.restrict(region) for it in (space.goal.safe, onward, arena.broken))
    moves = safe & onward | broken
    if region.size <= 2 * moves.size:
        moves &= region
    return extract(space, arenas, [Phase(moves, arena.false, 0)], settled)
