import os
import time

import psutil
import pytest

from bddsynth.errors import InputError, MemoryLimitError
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
