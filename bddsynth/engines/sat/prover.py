"""Deciding whether two signals are equal, as equivalence checkers do: by structure, by simulation,
by SAT, and if that is hard, by first proving equal the signals inside them (SAT sweeping)."""

from collections.abc import Sequence
from random import Random

from bddsynth.engines.sat.solver import Solver
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import TRUE, Lit, cone

WIDTH = 512  # random patterns in a signature
ONES = (1 << WIDTH) - 1
_LARGE = 2000  # variables; a satisfying assignment costs time for each, needed or not
_CALLS = 50  # that a large solver answers before a fresh one takes over


class Prover(Builder):
    """A builder whose gates have signatures. Only steps that meet `assume` count."""

    def __init__(self, conflicts: int) -> None:
        super().__init__("proof")
        self._conflicts, self._random = conflicts, Random(0)
        self._signatures = [0]
        self.assume = TRUE
        self._solver: Solver | None = None
        self._calls = 0

    def leaf(self) -> Lit:
        self._catch_up()
        self._signatures.append(pattern(self._random))
        return super().leaf()

    def signature(self, lit: Lit) -> int:
        self._catch_up()
        return self._signatures[lit >> 1] ^ ONES * (lit & 1)

    def seen_to_differ(self, a: Lit, b: Lit) -> bool:
        return bool((self.signature(a) ^ self.signature(b)) & self.signature(self.assume))

    def can_differ(self, a: Lit, b: Lit) -> bool:
        """False only if they are proved equal."""
        return a != b and (self.seen_to_differ(a, b) or self.differ(a, b) is not False)

    def differ(self, a: Lit, b: Lit) -> bool | None:
        """By SAT. If they do, `model` tells where."""
        if self._solver is None or (self._calls > _CALLS and self._solver.size > _LARGE):
            self._solver, self._calls = Solver(self.gates), 0
            self._solver.require(self.assume)
        self._calls += 1
        if (answer := self._decide(a, b)) is None:
            self._sweep([a, b])
            answer = self._decide(a, b)
        return answer

    def model(self) -> dict[Lit, bool]:
        assert self._solver
        return self._solver.model()

    def _decide(self, a: Lit, b: Lit) -> bool | None:
        assert self._solver
        solver = self._solver
        for one, other in (a, b), (b, a):
            if (answer := solver.decide([one, other ^ 1], self._conflicts)) is not False:
                break
            solver.require(one ^ 1, other)
        return answer

    def _sweep(self, roots: Sequence[Lit]) -> None:
        first: dict[int, Lit] = {}
        for node in cone(self.gates, roots):
            lit = 2 * node + (self.signature(2 * node) & 1)
            signature = self.signature(lit)
            other = first.setdefault(signature, lit)
            if signature and other != lit and self._decide(other, lit) is None:
                return

    def _catch_up(self) -> None:
        signatures = self._signatures
        for gate in self.gates[len(signatures) :]:
            assert gate
            a, b = signatures[gate[0] >> 1], signatures[gate[1] >> 1]
            signatures.append((a ^ ONES if gate[0] & 1 else a) & (b ^ ONES if gate[1] & 1 else b))


def pattern(random: Random) -> int:
    """Half of the lanes are even, and the rest mostly 0 or mostly 1, for wide comparisons."""
    quarter = WIDTH // 4
    even, rare = random.getrandbits(2 * quarter), -1
    for _ in range(3):
        rare &= random.getrandbits(2 * quarter)
    return even << 2 * quarter | rare ^ ((1 << quarter) - 1)
