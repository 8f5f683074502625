"""A whole problem, with every name resolved: all that an engine is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bddsynth.model.goal import Goal
from bddsynth.model.netlist import TRUE, Latch, Lit, Netlist
from bddsynth.model.question.faults import Distance, Fault


class Timer(NamedTuple):
    """Monitor bits that count the steps since the latest disturbance, which clears them."""

    bits: tuple[Lit, ...]
    exposed: Lit  # the states from which a step may be disturbed
    idle: Lit  # states that every play must keep coming back to, so that no wait is endless


class Handover(NamedTuple):
    """The `controls` were left to the environment, which is assumed to have `followed` a strategy,
    as well as to meet the plant's own `assume`."""

    controls: tuple[Lit, ...]
    followed: Lit
    assume: Lit


@dataclass(frozen=True)
class Game:
    """In each step the environment picks the netlist's inputs, the controller its controls (first,
    if `moore`), the netlist gives the nominal next state, and `fault` may replace that.

    `goal` is the objective itself. `relaxed` is the inflated one: logic over the placeholder
    leaves that are the keys of `inflated`. At radius r each placeholder stands for its predicate,
    inflated to r. A monitor's next state may read placeholders too.

    A step outside `assume` ends the play, and wins it unless `safe` failed at an earlier step.
    A play with finitely many steps of some set in `assume_often` need only meet `safe`.
    """

    netlist: Netlist  # has no resets
    plant_bits: int  # the first flip-flops are the plant's; monitors and memory follow
    goal: Goal[Lit]
    relaxed: Goal[Lit]
    inflated: Mapping[Lit, Lit]
    assume: Lit
    assume_often: tuple[Lit, ...]
    distance: Distance
    fault: Fault
    moore: bool = False
    # In a closed loop, the logic that drives each control; it reads no control. Controls stay
    # leaves so that inflation can hold them as they are.
    drivers: Mapping[Lit, Lit] = field(default_factory=dict)
    memory_bits: int = 0
    handover: Handover | None = None
    # Only those plays count whose disturbed steps are at least `spacing` apart.
    spacing: int = 1
    # The hard rules. Both goals have them in `safe` already, as they are.
    must: Lit = TRUE
    # For naming the one at fault: each by what to call it, and each goal's `safe` without them.
    rules: Mapping[str, Lit] = field(default_factory=dict)
    unruled: tuple[Lit, Lit] = (TRUE, TRUE)
    # Monitor bits that remember a visit, after which the game is only easier.
    visits: tuple[Lit, ...] = ()
    # The predicate of the always goal, if there is one; both goals have it in `safe` already. It
    # must itself hold before the first disturbed state, and from `max_recovery` steps after each.
    always: Lit | None = None
    max_recovery: int | None = None
    timer: Timer | None = None  # set by `timing.with_timer`

    @property
    def plant(self) -> tuple[Latch, ...]:
        return self.netlist.latches[: self.plant_bits]

    @property
    def monitors(self) -> tuple[Latch, ...]:
        latches = self.netlist.latches
        return latches[self.plant_bits : len(latches) - self.memory_bits]
