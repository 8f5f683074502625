import os
import platform
import signal
import threading
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from bddsynth.runtime.processes import pool, threads

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever modules are imported, so that its examples would
# depend on the tests that the same worker ran before.
providers._get_local_constants = lambda: providers._local_constants

# A shell starts a background job with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _strictly((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _strictly((yield))


def _strictly(report):
    """With BDDSYNTH_NO_SKIPS, a test may skip only for what this machine cannot have."""
    if report.skipped and os.environ.get("BDDSYNTH_NO_SKIPS") and not hasattr(report, "wasxfail"):
        reason = report.longrepr[-1]
        lacking = [
            name for name in ("BDDSYNTH_DATA", "BDDSYNTH_DESIGNS") if not os.environ.get(name)
        ]
        if platform.machine() != "x86_64":  # they have wheels for no other
            lacking += ["cudd", "spot", "ltl"]
        if not any(name in reason for name in lacking):
            report.outcome, report.longrepr = "failed", f"This test must not skip. {reason}"
    return report


@pytest.fixture(scope="session")
def data():
    """The folder of public test data, which is not part of the project."""
    if not (folder := os.environ.get("BDDSYNTH_DATA")):
        pytest.skip("set BDDSYNTH_DATA to the folder of public test data")
    assert Path(folder).is_dir(), f"BDDSYNTH_DATA names no folder: {folder}"
    return Path(folder).resolve()


@pytest.fixture(params=["cudd", "oxidd"])
def backend(request, monkeypatch):
    """Run a test on each BDD library."""
    pytest.importorskip({"cudd": "dd.cudd", "oxidd": "oxidd"}[request.param])
    monkeypatch.setenv("BDDSYNTH_BACKEND", request.param)


@pytest.fixture(autouse=True)
def _no_child_left_over():
    """A child that waits would not see what the next test patches."""
    yield
    pool.end_all()


@pytest.fixture
def scheduler():
    """The address of a Dask cluster with one worker, which has two threads."""
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    settings = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    before = set(threading.enumerate())
    with distributed.LocalCluster(host="127.0.0.1", **settings) as cluster:
        yield cluster.scheduler_address
    # Dask leaves idle threads behind, which hold no lock. Later tests may need to fork.
    for thread in set(threading.enumerate()) - before:
        thread.name = threads.OURS
