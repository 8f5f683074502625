"""The states from which the controller can do a task, for any condition, by nested fixed points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations, count

import numpy as np

from bddsynth.engines.explicit.arena import BOTH, EITHER, Arena, Rule
from bddsynth.engines.explicit.conditions import WON, Condition, Fact, facts, settle, verdict
from bddsynth.engines.explicit.grid import Array
from bddsynth.model.netlist import TRUE, Lit
from bddsynth.runtime import progress

_MANY = 1 << 16  # states, from which on a round takes long enough to be shown


@dataclass(frozen=True)
class Task:
    """Keep every step in all of `safe`, and meet `condition`.

    Where steps are not `disturbed`, there may be a `fallback`: the task that would take over if
    one were, and that must therefore stay possible.
    """

    safe: tuple[Lit, ...]
    condition: Condition
    disturbed: bool
    fallback: "Task | None" = None

    def facts(self) -> list[Fact]:
        others = self.fallback.facts() if self.fallback else []
        return list(dict.fromkeys([*facts(self.condition), *others]))

    def after(self, visits: Sequence[Fact]) -> "Task":
        return replace(
            self,
            condition=settle(self.condition, visits, True),
            fallback=self.fallback and self.fallback.after(visits),
        )


class Solver:
    def __init__(self, arena: Arena) -> None:
        self._arena = arena
        self._solved: dict[Task, Array] = {}

    def winning(self, task: Task) -> Array:
        if task not in self._solved:
            self._solved[task] = self._solve(task)
        return self._solved[task]

    def _solve(self, task: Task) -> Array:
        """A step that visits sets awaited once leads to an easier task. Other plays miss them."""
        arena = self._arena
        rules = [*arena.ground_rules, *((BOTH, arena.cost(s)) for s in task.safe if s != TRUE)]
        if task.condition != WON or not arena.is_reach:  # the visit ends such a play
            rules += arena.forbidden
        awaited = [fact for fact in task.facts() if fact.kind == "once"]
        for number in range(1, len(awaited) + 1):
            for visits in combinations(awaited, number):
                needs = [arena.cost(visit.steps) for visit in visits]
                rest = task.after(visits)
                needs += [self._into(part) for part in (rest, rest.fallback) if part]
                rules.append((EITHER, reduce(BOTH, needs)))
        if task.fallback:
            rules.append((BOTH, self._into(task.fallback)))
        return self._fixed_point(settle(task.condition, awaited, False), rules, task.disturbed)

    def _into(self, task: Task) -> Array:
        return self._arena.into(self.winning(task), disturbed=task.disturbed)

    def _fixed_point(self, condition: Condition, rules: list[Rule], disturbed: bool) -> Array:
        """Zielonka's recursion. If a play that does everything infinitely often wins, this is
        νX. ∩ over the reasons why, and otherwise μX. ∪ over them, of the game without that reason.
        """
        wins, reasons = verdict(condition)
        states = self._arena.states(every=wins)
        rounds = count(1)
        while True:
            if states.size >= _MANY:
                progress.doing(f"iterating over all states, round {next(rounds)}")
            parts = [self._without(fact, condition, states, rules, disturbed) for fact in reasons]
            if parts:
                following = reduce(BOTH if wins else EITHER, parts)
            else:
                following = self._arena.forced(states, rules, disturbed=disturbed)
            if np.array_equal(following, states):
                return states
            states = following

    def _without(
        self, fact: Fact, condition: Condition, outer: Array, rules: list[Rule], disturbed: bool
    ) -> Array:
        """The game in which a step that bears on `fact` is judged by whether it ends in `outer`."""
        leaves = self._arena.into(outer, disturbed=disturbed)
        rule: Rule
        if fact.kind == "often":
            rule = EITHER, BOTH(self._arena.cost(fact.steps), leaves)
        elif fact.kind == "finally":
            rule = BOTH, EITHER(self._arena.cost(fact.steps), leaves)
        else:
            rule, disturbed = (BOTH, leaves), False
        rest = settle(condition, [fact], fact.kind == "finally")
        return self._fixed_point(rest, [*rules, rule], disturbed)
