"""Model checking: with every choice the environment's, is there a play that loses?

No fixed point here is the game solver's, so this can check the solver's controllers.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bddsynth.engines.bdd.library import Bdd, Manager
from bddsynth.engines.bdd.reachability.disturbed import Legs
from bddsynth.engines.bdd.reachability.image import Moves
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.reachability.system import TransitionSystem
from bddsynth.model.goal import Goal
from bddsynth.runtime import work

_FIRST_TURN, _GROWTH = work.SECOND // 2, 4


@dataclass(frozen=True)
class Violation:
    """A way to lose. Take steps of `stem`. Then either take one of `fatal`, after `delay` or more
    undisturbed steps; or steps of `loop` forever, with some of each of `often` again and again."""

    stem: Bdd
    fatal: Bdd
    loop: Bdd
    often: Sequence[Bdd] = ()
    delay: int = 0

    @staticmethod
    def of_safety(manager: Manager, safe: Bdd, delay: int = 0) -> "Violation":
        return Violation(manager.true, ~safe, manager.false, delay=delay)


def violations(
    system: TransitionSystem, goal: Goal[Bdd], settling: bool = False
) -> list[Violation]:
    """All the ways to lose. If `settling`, `safe` need only hold from some step on."""
    manager = system.manager
    true, false = manager.true, manager.false

    def forever(loop: Bdd, *often: Bdd) -> Violation:
        return Violation(true, false, loop, [*often, *system.often])

    found = []
    if goal.safe != true:
        unsafe = Violation.of_safety(manager, goal.safe)
        found.append(forever(true, ~goal.safe) if settling else unsafe)
    if system.forbidden:
        found.append(
            Violation(~goal.sets[0] if goal.kind == "reach" else true, system.forbidden, false)
        )
    match goal.kind:
        case "reach":
            found.append(Violation(~goal.sets[0], false, ~goal.sets[0], system.often))
        case "buchi":
            found += [forever(~steps) for steps in goal.sets]
        case "persist":
            found.append(forever(true, ~goal.sets[0]))
        case "parity":
            rest = true
            for colour, steps in enumerate(goal.sets):
                if colour % 2 and rest & steps:
                    found.append(forever(rest, steps))
                rest -= steps
            found.append(forever(rest))
    return found


class Plays:
    """Those of `system` in which steps at least `spacing` apart may be `disturbed` ones."""

    def __init__(
        self, system: TransitionSystem, disturbed: Moves | None = None, spacing: int = 1
    ) -> None:
        self._are_rare = spacing > 1
        self._turn = 0  # the work that the search forwards last had
        self._struck: tuple[Bdd, Bdd] | None = (
            None  # all that upsets lead to so far, and the latest
        )
        self._reached: Bdd | None = None
        self.system, self.moves = system, disturbed or system.moves
        self._spacing = 1 if self.moves is system.moves else spacing
        self._paths: dict[Bdd, Paths] = {}

    def first(self, ways: Sequence[Violation]) -> Violation | None:
        """The first that some play from an initial state commits."""
        return next((way for way in ways if self.reaches(self.doomed(way), way.stem)), None)

    def reaches(self, states: Bdd, steps: Bdd) -> bool:
        """Whether `steps` lead from an initial state to one of `states`.

        Rare upsets may leave few states to reach, where a search backwards would meet all kinds.
        Either way can be far the quicker, so they take ever longer turns.
        """
        if not (self._are_rare and states and steps == self.system.manager.true):
            return self._leads_back(states, steps)
        while self._reached is None:
            if self._turn:
                with work.limited(self._turn / _GROWTH):
                    return self._leads_back(states, steps)
                self._forget_paths()
            self._turn = self._turn * _GROWTH or _FIRST_TURN
            with work.limited(self._turn):
                self._reached = self._reachable()
            self._forget_paths()
        return bool(states & self._reached)

    def _reachable(self) -> Bdd:
        """It goes on from the latest leg that was finished."""
        paths, true = self.system.paths, self.system.manager.true
        undisturbed = paths.after(self.system.encoding.initial)
        if self._spacing == 1:
            return undisturbed
        struck, latest = self._struck or (self.moves.post(undisturbed),) * 2
        while latest := self.along(true).moves.post(latest) - struck:
            struck |= latest
            self._struck = struck, latest
        return undisturbed | paths.after(struck)

    def _forget_paths(self) -> None:
        """A search that was cut off may have left their strides half made."""
        self._paths.clear()
        self.system.forget_paths()

    def _leads_back(self, states: Bdd, steps: Bdd) -> bool:
        initial = self.system.encoding.initial
        if self._spacing == 1:
            return bool(initial & self.along(steps).before(states, meeting=initial))
        undisturbed = self.system.along(steps)
        states = undisturbed.before(states, meeting=initial)
        if not states & initial:
            states = self.along(steps).before(states)
            # No disturbance comes before the first leg, so that one may be of any length.
            states = undisturbed.before(
                states | self.moves.taking(steps).pre(states), meeting=initial
            )
        return bool(states & initial)

    def leading_to(self, states: Bdd, steps: Bdd) -> Bdd:
        """All that would do as initial states for `reaches`."""
        if self._spacing == 1:
            return self.along(steps).before(states)
        undisturbed = self.system.along(steps)
        states = self.along(steps).before(undisturbed.before(states))
        return undisturbed.before(states | self.moves.taking(steps).pre(states))

    def doomed(self, way: Violation) -> Bdd:
        """The states from which `way` needs no stem."""
        if not way.fatal:
            return way.loop and self.along(way.loop).endless(way.often)
        undisturbed = self.system.paths
        states = undisturbed.moves.taking(way.fatal).pre(self.system.manager.true)
        return undisturbed.delayed(undisturbed.before(states), way.delay) if way.delay else states

    def losing(self, way: Violation, meeting: Bdd | None = None) -> Bdd:
        """At spacing 1, the states from which a play commits `way`; see `Paths.before`."""
        return self.along(way.stem).before(self.doomed(way), meeting=meeting)

    def along(self, steps: Bdd) -> Paths:
        """The paths of `steps`; at a spacing above 1, a whole leg at a time."""
        if self.moves is self.system.moves:
            return self.system.along(steps)
        if steps not in self._paths:
            moves = self.moves.taking(steps)
            if self._spacing > 1:
                moves = Legs(self.system.along(steps), moves, self._spacing)
            self._paths[steps] = Paths(moves, self.system.manager.true, self.system.ramps)
        return self._paths[steps]


def least(holds: Callable[[int], bool], low: int) -> int:
    """The least number from `low` up at which a monotone test holds. There must be one."""
    high = low
    while not holds(high):
        low, high = high + 1, max(2 * high, 1)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle + 1, high)
    return high
