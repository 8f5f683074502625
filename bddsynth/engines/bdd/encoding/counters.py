"""The flip-flops that together count, in whatever way they are named."""

from collections.abc import Sequence
from random import Random

from bddsynth.model import names
from bddsynth.model.netlist import Latch, Lit, Netlist, cone, leaves_of

Counter = list[list[Lit]]  # a word from its lowest bit up, and any copies that take the same value

MOST_RACING = 4  # counters whose values are compared
_LONG = 10  # bits
_FEW_OTHERS = 32  # leaves
_LANES = 4096  # random steps that are simulated at once
_MOST_LOOSE = 128  # flip-flops in no wide register, among which to look for one


def counters(netlist: Netlist, latches: Sequence[Latch], fewest: int) -> list[Counter]:
    """Those of at least so many bits: the registers that may count, and any among loose bits."""
    found = registers(netlist, latches, fewest)
    wide = {lit for word in _words(netlist, latches) if len(word) >= fewest for lit in word}
    loose = [latch for latch in latches if latch not in wide][:_MOST_LOOSE]
    loose = [latch for latch in loose if latch.lit in leaves_of(netlist.gates, [latch.next])]
    chains = _carry_chains(netlist, loose, fewest) if len(loose) >= fewest else []
    return found + [[bits] for bits in chains]


def registers(netlist: Netlist, latches: Sequence[Latch], fewest: int) -> list[Counter]:
    """The wide registers whose top bit reads most of their bits, as a carry does."""
    copies: dict[tuple[Lit, ...], Counter] = {}
    for word in _words(netlist, latches):
        bits = [latch.lit for latch in word]
        if len(bits) >= fewest:
            read = leaves_of(netlist.gates, [word[-1].next]).intersection(bits)
            if 2 * len(read) > len(bits):
                copies.setdefault(tuple(latch.next for latch in word), []).append(bits)
    return list(copies.values())


def interleaved(netlist: Netlist, leaves: list[Lit]) -> list[Lit]:
    """With the bits of a few long counters side by side. Which of two timers runs out first takes
    a node for each value in any other order, and sifting seldom finds this one."""
    place = {leaf: at for at, leaf in enumerate(leaves)}
    found = registers(netlist, [f for f in netlist.latches if f.lit in place], _LONG)
    if not 2 <= len(found) <= MOST_RACING:
        return leaves
    first = max((bits for copies in found for bits in copies), key=len)
    spots = sorted((place[bit] for bit in first), reverse=True)  # the top bits first
    moved = {bit: spots[at] for copies in found for bits in copies for at, bit in enumerate(bits)}
    return sorted(leaves, key=(place | moved).__getitem__)


def are_racing(netlist: Netlist, leaves: Sequence[Lit]) -> bool:
    """Whether `interleaved` counters are nearly all the leaves. Sifting would part them before any
    set compares them, and has little else to find."""
    present = set(leaves)
    found = registers(netlist, [f for f in netlist.latches if f.lit in present], _LONG)
    counted = sum(len(bits) for copies in found for bits in copies)
    return 2 <= len(found) <= MOST_RACING and len(leaves) - counted <= _FEW_OTHERS


def _words(netlist: Netlist, latches: Sequence[Latch]) -> list[list[Latch]]:
    by_name = {latch.name: latch for latch in latches}
    return [
        [by_name[it] for it in bits] for bits in names.words(by_name, netlist.ascending).values()
    ]


def _carry_chains(netlist: Netlist, latches: list[Latch], fewest: int) -> list[list[Lit]]:
    """A counter's lowest bit changes most often. With its low bits about to carry, the next one is
    that which changes where it otherwise would not."""
    gates, random, every = netlist.gates, Random(0), (1 << _LANES) - 1
    nodes = cone(gates, [latch.next for latch in latches])
    noise = {2 * node: random.getrandbits(_LANES) for node in nodes if not gates[node]}

    def changes(given: dict[Lit, int]) -> dict[Lit, int]:
        values = {0: 0, 1: every}
        for node in nodes:
            gate, lit = gates[node], 2 * node
            values[lit] = values[gate[0]] & values[gate[1]] if gate else given.get(lit, noise[lit])
            values[lit + 1] = values[lit] ^ every
        return {latch.lit: values[latch.lit] ^ values[latch.next] for latch in latches}

    def chain(first: Lit, carry: int) -> list[Lit]:
        bits = [first]
        while rest := [lit for lit in free if lit not in bits]:
            given = dict.fromkeys(bits, carry)
            carried, spared = changes(given), changes(given | {first: carry ^ every})
            gains = {lit: (carried[lit] & ~spared[lit]).bit_count() for lit in rest}
            if not gains[best := max(rest, key=gains.__getitem__)]:
                break
            bits.append(best)
        return bits

    often, chains = changes({}), []
    free = sorted(often, key=lambda lit: -often[lit].bit_count())
    for first in list(free):
        bits = max(chain(first, every), chain(first, 0), key=len) if first in free else []
        if len(bits) >= fewest:
            chains.append(bits)
            free = [lit for lit in free if lit not in bits]
    return chains
