"""The cores and the memory that this process may use, which in a container are not the host's."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_GROUPS, _OWN = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    shares = [quota / period for quota, period in _numbers("cpu.max", 2)]
    older = zip(_numbers("cpu/cpu.cfs_quota_us"), _numbers("cpu/cpu.cfs_period_us"), strict=False)
    shares += (quota / period for (quota,), (period,) in older if quota > 0)
    return max(1, math.ceil(min([count or 1, *shares])))


@cache
def memory() -> int:
    """In bytes."""
    limits = (
        size for it in ("memory.max", "memory/memory.limit_in_bytes") for size in _numbers(it)
    )
    if hasattr(os, "sysconf"):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    else:
        import psutil

        total = psutil.virtual_memory().total
    return min([total, *(size for (size,) in limits)])


def _numbers(name: str, count: int = 1) -> Iterator[list[int]]:
    """A setting of each control group that we are in. One that says "max" is no limit."""
    controller, _, file = name.rpartition("/")
    groups = {PurePosixPath("/")}
    with suppress(OSError):
        for line in _OWN.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                groups |= {PurePosixPath(path), *PurePosixPath(path).parents}
    for group in sorted(groups):
        with suppress(OSError, ValueError):
            words = (_GROUPS / controller / group.relative_to("/") / file).read_text().split()
            yield list(map(int, words[:count]))
