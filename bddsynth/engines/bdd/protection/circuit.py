"""Hardening a finished circuit, by the definitions of `check`."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from bddsynth.engines.bdd.encoding.distance import Distance, encode_distance
from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.protection.problem import Hardener
from bddsynth.engines.bdd.protection.requirements import Avoiding, Keeping, Requirement, Returning
from bddsynth.engines.bdd.protection.search import Chosen
from bddsynth.engines.bdd.reachability.assumptions import warn_if_vacuous
from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.engines.bdd.reachability.disturbed import Upset
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.upsets.repeated import RepeatedUpsets
from bddsynth.engines.bdd.upsets.verdicts import Flips
from bddsynth.errors import InternalError
from bddsynth.model.netlist import TRUE, Lit
from bddsynth.model.numbers import figure
from bddsynth.runtime import progress


@dataclass(frozen=True)
class CircuitHardener(Hardener):
    """A circuit with no controls, whose goal is to be in a legal state again and again."""

    alarm: Lit | None = None

    @cached_property
    def distance(self) -> Distance:
        return encode_distance(self._machine.encoding, self.game.distance)

    def feasible(self) -> bool:
        warn_if_vacuous(self.game)
        return True

    def radius(self, chosen: Chosen) -> Fraction | None:
        machine = self._machine
        astray = Paths(machine.moves, ~machine.legal)
        return RepeatedUpsets(machine, astray, self._fault(chosen), self.game.distance).radius()

    def lockups(self, chosen: Chosen) -> tuple[str, ...]:
        verdicts = self._flips.verdicts
        return tuple(name for name in self._exposed(chosen) if verdicts[name].verdict == "locks_up")

    def prove(self, chosen: Chosen, radius: Fraction | None) -> None:
        if radius is not None:
            self.confirmed(chosen, radius)
        if self._asks_recovery:
            flips = Flips(self._machine, self._exposed(chosen), self.alarm)
            if self._failing(flips) or self._harmful(flips):
                raise InternalError("the chosen flip-flops failed their verification")

    def _within(self, level: int) -> Requirement:
        return Returning(self._machine, self.upsets, self.distance.grow(self._machine.legal, level))

    def _recovery(self) -> tuple[Chosen, list[Requirement]]:
        """A single flip is of one flip-flop, so its verdict alone says whether to protect it."""
        if not self._asks_recovery:
            return frozenset(), []
        needed = self._failing(self._flips)
        self._flips.warn_if_excused()
        progress.proved(cost_at_least=figure(Fraction(sum(self.costs[name] for name in needed))))
        harmful = self._harmful(self._flips)
        return needed, [Avoiding(self._machine, self.upsets, harmful)] if harmful else []

    def _failing(self, flips: Flips) -> Chosen:
        bound = self.max_recovery

        def fails(name: str) -> bool:
            flip = flips.verdicts[name]
            slow = bound is not None and (flip.cycles is None or flip.cycles > bound)
            return flip.verdict == "locks_up" or (slow and bool(flips.undetected[name]))

        return frozenset(filter(fails, flips.verdicts))

    def _harmful(self, flips: Flips) -> Bdd:
        """The states that lock up or are slow, of those that several flips at once can land on."""
        machine, single = self._machine, flips.recovery
        if self.upsets < 2:
            return machine.manager.false
        progress.doing(f"following {self.upsets} flips at once")
        bits, astray = machine.encoding.vars(flips.exposed.values()), single.illegal
        landings = Upset(machine.moves, bits, self.upsets).flips(machine.legal)
        if flips.alarm:
            landings -= flips.alarm.sure
        if self.max_recovery is not None:
            return landings & astray.shifted(astray.inside, -self.max_recovery)
        stuck = landings & astray.endless(machine.often)
        return stuck and stuck - single.returning

    @cached_property
    def _flips(self) -> Flips:
        return Flips(self._machine, self._exposed(frozenset()), self.alarm)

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

    def _within(self, level: int) -> Requirement:
        return Keeping(self._space, self.upsets, level)
