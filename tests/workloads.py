"""Jobs for the tests of limits and executors. A spawned process can import them by name."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress

import psutil

from bddsynth.engines.bdd.library import Manager
from bddsynth.errors import InputError, warn
from bddsynth.runtime import progress


def chatty(result):
    progress.doing("working")
    progress.proved(radius_at_least=1)
    with progress.aside():
        progress.proved(radius_at_least=9)
    warn("careful")
    return result


def warn_in_turn(number, folder):
    """Two of these run at once, and each warns while the other is under way."""
    (folder / f"began{number}").touch()
    eventually((folder / f"began{1 - number}").exists)
    warn(f"job {number}")
    (folder / f"warned{number}").touch()
    eventually((folder / f"warned{1 - number}").exists)


def refuse():
    raise InputError("wrong", "a.aag", 3)


LOCK = threading.Lock()


def needing_the_lock():
    with LOCK:
        return True


def run_out():
    progress.proved(opt=2)
    raise MemoryError


def die(number=signal.SIGKILL):
    import faulthandler

    faulthandler.disable()
    progress.proved(opt=2)
    os.kill(os.getpid(), number)


def one_long_call():
    """The OR of two small BDDs, which under this order has 2^32 nodes."""
    manager = Manager()
    with manager.fixed_order():
        first, second = ([manager.var(manager.add_var()) for _ in range(32)] for _ in range(2))
        pairs = [a & b for a, b in zip(first, second, strict=True)]
        low, high = manager.any(pairs[:16]), manager.any(pairs[16:])
        progress.proved(radius_at_least=3)
        return (low | high).size


def with_helper(megabytes=0):
    """Start a program, as the Verilog reader does, and wait for it among temporary files."""
    code = f"import time; held = b'x' * ({megabytes} << 20); time.sleep(60)"
    with tempfile.TemporaryDirectory() as folder:
        helper = subprocess.Popen([sys.executable, "-c", code])
        progress.proved(pids=[os.getpid(), helper.pid], folder=folder)
        helper.wait()


def orphaning():
    helper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
    progress.proved(pids=[helper.pid])
    die()


def deep(count):
    manager = Manager()
    with manager.fixed_order():
        every = odd = manager.true
        for var in reversed([manager.add_var() for _ in range(count)]):
            every, odd = manager.var(var) & every, manager.var(var) ^ odd
        return (every | odd).size


def eventually(condition):
    """Wait for something that another process is about to do."""
    for _ in range(1500):
        if value := condition():
            return value
        time.sleep(0.02)
    raise AssertionError("it never happened")


def gone(pids):
    def runs(pid):
        with suppress(psutil.NoSuchProcess):
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        return False

    return not any(map(runs, pids))
