"""Words against Python's integers, and the circuits that hold them."""

import operator as op
import pickle
from itertools import product
from random import Random

import pytest

import bddsynth as bs
from tests.model.support import evaluator, following, refusal

BINARY = [op.add, op.sub, op.mul, op.and_, op.or_, op.xor, op.eq, op.ne, op.lt, op.le, op.gt, op.ge]
WIDTHS = {"a": 1, "b": 2, "c": 3}
CASES = [dict(zip(WIDTHS, row, strict=True)) for row in product(range(2), range(4), range(8))]


def circuit():
    plant = bs.Circuit()
    return plant, {name: plant.input(name, width) for name, width in WIDTHS.items()}


def random_term(rng, words, depth):
    """A word, and the function on integers that it should be."""
    name = rng.choice([*words])
    if not depth:
        return words[name], op.itemgetter(name)
    (x, f), (y, g) = (random_term(rng, words, rng.randrange(depth)) for _ in "xy")
    number, apply, shift = (
        rng.randint(-9, 9),
        rng.choice(BINARY),
        rng.choice([op.lshift, op.rshift]),
    )
    return rng.choice(
        [
            lambda: (apply(x, y), lambda v: int(apply(f(v), g(v)))),
            lambda: (apply(x, y), lambda v: int(apply(f(v), g(v)))),
            lambda: (apply(x, number), lambda v: int(apply(f(v), number))),
            lambda: (apply(number, x), lambda v: int(apply(number, f(v)))),
            lambda: (shift(x, abs(number)), lambda v: shift(f(v), abs(number))),
            lambda: (shift(x, words[name]), lambda v: shift(f(v), v[name])),
            lambda: (shift(number, words[name]), lambda v: shift(number, v[name])),
            lambda: (-x, lambda v: -f(v)),
            lambda: (bs.mux(x, y, number), lambda v: g(v) if f(v) else number),
            lambda: (x.resize(3), lambda v: f(v) % 8),
        ]
    )()


def test_operators_are_those_of_integers():
    for seed in range(250):
        plant, words = circuit()
        word, meaning = random_term(Random(seed), words, 3)
        width = len(word) + 3  # wider, so that a wrong sign or an overflow shows
        evaluate = evaluator(plant.netlist(), word, width)
        for case in CASES[seed % 3 :: 3]:
            assert evaluate(**case) == meaning(case) % 2**width, (seed, case)


@pytest.mark.parametrize(
    ("make", "meaning"),
    [
        (lambda b, c: ~c, lambda b, c: 7 - c),
        (lambda b, c: ~(b - c), lambda b, c: ~(b - c) % 256),
        (lambda b, c: c[1:], lambda b, c: c >> 1),
        (lambda b, c: c[-1], lambda b, c: c >> 2),
        (lambda b, c: c[::-1], lambda b, c: int(f"{c:03b}"[::-1], 2)),
        (lambda b, c: c.any(), lambda b, c: c != 0),
        (lambda b, c: c.all(), lambda b, c: c == 7),
        (lambda b, c: sum(c), lambda b, c: c.bit_count()),
        (lambda b, c: c.to_gray(), lambda b, c: c ^ c >> 1),
        (lambda b, c: c.from_gray(), lambda b, c: c ^ c >> 1 ^ c >> 2),
        (lambda b, c: bs.concat(b, c), lambda b, c: b | c << 2),
    ],
)
def test_operations_on_bits(make, meaning):
    plant, words = circuit()
    word = make(words["b"], words["c"])
    evaluate = evaluator(plant.netlist(), word, 8)
    for case in CASES:
        assert evaluate(**case) == meaning(case["b"], case["c"])


def test_registers_wrap_hold_and_take_slices():
    plant = bs.Circuit("counter")
    q, r = plant.register("q", 3, init=5), plant.register("r", 2, init=None)
    plant.next(q, q - plant.control("down"))
    plant.next(r[1], q[0])
    netlist = pickle.loads(pickle.dumps(plant.netlist()))
    assert repr(netlist) == "<Netlist counter: 5 flip-flops, 0 inputs, 1 controls>"
    assert [latch.init for latch in netlist.latches] == [True, False, True, None, None]
    assert following(netlist, q=0, r=3, down=1) == {"q": 7, "r": 1}
    assert following(netlist, q=3, r=0, down=0) == {"q": 3, "r": 2}


def test_a_netlist_can_be_extended_and_stays_as_it_was():
    plant, words = circuit()
    plant.output("sum", words["b"] + words["c"])
    first = plant.netlist()
    more = bs.Circuit(first)
    more.next(more.register("big"), more["sum"] > 8)
    assert following(more.netlist(), b=2, c=7) == {"big": 1}
    assert not first.latches
    assert refusal(more.input, "sum") == "the name 'sum' is already taken"


def test_mistakes_are_named():
    plant, words = circuit()
    c = words["c"]
    assert refusal(bool, c) == "a Word has no truth value in Python; use &, |, ~ and mux()"
    assert refusal(lambda: c[3]) == "a word of 3 bits has no bits at 3"
    assert refusal(lambda: c[2:0]) == "a word of 3 bits has no bits at slice(2, 0, None)"
    assert refusal(setattr, c, "next", 0) == (
        "cannot set 'next' on a Word; use circuit.next(register, value)"
    )
    assert refusal(c.resize, 0) == "a word has at least one bit, not 0"
    assert refusal(lambda: c + 0.5) == "expected a Word, an int or a BDD, not 0.5"
    assert refusal(lambda: c + circuit()[1]["c"]) == "these words belong to different circuits"
    assert refusal(lambda: c << -c) == "a shift's amount must not be negative; slice or resize it"
    assert refusal(lambda: c << c.resize(17)) == "a left shift's amount may have at most 16 bits"
    assert refusal(plant.next, c, 0) == "only a register, or a slice of one, has a next value"
    assert refusal(plant.register, "q", 2, 4) == "register 'q' of 2 bits cannot start at 4"
    assert refusal(plant.input, "c[0]") == "the name 'c[0]' is already taken"
    assert refusal(plant.input, "d", 0) == "the width of 'd' is a whole number from 1 up, not 0"
