import os
import sys
import time
from functools import partial

import psutil
import pytest

from bddsynth.errors import InputError, MemoryLimitError
from bddsynth.runtime import progress
from bddsynth.runtime.processes.race import Contender, race


def forever():
    time.sleep(600)


def out_of_memory():
    raise MemoryLimitError("none left")


def refusing():
    raise InputError("no")


def test_the_first_answer_counts_and_the_others_are_ended():
    before = set(psutil.Process().children(recursive=True))
    winner = race([Contender(forever), Contender(forever, stop=0), Contender(os.getpid, start=0.1)])
    assert winner != os.getpid()
    assert set(psutil.Process().children(recursive=True)) <= before


def test_one_that_runs_out_of_memory_drops_out():
    assert race([Contender(out_of_memory), Contender(int, start=600)]) == 0
    with pytest.raises(MemoryLimitError, match="none left"):
        race([Contender(out_of_memory), Contender(out_of_memory)])


def test_any_other_error_ends_the_race():
    with pytest.raises(InputError, match="no"):
        race([Contender(forever), Contender(refusing)])


def slow_answer():
    time.sleep(0.3)
    return "slow"


def test_an_answer_can_be_held_back_for_a_preferred_one():
    assert race([Contender(slow_answer), Contender(str, counts_from=600)]) == "slow"
    assert race([Contender(forever), Contender(str, counts_from=0.1)]) == ""
    assert race([Contender(out_of_memory), Contender(str, counts_from=600)]) == ""


def getting_to(headway, seconds):
    progress.proved(headway=headway)
    time.sleep(seconds)
    return headway


@pytest.mark.skipif(sys.platform != "linux", reason="the count of cores is replaced")
def test_the_one_with_least_headway_is_culled(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    ways = [(5, 600), (1, 2.0), (3, 2.3)]
    assert race([Contender(partial(getting_to, *way)) for way in ways], culls=[1]) == 3
