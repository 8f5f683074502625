"""Legal states in which a flip may well be illegal: it could not have come a cycle sooner."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from random import Random
from typing import NamedTuple

import numpy as np

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.recording import LOOP, Recording
from bddsynth.engines.simulation.stimuli import Stimuli
from bddsynth.engines.simulation.twins import Simulator, Twins
from bddsynth.model.upsets.structure import members
from bddsynth.model.upsets.trace import Trace

_LANES = 2048
_CYCLES = 400
_A_CYCLE = 4  # suspects; more would all be of much the same few states
_IDLE = 16  # ways of holding the inputs


class Suspect(NamedTuple):
    name: str
    state: list[bool]
    stem: Callable[[], Trace]  # the way to it; valid until the next suspect is asked for


def suspects(simulator: Simulator, left: Collection[str], seed: int) -> Iterator[Suspect | None]:
    """Of the flip-flops that are still `left`, with None after each cycle."""
    subject, rng = simulator.subject, np.random.default_rng(seed)
    while left:
        twins = Recording(simulator, lanes.packed(simulator.initial(_LANES, rng)), _LANES)
        stimuli = Stimuli(subject.inputs, _LANES, rng)
        for cycle in range(_CYCLES):
            if cycle % 16 == 0 and left:
                stimuli.renew(0.2)
                sites = rng.choice([subject.place[name] for name in left], _LANES).tolist()
                own = lanes.shared_out(sites)
            twins.bad = list(twins.good)
            twins.flip(own, twins.ones)
            twins.step(stimuli.next())
            twins.flip(own, twins.ones)
            odd = rng.permutation(list(members(twins.apart & twins.moved))).tolist()
            for lane in odd[:_A_CYCLE]:
                if (name := subject.latches[sites[lane]].name) in left:
                    stem = partial(twins.trace, "needs_input", name, lane, twins.now)
                    yield Suspect(name, [bool(bits >> lane & 1) for bits in twins.good], stem)
            yield None


def resting(simulator: Simulator, suspect: Suspect, names: Sequence[str]) -> dict[str, Trace]:
    """Those whose flip in the suspect's state gives one that some inputs keep, with no alarm."""
    subject, random, width = simulator.subject, Random(0), _IDLE * len(names)
    ones = (1 << width) - 1
    twins = Twins(simulator, [ones * bit for bit in suspect.state], width)
    twins.flip(lanes.shared_out([subject.place[name] for name in names] * _IDLE), ones)
    twins.good = twins.bad
    low, high = (1 << len(names)) - 1, (1 << 2 * len(names)) - 1  # all inputs at 0; all at 1
    idle = [(random.getrandbits(width) | high) ^ low for _ in subject.inputs]
    _, looped = twins.hold(idle, LOOP)
    looped &= ~twins.rang
    traces, stem = dict[str, Trace](), suspect.stem() if looped else None
    for lane in members(looped):
        if stem and (name := names[lane % len(names)]) not in traces:
            ports = zip(subject.inputs.values(), idle, strict=True)
            held = frozenset(lit for lit, bits in ports if bits >> lane & 1)
            inputs = (*stem.inputs, *[held] * 2 * LOOP)
            traces[name] = replace(stem, flip_flop=name, inputs=inputs, loop=stem.cycle + LOOP)
    return traces
