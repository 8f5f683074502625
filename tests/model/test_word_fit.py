"""A Word stands for its signals wherever a name does, and only in a circuit that it fits."""

import pickle

import pytest

import bddsynth as bs


def counter(width, spare=1):
    plant = bs.Circuit()
    q, other = plant.register("q", width), plant.register("other", spare)
    plant.next(q, q + plant.control("up"))
    plant.output("small", q <= 15)
    return plant, q, other


USES = {
    "folded to a constant": lambda c, q: {"objective": bs.Always(q <= 15)},
    "compared": lambda c, q: {"objective": bs.Reach(q == 3)},
    "top bit": lambda c, q: {"objective": bs.Reach(q[-1])},
    "right operand": lambda c, q: {"objective": bs.Always(c["other"] | (q <= 15))},
    "chosen": lambda c, q: {"objective": bs.Always(bs.mux(c["other"], q <= 15, 1))},
    "joined": lambda c, q: {"objective": bs.Always(bs.concat(c["other"], q <= 15).any())},
    "output": lambda c, q: {"objective": bs.Always(c["small"])},
    "assumed": lambda c, q: {"assume": q < 16},
    "protected": lambda c, q: {"disturbance": bs.Upsets(protect=q)},
    "corrupted": lambda c, q: {"disturbance": bs.Corruption({q: "0"})},
    "measured": lambda c, q: {"metric": bs.L1(q)},
    "weighed": lambda c, q: {"metric": bs.Hamming({q: 2})},
}


@pytest.mark.parametrize("use", USES)
def test_a_word_of_another_width_is_refused(use):
    old, q, _ = counter(4)
    problem = {"objective": bs.Always(True)} | USES[use](old, q)
    assert bs.synthesize(counter(4)[0], **problem).realizable
    for width in (1, 3, 6):
        with pytest.raises(bs.InputError, match="'q' of 4 bits, but the plant's has"):
            bs.synthesize(counter(width)[0], **problem)


def test_a_change_elsewhere_does_not_matter():
    _, q, _ = counter(4)
    assert bs.synthesize(counter(4, spare=3)[0], bs.Reach(q == 3), bs.Upsets(0)).radius == 0


def test_a_word_that_the_plant_lacks_is_refused():
    plant = bs.Circuit()
    plant.register("p", 4)
    with pytest.raises(bs.InputError, match="no signal named 'q'"):
        bs.synthesize(plant, bs.Always(counter(4)[1] <= 15))


def test_words_mean_what_their_names_do():
    plant, q, other = counter(3)

    def gamma(*disturbance, **metric):
        return bs.synthesize(plant, bs.Always(True), *disturbance, **metric).gamma

    assert gamma(metric=bs.L1(q)) == gamma(metric=bs.L1("q")) == 4
    assert gamma(bs.Upsets(protect=q[2]), metric=bs.LInf(q)) == 2
    assert gamma(bs.Upsets(protect=[q, other])) == 0
    assert gamma(metric=bs.L1(bs.concat(other, q))) == 8
    assert gamma(metric=bs.Hamming({q[1:]: 5})) == 5
    with pytest.raises(bs.InputError, match="is computed"):
        bs.Upsets(protect=q + 1)
    with pytest.raises(bs.InputError, match="overlap"):
        gamma(metric=bs.L1(q, "q[0]"))
    with pytest.raises(bs.InputError, match="expected a name or a Word, not 3"):
        bs.Upsets(protect=3)


def test_objects_print_as_they_were_written():
    plant, q, _ = counter(4)
    made = [bs.Upsets(2, protect="q"), bs.Always(q < 3), bs.L1(), bs.Allow("up"), plant]
    assert list(map(repr, pickle.loads(pickle.dumps(made)))) == [
        "Upsets(2, protect='q')",
        "Always(<Word of 1 bit from q>)",
        "L1()",
        "Allow('up')",
        "<Circuit circuit: 5 flip-flops, 0 inputs, 1 controls>",
    ]
