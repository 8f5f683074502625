import os
import time
from functools import partial

import psutil
import pytest

from bddsynth.errors import InputError, MemoryLimitError
from bddsynth.runtime import progress, work
from bddsynth.runtime.processes.race import Contender, race


def forever():
    time.sleep(600)


def out_of_memory():
    raise MemoryLimitError("none left")


def refusing():
    raise InputError("no")


def test_the_first_answer_counts_and_the_others_are_ended():
    before = set(psutil.Process().children(recursive=True))
    assert race([Contender(forever), Contender(os.getpid)]) != os.getpid()
    left = set(psutil.Process().children(recursive=True)) - before
    assert not [it for it in left if it.status() != psutil.STATUS_ZOMBIE]


def test_one_that_runs_out_of_memory_drops_out():
    assert race([Contender(out_of_memory), Contender(partial(later, 0))]) == 0
    with pytest.raises(MemoryLimitError):
        race([Contender(out_of_memory), Contender(out_of_memory)])


def test_any_other_error_ends_the_race():
    with pytest.raises(InputError):
        race([Contender(forever), Contender(refusing)])


def later(answer):
    time.sleep(0.2)
    return answer


def working(headway, marker, others=()):
    """It ends only once the processes that left the `others` markers have been ended."""
    marker.write_text(str(os.getpid()))
    progress.proved(headway=headway)
    time.sleep(0.3)
    work.spend(work.SECOND)
    while not others or not all(map(has_ended, others)):
        time.sleep(0.01)
    return headway


def has_ended(marker):
    pid = marker.read_text() if marker.exists() else ""
    return bool(pid) and not psutil.pid_exists(int(pid))


def test_budgets_and_culls_are_counted_in_work(tmp_path):
    spender, laggard, leader = (tmp_path / name for name in "abc")
    contenders = [
        Contender(partial(working, 9, spender), budget=work.SECOND / 2),
        Contender(partial(working, 1, laggard)),
        Contender(partial(working, 3, leader, [spender, laggard])),
    ]
    assert race(contenders, culls=[2.5 * work.SECOND]) == 3
