"""The figures of a game: opt, its layers, and the least radius of a controller.

1. The *threshold set* of a predicate F at radius r is F′(r) = {q : d(q, F) ≤ r}. `Space.inflated`
   puts those sets in place of the goal's own.
2. The *region* W(r) is the states that win the inflated goal against every disturbance. That is an
   ordinary game, in which a disturbance is a last move of the environment's, so one fixed point
   solves it. For reach, W(r) = μY. F′(r) ∪ CPre(Y).
3. A controller keeps within r of its goal from q just if q is in W(r). F′(r) grows with r, and so
   does W(r). So opt(q) is the least r with q in W(r), and the *layer* of states whose opt is r is
   W(r) less the regions below it. No state is ever given a number: the BDDs of W are the function.
4. opt asks nothing of the goal itself. A controller of *radius* r must also win that when there is
   no disturbance, and yet never leave W(r), for one may come at any time. So allow only the moves
   that no disturbance can push out of W(r), and solve the undisturbed game with those. The radius
   is the least r, from opt up, at which that game is won.

`region` is step 2, `opt` and `layers` are step 3, and `robust` and `radius` are step 4.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from bddsynth.engines.bdd.encoding.distance import least_level
from bddsynth.engines.bdd.encoding.effort import least_from_both_ends
from bddsynth.engines.bdd.encoding.space import Inflated, Space
from bddsynth.engines.bdd.games.arena import Arena, Arenas, build_arenas
from bddsynth.engines.bdd.games.fixpoints import attract, greatest, stay, win
from bddsynth.engines.bdd.games.recovery import regain
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.model.goal import Goal
from bddsynth.model.numbers import figure
from bddsynth.runtime import progress

_NEAR = 2  # levels that are cheap to try, and mostly enough


@dataclass(frozen=True)
class Course:
    """What a robust controller plays for: `goal` until it sees a disturbance, then `relaxed`.

    Both are played with the moves that `arenas` allow. For reach, the play is `after`wards
    still to be brought to the goal itself, with the moves of that arena.
    """

    arenas: Arenas
    goal: Goal[Bdd]
    relaxed: Goal[Bdd]
    region: Bdd
    after: Arena | None = None


class Solver:
    """Answers are levels of `space.distance`; None means that no level will do."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self._arenas: dict[Sequence[tuple[Var, Bdd]], Arenas] = {}
        self._regions: dict[Inflated, Bdd] = {}
        self._levels: dict[int, Bdd] = {}
        self._cores: dict[int, Bdd | None] = {}
        self._lost: set[int] = set()

    def arenas(self, level: int) -> Arenas:
        monitors = self.space.inflated(level).monitors
        if monitors not in self._arenas:
            self._arenas[monitors] = build_arenas(self.space, monitors)
        return self._arenas[monitors]

    def region(self, level: int, needed: Bdd | None = None) -> Bdd:
        """W: the states that win the inflated goal against every disturbance."""
        inflated = self.space.inflated(level)
        region = self._regions.get(inflated)
        if region is None:
            progress.doing(f"solving the game at radius {self.space.distance.radius(level)}")
            arena, goal = self.arenas(level).disturbed, inflated.goal
            if goal.kind == "reach":  # the layers are nested, so start from the last one
                below = max((other for other in self._levels if other < level), default=-1)
                region = attract(arena, goal.sets[0], known=self._levels.get(below))
            else:
                region = win(arena, goal, needed)
            if goal.kind == "reach" or needed is None or needed <= region:
                self._regions[inflated] = self._levels[level] = region
        return region

    def wins(self, level: int) -> bool:
        initial = self.space.initial
        won = level not in self._lost and initial <= (
            self._core(level) or self.region(level, initial)
        )
        if not won:
            self._lost.add(level)
            self._not_within(max(self._lost), "opt_at_least", "radius_at_least")
        return won

    def _core(self, level: int) -> Bdd | None:
        """A part of W that has the start, and is far quicker to find than the whole."""
        if level and level not in self._cores and level not in self._levels:
            goal = self.space.inflated(level).goal
            self._cores[level] = self._never_leaving(self.arenas(level).disturbed, goal)
        return self._cores.get(level)

    def _never_leaving(self, arena: Arena, goal: Goal[Bdd]) -> Bdd | None:
        """The states that win by staying in all of the goal's sets, if the start is among them."""
        initial, inside = self.space.initial, self.space.manager.all(goal.parts)
        if goal.kind not in ("buchi", "persist") or not initial & inside:
            return None
        region = stay(arena, inside, arena.false, needed=initial)
        return region if initial <= region else None

    def is_plain(self, level: int) -> bool:
        """Whether nothing is inflated, so that winning under disturbance is all there is to do."""
        return level == 0 and self.space.distance.separates

    @cached_property
    def won_at_zero(self) -> bool:
        return self.wins(0)

    @cached_property
    def opt(self) -> int | None:
        """The paper's opt* at the initial states: the least level whose region has them all.

        The paper iterates its operator g on a number for each state (its Section 3). For reach,
        the states whose number ends at r or less are just W(r), so we compute those sets instead.
        """
        return 0 if self.won_at_zero else self.least_won_above_zero()

    def least_won_above_zero(self) -> int | None:
        top = self.space.distance.top
        return least_from_both_ends(self.wins, top, self.space.effort) if top else None

    @cached_property
    def undisturbed_region(self) -> Bdd:
        """The states that win the goal itself when there is no disturbance."""
        progress.doing("solving the undisturbed game")
        return win(self.arenas(0).undisturbed, self.space.goal)

    @property
    def won_when_undisturbed(self) -> bool:
        if self.space.disturbance.absent and self.is_plain(0):
            return self.won_at_zero
        return self.space.initial <= self.undisturbed_region

    @cached_property
    def is_hopeless(self) -> bool:
        """Whether opt is large and the goal is lost undisturbed, which is far quicker to see."""
        near = range(min(_NEAR, self.space.distance.top) + 1)
        return not any(map(self.wins, near)) and not self.won_when_undisturbed

    def radius(self, recover: bool = False) -> int | None:
        if self.is_plain(0) and (self.won_at_zero or self.space.disturbance.absent):
            return 0 if self.won_at_zero else None
        if self.is_hopeless or self.opt is None:
            return None
        course = self.recovering if recover else self.robust
        top = self.space.distance.top

        def feasible(level: int) -> bool:
            core = None if recover else self._core(level)
            found = bool((core and self.robust(level, core)) or course(level))
            if not found:
                self._not_within(level, "radius_at_least")
            return found

        if feasible(self.opt):
            return self.opt
        return (
            least_level(feasible, self.opt + 1, top)
            if self.opt < top and self.won_when_undisturbed
            else None
        )

    def robust(self, level: int, part: Bdd | None = None) -> Course | None:
        """Win the goal itself, undisturbed, by moves that no disturbance can push out of W, or
        even out of a `part` of it."""
        region, arenas = part or self.region(level), self.arenas(level)
        goal, relaxed, after = self.space.goal, self.space.inflated(level).goal, None
        progress.doing(f"looking for a controller of radius {self.space.distance.radius(level)}")
        keeping = relaxed.safe & arenas.disturbed.into(region)
        if goal.kind == "reach":  # once the inflated goal is visited, any move will do
            near, after = relaxed.sets[0], arenas.undisturbed
            goal = replace(goal, sets=(goal.sets[0] | near & after.into(self.undisturbed_region),))
            keeping |= near
        return self._if_won(Course(arenas.restricted(keeping), goal, relaxed, region, after))

    def recovering(self, level: int) -> Course | None:
        """The same, within the greatest region from all of which both games can be won."""
        arenas, initial = self.arenas(level), self.space.initial
        goal, relaxed, after = self.space.goal, self.space.inflated(level).goal, None
        progress.doing(
            f"looking for a way to recover at radius {self.space.distance.radius(level)}"
        )
        done = self.space.manager.false
        if goal.kind == "reach":  # the inflated goal counts only if the goal stays within reach
            onward = goal.sets[0] | arenas.disturbed.into(self.lasting_region)
            done, after = relaxed.sets[0] & onward, arenas.undisturbed.restricted(onward)
            goal = relaxed = replace(goal, sets=(done,))

        def held(region: Bdd) -> Arenas:
            return arenas.restricted(done | relaxed.safe & arenas.disturbed.into(region))

        def step(region: Bdd) -> Bdd:
            within = held(region)
            region &= regain(within.undisturbed, goal, win(within.undisturbed, goal))
            return region if region == start else region & win(within.disturbed, relaxed)

        start = self.region(level)
        if goal.kind == "reach" and relaxed != self.space.inflated(level).goal:
            start &= win(arenas.disturbed, relaxed)
        region = greatest(step, start, initial)
        if not initial <= region:
            return None
        course = Course(held(region), goal, relaxed, region, after)
        return course if goal.safe == self.space.manager.true else self._if_won(course)

    @cached_property
    def lasting_region(self) -> Bdd:
        """For reach: the states where, whatever happens, the goal can be kept within reach."""
        arenas, (target,) = self.arenas(0), self.space.goal.sets

        def step(region: Bdd) -> Bdd:
            if region == self.space.manager.true:
                return self.undisturbed_region
            held = arenas.undisturbed.restricted(target | arenas.disturbed.into(region))
            return region & attract(held, target)

        return greatest(step, self.space.manager.true)

    def at_start(self, level: int) -> Bdd:
        """W over the plant's flip-flops, with the monitors in their initial state."""
        var = self.space.encoding.var
        monitors = [latch for latch in self.space.game.monitors if latch.lit in var]
        known = {var[latch.lit]: latch.init for latch in monitors if latch.init is not None}
        return self.region(level).given(known).forall([var[latch.lit] for latch in monitors])

    def layers(self, states: Bdd) -> list[tuple[int, Bdd]]:
        """Each level at which W gains some of `states`, with those that it then has."""
        top = self.space.distance.top
        widest, layers = self.at_start(top) & states, list[tuple[int, Bdd]]()
        level, covered = -1, self.space.manager.false

        def grows(level: int) -> bool:
            return self.at_start(level) & states != covered

        while covered != widest:
            level = least_level(grows, level + 1, top) or 0
            covered = self.at_start(level) & states
            layers.append((level, covered))
        return layers

    def _if_won(self, course: Course) -> Course | None:
        initial, arena, goal = self.space.initial, course.arenas.undisturbed, course.goal
        is_won = self._never_leaving(arena, goal) or initial <= win(arena, goal, initial)
        return course if is_won else None

    def _not_within(self, level: int, *facts: str) -> None:
        distance = self.space.distance
        bound = figure(distance.radius(min(level + 1, distance.top)))
        progress.proved(**dict.fromkeys(facts, bound))


class Narrowed(Solver):
    """The game of `base`, in the same variables, with only these `moves`."""

    def __init__(
        self, base: Solver, moves: Bdd, in_excuse: Callable[..., Bdd] | None = None
    ) -> None:
        super().__init__(base.space)
        self._base, self._moves, self._in_excuse = base, moves, in_excuse

    def arenas(self, level: int) -> Arenas:
        arenas = self._base.arenas(level)
        in_excuse = self._in_excuse or arenas.undisturbed.in_excuse
        return arenas.changed(allowed=arenas.undisturbed.allowed & self._moves, in_excuse=in_excuse)
