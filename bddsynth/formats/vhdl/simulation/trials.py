"""States and inputs to try. A value is an integer with one bit for each trial.

Random values seldom meet a condition such as `count = 867`. So many are drawn, the model is run
on them, and a few are kept that make every gate true. A SAT solver adds those that chance misses.
"""

import random
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from operator import itemgetter

from bddsynth.engines.sat.solver import Solver
from bddsynth.formats.vhdl.objects import Leaf
from bddsynth.model.circuit import arithmetic
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Gate, Lit, Netlist, cone

_DRAWN = 4096
_SOLVED = 48  # the most calls of the solver
_CONFLICTS = 200  # in each
_LARGEST = 1 << 30  # of an integer, so that adding to it does not overflow


def evaluate(gates: Sequence[Gate | None], leaves: Mapping[Lit, int], count: int) -> list[int]:
    """The value of every literal, in `count` trials. A leaf that is not given is false."""
    ones = (1 << count) - 1
    values: list[int] = []
    for node, gate in enumerate(gates):
        value = values[gate[0]] & values[gate[1]] if gate else leaves.get(2 * node, 0)
        values += value, value ^ ones
    return values


def choose(
    schematic: Netlist,
    leaves: Sequence[Leaf],
    lits: Mapping[str, Lit],
    overflows: Sequence[Lit],
    most: int,
) -> tuple[dict[Lit, int], int]:
    """Values for the inputs and flip-flops, and the number of trials. `lits` has each bit's."""
    builder, chance = Builder(schematic), random.Random(0)
    possible, calm = _in_range(builder, leaves, lits), builder.any(overflows) ^ 1
    gates, count = builder.gates, _DRAWN
    drawn = _drawn(leaves, lits, gates, chance)
    # An asynchronous reset hides all else, so it is seldom active.
    for active in sorted({it.active for pins in schematic.pins.values() for it in pins.overrides}):
        if active & ~1 in drawn:
            rare = _bits(chance) & _bits(chance) & _bits(chance)
            drawn[active & ~1] = rare ^ -(active & 1) & (1 << count) - 1
    values = evaluate(gates, drawn, count)
    roots = [*lits.values(), *(it.next for it in schematic.latches)]
    nodes = [2 * node for node in cone(gates, roots) if gates[node]]
    missed = [lit for lit in nodes if not values[lit] & values[possible]]
    for found in _solved(gates, possible, missed, chance):
        for leaf, value in drawn.items():
            drawn[leaf] |= found.get(leaf, value >> count - _DRAWN & 1) << count
        count += 1
    values = evaluate(gates, drawn, count)
    after = evaluate(gates, drawn | {it.lit: values[it.next] for it in schematic.latches}, count)
    allowed, safe = (values[it] & after[it] for it in (possible, calm))
    wanted = [values[lit] & allowed for lit in nodes]
    kept = _covering(wanted, allowed, safe, most)
    # The simulator stops at a value out of range, so the trials that risk one come last.
    chance.shuffle(kept)
    kept.sort(key=lambda it: not safe >> it & 1)
    if len(kept) < 2:
        return {}, 0
    pick = itemgetter(*(count - 1 - it for it in reversed(kept)))
    return {it: int("".join(pick(f"{v:0{count}b}")), 2) for it, v in drawn.items()}, len(kept)


def _in_range(builder: Builder, leaves: Sequence[Leaf], lits: Mapping[str, Lit]) -> Lit:
    outside = []
    for leaf in leaves:
        if leaf.kind.bounds and leaf.bits and all(bit in lits for bit in leaf.bits):
            bits = [lits[bit] for bit in leaf.bits]
            least, most = (arithmetic.constant(it, len(bits)) for it in _bounds(leaf))
            for smaller, larger in ((bits, least), (most, bits)):
                outside.append(arithmetic.less(builder, smaller, larger, leaf.kind.signed))
    return builder.any(outside) ^ 1


def _bounds(leaf: Leaf) -> tuple[int, int]:
    low, high = leaf.kind.bounds or (0, 1)
    return max(low, min(high, -_LARGEST)), min(high, max(low, _LARGEST))


def _drawn(
    leaves: Sequence[Leaf],
    lits: Mapping[str, Lit],
    gates: Sequence[Gate | None],
    chance: random.Random,
) -> dict[Lit, int]:
    """In some trials nearly all the bits of a word are alike, as comparisons and carries need."""
    drawn: dict[Lit, int] = {}
    moods: dict[str, tuple[int, int, int]] = {}
    for leaf in leaves:
        own = [lits.get(bit, FALSE) for bit in leaf.bits]
        if not any(it > TRUE and not gates[it >> 1] and it & ~1 not in drawn for it in own):
            continue
        if leaf.kind.bounds:
            values = _numbers(*_bounds(leaf), len(own), chance)
        else:
            if leaf.word not in moods:
                moods[leaf.word] = _bits(chance), _bits(chance), _bits(chance)
            mixed, level, exact = moods[leaf.word]
            stray = _bits(chance) & _bits(chance) & ~exact
            values = [mixed & _bits(chance) | ~mixed & (level ^ stray)]
        for lit, value in zip(own, values, strict=True):
            if lit > TRUE and not gates[lit >> 1]:
                drawn.setdefault(lit & ~1, value ^ -(lit & 1) & (1 << _DRAWN) - 1)
    return drawn


def _numbers(low: int, high: int, width: int, chance: random.Random) -> list[int]:
    """The bits of a number that takes one of 32 values in its range."""
    if high - low > 1 << 20:  # what a plain `integer` really holds is small
        low = max(low, min(high - 256, -256))
        high = min(high, low + 512)
    shares = [(1 << _DRAWN) - 1]
    for half in (_bits(chance) for _ in range(5)):
        shares = [part for it in shares for part in (it & half, it & ~half)]
    numbers = [low, high, *(chance.randint(low, high) for _ in shares[2:])]
    return [
        sum(share for share, number in zip(shares, numbers, strict=True) if number >> place & 1)
        for place in range(width)
    ]


def _bits(chance: random.Random) -> int:
    return chance.getrandbits(_DRAWN)


def _solved(
    gates: Sequence[Gate | None], possible: Lit, missed: Sequence[Lit], chance: random.Random
) -> Iterable[dict[Lit, bool]]:
    """Values of leaves that make some of the `missed` gates true, those nearest the roots first."""
    if not missed:
        return
    solver, implied = Solver(gates), {part for lit in missed for part in gates[lit >> 1] or ()}
    outermost = [lit for lit in missed if lit not in implied]
    for lit in chance.sample(outermost, min(len(outermost), _SOLVED)):
        if solver.decide([possible, lit], _CONFLICTS):
            # Only the leaves that the gate reads are taken. The solver's others are not random.
            model = solver.model()
            yield {2 * it: model[2 * it] for it in cone(gates, [lit]) if not gates[it]}


def _covering(wanted: Sequence[int], allowed: int, safe: int, most: int) -> list[int]:
    """Up to `most` trials: one from each `wanted` set, the smallest first, and then any. The first
    third are all safe, so that some are run whatever the rest do to the simulator."""
    kept: list[int] = []
    rarest, taken = sorted(wanted, key=int.bit_count), 0
    for among, room in ((allowed & safe, most // 3), (allowed, most)):
        for trials in chain(rarest, (1 << n for n in range(_DRAWN))):
            if len(kept) >= room:
                break
            if (trials := trials & among) and not trials & taken:
                kept.append((trials & safe or trials).bit_length() - 1)
                taken |= 1 << kept[-1]
    return kept
