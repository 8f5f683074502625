import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import bddsynth as bs
from bddsynth.runtime import progress
from bddsynth.runtime.jobs import executor_for, run_all
from bddsynth.runtime.limits import Limits
from tests import workloads
from tests.runtime.test_limits import Heard, posix

MIXED = [partial(workloads.chatty, 7), workloads.refuse, partial(divmod, 1, 0), partial(abs, -2)]


def check_mixed(executor):
    heard, ended = Heard(), {}
    with progress.listening(heard), pytest.warns(bs.ModelWarning, match="careful"):
        outcomes = run_all(MIXED, executor, done=ended.__setitem__)
    first, refused, failed, last = outcomes
    assert (first, last) == (7, 2)
    assert isinstance(refused, bs.InputError) and refused.line == 3
    assert isinstance(failed, bs.InternalError) and "ZeroDivisionError" in str(failed)
    assert ended == dict(enumerate(outcomes))
    assert heard.facts == {}


@pytest.mark.parametrize(
    "executor", [executor_for, partial(executor_for, 2), partial(ThreadPoolExecutor, 2)]
)
def test_each_job_has_its_own_outcome_in_order(executor):
    with executor() as running:
        check_mixed(running)
        assert run_all([], running) == []


@posix
def test_a_crashed_worker_loses_no_other_job():
    jobs = [partial(abs, -1), partial(workloads.die, signal.SIGUSR1)]
    jobs += [partial(abs, -n) for n in range(2, 7)]
    with executor_for(2) as pool:
        first, crashed, *rest = run_all(jobs, pool)
        assert run_all(jobs[:1], pool) == [1]  # though the pool is broken by now
    assert [first, *rest] == [1, 2, 3, 4, 5, 6]
    assert isinstance(crashed, bs.InternalError)


def test_a_job_that_cannot_be_sent_fails_alone():
    with executor_for(2) as pool:
        unsent, sent = run_all([lambda: 0, partial(abs, -1)], pool)
    assert isinstance(unsent, bs.InternalError) and sent == 1


@pytest.mark.parametrize("processes", [1, 2])
def test_limits_bound_each_job(processes):
    with executor_for(processes) as pool:
        (slow,) = run_all([partial(time.sleep, 60)], pool, limits=Limits(timeout=0.1))
    assert isinstance(slow, bs.TimeLimitError)


def test_a_dask_cluster(scheduler, tmp_path, monkeypatch):
    with executor_for(scheduler=scheduler) as executor:
        check_mixed(executor)
        assert run_all([os.getpid], executor) != [os.getpid()]
        with pytest.warns(bs.ModelWarning) as caught:
            run_all([partial(workloads.warn_in_turn, n, tmp_path) for n in range(2)], executor)
        assert [str(it.message) for it in caught] == ["job 0", "job 1"]
        monkeypatch.setenv("BDDSYNTH_BACKEND", "oxidd")
        assert run_all([partial(os.getenv, "BDDSYNTH_BACKEND")], executor) == ["oxidd"]


def test_a_scheduler_needs_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(bs.InputError, match=r"pip install 'dask\[distributed\]'"):
        executor_for(scheduler="unused").__enter__()
