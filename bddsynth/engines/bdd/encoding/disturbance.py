"""Disturbances as BDDs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from heapq import nlargest

from bddsynth.engines.bdd.encoding.distance import Distance, least_level
from bddsynth.engines.bdd.encoding.relation import Relation, Summand, sum_at_most
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd, Substitution, Var
from bddsynth.engines.bdd.reachability.image import Image
from bddsynth.model.question import faults

Next = Mapping[Var, Bdd]


class Disturbance(ABC):
    """The paper's disturbed transitions δ(q, a, x), for all its disturbance indices x at once.

    So it gives the paper's Post_a(q), every state in which a step may end. `gamma` is its bound γ̄.
    """

    absent = False  # known never to change a variable

    def __init__(self, encoding: Encoding, distance: Distance) -> None:
        self._encoding, self._manager, self._distance = encoding, encoding.manager, distance

    @abstractmethod
    def may_enter(self, into: Substitution, nominal: Next, exposed: Bdd) -> Substitution:
        """From states, the steps that may end among them; `into` gives those that nominally do.

        Only a step whose nominal next state is `exposed` can be disturbed.
        """

    @abstractmethod
    def _stays_within(self, level: int, nominal: Next) -> bool: ...

    def gamma(self, nominal: Next) -> Fraction | float:
        """The largest distance that any state can be moved."""
        level = least_level(lambda at: self._stays_within(at, nominal), 0, self._distance.top)
        return math.inf if level is None else self._distance.radius(level)


class OfStates(Disturbance):
    """A disturbance that depends on the nominal next state alone."""

    @abstractmethod
    def pre(self, states: Bdd) -> Bdd:
        """The nominal states that may become one of `states`."""

    def may_enter(self, into: Substitution, nominal: Next, exposed: Bdd) -> Substitution:
        return lambda states: into(exposed.ite(self.pre(states), states))


class _Flips(OfStates):
    def __init__(self, encoding: Encoding, distance: Distance, flips: faults.Flips) -> None:
        super().__init__(encoding, distance)
        self._bits = encoding.vars(flips.bits)
        self._count = min(flips.count, len(self._bits))
        self.absent = not self._count

    @cached_property
    def _one(self) -> Relation:
        return Relation(self._manager, self._up_to(1), self._encoding.primed(self._bits))

    def _up_to(self, count: int) -> Bdd:
        manager, primed = self._manager, self._encoding.primed(self._bits)
        return sum_at_most(manager, [Summand.of(manager, primed, 1, [b]) for b in primed], count)

    def pre(self, states: Bdd) -> Bdd:
        for _ in range(self._count):
            states = self._one.pre(states)
        return states

    def _stays_within(self, level: int, nominal: Next) -> bool:
        fixed = (pair for pair in self._distance.primed.items() if pair[0] not in self._bits)
        same = self._manager.all(~self._manager.var(x) ^ self._manager.var(y) for x, y in fixed)
        return same & self._up_to(self._count) <= self._distance.within(level).pairs


class _Nearby(OfStates):
    def __init__(self, encoding: Encoding, distance: Distance, nearby: faults.Nearby) -> None:
        super().__init__(encoding, distance)
        places = encoding.functions([where for where, _ in nearby.cases])
        self._cases = list(
            zip(places, (distance.level(far) for _, far in nearby.cases), strict=True)
        )
        self.absent = distance.separates and not any(
            where and level for where, level in self._cases
        )

    def pre(self, states: Bdd) -> Bdd:
        grown = self._distance.inflation(states)
        for where, level in self._cases:
            states |= where & grown(level)
        return states

    def _stays_within(self, level: int, nominal: Next) -> bool:
        within = self._distance.within
        return all(
            where & within(reach).pairs <= within(level).pairs for where, reach in self._cases
        )


class _Logic(Disturbance):
    def __init__(
        self, encoding: Encoding, distance: Distance, logic: faults.Logic, drive: Substitution
    ) -> None:
        super().__init__(encoding, distance)
        self._when, *values = map(drive, encoding.functions([logic.when, *logic.result.values()]))
        self._result = dict(zip(encoding.vars(logic.result), values, strict=True))
        self._inputs = encoding.vars(logic.inputs.values())

    def may_enter(self, into: Substitution, nominal: Next, exposed: Bdd) -> Substitution:
        # A relation sheds the disturbance's inputs early; composing would carry them all along.
        encoding, manager = self._encoding, self._manager
        primed, corrupted = encoding.primed(list(nominal)), {**nominal, **self._result}
        parts = [self._when, *(~manager.var(primed[var]) ^ corrupted[var] for var in primed)]
        kept = {*encoding.var.values()} - {*self._inputs}
        corruption, struck = Image(manager, primed, parts, kept=kept), into(exposed)
        return lambda states: into(states) | struck & corruption.pre(states)

    def _stays_within(self, level: int, nominal: Next) -> bool:
        primed = self._distance.primed
        moved = {prime: self._result.get(var, nominal[var]) for var, prime in primed.items()}
        pairs = self._distance.within(level).pairs
        return self._when <= self._manager.substitution({**nominal, **moved})(pairs)


class _Corruption(OfStates, _Logic):
    @cached_property
    def _corrupt(self) -> Substitution:
        return self._manager.substitution(self._result)

    def pre(self, states: Bdd) -> Bdd:
        return states | self._when.and_exists(self._corrupt(states), self._inputs)

    def _stays_within(self, level: int, nominal: Next) -> bool:
        return super()._stays_within(level, {var: self._manager.var(var) for var in nominal})


def encode_disturbance(
    encoding: Encoding, distance: Distance, fault: faults.Fault, drive: Substitution
) -> Disturbance:
    match fault:
        case faults.Flips():
            return _Flips(encoding, distance, fault)
        case faults.Nearby():
            return _Nearby(encoding, distance, fault)
        case faults.Logic():
            return (_Corruption if fault.after_step else _Logic)(encoding, distance, fault, drive)


def farthest_flip(norm: faults.Norm, flips: faults.Flips) -> Fraction:
    """γ̄ without BDDs, so that it counts flip-flops outside the cone of influence too."""
    exposed = set(flips.bits)
    worths = [
        [term.weight * 2**place for place, bit in enumerate(term.bits) if bit in exposed]
        for term in norm.terms
    ]
    groups = worths if norm.largest else [[worth for term in worths for worth in term]]
    return Fraction(max((sum(nlargest(flips.count, group)) for group in groups), default=0))
