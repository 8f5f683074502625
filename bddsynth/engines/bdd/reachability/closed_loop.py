"""The figures of a closed loop. `verify`, `synth`, `check` and `harden` take them from here."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from bddsynth.engines.bdd.encoding.distance import Distance, encode_distance, least_level
from bddsynth.engines.bdd.encoding.disturbance import farthest_flip
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.assumptions import blocks
from bddsynth.engines.bdd.reachability.disturbed import Either
from bddsynth.engines.bdd.reachability.loop_encoding import LoopEncoding
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.reachability.phases import always_visited
from bddsynth.engines.bdd.reachability.plays import Plays, Violation, least, violations
from bddsynth.engines.bdd.reachability.system import TransitionSystem
from bddsynth.engines.bdd.reachability.trace import counterexample, with_timer
from bddsynth.engines.bdd.reachability.walk import SHORT
from bddsynth.errors import InternalError
from bddsynth.model import names
from bddsynth.model.circuit.function import Function
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import Lit
from bddsynth.model.numbers import figure
from bddsynth.model.question import faults
from bddsynth.model.question.game import Game, Role
from bddsynth.model.run import Run, labelled
from bddsynth.runtime import progress

_ZERO = Fraction(0)
_MANY = 8  # Büchi sets


class ClosedLoop:
    """A game in which the controller has no choice left. `order` suggests a variable order.

    Only disturbances at the game's spacing count. Its `max_recovery` changes no figure.
    """

    def __init__(self, game: Game, order: Sequence[Lit] = ()) -> None:
        self.game, self._order = game, order
        self._plays: dict[TransitionSystem, Plays] = {}
        self._violated: dict[Fraction, Violation | None] = {}
        self._spaced: dict[int, ClosedLoop] = {game.spacing: self}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.game, self._order)  # BDDs cannot be pickled

    def at_spacing(self, spacing: int) -> "ClosedLoop":
        if spacing not in self._spaced:
            other = type(self)(replace(self.game, spacing=spacing), self._order)
            other._loop, other._spaced = self._loop, self._spaced
            self._spaced[spacing] = other
        return self._spaced[spacing]

    def gamma(self) -> Fraction | float:
        distance, fault = self.game.distance, self.game.fault
        if isinstance(distance, faults.Norm) and isinstance(fault, faults.Flips):
            return farthest_flip(distance, fault)
        return Space(self.game, self._loop.encoding.order()).gamma

    def radius(self) -> Fraction | None:
        """The least r at which the loop is robust, as in the paper's Definition 2.6.

        None if the goal is lost undisturbed, or lost under disturbance at every radius.
        """
        scale = self._scale
        if self._wins_as_it_is:
            return _ZERO
        if not self.wins_undisturbed():
            return None

        def wins(level: int) -> bool:
            if lost := self._violation(scale.radius(level)) is not None:
                progress.proved(radius_at_least=figure(scale.radius(level + (level < scale.top))))
            return not lost

        level = least_level(wins, 0, scale.top)
        return None if level is None else scale.radius(level)

    def wins_undisturbed(self) -> bool:
        return self._undisturbed_violation is None

    def keeps_rules(self, disturbed: bool = True) -> bool:
        """Whether the game's `must` holds at every step."""
        [rules] = self._loop.sets([self.game.must])
        way = Violation.of_safety(self._loop.manager, rules)
        return (self._at(_ZERO) if disturbed else self._undisturbed).first([way]) is None

    def recovers(self) -> bool:
        """Whether the goal is won from every state that disturbances lead to, once they stop."""
        progress.doing("checking recovery")
        if self._wins_as_it_is:
            return True
        plays, within = self._at(_ZERO), self._reachable_at_most()
        for way in violations(plays.system, self._undisturbed_goal, settling=True):
            way = replace(way, stem=way.stem & within, loop=way.loop & within)
            if plays.reaches(self._undisturbed.losing(way), way.stem):
                return False
        return True

    def recovery(self) -> int | None:
        """The least T such that the always goal itself holds before the first disturbed state, and
        from T steps after each. A persist goal has T steps from the start too. None if there is no
        such T, or no such goal."""
        return self._recovery

    @cached_property
    def _recovery(self) -> int | None:
        if self.game.due is None:
            return None
        progress.doing("finding the recovery time")
        plays, way = self._at(_ZERO), self._late(self._loop, 0)
        if self.game.persist is None and self._undisturbed.first([way]):
            return None
        undisturbed = plays.system.paths
        tainted = undisturbed.before(plays.doomed(way))

        # These sets hold all that leads into them undisturbed. So a play that is in one started
        # there, or came by a disturbance, which is the latest.
        def suffices(steps: int) -> bool:
            return not plays.reaches(undisturbed.delayed(tainted, steps), way.stem)

        return least(suffices, 0) if suffices(self._never) else None

    def region(self, radius: Fraction) -> Function:
        """The states of the plant from which the inflated goal is won against every disturbance,
        with all other latches as they start."""
        loop, plays = self._loop, self._at(radius)
        ways = violations(plays.system, loop.goal(radius))
        lost = loop.manager.any(plays.leading_to(plays.doomed(way), way.stem) for way in ways)
        var = loop.encoding.var
        others = [f for f in loop.encoding.latches if self.game.roles.get(f.lit) != Role.PLANT]
        lost = lost.given({var[f.lit]: f.init for f in others if f.init is not None})
        return loop.encoding.function(~lost.exists([var[f.lit] for f in others]))

    def threshold(self, predicate: Lit, radius: Fraction) -> Function:
        return self._loop.encoding.function(self._loop.threshold(predicate, radius))

    def covers(self, radius: Fraction) -> bool:
        return (bool(radius) or not self._scale.separates) and self._loop.covers(radius)

    def blocks(self) -> bool:
        return blocks(self.game, self._order)

    def spacing(self) -> int | None:
        """The least spacing at which the goal itself is won, whatever the game's own is."""
        progress.doing("finding the spacing")
        system = self._loop.system()
        ways = violations(system, self._loop.goal())

        def wins(spacing: int) -> bool:
            won = not Plays(system, self._loop.disturbed(system), spacing).first(ways)
            if not won and spacing < self._never:
                progress.proved(spacing_at_least=spacing + 1)
            return won

        return least(wins, 1) if wins(1) or wins(self._never) else None

    def spacing_estimate(self) -> int | None:
        """The paper's Proposition 6.1: the most states on an undisturbed path from an inflated set
        to the set itself. It is for reach, Büchi and parity, where only paths that arrive count."""
        goal, radius = self._loop.goal(), self.radius()
        if radius is None or goal.kind not in ("reach", "buchi", "parity"):
            return None
        moves, true = self._loop.system().image, self._loop.manager.true
        pairs = list(zip(goal.sets, self._loop.goal(radius).sets, strict=True))
        longest = 0
        for target, near in pairs[:: 2 if goal.kind == "parity" else 1]:
            avoiding = moves.taking(~target)
            paths, starts = Paths(avoiding, avoiding.pre(true)), moves.taking(near).pre(true)
            if goal.kind == "parity":
                starts -= paths.endless()
            [states], _ = paths.longest([starts])
            if states is None:
                return None
            longest = max(longest, states)
        return longest + 1

    def counterexample(self, radius: Fraction | None = None) -> Run | None:
        """A run that shows the loop not to be robust at `radius`, or by default at any; an
        undisturbed one if there is one. Failing that, one that misses the `max_recovery`."""
        if self._undisturbed_violation:
            return labelled(
                counterexample(self.game, self._undisturbed, self._undisturbed_violation),
                self.game.netlist,
            )
        scale, bound = self._scale, self.game.max_recovery
        radius = scale.radius(scale.top if radius is None else scale.level(radius))
        if self._violation(radius):
            return self._disturbed_run(radius, None)
        if bound is not None and self._at(_ZERO).first([self._late(self._loop, bound)]):
            return self._disturbed_run(_ZERO, bound)
        return None

    def _disturbed_run(self, radius: Fraction, bound: int | None) -> Run:
        spacing = self.game.spacing
        # A long timer is slow to search with, and mostly one disturbance will do.
        for gap in [None, spacing] if spacing > SHORT else [spacing]:
            loop, strike = self._loop, None
            if gap != 1:
                timed, strike = with_timer(self.game, gap)
                loop = LoopEncoding(timed, loop.encoding.order(), [strike])
            system = loop.system(radius)
            moves = loop.disturbed(system)
            if strike is not None:
                moves = Either(system.moves, moves.taking(*loop.sets([strike])))
            plays = Plays(system, moves)
            lost = violations(system, loop.goal(radius))
            if way := plays.first(lost if bound is None else [self._late(loop, bound)]):
                return labelled(counterexample(self.game, plays, way), self.game.netlist)
        raise InternalError("a loop that loses has no counterexample")

    def _late(self, loop: LoopEncoding, steps: int) -> Violation:
        assert self.game.due is not None
        [always] = loop.sets([self.game.due])
        return Violation.of_safety(loop.manager, always, steps)

    def _reachable_at_most(self) -> Bdd:
        """Outside the states that keep an inflated goal, a controller's logic is arbitrary and
        costly to follow. A loop that is known to win that goal never goes there."""
        plays, manager = self._at(_ZERO), self._loop.manager
        won = [radius for radius, way in self._violated.items() if not way]
        if not won or self.game.spacing > 1 or self._at(min(won)) is not plays:
            return manager.true
        return ~plays.losing(Violation.of_safety(manager, self._loop.goal(min(won)).safe))

    @cached_property
    def _loop(self) -> LoopEncoding:
        return LoopEncoding(
            self.game, self._order, [self.game.must, self.game.due or 0, self.game.is_state]
        )

    @cached_property
    def _scale(self) -> Distance:
        """Used only to list the values that a distance can take."""
        return encode_distance(self._loop.encoding, self.game.distance)

    @property
    def _never(self) -> int:
        """An undisturbed stretch this long repeats a state, so it could be of any length."""
        return 4 << len(self._loop.encoding.state)

    @property
    def _wins_as_it_is(self) -> bool:
        """Under disturbances, and so without them too."""
        return self._scale.separates and not self._violation(_ZERO)

    @cached_property
    def _undisturbed(self) -> Plays:
        return Plays(self._loop.system(), spacing=self.game.spacing)

    @cached_property
    def _undisturbed_violation(self) -> Violation | None:
        progress.doing("verifying the undisturbed loop")
        return self._undisturbed.first(violations(self._undisturbed.system, self._undisturbed_goal))

    @cached_property
    def _undisturbed_goal(self) -> Goal[Bdd]:
        return self._unproved(self._undisturbed, self._loop.goal())

    def _unproved(self, plays: Plays, goal: Goal[Bdd]) -> Goal[Bdd]:
        """Without those of many Büchi sets that the controller's phases show to be visited."""
        fault, var = self.game.fault, self._loop.encoding.var
        upset = fault.bits if isinstance(fault, faults.Flips) else ()
        steady = {f.name: var[f.lit] for f in self.game.memory if f.lit in var.keys() - upset}
        phase = max(names.words(steady).values(), key=len, default=[])
        # A counter of goals has few more values than there are goals.
        is_in_turn = len(goal.sets) >= _MANY and 1 < 2 ** len(phase) <= _MANY * len(goal.sets)
        if goal.kind != "buchi" or not is_in_turn:
            return goal
        visited = always_visited(plays, [steady[bit] for bit in phase], goal.sets)
        return replace(goal, sets=tuple(it for at, it in enumerate(goal.sets) if at not in visited))

    def _violation(self, radius: Fraction) -> Violation | None:
        if radius not in self._violated:
            progress.doing(f"verifying radius {radius}")
            plays = self._at(radius)
            goal = self._unproved(plays, self._loop.goal(radius))
            self._violated[radius] = plays.first(violations(plays.system, goal))
        return self._violated[radius]

    def _at(self, radius: Fraction) -> Plays:
        system = self._loop.system(radius)
        if system not in self._plays:
            self._plays[system] = Plays(system, self._loop.disturbed(system), self.game.spacing)
        return self._plays[system]
