"""`prove`, each engine alone, against a search of all states."""

from collections import Counter
from dataclasses import replace
from itertools import product

import pytest

import bddsynth as bs
from bddsynth.engines.abc import pdr
from bddsynth.engines.sat import safety as induction
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.safety import Counterexample, Proof, Safety
from bddsynth.proving.safety import ENGINES, prove
from bddsynth.runtime import work
from tests.engines.bdd.upsets.brute_force import random_circuit


def can_rise(netlist, bad):
    latches, ports = netlist.latches, list(netlist.inputs.values())
    seen = set(product(*([False, True] if f.init is None else [f.init] for f in latches)))
    waiting, roots = list(seen), [bad, *netlist.assume, *(f.next for f in latches)]
    for state in waiting:
        for inputs in product([False, True], repeat=len(ports)):
            leaves = dict(zip([*(f.lit for f in latches), *ports], state + inputs, strict=True))
            rises, *values = netlist.evaluate(leaves, roots)
            if all(values[: len(netlist.assume)]):
                if rises:
                    return True
                if (after := tuple(values[len(netlist.assume) :])) not in seen:
                    seen.add(after)
                    waiting.append(after)
    return False


def counter(width, end):
    """It counts up to `end` and stays, and the signal is that all its bits are set."""
    builder = Builder("counter")
    bits = [builder.latch(f"q[{at}]") for at in range(width)]
    carry = builder.equals(bits, end) ^ 1
    for bit in bits:
        builder.set_next(bit, builder.xor(bit, carry))
        carry = builder.and_(carry, bit)
    bad = builder.all(bits)
    return builder.finish(), bad


@pytest.mark.parametrize("engine", ENGINES)
def test_each_engine_agrees_with_a_search_of_all_states(engine):
    answers = Counter()
    for seed in range(30):
        builder = Builder(random_circuit(seed))
        bad = builder.equals(list(builder.latches), seed)
        netlist = builder.finish()
        netlist = replace(netlist, assume=(netlist.signals["fine"],) * (seed % 2))
        status = prove(netlist, bad, work.SECOND // 5, [engine]).status
        assert status in ("refuted" if can_rise(netlist, bad) else "proved", "unknown"), seed
        answers[status] += 1
    assert min(answers["proved"], answers["refuted"]) > 5
    assert engine == "induction" or not answers["unknown"]


@pytest.mark.parametrize("engine", ["pdr", "induction"])
def test_a_budget_ends_at_the_same_point_each_time(engine):
    spent = set()
    for _ in range(2):
        with work.limited() as meter:
            assert prove(*counter(24, 2**24 - 1), work.SECOND // 5, [engine]) == Proof("unknown")
        spent.add(meter.spent)
    assert len(spent) == 1


def test_a_run_too_long_to_show_starts_in_a_reachable_state():
    proof = prove(*counter(12, 2**12 - 1), 20 * work.SECOND, ["bdd"])
    assert proof.status == "refuted" and not proof.trace.from_start


def test_a_false_counterexample_is_withheld(monkeypatch):
    netlist, bad = counter(2, 2)
    false = Counterexample({f.lit: False for f in netlist.latches}, (frozenset(),))
    monkeypatch.setattr(induction, "decide", lambda _: Proof("refuted", false))
    with pytest.raises(bs.InternalError, match="did not replay"):
        prove(netlist, bad, work.SECOND, ["induction"])


def test_a_program_that_cannot_run_decides_nothing(tmp_path):
    safety = Safety(*counter(2, 2))
    assert pdr.decide(str(tmp_path / "absent"), safety, b"", work.SECOND) == Proof("unknown")
