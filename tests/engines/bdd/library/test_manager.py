"""The BDD wrapper against truth tables, on both libraries."""

import os
import subprocess
import sys
from itertools import product
from random import Random

import pytest

from bddsynth.engines.bdd.library import Manager
from bddsynth.errors import MemoryLimitError
from bddsynth.runtime.limits import Limits

ROWS = list(product((False, True), repeat=4))


@pytest.fixture
def manager(backend):
    manager = Manager()
    for _ in range(4):
        manager.add_var()
    return manager


def test_operations_are_those_of_sets(manager):
    def bdd(rows):
        return manager.any(manager.cube(dict(enumerate(row))) for row in rows)

    rng = Random(1)
    for _ in range(30):
        a, b, c = (set(rng.sample(ROWS, rng.randint(0, 16))) for _ in "abc")
        f, g, h = map(bdd, (a, b, c))
        assert [f & g, f | g, f - g, f ^ g] == list(map(bdd, (a & b, a | b, a - b, a ^ b)))
        assert (bool(f), f <= g, manager.count(f, 4)) == (bool(a), a <= b, len(a))
        assert f.ite(g, h) == bdd(a & b | c - a)
        assert f.and_exists(g, [0]) == bdd((x, *row[1:]) for row in a & b for x in (False, True))
        assert f.forall([0]) == f.given({0: False}) & f.given({0: True})
        assert f.restrict(g) & g == f & g
        swap = manager.substitution({0: manager.var(1), 1: ~manager.var(0)})
        assert swap(f) == bdd(r for r in ROWS if (r[1], not r[0], *r[2:]) in a)
        manager.sift()
        if a:
            assert f.pick(range(4)) == dict(enumerate(min(a)))


def test_counts_are_exact_past_any_float(manager):
    variables = [*range(4), *(manager.add_var() for _ in range(1096))]
    some = ~manager.cube(dict.fromkeys(variables, False))
    assert manager.count(some, 1100) == 2**1100 - 1
    assert manager.count(manager.var(7), 1100) == 2**1099
    assert some.pick(variables) == {var: var == 1099 for var in variables}


def test_twins_stay_side_by_side(manager):
    function = manager.var(0) & manager.var(3) | manager.var(1) & ~manager.var(2)
    primed = manager.add_primed([2, 0, 3])
    renamed = manager.renaming(primed)(function)
    assert renamed.support == {1, *primed.values()}
    manager.sift()
    assert all(
        abs(manager.position(prime) - manager.position(var)) == 1 for var, prime in primed.items()
    )
    assert manager.renaming({prime: var for var, prime in primed.items()})(renamed) == function


def test_another_layout_of_dd_falls_back_on_oxidd():
    pytest.importorskip("dd.cudd")
    script = """
import dd.cudd, bddsynth as bs
dd.cudd.BDD = type("BDD", (dd.cudd.BDD,), {"__slots__": ("more",)})
plant = bs.Circuit(); plant.next(plant.register("q"), plant.control("c"))
print(bs.synthesize(plant, bs.Reach("q"), bs.Upsets(0)).radius)
"""
    environment = os.environ | {"BDDSYNTH_BACKEND": "auto"}
    ran = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert (ran.stdout, ran.stderr) == (b"0\n", b"")


@pytest.mark.parametrize(
    "words", ["CUDD appears to have run out of memory.", "compose failed", "cofactor failed"]
)
def test_each_way_in_which_dd_reports_a_lack_of_memory(words):
    def fail(module):
        exec("raise RuntimeError(words)", {"__name__": module, "words": words})

    with pytest.raises(MemoryLimitError):
        Limits().run(fail, "dd.cudd")
    with pytest.raises(RuntimeError):
        Limits().run(fail, "elsewhere")


def test_a_collection_within_an_operation_frees_no_result():
    """Each round lets the collector start at another allocation. CUDD aborts if it finds a node
    that was freed and then handed out."""
    script = """if True:
        import gc
        from bddsynth.engines.bdd.library import Manager
        manager = Manager()
        a, b, c = (manager.var(manager.add_var()) for _ in range(3))
        for room in range(-3, 12):
            gc.collect(), gc.disable()
            cycle = [a ^ b ^ c, manager.substitution({0: a ^ b ^ c})]
            cycle.append(cycle)
            part, cycle = a ^ b, None
            gc.set_threshold(max(1, gc.get_count()[0] + room)), gc.enable()
            again = part ^ c
            gc.set_threshold(700), manager.sift()
            print(manager.count(again, 3), end="")
            del again
    """
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert (done.stdout, done.stderr) == ("4" * 15, "")
