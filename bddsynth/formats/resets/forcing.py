"""What holding some inputs does to a circuit, from any state and whatever the other inputs are."""

import random
from collections.abc import Collection, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

from bddsynth.engines.sat.solver import Solver
from bddsynth.model.bitwise import evaluated
from bddsynth.model.circuit.builder import Builder, same_leaves
from bddsynth.model.netlist import TRUE, Gate, Latch, Lit, Netlist, cone

LONGEST_RESET = 32  # cycles
_LANES = 256  # of random values, which show most logic not to be constant without a proof
_MOST_PROOFS, _CONFLICTS = 2, 1000  # for each flip-flop, that it equals another
_MOST_BITS = 1 << 31  # that `survey` may keep

Held = Mapping[Lit, bool]


class Effect(NamedTuple):
    values: dict[Lit, bool]  # of the flip-flops that are forced
    cycles: dict[Lit, int]  # how long each takes


def hold(netlist: Netlist, held: Held) -> Effect:
    effect = Effect({}, {})
    for cycle in range(1, LONGEST_RESET + 1):
        known = {**held, **effect.values}
        forced = constants(netlist, known, [it for it in netlist.latches if it.lit not in known])
        if not forced:
            break
        effect.values.update(forced)
        effect.cycles.update(dict.fromkeys(forced, cycle))
    return effect


def constants(netlist: Netlist, held: Held, latches: Sequence[Latch]) -> dict[Lit, bool]:
    """The next value of each of the `latches` that has only one.

    Folding constants is not enough: after mapping to look-up tables, a reset is spread over rows.
    """
    lanes = {lit: -value for lit, value in held.items()}
    samples = _sample(netlist.gates, [latch.next for latch in latches], lanes)
    still = {latch: seen for latch, seen in zip(latches, samples, strict=True) if seen in (0, -1)}
    builder, roots = fold(netlist, held, [latch.next for latch in still])
    forced, solver = {}, None
    for (latch, seen), root in zip(still.items(), roots, strict=True):
        if root > TRUE:
            solver = solver or Solver(builder.gates)
            if solver.satisfy([root ^ bool(seen)]) is not None:
                continue
        forced[latch.lit] = bool(seen)
    return forced


def equal(netlist: Netlist, held: Held, kinds: Mapping[Latch, object]) -> dict[Latch, Latch]:
    """For each latch that comes to equal others of its kind, the first of them. That has itself."""
    leaders: dict[Latch, Latch] = {}
    for _ in range(LONGEST_RESET if len(kinds) > 1 else 0):
        source = random.Random(2)
        patterns = {it: source.getrandbits(_LANES) - (1 << _LANES - 1) for it in kinds}
        lanes = {it.lit: patterns[leaders.get(it, it)] for it in kinds}
        lanes |= {lit: -value for lit, value in held.items()}
        groups: dict[object, list[Latch]] = {}
        samples = _sample(netlist.gates, [it.next for it in kinds], lanes)
        for latch, seen in zip(kinds, samples, strict=True):
            groups.setdefault((kinds[latch], seen), []).append(latch)
        alike = [group for group in groups.values() if group[1:]]
        builder = Builder(netlist)
        leaves = same_leaves(netlist.gates) | {lit: Lit(value) for lit, value in held.items()}
        leaves |= {it.lit: to.lit for it, to in leaders.items()}
        copy = builder.copy(netlist.gates, leaves, [it.next for group in alike for it in group])
        solver, found = cache(partial(Solver, builder.gates)), dict(leaders)
        for group in alike:
            firsts: dict[Lit, Latch] = {}  # by next value
            for latch in group:
                value = copy(latch.next)
                for other in [] if value in firsts else [*firsts][:_MOST_PROOFS]:
                    if solver().decide([builder.xor(value, other)], _CONFLICTS) is False:
                        value = other
                        break
                if (first := firsts.setdefault(value, latch)) != latch:
                    found |= {first: first, latch: first}
        if found == leaders:
            break
        leaders = found
    return leaders


def fold(netlist: Netlist, held: Held, roots: Collection[Lit]) -> tuple[Builder, list[Lit]]:
    """The logic of `roots` with the `held` leaves constant. Other leaves keep their literals."""
    builder = Builder("")
    builder.gates = [None] * len(netlist.gates)
    image = [2 * node for node in range(len(netlist.gates))]
    for lit, value in held.items():
        image[lit >> 1] = Lit(value)
    for node in cone(netlist.gates, roots):
        if gate := netlist.gates[node]:
            a, b = gate
            image[node] = builder.and_(image[a >> 1] ^ a & 1, image[b >> 1] ^ b & 1)
    return builder, [image[root >> 1] ^ root & 1 for root in roots]


def size(netlist: Netlist, held: Held) -> int:
    """How much next-state logic is left."""
    builder, roots = fold(netlist, held, [latch.next for latch in netlist.latches])
    return len(cone(builder.gates, roots))


def survey(
    netlist: Netlist, inputs: Sequence[Lit], latches: Sequence[Latch], held: Held | None = None
) -> dict[Lit, int]:
    """About how many of the `latches` each literal of the `inputs` forces in one cycle.

    All are tried at once, each in a block of random lanes of its own. The count is never too low.
    """
    literals = [lit ^ low for lit in inputs for low in (0, 1)]
    block, width = 32, 32 * len(literals)
    if not inputs or width * len(netlist.gates) > _MOST_BITS:
        return {}
    source = random.Random(0)
    leaves = {lit: -value for lit, value in (held or {}).items()}
    for place, lit in enumerate(inputs):
        high = (1 << block) - 1 << 2 * block * place
        leaves[lit] = (source.getrandbits(width) | high) & ~(high << block)
    lowest = ((1 << width) - 1) // ((1 << block) - 1)  # the first lane of every block
    inner = lowest * ((1 << block - 1) - 1)  # all but the last
    varying = 0  # a count in each block
    for lanes in _sample(netlist.gates, [latch.next for latch in latches], leaves, width):
        # Adding carries into a block's last lane exactly if two lanes of the block differ.
        varying += ((lanes ^ lanes >> 1) & inner) + inner >> block - 1 & lowest
    counts = (varying >> block * place & (1 << block) - 1 for place in range(len(literals)))
    return {lit: len(latches) - count for lit, count in zip(literals, counts, strict=True)}


def with_feedback(netlist: Netlist) -> set[Lit]:
    """The flip-flops on a loop or behind one. The others forget their start within a few cycles."""
    feeds: dict[int, Sequence[Lit]] = {latch.lit >> 1: (latch.next,) for latch in netlist.latches}
    users: list[list[int]] = [[] for _ in netlist.gates]
    waiting = []
    for node, gate in enumerate(netlist.gates):
        sources = gate or feeds.get(node, ())
        waiting.append(len(sources))
        for lit in sources:
            users[lit >> 1].append(node)
    settled = [node for node, count in enumerate(waiting) if not count]
    for node in settled:
        for user in users[node]:
            waiting[user] -= 1
            if not waiting[user]:
                settled.append(user)
    return {lit for lit in netlist.flip_flops.values() if waiting[lit >> 1]}


def _sample(
    gates: Sequence[Gate | None],
    roots: Sequence[Lit],
    leaves: Mapping[Lit, int] | None = None,
    width: int = _LANES,
) -> list[int]:
    """The roots in `width` lanes, one a bit. What is the same in all is 0 or -1."""
    source, given = random.Random(1), leaves or {}

    def leaf(lit: Lit) -> int:
        return given[lit] if lit in given else source.getrandbits(width) - (1 << width - 1)

    return list(map(evaluated(gates, cone(gates, roots), leaf), roots))
