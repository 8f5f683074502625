"""A whole problem, with every name resolved: all that an engine is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from bddsynth.model.goal import Goal
from bddsynth.model.netlist import TRUE, Latch, Lit, Netlist
from bddsynth.model.question.faults import Distance, Fault


class Role(Enum):
    """What a latch is in a game."""

    PLANT = auto()  # the controller sees it, a distance counts it, and it can be upset
    MEMORY = auto()  # the controller's own: it can be upset, and no distance counts it
    MONITOR = auto()  # never upset or counted. A controller that needs it keeps a copy


class Timer(NamedTuple):
    """Accepts bits that count the steps since the latest disturbance, which clears them."""

    bits: tuple[Lit, ...]
    exposed: Lit  # the states from which a step may be disturbed
    idle: Lit  # states that every play must keep coming back to, so that no wait is endless


class Handover(NamedTuple):
    """The `controls` were left to the environment, which is assumed to have `followed` a strategy,
    as well as to meet the plant's own `assume`."""

    controls: tuple[Lit, ...]
    followed: Lit
    assume: Lit


class Sight(NamedTuple):
    """The signals that a controller may read, where it cannot read all flip-flops and inputs."""

    signals: Mapping[str, Lit]
    late: frozenset[str]  # those that a Moore controller sees only after its move


@dataclass(frozen=True)
class Game:
    """In each step the environment picks the netlist's inputs, the controller its controls (first,
    if `moore`), and the environment any outcomes. The netlist gives the nominal next state, and
    `fault` may replace that.

    `goal` is the objective itself. `relaxed` is the inflated one: logic over the placeholder
    leaves that are the keys of `inflated`. At radius r each placeholder stands for its predicate,
    inflated to r. A monitor's next state may read placeholders too.

    A step outside `assume` ends the play, and wins it unless `safe` failed at an earlier step.
    A play with finitely many steps of some set in `assume_often` need only meet `safe`.
    """

    netlist: Netlist  # has no resets
    roles: Mapping[Lit, Role]  # of latches. Those that it omits are monitors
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
    handover: Handover | None = None
    # Only those plays count whose disturbed steps are at least `spacing` apart.
    spacing: int = 1
    # The hard rules. Both goals have them in `safe` already, as they are.
    must: Lit = TRUE
    # For naming the one at fault: each by what to call it, and each goal's `safe` without them.
    rules: Mapping[str, Lit] = field(default_factory=dict)
    unruled: tuple[Lit, Lit] = (TRUE, TRUE)
    # Accepts bits that remember a visit, after which the game is only easier.
    visits: tuple[Lit, ...] = ()
    # The predicate of the always goal, if there is one; both goals have it in `safe` already. It
    # must itself hold before the first disturbed state, and from `max_recovery` steps after each.
    always: Lit | None = None
    # In its place, the predicate of a persist goal. For that the start counts as a disturbance too.
    persist: Lit | None = None
    max_recovery: int | None = None
    # Steps to take where that costs nothing: each of `prefer` in turn, and then those that stay in
    # the predicate `rest`.
    prefer: tuple[Lit, ...] = ()
    rest: Lit = TRUE
    targets: tuple[Lit, ...] = ()  # the predicates that are inflated, in the order of the goal
    is_state: Lit = TRUE  # false of the codes that an `Automaton` does not use
    # What the wire of a flip-flop shows, where an asynchronous reset can override the stored bit.
    # Predicates and controllers read the wires, and distances are measured from them.
    wires: Mapping[Lit, Lit] = field(default_factory=dict)
    timer: Timer | None = None  # set by `timing.with_timer`
    sight: Sight | None = None  # solvers of the game as it stands ignore it; see `hiding`

    @cached_property
    def plant(self) -> tuple[Latch, ...]:
        return self.latches(Role.PLANT)

    @cached_property
    def monitors(self) -> tuple[Latch, ...]:
        return self.latches(Role.MONITOR)

    @property
    def memory(self) -> tuple[Latch, ...]:
        return self.latches(Role.MEMORY)

    @property
    def plant_bits(self) -> int:
        return len(self.plant)

    @property
    def due(self) -> Lit | None:
        """The predicate that a recovery time is about."""
        return self.persist if self.always is None else self.always

    def latches(self, role: Role) -> tuple[Latch, ...]:
        return tuple(f for f in self.netlist.latches if self.roles.get(f.lit, Role.MONITOR) == role)
