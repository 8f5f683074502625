"""Candidates for a synchronising sequence: inputs after which the state is the same from any start.

Ternary values cannot see that a counter at an unknown value is sure to run out. Plain runs from
random states can, but only suggest it; it is for SAT to prove.
"""

from collections.abc import Mapping
from itertools import compress

import numpy as np

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.stimuli import Stimuli
from bddsynth.engines.simulation.twins import Simulator, Twins

_SEQUENCES, _STARTS = 128, 24
_LOOKS = 8  # at how far the runs agree


def converging(
    simulator: Simulator, known: Mapping[str, bool], length: int, seed: int
) -> tuple[list[list[bool]], dict[str, bool]]:
    """From states with the values `known`: the best of some input sequences, and the values on
    which all runs then agree."""
    subject, rng, width = simulator.subject, np.random.default_rng(seed), _SEQUENCES * _STARTS
    shares = np.resize([0.5, 0.02, 0.98, 0.5, 0.1, 0.9], _STARTS)
    starts = rng.random((len(subject.latches), _STARTS)) < shares
    for name, value in known.items():
        starts[subject.place[name]] = value
    twins = Twins(simulator, lanes.packed(starts.repeat(_SEQUENCES, axis=1)), width)
    stimuli = Stimuli(subject.inputs, _SEQUENCES, rng)
    every_start = sum(1 << _SEQUENCES * start for start in range(_STARTS))
    history, agreed, best = [], dict(known), (0, 0)
    for cycle in range(1, length + 1):
        history.append(stimuli.next())
        twins.step([bits * every_start for bits in history[-1]])
        if cycle % max(1, length // _LOOKS) == 0:
            states = lanes.unpacked(twins.good, width).reshape(-1, _STARTS, _SEQUENCES)
            alike = states.all(axis=1) == states.any(axis=1)
            lane = int(alike.sum(axis=0).argmax())
            if alike[:, lane].sum() > len(agreed):
                values = zip(subject.place, states[:, 0, lane].tolist(), strict=True)
                agreed, best = dict(compress(values, alike[:, lane])), (cycle, lane)
            stimuli.renew(rng.choice([0, 0.2, 0.5], _SEQUENCES))
    steps, lane = best
    return [[bool(bits >> lane & 1) for bits in inputs] for inputs in history[:steps]], agreed
