import gc
import itertools
import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import bddsynth as bs
from bddsynth.runtime import progress
from bddsynth.runtime.limits import Limits
from bddsynth.runtime.processes import autopsy, pool
from bddsynth.runtime.resident import Resident
from tests import workloads
from tests.workloads import eventually, gone

ROOT = Path(__file__).parents[2]
AMPLE = Limits(timeout=120)
posix = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and signals")


class Heard:
    """A listener. With `stop`, it acts as Ctrl-C once something is proved."""

    def __init__(self, stop=False):
        self.activities, self.facts, self.stop = [], {}, stop

    def doing(self, activity):
        self.activities.append(activity)

    def proved(self, facts):
        self.facts |= facts
        if self.stop:
            raise KeyboardInterrupt


@pytest.fixture(params=["fork", "spawn"])
def start(request, monkeypatch):
    """Run a test on each way of starting the child."""
    if request.param == "spawn":
        monkeypatch.delattr(os, "fork", raising=False)
    elif not hasattr(os, "fork"):
        pytest.skip("there is no fork here")
    before = psutil.Process().children()
    yield request.param
    pool.end_all()
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.parametrize("limit", [0, -1, float("nan"), "5", True])
@pytest.mark.parametrize("name", ["timeout", "max_memory"])
def test_a_limit_is_a_positive_number(name, limit):
    with pytest.raises(bs.InputError, match="limit must be a number above 0"):
        Limits(**{name: limit})


def test_only_a_limit_needs_a_child(start):
    assert Limits().run(os.getpid) == os.getpid()
    assert Limits(max_memory=float("inf")).run(os.getpid) != os.getpid()


def test_results_progress_and_warnings_arrive(start):
    heard, large = Heard(), os.urandom(300_000)
    with progress.listening(heard), pytest.warns(bs.ModelWarning, match="careful"):
        assert AMPLE.run(workloads.chatty, result=large) == large
    assert (heard.activities, heard.facts) == (["working"], {"radius_at_least": 1})


def test_the_callers_warning_filters_decide():
    with warnings.catch_warnings(action="error"), pytest.raises(bs.ModelWarning):
        AMPLE.run(workloads.chatty, None)


def test_exceptions_arrive(start):
    with pytest.raises(bs.InputError, match=r"^a.aag:3: wrong$"):
        AMPLE.run(workloads.refuse)
    with pytest.raises(ZeroDivisionError) as caught:
        AMPLE.run(divmod, 1, 0)
    assert "In the child process" in caught.value.__notes__[0]


@posix
def test_what_cannot_be_sent_back_is_an_error_not_a_hang():
    with pytest.raises(Exception, match=r"pickle|local object"):
        AMPLE.run(lambda: lambda: 0)
    with pytest.raises(bs.InternalError, match="SystemExit"):
        AMPLE.run(sys.exit, 0)


@pytest.mark.parametrize("limits", [Limits(), AMPLE])
def test_running_out_of_memory_keeps_the_facts(limits):
    with pytest.raises(bs.MemoryLimitError) as caught:
        limits.run(workloads.run_out)
    assert caught.value.proved == {"opt": 2}


@posix
def test_a_child_that_the_kernel_ends_lacked_memory(start, monkeypatch):
    monkeypatch.setattr(autopsy, "_out_of_memory_kills", itertools.count().__next__)
    with pytest.raises(bs.MemoryLimitError) as caught:
        AMPLE.run(workloads.die)
    assert caught.value.proved == {"opt": 2}


@posix
@pytest.mark.parametrize("name", ["SIGKILL", "SIGSEGV", "SIGABRT", "exit"])
def test_a_crash_is_no_memory_limit(name, monkeypatch):
    monkeypatch.setattr(autopsy, "_out_of_memory_kills", lambda: 0)
    job = (os._exit, 1) if name == "exit" else (workloads.die, getattr(signal, name))
    with pytest.raises(bs.InternalError, match="died"):
        AMPLE.run(*job)


@posix
def test_under_an_address_limit_only_giving_up_counts_as_lack_of_memory(monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda _: (2**40, 2**40))
    with pytest.raises(bs.MemoryLimitError):
        AMPLE.run(os._exit, 1)
    with pytest.raises(bs.InternalError, match="Segmentation"):
        AMPLE.run(workloads.die, signal.SIGSEGV)


def test_an_error_that_only_sounds_like_a_failed_allocation_is_kept():
    with pytest.raises(ValueError, match="NULL"):
        Limits().run(int, "NULL")


def test_a_limit_works_beside_a_thread_that_holds_a_lock():
    """As one does that is importing a module. A fork would wait for ever."""
    held, over = threading.Event(), threading.Event()

    def hold():
        with workloads.LOCK:
            held.set()
            over.wait()

    thread = threading.Thread(target=hold)
    thread.start()
    held.wait()
    try:
        assert AMPLE.run(workloads.needing_the_lock)
    finally:
        over.set()
        thread.join()


def test_the_childs_log_arrives_once(start, caplog):
    with caplog.at_level(logging.INFO, "bddsynth"), pytest.warns(bs.ModelWarning):
        AMPLE.run(workloads.chatty, None)
    assert caplog.messages == ["working"]


def test_a_resident_keeps_its_work_between_calls(start):
    resident = Resident([], AMPLE)
    resident.run(list.append, 1)
    assert (resident.run(list.copy), resident.work) == ([1], [])
    assert pickle.loads(pickle.dumps(resident)).run(list.copy) == []
    with pytest.raises(ValueError, match="not in list"):
        resident.run(list.remove, 2)
    assert resident.run(list.copy) == []
    del resident
    gc.collect()


