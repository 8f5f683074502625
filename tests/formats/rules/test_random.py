"""The compiler against the standard's own definitions. BDDSYNTH_SEEDS runs more seeds."""

import os
import random
import warnings

import pytest

import bddsynth as bs
from tests import random_properties as oracle
from tests.watching import first_failures, loaded, steps

DESIGN = """module top(input clk, rst, a, b, c, off, output reg q);
  always @(posedge clk) q <= !rst && a;
  {}
endmodule"""
REFUSALS = ("an endless weak operator", "this rule needs over")


def compiled(folder, rules):
    """The monitor of those that are not refused."""
    while True:
        lines = (
            f"{label}: assert property (@(posedge clk) disable iff (off) {oracle.text(it)});"
            for label, it in rules.items()
        )
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", bs.ModelWarning)
                return loaded(folder, DESIGN.format("\n".join(lines))).monitor
        except bs.InputError as error:
            assert error.cause.startswith(REFUSALS), error
            del rules[list(rules)[error.line - 3]]


def letters(chance, length):
    odds = {name: chance.choice([0.1, 0.5, 0.9]) for name in oracle.SIGNALS}
    return [frozenset(n for n in odds if chance.random() < odds[n]) for _ in range(length)]


def accepted(monitor, prefix, loop):
    """The labels of the rules that the endless word keeps."""
    seen, rounds, state = [], [], None
    failed = set()
    for word in (prefix, *[loop] * 200):
        run = list(steps(monitor, word, state))
        failed |= {it.label for it in monitor.assertions for _, now in run if now[it.fails]}
        rounds.append([values for _, values in run])
        if (state := run[-1][0]) in seen:
            cycle = [values for later in rounds[seen.index(state) + 1 :] for values in later]
            return {
                it.label
                for it in monitor.assertions
                if it.label not in failed and all(any(v[lit] for v in cycle) for lit in it.often)
            }
        seen.append(state)
    raise AssertionError("the monitor never repeats")


@pytest.mark.parametrize("seed", range(int(os.environ.get("BDDSYNTH_SEEDS", 2))))
def test_the_monitor_agrees_with_the_definitions(tmp_path, seed):
    chance = random.Random(seed)
    rules = {f"p{n}": oracle.property_(chance, chance.randint(1, 2)) for n in range(25)}
    monitor = compiled(tmp_path, rules)
    assert len(rules) > 15
    failures = 0
    for _ in range(6):
        word = letters(chance, 14)
        off = [chance.random() < 0.05 for _ in word]
        found = first_failures(
            monitor, [it | {"off"} if o else it for it, o in zip(word, off, strict=True)]
        )
        prefix, loop = (tuple(letters(chance, chance.randint(1, n))) for n in (3, 2))
        kept = accepted(monitor, prefix, loop)
        for label, it in rules.items():
            expected = oracle.first_failure(it, word, off)
            assert found[label] == expected, (oracle.text(it), word, off)
            keeps = oracle.holds(("always", it), (prefix, loop))
            assert (label in kept) == keeps, (oracle.text(it), prefix, loop)
            failures += expected is not None
        oracle.forget()
    assert failures
