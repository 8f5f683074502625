"""Words that the rules only ever compare with a register, such as data that must hold still.

All that matters of such a word is whether it differs from the register, and either player can
choose that freely. So the game gets one bit in place of the word and its register, whatever their
width.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Lit, cone
from bddsynth.model.shields.game import ShieldGame


class Bit(NamedTuple):
    port: Lit
    held: Lit  # the latch that it is compared with
    equal: Lit


# By the port of its first bit, which in the smaller game says whether the word differs.
Words = dict[Lit, list[Bit]]


def find(game: ShieldGame, but: Collection[Lit] = ()) -> Words:
    netlist, gates = game.netlist, game.netlist.gates
    nexts = {latch.lit: latch.next for latch in netlist.latches}
    read = netlist.influence(game.roots)
    bits = [it for it in _comparisons(game) if it.port not in but and it.held in read]
    while True:
        # The registers' own logic is left out of the game, so what it reads does not count.
        gone = {it.held for it in bits}
        rest = replace(netlist, latches=tuple(f for f in netlist.latches if f.lit not in gone))
        kept = rest.influence(game.roots)
        roots = [*game.roots, *(to for lit, to in nexts.items() if lit in kept - gone)]
        nodes = cone(gates, roots)
        uses = Counter(lit >> 1 for node in nodes for lit in gates[node] or ())
        uses.update(lit >> 1 for lit in roots)
        only_compared = [
            it
            for it in bits
            if uses[it.equal >> 1]
            and uses[it.port >> 1] == uses[it.held >> 1] == 2
            and all(uses[half >> 1] == 1 for half in gates[it.equal >> 1] or ())
        ]
        if only_compared == bits:
            break
        bits = only_compared
    reader = {lit: 2 * node for node in nodes for lit in gates[node] or () if uses[lit >> 1] == 1}
    controls, grouped = set(netlist.controls.values()), dict[object, list[Bit]]()
    for bit in bits:
        conjunction = bit.equal
        while conjunction in reader:
            conjunction = reader[conjunction]
        player = bit.port in controls, bit.port in game.hidden
        grouped.setdefault((conjunction, player), []).append(bit)
    return {word[0].port: word for word in grouped.values()}


def _comparisons(game: ShieldGame) -> Iterator[Bit]:
    """Each gate that says whether a port and a latch are equal."""
    netlist, gates = game.netlist, game.netlist.gates
    ports = {*netlist.inputs.values(), *netlist.controls.values()}
    latches = {latch.lit for latch in netlist.latches}
    for node, gate in enumerate(gates):
        one, other = (gates[lit >> 1] if lit & 1 else None for lit in gate or (FALSE, FALSE))
        if one and other and {lit ^ 1 for lit in one} == set(other):
            for port, held in (one, one[::-1]):
                if port & ~1 in ports and held & ~1 in latches:
                    yield Bit(port & ~1, held & ~1, 2 * node ^ (port & 1 == held & 1))


def narrowed(game: ShieldGame, words: Words) -> ShieldGame:
    """The game with one bit for each word. Leaves keep their literals."""
    netlist, builder = game.netlist, Builder(game.netlist)
    bits = [bit for word in words.values() for bit in word]
    gone = {bit.held for bit in bits} | {bit.port for bit in bits} - words.keys()
    latches = [latch for latch in netlist.latches if latch.lit not in gone]
    leaves = {2 * node: 2 * node for node, gate in enumerate(netlist.gates) if not gate}
    roots = [*game.roots, *(latch.next for latch in latches)]
    translate = builder.copy(netlist.gates, leaves | dict.fromkeys(gone, FALSE), roots)
    weights = {lit: weight for lit, weight in game.weights.items() if lit not in gone}
    own = weights.keys() & words.keys()
    weights |= {
        lit: sum((game.weights[it.port] for it in words[lit][1:]), weights[lit]) for lit in own
    }
    smaller = builder.finish(
        inputs={name: lit for name, lit in netlist.inputs.items() if lit not in gone},
        controls={name: lit for name, lit in netlist.controls.items() if lit not in gone},
        latches=tuple(latch._replace(next=translate(latch.next)) for latch in latches),
    )
    return replace(game.map(translate), netlist=smaller, weights=weights, words=frozenset(own))


def differing(builder: Builder, words: Words, wires: Mapping[Lit, Lit]) -> dict[Lit, Lit]:
    """The `wires` of the game's leaves, with the one bit for each word in place of its first."""
    return {**wires} | {
        first: builder.any(builder.xor(wires[bit.port], wires[bit.held]) for bit in bits)
        for first, bits in words.items()
    }