def test_small_jobs_share_a_child_that_soon_ends(start):
    first = AMPLE.run(os.getpid)
    Resident(0, AMPLE).run(abs)
    assert AMPLE.run(os.getpid) == first
    assert Limits(max_memory=1000).run(os.getpid) != first
    eventually(lambda: gone([first]))


def test_a_shared_child_is_never_out_of_date(monkeypatch, tmp_path):
    AMPLE.run(os.getpid)
    monkeypatch.setenv("BDDSYNTH_BACKEND", "oxidd")
    assert AMPLE.run(os.getenv, "BDDSYNTH_BACKEND") == "oxidd"
    monkeypatch.chdir(tmp_path)
    assert AMPLE.run(os.getcwd) == os.getcwd()
    first = AMPLE.run(os.getpid)
    assert AMPLE.run(own_code) != first
    with progress.aside():
        pool.end_all()
        AMPLE.run(os.getpid)
    with progress.listening(heard := Heard()):
        AMPLE.run(progress.proved, opt=1)
    assert heard.facts == {"opt": 1}


def own_code():
    return os.getpid()


def test_only_a_few_residents_wait():
    before = len(psutil.Process().children())
    residents = [Resident([n], AMPLE) for n in range(12)]
    assert [resident.run(sum) for resident in residents * 2] == [*range(12)] * 2
    assert len(psutil.Process().children()) <= before + 10


@posix
def test_a_resident_keeps_none_of_the_callers_pipes_open():
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as cat:
        resident = Resident([], AMPLE)
        assert resident.run(len) == 0
        assert cat.communicate(b"over", timeout=60)[0] == b"over"


def test_time_runs_out_in_a_call_that_never_yields():
    with pytest.raises(bs.TimeLimitError, match=r"the time limit of 0.2 s was reached"):
        Limits(timeout=0.2).run(pow, 7, 10**9)


def test_memory_runs_out_inside_one_bdd_call(backend):
    with pytest.raises(bs.MemoryLimitError, match="limit of 70 MB") as caught:
        Limits(timeout=120, max_memory=70).run(workloads.one_long_call)
    assert caught.value.proved == {"radius_at_least": 3}


def test_a_helper_program_counts_and_is_ended(start):
    with pytest.raises(bs.MemoryLimitError) as caught:
        Limits(timeout=120, max_memory=100).run(workloads.with_helper, 150)
    eventually(lambda: gone(caught.value.proved["pids"]))
    assert not os.path.exists(caught.value.proved["folder"])


def test_the_callers_own_memory_does_not_count():
    held = b"x" * (150 << 20)
    assert Limits(max_memory=100).run(subprocess.call, [sys.executable, "-c", "import json"]) == 0
    del held


def test_ctrl_c_leaves_nothing_behind(start):
    heard = Heard(stop=True)
    with progress.listening(heard), pytest.raises(KeyboardInterrupt):
        AMPLE.run(workloads.with_helper)
    eventually(lambda: gone(heard.facts["pids"]))
    assert not os.path.exists(heard.facts["folder"])


@posix
def test_the_orphans_of_a_crashed_child_are_ended(start):
    heard = Heard()
    with progress.listening(heard), pytest.raises(bs.Error):
        AMPLE.run(workloads.orphaning)
    eventually(lambda: gone(heard.facts["pids"]))


def test_killing_the_parent_ends_the_tree(start):
    script = f"""if True:
        import os, types
        from bddsynth.runtime import progress, limits
        from tests import workloads
        if {start == "spawn"}: vars(os).pop("fork", None)
        tell = lambda facts: print(facts["folder"], *facts["pids"], sep="\\n", flush=True)
        with progress.listening(types.SimpleNamespace(proved=tell)):
            limits.Limits(60).run(workloads.with_helper)"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as parent:
        folder, *_ = (parent.stdout.readline().strip() for _ in range(3))
        pids = [process.pid for process in psutil.Process(parent.pid).children(recursive=True)]
        parent.kill()
    eventually(lambda: gone(pids) and not os.path.exists(folder))


def test_limits_nest_and_work_from_threads():
    with ThreadPoolExecutor(3) as pool:
        results = pool.map(lambda n: AMPLE.run(AMPLE.run, abs, -n), range(6))
        assert list(results) == list(range(6))


@posix
def test_forks_of_the_child_can_report_at_the_same_time():
    def job():
        pid = os.fork()
        for count in range(20):
            progress.proved(**{f"{bool(pid)}{count}": "x" * 50_000})
        if not pid:
            os._exit(0)
        os.waitpid(pid, 0)

    heard = Heard()
    with progress.listening(heard):
        AMPLE.run(job)
    assert list(heard.facts.values()) == ["x" * 50_000] * 40


@pytest.mark.skipif(sys.platform != "linux", reason="sets the size of the main stack")
def test_deep_bdds_fit_on_a_small_stack(backend):
    script = """if True:
        import resource, threading
        from concurrent.futures import ThreadPoolExecutor
        from bddsynth.runtime.limits import Limits
        from tests.workloads import deep
        _, hard = resource.getrlimit(resource.RLIMIT_STACK)
        resource.setrlimit(resource.RLIMIT_STACK, (2**19, hard))
        threading.stack_size(2**19)
        print(ThreadPoolExecutor().submit(Limits(120).run, deep, 10_000).result())
        print(Limits(120).run(deep, 10_000), Limits().run(deep, 10_000))"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert printed.split() == ["10001"] * 3


def test_a_limited_result_is_the_same_and_stays_lazy():
    from models.gray_counter import problem

    free, limited = bs.synthesize(**problem()), bs.synthesize(**problem(), timeout=120)
    assert (limited.radius, limited.layers) == (free.radius, free.layers)
    assert limited.controller.netlist() == free.controller.netlist()
