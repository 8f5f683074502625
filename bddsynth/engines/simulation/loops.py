"""Loopback: random bits never speak a serial protocol, but the design's own transmitter does.

Inputs may have any values, so it does no harm to pair the wrong ports.
"""

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.kernel import compiled
from bddsynth.engines.simulation.twins import Twins
from bddsynth.model import names
from bddsynth.model.netlist import cone, leaves_of
from bddsynth.model.upsets.subject import Subject
from bddsynth.runtime import work


class Loops:
    """One-bit ports whose names differ only in direction, as `o_uart_tx` and `i_uart_rx` do."""

    def __init__(self, subject: Subject) -> None:
        netlist = subject.netlist
        leaves = [*(latch.lit for latch in subject.latches), *subject.inputs.values()]
        outputs = {_stem(it): lit for it, lit in netlist.outputs.items() if _is_wire(it)}
        pairs = {
            at: outputs[_stem(name)]
            for at, name in enumerate(subject.inputs)
            if _stem(name) in outputs
            and leaves_of(netlist.gates, [outputs[_stem(name)]]) <= set(leaves)
        }
        self._places, roots = list(pairs), list(pairs.values())
        self._kernel = compiled(netlist.gates, leaves, roots) if pairs else None
        self._size = len(cone(netlist.gates, roots)) + len(leaves) // 4

    def close(self, twins: Twins, inputs: list[int], looped: int) -> None:
        """Change the `inputs` in the lanes `looped`."""
        if self._kernel:
            work.spend(lanes.price(self._size, twins.ones))
            sent = self._kernel(twins.good + inputs, twins.ones)
            for at, value in zip(self._places, sent, strict=True):
                inputs[at] ^= (inputs[at] ^ value) & looped


def _is_wire(name: str) -> bool:
    return names.split(name)[0] == name


def _stem(name: str) -> str:
    return name.lower().replace("out", "in").replace("tx", "rx").replace("o", "i")
