"""Lanes that evolve: after each epoch, those in rare states are copied over the rest.

That leads to legal states which plain random inputs would take for ever to find.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.history import History
from bddsynth.engines.simulation.loops import Loops
from bddsynth.engines.simulation.stimuli import Stimuli
from bddsynth.engines.simulation.twins import Simulator, Twins

Weights = NDArray[np.float64]

_RESTARTED = 1 / 16  # of the lanes, in each epoch
_MUTATIONS = [0, 0.05, 0.2, 0.5, 1]  # the shares of its input words that a lane may change
_LOOPED = 1 / 3  # of the lanes have a link's outputs wired back to its inputs
_KEPT = 128  # states handed on


class Population:
    """Lanes start in initial states, and in the legal states that are the columns of `known`.

    If the subject needs witnesses, their past is kept, unless it is not to be `recorded`.
    """

    def __init__(
        self,
        simulator: Simulator,
        width: int,
        seed: int,
        known: lanes.Matrix | None = None,
        recorded: bool = True,
    ) -> None:
        self.simulator, self.width = simulator, width
        self.rng = rng = np.random.default_rng(seed)
        self.stimuli = Stimuli(simulator.subject.inputs, width, rng)
        self.states = simulator.initial(width, rng)
        self.history = History(simulator.subject, recorded and simulator.subject.is_witnessed)
        self._parents, self._is_initial = np.arange(width), np.ones(width, np.bool_)
        if known is not None:
            count = width - width // 4
            self.states[:, :count] = known[:, rng.integers(known.shape[1], size=count)]
            self._is_initial[:count] = False
        self._loops, self._is_looped = Loops(simulator.subject), rng.random(width) < _LOOPED
        self._high = np.zeros(len(self.states), np.float32)  # how often each was found at 1
        self._seen = 0

    def twins(self) -> Twins:
        """For a new epoch, with no flip yet."""
        states = lanes.packed(self.states)
        [self._looped] = lanes.packed(self._is_looped[None])
        self.history.begin(states, self._parents, self._is_initial)
        return Twins(self.simulator, states, self.width)

    def inputs(self, twins: Twins) -> list[int]:
        """For the next step. They are then the `last` of the stimuli."""
        inputs = self.stimuli.next()
        self._loops.close(twins, inputs, self._looped)
        return inputs

    def drawn(self, weights: Weights, count: int) -> lanes.Indices:
        return self.rng.choice(self.width, count, p=weights / weights.sum())

    def rare_states(self) -> lanes.Matrix:
        """For other searches to go on from."""
        return self.states[:, self.drawn(self._rarity(), _KEPT)]

    def breed(self, favoured: lanes.Indices) -> lanes.Indices:
        """The first lanes go on from those `favoured`, up to half. Gives each one's parent."""
        self._seen += self.width
        self._high += self.states.sum(axis=1)
        parents = self.drawn(self._rarity(), self.width)
        parents[: len(favoured)] = favoured
        self.states = self.states.take(parents, axis=1)
        restarted = int(self.width * _RESTARTED)
        self.states[:, self.width - restarted :] = self.simulator.initial(restarted, self.rng)
        self._parents, self._is_initial = parents, np.arange(self.width) >= self.width - restarted
        self._is_looped = self._is_looped[parents] ^ (self.rng.random(self.width) < _RESTARTED)
        self.stimuli.inherit(parents)
        self.stimuli.renew(self.rng.choice(_MUTATIONS, self.width))
        return parents

    def _rarity(self) -> Weights:
        high, low = 1 / (1 + self._high), 1 / (1 + self._seen - self._high)
        # Leaving out values that no lane has keeps rounding errors small.
        high, low = high * self.states.any(axis=1), low * ~self.states.all(axis=1)
        rarity = weighed(high - low, self.states) + low.sum(dtype=np.float64)
        excess: Weights = rarity - rarity.min() + 0.02 * abs(rarity.min()) + 1e-12
        return excess


def weighed(weights: NDArray[np.floating[Any]], matrix: lanes.Matrix) -> Weights:
    """The sum of the weights in each column. `einsum` copies nothing and needs no BLAS."""
    sums: Weights = np.einsum("i,ij->j", weights, matrix).astype(np.float64)
    return sums
