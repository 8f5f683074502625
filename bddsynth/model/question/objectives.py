"""What the controller must achieve."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.expressions.scope import Predicate, Predicates, Scope, asked, portable
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist
from bddsynth.model.numbers import count
from bddsynth.model.stated import Stated, mapping

Inflate = Callable[[Lit], Lit]


class Objective(Stated, ABC):
    _is_automaton: ClassVar[bool] = False  # its `safe` is then no always goal of the user's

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


class Reach(Objective):
    """The predicate holds at some step; the first step counts."""

    def __init__(self, predicate: Predicate) -> None:
        self._predicates = _stated([predicate])
        if len(self._predicates) > 1:
            raise InputError(
                "Reach takes one predicate: join them with & to reach all at once, "
                "or with | to reach any"
            )

    def _goal(self, scope: Scope) -> Goal[Lit]:
        return Goal("reach", (scope.holds(self._predicates[0]),), TRUE)


class _Several(Objective):
    def __init__(self, predicate: Predicate, *more: Predicate) -> None:
        self._predicates = _stated([predicate, *more])

    def _all(self, scope: Scope) -> Lit:
        return scope.builder.all(map(scope.holds, self._predicates))


class Always(_Several):
    """The predicate holds at every step. Several count as one, in which all hold."""

    def _goal(self, scope: Scope) -> Goal[Lit]:
        return Goal("always", (), self._all(scope))


class Persist(_Several):
    """From some step on, the predicate holds. Several count as one, in which all hold."""

    def _goal(self, scope: Scope) -> Goal[Lit]:
        return Goal("persist", (self._all(scope),), TRUE)


class Buchi(_Several):
    """Each of the predicates holds infinitely often."""

    def _goal(self, scope: Scope) -> Goal[Lit]:
        return Goal("buchi", tuple(map(scope.holds, self._predicates)), TRUE)


def _stated(arguments: Sequence[Predicates]) -> list[Predicate]:
    """Each argument may be a list."""
    predicates = [it for argument in arguments for it in asked(argument, "the goal")]
    if not predicates:
        raise InputError("a goal needs a predicate")
    return predicates


class Parity(Objective):
    """The least colour seen infinitely often is even. `colours` maps each to where it is seen.

    A step under several colours takes the least; a play that ends up seeing none loses.
    """

    def __init__(self, colours: Mapping[int, Predicate]) -> None:
        if not mapping(colours, "colours to predicates"):
            raise InputError("a parity objective needs colours, numbered from 0 up")
        self._colours = {count(n, "a colour"): portable(where) for n, where in colours.items()}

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


class Accepts(Objective):
    """An automaton that watches the plant accepts. `atoms` gives each of its ports a predicate.

    Its state is never upset. Inflation widens its atoms if `inflate_atoms`, and so needs a second
    copy of it; otherwise it widens the accepting sets, and holds the automaton's state as it is.
    """

    _is_automaton = True

    def __init__(
        self, automaton: Netlist, atoms: Mapping[str, Predicate], inflate_atoms: bool
    ) -> None:
        self._automaton, self._atoms, self._inflate_atoms = automaton, atoms, inflate_atoms

    def _goal(self, scope: Scope, inflate: Inflate = Lit) -> Goal[Lit]:
        atoms = {name: inflate(scope.holds(atom)) for name, atom in self._atoms.items()}
        return watching(scope, self._automaton, atoms)

    def _goals(self, scope: Scope, inflate: Inflate) -> tuple[Goal[Lit], Goal[Lit]]:
        goal = self._goal(scope)
        if self._inflate_atoms:
            return goal, self._goal(scope, inflate)
        return goal, Goal(goal.kind, _inflated_sets(goal, inflate), goal.safe)


def watching(scope: Scope, automaton: Netlist, atoms: Mapping[str, Lit]) -> Goal[Lit]:
    """Build an automaton beside the plant, with its ports wired to `atoms`, and give its goal."""
    assert automaton.goal is not None
    builder, ports = scope.builder, {**automaton.inputs, **automaton.controls}
    taken = [*scope.signals, *(latch.name for latch in builder.latches.values())]
    stem = names.unused("monitor", taken)
    places = {name: place for place, name in enumerate(automaton.flip_flops)}
    leaves = {lit: atoms[name] for name, lit in ports.items()}
    translate = builder.embed(automaton, leaves, lambda name: f"{stem}[{places[name]}]")
    return automaton.goal.map(translate)
