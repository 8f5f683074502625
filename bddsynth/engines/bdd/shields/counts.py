"""The counters of a monitor, and how to keep a game from following them a step at a time.

Two facts serve. No number can fall for ever. And a set may be taken *roughly*, with all the high
values of a count alike, if it then errs on the side that the argument can afford.
"""

from collections.abc import Collection, Sequence

from bddsynth.engines.bdd.encoding.transition import NextState
from bddsynth.engines.bdd.library import Bdd, Manager, Var
from bddsynth.model import names
from bddsynth.model.netlist import Lit, Netlist, leaves_of

Count = Sequence[Var]  # least significant first


def find(netlist: Netlist, among: Collection[Lit]) -> list[list[Lit]]:
    """The registers in which the lowest bit carries into the highest, narrow ones first."""
    latches = {latch.name: latch for latch in netlist.latches if latch.lit in among}
    words = ([latches[bit] for bit in bits] for bits in names.words(latches).values() if bits[1:])
    counts = (it for it in words if it[0].lit in leaves_of(netlist.gates, [it[-1].next]))
    return sorted(([latch.lit for latch in count] for count in counts), key=len)


def falling(manager: Manager, next: NextState, count: Count) -> Bdd:
    """The steps that lower the count."""
    lower = manager.false
    for var in count:
        lower = (manager.var(var) ^ next[var]).ite(manager.var(var), lower)
    return lower


class Rough:
    """Tells apart only those values of a count that fit in so many `bits`."""

    def __init__(self, manager: Manager, counts: Sequence[Count], bits: int) -> None:
        self.counts = [count for count in counts if len(count) > bits]
        self._high = [manager.any(map(manager.var, count[bits:])) for count in self.counts]

    def within(self, states: Bdd) -> Bdd:
        for count, is_high in zip(self.counts, self._high, strict=True):
            states = is_high.ite((states | ~is_high).forall(count), states)
        return states

    def around(self, states: Bdd) -> Bdd:
        return ~self.within(~states)
