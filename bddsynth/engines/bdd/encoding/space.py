"""A game as BDDs. Sets of *states* mention flip-flops; sets of *steps* also inputs and controls."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from bddsynth.engines.bdd.encoding.counters import interleaved
from bddsynth.engines.bdd.encoding.distance import encode_distance
from bddsynth.engines.bdd.encoding.disturbance import encode_disturbance, farthest_flip
from bddsynth.engines.bdd.encoding.effort import Effort
from bddsynth.engines.bdd.encoding.flow import longest_counter
from bddsynth.engines.bdd.encoding.order import first_order
from bddsynth.engines.bdd.encoding.slices import sliced
from bddsynth.engines.bdd.encoding.transition import NextState
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.ramps import Ramps
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import TRUE, Latch, Lit, Netlist, cone
from bddsynth.model.question import faults
from bddsynth.model.question.game import Game
from bddsynth.runtime import progress

_LONG = 6  # bits of a timer or a counter


class Inflated(NamedTuple):
    """All that depends on the radius."""

    goal: Goal[Bdd]
    monitors: tuple[tuple[Var, Bdd], ...]  # next values of the flip-flops that read inflated sets


class Space:
    """Only the goal's cone of influence is encoded, or the `whole` plant. `order` is a suggestion.

    In a closed loop no set mentions a control. Only steps into `exposed` states can be disturbed.
    """

    def __init__(
        self,
        game: Game,
        order: Sequence[Lit] = (),
        exposed: Lit = TRUE,
        paired: bool = False,
        whole: bool = False,
    ) -> None:
        progress.doing("building BDDs")
        self.game = game
        others = [latch.lit for latch in game.plant if whole]
        leaves = cone_of_influence(game, order, [exposed, *game.prefer, game.is_state, *others])
        if game.inflated and not order and not game.timer:
            leaves = sliced(game.netlist, [*game.inflated.values()], leaves)
        self.encoding = encoding = Encoding(game.netlist, leaves, paced=True, paired=paired)
        self.manager, self.initial = encoding.manager, encoding.initial
        self.effort = Effort(self.manager)
        self.ramps = Ramps(encoding, game.timer.bits if game.timer else ())
        self.controls = [] if game.drivers else encoding.controls
        driven = [control for control in game.drivers if control in encoding.var]
        drivers = encoding.functions([game.drivers[control] for control in driven])
        self._drivers = dict(zip(driven, drivers, strict=True))
        self._drive = self.manager.substitution(
            dict(zip(encoding.vars(driven), drivers, strict=True))
        )

        self._monitors = [latch for latch in _reading_inflated(game) if latch.lit in encoding.var]
        latches = [latch for latch in encoding.latches if latch not in self._monitors]
        wanted = [game.assume, exposed, *game.assume_often, *game.goal.parts]
        built = dict(zip(wanted, encoding.functions(wanted, self._drivers), strict=True))
        logic = {encoding.var[latch.lit]: latch.next for latch in latches}
        self.next = NextState(encoding, logic, self._drivers)
        (self.transition,) = encoding.functions([game.netlist.transition], self._drivers)
        self.goal = self._surely_won(game.goal.map(built.__getitem__))
        self.assume, self.exposed = self._possibly(built[game.assume]), built[exposed]
        self.assume_often = [self._possibly(built[often]) for often in game.assume_often]
        self._show = encoding.showing(game.wires)

        self.distance = encode_distance(encoding, game.distance)
        self.disturbance = encode_disturbance(encoding, self.distance, game.fault, self._drive)
        # Predicates are inflated with the controls held, so before any drivers are put in.
        reusable = {} if game.drivers else built
        rest = [predicate for predicate in game.inflated.values() if predicate not in reusable]
        reusable |= zip(rest, encoding.functions(rest), strict=True)
        self._inflations = {
            leaf: self.distance.inflation(reusable[predicate])
            for leaf, predicate in game.inflated.items()
        }
        self._inflated: dict[int, Inflated] = {}

    @property
    def is_plain_safety(self) -> bool:
        """Such a game is one fixed point, too short to repay building a transition relation."""
        return self.goal.kind == "always" and self.disturbance.absent

    def inflated(self, level: int) -> Inflated:
        if level not in self._inflated:
            relaxed, encoding = self.game.relaxed, self.encoding
            sets = {
                leaf: self.surely(self._drive(self._show(at(level))))
                for leaf, at in self._inflations.items()
            }
            wanted = [*relaxed.parts, *(latch.next for latch in self._monitors)]
            built = dict(zip(wanted, encoding.functions(wanted, self._drivers | sets), strict=True))
            monitors = tuple((encoding.var[f.lit], built[f.next]) for f in self._monitors)
            goal = self._surely_won(relaxed.map(built.__getitem__))
            self._inflated[level] = Inflated(goal, monitors)
        return self._inflated[level]

    def surely(self, steps: Bdd) -> Bdd:
        """∀ outcomes. Sets read outcomes only where those stand for hidden logic."""
        return ~self._possibly(~steps)

    def _possibly(self, steps: Bdd) -> Bdd:
        outcomes = self.encoding.outcomes
        if not outcomes or steps.support.isdisjoint(outcomes):
            return steps
        return self.transition.and_exists(steps, outcomes)

    def _surely_won(self, goal: Goal[Bdd]) -> Goal[Bdd]:
        sets = (
            self._possibly(steps) if goal.kind == "parity" and colour % 2 else self.surely(steps)
            for colour, steps in enumerate(goal.sets)
        )
        return Goal(goal.kind, tuple(sets), self.surely(goal.safe))

    def threshold(self, predicate: Lit, level: int) -> Bdd:
        """F′ for a predicate F of the goal: the states in it for some values of all else."""
        (steps,) = self.encoding.functions([predicate])
        grown = self.distance.inflation(steps)(level)
        return grown.exists(grown.support - {*self.plant})

    def covers(self, level: int) -> bool:
        """Whether some set of the goal tells states apart, and no longer does once inflated."""
        encoding = self.encoding
        (every,) = encoding.functions([self.game.is_state])
        return any(
            ignores(self._inflations[leaf](level), every, self.plant)
            and not ignores(encoding.functions([predicate])[0], every, self.plant)
            for leaf, predicate in self.game.inflated.items()
        )

    @cached_property
    def plant(self) -> list[Var]:
        return self.encoding.vars(latch.lit for latch in self.game.plant)

    @cached_property
    def gamma(self) -> Fraction | float:
        distance, fault = self.game.distance, self.game.fault
        if isinstance(distance, faults.Norm) and isinstance(fault, faults.Flips):
            return farthest_flip(distance, fault)
        return self.disturbance.gamma(self.next)

    def colours_overlap(self, level: int) -> bool:
        """Whether inflation puts some step under a colour that it lacked, and under another too."""
        if self.goal.kind != "parity" or self._monitors:
            return False
        inflated = self.inflated(level).goal.sets
        return any(
            (grown - self.goal.sets[colour]) & other
            for colour, grown in enumerate(inflated)
            for rival, other in enumerate(inflated)
            if rival != colour
        )


def ignores(steps: Bdd, states: Bdd, variables: Sequence[Var]) -> bool:
    """Whether `steps` are the same in all of `states`, which are over these variables."""
    return states & steps.and_exists(states, variables) <= steps


def _reading_inflated(game: Game) -> list[Latch]:
    return [
        latch
        for latch in game.monitors
        if any(2 * node in game.inflated for node in cone(game.netlist.gates, [latch.next]))
    ]


def cone_of_influence(game: Game, hint: Sequence[Lit], more: Sequence[Lit]) -> list[Lit]:
    """The leaves that matter to the game or to `more`, in the order of `hint` as far as it goes."""
    roots = [*game.goal.parts, *game.inflated.values(), *game.relaxed.parts]
    roots += [game.assume, *game.assume_often, *more]
    roots += [lit for lit in (game.netlist.transition, game.netlist.start) if lit != TRUE]
    timer = game.timer.bits if game.timer else ()
    roots += timer
    latches = game.netlist.latches
    match game.fault:
        case faults.Logic(when=when, result=result):
            roots += [*result.values(), when, *(latch.next for latch in latches)]
            # The disturbance's own inputs belong beside the flip-flops that they corrupt.
            latches = tuple(f._replace(next=result.get(f.lit, f.next)) for f in latches)
        case faults.Nearby(cases=cases):
            roots += [where for where, _ in cases]
    bitwise = isinstance(game.distance, faults.Norm) and len(game.distance.terms) == game.plant_bits
    if not (bitwise and isinstance(game.fault, faults.Flips)):
        # Here one flip-flop can matter to another through the metric or the disturbance.
        roots += [latch.lit for latch in game.plant]
    # For the cone of influence, a driven control is like a flip-flop fed by its driver.
    driven = tuple(Latch("", control, logic, None) for control, logic in game.drivers.items())
    netlist = replace(game.netlist, latches=latches + driven)
    if game.wires:
        live = netlist.influence(roots)
        roots += [wire for lit, wire in game.wires.items() if lit in live]
    leaves = [leaf for leaf in first_order(netlist, roots) if leaf not in game.inflated]
    place = {leaf: index for index, leaf in enumerate(hint)}
    # A flip-flop new to the hint goes beside one with the same next value, or else first.
    beside = {latch.next: place[latch.lit] for latch in netlist.latches if latch.lit in place}
    place = {latch.lit: beside.get(latch.next, -1) for latch in netlist.latches} | place
    others = sorted(
        (leaf for leaf in leaves if leaf not in timer), key=lambda it: place.get(it, -1)
    )
    return _with_timer(
        netlist,
        interleaved(game.netlist, others),
        [leaf for leaf in leaves if leaf in timer],
        timer,
    )


def _with_timer(
    netlist: Netlist, leaves: list[Lit], met: list[Lit], timer: Sequence[Lit]
) -> list[Lit]:
    """The timer goes first. But a long one may race a counter, and then their bits must pair up."""
    counter = longest_counter(netlist, leaves) if len(timer) >= _LONG else []
    if len(counter) < _LONG:
        return met + leaves
    keys = {leaf: (at, 0) for at, leaf in enumerate(leaves)}
    sign = 1 if keys[counter[0]] < keys[counter[-1]] else -1
    for at, bit in enumerate(timer):
        keys[bit] = keys[counter[min(at, len(counter) - 1)]][0], sign * (at + 1)
    return sorted(keys, key=keys.__getitem__)
