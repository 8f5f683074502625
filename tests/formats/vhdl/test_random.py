"""Random designs against GHDL's simulator, which shares nothing with its synthesis."""

import pytest

from tests import random_vhdl
from tests.ghdl import needs_ghdl


@needs_ghdl
@pytest.mark.parametrize("seed", range(7))
def test_random_designs_agree_with_the_simulator(seed, tmp_path):
    assert random_vhdl.outcome(seed, tmp_path) == ("agrees", "")
