"""Gates compiled to straight-line Python, which runs about three times as fast as a loop over them.

The source is made of numbers and operators alone: nothing that a user wrote gets into it.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from bddsynth.model.netlist import Gate, Lit, cone

# From the values of the leaves, and the mask of all lanes, to the values of the roots.
Kernel = Callable[[Sequence[int], int], list[int]]
_Step = tuple[Lit, Lit, str, Lit]  # the result, and the operator between its operands
_ONES = -1  # the value that stands for the mask of all lanes
_STEPS = 25_000  # in one function. Python takes 2 kB to compile each, and seldom gives that back


def compiled(gates: Sequence[Gate | None], leaves: Sequence[Lit], roots: Sequence[Lit]) -> Kernel:
    steps, results = _operations(gates, leaves, roots)
    if len(steps) <= _STEPS:
        return _function(steps, leaves, results)
    parts, needed = list[tuple[list[Lit], Kernel, list[Lit]]](), set(results)
    for at in reversed(range(0, len(steps), _STEPS)):
        own = steps[at : at + _STEPS]
        made = {step[0] for step in own}
        reads = list({value for _, a, _, b in own for value in (a, b)} - made - {0, _ONES})
        gives = list(needed & made)
        parts.insert(0, (reads, _function(own, reads, gives), gives))
        needed.update(reads)

    def kernel(values: Sequence[int], ones: int) -> list[int]:
        known = dict(zip([0, *leaves], [0, *values], strict=True))
        for reads, part, gives in parts:
            known.update(zip(gives, part([known[it] for it in reads], ones), strict=True))
        return [known[it] for it in results]

    return kernel


def _function(steps: Sequence[_Step], leaves: Sequence[Lit], results: Sequence[Lit]) -> Kernel:
    # A variable is used again after its value's last use, so that the values stay in the cache.
    uses = Counter(value for _, a, _, b in steps for value in (a, b))
    uses.update([*results, _ONES, 0, *leaves])
    variable = {_ONES: "ones", 0: "0"} | {leaf: f"v{leaf}" for leaf in leaves}
    spare: list[str] = []
    lines = [f"[{','.join(variable[leaf] for leaf in leaves)}]=leaves"]
    for out, a, operator, b in steps:
        for value in (a, b):
            uses[value] -= 1
            if not uses[value]:
                spare.append(variable[value])
        variable[out] = spare.pop() if spare else f"v{out}"
        lines.append(f"{variable[out]}={variable[a]}{operator}{variable[b]}")
    lines.append(f"return [{','.join(variable[root] for root in results)}]")
    scope: dict[str, Any] = {}
    exec("def kernel(leaves,ones):\n " + "\n ".join(lines), scope)
    kernel: Kernel = scope["kernel"]
    return kernel


def multiplexer(gates: Sequence[Gate | None], node: int) -> tuple[Lit, Lit, Lit] | None:
    """`select`, `high` and `low`, if the node is the inverse of `high if select else low`."""
    gate = gates[node]
    if gate and gate[0] & gate[1] & 1:
        one, other = gates[gate[0] >> 1], gates[gate[1] >> 1]
        for select, high in (one, one[::-1]) if one and other else ():
            if other and select ^ 1 in other:
                return select, high, other[other[0] == select ^ 1]
    return None


def _operations(
    gates: Sequence[Gate | None], leaves: Sequence[Lit], roots: Sequence[Lit]
) -> tuple[list[_Step], list[Lit]]:
    """Each step computes one literal. NOT costs as much as AND, so a node is computed in whichever
    polarity needs none, and a step that no root needs is dropped."""
    have = {0, *leaves}
    steps: list[_Step] = []

    def made(lit: Lit) -> Lit:
        if lit not in have:
            have.add(lit)
            steps.append((lit, lit ^ 1, "^", _ONES))
        return lit

    for node in cone(gates, roots):
        if not (gate := gates[node]):
            continue
        (a, b), out, operator = gate, 2 * node, "&"
        if (mux := multiplexer(gates, node)) and mux[1] == mux[2] ^ 1:
            select, high, _ = mux
            a, b = (lit if lit in have else lit ^ 1 for lit in (select, high))
            out, operator = out ^ (a != select) ^ (b != high), "^"
        elif a ^ 1 in have and b ^ 1 in have and not (a in have and b in have):
            a, b, out, operator = a ^ 1, b ^ 1, out ^ 1, "|"
        step = out, made(a), operator, made(b)
        steps.append(step)
        have.add(out)
    results = [made(root) for root in roots]
    needed, kept = set(results), []
    for step in reversed(steps):
        if step[0] in needed:
            needed.update((step[1], step[3]))
            kept.append(step)
    return kept[::-1], results
