"""From the flags of `verify` to a strategy, and to a Lyapunov function for it."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bddsynth.cli.flags import at_most_one, pairs
from bddsynth.cli.problem import Texts
from bddsynth.cli.running import note
from bddsynth.errors import InputError
from bddsynth.formats.controller_file import read_controller
from bddsynth.formats.files import load
from bddsynth.formats.tables import read_ranks, read_strategy
from bddsynth.model.circuit import rewire

if TYPE_CHECKING:
    from bddsynth.model.expressions.rank import Rank
    from bddsynth.model.netlist import Netlist
    from bddsynth.tasks.verify.strategies import Strategy


@dataclass(frozen=True)
class Driver:
    controller: str | None
    drive: Texts
    allow: str | None
    table: str | None
    shortest_path: bool

    def __post_init__(self) -> None:
        at_most_one(**vars(self))

    @property
    def given(self) -> bool:
        return any(value not in (None, (), False) for value in vars(self).values())

    def attach(self, plant: Netlist) -> tuple[Netlist, Strategy]:
        """The plant, with all that the strategy drives as controls; and the strategy, unless it
        is the shortest-path one, which depends on the goal."""
        from bddsynth.tasks.verify.strategies import Allow

        strategy: Strategy = None
        if self.controller is not None:
            strategy = read_controller(self.controller, plant)
            driven = [name for name in strategy.outputs if name in _ports(plant)]
            if (reread := _with_controls(plant, driven)).resets != plant.resets:
                strategy = read_controller(self.controller, reread)
            plant = reread
            if idle := [name for name in strategy.outputs if name not in plant.signals]:
                note(f"the controller's output '{idle[0]}' drives nothing in the plant")
        elif self.drive:
            strategy = expressions = pairs("--drive", "CONTROL=EXPR", self.drive)
            plant = _with_controls(plant, list(expressions))
        if self.given and not plant.controls:
            raise InputError(f"'{plant.name}' has no controls to drive; --control names them")
        if self.allow is not None:
            strategy = Allow(self.allow)
        elif self.table is not None:
            strategy = read_strategy(self.table, plant)
        return plant, strategy


def _ports(plant: Netlist) -> set[str]:
    return {*plant.inputs, *(reset.name for reset in plant.resets)}


def _with_controls(plant: Netlist, driven: list[str]) -> Netlist:
    """Which inputs are taken as resets depends on which are controls, so read the plant again."""
    if not driven or not plant.resets or "reset" in plant.origin:
        return rewire.with_controls(plant, driven)
    with warnings.catch_warnings(action="ignore"):
        reread = load(**{**plant.origin, "controls": [*plant.controls, *driven]})
    for remark in reread.notes:
        if remark not in plant.notes:
            note(f"Given what the strategy drives: {remark}")
    return reread


@dataclass(frozen=True)
class Ranking:
    lyapunov: bool
    ranks: Texts
    rank_table: str | None
    rate: str | None

    def __post_init__(self) -> None:
        at_most_one(rank=self.ranks, rank_table=self.rank_table)
        if self.rate is not None and not self.wanted:
            raise InputError("--rate needs --lyapunov, --rank or --rank-table")

    @property
    def given(self) -> bool:
        return bool(self.ranks) or self.rank_table is not None

    @property
    def wanted(self) -> bool:
        return self.lyapunov or self.given

    def functions(self, plant: Netlist) -> list[Rank] | None:
        """The ranks that were given, if any were."""
        tables = [] if self.rank_table is None else read_ranks(self.rank_table, plant)
        return [*self.ranks, *tables] or None
