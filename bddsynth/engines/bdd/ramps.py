"""Leaps along a register that a player can keep moving one way, such as a timer or a level.

An attractor grows by a round at a time, so a wait of a million steps would take a million rounds.
Suppose that from every state of a set X the player can soon force play either into the attractor,
or into X again with a word strictly further on, and never further back meanwhile. A word cannot go
on for ever, so all of X is in the attractor. `_Ramp.climb` checks just that, with the rounds of the
fixed point itself, so the steps may vary, wait for an enable, or be disturbed.

All the rest is a guess at X, the word and its direction. A wrong guess costs only time.
"""

import logging
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from itertools import product
from typing import Any, Protocol, Self, TypeVar

from bddsynth.engines.bdd.encoding.counters import MOST_RACING, are_racing, counters
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd, Manager, Substitution, Var
from bddsynth.model.netlist import Lit
from bddsynth.runtime import work

_BUDGET = work.SECOND // 2  # for a try, at first
_WIDE = 9  # bits. A narrower word is soon stepped through
_PATIENCE = 8  # rounds before a leap is tried
_STRIDES = 1, 2, 3, 4  # by which a word may move in a step, for guessing
_LONG = 48  # steps, which every stride divides. A shorter leap is not taken
_MOST_GUESSES = 12
_MOST_APART = 5  # pairs of bits that any level of the order may part
_MOST_ROUNDS = 48  # in which the word must get further on
_MOST_NESTED = 3  # words, each of which waits for the next, as a timer does for its prescaler

_log = logging.getLogger(__name__)


class Record(Protocol):
    """The moves that rounds find."""

    def fresh(self) -> Self: ...

    def adopt(self, other: Self, states: Bdd, rebased: Substitution) -> None: ...


Kept = TypeVar("Kept", bound=Record)
# From a set, the states that can force play into it. Play that takes more than one step to get
# there must stay within the second set meanwhile.
Round = Callable[[Bdd, Bdd, Kept | None], Bdd]


class Patience:
    """In which rounds of a fixed point to try a leap: ever more rarely, while none succeeds."""

    def __init__(self, rounds: int) -> None:
        self._left = self._wait = rounds

    def runs_out(self) -> bool:
        self._left -= 1
        return self._left == 0

    def note(self, success: bool, again: int = 4) -> None:
        self._wait *= 1 if success else 4
        self._left = again if success else self._wait


class Ramps:
    """The words of one encoding that may be timers or levels. If several `race`, beside a game's
    own `timer`, the encoding keeps the order that interleaves them."""

    def __init__(self, encoding: Encoding, timer: Collection[Lit] = ()) -> None:
        self._encoding = encoding
        self.race = are_racing(encoding.netlist, [it for it in encoding.var if it not in timer])
        if self.race:
            encoding.manager.keep_order()
        self._climbed: list[_Word] = []  # by the leaps that are under way
        self._caution, self._failures = 1, 0  # the failures are those since the latest leap

    def leaping(
        self, round: Round[Kept], record: Kept | None, within: Bdd | None = None, least: int = 0
    ) -> Callable[[Bdd], Bdd]:
        """`round`, which now and then adds what many later ones would. They add only states
        `within` a set, and the `least` number of them comes before any leap."""
        true, patience = self._encoding.manager.true, self.patience(max(_PATIENCE, least))

        def faster(before: Bdd) -> Bdd:
            after = before | round(before, true, record)
            if patience.runs_out():
                further = self.leap(round, before, after, record, within)
                patience.note(further != after)
                return further
            return after

        return faster

    def leap(
        self, round: Round[Kept], before: Bdd, won: Bdd, record: Kept | None, within: Bdd | None
    ) -> Bdd:
        """`won`, which a round made of `before`, with all that leaps add."""
        latest = won - before
        for word in self._words if len(self._climbed) < _MOST_NESTED and latest else ():
            for sign in (1, -1) if word not in self._climbed else ():
                if word.leads(latest, before, sign):
                    ramp, found = _Ramp(self, word, sign, round, won), None
                    with self._climbing(word):
                        found = ramp.found(~won if within is None else within - won, record)
                    if found:
                        states, moves = found
                        won, self._failures = won | states, 0
                        if record and moves:
                            record.adopt(moves, states, ramp.rebased)
        return won

    @contextmanager
    def _climbing(self, word: "_Word") -> Iterator[None]:
        """A try that runs out of work leaves the next one more, but makes it wait longer."""
        self._climbed.append(word)
        try:
            with work.limited(_BUDGET * self._caution) as meter:
                yield
        finally:
            self._climbed.pop()
        self._failures += not self._climbed
        self._caution *= 2 if meter.is_exhausted else 1

    def patience(self, least: int = _PATIENCE) -> Patience:
        """After a failure, other kinds of leap get their turn first."""
        delay = len(self._encoding.state) + 2 * _PATIENCE
        return Patience(least * self._caution**2 + delay * self._failures)

    def shifts(self, word: "_Word", sign: int) -> Iterator[list[tuple["_Word", int]]]:
        """What a step may add to words, while it moves this one: first to no other."""
        yield from ([(word, sign * stride)] for stride in _STRIDES)
        beside = [it for it in self._words if it not in self._climbed and word.is_beside(it)]
        others = beside[: MOST_RACING - 1]
        mixes = sorted(product((0, 1, -1), repeat=len(others)), key=lambda it: -it.count(0))
        for steps in mixes[1:]:
            yield [(word, sign), *(it for it in zip(others, steps, strict=True) if it[1])]

    @cached_property
    def _words(self) -> list["_Word"]:
        encoding = self._encoding
        found = counters(encoding.netlist, encoding.latches, _WIDE)
        return [_Word(encoding.manager, [*map(encoding.vars, copies)]) for copies in found]


