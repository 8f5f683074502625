"""A first variable order for a design with wide words.

Sifting moves one bit at a time, so it seldom finds by itself that control belongs above data, or
that words which are compared or added must interleave. Apart, those need 2**width nodes.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

from bddsynth.engines.bdd.encoding.components import components
from bddsynth.model import names
from bddsynth.model.netlist import Lit, Netlist

_DATA_BITS = 6

Place = tuple[int, int]  # the number of a word, and of a bit in it
Pair = tuple[int, int]  # of words


def by_words(netlist: Netlist, leaves: Sequence[Lit]) -> list[Lit]:
    """`leaves`, with the wide words last, and those that meet bit by bit interleaved."""
    present = set(leaves)
    signals = {**netlist.inputs, **netlist.controls, **netlist.flip_flops}
    words = names.words(signals, netlist.ascending)
    if _is_partly_replicated(words):
        return list(leaves)
    wide = [[signals[bit] for bit in bits] for bits in words.values() if len(bits) >= _DATA_BITS]
    places = {
        lit: (number, at)
        for number, bits in enumerate(wide)
        for at, lit in enumerate(bits)
        if lit in present
    }
    met, loaded = _meetings(netlist, places)
    links = [pair for pair, bits in (met + loaded).items() if bits >= _DATA_BITS]
    rank = {leaf: at for at, leaf in enumerate(leaves)}
    keys = {leaf: (leaf in places, rank[leaf], 0) for leaf in leaves}
    for group in components(links, lambda pair: pair):
        if any(met[pair] >= _DATA_BITS for pair in group):
            members = {word for pair in group for word in pair}
            bits = [lit for word in members for lit in wide[word] if lit in places]
            first = min(rank[lit] for lit in bits)
            keys |= {lit: (True, first, places[lit][1]) for lit in bits}
    return sorted(leaves, key=keys.__getitem__)


def _is_partly_replicated(words: Mapping[str, list[str]]) -> bool:
    """Whether some bits of a wide `q` became `q_a`, `q_b` and `q_c`. Those words are then pieces of
    one, which the structure keeps together and a sort by words would tear apart."""
    return any(
        len(bits) + len(words[f"{word}_a"]) >= _DATA_BITS
        and {names.split(bit)[1] for bit in bits}.isdisjoint(
            names.split(bit)[1] for bit in words[f"{word}_a"]
        )
        for word, bits in words.items()
        if f"{word}_a" in words and f"{word}_c" in words
    )


def _meetings(netlist: Netlist, places: Mapping[Lit, Place]) -> tuple[Counter[Pair], Counter[Pair]]:
    """For two words: how many pairs of their bits meet in a gate that reads no other word's bit,
    or only the same bit of a third; and how many bits of one are loaded from a single bit of the
    other."""
    reads: list[dict[int, int]] = []  # for each node and word, the one bit read, or -1 for several
    bits: set[tuple[Place, Place]] = set()
    for node, gate in enumerate(netlist.gates):
        if not gate:
            reads.append(dict([places[2 * node]]) if 2 * node in places else {})
            continue
        a, b = reads[gate[0] >> 1], reads[gate[1] >> 1]
        if not a or not b or a is b:
            reads.append(a or b)
            continue
        reads.append(a | b | {word: -1 for word in a.keys() & b.keys() if a[word] != b[word]})
        if len(a) == len(b) == 1 and a.keys() != b.keys() and -1 not in reads[-1].values():
            one, other = sorted(reads[-1].items())
            bits.add((one, other))
        elif len(reads[-1]) == 3 and min(reads[-1].values()) == max(reads[-1].values()) >= 0:
            bits.update(pairwise(sorted(reads[-1].items())))  # as in a voter
    loaded = Counter(
        (places[latch.lit][0], word)
        for latch in netlist.latches
        if latch.lit in places
        for word, bit in reads[latch.next >> 1].items()
        if bit >= 0 and word != places[latch.lit][0]
    )
    return Counter((one[0], other[0]) for one, other in bits), loaded
