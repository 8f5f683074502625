"""How steeply a function of the state can change with distance."""

import math
from fractions import Fraction
from functools import cache

from bddsynth.engines.bdd.encoding.distance import least_level
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.lyapunov.integers import Integer
from bddsynth.model.question.faults import Norm


def lipschitz(space: Space, value: Integer, domain: Bdd) -> Fraction | float:
    """The least K with |value(p) − value(q)| ≤ K d(p, q) throughout `domain`."""
    distance, metric = space.distance, space.game.distance
    if not isinstance(metric, Norm):
        return _steepest(space, value, domain, distance.top, Fraction(0))
    # Under a norm, a shortest path of unit steps joins any two states. So longer distances
    # matter only between states from which such a step leaves the domain.
    unit = distance.level(max((term.weight for term in metric.terms), default=Fraction(0)))
    edge = domain & distance.grow(~domain, unit)
    slope = _steepest(space, value, domain, unit, Fraction(0))
    return _steepest(space, value, edge, distance.top, slope) if edge else slope


def _steepest(
    space: Space, value: Integer, states: Bdd, last: int, slope: Fraction | float
) -> Fraction | float:
    """The greater of `slope` and that between any `states` at most the level `last` apart."""
    distance = space.distance
    prime = space.manager.renaming(distance.primed)
    other, both = value.map(prime), states & prime(states)
    low, high = value.range(states)

    @cache
    def gap(level: int) -> int:
        return value.widest_gap(other, both & distance.within(level).pairs)

    def is_steeper(other_level: int) -> bool:
        return gap(other_level) > slope * distance.radius(level)

    level = int(distance.separates)
    while level <= last and slope * distance.radius(level) < high - low:
        if (found := least_level(is_steeper, level, last)) is None:
            break
        if not distance.radius(found):
            return math.inf
        slope, level = max(slope, gap(found) / distance.radius(found)), found + 1
    return slope