class _Word:
    """Its `ghost` is further variables, which hold its value at the start of a climb."""

    def __init__(self, manager: Manager, copies: Sequence[Sequence[Var]]) -> None:
        self.manager, self.bits, self._copies = manager, copies[0], copies
        self.plus = cache(self._plus)

    @cached_property
    def ghost(self) -> dict[Var, Var]:
        return self.manager.add_before(self.bits)

    @cached_property
    def compared(self) -> dict[int, Bdd]:
        """By sign, where the word is so beside its ghost."""
        var, above, same = self.manager.var, self.manager.false, self.manager.true
        for bit, ghost in self.ghost.items():
            differs = var(bit) ^ var(ghost)
            above, same = differs.ite(var(bit), above), same - differs
        return {1: above, 0: same, -1: ~(above | same)}

    def is_beside(self, other: "_Word") -> bool:
        """Whether their bits are interleaved. If not, no small BDD has them move together."""
        pairs = [
            sorted(map(self.manager.position, it))
            for it in zip(self.bits, other.bits, strict=False)
        ]
        return all(sum(a <= at < b for a, b in pairs) <= _MOST_APART for at, _ in pairs)

    def leads(self, states: Bdd, goal: Bdd, sign: int) -> bool:
        """Whether a few counts take one of `states` to `goal`."""
        if states.support.isdisjoint(self.bits[:3]):
            return False
        return any(states & self.before(goal, sign * stride) for stride in _STRIDES)

    def before(self, states: Bdd, amount: int) -> Bdd:
        """Those that come to be among `states` when `amount` is added, with no overflow."""
        if abs(amount) >> len(self.bits):
            return self.manager.false
        added, fits = self.plus(amount)
        return added(states) & fits

    def _plus(self, amount: int) -> tuple[Substitution, Bdd]:
        fits, sums = self.manager.true, {}
        for bits in self._copies:
            carry = self.manager.false
            for place, bit in enumerate(bits):
                value, is_one = self.manager.var(bit), amount >> place & 1
                if carry or is_one:
                    sums[bit] = ~value ^ carry if is_one else value ^ carry
                    carry = value | carry if is_one else value & carry
            fits &= carry if amount < 0 else ~carry
        return self.manager.substitution(sums), fits


class _Ramp:
    """One try at a leap, from the states that are `won`."""

    def __init__(self, ramps: Ramps, word: _Word, sign: int, round: Round[Any], won: Bdd) -> None:
        self._ramps, self._word, self._sign, self._won = ramps, word, sign, won
        self._round = round
        self.rebased = word.manager.renaming({ghost: bit for bit, ghost in word.ghost.items()})

    def found(self, states: Bdd, record: Kept | None) -> tuple[Bdd, Kept | None] | None:
        """Those of `states` that can climb, and how; if some of them have far to go."""
        word, dropped = self._word, self._word.manager.false
        for _ in range(_MOST_GUESSES):
            if not states & word.before(states, self._sign * _LONG):
                break
            moves = record and record.fresh()
            if not (stuck := states - self.climb(states, moves)):
                _log.debug("a leap along a word of %d bits", len(word.bits))
                return states, moves
            doomed = self._bound_for(stuck, dropped, states)
            states, dropped = states - doomed, dropped | doomed
        return None

    def climb(self, states: Bdd, record: Record | None) -> Bdd:
        """Those of `states` that can force play into the won ones, or further on among `states`."""
        compared = self._word.compared
        level, reached = states & compared[0], self._won | states & compared[self._sign]
        bounds = reached | level

        def round(closer: Bdd, inner: Bdd, record: Record | None) -> Bdd:
            return self._round(closer, bounds & inner, record) & level

        step = self._ramps.leaping(round, record, level)
        for _ in range(_MOST_ROUNDS):
            if (wider := step(reached)) == reached:
                break
            if level <= (reached := wider):
                break
        return self.rebased(reached) & states

    def _bound_for(self, stuck: Bdd, dropped: Bdd, states: Bdd) -> Bdd:
        """A guess at all of `states` that would be found `stuck` in their turn. If those are one
        shift behind states that were `dropped` earlier, then so it will go on."""
        doomed = stuck
        for shift in self._ramps.shifts(self._word, self._sign) if dropped else ():
            if seeds := stuck & _before(dropped, shift, 1):
                stuck -= seeds
                held, times = states, 1
                while held:
                    seeds |= held & _before(seeds, shift, times)
                    held, times = (held - seeds) & _before(held, shift, times), 2 * times
                doomed |= seeds
            if not stuck:
                break
        return doomed


def _before(states: Bdd, shift: Sequence[tuple[_Word, int]], times: int) -> Bdd:
    for word, amount in shift:
        states = word.before(states, amount * times)
    return states
