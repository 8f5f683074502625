"""The share of flips that reach an output, from one independent trial in each lane."""

from collections.abc import Iterator, Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.twins import Simulator, Twins
from bddsynth.errors import warn
from bddsynth.model.upsets.findings import REACHES, Findings, each
from bddsynth.model.upsets.subject import registers
from bddsynth.model.upsets.trace import Stimulus
from bddsynth.model.verdicts import Estimate

CYCLES = 128  # of uniformly random inputs, with the flip in the first half
_TRIALS = 256  # for each register, as far as the lanes go
_MOST_LANES = 8192
_STATES = 256  # handed on


class Trials(NamedTuple):
    estimates: dict[str, Estimate]  # by register
    findings: Findings
    states: lanes.Matrix  # legal ones, from all along the runs


def trials(
    simulator: Simulator, stimulus: Stimulus | None = None, names: Sequence[str] = ()
) -> Trials:
    """Flip a random bit of each register, or of those in `names`, in a random cycle. A `stimulus`
    is run to its end."""
    subject, random, rng = simulator.subject, Random(0), np.random.default_rng(0)
    groups = registers(names or subject.exposed)
    count = max(1, min(_TRIALS, _MOST_LANES // len(groups)))
    width = count * len(groups)
    flipped = [random.choice(bits) for bits in groups.values() for _ in range(count)]
    cycles = stimulus.cycles if stimulus else (frozenset(),) * CYCLES
    moments = [at for at, values in enumerate(cycles) if values is not None]
    moments = moments if stimulus else moments[: CYCLES // 2]
    due: dict[int, list[int]] = {}
    for lane in range(width):
        due.setdefault(random.choice(moments), []).append(lane)

    initial = lanes.packed(simulator.initial(width, rng))
    twins, wrong, stalled = Twins(simulator, initial, width), 0, None
    states, every = [], max(1, len(cycles) // _STATES)
    for cycle, inputs in enumerate(_inputs(simulator, stimulus, width, random)):
        if inputs is None:
            for at, latch in enumerate(subject.latches):
                if latch.init is not None:
                    twins.good[at] = initial[at]
            twins.bad = list(twins.good)  # no verdict looks past a reset
            continue
        for lane in due.get(cycle, ()):
            twins.bad[subject.place[flipped[lane]]] ^= 1 << lane
        wrong |= twins.step(inputs)
        if not twins.moved and stalled is None:
            stalled = cycle
        if cycle % every == 0 or cycle == moments[-1]:
            own = 1 << random.randrange(width)
            states.append([bool(bit & own) for bit in twins.good])
    if stimulus and stalled is not None:
        warn(f"the stimulus breaks an assumption in cycle {stalled}; such cycles are skipped")

    [hits] = lanes.unpacked([wrong], width)
    reached = hits.reshape(len(groups), count).sum(axis=1).tolist()
    return Trials(
        {name: Estimate(seen, count) for name, seen in zip(groups, reached, strict=True)},
        each((name for name, hit in zip(flipped, hits, strict=True) if hit), REACHES),
        np.array(states, np.bool_).T,
    )


def _inputs(
    simulator: Simulator, stimulus: Stimulus | None, width: int, random: Random
) -> Iterator[list[int] | None]:
    ones, inputs = (1 << width) - 1, simulator.subject.inputs.values()
    stimulus = stimulus or Stimulus(frozenset(), (frozenset(),) * CYCLES)
    for high in stimulus.cycles:
        if high is None:
            yield None
        else:
            yield [
                ones * (lit in high) if lit in stimulus.driven else random.getrandbits(width)
                for lit in inputs
            ]
