"""What a design may be asked to withstand. Protecting more flip-flops never breaks any of it."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from copy import copy
from dataclasses import replace

from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.games.arena import Arenas, build_arenas
from bddsynth.engines.bdd.games.fixpoints import greatest, win
from bddsynth.engines.bdd.games.solver import Solver
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.protection.parametric import ParametricUpsets
from bddsynth.engines.bdd.protection.subsets import Subsets
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.reachability.plays import Plays, violations
from bddsynth.engines.bdd.reachability.system import TransitionSystem


class Requirement(ABC):
    """It is to hold with up to `count` upsets a step. Flip-flops go by name."""

    def __init__(self, encoding: Encoding, count: int) -> None:
        self._encoding, self._manager, self._count = encoding, encoding.manager, count
        # A flip-flop that is not encoded cannot affect the requirement.
        self.bits = {latch.name: encoding.var[latch.lit] for latch in encoding.latches}
        self._protected: dict[str, Var] = {}

    def holds(self, exposed: Collection[str]) -> bool:
        """With upsets on the flip-flops `exposed`, and on no others."""
        gates = {bit: self._manager.true for name, bit in self.bits.items() if name in exposed}
        return bool(self._where(ParametricUpsets(self._encoding, gates, self._count)))

    def sets(self, free: Collection[str], subsets: Subsets, budget: float) -> Bdd:
        """Every way to meet it by protecting some of `free`, where all the others are protected."""
        manager = self._manager
        for name in free:
            if name in self.bits and name not in self._protected:
                self._protected[name] = manager.add_var()
        names = {var: name for name, var in self._protected.items() if name in free}
        manager.suggest_before({var: self.bits[name] for var, name in names.items()})
        gates = {self.bits[name]: ~manager.var(protected) for protected, name in names.items()}
        family = self._where(ParametricUpsets(self._encoding, gates, self._count, budget))
        return subsets.adopt(manager, family, names)

    @abstractmethod
    def _where(self, upsets: ParametricUpsets) -> Bdd:
        """The values of the parameters that meet the requirement."""

    def _none_of(self, states: Bdd, among: Bdd) -> Bdd:
        return ~states.and_exists(among, self._encoding.state)


class Avoiding(Requirement):
    """The upsets of one step never take a legal state to a `bad` one."""

    def __init__(self, machine: Machine, count: int, bad: Bdd) -> None:
        super().__init__(machine.encoding, count)
        self._legal, self._bad = machine.legal, bad

    def _where(self, upsets: ParametricUpsets) -> Bdd:
        return self._none_of(upsets.pre(self._legal), self._bad)


class Returning(Requirement):
    """Upsets cannot keep the circuit forever outside `near`, which holds the legal states."""

    def __init__(self, machine: Machine, count: int, near: Bdd) -> None:
        super().__init__(machine.encoding, count)
        self._machine, self._near = machine, near

    def _where(self, upsets: ParametricUpsets) -> Bdd:
        machine, true = self._machine, self._manager.true
        if self._near == true:
            return true
        disturbed = upsets.after(machine.moves)
        beyond = Paths(disturbed, true).after(machine.legal) - self._near
        return self._none_of(Paths(disturbed, beyond).endless(machine.often), true)


class Keeping(Requirement):
    """A circuit with no controls wins the goal inflated to `level`."""

    def __init__(self, space: Space, count: int, level: int) -> None:
        super().__init__(space.encoding, count)
        self._goal, monitors = space.inflated(level)
        next, self._initial = space.next.including(monitors), space.initial
        self._system = TransitionSystem(space.encoding, next, space.assume, space.assume_often)

    def _where(self, upsets: ParametricUpsets) -> Bdd:
        system, met, hopeless = self._system, self._manager.true, self._initial & upsets.safest
        plays = Plays(system, upsets.after(system.moves))
        for way in violations(system, self._goal):
            lost = plays.losing(way, hopeless)
            if lost & hopeless:
                return self._manager.false
            met &= self._none_of(lost, self._initial)
        return met


class _Exposed(Solver):
    """The game of another solver under other upsets.

    It gives up once an initial state is lost whatever is protected.
    """

    def __init__(self, base: Solver, upsets: ParametricUpsets) -> None:
        space = copy(base.space)
        space.disturbance, space.initial = upsets, space.initial & upsets.safest
        super().__init__(space)
        self._base, self._upsets, self._made = base, upsets, dict[int, Arenas]()

    def arenas(self, level: int) -> Arenas:
        if level not in self._made:
            self._made[level] = self._build(level)
        return self._made[level]

    def _build(self, level: int) -> Arenas:
        if self._upsets.frozen:
            monitors = self.space.inflated(level).monitors
            return build_arenas(self.space, [*monitors, *self._upsets.frozen])
        arenas = self._base.arenas(level)  # its undisturbed arena serves for every fixed set
        undisturbed, pre = arenas.undisturbed, self._upsets.pre
        return replace(
            arenas,
            disturbed=replace(undisturbed, into=lambda states: undisturbed.into(~pre(~states))),
        )


class Controllable(Requirement):
    """Some controller is robust at `level`. It may have to `recover` as well, and if the goal is
    *always*, to do so `within` so many cycles."""

    def __init__(
        self, solver: Solver, count: int, level: int, recover: bool, within: int | None
    ) -> None:
        super().__init__(solver.space.encoding, count)
        self._solver, self._level, self._recover, self._within = solver, level, recover, within

    def _where(self, upsets: ParametricUpsets) -> Bdd:
        solver, level = _Exposed(self._solver, upsets), self._level
        won = solver.region(level, solver.space.initial)
        if solver.space.initial <= won and not solver.is_plain(level):
            won &= self._robust(solver) if self._within is None else self._prompt(solver, won)
        if not solver.space.initial <= won:
            return self._manager.false
        return self._none_of(~won, self._solver.space.initial)

    def _robust(self, solver: Solver) -> Bdd:
        course = (solver.recovering if self._recover else solver.robust)(self._level)
        if course is None:
            return self._manager.false
        return course.region & win(course.arenas.undisturbed, course.goal)

    def _prompt(self, solver: Solver, region: Bdd) -> Bdd:
        """The goal is won by moves that keep to a region, all of which is soon back for good."""
        arenas, near = solver.arenas(self._level), solver.space.inflated(self._level).goal.safe
        won = self._manager.false

        def step(region: Bdd) -> Bdd:
            nonlocal won
            held = arenas.restricted(near & arenas.disturbed.into(region)).undisturbed
            back = won = win(held, solver.space.goal)
            for _ in range(self._within or 0):
                if (wider := back | held.force(held.into(back))) == back:
                    break
                back = wider
            return region & back

        return greatest(step, region) & won
