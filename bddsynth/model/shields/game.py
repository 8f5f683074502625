"""The game that a shield plays, and its solution, as plain data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from bddsynth.model.monitor import Rule
from bddsynth.model.netlist import Lit, Netlist


@dataclass(frozen=True)
class ShieldGame:
    """The latches of `netlist` are the monitor's, its controls are the outputs that the shield may
    override, and its inputs are all other ports. Each control has a proposal, which is free."""

    netlist: Netlist
    assertions: tuple[Rule, ...]
    assume: Lit
    assume_often: tuple[Lit, ...]
    weights: Mapping[Lit, Fraction]  # by control
    hidden: frozenset[Lit] = frozenset()  # the inputs that come after the shield's move
    fallback: Lit | None = None
    errors: tuple[tuple[Lit, Lit], ...] = ()  # each response, and that it is an error
    idle: Lit | None = None  # where a restart steers to, if there are restarts
    closing: tuple[Lit, ...] = ()  # what to try, one after the other, on the way there
    # Controls that stand for a whole word, and say whether it differs from the value that is held.
    words: frozenset[Lit] = frozenset()

    @property
    def roots(self) -> list[Lit]:
        roots: list[Lit] = []
        self.map(lambda lit: roots.append(lit) or lit)  # type: ignore[func-returns-value]
        return roots

    def map(self, translate: Callable[[Lit], Lit]) -> "ShieldGame":
        """With other literals for all that is logic. The leaves are left to the caller."""
        return replace(
            self,
            assertions=tuple(it._replace(fails=translate(it.fails)) for it in self.assertions),
            assume=translate(self.assume),
            assume_often=tuple(map(translate, self.assume_often)),
            fallback=self.fallback and translate(self.fallback),
            errors=tuple((translate(it), translate(error)) for it, error in self.errors),
            idle=self.idle and translate(self.idle),
            closing=tuple(map(translate, self.closing)),
        )


class Solution(NamedTuple):
    """Gates added to the game's netlist, in which each control stands for its proposal."""

    netlist: Netlist
    radius: Fraction
    is_exact: bool  # else the radius is only never exceeded
    safe: Lit  # the safe states
    moves: Mapping[Lit, Lit]  # by control; for a word, whether it must be held
    # By control, what stands in for the proposal in a restart. None also if idle cannot be forced.
    restart: Mapping[Lit, Lit] | None


class Defeat(NamedTuple):
    """No shield can keep the rules with these `labels` together, and any fewer can be kept."""

    labels: tuple[str, ...]
    steps: Sequence[Mapping[Lit, bool]]  # of a run that shows it; none if that is too long


class NotApart(Exception):
    """Holding these words is not independent of the rest of a move, so their bits matter."""
