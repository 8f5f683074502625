"""Input sequences that overwrite whatever a flip has changed, and so rule out a lock-up.

Legal states lead to legal states, so a circuit that meets its fault-free twin again is back.
Sequences are tried on ternary values, and so one success covers every state and every `x`.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.stimuli import Stimuli
from bddsynth.engines.simulation.ternary import Ternary, Values, everywhere, untouched
from bddsynth.model.upsets.regions import Home
from bddsynth.model.upsets.structure import members
from bddsynth.model.upsets.subject import Invariant, Subject

_CANDIDATES = 512  # sequences tried at once for making the state known
_LANES = 2048


class Flushing:
    """A `home` is a state to which the inputs can always steer a part of the circuit. If there is
    one, the part is first steered there, while the flip spreads as it may."""

    def __init__(
        self,
        subject: Subject,
        invariant: Invariant,
        names: Sequence[str],
        seed: int,
        home: Home | None = None,
    ) -> None:
        self._ternary, self._rng = Ternary(subject), np.random.default_rng(seed)
        self._names = [name for name in names if not home or name not in home.strays]
        self._open = ones = (1 << len(self._names)) - 1
        same = untouched(subject, self._names)
        if home:
            same, _ = self._ternary.spread(invariant, self._names)
        if home and not home.is_shared:
            # After a flip that can get into the home's part the twin is elsewhere. Any legal state
            # at home will do in its place, but all that is known of such a one is its constants.
            inside = ones ^ everywhere((same[subject.place[name]] for name in home.state), ones)
            same = [
                equal if invariant.get(latch.lit) in (0, 1) else equal & ~inside
                for latch, equal in zip(subject.latches, same, strict=True)
            ]
        # A lane for each flip; and one for the circuit with no flip, which guides the search.
        self._flips = self._at(home, self._ternary.legal(invariant, same), ones)
        self._guide = self._at(home, self._ternary.legal(invariant, [1] * len(same)), 1)

    def flushed(self, longest: int) -> Iterator[list[str]]:
        """The flip-flops that are shown to come back, as they are found. First make as much of the
        state known as can be, and then let each lane try by itself."""
        yield self._settled(self._flips, list(range(len(self._names))))
        length = 2
        while length <= longest and self._open:
            if (sequence := self._synchronising(length)) is None:
                length *= 4
                yield []
            ones = (1 << len(self._names)) - 1
            for inputs in sequence or ():
                self._flips = self._ternary.advanced(self._flips, [ones * b for b in inputs], ones)
                yield self._settled(self._flips, range(len(self._names)))
        before = 0
        while self._open not in (0, before):
            before = self._open
            yield from self._wandering(longest)

    def _at(self, home: Home | None, state: Values, ones: int) -> Values:
        for name, value in home.state.items() if home else ():
            at = self._ternary.subject.place[name]
            state.zero[at], state.one[at], state.same[at] = ones * (not value), ones * value, ones
        return state

    def _synchronising(self, length: int) -> list[list[int]] | None:
        """The best of some random sequences, if it makes more of the guide's state known."""
        ones, known = (1 << _CANDIDATES) - 1, sum(self._guide.known)
        if known == len(self._guide.same):
            return None
        state = Values(*([ones * bit for bit in plane] for plane in self._guide))
        stimuli = Stimuli(self._ternary.subject.inputs, _CANDIDATES, self._rng)
        history, best = [], None
        for _ in range(length):
            history.append(stimuli.next())
            state = self._ternary.advanced(state, history[-1], ones)
            counts = lanes.unpacked(state.known, _CANDIDATES).sum(axis=0, dtype=np.int32)
            if counts.max() > known:
                known, best = int(counts.max()), (state, int(counts.argmax()), len(history))
        if best is None:
            return None
        state, lane, steps = best
        self._guide = Values(*([bits >> lane & 1 for bits in plane] for plane in state))
        return [[bits >> lane & 1 for bits in inputs] for inputs in history[:steps]]

    def _wandering(self, length: int) -> Iterator[list[str]]:
        left = list(members(self._open))
        owners = np.resize(left, max(_LANES, len(left)))
        state = Values(
            *(
                lanes.packed(lanes.unpacked(plane, len(self._names))[:, owners])
                for plane in self._flips
            )
        )
        stimuli = Stimuli(self._ternary.subject.inputs, len(owners), self._rng)
        ones, listed = (1 << len(owners)) - 1, owners.tolist()
        for cycle in range(1, length + 1):
            state = self._ternary.advanced(state, stimuli.next(), ones)
            if cycle % 4 == 0:
                yield self._settled(state, listed)
            if cycle % 32 == 0:
                stimuli.renew(self._rng.choice([0, 0.3, 1], len(owners)))
            if not self._open:
                return

    def _settled(self, state: Values, owners: Sequence[int]) -> list[str]:
        merged = everywhere(state.same, (1 << len(owners)) - 1)
        new = sorted({owners[lane] for lane in members(merged)} & set(members(self._open)))
        self._open ^= sum(1 << owner for owner in new)
        return [self._names[owner] for owner in new]
