"""The cheapest set of flip-flops whose protection meets some requirements.

One fixed point over parameters gives every such set. Where that grows too large, *cores* are
gathered instead: sets of flip-flops that must not all be left exposed. The cheapest set that hits
every known core is a lower bound; either it suffices, or it leaves a new core exposed.

Each method wins widely somewhere, so they take turns that lengthen. Both give the same set.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property

from bddsynth.engines.bdd.encoding.distance import least_level
from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.protection.parametric import TooLarge
from bddsynth.engines.bdd.protection.requirements import Requirement
from bddsynth.engines.bdd.protection.subsets import Subsets
from bddsynth.model.numbers import figure
from bddsynth.runtime import progress, work

Chosen = frozenset[str]

FIRST_TURN = work.SECOND // 5  # for the fixed point over parameters
_GROWTH = 4
_CORES_DUE = 16  # how many times as much the cores then get


class Search:
    """The requirements are known to hold when all the flip-flops of `subsets` are protected.

    Those `needed` are in every set. `found` hears of ever better sets that suffice.
    """

    def __init__(
        self,
        subsets: Subsets,
        requirements: Sequence[Requirement],
        needed: Chosen,
        found: Callable[[Chosen], object],
    ) -> None:
        self._subsets, self._needed, self._found = subsets, needed, found
        self._names = subsets.ranked(subsets.costs)[::-1]  # the dearest first
        self._oracles = [_Oracle(requirement) for requirement in requirements]
        self._best = frozenset(self._names)

    def cheapest(self) -> Chosen:
        forced = self.forced
        progress.doing(f"trying the {len(forced)} flip-flops that every set must have")
        if self._suffices(forced):
            return forced
        with work.limited() as meter:
            return self._in_turns(forced, meter)

    def _in_turns(self, forced: Chosen, meter: work.Meter) -> Chosen:
        family, open_, budget = self._subsets.holding(forced), list(self._oracles), FIRST_TURN
        cores, next_turn = 0, 0
        while True:
            if (start := meter.spent) >= next_turn:
                family &= self._all_sets(open_, budget)
                # One operation can run far past the end of a turn, and that work counts too.
                next_turn = meter.spent + _CORES_DUE * max(meter.spent - start, budget)
                budget *= _GROWTH
            if open_ and cores.bit_count() <= 1:  # a good set to show, should time run out
                likely = self._subsets.cheapest(family)
                self._irredundant(sorted(self._names, key=likely.__contains__))
            chosen, core = self._try_cheapest(family, open_)
            if not core:
                return chosen
            family, cores = family & self._subsets.hitting(core), cores + 1

    def good(self) -> Chosen:
        """A set that can spare none of its flip-flops: the better of two greedy tries."""
        dearest = sorted(self._subsets.costs, key=lambda name: -self._subsets.costs[name])
        return min(map(self._irredundant, (self._names, dearest)), key=self._subsets.weight)

    @cached_property
    def forced(self) -> Chosen:
        """The flip-flops that break a requirement even if no other is exposed."""
        forced = set(self._needed)
        for done, name in enumerate(others := self._exposed(self._needed)):
            progress.doing(f"trying each flip-flop alone: {done} of {len(others)}")
            if not all(oracle.holds([name]) for oracle in self._oracles):
                forced.add(name)
                self._bound(forced)
        return frozenset(forced)

    def _irredundant(self, order: Iterable[str]) -> Chosen:
        """Expose each flip-flop in turn, unless that is one too many."""
        chosen, forced = frozenset(self._names), self.forced
        for name in order:
            progress.doing(f"looking for a set smaller than {len(self._best)}")
            if name not in forced and self._suffices(chosen - {name}):
                chosen -= {name}
                if self._subsets.weight(chosen) < self._subsets.weight(self._best):
                    self._best = chosen
                    self._found(chosen)
        return chosen

    def _all_sets(self, oracles: list["_Oracle"], budget: float) -> Bdd:
        """The sets that meet those `oracles` that the budget solves, which leave the list."""
        progress.doing("solving for every set of flip-flops at once")
        family, free = self._subsets.all, self._exposed(self.forced)
        for oracle in oracles.copy():
            with progress.aside(), suppress(TooLarge):
                family &= oracle.requirement.sets(free, self._subsets, budget)
                oracles.remove(oracle)
        return family

    def _try_cheapest(self, family: Bdd, oracles: list["_Oracle"]) -> tuple[Chosen, list[str]]:
        """The cheapest of `family`, and a core that it leaves exposed, if there is one."""
        chosen = self._subsets.cheapest(family)
        self._bound(chosen)
        progress.doing(f"looking for a set of size {len(chosen)}")
        exposed = self._exposed(chosen)
        failing = next((oracle for oracle in oracles if not oracle.holds(exposed)), None)
        return chosen, failing.core(exposed) if failing else []

    def _suffices(self, chosen: Chosen) -> bool:
        return all(oracle.holds(self._exposed(chosen)) for oracle in self._oracles)

    def _exposed(self, chosen: Chosen) -> list[str]:
        return [name for name in self._names if name not in chosen]

    def _bound(self, chosen: Iterable[str]) -> None:
        progress.proved(cost_at_least=figure(self._subsets.cost(chosen)))


class _Oracle:
    """Remembers answers, each of which settles all smaller exposures or all larger ones."""

    def __init__(self, requirement: Requirement) -> None:
        self.requirement = requirement
        self._harmless: list[Chosen] = [frozenset()]
        self._harmful: list[Chosen] = []

    def holds(self, names: Iterable[str]) -> bool:
        exposed = frozenset(name for name in names if name in self.requirement.bits)
        if any(exposed <= other for other in self._harmless):
            return True
        if any(other <= exposed for other in self._harmful):
            return False
        with progress.aside():
            holds = self.requirement.holds(exposed)
        (self._harmless if holds else self._harmful).append(exposed)
        return holds

    def core(self, exposed: list[str]) -> list[str]:
        """A minimal part of `exposed` that fails. It is grown, as small exposures are cheap."""
        core: list[str] = []
        while self.holds(core):
            length = least_level(lambda n: not self.holds(core + exposed[:n]), 1, len(exposed))
            assert length is not None
            core.append(exposed[length - 1])
            del exposed[length - 1 :]
        return core
