"""What the controller must achieve."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.expressions.scope import Predicate, Scope
from bddsynth.model.goal import Goal, Kind
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist
from bddsynth.model.stated import Stated

Inflate = Callable[[Lit], Lit]


class Objective(Stated, ABC):
    @abstractmethod
    def _goal(self, scope: Scope) -> Goal[Lit]: ...

    def _goals(self, scope: Scope, inflate: Inflate) -> tuple[Goal[Lit], Goal[Lit]]:
        """The goal itself and the inflated one."""
        goal = self._goal(scope)
        return goal, Goal(goal.kind, _inflated_sets(goal, inflate), inflate(goal.safe))


def _inflated_sets(goal: Goal[Lit], inflate: Inflate) -> tuple[Lit, ...]:
    return tuple(
        steps if goal.kind == "parity" and colour % 2 else inflate(steps)
        for colour, steps in enumerate(goal.sets)
    )


class _OnePredicate(Objective):
    _kind: ClassVar[Kind]

    def __init__(self, predicate: Predicate) -> None:
        self._predicate = predicate

    def _goal(self, scope: Scope) -> Goal[Lit]:
        holds = scope.holds(self._predicate)
        return (
            Goal("always", (), holds)
            if self._kind == "always"
            else Goal(self._kind, (holds,), TRUE)
        )


class Reach(_OnePredicate):
    """The predicate holds at some step; the first step counts."""

    _kind = "reach"


class Always(_OnePredicate):
    """The predicate holds at every step."""

    _kind = "always"


class Persist(_OnePredicate):
    """From some step on, the predicate holds."""

    _kind = "persist"


class Buchi(Objective):
    """Each of the predicates holds infinitely often."""

    def __init__(self, predicate: Predicate, *more: Predicate) -> None:
        self._predicates = (predicate, *more)

    def _goal(self, scope: Scope) -> Goal[Lit]:
        return Goal("buchi", tuple(map(scope.holds, self._predicates)), TRUE)


class Parity(Objective):
    """The least colour seen infinitely often is even. `colours` maps each to where it is seen.

    A step under several colours takes the least; a play that ends up seeing none loses.
    """

    def __init__(self, colours: Mapping[int, Predicate]) -> None:
        if not colours or any(not isinstance(colour, int) or colour < 0 for colour in colours):
            raise InputError("a parity objective needs colours, numbered from 0 up")
        self._colours = dict(colours)

    def _goal(self, scope: Scope) -> Goal[Lit]:
        sets: list[Lit] = []
        for colour in sorted(self._colours):
            if len(sets) % 2 != colour % 2:
                sets.append(FALSE)
            sets.append(scope.holds(self._colours[colour]))
        return Goal("parity", tuple(sets), TRUE)


class OwnGoal(Objective):
    """Whatever the plant's file asks for."""

    def _goal(self, scope: Scope) -> Goal[Lit]:
        if scope.plant.goal is None:
            raise InputError(f"'{scope.plant.name}' states no goal of its own; give an objective")
        return scope.plant.goal


class Monitor(Objective):
    """An automaton that watches the plant accepts. `atoms` gives each of its ports a predicate.

    Its state is never upset. Inflation widens its atoms if `inflate_atoms`, and so needs a second
    copy of it; otherwise it widens the accepting sets, and holds the automaton's state as it is.
    """

    def __init__(
        self, automaton: Netlist, atoms: Mapping[str, Predicate], inflate_atoms: bool
    ) -> None:
        self._automaton, self._atoms, self._inflate_atoms = automaton, atoms, inflate_atoms

    def _goal(self, scope: Scope, inflate: Inflate = Lit) -> Goal[Lit]:
        automaton, builder = self._automaton, scope.builder
        assert automaton.goal is not None
        ports = {**automaton.inputs, **automaton.controls}
        leaves = {lit: inflate(scope.holds(self._atoms[name])) for name, lit in ports.items()}
        taken = [*scope.signals, *(latch.name for latch in builder.latches.values())]
        stem = names.unused("monitor", taken)
        places = {name: place for place, name in enumerate(automaton.flip_flops)}
        translate = builder.embed(automaton, leaves, lambda name: f"{stem}[{places[name]}]")
        return automaton.goal.map(translate)

    def _goals(self, scope: Scope, inflate: Inflate) -> tuple[Goal[Lit], Goal[Lit]]:
        goal = self._goal(scope)
        if self._inflate_atoms:
            return goal, self._goal(scope, inflate)
        return goal, Goal(goal.kind, _inflated_sets(goal, inflate), goal.safe)
