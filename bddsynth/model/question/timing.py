"""Spacing and recovery time: two bounds on one timer, which counts from the latest disturbance.

Longer bounds only make a game easier, and from some length on they change nothing. `settle` finds
such a length, so that a bound of a million costs no more than one that is enough.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple, TypeVar

from bddsynth.model import names
from bddsynth.model.circuit import arithmetic
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import TRUE, Lit
from bddsynth.model.question.game import Game, Timer
from bddsynth.runtime import progress

Answer = TypeVar("Answer")

# A bound that the controller picks anew after each disturbance; it only has to be finite. That
# is no harder than any fixed bound. Nor is it easier than all of them: a winning strategy needs
# only finite memory, so its waits have a longest.
ENOUGH = 1 << 62

_SHORT = 4  # bounds up to this are solved as they stand


class Timing(NamedTuple):
    spacing: int = 1
    recovery: int | None = None

    @staticmethod
    def of(game: Game) -> "Timing":
        return Timing(game.spacing, game.max_recovery)

    def put(self, game: Game) -> Game:
        return replace(game, spacing=self.spacing, max_recovery=self.recovery)

    def cut(self, longest: int, to: int) -> "Timing":
        """With each bound above `longest` changed `to` another."""
        spacing, recovery = self
        return Timing(
            to if spacing > longest else spacing,
            to if recovery is not None and recovery > longest else recovery,
        )

    @property
    def is_short(self) -> bool:
        return self.cut(_SHORT, _SHORT) == self

    @property
    def lingers(self) -> bool:
        """Whether the timer waits just below `top` until the controller lets it go on."""
        return ENOUGH in self

    @property
    def top(self) -> int:
        """The timer is 0 in a disturbed state and counts up to this, where it also starts."""
        spacing, recovery = self.cut(ENOUGH - 1, 1)
        fixed = max(spacing - 1, recovery or 0)
        return max(fixed, 1) + 1 if self.lingers else fixed

    @property
    def exposed_from(self) -> int:
        """From this count on, the step may be disturbed."""
        return min(self.spacing - 1, self.top)

    @property
    def due_from(self) -> int:
        """From this count on, the always or persist goal itself must hold."""
        return self.top + 1 if self.recovery is None else min(self.recovery, self.top)


def settle(
    timing: Timing,
    answer: Callable[[Timing], Answer],
    is_best: Callable[[Answer], bool] = lambda _: False,
) -> tuple[Timing, Answer]:
    """The `answer` at `timing`, and bounds no longer than those that give the same.

    Answers must be monotone in both bounds. So where short bounds do as well as `ENOUGH`, or as
    well as can be, all longer ones do too.
    """
    answer = cache(answer)
    longest = _SHORT if timing.is_short else 1
    while (shorter := timing.cut(longest, longest)) != timing:
        with progress.aside():
            found = answer(shorter)
        if is_best(found) or found == answer(timing.cut(longest, ENOUGH)):
            return shorter, found
        longest *= 2
    return timing, answer(timing)


def least(
    timing: Timing, bound: Literal["spacing", "recovery"], holds: Callable[[Timing], bool]
) -> Timing | None:
    """`timing` with one `bound` lowered as far as a monotone test allows; None if it fails."""
    holds = cache(holds)

    def lowered(to: int) -> Timing:
        return timing._replace(**{bound: to})

    with progress.aside():
        enough, found = settle(timing, holds, bool)
        if not found:
            return None
        lengths = range(bound == "spacing", getattr(enough, bound) + 1)
        at = bisect_left(lengths[:-1], True, key=lambda to: settle(lowered(to), holds, bool)[1])
    return lowered(lengths[at])


def with_timer(game: Game) -> Game:
    """The game with the timer as a monitor, and the recovery time in the inflated goal's `safe`.

    The timer's logic only counts. Clearing it is part of a disturbance, and left to the engine.
    """
    timing = Timing.of(game)
    if timing == Timing():
        return game
    builder, top = Builder(game.netlist), timing.top
    width, taken = top.bit_length(), game.netlist.signals
    labels = names.bit_names(names.unused("since", taken), width)
    # A persist goal has its recovery time from the start too, so there the timer starts at 0.
    is_settling = game.persist is not None and timing.recovery is not None
    first = 0 if is_settling else top
    bits = [builder.latch(label, bool(first >> at & 1)) for at, label in enumerate(labels)]
    # The first disturbance may come at once all the same. This bit says that none has come yet.
    waits = is_settling and timing.spacing > 1
    calm = [builder.latch(names.unused("calm", taken), True)] if waits else []

    def at_least(count: int) -> Lit:
        return arithmetic.less(builder, [*bits, 0], arithmetic.constant(count, width + 1)) ^ 1

    counts, idle = TRUE, TRUE
    if timing.lingers:
        counts = builder.or_(at_least(top - 1) ^ 1, builder.control(names.unused("go_on", taken)))
        idle = builder.or_(at_least(top), at_least(1) ^ 1)
    counted = arithmetic.add(builder, bits, arithmetic.constant(0, width), counts)
    following = arithmetic.select(builder, at_least(top), arithmetic.constant(top, width), counted)
    for bit, value in zip(bits, following, strict=True):
        builder.set_next(bit, value)
    always = TRUE if game.due is None else game.due
    prompt = builder.or_(at_least(timing.due_from) ^ 1, always)
    relaxed = replace(game.relaxed, safe=builder.and_(game.relaxed.safe, prompt))
    timer = Timer((*bits, *calm), builder.any([at_least(timing.exposed_from), *calm]), idle)
    return replace(game, netlist=builder.finish(), relaxed=relaxed, timer=timer)
