"""Random moves of the environment and the disturbance."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from random import Random

from bddsynth.engines.sat.solver import Solver
from bddsynth.model.circuit import arithmetic
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import TRUE, Lit, Netlist
from bddsynth.model.question.faults import (
    Computed,
    Distance,
    Fault,
    Flips,
    Logic,
    Nearby,
    Norm,
    Table,
)

Values = dict[Lit, bool]

_GUESSES = 4


class Chance:
    """Seeded choices among the leaves of `netlist`."""

    def __init__(self, netlist: Netlist, random: Random) -> None:
        self._netlist, self._random = netlist, random

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self._netlist.gates)

    def meeting(self, condition: Lit, fixed: Values, free: Sequence[Lit]) -> Values | None:
        """`fixed`, with random values of `free` under which the condition holds, if any do."""
        for _ in range(_GUESSES):
            guess = {lit: self._random.random() < 0.5 for lit in free}
            if self._netlist.evaluate(fixed | guess, [condition])[0]:
                return fixed | guess
        # A narrow condition: keep each guessed bit that still leaves it possible.
        kept = [condition, *(lit ^ (not value) for lit, value in fixed.items())]
        if self._solver.satisfy(kept) is None:
            return None
        for lit in self._random.sample(free, len(free)):
            if self._solver.satisfy([*kept, lit ^ (not guess[lit])]) is None:
                guess[lit] = not guess[lit]
            kept.append(lit ^ (not guess[lit]))
        return fixed | guess

    def disturbed(self, fault: Fault, distance: Distance, step: Values, nominal: Values) -> Values:
        """One of the states that the fault can put in place of the nominal next state."""
        match fault:
            case Flips(count, bits) if count and bits:
                hit = self._random.sample(bits, self._random.randint(1, min(count, len(bits))))
                return nominal | {lit: not nominal[lit] for lit in hit}
            case Nearby(cases):
                applies = self._netlist.evaluate(nominal, [where for where, _ in cases])
                radii = [radius for (_, radius), holds in zip(cases, applies, strict=True) if holds]
                radius = max(radii, default=Fraction(0))
                if isinstance(distance, Table):
                    return self._in_table(distance, radius, nominal)
                if isinstance(distance, Computed):
                    return self._by_value(distance, radius, nominal)
                return self._in_norm(distance, radius, nominal)
            case Logic(inputs, when, result, after_step):
                seen = step | nominal if after_step else step
                if chosen := self.meeting(when, seen, list(inputs.values())):
                    values = self._netlist.evaluate(chosen, result.values())
                    return nominal | dict(zip(result, values, strict=True))
        return nominal

    def _in_table(self, table: Table, radius: Fraction, state: Values) -> Values:
        here = _number(state, table.bits)
        near = [to for (start, to), far in table.entries.items() if start == here and far <= radius]
        return state | _bits(self._random.choice(near or [here]), table.bits)

    def _by_value(self, metric: Computed, radius: Fraction, state: Values) -> Values:
        """Any state whose words are near enough to this one's, and another if there is one."""
        builder = Builder(self._netlist)
        width = max(len(term.bits) for term in metric.terms) + len(metric.terms).bit_length() + 1
        limit = arithmetic.constant(min(int(radius), (1 << width) - 1), width)
        total, near = arithmetic.constant(0, width), TRUE
        for _, bits in metric.terms:
            here = arithmetic.resize([*map(Lit, self._netlist.evaluate(state, bits))], width)
            gap = arithmetic.subtract(builder, arithmetic.resize(bits, width), here)
            gap = arithmetic.negate(builder, gap, gap[-1])
            total = gap if metric.largest else arithmetic.add(builder, total, gap)
            near = builder.and_(near, arithmetic.less(builder, limit, total) ^ 1)
        moved = builder.and_(near, builder.any(bit ^ state[bit] for bit in metric.bits))
        return state | (
            Chance(builder.finish(), self._random).meeting(moved, {}, metric.bits) or {}
        )

    def _in_norm(self, norm: Norm, radius: Fraction, state: Values) -> Values:
        """Spend the radius on the words, in a random order. The first that can move does."""
        moved = dict(state)
        for weight, bits in self._random.sample(norm.terms, len(norm.terms)):
            here, reach = _number(state, bits), radius // weight
            low, high = max(0, here - reach), min(2 ** len(bits) - 1, here + reach)
            there = self._random.randint(low, high)
            while there == here and low < high and moved == state:
                there = self._random.randint(low, high)
            moved |= _bits(there, bits)
            if not norm.largest:
                radius -= weight * abs(there - here)
        return moved


def _number(values: Mapping[Lit, bool], bits: Sequence[Lit]) -> int:
    return sum(values[lit] << place for place, lit in enumerate(bits))


def _bits(number: int, bits: Sequence[Lit]) -> Values:
    return {lit: bool(number >> place & 1) for place, lit in enumerate(bits)}
