"""ABC's `pdr` on the twin, against the brute force."""

from collections import Counter
from random import Random

import pytest

from bddsynth.engines.abc import pdr
from bddsynth.engines.abc.twin import Twin
from bddsynth.engines.simulation.replay import exposed_by
from bddsynth.engines.simulation.twins import Simulator
from bddsynth.formats.aiger.writer import dumps
from bddsynth.formats.yosys.program import abc
from tests.engines.upset_cases import cases


@pytest.mark.skipif(not abc(), reason="needs ABC")
def test_it_decides_every_group():
    answers = Counter()
    for case in cases():
        names = Random(case.seed).sample(case.names, 2)
        twin = Twin(case.subject, case.invariant, names)
        answer = pdr.refute(abc(), dumps(twin.netlist, binary=True), len(twin.netlist.inputs), 60)
        is_masked = not any(case.truth[name].reaches_output for name in names)
        assert answer and (answer is True) == is_masked, case.seed
        if not is_masked:
            found = exposed_by(Simulator(case.subject), twin.trace(answer), case.names)
            case.confirm(found, Counter())
        answers[is_masked] += 1
    assert min(answers[True], answers[False]) > 10


def test_a_program_that_cannot_run_decides_nothing(tmp_path):
    assert pdr.refute(str(tmp_path / "absent"), b"", 0, 1) is False
