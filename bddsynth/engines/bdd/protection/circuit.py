"""Hardening a finished circuit, by the definitions of `check`."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from bddsynth.engines.bdd.encoding.distance import Distance, encode_distance
from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.protection.problem import Choice, Hardener
from bddsynth.engines.bdd.protection.requirements import Avoiding, Keeping, Requirement, Returning
from bddsynth.engines.bdd.protection.search import Chosen
from bddsynth.engines.bdd.reachability.assumptions import warn_if_vacuous
from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.upsets.legal import legal_game, unwatched
from bddsynth.engines.bdd.upsets.repeated import RepeatedUpsets
from bddsynth.engines.bdd.upsets.verdicts import Flips
from bddsynth.errors import InternalError
from bddsynth.model.netlist import TRUE, Lit
from bddsynth.model.question import faults


@dataclass(frozen=True)
class CircuitHardener(Hardener):
    """A circuit with no controls, whose goal is to be in a legal state again and again.

    A single flip is of one flip-flop, so its verdict alone says whether that one is `needed`. What
    is left for a search is the radius, and several flips at once.
    """

    alarm: Lit | None
    bystanders: Chosen

    @cached_property
    def distance(self) -> Distance:
        return encode_distance(self._machine.encoding, self.game.distance)

    def feasible(self) -> bool:
        warn_if_vacuous(self.game)
        return True

    def radius(self, chosen: Chosen) -> Fraction | None:
        machine = self._machine
        if self.game.netlist.watchers:  # with which legal states may lead to others
            return ClosedLoop(
                legal_game(replace(self.game, fault=self._fault(chosen)), machine)
            ).radius()
        illegal = Paths(machine.moves, ~machine.legal)
        return RepeatedUpsets(machine, illegal, self._fault(chosen), self.game.distance).radius()

    def choose(self, radius: Fraction | None) -> Choice:
        if self._needs_search(radius):
            return super().choose(radius)
        protect = tuple(name for name in self.costs if name in self.needed)
        cost = sum((self.costs[name] for name in protect), Fraction(0))
        return Choice(protect, cost, True, cost)

    def prove(self, chosen: Chosen, radius: Fraction | None) -> None:
        if radius is not None:
            self.confirmed(chosen, radius)
        if self._harmful(chosen) is not None:
            raise InternalError("the chosen flip-flops failed their verification")

    def _needs_search(self, radius: Fraction | None) -> bool:
        """A table can have states infinitely far apart, so that even some radius is a demand."""
        return radius is not None or self.upsets > 1 or isinstance(self.game.distance, faults.Table)

    def _within(self, level: int) -> Requirement:
        legal = unwatched(self._machine, self._machine.legal)
        return Returning(self._machine, self.upsets, self.distance.grow(legal, level))

    def _recovery(self) -> list[Requirement]:
        harmful = self._harmful(frozenset())
        return [] if harmful is None else [Avoiding(self._core, self.upsets, harmful)]

    def _harmful(self, chosen: Chosen) -> Bdd | None:
        """The states that lock up or are slow, if several flips at once can land on any."""
        if self.upsets < 2 or not self._asks_recovery:
            return None
        machine = self._core
        exposed = {
            n: lit for n, lit in self._exposed(chosen).items() if lit in machine.encoding.var
        }
        flips = Flips(machine, exposed, self.alarm, self.upsets)
        [landings], illegal = flips.undetected.values(), flips.recovery.illegal
        if self.max_recovery is None:
            return flips.recovery.locking(landings) or None
        return landings & illegal.shifted(illegal.inside, -self.max_recovery) or None

    @cached_property
    def _core(self) -> Machine:
        """The circuit without its bystanders, unless the time that they take counts too."""
        if not self.bystanders or self.max_recovery is not None:
            return self._machine
        game = self.game
        roots = [latch.lit for latch in game.plant if latch.name not in self.bystanders]
        return Machine(game.netlist, game.assume, game.assume_often, [*roots, self.alarm or TRUE])

    @cached_property
    def _machine(self) -> Machine:
        game = self.game
        roots = [*(latch.lit for latch in game.plant), self.alarm or TRUE]
        return Machine(game.netlist, game.assume, game.assume_often, roots)


class GoalHardener(CircuitHardener):
    """A circuit with no controls, and a goal of the user's."""

    @cached_property
    def distance(self) -> Distance:
        return self._space.distance

    def feasible(self) -> bool:
        return super().feasible() and ClosedLoop(self.game).wins_undisturbed()

    def radius(self, chosen: Chosen) -> Fraction | None:
        game = replace(self.game, fault=self._fault(chosen))
        return ClosedLoop(game, self._space.encoding.order()).radius()

    def prove(self, chosen: Chosen, radius: Fraction | None) -> None:
        super().prove(chosen, self.distance.radius(self.distance.top) if radius is None else radius)

    def _needs_search(self, radius: Fraction | None) -> bool:
        return True

    def _within(self, level: int) -> Requirement:
        return Keeping(self._space, self.upsets, level)
