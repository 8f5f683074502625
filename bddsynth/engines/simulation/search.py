"""A search for runs in which a flip reaches an output.

Lanes evolve. After each epoch, those in rare states, and those whose difference has spread to
where it is seldom seen, are copied over the rest. That leads to states which plain random inputs
would take for ever to find.
"""

from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.recording import LOOP
from bddsynth.engines.simulation.stimuli import Stimuli
from bddsynth.engines.simulation.twins import Simulator, Twins
from bddsynth.model.upsets.findings import REACHES, STAYS_WRONG, Findings, each

_RESTARTED = 1 / 16  # of the lanes, in each epoch
_FOLLOWED = 1 / 2  # of the lanes may go on with a flip of an earlier epoch
_MUTATIONS = [0, 0.05, 0.2, 0.5, 1]  # the shares of its input words that a lane may change
_KEPT = 128  # states handed on


class Search:
    """For the flip-flops `unseen` any wrong output is wanted. For those `untimed` it is one after
    a loop, which shows that outputs can be wrong however long after the flip.

    Lanes start in initial states, and in the legal states that are the columns of `known`.
    """

    def __init__(
        self,
        simulator: Simulator,
        unseen: Collection[str],
        untimed: Collection[str],
        width: int,
        seed: int,
        known: lanes.Matrix | None = None,
    ) -> None:
        self._simulator, self._width = simulator, width
        self._rng = rng = np.random.default_rng(seed)
        subject = simulator.subject
        self._unseen, self._untimed = (
            {subject.place[name] for name in names} for names in (unseen, untimed)
        )
        self._stimuli = Stimuli(subject.inputs, width, rng)
        self._good = simulator.initial(width, rng)
        if known is not None:
            count = width - width // 4
            self._good[:, :count] = known[:, rng.integers(known.shape[1], size=count)]
        self._diff = np.zeros_like(self._good)
        self._looped = np.zeros(width, np.bool_)
        self._sites = self._fresh_sites()
        # How often each flip-flop was found at 1, and found different, in so many lanes.
        self._high, self._differed = np.zeros((2, len(subject.latches)), np.float32)
        self._seen = 0

    def epochs(self, lengths: Iterator[int]) -> Iterator[Findings]:
        for length in lengths:
            if not self._unseen and not self._untimed:
                return
            yield self._epoch(length)
            self._select()

    def rare_states(self) -> lanes.Matrix:
        """Some legal states, for other searches to go on from."""
        return self._good[:, self._drawn(self._rarity(), _KEPT)]

    def _epoch(self, length: int) -> Findings:
        twins = Twins(self._simulator, lanes.packed(self._good), self._width)
        twins.bad = lanes.packed(self._good ^ self._diff)
        sites = lanes.shared_out(self._sites.tolist())
        [looped] = lanes.packed(self._looped[None])
        reached = lasting = 0
        for cycle in range(length):
            # Where the last flip has died out the circuit is fault-free again, and gets another.
            apart = twins.apart
            looped &= apart
            twins.flip(sites, twins.ones ^ apart)
            wrong = twins.step(self._stimuli.next())
            reached |= wrong
            lasting |= wrong & looped
            if self._untimed and cycle == min(3, length - 1):
                wrong, resting = twins.hold(self._stimuli.last, LOOP)
                looped |= resting
                reached |= wrong
                lasting |= wrong & looped
        self._good = lanes.unpacked(twins.good, self._width)
        self._diff = lanes.unpacked(twins.bad, self._width) ^ self._good
        [self._looped] = lanes.unpacked([looped], self._width)
        seen = {site for site in self._unseen if sites.get(site, 0) & reached}
        timed = {site for site in self._untimed if sites.get(site, 0) & lasting}
        self._unseen -= seen
        self._untimed -= timed
        latches = self._simulator.subject.latches
        return each((latches[site].name for site in sorted(seen)), REACHES) | each(
            (latches[site].name for site in sorted(timed)), STAYS_WRONG
        )

    def _select(self) -> None:
        rng, width = self._rng, self._width
        self._seen += width
        self._high += self._good.sum(axis=1)
        parents, sites = self._drawn(self._rarity(), width), self._fresh_sites()
        alive = self._diff & np.isin(self._sites, list(self._unseen or self._untimed))
        self._differed += alive.sum(axis=1)
        spread = _weighed(1 / (1 + self._differed), alive)
        followed = min(int(width * _FOLLOWED), 4 * np.count_nonzero(spread))
        if followed:
            parents[:followed] = self._drawn(spread, followed)
            sites[:followed] = self._sites[parents[:followed]]
        self._good, self._diff = (it.take(parents, axis=1) for it in (self._good, self._diff))
        self._looped, self._sites = self._looped[parents], sites
        self._diff[:, followed:] = self._looped[followed:] = False
        restarted = int(width * _RESTARTED)
        self._good[:, width - restarted :] = self._simulator.initial(restarted, rng)
        self._stimuli.inherit(parents)
        self._stimuli.renew(rng.choice(_MUTATIONS, width))

    def _rarity(self) -> NDArray[np.float64]:
        high, low = 1 / (1 + self._high), 1 / (1 + self._seen - self._high)
        # Leaving out values that no lane has keeps rounding errors small.
        high, low = high * self._good.any(axis=1), low * ~self._good.all(axis=1)
        rarity = _weighed(high, self._good) + _weighed(low, ~self._good)
        excess: NDArray[np.float64] = rarity - 0.98 * rarity.min() + 1e-12
        return excess

    def _drawn(self, weights: NDArray[np.float64], count: int) -> lanes.Indices:
        return self._rng.choice(self._width, count, p=weights / weights.sum())

    def _fresh_sites(self) -> lanes.Indices:
        """Those that are wanted only for a loop get a quarter of the lanes."""
        unseen, untimed = sorted(self._unseen), sorted(self._untimed)
        sites = np.resize(self._rng.permutation(unseen or untimed or [0]), self._width)
        if unseen and untimed:
            sites[::4] = self._rng.choice(untimed, len(sites[::4]))
        return self._rng.permutation(sites)


def _weighed(weights: NDArray[np.float32], matrix: lanes.Matrix) -> NDArray[np.float64]:
    """The sum of the weights in each column. `einsum` copies nothing and needs no BLAS."""
    sums: NDArray[np.float64] = np.einsum("i,ij->j", weights, matrix).astype(np.float64)
    return sums
