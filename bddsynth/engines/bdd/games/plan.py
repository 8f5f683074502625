"""The moves that a fixed point finds on its way, which together are a winning strategy."""

from bddsynth.engines.bdd.games.arena import Arena
from bddsynth.engines.bdd.library import Bdd, Substitution


class Plan:
    """Every move that makes progress. A state keeps the moves of the first rank that has it."""

    def __init__(self, arena: Arena) -> None:
        self.region = self.moves = arena.false
        self._arena = arena

    def add(self, arena: Arena, states: Bdd, steps: Bdd) -> None:
        self.moves |= (states - self.region) & arena.allowed & (steps | arena.broken)
        self.region |= states

    def fresh(self) -> "Plan":
        return Plan(self._arena)

    def adopt(self, other: "Plan", states: Bdd, rebased: Substitution) -> None:
        """Take the moves of a leap in those `states` that have none yet."""
        self.moves |= (states - self.region) & rebased(other.moves)
        self.region |= states
