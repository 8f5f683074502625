"""ABC's `pdr` on the twin, against the brute force."""

from collections import Counter
from random import Random

import pytest

from bddsynth.engines.abc.twin import Twin
from bddsynth.engines.simulation.replay import exposed_by
from bddsynth.engines.simulation.twins import Simulator
from bddsynth.formats.yosys.program import abc
from bddsynth.proving.safety import prove
from bddsynth.runtime.work import SECOND
from tests.engines.upset_cases import cases


@pytest.mark.skipif(not abc(), reason="needs ABC")
def test_it_decides_every_group():
    answers = Counter()
    for case in cases():
        names = Random(case.seed).sample(case.names, 2)
        twin = Twin(case.subject, case.invariant, names)
        proof = prove(twin.netlist, twin.wrong, 60 * SECOND, ["pdr"])
        is_masked = not any(case.truth[name].reaches_output for name in names)
        assert proof.status == ("proved" if is_masked else "refuted"), case.seed
        if not is_masked:
            found = exposed_by(Simulator(case.subject), twin.trace(proof.trace), case.names)
            case.confirm(found, Counter())
        answers[is_masked] += 1
    assert min(answers[True], answers[False]) > 10
