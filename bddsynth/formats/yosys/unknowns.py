"""Removing each x that cannot matter, such as a read out of range that a test keeps from use."""

import random
from collections.abc import Collection, Mapping, Sequence

from bddsynth.engines.sat.solver import Solver
from bddsynth.model.bitwise import evaluated
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Gate, Lit, cone, leaves_of

_LANES = 1 << 14
_WORK = 60_000  # rounds times gates
_CONFLICTS = 20_000


def masked(
    gates: Sequence[Gate | None], unknowns: Collection[Lit], roots: Sequence[Lit]
) -> set[Lit]:
    """Those of the `unknowns` on which no root depends, whatever the other leaves are.

    Simulation shows most of the rest to matter, and the solver proves that these do not. If it
    gives up, all that the roots are wired to stay, which is sound.
    """
    roots = reached(gates, unknowns, roots)
    if not roots:
        return set(unknowns)
    leaves = sorted(leaves_of(gates, roots))
    unwired = set(unknowns).difference(leaves)
    nodes, chance = cone(gates, roots), random.Random(0)
    suspects = sorted(set(unknowns) - unwired)
    values = {leaf: chance.getrandbits(_LANES) for leaf in leaves}
    builder = Builder("")
    solver, copies = Solver(builder.gates), {leaf: builder.leaf() for leaf in leaves}
    one = builder.copy(gates, copies, roots)
    for _ in range(min(100, 2 + _WORK // (len(nodes) + 1))):
        # In each lane one suspect is inverted. Where they must share, more stay, which is sound.
        spread = sum(1 << lane for lane in range(0, _LANES, len(suspects))[:64])
        flips = {it: spread << number % _LANES for number, it in enumerate(suspects)}
        flipped = values | {it: values[it] ^ lanes for it, lanes in flips.items()}
        differ = 0
        for a, b in zip(
            *(_simulate(gates, nodes, it, roots) for it in (values, flipped)), strict=True
        ):
            differ |= a ^ b
        if not (suspects := [it for it in suspects if not differ & flips[it]]):
            break
        zero = builder.copy(gates, copies | dict.fromkeys(suspects, FALSE), roots)
        found = solver.decide(
            [builder.any(builder.xor(one(it), zero(it)) for it in roots)], _CONFLICTS
        )
        if found is None:
            break
        if not found:
            return unwired.union(suspects)
        # Clear the suspects one by one, a lane for each: at some step a root must change.
        model = solver.model()
        values = {leaf: -model.get(copies[leaf], False) for leaf in leaves}
        for number, suspect in enumerate(suspects):
            values[suspect] &= (2 << number) - 1
    return unwired


def reached(
    gates: Sequence[Gate | None], unknowns: Collection[Lit], roots: Sequence[Lit]
) -> list[Lit]:
    """The roots that are wired to an unknown."""
    tainted = {lit >> 1 for lit in unknowns}
    for node in cone(gates, roots) if tainted else ():
        if (gate := gates[node]) and (gate[0] >> 1 in tainted or gate[1] >> 1 in tainted):
            tainted.add(node)
    return [root for root in dict.fromkeys(roots) if root >> 1 in tainted]


def _simulate(
    gates: Sequence[Gate | None],
    nodes: Sequence[int],
    leaves: Mapping[Lit, int],
    roots: Sequence[Lit],
) -> list[int]:
    value = evaluated(gates, nodes, leaves.__getitem__)
    return [value(root & ~1) for root in roots]
