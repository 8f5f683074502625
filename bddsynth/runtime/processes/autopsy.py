"""Why a child ended without an answer. It was for lack of memory only if something shows that."""

import re
import signal
import sys
from contextlib import suppress
from pathlib import Path

from bddsynth.errors import Error, InternalError, MemoryLimitError
from bddsynth.runtime import machine

_KILLED = -9
_GAVE_UP = (1, -6)  # when they cannot allocate, CUDD exits with 1, and Rust and C++ abort


class Autopsy:
    """To be made before the child starts."""

    def __init__(self) -> None:
        self._kills = _out_of_memory_kills()

    def cause(self, status: int) -> Error:
        """`status` is the exit status, or minus the signal."""
        if self._lacked_memory(status):
            return MemoryLimitError("the solver's process ended, most likely for lack of memory")
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return InternalError(f"the solver's process died: {how}")

    def _lacked_memory(self, status: int) -> bool:
        if sys.platform == "win32":
            return False
        import resource

        unit = 1 if sys.platform == "darwin" else 1024
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit
        huge = 2 * peak > machine.memory()
        if status == _KILLED:
            return huge or _out_of_memory_kills() > self._kills
        limits = map(resource.getrlimit, (resource.RLIMIT_AS, resource.RLIMIT_DATA))
        limited = any(soft != resource.RLIM_INFINITY for soft, _ in limits)
        return status in _GAVE_UP and (huge or limited)


def _out_of_memory_kills() -> int:
    """How many processes Linux has ended for lack of memory."""
    with suppress(OSError):
        if found := re.search(r"oom_kill (\d+)", Path("/proc/vmstat").read_text("ascii")):
            return int(found[1])
    return 0
