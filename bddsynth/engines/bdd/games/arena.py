"""Who picks what in a step: the controllable predecessor."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

from bddsynth.engines.bdd.encoding.disturbance import OfStates
from bddsynth.engines.bdd.encoding.effort import Effort
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.encoding.successors import Successors, small_relation
from bddsynth.engines.bdd.encoding.transition import NextState
from bddsynth.engines.bdd.games.orbits import Orbits
from bddsynth.engines.bdd.library import Bdd, Substitution, Var
from bddsynth.engines.bdd.ramps import Ramps, Record, Round
from bddsynth.model.question.game import Timer

_MANY_READERS = 8
_FEW_CONTROLS = 2  # composing copies a set at most once for each of their values
_REMEMBERED = (
    16  # sets; most rounds of a timed game leave the states just after a disturbance alone
)
_AFTER_ORBITS = 22  # rounds beyond one for each flip-flop, by when those have had their try
_PLANNED_ROUNDS = 64  # a plan takes a shortest way from this near, which a leap's need not be


@dataclass(frozen=True)
class Arena:
    into: Substitution  # from states, the steps that are sure to end among them
    allowed: Bdd  # the steps that the controller may choose
    broken: Bdd  # the steps that break an assumption, and so win
    excuses: Sequence[Bdd]  # a play that ends up staying in one of these wins its liveness goals
    inputs: Sequence[Var]
    choices: Sequence[Var]
    moore: bool
    true: Bdd
    effort: Effort
    idle: Bdd | None = None  # states to come back to for ever, whatever is excused
    # In place of `fixpoints.stay`, for a controller that may not rely on just any excuse.
    in_excuse: Callable[..., Bdd] | None = None
    orbits: Orbits | None = None  # to leap along
    ramps: Ramps | None = None  # likewise
    # From states, the steps that end among them if they are disturbed. None where that is any step.
    if_disturbed: Substitution | None = None
    # From states, the steps that may end among them undisturbed. None where those are sure to.
    maybe_into: Substitution | None = None

    @property
    def false(self) -> Bdd:
        return ~self.true

    def force(self, steps: Bdd) -> Bdd:
        """∀ inputs ∃ choices (for Moore, the other way round): an allowed step in `steps`."""
        self.effort.spend(steps)
        if self.moore:
            return (self.allowed & (steps | self.broken)).forall(self.inputs).exists(self.choices)
        pressing, allowed = self.pressing
        return ~pressing.and_exists(~allowed.and_exists(steps, self.choices), self.inputs)

    @cached_property
    def pressing(self) -> tuple[Bdd, Bdd]:
        """The states and inputs at which no allowed step breaks an assumption, and a function that
        is `allowed` there. The union with `broken` is often far larger than either."""
        if not self.broken:
            return self.true, self.allowed
        pressing = ~self.allowed.and_exists(self.broken, self.choices)
        return pressing, min(self.allowed, self.allowed.restrict(pressing), key=lambda it: it.size)

    @property
    def may_wait(self) -> bool:
        """Whether the controller can hold a timer up, which it must not do for ever."""
        return self.idle is not None

    def hold(self, inside: Bdd, exit: Bdd, region: Bdd) -> Bdd:
        """force(exit ∪ inside ∩ into(region)). A wait counts as one step, and must end."""
        if self.idle is None:
            return self.force(exit | inside & self.into(region))
        exit |= inside & self.idle & self.into(region)
        step = self.climbing(lambda states, *_: self.force(exit | inside & self.into(states)))
        states = self.false
        while (more := states | step(states)) != states:
            states = more
        return states

    def keeping(self, bounds: Bdd) -> Bdd:
        """`into`, at no cost where `bounds` has every state."""
        return bounds if bounds == self.true else self.into(bounds)

    def climbing(self, round: Round[Any], plan: Record | None = None) -> Substitution:
        """A round of an attractor, for either player, with any leaps along `ramps`."""
        if self.ramps is None:
            return lambda states: round(states, self.true, plan)
        # Squaring is the quicker for one counter, and far the slower for several.
        first = len(self.orbits.next) + _AFTER_ORBITS if self.orbits and not self.ramps.race else 0
        return self.ramps.leaping(round, plan, least=max(first, _PLANNED_ROUNDS if plan else 0))

    def ends_waits(self, inside: Bdd, exit: Bdd, region: Bdd) -> Bdd:
        """`hold`, for a fixed point that implies it unless the controller may wait."""
        return self.hold(inside, exit, region) if self.may_wait else self.true

    def can_move(self, moves: Bdd) -> Bdd:
        """The states in which `moves` answer every input."""
        return replace(self, allowed=moves).force(self.true)

    def restricted(self, moves: Bdd) -> "Arena":
        return replace(self, allowed=self.allowed & (moves | self.broken))


@dataclass(frozen=True)
class Arenas:
    """A game's arena without the disturbance and with it. They allow the same moves."""

    undisturbed: Arena
    disturbed: Arena
    next: NextState
    successors: Successors | None  # where the controller is taken to choose the next state

    def restricted(self, moves: Bdd) -> "Arenas":
        return self.changed(allowed=self.undisturbed.restricted(moves).allowed)

    def changed(self, **fields: Any) -> "Arenas":
        undisturbed = replace(self.undisturbed, **fields)
        return replace(self, undisturbed=undisturbed, disturbed=replace(self.disturbed, **fields))


