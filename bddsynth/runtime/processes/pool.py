"""Children that wait between jobs.

One that has an *owner* keeps that owner's work. One that has done little and is let go stays for a
moment as the *spare*, since starting a process takes longer than solving a small problem.
"""

import atexit
import logging
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar, cast

from bddsynth.runtime.processes import threads, worker
from bddsynth.runtime.processes.child import Child
from bddsynth.runtime.processes.launch import pickled

T = TypeVar("T")

# A list of a thousand results must not hold a thousand processes; the older ones solve again.
_MOST_WAITING = 4
_LITTLE = 2.0  # seconds of work, after which a child may hold too much memory to be worth keeping
_LINGER = 1.0  # seconds for which the spare waits
# The spare has the modules of an earlier moment, and the user's own may have changed since.
_UNCHANGING = sys.stdlib_module_names | {"bddsynth", "numpy"}


@dataclass
class _Worker:
    child: Child[object]
    surroundings: object
    seconds: float = 0


# By owner, the oldest first. A child is popped for a job, so that no two threads share one.
_waiting: dict[object, _Worker] = {}
_spare: dict[object, _Worker] = {}  # by a token that is new each time that it is let go


def call(
    owner: object,
    first: Callable[[], T],
    further: Callable[[], T],
    watch: Callable[[Child[object]], None],
    is_fresh: bool = False,
) -> T:
    """Run `further` in the owner's child, or else `first` in a new one or, unless that `is_fresh`,
    in the spare. The child then waits until it is `released`, but a job that fails ends it."""
    began = time.monotonic()
    taken = _waiting.pop(owner, None)
    taken = taken and _asked(taken, pickle.dumps(further))
    if not (taken or is_fresh):
        taken = _from_spare(first)
    taken = taken or _Worker(Child[object](first, lasting=True).__enter__(), _surroundings())
    try:
        with taken.child.pausing_together():
            watch(taken.child)
        result = taken.child.result()
    except BaseException as error:
        taken.child.__exit__(type(error))
        raise
    taken.seconds += time.monotonic() - began
    _end(None if _waiting.setdefault(owner, taken) is taken else taken)
    for older in list(_waiting)[:-_MOST_WAITING]:
        release(older)
    return cast(T, result)


def release(owner: object) -> None:
    taken = _waiting.pop(owner, None)
    # Only the user's own process keeps a spare: our children have settings that it would lack.
    if not taken or taken.seconds > _LITTLE or _spare or worker.is_child():
        _end(taken)
        return
    _spare[token := object()] = taken
    timer = threading.Timer(_LINGER, lambda: _end(_spare.pop(token, None)))
    timer.name, timer.daemon = threads.OURS, True
    timer.start()


def end_all() -> None:
    for own in _waiting, _spare:
        for key in list(own):
            _end(own.pop(key, None))


def _from_spare(job: Callable[[], object]) -> _Worker | None:
    if not _spare or (request := pickled(job, _UNCHANGING.__contains__)) is None:
        return None
    taken = _spare.pop(next(iter(list(_spare)), None), None)
    if taken and taken.surroundings == _surroundings():
        taken.seconds = 0
        return _asked(taken, request)
    _end(taken)
    return None


def _asked(taken: _Worker, job: bytes) -> _Worker | None:
    if taken.child.alive:
        taken.child.ask(job)
        return taken
    _end(taken)
    return None


def _surroundings() -> object:
    """What a child takes over when it starts, and a job may depend on."""
    folder = os.stat(os.curdir)
    level = logging.getLogger("bddsynth").getEffectiveLevel()
    return folder.st_dev, folder.st_ino, dict(os.environ), level


def _end(taken: _Worker | None) -> None:
    if taken:
        taken.child.__exit__(None)


def _disown() -> None:
    """A fork has no children of its own. They are kept from being freed, which would end them."""
    _inherited.extend([*_waiting.values(), *_spare.values()])
    _waiting.clear()
    _spare.clear()


_inherited: list[_Worker] = []
atexit.register(end_all)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
