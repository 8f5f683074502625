"""The memory of a process tree."""

import time
from contextlib import suppress

import psutil

_CENSUS = 0.25  # seconds between searches for descendants, each of which reads every process


class Gauge:
    """With `inherited`, the root is a fork, and what it began with is not its own."""

    def __init__(self, root: int, inherited: bool) -> None:
        self._root, self._parent = root, psutil.Process()
        held = self._parent.memory_info()
        # Linux counts mapped files as `shared`, and a fork starts with none of those resident.
        self._shared = held.rss - getattr(held, "shared", 0) if inherited else 0
        self._members: list[psutil.Process] = []
        self._next_census = 0.0

    def read(self, exactly: bool = False) -> int:
        """Resident bytes. Pages that members share count once only `exactly`, which is slow."""
        if time.monotonic() >= self._next_census:
            with suppress(psutil.Error):
                root = psutil.Process(self._root)
                self._members = [root, *root.children(recursive=True)]
            self._next_census = time.monotonic() + _CENSUS
        total = 0
        for process in self._members:
            with suppress(psutil.Error):
                is_fork = process.cmdline() == self._parent.cmdline()
                own = max(0, process.memory_info().rss - self._shared * is_fork)
                if exactly and psutil.LINUX:
                    with suppress(psutil.AccessDenied):
                        own = min(own, process.memory_full_info().pss)
                total += own
        return total