def build_arenas(
    space: Space, monitors: Sequence[tuple[Var, Bdd]], composed: bool = False
) -> Arenas:
    """The predecessor has two forms, and each wins widely somewhere.

    By default the next-state functions are composed into the target. But if only those functions
    read the controls, some control reaches far, and the relation that is left without them is
    small, then the controller can be taken to choose the next state from that relation.
    `composed` rules that out.
    """
    manager, encoding, next = space.manager, space.encoding, space.next.including(monitors)
    worth_trying = not composed and _controls_only_steer(space) and _has_shared_control(space)
    successors = small_relation(encoding, next, space.controls) if worth_trying else None
    into: Substitution = manager.renaming(successors.primed) if successors else next.into
    undisturbed = Arena(
        into=into,
        allowed=successors.relation if successors else manager.true,
        broken=~space.assume,
        excuses=[~often for often in space.assume_often],
        inputs=encoding.inputs,
        choices=[*successors.primed.values()] if successors else space.controls,
        moore=space.game.moore and bool(encoding.inputs),
        true=manager.true,
        effort=space.effort,
        orbits=Orbits(encoding, next, into),
        ramps=space.ramps,
    )
    if is_relation := bool(encoding.outcomes) or space.transition != manager.true:
        undisturbed = _related(undisturbed, space)
    if space.disturbance.absent:
        return Arenas(undisturbed, undisturbed, next, successors)
    may_enter = space.disturbance.may_enter(into, next, space.exposed)
    if is_relation:
        may_enter = _for_some_outcome(space, may_enter)
    disturbed = replace(undisturbed, into=lambda states: ~may_enter(~states))
    arenas = Arenas(undisturbed, disturbed, next, successors)
    return _timed(arenas, space, space.game.timer) if space.game.timer else arenas


def _related(arena: Arena, space: Space) -> Arena:
    """The environment picks an outcome after the controls, which must leave it one to pick."""
    maybe_into = _for_some_outcome(space, arena.into)
    return replace(
        arena,
        into=lambda states: ~maybe_into(~states),
        maybe_into=maybe_into,
        allowed=maybe_into(arena.true) | arena.broken,
        orbits=None,
    )


def _for_some_outcome(space: Space, steps: Substitution) -> Substitution:
    return lambda states: space.transition.and_exists(steps(states), space.encoding.outcomes)


def _timed(arenas: Arenas, space: Space, timer: Timer) -> Arenas:
    """A disturbance must wait for the timer, and clears it."""
    exposed, idle = space.encoding.functions([timer.exposed, timer.idle])
    cleared = dict.fromkeys(space.encoding.vars(timer.bits), False)

    struck = lru_cache(_REMEMBERED)(lambda states: ~exposed | arenas.disturbed.into(states))

    def if_disturbed(states: Bdd) -> Bdd:
        return struck(states.given(cleared))

    def into(states: Bdd) -> Bdd:
        return arenas.undisturbed.into(states) & if_disturbed(states)

    timed = replace(
        arenas, disturbed=replace(arenas.disturbed, into=into, if_disturbed=if_disturbed)
    )
    return timed.changed(idle=idle) if ~idle else timed


def _controls_only_steer(space: Space) -> bool:
    sets = [*space.goal.parts, space.assume, *space.assume_often]
    sets += space.encoding.functions(space.game.prefer)
    return (
        isinstance(space.disturbance, OfStates)
        and not space.is_plain_safety
        and not space.encoding.outcomes
        and space.transition == space.manager.true
        and not (space.game.moore and space.encoding.inputs)
        and len(space.encoding.latches) == len(space.next)
        and all(steps.support.isdisjoint(space.controls) for steps in sets)
    )


def _has_shared_control(space: Space) -> bool:
    readers = Counter(var for function in space.next.values() for var in function.support)
    is_shared = any(readers[control] >= _MANY_READERS for control in space.controls)
    return is_shared and len(space.controls) > _FEW_CONTROLS
