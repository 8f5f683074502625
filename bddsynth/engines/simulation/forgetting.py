"""Logic that forgets its past, as a pipeline does, or that inputs can make forget it.

Two circuits that start anywhere and get the same inputs then come to agree there. This is tried on
ternary values, so it holds for all states at once.
"""

from typing import NamedTuple

import numpy as np

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.stimuli import Stimuli
from bddsynth.engines.simulation.ternary import Ternary, Values, concrete, everywhere

_LANES = 128
_LONGEST = 64  # steps
_PATIENCE = 4  # steps in which nothing more is forgotten


class Forgotten(NamedTuple):
    kept: int  # the latches that no inputs were found to make agree
    cycles: int | None  # after which all agree whatever the inputs, if they do


def forgotten(ternary: Ternary, agreeing: int = 0) -> Forgotten:
    """The latches `agreeing` are closed under fan-in, and start alike."""
    count = len(ternary.subject.latches)
    same = [agreeing >> at & 1 for at in range(count)]
    state, cycles = ternary.legal({}, same), 0
    while (
        not all(state.same) and cycles < _LONGEST and (after := ternary.drifted(state, 1)) != state
    ):
        state, cycles = after, cycles + 1
    if all(state.same):
        return Forgotten(0, cycles)
    ones = (1 << _LANES) - 1
    state = Values(*([ones * bit for bit in plane] for plane in ternary.legal({}, same)))
    stimuli = Stimuli(ternary.subject.inputs, _LANES, np.random.default_rng(0))
    best, idle = np.array(same, np.bool_), 0
    for _ in range(_LONGEST):
        if idle == _PATIENCE or best.all():
            break
        state = ternary.advanced(state, _some_held(stimuli.next()), ones)
        matrix = lanes.unpacked(state.same, _LANES)
        column, idle = matrix[:, matrix.sum(axis=0).argmax()], idle + 1
        if column.sum() > best.sum():
            best, idle = column, 0
    return Forgotten(lanes.packed(~best[None])[0], None)


def idles(ternary: Ternary, latches: int) -> bool:
    """Whether some inputs keep these latches at their start values. They read no others."""
    subject, ones = ternary.subject, (1 << _LANES) - 1
    zero, one = ([ones * (f.init is it) for f in subject.latches] for it in (False, True))
    inputs = _some_held(Stimuli(subject.inputs, _LANES, np.random.default_rng(0)).next())
    after = ternary.step(Values(zero, one, [ones] * len(one)), ternary.given(inputs, ones), ones)
    stays = (
        zero[at] & after.state.zero[at] | one[at] & after.state.one[at]
        for at in range(len(one))
        if latches >> at & 1
    )
    return bool(everywhere(stays, ones))


def tainted(ternary: Ternary) -> int:
    """The latches that an `x` is seen to get into, in random runs from the start."""
    subject, ones = ternary.subject, (1 << _LANES) - 1
    state = concrete([ones * bool(latch.init) for latch in subject.latches], ones)
    stimuli, found = Stimuli(subject.inputs, _LANES, np.random.default_rng(0)), 0
    for _ in range(_LONGEST):
        state = ternary.advanced(state, stimuli.next(), ones)
        found |= sum(1 << at for at, known in enumerate(state.known) if known != ones)
    return found


def _some_held(inputs: list[int]) -> list[int]:
    """The first lane has all inputs low, and the second all high."""
    return [bits & ~1 | 2 for bits in inputs]
