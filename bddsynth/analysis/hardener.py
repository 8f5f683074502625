"""The work behind `harden`, in pieces that can each run in a process of their own."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from bddsynth import progress
from bddsynth.analysis.closed_loop import ClosedLoop, warn_if_vacuous
from bddsynth.analysis.flips import Flips
from bddsynth.analysis.synthesizer import Synthesizer
from bddsynth.bdd import Bdd
from bddsynth.errors import InternalError
from bddsynth.model import faults
from bddsynth.model.game import Game
from bddsynth.model.netlist import TRUE, Lit, Netlist
from bddsynth.model.numbers import figure
from bddsynth.symbolic.distance import Distance, encode_distance, least_level
from bddsynth.symbolic.image import Upset
from bddsynth.symbolic.machine import Machine
from bddsynth.symbolic.protection import Chosen, Search
from bddsynth.symbolic.requirements import Avoiding, Controllable, Keeping, Requirement, Returning
from bddsynth.symbolic.solver import Solver
from bddsynth.symbolic.space import Space
from bddsynth.symbolic.straying import Straying
from bddsynth.symbolic.subsets import Subsets


class Choice(NamedTuple):
    protect: tuple[str, ...]
    cost: Fraction
    optimal: bool
    bound: Fraction  # no set that suffices costs less


@dataclass(frozen=True)
class Hardener(ABC):
    """`costs` has the flip-flops that the game's fault can hit. A radius of None is any."""

    plant: Netlist
    game: Game
    costs: Mapping[str, Fraction]
    upsets: int
    no_lockup: bool
    max_recovery: int | None
    quick: bool

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, f.name) for f in fields(self))  # without BDDs

    @property
    @abstractmethod
    def distance(self) -> Distance: ...

    @abstractmethod
    def feasible(self) -> bool:
        """Whether the goal is won with no upset. If so, protecting everything meets any demand."""

    @abstractmethod
    def radius(self, chosen: Chosen) -> Fraction | None:
        """Found as `check` or `synthesize` would find it, and not as the search does."""

    def lockups(self, chosen: Chosen) -> tuple[str, ...] | None:
        """The other flip-flops that lock the circuit up; None for a plant with controls."""
        return None

    def choose(self, radius: Fraction | None) -> Choice:
        subsets, everything = Subsets(self.costs), frozenset(self.costs)

        def announce(chosen: Chosen, optimal: bool = False) -> tuple[str, ...]:
            protect = tuple(name for name in self.costs if name in chosen)
            progress.proved(protect=protect, cost=figure(subsets.cost(chosen)), optimal=optimal)
            return protect

        announce(everything)
        needed, requirements = self._recovery()
        top = self.distance.top
        level = top if radius is None else self.distance.level(radius)
        within = self._within(level)
        with progress.aside():  # at the top, this is mostly no demand at all
            if level < top or not within.holds(everything - needed):
                requirements.append(within)
        search = Search(subsets, requirements, needed, announce)
        found = search.irredundant() if self.quick else search.cheapest()
        chosen = self._completed(found, radius, subsets)
        cost, bound = subsets.cost(chosen), subsets.cost(search.forced if self.quick else found)
        return Choice(announce(chosen, cost == bound), cost, cost == bound, bound)

    def confirmed(self, chosen: Chosen, radius: Fraction | None) -> Fraction:
        """The radius of a set that was chosen for `radius`."""
        with progress.aside():
            actual = self.radius(chosen)
        if actual is None or (radius is not None and actual > radius):
            raise InternalError("the chosen flip-flops failed their verification")
        return actual

    def prove(self, chosen: Chosen, radius: Fraction | None) -> None:
        """Check the requirements anew, on the game in which `chosen` are never upset."""
        self.confirmed(chosen, radius)

    @abstractmethod
    def _within(self, level: int) -> Requirement: ...

    def _recovery(self) -> tuple[Chosen, list[Requirement]]:
        """What the demands on recovery come to: flip-flops to protect, and further requirements."""
        return frozenset(), []

    def _completed(self, chosen: Chosen, radius: Fraction | None, subsets: Subsets) -> Chosen:
        """`chosen`, with whatever it lacks where the fixed points only give a bound."""
        return chosen

    def _exposed(self, chosen: Chosen) -> dict[str, Lit]:
        lits = self.game.netlist.flip_flops
        return {name: lits[name] for name in self.costs if name not in chosen}

    def _fault(self, chosen: Chosen) -> faults.Flips:
        return faults.Flips(self.upsets, tuple(self._exposed(chosen).values()))

    @cached_property
    def _space(self) -> Space:
        return Space(self.game)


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
        astray = Flips(machine, {}).aftermath.astray
        return Straying(machine, astray, self._fault(chosen), self.game.distance).radius()

    def lockups(self, chosen: Chosen) -> tuple[str, ...]:
        verdicts = Flips(self._machine, self._exposed(chosen), self.alarm).verdicts
        return tuple(name for name, flip in verdicts.items() if flip.verdict == "locks_up")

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
        machine, aftermath = self._machine, flips.aftermath
        if self.upsets < 2:
            return machine.manager.false
        progress.doing(f"following {self.upsets} flips at once")
        bits, astray = machine.encoding.vars(flips.exposed.values()), aftermath.astray
        landings = Upset(machine.moves, bits, self.upsets).flips(machine.legal)
        if flips.alarm:
            landings -= flips.alarm.sure
        if self.max_recovery is not None:
            return landings & astray.shifted(astray.inside, -self.max_recovery)
        stuck = landings & astray.endless(machine.often)
        return stuck and stuck - aftermath.returning

    @property
    def _asks_recovery(self) -> bool:
        return self.no_lockup or self.max_recovery is not None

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


class PlantHardener(Hardener):
    """A plant with controls. To have no lock-up, the controller must recover."""

    @property
    def distance(self) -> Distance:
        return self._space.distance

    def feasible(self) -> bool:
        warn_if_vacuous(self.game)
        return self._solver.won_when_calm

    def radius(self, chosen: Chosen) -> Fraction | None:
        game = replace(self.game, fault=self._fault(chosen))
        radius = Synthesizer(self.plant, game, self._recover).figures().radius
        if radius is None or self.max_recovery is None:
            return radius
        exposed, distance = self._exposed(chosen), self.distance
        level = least_level(
            lambda at: self._within(at).holds(exposed), distance.level(radius), distance.top
        )
        return None if level is None else distance.radius(level)

    def _within(self, level: int) -> Requirement:
        return Controllable(self._solver, self.upsets, level, self._recover, self.max_recovery)

    def _completed(self, chosen: Chosen, radius: Fraction | None, subsets: Subsets) -> Chosen:
        goal = self.game.goal
        decided = goal.kind in ("reach", "always") or (goal.kind, goal.safe) == ("buchi", TRUE)
        if decided or not self._recover:
            return chosen
        for name in subsets.ranked(self._exposed(chosen)):
            with progress.aside():
                actual = self.radius(chosen)
            if actual is not None and (radius is None or actual <= radius):
                break
            chosen |= {name}
        return chosen

    @property
    def _recover(self) -> bool:
        return self.no_lockup or self.max_recovery is not None

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self._space)
