"""When to look for a better variable order, whichever library does the looking.

Sifting every variable at every doubling of the BDDs can cost far more than it saves. So it comes
ever more rarely while the order is already good, and only after a trial on the widest levels.
"""

import logging

PROBE = 8  # variables in the trial
_FIRST_SIFT = 4000  # nodes
_NODES_A_VARIABLE = 30  # BDDs this narrow cost less to use than to sift

_log = logging.getLogger(__name__)


def price(nodes: int, variables: int) -> int:
    """The work of sifting so many variables."""
    return nodes * variables // 6


class Pace:
    """`limit` is the number of live nodes at which to think of sifting again."""

    def __init__(self) -> None:
        self.limit = _FIRST_SIFT
        self._patience = 2

    def is_wide(self, live: int, variables: int) -> bool:
        """Whether the BDDs are worth a trial. If not, the limit moves to where they would be."""
        narrow = _NODES_A_VARIABLE * variables
        wide = max(live, self.limit) >= narrow
        self.limit = self.limit if wide else narrow
        return wide

    @staticmethod
    def is_promising(before: int, after: int, variables: int) -> bool:
        """Whether a trial gained enough: the more variables there are to sift, the more it must.

        If not, it is to be undone. A variable moved far for a slight gain today can double the
        BDDs of tomorrow.
        """
        return before - after >= min(variables / 8000, 0.1) * before

    def settle(self, before: int, after: int) -> None:
        """Note what sifting gained."""
        _log.debug("sifting took %d nodes to %d", before, after)
        self._patience = 2 if after < 0.85 * before else 2 * self._patience
        self.limit = max(_FIRST_SIFT, self._patience * after)
