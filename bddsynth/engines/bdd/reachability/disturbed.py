"""Moves with disturbances. The game solver encodes them apart, so that each checks the other."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from bddsynth.engines.bdd.library import Bdd, Manager, Var
from bddsynth.engines.bdd.reachability.composition import Composer, Work
from bddsynth.engines.bdd.reachability.image import Image, Moves, Registers, unchanged
from bddsynth.engines.bdd.reachability.paths import Paths


class Disturbed:
    """The `undisturbed` moves, each followed by up to `count` moves of `jump`, which reads only
    the state and changes only its own variables."""

    def __init__(self, undisturbed: Moves, jump: Image, count: int = 1) -> None:
        self.manager, self.primed = undisturbed.manager, undisturbed.primed
        self._undisturbed, self._jump, self._count = undisturbed, jump, count

    @property
    def counters(self) -> Sequence[Registers]:
        """A jump could undo a count, so these are only the registers that it leaves alone."""
        hit = self._jump.primed.keys()
        return [group for group in self._undisturbed.counters if all(map(hit.isdisjoint, group))]

    def jumps_from(self, states: Bdd) -> Bdd:
        for _ in range(self._count):
            states |= self._jump.post(states)
        return states

    def jumps_to(self, states: Bdd) -> Bdd:
        for _ in range(self._count):
            states |= self._jump.pre(states)
        return states

    def post(self, states: Bdd) -> Bdd:
        return self.jumps_from(self._undisturbed.post(states))

    def pre(self, states: Bdd) -> Bdd:
        return self._undisturbed.pre(self.jumps_to(states))

    def successors(self, state: Mapping[Var, bool]) -> Bdd:
        return self.jumps_from(self._undisturbed.successors(state))

    def taking(self, steps: Bdd) -> "Disturbed":
        return Disturbed(self._undisturbed.taking(steps), self._jump, self._count)

    def pairs(self, states: Bdd, composer: Composer) -> Work:
        pairs = yield from self._undisturbed.pairs(states, composer)
        jump = yield from self._jump.pairs(self._rest_unchanged, composer)
        for _ in range(self._count):
            pairs = yield from composer.then(pairs, jump | composer.identity)
        return pairs

    @property
    def _rest_unchanged(self) -> Bdd:
        rest = {var: prime for var, prime in self.primed.items() if var not in self._jump.primed}
        return unchanged(self.manager, rest)


class Upset(Disturbed):
    """The `undisturbed` moves, each followed by flips of up to `count` of the flip-flops `bits`."""

    def __init__(self, undisturbed: Moves, bits: Sequence[Var], count: int) -> None:
        primed = {bit: undisturbed.primed[bit] for bit in bits}
        self._one = at_most_one_flip(undisturbed.manager, primed)
        super().__init__(
            undisturbed, Image(undisturbed.manager, primed, [self._one]), min(count, len(bits))
        )

    def flips(self, states: Bdd) -> Bdd:
        """What upsets can make of `states`; and equally, what they can turn into `states`."""
        for _ in range(self._count):
            states = self._jump.pre(states)
        return states

    def jumps_from(self, states: Bdd) -> Bdd:
        return self.flips(states)

    def jumps_to(self, states: Bdd) -> Bdd:
        return self.flips(states)

    def drift(self, states: Bdd) -> Bdd:
        """With all that upsets lead to while the circuit stands still, which needs no moves."""
        resting = self._undisturbed.taking(unchanged(self.manager, self.primed))
        still = resting.pre(self.manager.true)
        while (wider := states | self.flips(states & still)) != states:
            states = wider
        return states

    @cached_property
    def frozen(self) -> Bdd:
        """Some of the states that upsets can hold the circuit in, by undoing each step."""
        if not self._count:
            return self.manager.false
        return self._undisturbed.taking(self._one & self._rest_unchanged).pre(self.manager.true)


class Either:
    """The moves of both."""

    counters: Sequence[Registers] = ()

    def __init__(self, first: Moves, second: Moves) -> None:
        self.manager, self.primed = first.manager, first.primed
        self._first, self._second = first, second

    def post(self, states: Bdd) -> Bdd:
        return self._first.post(states) | self._second.post(states)

    def pre(self, states: Bdd) -> Bdd:
        return self._first.pre(states) | self._second.pre(states)

    def successors(self, state: Mapping[Var, bool]) -> Bdd:
        return self._first.successors(state) | self._second.successors(state)

    def taking(self, steps: Bdd) -> "Either":
        return Either(self._first.taking(steps), self._second.taking(steps))

    def pairs(self, states: Bdd, composer: Composer) -> Work:
        first = yield from self._first.pairs(states, composer)
        return first | (yield from self._second.pairs(states, composer))


class Legs:
    """As one move, a *leg*: `spacing` − 1 or more `undisturbed` steps, then a `disturbed` one.

    The plays of the paper's N-bounded disturbances (Section 6) are the sequences of legs, since a
    disturbed step may also do nothing. So no timer is needed, and a long spacing costs no more
    than the least that makes a difference.
    """

    counters: Sequence[Registers] = ()

    def __init__(
        self, undisturbed: Paths, disturbed: Moves, spacing: int, through: Bdd | None = None
    ) -> None:
        self.manager, self.primed = disturbed.manager, disturbed.primed
        self._undisturbed, self._disturbed = undisturbed, disturbed
        self._wait, self._through = spacing - 1, through

    def post(self, states: Bdd) -> Bdd:
        undisturbed = self._undisturbed
        return self._disturbed.post(undisturbed.after(undisturbed.shifted(states, self._wait)))

    def pre(self, states: Bdd) -> Bdd:
        undisturbed = self._undisturbed
        plain = undisturbed.before(self._disturbed.pre(states))
        if self._through is None:
            return undisturbed.delayed(plain, self._wait)
        marking = undisturbed.moves.taking(self._through)
        last = self._disturbed.taking(self._through).pre(states)
        marked = undisturbed.before(last | marking.pre(plain))
        for _ in range(self._wait):
            longer = (
                undisturbed.shifted(plain, -1),
                undisturbed.shifted(marked, -1) | marking.pre(plain),
            )
            if longer == (plain, marked):
                break
            plain, marked = longer
        return marked & undisturbed.inside

    def successors(self, state: Mapping[Var, bool]) -> Bdd:
        raise NotImplementedError("a leg has no one value of the inputs")

    def taking(self, steps: Bdd) -> "Legs":
        """Those with at least one of `steps`. Only `pre` may be asked of them."""
        return Legs(self._undisturbed, self._disturbed, self._wait + 1, steps)

    def pairs(self, states: Bdd, composer: Composer) -> Work:
        inside, legs = self._undisturbed.inside, composer.take(states) & composer.identity
        power = yield from self._undisturbed.moves.pairs(inside, composer)
        waits, before = composer.identity | power, None
        for place in range(self._wait.bit_length()):
            if self._wait >> place & 1:
                legs = yield from composer.then(legs, power)
            power = yield from composer.then(power, power)
        while waits != before:
            before = waits
            waits = yield from composer.then(waits, waits)
        legs = yield from composer.then(legs, waits)
        last = yield from self._disturbed.pairs(inside, composer)
        return (yield from composer.then(legs, last))


def at_most_one_flip(manager: Manager, primed: Mapping[Var, Var]) -> Bdd:
    none = one = manager.true
    for bit in sorted(primed, key=manager.position, reverse=True):
        differs = manager.var(bit) ^ manager.var(primed[bit])
        one = differs.ite(none, one)
        none -= differs
    return one
