"""Budgets of counted work."""

from itertools import count

import pytest

from bddsynth.engines.bdd.library import Manager
from bddsynth.runtime import work


def test_the_outermost_block_that_is_over_its_budget_is_left():
    reached = []
    with work.limited(10) as outer:
        for turn in count():
            with work.limited(3):
                work.spend(4)
                reached.append("within")
            reached.append(turn)
    assert reached == [0, 1] and outer.spent == 12


def test_an_error_within_the_budget_is_not_swallowed():
    with pytest.raises(ValueError, match="real"), work.limited(10):
        raise ValueError("real")


def test_steps_are_never_cut_short():
    assert list(work.within(25, (work.spend(10) or step for step in count()))) == [0, 1, 2]


def test_a_bdd_operation_that_runs_away_is_stopped(monkeypatch):
    pytest.importorskip("dd.cudd")
    monkeypatch.setenv("BDDSYNTH_BACKEND", "cudd")
    manager, finished = Manager(48, paced=True), []
    bits = [manager.var(manager.add_var()) for _ in range(48)]
    with manager.fixed_order():
        a, b = (manager.all(bits[at] ^ bits[at + 24] for at in range(it, 24, 2)) for it in (0, 1))
    manager._backend._sifter._wait()
    with work.limited(work.SECOND) as meter:
        finished.append(a & b)
    assert meter.is_exhausted and not finished
