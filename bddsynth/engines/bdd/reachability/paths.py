"""Fixed points over the paths that stay within a set of states, in strides that lengthen.

A *stride* is 2**k moves at once, by iterative squaring. A *leap* is any number of moves in which
only a counter changes. Both add to a fixed point only what single moves would, so they change how
soon it is reached and never what it is.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import count, dropwhile, islice

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.ramps import Patience, Ramps
from bddsynth.engines.bdd.reachability.acceleration.counters import Count
from bddsynth.engines.bdd.reachability.acceleration.longest_paths import timed
from bddsynth.engines.bdd.reachability.acceleration.squaring import Squaring
from bddsynth.engines.bdd.reachability.image import Image, Moves
from bddsynth.runtime import work

_WINDOW = 16  # strides between looks at which sets have run out
_LEAP_EVERY = 8  # steps
_HEAD_START = work.SECOND // 5  # that strides have before `timed` joins in

_log = logging.getLogger(__name__)


class Paths:
    """The paths of `moves` whose states are all `inside`. Searches backwards may climb `ramps`."""

    def __init__(self, moves: Moves, inside: Bdd, ramps: Ramps | None = None) -> None:
        self.moves, self.inside, self._ramps = moves, inside, ramps
        self._squaring = Squaring(moves, inside)
        self._endless: Bdd | None = None

    def after(self, states: Bdd) -> Bdd:
        """μX. states ∪ post(X)"""
        return self._closure(states, forwards=True)

    def before(self, states: Bdd, enough: Sequence[Bdd] = (), meeting: Bdd | None = None) -> Bdd:
        """μX. states ∪ pre(X). It may stop once it holds all of `enough`, or some of `meeting`."""
        return self._closure(states, forwards=False, enough=enough, meeting=meeting)

    def delayed(self, closed: Bdd, steps: int) -> Bdd:
        """The states at least so many steps before a set that holds all the states before it."""
        if steps >> len(self.moves.primed):  # so long a path has a cycle
            return self.endless(within=closed)
        return self.shifted(closed, -steps)

    def countdown(self, states: Bdd, steps: int, most: int) -> list[Bdd]:
        """The states so many steps before `states`, one fewer, …, as far as `most` fewer."""
        shown = min(steps, most)
        sets = [self.shifted(states, shown - steps)]
        for _ in range(shown):
            sets.append(self.shifted(sets[-1], -1))
        return sets[::-1]

    def shifted(self, states: Bdd, steps: int) -> Bdd:
        """The states exactly so many steps after `states`, or if negative, before them."""
        states &= self.inside
        left = abs(steps)
        while left and states:
            exponent = min(self._top, left.bit_length() - 1)
            with self._counted():
                moved = self._stride(states, exponent, forwards=steps > 0)
            left = left % (1 << exponent) if moved == states else left - (1 << exponent)
            states = moved
        return states

    def endless(self, often: Sequence[Bdd] = (), within: Bdd | None = None) -> Bdd:
        """The states with an endless path that keeps taking steps of each set in `often`:
        the Emerson–Lei fixed point, νZ. pre(Z) ∩ ⋂ μX. Z ∩ (pre_often(Z) ∪ pre(X)).

        `within` is known to hold them all, and all that they lead to on such paths.
        """
        if within is None:
            within = self.inside if self._endless is None else self._endless
        states, before, patience = within & self.inside, None, self._patience(1)
        for rounds in count(1):
            if states == before:
                break
            taken, more = 0, states
            for _, _, fewer in islice(self._lasting(states), _LEAP_EVERY):
                more, states = states, fewer
                taken += 1
            if taken == _LEAP_EVERY and self._ramps and patience.runs_out():
                ended = self._ramps.leap(self._ending, ~more, ~states, None, None)
                patience.note(ended != ~states, again=1)
                states = ~ended
            needed = [self.moves.taking(steps) for steps in often]
            before = states
            if taken == _LEAP_EVERY:
                needed += (counting.pauses for counting in self._counts)
                before = None
            for moves in needed:
                states = self._closure(moves.pre(states) & states, False, states)
            if often and rounds % _LEAP_EVERY == 0:
                states = self._beyond_counts(states, often)
        return states

    def _patience(self, rounds: int) -> Patience:
        return self._ramps.patience(rounds) if self._ramps else Patience(rounds)

    def _ending(self, ended: Bdd, *_: object) -> Bdd:
        """The states whose moves all lead to `ended`."""
        return ~self.moves.pre(~ended)

    def _beyond_counts(self, states: Bdd, often: Sequence[Bdd]) -> Bdd:
        """Where fairness is what makes a counter advance, as with a clock or an enable, each round
        drops only one of its values. This drops all that can only count on until they leave."""
        for counting in self._counts:
            holds, breaks = counting.holds_and_breaks
            resting = Paths(holds, states).endless(often)
            states = self._closure(resting | breaks.pre(states) & states, False, states)
        return states

    def longest(self, starts: Sequence[Bdd]) -> tuple[list[int | None], Bdd]:
        """For each set, the most states on a path from it, or None if there is no bound.

        Also the states with an endless path; or some superset, if no start is among them.
        """
        lengths, lasting = self._unmeasured(starts), self.inside
        for fewer in self._measuring(starts, lengths, _LEAP_EVERY if self.moves.counters else None):
            lasting = fewer
        if None not in lengths or not self.moves.counters:
            return lengths, lasting
        if self._endless is None:
            self._endless = self.endless(within=lasting)
        # Long counts need only be measured where they end, and they are simpler there.
        long = [start for start in starts if start & lasting and not start & self._endless]
        onward = Paths(self.moves, self.after(self.moves.manager.any(long)))
        known = dict(zip([*starts, *long], lengths + onward._raced(long), strict=True))
        return [known[start] for start in starts], self._endless

    def _raced(self, starts: Sequence[Bdd]) -> list[int | None]:
        """`longest` where no path is endless. Neither method is always the faster, so strides
        and `timed` get equal work."""
        assert isinstance(self.moves, Image)
        lengths = self._unmeasured(starts)
        rival = timed(self.moves, self.inside, starts)
        with work.limited() as both:
            rivals = 0
            for _ in self._measuring(starts, lengths):
                while both.spent - rivals > rivals + _HEAD_START:
                    before = both.spent
                    if (found := next(rival)) is not None:
                        return [*found]
                    rivals += both.spent - before
        return lengths

    def _unmeasured(self, starts: Sequence[Bdd]) -> list[int | None]:
        return [None if start & self.inside else 0 for start in starts]

    def _measuring(
        self, starts: Sequence[Bdd], lengths: list[int | None], strides: int | None = None
    ) -> Iterator[Bdd]:
        """Fill in `lengths`, giving after each stride the states whose paths last that long."""
        open_ = [at for at, length in enumerate(lengths) if length is None]
        window = [(0, 0, self.inside)]

        def settle() -> None:
            for at in list(open_):
                if not starts[at] & window[-1][2]:
                    lengths[at] = self._run_out(starts[at], window)
                    open_.remove(at)
            del window[:-1]

        for stride in islice(self._lasting(self.inside), strides if open_ else 0):
            window.append(stride)
            if len(window) > min(_WINDOW, stride[0]):
                settle()
            yield stride[2]
            if not open_:
                break
        settle()

    def _run_out(self, start: Bdd, window: Sequence[tuple[int, int, Bdd]]) -> int:
        """The least number of steps that no path from `start` makes. It lies within `window`."""
        at = next(at for at, (_, _, states) in enumerate(window) if not start & states)
        steps, _, states = window[at - 1]
        for exponent in reversed(range(window[at][1])):
            if start & (fewer := self._stride(states, exponent, forwards=False)):
                steps += 1 << exponent
                states = fewer
        return steps + 1

    def _lasting(self, states: Bdd) -> Iterator[tuple[int, int, Bdd]]:
        """Those of `states` that have a path of n steps, as n grows, until no more drop out.

        Each comes with n, and with the exponent of the stride that led to it.
        """
        steps = 0
        while states:
            exponent = self._top
            with self._counted():
                fewer = states & self._stride(states, exponent, forwards=False)
            if fewer == states:
                return
            steps += 1 << exponent
            states = fewer
            if _log.isEnabledFor(logging.DEBUG):
                _log.debug("paths of %d steps: %d nodes", steps, states.size)
            yield steps, exponent, states

    def _closure(
        self,
        states: Bdd,
        forwards: bool,
        within: Bdd | None = None,
        enough: Sequence[Bdd] = (),
        meeting: Bdd | None = None,
    ) -> Bdd:
        """Only states `within` are kept; a leap may pass through others."""
        within = self.inside if within is None else within
        frontier = states = states & within
        patience = self._patience(_LEAP_EVERY)
        for step in count(1):
            if not states or (meeting and states & meeting):
                break
            with self._counted():
                wider = states | self._stride(frontier, 0, forwards) & within
                if wider == states:
                    break
                for exponent in range(1, self._top + 1):
                    wider |= self._stride(wider, exponent, forwards) & within
                if self._ramps and not forwards and patience.runs_out():
                    near = wider
                    wider = self._ramps.leap(
                        lambda it, *_: self.moves.pre(it) & within, states, near, None, within
                    )
                    patience.note(wider != near)
                for counting in self._counts if step % _LEAP_EVERY == 0 else ():
                    wider = counting.closure(wider, forwards) & within
                frontier = min(wider - states, wider, key=lambda bdd: bdd.size)
                states = wider
            if _log.isEnabledFor(logging.DEBUG):
                _log.debug("reachability, iteration %d: %d nodes", step, states.size)
            if enough and not (enough := _missing(enough, states)):
                break
        return states

    @cached_property
    def _counts(self) -> list[Count]:
        moves = self.moves
        counts = (
            Count(moves, self.inside, group, by) for group in moves.counters for by in (1, -1)
        )
        return [counting for counting in counts if counting.waiting]

    @property
    def _top(self) -> int:
        return len(self._squaring.known) - 1

    def _stride(self, states: Bdd, exponent: int, forwards: bool) -> Bdd:
        moves = self._squaring.known[exponent]
        return self.inside & (moves.post(states) if forwards else moves.pre(states))

    @contextmanager
    def _counted(self) -> Iterator[None]:
        with work.limited() as meter:
            yield
        self._squaring.earn(meter.spent)


def _missing(sets: Sequence[Bdd], states: Bdd) -> list[Bdd]:
    """From the first one that `states` does not hold."""
    return list(dropwhile(lambda wanted: wanted <= states, sets))
