"""A few registers of a large design, alone.

Whatever they read from the rest becomes a free input. That only adds runs, so a state that is
illegal in the part is illegal in the design, and a rule found there leaves every legal state alone.
The free inputs count as `x`s, which never rescue it, unless the rest is taken to be `helpful`.
"""

from collections.abc import Collection
from dataclasses import replace

from bddsynth.model import names
from bddsynth.model.circuit.rules import ticks
from bddsynth.model.netlist import TRUE, Lit, Netlist, cone

_OWN, _FOREIGN = 1, 2


class Part:
    """`netlist` has the flip-flops `kept`, and its literals are those of the whole."""

    def __init__(self, whole: Netlist, kept: Collection[str], helpful: bool = False) -> None:
        latches = tuple(f for f in whole.latches if f.name in kept or f.name in whole.auxiliary)
        reads = [0] * len(whole.gates)
        for latch in whole.latches:
            reads[latch.lit >> 1] = _FOREIGN
        for latch in latches:
            reads[latch.lit >> 1] = _OWN
        for node, gate in enumerate(whole.gates):
            if gate:
                reads[node] = reads[gate[0] >> 1] | reads[gate[1] >> 1]
        self._reads = reads
        gates = tuple(
            None if it == _FOREIGN else g for g, it in zip(whole.gates, reads, strict=True)
        )
        used = cone(gates, [*(latch.next for latch in latches), *ticks(whole).values()])
        stem = names.unused("cut", whole.signals)
        cuts = {f"{stem}{node}": 2 * node for node in used if reads[node] == _FOREIGN}
        self.netlist = replace(
            whole,
            gates=gates,
            latches=latches,
            inputs={**whole.inputs, **cuts},
            unknowns=whole.unknowns.union(() if helpful else cuts),
            outputs={},
            nets={},
        )

    def knows(self, lit: Lit) -> bool:
        """Whether `lit` reads no flip-flop outside the part."""
        return not self._reads[lit >> 1] & _FOREIGN

    def weakened(self, assumption: Lit) -> Lit:
        """An assumption about the rest is dropped, which again only adds runs."""
        return assumption if self.knows(assumption) else TRUE
