"""Codes of a given distance, and machines that detect and do not correct."""

from itertools import combinations

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.fsm.proof import Proof
from bddsynth.formats.kiss2 import reader as kiss2
from bddsynth.model.machines.codes import at_distance
from tests import machines
from tests.cli.running import run
from tests.machines import TRAFFIC


@pytest.mark.parametrize(
    ("states", "distance", "width"),
    # Among these are the extended Hamming, Reed–Muller, BCH and Golay codes.
    [(2, 5, 5), (16, 4, 8), (4, 5, 8), (32, 8, 16), (32, 7, 15), (4096, 7, 23), (6, 3, 6)],
)
def test_codes_are_as_short_as_the_known_best(states, distance, width):
    code = at_distance(list(map(str, range(states))), distance)
    lightest = min(word.bit_count() for word in code.words.values() if word)  # they are linear
    assert (len(set(code.words.values())), lightest, code.width) == (states, distance, width)


@pytest.mark.parametrize("detect_only", [False, True])
@pytest.mark.parametrize("distance", [2, 3, 4, 5, 6])
def test_every_pattern_of_flips_within_the_distance(distance, detect_only):
    table = kiss2.read(TRAFFIC)
    result = bs.encode(TRAFFIC, distance=distance, detect_only=detect_only, safe="STOP_MAIN")
    netlist, inputs = result.netlist(), machines.all_inputs(table)[-1]
    machines.assert_obeys(netlist, table, result.codes)
    assert result.distance >= distance and result.silent == 0
    assert detect_only <= (result.detected == 1)
    corrects = distance > 2 and not detect_only
    for word in result.codes.values():
        [right] = machines.simulate(netlist, table, [(word, inputs)])
        for count in range(1, distance - corrects):
            patterns = combinations(range(result.flip_flops), count)
            hit = [(word ^ sum(1 << bit for bit in bits), inputs) for bits in patterns]
            for after, outputs, error in machines.simulate(netlist, table, hit):
                if corrects and count == 1:
                    assert (after, outputs, error) == right
                else:
                    assert error and after == result.codes["STOP_MAIN"]


def test_the_proof_rejects_a_machine_that_corrects():
    table = kiss2.read(TRAFFIC)
    with pytest.raises(bs.InternalError, match="on every flip"):
        Proof(table, bs.encode(TRAFFIC).netlist()).prove(table.reset, detect_only=True)


def test_only_codes_that_suffice_are_compared():
    def compared(**demands):
        return [result.name for result in bs.compare_encodings(TRAFFIC, **demands)]

    assert compared(detect_only=True) == ["onehot", "hamming2", "hamming3"]
    assert compared(distance=4) == ["hamming4"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--encoding", "gray", "--detect-only"], "distance 1, so it cannot detect every flip"),
        (["--encoding", "onehot", "--distance", 3], "distance 2, less than the 3 asked for"),
        (["--distance", 1, "--detect-only"], "a distance of 2 or more"),
        (["--distance", 0], "a whole number from 1 to 10"),
    ],
)
def test_refusals(arguments, message):
    ran = run("fsm", TRAFFIC, *arguments)
    assert ran.status == 2 and message in ran.err


def test_the_written_machine_raises_the_alarm_on_every_flip(tmp_path):
    path = tmp_path / "traffic.v"
    assert run("fsm", TRAFFIC, "--distance", 4, "--detect-only", "-o", path).status == 0
    found = bs.check(bs.load(path), None, bs.Upsets(3), alarm="error", max_recovery=0)
    assert found.passed and {flip.verdict for flip in found.upsets.values()} == {"detected"}
