"""Inputs that put right a flip which would otherwise stay, such as the enable of a setting."""

from itertools import compress, product

import numpy as np

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.twins import Simulator, Twins
from bddsynth.model.upsets.subject import register, registers

_STEPS = 4
_MOST_LANES = 2**14


def remedies(simulator: Simulator) -> dict[str, list[tuple[str, bool]]]:
    """By register: its first bit is flipped after reset with all inputs low, or
    else all high, and the circuits come to rest apart. Each input listed then brings them together
    by taking its other value. These are examples, and other states may need other inputs."""
    subject = simulator.subject
    ports = [name for name in subject.inputs if name not in subject.netlist.unknowns]
    controls = [bits[0] for bits in registers(ports).values() if len(bits) == 1]
    firsts = [bits[0] for bits in registers(subject.exposed).values()]
    cases = list(product(firsts, (False, True), controls))
    if not 0 < len(cases) <= _MOST_LANES:
        return {}
    start = lanes.packed(simulator.initial(len(cases), np.random.default_rng(0)))
    twins = Twins(simulator, start, len(cases))
    twins.flip(lanes.shared_out(subject.place[name] for name, _, _ in cases), twins.ones)
    idle = lanes.shared_out(level for _, level, _ in cases)[True]
    own = lanes.shared_out(control for _, _, control in cases)
    twins.hold([idle] * len(subject.inputs), _STEPS)
    _, resting = twins.hold([idle] * len(subject.inputs), _STEPS)
    resting &= twins.apart
    twins.hold([idle ^ own.get(name, 0) for name in subject.inputs], _STEPS)
    [cured] = lanes.unpacked([resting & ~twins.apart], len(cases))
    found: dict[str, list[tuple[str, bool]]] = {}
    levels: dict[str, bool] = {}
    for name, level, control in compress(cases, cured):
        if levels.setdefault(name, level) == level:
            found.setdefault(register(name), []).append((control, not level))
    return found
