import os
import time
from functools import partial

import psutil
import pytest

from bddsynth.errors import InputError, MemoryLimitError
from bddsynth.runtime import work
from bddsynth.runtime.processes.race import Contender, Finish, cheapest, race


def forever():
    time.sleep(600)


def out_of_memory():
    raise MemoryLimitError("none left")


def refusing():
    raise InputError("no")


def test_the_first_answer_counts_and_the_others_are_ended():
    before = set(psutil.Process().children(recursive=True))
    assert race([Contender(forever), Contender(os.getpid)]).answer != os.getpid()
    left = set(psutil.Process().children(recursive=True)) - before
    assert not [it for it in left if it.status() != psutil.STATUS_ZOMBIE]


def test_one_that_runs_out_of_memory_drops_out():
    assert race([Contender(out_of_memory), Contender(partial(later, 0))]).answer == 0
    with pytest.raises(MemoryLimitError):
        race([Contender(out_of_memory), Contender(out_of_memory)])


def test_any_other_error_ends_the_race():
    with pytest.raises(InputError):
        race([Contender(forever), Contender(refusing)])


def later(answer):
    time.sleep(0.2)
    return answer


def working(units):
    work.spend(units)
    return units


def test_a_budget_is_counted_in_work():
    contenders = [Contender(partial(working, 9), budget=5), Contender(partial(later, 0))]
    assert race(contenders) == Finish(spent=0, lane=1, answer=0)


def test_the_cheapest_finish_is_the_same_whoever_arrived_first():
    contenders = [Contender(partial(working, units)) for units in (9, 4, 4, 7)]
    contenders.append(Contender(partial(working, 3), budget=2))
    for lane, units in enumerate((9, 4, 4, 7)):
        assert cheapest(contenders, Finish(units, lane, units)) == Finish(4, 1, 4)
