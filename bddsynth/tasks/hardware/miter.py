"""Two circuits on the same leaves, and whether signals of theirs are equal.

A SAT solver is slow to see that two copies of deep logic agree. So signals that should be equal
(*hints*) are compared as the second circuit is built, each by a truth table over the hints just
before it, and merged if they agree. A wrong hint costs time, never soundness.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property

from bddsynth.engines.sat.solver import Solver
from bddsynth.model.bitwise import evaluated
from bddsynth.model.circuit.builder import Builder, Translation
from bddsynth.model.netlist import FALSE, Gate, Lit, cone

_MOST_LEAVES = 14  # of a truth table
_MOST_GATES = 200


class Miter:
    def __init__(self) -> None:
        self.builder = Builder("miter")
        self._cuts: set[int] = set()

    def copy(
        self,
        gates: Sequence[Gate | None],
        leaves: Mapping[Lit, Lit],
        roots: Iterable[Lit],
        hints: Iterable[tuple[Lit, Lit]] = (),
    ) -> Translation:
        """As `Builder.copy`. A hint pairs a literal of `gates` with one that is already here."""
        expected = {theirs >> 1: ours ^ theirs & 1 for theirs, ours in hints}
        self._cuts |= {lit >> 1 for lit in expected.values()}
        image = {0: FALSE}

        def translate(lit: Lit) -> Lit:
            return image[lit >> 1] ^ lit & 1

        for node in cone(gates, roots):
            gate = gates[node]
            lit = self.builder.and_(*map(translate, gate)) if gate else leaves[2 * node]
            hint = expected.get(node, lit)
            image[node] = hint if self._agree_locally(lit, hint) else lit
        return translate

    def differ(self, a: Lit, b: Lit) -> bool:
        """Whether some values of the leaves tell `a` from `b`."""
        if self._agree_locally(a, b):
            return False
        return self._solver.satisfy([self.builder.xor(a, b)]) is not None

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self.builder.gates)

    def _agree_locally(self, a: Lit, b: Lit) -> bool:
        """Equal for all values of the cut points below them, and so for those that can occur."""
        if a == b:
            return True
        gates, roots = self.builder.gates, {a >> 1, b >> 1}
        inner: dict[int, Gate] = {}
        border, stack = set(), list(roots)
        while stack:
            node = stack.pop()
            gate = gates[node]
            if not gate or (node in self._cuts and node not in roots):
                border.add(node)
            elif node not in inner:
                inner[node] = gate
                stack += gate[0] >> 1, gate[1] >> 1
            if len(inner) > _MOST_GATES or len(border) > _MOST_LEAVES:
                return False
        for node in sorted(border):  # one side may spell out a cut point that the other reads
            if (gate := gates[node]) and all(it >> 1 in border or it >> 1 in inner for it in gate):
                inner[node] = gate
                border.remove(node)
        columns = dict(zip((2 * node for node in border), _columns(len(border)), strict=True))
        cut = dict.fromkeys(sorted(border - {0})) | dict(sorted(inner.items()))
        table = evaluated(cut, cut, columns.__getitem__)
        return table(a) == table(b)


@cache
def _columns(count: int) -> list[int]:
    """The truth table of each of `count` variables. Beyond the last row, all of them are false."""
    rows = range(1 << count)
    return [sum((row >> place & 1) << row for row in rows) for place in range(count)]
