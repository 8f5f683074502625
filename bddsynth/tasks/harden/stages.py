"""The stages of `harden`.

What is asked of single flips is settled one flip-flop at a time, by the engines of `check`, at any
size. Only a radius, a goal or several flips at once need the search over sets, and its BDDs.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from bddsynth.engines.bdd.protection.circuit import GoalHardener
from bddsynth.engines.bdd.protection.problem import Hardener
from bddsynth.errors import InternalError
from bddsynth.formats.patch.file import Patch
from bddsynth.model.netlist import Netlist
from bddsynth.model.numbers import figure
from bddsynth.proving.flips.judgement import BACKSTOP, Judge, Judgement
from bddsynth.runtime import progress, work
from bddsynth.tasks.harden.triplication import triplicated
from bddsynth.tasks.hardware.schematics import as_built

_RADIUS = 10 * work.SECOND  # for the radius of a large design, which nobody asked for


class Plan(NamedTuple):
    protect: tuple[str, ...]
    cost: Fraction
    optimal: bool
    bound: Fraction  # no set that suffices costs less
    undecided: tuple[str, ...]
    judgement: Judgement | None
    is_small: bool  # so that the radius should come at about the cost of the set

    @property
    def cautions(self) -> tuple[str, ...]:
        found = self.judgement
        labels = found.unproved if found else ()
        return (
            *(f"it is undecided whether the assertion {it} holds with no upset" for it in labels),
            *[BACKSTOP] * bool(found and found.backstop and self.undecided),
        )


@dataclass(frozen=True)
class Stages:
    """A plant with controls has no `judge` of single flips. `search` asks for no lock-up
    `by_default` if the user asked for nothing."""

    search: Hardener
    judge: Judge | None
    max_radius: Fraction | None
    by_default: bool

    def __reduce__(self) -> tuple[Any, ...]:
        return Stages, (self.search, self.judge, self.max_radius, self.by_default)

    @property
    def has_goal(self) -> bool:
        return isinstance(self.search, GoalHardener)

    @property
    def radius_budget(self) -> float:
        return min(_RADIUS, self.judge.budget / 8) if self.judge else _RADIUS

    def plan(self) -> Plan | str:
        """Or else why no protection suffices."""
        costs = self.search.costs
        if not self.search.feasible():
            return "the goal is lost even with no upset"
        judgement, asked = None, self.judge and self.judge.posed(self.search.plant).requirement
        if self.judge and asked and (asked.no_lockup or asked.barred):
            progress.proved(protect=tuple(costs), cost=figure(self._cost(costs)), optimal=False)
            judgement = self.judge.judge(self.search.plant)
            if judgement.false:
                return f"the assertion {judgement.false[0]} fails with no upset"
        sure = self.search.needed.union(judgement.failing if judgement else ())
        if sure:
            progress.proved(cost_at_least=figure(self._cost(sure)))
        protect, cost, optimal, bound = self._informed(judgement).choose(self.max_radius)
        undecided = tuple(it for it in judgement.undecided if it not in sure) if judgement else ()
        if undecided:
            bound = self._cost(sure)
            optimal = cost == bound
        is_small = (
            not judgement or judgement.is_small or self.max_radius is not None or self.has_goal
        )
        return Plan(protect, cost, optimal, bound, undecided, judgement, is_small)

    def curve(self, plan: Plan) -> Hardener:
        """The search for the trade-off, which has only the requirements that were given."""
        if self.by_default:
            return replace(self.search, no_lockup=False)
        return self._informed(plan.judgement)

    def radius(self, plan: Plan) -> Fraction:
        return self._informed(plan.judgement).confirmed(frozenset(plan.protect), self.max_radius)

    def lockups(self, plan: Plan) -> tuple[tuple[str, ...] | None, int]:
        """The unprotected flip-flops that lock up, and for how many more that is undecided."""
        if self.judge is None:
            return None, 0
        if self.judge.question.no_lockup:
            return (), 0
        only = replace(self.judge.question, mask=None, alarm_within=None, must=(), assertions=False)
        asked = replace(self.judge, question=replace(only, no_lockup=True))
        found, chosen = asked.judge(self.search.plant), set(plan.protect)
        return tuple(it for it in found.failing if it not in chosen), len(
            {*found.undecided} - chosen
        )

    def build(self, plan: Plan) -> Netlist:
        search, chosen = self._informed(plan.judgement), frozenset(plan.protect)
        if not search.needed <= chosen:
            raise InternalError("the chosen flip-flops failed their verification")
        search.prove(chosen, self.max_radius)
        return as_built(triplicated(search.plant, plan.protect, search.upsets))

    def patch(self, plan: Plan) -> Patch:
        from bddsynth.tasks.harden.patch import patch

        return patch(self.search.plant, plan.protect, self.search.upsets)

    def _informed(self, judgement: Judgement | None) -> Hardener:
        """The search, told what single flips need. It is kept, and its BDDs with it."""
        if judgement is None:
            return self.search
        if judgement not in self._searches:
            needed = self.search.needed.union(judgement.failing, judgement.undecided)
            self._searches[judgement] = replace(self.search, needed=needed)
        return self._searches[judgement]

    @cached_property
    def _searches(self) -> dict[Judgement, Hardener]:
        return {}

    def _cost(self, chosen: Iterable[str]) -> Fraction:
        return sum((self.search.costs[name] for name in chosen), Fraction(0))
