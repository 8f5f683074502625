"""Random designs against GHDL's simulator, which shares nothing with its synthesis."""

import pytest

from tests import random_vhdl
from tests.ghdl import needs_ghdl


@needs_ghdl
@pytest.mark.parametrize("seed", [*range(5), 1110])
def test_random_designs_agree_with_the_simulator(seed, tmp_path):
    assert random_vhdl.outcome(seed, tmp_path) == ("agrees", "")


@needs_ghdl
def test_a_misreading_that_only_the_comparison_finds(tmp_path):
    """GHDL cuts the divisor in `signed mod 20`. A variable beside it once hid that."""
    assert random_vhdl.outcome(1122, tmp_path)[0] in ("refused", "agrees")
