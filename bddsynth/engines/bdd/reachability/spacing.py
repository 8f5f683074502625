"""Transient faults: how far apart disturbances must be for a closed loop to win its goal."""

from dataclasses import replace

from bddsynth.engines.bdd.encoding.distance import least_level
from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.graph import Defeat, Graph
from bddsynth.model import names
from bddsynth.model.circuit import arithmetic
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit
from bddsynth.model.question.game import Game
from bddsynth.runtime import progress


def least_spacing(graph: Graph) -> int | None:
    """The least N that wins, or None.

    The game "for every N" is solved first. Its waits settle within some number of steps, and
    any longer spacing does as well or as badly as that one, which bounds a search.
    """
    progress.doing("finding the spacing")
    ways = graph.defeats(graph.space.goal)
    limit = _Bursts(graph, None)
    if any(map(limit.loses, ways)):
        return None

    def wins(spacing: int) -> bool:
        won = not any(map(_Bursts(graph, spacing).loses, ways))
        if not won:
            progress.proved(spacing_at_least=spacing + 1)
        return won

    spacing = least_level(wins, 1, limit.longest)
    assert spacing is not None
    return spacing


def estimated_spacing(graph: Graph, level: int) -> int | None:
    """The paper's estimate: the most states on a calm way from an inflated set to the set itself.

    It is defined for reach, Büchi and parity, and for parity counts only the ways that arrive.
    """
    space, goal = graph.space, graph.space.goal
    if goal.kind not in ("reach", "buchi", "parity"):
        return None
    true, longest = space.manager.true, 1
    inflated = space.inflated(level).goal.sets
    for target, near in list(zip(goal.sets, inflated, strict=True))[:: 1 + (goal.kind == "parity")]:
        starts = graph.pre(graph.calm, near, true)
        avoiding = [graph.pre(graph.calm, ~target, true)]
        while (fewer := graph.pre(graph.calm, ~target, avoiding[-1])) != avoiding[-1]:
            avoiding.append(fewer)
        if starts & avoiding[-1] and goal.kind != "parity":
            return None
        longest = max(longest, 1 + sum(bool(starts & (s - avoiding[-1])) for s in avoiding))
    return longest


def spaced(game: Game, spacing: int) -> tuple[Game, Lit]:
    """Add a timer, and give the states into which a step may be disturbed.

    The environment starts the timer by an input of its own, at most once in `spacing` steps.
    """
    if spacing == 1:
        return game, TRUE
    builder, width = Builder(game.netlist), spacing.bit_length()
    stem = names.unused("timer", game.netlist.signals)
    timer = [builder.latch(bit) for bit in names.bit_names(stem, width)]
    strike = builder.input(names.unused("strike", game.netlist.signals))
    running = builder.any(timer[1:])
    restarted = arithmetic.select(
        builder, strike, arithmetic.constant(spacing, width), [FALSE] * width
    )
    counted = arithmetic.subtract(builder, timer, arithmetic.constant(1, width))
    for bit, value in zip(
        timer, arithmetic.select(builder, running, counted, restarted), strict=True
    ):
        builder.set_next(bit, value)
    exposed = builder.equals(timer, spacing)
    return replace(game, netlist=builder.finish(), memory_bits=game.memory_bits + width), exposed


class _Bursts:
    """Plays cut into *legs*: at least `spacing` − 1 calm steps, then one that may be disturbed.

    With `spacing` None a leg must be possible at any length; `longest` is where that settled.
    """

    def __init__(self, graph: Graph, spacing: int | None) -> None:
        self._graph, self._spacing, self.longest = graph, spacing, 1

    def loses(self, way: Defeat) -> bool:
        graph = self._graph
        lost = graph.losing(graph.calm, way) | self._endless(way)
        lost = self._legs_towards(way.stem, lost)
        # No disturbance comes before the first leg, so that one may be of any length.
        start = graph.towards(graph.calm, way.stem, lost | graph.pre(graph.stormy, way.stem, lost))
        return bool(start & graph.space.initial)

    def _endless(self, way: Defeat) -> Bdd:
        states, before = self._graph.space.manager.true, None
        while states != before:
            before = states
            states &= self._leg(way.loop, states)
            for often in way.often:
                states &= self._legs_towards(way.loop, self._leg(way.loop, states, often))
        return states

    def _legs_towards(self, steps: Bdd, states: Bdd) -> Bdd:
        while (wider := states | self._leg(steps, states)) != states:
            states = wider
        return states

    def _leg(self, steps: Bdd, states: Bdd, often: Bdd | None = None) -> Bdd:
        """The states with a leg of `steps` into `states`; through a step of `often`, if given."""
        graph, calm = self._graph, self._graph.calm
        plain = graph.towards(calm, steps, graph.pre(graph.stormy, steps, states))
        marked = graph.space.manager.false
        if often is not None:
            last = graph.pre(graph.stormy, steps & often, states)
            marked = graph.towards(calm, steps, last | graph.pre(calm, steps & often, plain))
        length = 1
        while length != self._spacing:
            longer = graph.pre(calm, steps, plain), graph.pre(calm, steps, marked)
            if often is not None:
                longer = longer[0], longer[1] | graph.pre(calm, steps & often, plain)
            if longer == (plain, marked):
                break
            (plain, marked), length = longer, length + 1
        self.longest = max(self.longest, length)
        return plain if often is None else marked
