"""A flipped circuit beside a fault-free twin that gets the same inputs."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import or_, xor
from weakref import WeakKeyDictionary

import numpy as np

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.kernel import Kernel, compiled
from bddsynth.model.netlist import FALSE
from bddsynth.model.upsets.structure import Structure, union
from bddsynth.model.upsets.subject import Subject
from bddsynth.runtime import work

_kernels: WeakKeyDictionary[Structure, Kernel] = WeakKeyDictionary()  # each subject has its own


class Simulator:
    """A subject's logic, compiled once for all who simulate it. Forked jobs share the result."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject

    @property
    def kernel(self) -> Kernel:
        subject = self.subject
        if (kernel := _kernels.get(subject.structure)) is None:
            leaves = [*(latch.lit for latch in subject.latches), *subject.inputs.values()]
            roots = [latch.next for latch in subject.latches]
            roots += [*subject.assumed, *subject.watched.values(), subject.alarm or FALSE]
            kernel = _kernels[subject.structure] = compiled(subject.netlist.gates, leaves, roots)
        return kernel

    def initial(self, width: int, rng: np.random.Generator) -> lanes.Matrix:
        """A flip-flop with no start value gets a random one in each lane."""
        states = np.empty((len(self.subject.latches), width), np.bool_)
        shares = rng.choice([0, 0.5, 0.5, 0.5, 1], width)
        for row, latch in zip(states, self.subject.latches, strict=True):
            row[:] = rng.random(width) < shares if latch.init is None else latch.init
        rows = dict(zip((latch.lit for latch in self.subject.latches), states, strict=True))
        for lit, leader in self.subject.netlist.start_leaders(self.subject.latches).items():
            rows[lit][:] = rows[leader]
        return states


class Twins:
    """A lane in which either circuit would break the assumption stands still for that step, so
    `good` holds only legal states. `moved` has the others, and `fair` those that met each fairness
    assumption. `rang` gathers those in which the flipped circuit has raised the alarm.

    `hits` has the lanes that reached each of the subject's targets in the latest step. Under rules
    the two circuits stand still each by itself, and `moved` is about the flipped one.
    """

    def __init__(self, simulator: Simulator, good: Sequence[int], width: int) -> None:
        self._subject = subject = simulator.subject
        self._kernel, self._assumed = simulator.kernel, len(subject.assumed)
        self.ones = (1 << width) - 1
        self.good, self.bad = list(good), list(good)
        self.moved = self.good_moved = self.rang = 0
        self.hits: list[int] = []
        self._price = lanes.price(subject.size + 6 * len(subject.latches), self.ones)
        self._waiting: dict[int, int] = {}  # for the alarm, by the cycles since an output was wrong
        self.fair: list[int] = []

    @property
    def apart(self) -> int:
        """The lanes in which the flip is not over."""
        return differing(self.good, self.bad) | union(self._waiting.values())

    def flip(self, sites: Mapping[int, int], mask: int) -> None:
        """Flip each site in its own lanes, as far as they are in `mask`."""
        for site, own in sites.items():
            self.bad[site] ^= own & mask

    def step(self, inputs: list[int], waiting: int = 0) -> int:
        """The lanes that reached some target. Those `waiting` stand still."""
        good = self._kernel(self.good + inputs, self.ones)
        bad = good if self.bad == self.good else self._kernel(self.bad + inputs, self.ones)
        work.spend(self._price * (1 + (bad is not good)))
        subject, size, free = self._subject, len(self.good), self.ones ^ waiting
        watched = size + self._assumed
        self.good_moved, self.moved = good[size] & free, bad[size] & free
        if subject.is_paired:
            self.good_moved = self.moved = self.good_moved & self.moved
        self.fair = [met & self.moved for it in (good, bad) for met in it[size + 1 : watched]]
        self.rang |= bad[-1] & self.moved
        if self.moved & self.good_moved == self.ones:
            self.good, self.bad = good[:size], bad[:size]
        else:
            self.good = lanes.chosen(self.good_moved, good[:size], self.good)
            self.bad = lanes.chosen(self.moved, bad[:size], self.bad)
        if not subject.is_paired:
            self.hits = [fails & self.moved for fails in bad[watched:-1]]
        else:
            wrong = differing(good[watched:-1], bad[watched:-1]) & self.moved
            is_silent = subject.aim == "dangerous"
            self.hits = [self._unheard(wrong, bad[-1] & self.moved) if is_silent else wrong]
        return union(self.hits)

    def _unheard(self, wrong: int, ringing: int) -> int:
        """The lanes whose alarm is now overdue. Where it rings, the flip is over."""
        if ringing:
            self.bad = lanes.chosen(ringing, self.good, self.bad)
        ages = {0: wrong & ~union(self._waiting.values())} | self._waiting
        self._waiting, overdue = {}, 0
        for age, mask in ages.items():
            for later, part in (age, mask & ~self.moved), (age + 1, mask & self.moved & ~ringing):
                if later > self._subject.within_cycles:
                    overdue = part
                elif part:
                    self._waiting[later] = self._waiting.get(later, 0) | part
        return overdue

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
