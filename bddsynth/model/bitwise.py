"""Gates evaluated on many values at once, one in each bit of a number."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from bddsynth.model.netlist import Gate, Lit

Lanes = Callable[[Lit], int]


def evaluated(
    gates: Sequence[Gate | None] | Mapping[int, Gate | None], nodes: Iterable[int], leaf: Lanes
) -> Lanes:
    """The value of any literal of `nodes`, which come in order with all that they read, as `cone`
    lists them. True in every lane is -1, so the caller masks what it needs."""
    values = {0: 0}
    for node in nodes:
        if gate := gates[node]:
            a, b = gate
            values[node] = (values[a >> 1] ^ -(a & 1)) & (values[b >> 1] ^ -(b & 1))
        else:
            values[node] = leaf(2 * node)
    return lambda lit: values[lit >> 1] ^ -(lit & 1)
