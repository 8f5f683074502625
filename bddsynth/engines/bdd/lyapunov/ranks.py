"""Control Lyapunov functions: ranks that fall at every step on the way to the goal.

A *measure* is a tuple of ranks that is compared lexicographically. Reach and Büchi have a measure
of one rank for each target. Parity has one measure, with a rank for each odd colour.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from bddsynth.engines.bdd.encoding.distance import least_level
from bddsynth.engines.bdd.encoding.disturbance import OfStates, encode_disturbance
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.lyapunov.integers import Integer
from bddsynth.engines.bdd.reachability.plays import Plays, violations
from bddsynth.engines.bdd.reachability.system import TransitionSystem
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import FALSE, Lit
from bddsynth.model.question import faults


class Stage(NamedTuple):
    """What one rank is for. At a step of a `target` set, it and the ranks after it are free. Any
    other step must not raise it, and one in the set `strict` (None: any other) must lower it."""

    targets: Sequence[int]
    strict: int | None = None


class Ranking(NamedTuple):
    stage: Stage
    value: Integer
    unit: Fraction


Measure = Sequence[Ranking]


def stages(goal: Goal[Lit]) -> list[list[Stage]]:
    """Those of each measure. Steps with no colour count as the last odd colour."""
    count = len(goal.sets)
    if goal.kind != "parity":
        return [[Stage([index])] for index in range(count)]
    odd = [colour for colour in range(1, count - 1, 2) if goal.sets[colour] != FALSE]
    last = Stage(range(0, count, 2))
    return [[*(Stage(range(0, colour, 2), colour) for colour in odd), last]]


class Descent:
    """Questions about ranks that are defined on the states `domain`."""

    def __init__(self, space: Space, domain: Bdd) -> None:
        self._space, self._manager, self.domain = space, space.manager, domain
        self._into = space.next.into
        self._ports = [*space.encoding.inputs, *space.controls]
        # After these steps nothing matters.
        self._over = ~space.assume
        if space.goal.kind == "reach":
            self._over |= space.goal.sets[0]

    @staticmethod
    def where_won(space: Space) -> "Descent":
        """On the states from which a closed loop wins when there is no disturbance."""
        system = TransitionSystem(space.encoding, space.next, space.assume, space.assume_often)
        lost = map(Plays(system).losing, violations(system, space.goal))
        return Descent(space, ~space.manager.any(lost))

    def cost_to_go(self, stage: Stage, rate: Fraction) -> Ranking:
        """The costliest undisturbed path to a target, where a step costs `rate` times its distance.

        Steps at distance 0 or ∞ cost as much as the nearest or the farthest others can.
        """
        space, distance = self._space, self._space.distance
        least, most = distance.radius(min(1, distance.top)) or 1, distance.radius(distance.top) or 1
        prices = [(steps, rate * min(max(far, least), most)) for steps, far in self._rings(stage)]
        scale = math.lcm(*(Fraction(price).denominator for _, price in prices))
        cases = [(steps, int(price * scale)) for steps, price in prices]
        free, strict = self._sets(stage, space.goal)
        cost = Integer.of_cases(self._manager, cases).only(strict)
        counted, value = self.domain & space.assume - free, Integer(self._manager)
        while True:
            longer = (cost + value.map(self._into)).only(counted).largest(self._ports)
            if longer.bits == value.bits:
                return Ranking(stage, value, Fraction(1, scale))
            value = longer

    def lowering(self, measure: Measure, rate: Fraction | None) -> Bdd:
        """The steps that make progress, by at least `rate` times the distance, in the domain."""
        steps = self._progress(measure, self._space.goal, [0] * len(measure))
        if rate is not None:
            ((stage, value, unit),) = measure
            rings = self._rings(stage)
            needs = [(ring, math.ceil(rate * far / unit)) for ring, far in rings if far != math.inf]
            steps &= value >= value.map(self._into) + Integer.of_cases(self._manager, needs)
            steps -= self._manager.any(ring for ring, far in rings if far == math.inf)
            steps |= self._sets(stage, self._space.goal)[0]
        return self._over | steps & self._into(self.domain)

    def steepest(self, measure: Measure, steps: Bdd) -> Bdd:
        """The controller's choices among `steps` that leave the measure lowest."""
        space = self._space
        hidden = space.encoding.inputs if space.game.moore else []
        bits = (self._into(bit) for rank in reversed(measure) for bit in rank.value.bits)
        worst = Integer(self._manager, bits).only(~self._over).largest(hidden)
        return worst.least_among(steps.forall(hidden), space.controls)

    def kept(self, moves: Bdd) -> Bdd:
        """The states from which `moves` and disturbances never lead out of the domain."""
        space = self._space
        may_enter = space.disturbance.may_enter(self._into, space.next, space.exposed)
        states, before = self.domain, None
        while states != before:
            before = states
            states -= (moves - self._over).and_exists(may_enter(~states), self._ports)
        return states

    def shaken_by_memory(self, ranks: Sequence[Ranking], steps: Bdd) -> bool:
        """Whether, after one of `steps`, upsets in the controller's memory may change a rank.

        The metric does not count memory, so the Lipschitz constant says nothing about that.
        """
        space, game = self._space, self._space.game
        if not isinstance(game.fault, faults.Flips) or not game.memory:
            return False
        plant = [latch.lit for latch in game.plant]
        memory = faults.Flips(game.fault.count, tuple(b for b in game.fault.bits if b not in plant))
        flips = encode_disturbance(space.encoding, space.distance, memory, self._into)
        assert isinstance(flips, OfStates)
        bits = [self.domain, *(bit & self.domain for rank in ranks for bit in rank.value.bits)]
        shaky = self._manager.any(flips.pre(bit) & flips.pre(~bit) for bit in bits)
        return bool(steps - self._over & self._into(shaky.exists(space.encoding.vars(plant))))

    def least_radius(self, measure: Measure, steps: Bdd, rises: Sequence[Fraction]) -> int | None:
        """The least level at which `steps` make progress towards the inflated goal, even if each
        rank then rises by so much. For one rank this is f⁻¹(rise), for the best f."""
        slack = [rise // rank.unit for rank, rise in zip(measure, rises, strict=True)]

        def suffices(level: int) -> bool:
            goal = self._space.inflated(level).goal
            return steps - self._over <= self._progress(measure, goal, slack)

        return least_level(suffices, 0, self._space.distance.top)

    def _progress(self, measure: Measure, goal: Goal[Bdd], slack: Sequence[int]) -> Bdd:
        steps = self._manager.false
        for (stage, value, _), rise in reversed(list(zip(measure, slack, strict=True))):
            free, strict = self._sets(stage, goal)
            after = value.map(self._into) + rise
            steps = free | (value > after) | (value >= after) & steps - strict
        return steps

    def _sets(self, stage: Stage, goal: Goal[Bdd]) -> tuple[Bdd, Bdd]:
        """The steps at which a rank is free, and those at which it must otherwise fall."""
        free = self._manager.any(goal.sets[index] for index in stage.targets)
        if stage.strict is not None:
            return free, goal.sets[stage.strict]
        return free, self._manager.true

    def _rings(self, stage: Stage) -> list[tuple[Bdd, Fraction | float]]:
        """All steps, by their distance from the stage's targets."""
        space, top = self._space, self._space.distance.top
        widest = self._sets(stage, space.inflated(top).goal)[0]
        rings: list[tuple[Bdd, Fraction | float]] = [(~widest, math.inf)]
        level, covered = 0, self._manager.false
        while covered != widest:
            within = self._sets(stage, space.inflated(level).goal)[0]
            rings.append((within - covered, space.distance.radius(level)))
            level, covered = level + 1, within
        return rings
