"""Both circuits at once, for whole sets of states and inputs.

A signal is 0 in both, 1 in both, unknown but the same in both, or possibly different. What holds
of these values holds of every run that they stand for.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import add, and_, or_
from typing import NamedTuple

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.kernel import multiplexer
from bddsynth.model.netlist import TRUE, Gate, Lit, cone
from bddsynth.model.upsets.subject import Invariant, Subject
from bddsynth.runtime import work


class Values(NamedTuple):
    """For each of some signals, the lanes in which it is surely so. `same` includes the others."""

    zero: list[int]
    one: list[int]
    same: list[int]

    @property
    def known(self) -> list[int]:
        return list(map(or_, self.zero, self.one))


class Step(NamedTuple):
    state: Values
    allowed: int  # the lanes in which the assumption surely holds
    alike: int  # in which it is the same in both circuits
    masked: int  # in which all watched signals are


class Logic:
    """Some gates, from the values of `leaves` to those of `roots`."""

    def __init__(
        self, gates: Sequence[Gate | None], leaves: Sequence[Lit], roots: Sequence[Lit]
    ) -> None:
        self._size, self._leaves, self._roots = 2 * len(gates), leaves, roots
        self._program = [
            (2 * node, *gate, (mux := multiplexer(gates, node)) and (mux[1] ^ 1, mux[2] ^ 1))
            for node in cone(gates, roots)
            if (gate := gates[node])
        ]

    def __call__(self, given: Values, ones: int) -> Values:
        work.spend(lanes.price(6 * (len(self._program) + len(self._leaves)), ones))
        zero, same = [ones, *[0] * (self._size - 1)], [ones] * self._size  # by literal
        for lit, low, high, equal in zip(self._leaves, *given, strict=True):
            zero[lit], zero[lit + 1] = low, high
            same[lit] = same[lit + 1] = equal
        for out, a, b, arms in self._program:
            low = zero[a] | zero[b]
            if arms:  # a multiplexer between two ones gives one, whatever selects
                low |= zero[arms[0]] & zero[arms[1]]
            zero[out] = low
            zero[out + 1] = zero[a ^ 1] & zero[b ^ 1]
            same[out] = same[out + 1] = same[a] & same[b] | low
        return Values(
            [zero[lit] for lit in self._roots],
            [zero[lit ^ 1] for lit in self._roots],
            [same[lit] for lit in self._roots],
        )


class Ternary:
    def __init__(self, subject: Subject) -> None:
        self.subject, latches = subject, subject.latches
        work.spend(2 * subject.size)
        leaves = [*(latch.lit for latch in latches), *subject.inputs.values()]
        roots = [*(f.next for f in latches), subject.game.assume, *subject.watched.values()]
        self._logic = Logic(subject.netlist.gates, leaves, roots)

    def step(self, state: Values, inputs: Values, ones: int) -> Step:
        size = len(state.same)
        zero, one, same = self._logic(Values(*map(add, state, inputs)), ones)
        after = Values(zero[:size], one[:size], same[:size])
        return Step(after, one[size], same[size], everywhere(same[size + 1 :], ones))

    def advanced(self, state: Values, inputs: Sequence[int], ones: int) -> Values:
        """One step with these inputs, and any value for each `x`. A lane in which that might
        break the assumption stands still."""
        after, allowed, _, _ = self.step(state, self.given(inputs, ones), ones)
        if allowed == ones:
            return after
        return Values(*(lanes.chosen(allowed, *pair) for pair in zip(after, state, strict=True)))

    def given(self, inputs: Sequence[int], ones: int) -> Values:
        unknowns = self.subject.netlist.unknowns
        cared = [0 if name in unknowns else ones for name in self.subject.inputs]
        high = list(map(and_, inputs, cared))
        low = [care ^ bit for care, bit in zip(cared, high, strict=True)]
        return Values(low, high, [ones] * len(high))

    def any_inputs(self, ones: int) -> Values:
        count = len(self.subject.inputs)
        return Values([0] * count, [0] * count, [ones] * count)

    def legal(self, invariant: Invariant, same: list[int]) -> Values:
        """Any legal state, beside one that agrees with it where `same` says."""
        values = [invariant.get(latch.lit) for latch in self.subject.latches]
        return Values(
            [equal * (value == 0) for value, equal in zip(values, same, strict=True)],
            [equal * (value == TRUE) for value, equal in zip(values, same, strict=True)],
            same,
        )

    def spread(self, invariant: Invariant, names: Sequence[str]) -> tuple[list[int], int]:
        """With a lane for each of `names`: where each flip-flop is sure never to differ after its
        flip, and where no watched signal ever does."""
        ones = (1 << len(names)) - 1
        same = untouched(self.subject, names)
        while True:
            step = self.step(self.legal(invariant, same), self.any_inputs(ones), ones)
            # The invariant binds the twin only while it, too, meets the assumption.
            fewer = [old & new & step.alike for old, new in zip(same, step.state.same, strict=True)]
            if fewer == same:
                return same, step.masked & (ones if self.subject.is_paired else step.alike)
            same = fewer

    def drifted(self, state: Values, ones: int) -> Values:
        """What is sure of the next state, whatever the inputs."""
        return self.step(state, self.any_inputs(ones), ones).state

    def frozen(self, state: Values, ones: int) -> Values:
        """What is sure of this state and of all that follow it, whatever the inputs."""
        while True:
            after = self.drifted(state, ones)
            fewer = Values(*(list(map(and_, *pair)) for pair in zip(state, after, strict=True)))
            if fewer == state:
                return state
            state = fewer


def concrete(state: Sequence[int], ones: int) -> Values:
    return Values([ones ^ bit for bit in state], list(state), [ones] * len(state))


def untouched(subject: Subject, names: Sequence[str]) -> list[int]:
    """For each flip-flop, the lanes in which another of `names` is flipped."""
    ones = (1 << len(names)) - 1
    own = lanes.shared_out(subject.place[name] for name in names)
    return [ones ^ own.get(at, 0) for at in range(len(subject.latches))]


def everywhere(masks: Iterable[int], ones: int) -> int:
    return reduce(and_, masks, ones)
