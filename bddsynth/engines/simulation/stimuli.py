"""Random inputs with a different habit in each lane.

Uniform noise leaves most designs idle, or for ever starting again. Here each input word of each
lane has a value that it mostly keeps, and its own way of departing from it.
"""

from collections.abc import Iterable
from functools import reduce
from operator import and_
from random import Random

import numpy as np

from bddsynth.engines.simulation import lanes
from bddsynth.model import names
from bddsynth.runtime import work

# A habit is how often a bit is inverted for one cycle, and how often for good, as a power of 1/2.
_HABITS = [(0, 0), (0, 0), (1, 0), (1, 0), (3, 0), (6, 0), (0, 3), (0, 6), (3, 6)]
_RATES = (1, 3, 6)
_POOL = 256  # ready-made masks for each rate, since random bits cost more than gates do
_ZERO, _ONES, _RANDOM, _SPARSE, _SMALL = range(5)
_VALUES = [_ZERO, _ZERO, _ONES, _RANDOM, _RANDOM, _SPARSE, _SMALL]
_UNIFORM = 1 / 8  # the share of lanes with plain noise on every input


class Stimuli:
    def __init__(self, inputs: Iterable[str], width: int, rng: np.random.Generator) -> None:
        inputs = list(inputs)
        words = list(names.words(inputs).values())
        where = {bit: (w, place) for w, bits in enumerate(words) for place, bit in enumerate(bits)}
        self._word = np.array([where[name][0] for name in inputs], np.intp)
        self._place = np.array([where[name][1] for name in inputs], np.intp)
        self._width, self._rng = width, rng
        self._random = Random(int(rng.integers(2**32)))
        self._pools = self._noise()
        self._habits = np.zeros((len(words), width), np.uint8)
        self._values = self.last = [0] * len(inputs)
        self.renew()

    def renew(self, share: float | np.typing.NDArray[np.float64] = 1) -> None:
        """New values and habits for this share of the words, which may differ by lane."""
        rng, shape = self._rng, self._habits.shape
        work.spend(200 + (3 * shape[0] + len(self._word)) * self._width // 100)
        renewed = rng.random(shape, np.float32) < share
        habits = rng.integers(len(_HABITS), size=shape, dtype=np.uint8)
        habits[:, rng.random(self._width) < _UNIFORM] = _HABITS.index((1, 0))
        self._habits = np.where(renewed, habits, self._habits)
        kinds = np.array(_VALUES, np.uint8)[rng.integers(len(_VALUES), size=shape)][self._word]
        dice = rng.integers(256, size=kinds.shape, dtype=np.uint8)
        low = self._place[:, None] < rng.integers(1, 6, size=self._width)
        values = np.array([0, 256, 128, 24, 128])[kinds] > dice
        values &= (kinds != _SMALL) | low
        old = lanes.unpacked(self._values, self._width)
        self._values = lanes.packed(np.where(renewed[self._word], values, old))
        self._plan()

    def inherit(self, parents: lanes.Indices) -> None:
        """Each lane takes over the values and habits of its parent."""
        self._habits = self._habits[:, parents]
        self._values = lanes.packed(lanes.unpacked(self._values, self._width)[:, parents])
        self._plan()

    def next(self) -> list[int]:
        draw, (half, eighth, rare) = self._random.randbytes, self._pools
        values, inputs = self._values, []
        work.spend(lanes.price(14 * len(values), self._pools[0][0]))
        dice = zip(*(draw(len(values)) for _ in range(3)), strict=True)
        for at, (a, b, c) in enumerate(dice):
            wild, jitter, pulse, wander, drift = self._masks[at]
            values[at] ^= eighth[a] & wander | rare[b] & drift
            inputs.append(values[at] ^ (half[a] & wild | eighth[b] & jitter | rare[c] & pulse))
        self.last = inputs
        return inputs

    def _plan(self) -> None:
        brief, lasting = (
            np.array(rates, np.uint8)[self._habits] for rates in zip(*_HABITS, strict=True)
        )
        kinds = [brief == rate for rate in _RATES] + [lasting == rate for rate in _RATES[1:]]
        by_word = list(zip(*map(lanes.packed, kinds), strict=True))
        self._masks = [by_word[word] for word in self._word]

    def _noise(self) -> list[list[int]]:
        random = self._random
        half = [random.getrandbits(self._width) for _ in range(_POOL)]
        rarer = ([reduce(and_, random.choices(half, k=rate)) for _ in half] for rate in _RATES[1:])
        return [half, *rarer]
