"""CI fails a test that skips for want of something that it installs."""

import os
import subprocess
import sys
from pathlib import Path

TESTS = """
import pytest

def test_tool():
    pytest.skip("needs Icarus Verilog")

def test_data(data):
    assert data.is_dir()
"""


def test_only_missing_data_excuses_a_skip(tmp_path):
    (tmp_path / "test_some.py").write_text(TESTS)
    (tmp_path / "test_module.py").write_text("import pytest\npytest.importorskip('no_such_module')")
    environment = {**os.environ, "BDDSYNTH_NO_SKIPS": "1", "BDDSYNTH_DATA": ""}
    environment["PYTHONPATH"] = str(Path(__file__).parents[1])
    pytest = [sys.executable, "-m", "pytest", "-q", "-p", "tests.conftest"]
    command = [*pytest, "--continue-on-collection-errors"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and "1 failed, 1 skipped, 1 error" in done.stdout
