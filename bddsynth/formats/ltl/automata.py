"""From a formula of Spot's to a deterministic automaton, as a circuit whose goal is to accept.

Spot's work doubles with each proposition. So a large conjunction or disjunction is translated in
parts, and their automata run side by side.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

from bddsynth.engines.bdd.games.engine import SymbolicGame
from bddsynth.errors import missing_extra
from bddsynth.formats.hoa import reader as hoa
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import TRUE, Lit, Netlist
from bddsynth.model.question.disturbances import Upsets
from bddsynth.model.question.problem import pose
from bddsynth.runtime import progress

_FEW_PROPOSITIONS = 6  # up to here one automaton comes at once, and it has the fewest states


def spot() -> Any:
    try:
        import spot
    except ImportError:
        raise missing_extra("an LTL objective", "ltl", "spottl") from None
    return spot


@lru_cache(maxsize=8)
def translate(formula: Any) -> Netlist:
    """A step after which nothing can mend the formula fails the goal's `safe`, which no assumption
    of liveness excuses. It leads back to the start."""
    if not _is_large(formula):
        return _whole(formula)
    product = _Product()
    goal = product.of(formula)
    return _pruned(product.builder.finish(goal=goal))


def _is_large(formula: Any) -> bool:
    is_junction = formula.kind() in (spot().op_And, spot().op_Or)
    return is_junction and len(spot().atomic_prop_collect(formula)) > _FEW_PROPOSITIONS


@lru_cache(maxsize=1024)
def _whole(formula: Any) -> Netlist:
    automaton = _automaton(formula)
    components = spot().scc_info(automaton)
    components.determine_unknown_acceptance()
    return hoa.parse(spot().scc_filter_states(automaton, True, components).to_str("hoa"), "ltl")


def _automaton(formula: Any) -> Any:
    """Generalized Büchi where that will do: a controller can often serve each set in turn, and
    need not follow the automaton at all. Otherwise parity."""
    if formula.is_syntactic_recurrence():
        automaton = spot().translate(formula, "generic", "deterministic")
        if automaton.num_sets() > 1 and automaton.acc().is_generalized_buchi():
            return automaton
    return spot().translate(formula, "parity", "deterministic")


class _Product:
    def __init__(self) -> None:
        self.builder = Builder("ltl")

    def of(self, formula: Any) -> Goal[Lit]:
        if not _is_large(formula):
            return self._added(formula)
        is_conjunction = formula.kind() == spot().op_And
        return (self._all if is_conjunction else self._any)(list(formula))

    def _all(self, parts: Sequence[Any]) -> Goal[Lit]:
        """Büchi sets add up. Any other condition can have only safety beside it."""
        builder, before = self.builder, dict(self.builder.latches)
        goals = [self.of(part) for part in parts]
        live = [goal for goal in goals if goal.sets]
        if live[1:] and any(goal.kind != "buchi" for goal in live):
            builder.latches = before
            rest = [part for part, goal in zip(parts, goals, strict=True) if goal.sets]
            live = [self._added(spot().formula.And(rest))]
            goals = [*live, *(self.of(part) for part in parts if part not in rest)]
        sets = tuple(steps for goal in live for steps in goal.sets)
        return Goal(live[0].kind if live else "always", sets, builder.all(it.safe for it in goals))

    def _any(self, parts: Sequence[Any]) -> Goal[Lit]:
        """Some parts are met at a moment, such as a premise that fails. That wins for good."""
        builder, formula = self.builder, spot().formula
        sudden = [part for part in parts if part.is_syntactic_guarantee()]
        rest = formula.Or([part for part in parts if part not in sudden])
        never = [self.of(spot().negative_normal_form(formula.Not(part))) for part in sudden]
        if not sudden or any(goal.sets for goal in never):
            return self._added(formula.Or(list(parts)))
        goal = self.of(rest)
        won, lost = self._ever(builder.all(it.safe for it in never) ^ 1), self._ever(goal.safe ^ 1)
        first, *others = (builder.and_(steps, lost ^ 1) for steps in goal.sets or [TRUE])
        others = [builder.or_(it, won) if goal.kind == "buchi" else it for it in others]
        return Goal(goal.kind if goal.sets else "buchi", (builder.or_(first, won), *others), TRUE)

    def _ever(self, steps: Lit) -> Lit:
        """Whether this step or an earlier one is among these."""
        if steps <= TRUE:
            return steps
        earlier = self.builder.latch(f"ever{len(self.builder.gates)}")
        self.builder.set_next(earlier, so_far := self.builder.or_(earlier, steps))
        return so_far

    def _added(self, formula: Any) -> Goal[Lit]:
        automaton, builder = _whole(formula), self.builder
        assert automaton.goal is not None
        ports = {
            it: builder.inputs.get(n) or builder.input(n) for n, it in automaton.inputs.items()
        }
        stem = f"part{len(builder.gates)}."
        return automaton.goal.map(builder.embed(automaton, ports, stem.__add__))


def _pruned(product: Netlist) -> Netlist:
    """The parts may each still be met, and yet not all together."""
    assert product.goal is not None
    together = replace(product, inputs={}, controls=product.inputs)
    with progress.aside():
        live = SymbolicGame(pose(together, None, Upsets(0))).region(Fraction(0))
    builder, after = Builder(product), {latch.name: latch.next for latch in product.latches}
    safe = builder.and_(product.goal.safe, live.build(builder, after.__getitem__))
    for latch in product.latches:
        builder.set_next(latch.lit, builder.mux(safe, latch.next, Lit(bool(latch.init))))
    sets = tuple(builder.and_(safe, steps) for steps in product.goal.sets)
    return builder.finish(goal=Goal(product.goal.kind, sets, safe))
