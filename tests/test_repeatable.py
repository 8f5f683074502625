"""The same input gives the same bytes, in any process and under any hash seed."""

import random
import re

import pytest

import bddsynth as bs
from tests.cli.running import finish, start
from tests.machines import random_kiss2


def shuffler():
    """Bits that move at random among each other, so that no first variable order is good."""
    rng, plant = random.Random(1), bs.Circuit("shuffler")
    q, pick = plant.register("q", 16), plant.control("controllable_pick", 8)
    for place, bit in enumerate(q):
        a, b, c = (q[other] for other in rng.sample(range(len(q)), 3))
        plant.next(bit, bs.mux(pick[place % 8], a & b, ~c))
    return plant


GOAL = ("--buchi", "q[3:0] == 5")
COMMANDS = {
    "synth": ["../shuffler.aag", *GOAL, "--layers", "-o", "c.v", "--closed-loop", "loop.aig"],
    "verify": ["../machine.kiss2", "--buchi", "state == 0", "--counterexample", "--vcd", "r.vcd"],
    "check": ["../machine.kiss2", "--outputs", "--html", "report.html", "--vcd", "witness.vcd"],
    "harden": ["../machine.kiss2", "--encoding", "onehot", "-o", "safe.v", "--plot", "cost.svg"],
    "fsm": ["../machine.kiss2", "--encoding", "hamming2", "-o", "m.v", "-o", "m.aig"],
}


@pytest.mark.parametrize("command", COMMANDS)
def test_files_and_json_are_the_same_under_any_hash_seed(command, tmp_path):
    bs.save(shuffler(), tmp_path / "shuffler.aag")
    (tmp_path / "machine.kiss2").write_text(random_kiss2(5, 6))

    def outputs(seed):
        (folder := tmp_path / seed).mkdir()
        arguments = [command, *COMMANDS[command], "--json"]
        ran = finish(start(*arguments, cwd=folder, env={"PYTHONHASHSEED": seed}))
        assert ran.status in (0, 1), ran.err
        timeless = ran._replace(out=re.sub(r'"seconds": [^,]*', "", ran.out))
        return timeless, {path.name: path.read_bytes() for path in folder.iterdir()}

    ran, files = outputs("1")
    assert set(files) == {word for word in COMMANDS[command] if "." in word and "/" not in word}
    assert (ran, files) == outputs("2")


def test_that_plant_is_large_enough_to_be_reordered(monkeypatch):
    pytest.importorskip("dd.cudd")
    from bddsynth.engines.bdd.library.sifting import Pace

    gains = []
    settle = Pace.settle

    def noting(pace, before, after):
        gains.append(before - after)
        settle(pace, before, after)

    monkeypatch.setenv("BDDSYNTH_BACKEND", "cudd")
    monkeypatch.setattr(Pace, "settle", noting)
    bs.synthesize(shuffler(), bs.Buchi(GOAL[1]))
    assert max(gains) > 0
