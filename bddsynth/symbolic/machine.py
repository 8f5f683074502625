"""A circuit that runs by itself, as BDDs: its moves and its legal states."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from bddsynth import progress
from bddsynth.bdd import Bdd
from bddsynth.model import names
from bddsynth.model.netlist import TRUE, Lit, Netlist
from bddsynth.symbolic.counting import counting_registers
from bddsynth.symbolic.encoding import Encoding
from bddsynth.symbolic.image import Image
from bddsynth.symbolic.order import structural_order
from bddsynth.symbolic.paths import Paths

_DATA_BITS = 6


class Machine:
    """The steps of `netlist` that meet `assume`. It has no resets; controls count as inputs.

    Only what influences `roots` (by default every flip-flop) or the assumptions is encoded, unless
    `leaves` says what is, and in which order.
    """

    def __init__(
        self,
        netlist: Netlist,
        assume: Lit = TRUE,
        often: Sequence[Lit] = (),
        roots: Iterable[Lit] | None = None,
        leaves: Sequence[Lit] | None = None,
    ) -> None:
        progress.doing("building BDDs")
        roots = netlist.flip_flops.values() if roots is None else roots
        if leaves is None:
            leaves = _control_first(netlist, structural_order(netlist, [*roots, assume, *often]))
        self.encoding = encoding = Encoding(netlist, leaves, paced=True)
        self.manager = encoding.manager
        twins = encoding.twins(encoding.state)
        self.assume, *built = encoding.functions(
            [assume, *often, *(latch.next for latch in encoding.latches)]
        )
        self.often = built[: len(often)]
        self.next = dict(zip(encoding.state, built[len(often) :], strict=True))
        parts = (~self.manager.var(twins[var]) ^ value for var, value in self.next.items())
        counters = counting_registers(encoding, self.next)
        self.moves = Image(self.manager, twins, [self.assume, *parts], counters)
        self.paths = Paths(self.moves, self.manager.true)

    @cached_property
    def legal(self) -> Bdd:
        """The states that the circuit can reach with no upset."""
        progress.doing("finding the legal states")
        return self.paths.after(self.encoding.initial)

    def count(self, states: Bdd) -> int:
        return self.manager.count(states, len(self.encoding.state))


def _control_first(netlist: Netlist, leaves: Sequence[Lit]) -> list[Lit]:
    """Wide words go last. Sifting moves one bit at a time, so it seldom finds that by itself."""
    signals = {**netlist.inputs, **netlist.controls, **netlist.flip_flops}
    words = names.words(signals).values()
    data = {signals[bit] for bits in words if len(bits) >= _DATA_BITS for bit in bits}
    return sorted(leaves, key=data.__contains__)
