import pytest

from bddsynth.engines.bdd.library import Manager

WIDTH = 40


@pytest.fixture(params=["cudd", "oxidd"])
def manager(request, monkeypatch):
    pytest.importorskip({"cudd": "dd.cudd", "oxidd": "oxidd"}[request.param])
    monkeypatch.setenv("BDDSYNTH_BACKEND", request.param)
    return Manager(2 * WIDTH, paced=True)


def equal_words(manager, width):
    """One word wholly above the other, which takes 2**width nodes unless they are interleaved."""
    xs, ys = ([manager.add_var() for _ in range(width)] for _ in range(2))
    primed = manager.add_primed(xs[::2])
    equal = manager.true
    for x, y in zip(xs, ys, strict=True):
        equal &= ~manager.var(x) ^ manager.var(y)
    return equal, primed


def test_a_bad_order_is_mended_on_the_way(manager):
    equal, primed = equal_words(manager, WIDTH)
    assert equal.size < 50_000
    assert manager.count(equal, 2 * WIDTH) == 2**WIDTH
    assert all(abs(manager.position(p) - manager.position(v)) == 1 for v, p in primed.items())


def test_a_fixed_order_is_left_alone_until_sifting_is_asked_for(manager):
    with manager.fixed_order():
        equal, _ = equal_words(manager, 13)
    assert equal.size > 2**13
    manager.sift()
    assert equal.size < 100
    assert manager.count(equal, 26) == 2**13
