"""A closed loop as BDDs, for the model checker.

It shares with the game solver only the step from gates to BDDs and the cone of influence. A cone
that lacks a leaf cannot go unnoticed, since a gate that reads it then has no BDD.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from bddsynth.engines.bdd.encoding.order import structural_order
from bddsynth.engines.bdd.encoding.space import cone_of_influence, ignores
from bddsynth.engines.bdd.encoding.transition import NextState
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.ramps import Ramps
from bddsynth.engines.bdd.reachability.disturbed import Disturbed, Either, Upset
from bddsynth.engines.bdd.reachability.image import Image, Moves, equations, unchanged
from bddsynth.engines.bdd.reachability.neighbourhood import Neighbourhood
from bddsynth.engines.bdd.reachability.system import TransitionSystem
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import Lit, cone
from bddsynth.model.question import faults
from bddsynth.model.question.game import Game
from bddsynth.runtime import progress


class LoopEncoding:
    """The cone of influence of the goal and `roots`, with each control replaced by its driver."""

    def __init__(self, game: Game, order: Sequence[Lit] = (), roots: Sequence[Lit] = ()) -> None:
        progress.doing("building BDDs")
        self.game, self._fault = game, faults.simplest(game.fault, game.distance)
        leaves = cone_of_influence(replace(game, fault=self._fault), order, roots)
        self.encoding = encoding = Encoding(game.netlist, leaves, paced=True)
        self.manager, self.ramps = encoding.manager, Ramps(encoding)
        driven = [control for control in game.drivers if control in encoding.var]
        drivers = encoding.functions([game.drivers[control] for control in driven])
        self._drivers = dict(zip(driven, drivers, strict=True))
        self._systems: dict[tuple[Bdd, ...], TransitionSystem] = {}
        self._disturbed: dict[TransitionSystem, Moves] = {}
        self._inflated: dict[Fraction, dict[Lit, Bdd]] = {}
        self._sets: dict[Lit, Bdd] = {}
        self.sets([game.assume, *game.assume_often, *game.goal.parts])  # they share many gates

    def sets(self, lits: Sequence[Lit], radius: Fraction | None = None) -> list[Bdd]:
        """These sets of steps. A `radius` is needed if they read inflated predicates."""
        if radius is not None:
            return self.encoding.functions(lits, self._drivers | self._inflated_to(radius))
        missing = [lit for lit in lits if lit not in self._sets]
        self._sets |= zip(missing, self.encoding.functions(missing, self._drivers), strict=True)
        return [self._sets[lit] for lit in lits]

    def goal(self, radius: Fraction | None = None) -> Goal[Bdd]:
        """The goal itself, or inflated to `radius`."""
        goal = self.game.goal if radius is None else self.game.relaxed
        return goal.map(
            dict(zip(goal.parts, self.sets(goal.parts, radius), strict=True)).__getitem__
        )

    def system(self, radius: Fraction = Fraction(0)) -> TransitionSystem:
        """It varies with the radius only if a monitor reads inflated predicates."""
        game, var = self.game, self.encoding.var
        monitors = [
            latch
            for latch in game.monitors
            if latch.lit in var
            and any(2 * node in game.inflated for node in cone(game.netlist.gates, [latch.next]))
        ]
        values = tuple(self.sets([f.next for f in monitors], radius) if monitors else ())
        if values not in self._systems:
            logic = {var[f.lit]: f.next for f in self.encoding.latches if f not in monitors}
            known = [(var[f.lit], value) for f, value in zip(monitors, values, strict=True)]
            next = NextState(self.encoding, logic, self._drivers).including(known)
            assume, *often = self.sets([game.assume, *game.assume_often])
            # Undisturbed safety is one fixed point, too short to repay building a relation.
            brief = game.goal.kind == "always" and self._is_undisturbed
            self._systems[values] = TransitionSystem(
                self.encoding,
                next,
                assume & self.possible,
                often,
                brief,
                self._forbidden,
                self.ramps,
            )
        return self._systems[values]

    @cached_property
    def possible(self) -> Bdd:
        """The steps with an outcome that a relation allows, or with any if it allows none."""
        return self.sets([self.game.netlist.transition])[0] | self._forbidden

    @cached_property
    def _forbidden(self) -> Bdd:
        return ~self.sets([self.game.netlist.transition])[0].exists(self.encoding.outcomes)

    def threshold(self, predicate: Lit, radius: Fraction) -> Bdd:
        """F′ for a predicate F of the goal: the states in it for some values of all else."""
        (centre,) = self.encoding.functions([predicate])
        grown = Neighbourhood(self.encoding, self.game.distance, centre).within(radius)
        return grown.exists(grown.support - {*self.encoding.vars(f.lit for f in self.game.plant)})

    def covers(self, radius: Fraction) -> bool:
        """Whether some set of the goal tells states apart, and no longer does once inflated."""
        encoding, game = self.encoding, self.game
        every, *centres = encoding.functions([game.is_state, *game.inflated.values()])
        plant = encoding.vars(latch.lit for latch in game.plant)
        return any(
            ignores(around.within(radius), every, plant) and not ignores(centre, every, plant)
            for around, centre in zip(self._neighbourhoods, centres, strict=True)
        )

    def disturbed(self, system: TransitionSystem) -> Moves:
        """The moves of `system`, in each of which the disturbance may act."""
        if self._is_undisturbed:
            return system.moves
        if system not in self._disturbed:
            self._disturbed[system] = self._disturbing(system)
        return self._disturbed[system]

    def _disturbing(self, system: TransitionSystem) -> Moves:
        encoding, manager, undisturbed = self.encoding, self.manager, system.moves
        match self._fault:
            case faults.Flips(count, bits):
                return Upset(undisturbed, encoding.vars(bits), count)
            case faults.Nearby(cases):
                primed = encoding.primed(encoding.vars(latch.lit for latch in self.game.plant))
                ball = Neighbourhood(encoding, self.game.distance, unchanged(manager, primed))
                parts = [manager.any(self.sets([at])[0] & ball.within(far) for at, far in cases)]
            case faults.Logic(_, when, result, after_step):
                allowed, *values = self.sets([when, *result.values()])
                changed = dict(zip(encoding.vars(result), values, strict=True))
                if not after_step:
                    next = equations(manager, undisturbed.primed, {**system.next, **changed})
                    return Either(
                        undisturbed,
                        Image(manager, undisturbed.primed, [system.assume, allowed, *next]),
                    )
                primed = encoding.primed(list(changed))
                parts = [allowed, *equations(manager, primed, changed)]
        return Disturbed(undisturbed, Image(manager, primed, parts, kept=encoding.state))

    @property
    def _is_undisturbed(self) -> bool:
        fault = self._fault
        return isinstance(fault, faults.Flips) and not (
            fault.count and self.encoding.vars(fault.bits)
        )

    def _inflated_to(self, radius: Fraction) -> dict[Lit, Bdd]:
        """Predicates are inflated with the controls held, so before the drivers are put in."""
        if radius not in self._inflated:
            game, var = self.game, self.encoding.var
            if radius == 0 and isinstance(game.distance, faults.Norm) and not game.wires:
                sets = self.sets(list(game.inflated.values()))
            else:
                drive = self.manager.substitution({var[c]: f for c, f in self._drivers.items()})
                show = self.encoding.showing(game.wires)
                sets = [drive(show(around.within(radius))) for around in self._neighbourhoods]
            self._inflated[radius] = dict(zip(game.inflated, sets, strict=True))
        return self._inflated[radius]

    @cached_property
    def _neighbourhoods(self) -> list[Neighbourhood]:
        centres = self.encoding.functions(list(self.game.inflated.values()))
        return [Neighbourhood(self.encoding, self.game.distance, centre) for centre in centres]


def for_some_controls(builder: Builder, steps: Lit) -> Lit:
    """∃ controls. `steps`, built as gates."""
    netlist = builder.finish()
    encoding = Encoding(netlist, structural_order(netlist, [steps]))
    [function] = encoding.functions([steps])
    return encoding.gates([function.exists(encoding.controls)], builder)[0]
