"""Closed loops, where the environment makes every choice: is there a play that loses?

This shares no fixed point with the game solver, so that it can check the solver's controllers.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bddsynth.engines.bdd.encoding.disturbance import OfStates
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.encoding.successors import small_relation
from bddsynth.engines.bdd.library import Bdd, Substitution, Var
from bddsynth.model.goal import Goal


@dataclass(frozen=True)
class Defeat:
    """A way to lose: take steps of `stem`, and then either one of `fatal`, or steps of `loop`
    forever with some of each set in `often` again and again."""

    stem: Bdd
    fatal: Bdd
    loop: Bdd
    often: Sequence[Bdd] = ()


class Graph:
    """The steps that meet the assumptions, without the disturbance (`calm`) and with it."""

    def __init__(self, space: Space, monitors: Sequence[tuple[Var, Bdd]] = ()) -> None:
        self.space, encoding, manager = space, space.encoding, space.manager
        self.next = space.next.including(monitors)
        self._hidden = [*encoding.inputs, *space.controls]
        self._steps = space.assume
        self.calm: Substitution = self.next.into
        worth_trying = isinstance(space.disturbance, OfStates) and not space.is_plain_safety
        if worth_trying and (successors := small_relation(encoding, self.next, [])):
            self._hidden += successors.primed.values()
            self._steps &= successors.relation
            self.calm = manager.renaming(successors.primed)
        self.stormy = space.disturbance.may_enter(self.calm, self.next, space.exposed)

    def pre(self, enter: Substitution, steps: Bdd, states: Bdd) -> Bdd:
        """The states with one of `steps` that may enter `states`."""
        return (self._steps & steps).and_exists(enter(states), self._hidden)

    def towards(
        self, enter: Substitution, steps: Bdd, states: Bdd, until: Bdd | None = None
    ) -> Bdd:
        """The states with a path of `steps` to `states`. It stops once it meets `until`."""
        while not (until and states & until):
            if (wider := states | self.pre(enter, steps, states)) == states:
                break
            states = wider
        return states

    def cycling(self, enter: Substitution, loop: Bdd, often: Sequence[Bdd]) -> Bdd:
        """The states with an endless path of `loop` steps that keeps visiting each of `often`."""
        states, before = self.space.manager.true, None
        while states != before:
            before = states
            states &= self.pre(enter, loop, states)
            for steps in often:
                states &= self.towards(enter, loop, self.pre(enter, loop & steps, states))
        return states

    def doomed(self, enter: Substitution, defeat: Defeat) -> Bdd:
        """The states from which `defeat` needs no stem."""
        fatal = self.pre(enter, defeat.fatal, self.space.manager.true)
        return fatal | self.cycling(enter, defeat.loop, defeat.often)

    def losing(self, enter: Substitution, defeat: Defeat, until: Bdd | None = None) -> Bdd:
        return self.towards(enter, defeat.stem, self.doomed(enter, defeat), until)

    def defeat(self, enter: Substitution, goal: Goal[Bdd]) -> Defeat | None:
        """Some way in which a play from an initial state loses `goal`."""
        initial = self.space.initial
        ways = self.defeats(goal)
        return next((way for way in ways if initial & self.losing(enter, way, initial)), None)

    def defeats(self, goal: Goal[Bdd], forgiving: bool = False) -> list[Defeat]:
        """All the ways to lose. If `forgiving`, `safe` need only hold from some step on."""
        manager, fair = self.space.manager, self.space.assume_often
        true, false = manager.true, manager.false

        def endless(loop: Bdd, *often: Bdd) -> Defeat:
            return Defeat(true, false, loop, [*often, *fair])

        ways = []
        if goal.safe != true:
            ways.append(endless(true, ~goal.safe) if forgiving else Defeat(true, ~goal.safe, false))
        match goal.kind:
            case "reach":
                ways.append(Defeat(~goal.sets[0], false, ~goal.sets[0], fair))
            case "buchi":
                ways += [endless(~steps) for steps in goal.sets]
            case "persist":
                ways.append(endless(true, ~goal.sets[0]))
            case "parity":
                rest = true
                for colour, steps in enumerate(goal.sets):
                    if colour % 2 and rest & steps:
                        ways.append(endless(rest, steps))
                    rest -= steps
                ways.append(endless(rest))
        return ways

    def recovers(self, within: Bdd) -> bool:
        """Whether the goal is won from every state that disturbances lead to, once they stop.

        Those are all `within`. Elsewhere a controller's logic is arbitrary, and dear to follow.
        """
        initial = self.space.initial
        for way in self.defeats(self.space.goal, forgiving=True):
            way = replace(way, stem=way.stem & within, loop=way.loop & within)
            if initial & self.towards(self.stormy, way.stem, self.losing(self.calm, way), initial):
                return False
        return True

    def keeping(self, safe: Bdd) -> Bdd:
        """The states from which every disturbed play keeps to `safe`."""
        true, false = self.space.manager.true, self.space.manager.false
        return ~self.losing(self.stormy, Defeat(true, ~safe, false))

    def has_plays(self) -> bool:
        """Whether any endless play meets the assumptions."""
        fair = self.cycling(self.stormy, self.space.manager.true, self.space.assume_often)
        return bool(fair & self.space.initial)
