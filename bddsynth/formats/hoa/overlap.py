"""Whether any two of some Boolean functions hold at once, decided exactly."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Gate, Lit, cone

_TABULATED = 16  # functions of more leaves than this are split into cases


def first_overlap(gates: Sequence[Gate | None], lits: Sequence[Lit]) -> tuple[int, int] | None:
    """The places in `lits`, in order, of two that some values of the leaves make both true."""
    scratch = Builder("cases")
    leaves = {2 * node: scratch.leaf() for node in cone(gates, lits) if not gates[node]}
    cases = [tuple(enumerate(map(scratch.copy(gates, leaves, lits), lits)))]
    seen = set(cases)
    while cases:
        alive = {place: lit for place, lit in cases.pop() if lit != FALSE}
        roots = list(alive.values())
        if len(roots) < 2 or roots[1:] == [roots[0] ^ 1]:
            continue
        nodes = cone(scratch.gates, roots)
        read = [2 * node for node in nodes if not scratch.gates[node]]
        if len(read) <= _TABULATED:
            if pair := _overlap_in_tables(scratch.gates, nodes, read, alive):
                return pair
            continue
        uses = Counter(lit & ~1 for node in nodes for lit in scratch.gates[node] or ())
        pivot = max(read, key=uses.__getitem__)
        for value in (FALSE, TRUE):
            restrict = scratch.copy(scratch.gates, {a: a for a in read} | {pivot: value}, roots)
            case = tuple((place, restrict(lit)) for place, lit in alive.items())
            if case not in seen:
                seen.add(case)
                cases.append(case)
    return None


def _overlap_in_tables(
    gates: Sequence[Gate | None], nodes: list[int], leaves: list[Lit], lits: dict[int, Lit]
) -> tuple[int, int] | None:
    """Each truth table is one integer, with a bit for each value of the leaves."""
    everywhere = (1 << (1 << len(leaves))) - 1
    tables = dict(zip((leaf >> 1 for leaf in leaves), _columns(len(leaves)), strict=True)) | {0: 0}

    def table(lit: Lit) -> int:
        return tables[lit >> 1] ^ everywhere if lit & 1 else tables[lit >> 1]

    for node in nodes:
        if gate := gates[node]:
            tables[node] = table(gate[0]) & table(gate[1])
    covered = 0
    for place, lit in lits.items():
        if shared := covered & table(lit):
            return next(first for first, other in lits.items() if table(other) & shared), place
        covered |= table(lit)
    return None


@cache
def _columns(count: int) -> tuple[int, ...]:
    if not count:
        return ()
    rows = 1 << count - 1
    return (*(column << rows | column for column in _columns(count - 1)), (1 << rows) - 1 << rows)
