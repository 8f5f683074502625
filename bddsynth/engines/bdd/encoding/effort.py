"""The work that fixed points take, counted in BDD nodes so that it is the same in every run."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bddsynth.engines.bdd.encoding.distance import least_level
from bddsynth.engines.bdd.library import Bdd, Manager
from bddsynth.runtime import tally

# A figure that the verdict does not need gets so many nodes in all, and so many more at once.
_UNASKED, _UNASKED_PEAK = 400_000, 250_000

_log = logging.getLogger(__name__)


class _ExhaustedError(Exception):
    pass


class Effort:
    def __init__(self, manager: Manager) -> None:
        self.spent = 0
        self._manager, self._highest = manager, math.inf
        self._limit: float | None = None

    def spend(self, steps: Bdd) -> None:
        """Note one round of a fixed point. Sizing takes time, so it is done only on request."""
        tally.iteration(self._manager)
        if _log.isEnabledFor(logging.DEBUG):
            _log.debug("a round on %d nodes", steps.size)
        if self._limit is not None:
            self.spent += steps.size
            if self.spent > self._limit or self._manager.peak_nodes > self._highest:
                raise _ExhaustedError

    @contextmanager
    def counted(self, most: float = math.inf) -> Iterator[None]:
        before = self._limit
        self._limit = min(self.spent + most, math.inf if before is None else before)
        try:
            yield
        finally:
            self._limit = before

    def suffices(self, job: Callable[[], object]) -> bool:
        """Whether `job` ends within a modest amount of work. It is abandoned there."""
        self._highest = self._manager.peak_nodes + _UNASKED_PEAK
        try:
            with self.counted(_UNASKED):
                job()
        except _ExhaustedError:
            return False
        finally:
            self._highest = math.inf
        return True


def least_from_both_ends(wins: Callable[[int], bool], top: int, effort: Effort) -> int | None:
    """The least level from 1 to `top` that `wins`.

    Games are cheap near either end and dear in the middle, so both ends get equal work. The upper
    one starts in debt, for inflating the goal that far.
    """
    won_from, settled = top + 1, False
    lead = -(top**3) // 4  # the work done from below, less that from above

    def tried(level: int, sign: int) -> bool:
        nonlocal lead
        before = effort.spent
        with effort.counted():
            won = wins(level)
        lead += sign * (effort.spent - before)
        return won

    def holds(level: int) -> bool:
        nonlocal won_from, settled
        while lead > 0 and level < won_from and not settled:
            settled = not tried(won_from - 1, -1)
            won_from -= not settled
        if level < won_from and not settled and tried(level, 1):
            won_from = level
        return level >= won_from

    return least_level(holds, 1, top)
