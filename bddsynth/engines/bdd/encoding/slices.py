"""A variable order for many words that are compared with each other, as in a ring of processes.

Sifting moves one bit at a time, so from an order by words it seldom finds the one by *slices*:
the first bit of every word, then the second, and so on. That is often several times smaller.
"""

from collections.abc import Sequence

from bddsynth.engines.bdd.encoding.components import components
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.model.netlist import FALSE, Lit, Netlist, cone
from bddsynth.runtime import work

_FEWEST, _MOST = 16, 128  # bits in slices. With fewer any order will do, and more need a better one
_TRIAL = work.SECOND // 10


def sliced(netlist: Netlist, sets: Sequence[Lit], leaves: list[Lit]) -> list[Lit]:
    """`leaves` by slices, if that at least halves the BDDs of the goal's `sets`."""
    place = {leaf: at for at, leaf in enumerate(leaves)}
    stored = {latch.lit for latch in netlist.latches}
    pairs = [it for it in _compared(netlist, sets) if stored.issuperset(it)]
    slices = [{bit for pair in it for bit in pair} for it in components(pairs, lambda it: it)]
    slices = sorted(
        (it for it in slices if len(it) > 2), key=lambda it: min(map(place.__getitem__, it))
    )
    if len(slices) < 2 or not _FEWEST <= sum(map(len, slices)) <= _MOST:
        return leaves
    last = dict.fromkeys(bit for bits in slices for bit in _chained(bits, pairs, place))
    order = [*(leaf for leaf in leaves if leaf not in last), *last]
    return order if 2 * _size(netlist, sets, order) < _size(netlist, sets, leaves) else leaves


def _compared(netlist: Netlist, sets: Sequence[Lit]) -> list[tuple[Lit, Lit]]:
    """The operands of each exclusive OR."""
    gates, pairs = netlist.gates, []
    for node in cone(gates, sets):
        one, other = (gates[lit >> 1] if lit & 1 else None for lit in gates[node] or (FALSE, FALSE))
        if one and other and {lit ^ 1 for lit in one} == set(other):
            pairs.append((one[0] & ~1, one[1] & ~1))
    return pairs


def _chained(bits: set[Lit], pairs: Sequence[tuple[Lit, Lit]], place: dict[Lit, int]) -> list[Lit]:
    """Each after one that it is compared with."""
    chain, stack = dict[Lit, None](), [min(bits, key=place.__getitem__)]
    while stack:
        if (bit := stack.pop()) not in chain:
            chain[bit] = None
            partners = (a if b == bit else b for a, b in pairs if bit in (a, b))
            stack += sorted(partners, key=place.__getitem__, reverse=True)
    return list(chain)


def _size(netlist: Netlist, sets: Sequence[Lit], order: Sequence[Lit]) -> float:
    with work.limited(_TRIAL):
        encoding = Encoding(netlist, order)
        encoding.manager.keep_order()
        return sum(it.size for it in encoding.functions(sets))
    return float("inf")
