"""A flipped circuit beside a fault-free twin that gets the same inputs."""

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from operator import or_, xor
from typing import Any

import numpy as np

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.kernel import Kernel, compiled
from bddsynth.model.netlist import FALSE
from bddsynth.model.upsets.subject import Subject


class Simulator:
    """A subject's logic, compiled once. Forked jobs share the result."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject

    def __reduce__(self) -> tuple[Any, ...]:
        return Simulator, (self.subject,)

    @cached_property
    def kernel(self) -> Kernel:
        subject = self.subject
        leaves = [*(latch.lit for latch in subject.latches), *subject.inputs.values()]
        roots = [latch.next for latch in subject.latches]
        roots += [*subject.assumed, *subject.watched.values(), subject.alarm or FALSE]
        return compiled(subject.netlist.gates, leaves, roots)

    def initial(self, width: int, rng: np.random.Generator) -> lanes.Matrix:
        """A flip-flop with no start value gets a random one in each lane."""
        states = np.empty((len(self.subject.latches), width), np.bool_)
        shares = rng.choice([0, 0.5, 0.5, 0.5, 1], width)
        for row, latch in zip(states, self.subject.latches, strict=True):
            row[:] = rng.random(width) < shares if latch.init is None else latch.init
        return states


class Twins:
    """A lane in which either circuit would break the assumption stands still for that step, so
    `good` holds only legal states. `moved` has the others, and `fair` those that met each fairness
    assumption. `rang` gathers those in which the flipped circuit has raised the alarm."""

    def __init__(self, simulator: Simulator, good: Sequence[int], width: int) -> None:
        self._kernel, self._assumed = simulator.kernel, len(simulator.subject.assumed)
        self.ones = (1 << width) - 1
        self.good, self.bad = list(good), list(good)
        self.moved = self.rang = 0
        self.fair: list[int] = []

    @property
    def apart(self) -> int:
        """The lanes in which the two are in different states."""
        return differing(self.good, self.bad)

    def flip(self, sites: Mapping[int, int], mask: int) -> None:
        """Flip each site in its own lanes, as far as they are in `mask`."""
        for site, own in sites.items():
            self.bad[site] ^= own & mask

    def step(self, inputs: list[int], waiting: int = 0) -> int:
        """The lanes in which a watched signal differed. Those `waiting` stand still."""
        good = self._kernel(self.good + inputs, self.ones)
        bad = good if self.bad == self.good else self._kernel(self.bad + inputs, self.ones)
        size = len(self.good)
        watched = size + self._assumed
        self.moved = good[size] & bad[size] & (self.ones ^ waiting)
        self.fair = [met & self.moved for it in (good, bad) for met in it[size + 1 : watched]]
        self.rang |= bad[-1] & self.moved
        if self.moved == self.ones:
            self.good, self.bad = good[:size], bad[:size]
        else:
            self.good = lanes.chosen(self.moved, good[:size], self.good)
            self.bad = lanes.chosen(self.moved, bad[:size], self.bad)
        return differing(good[watched:-1], bad[watched:-1]) & self.moved

    def hold(self, inputs: list[int], steps: int) -> tuple[int, int]:
        """Keep the inputs still. Gives the lanes that showed a difference, and those that went
        round a loop which is fair, and so can go round it for ever."""
        before, wrong = self.good + self.bad, 0
        looped, fair = self.ones, [0] * 2 * (self._assumed - 1)
        for _ in range(steps):
            wrong |= self.step(inputs)
            looped &= self.moved
            fair = list(map(or_, fair, self.fair))
        for met in fair:
            looped &= met
        return wrong, looped & ~differing(before, self.good + self.bad)


def differing(one: Sequence[int], other: Sequence[int]) -> int:
    return reduce(or_, map(xor, one, other), 0)
