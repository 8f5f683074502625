import os
import threading
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from bddsynth.runtime.processes import threads

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public test data, which is not part of the project."""
    folder = os.environ.get("BDDSYNTH_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set BDDSYNTH_DATA to the folder of public test data")
    return Path(folder).resolve()


@pytest.fixture(params=["cudd", "oxidd"])
def backend(request, monkeypatch):
    """Run a test on each BDD library."""
    pytest.importorskip({"cudd": "dd.cudd", "oxidd": "oxidd"}[request.param])
    monkeypatch.setenv("BDDSYNTH_BACKEND", request.param)


@pytest.fixture(autouse=True)
def _no_thread_left_over():
    """Dask leaves idle threads behind. They would make later tests spawn their children, and a
    spawned child does not see what a test has patched."""
    for thread in threading.enumerate():
        if thread is not threading.current_thread():
            thread.name = threads.OURS
