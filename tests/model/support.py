"""What the tests of the model share."""

import pytest

from bddsynth import InputError
from bddsynth.model import names
from bddsynth.model.expressions.scope import Scope


def refusal(function, *arguments, **options):
    with pytest.raises(InputError) as caught:
        function(*arguments, **options)
    return str(caught.value)


def evaluator(plant, value, width=None):
    """A function from the values of signals and words to the bits of `value`, as a number."""
    scope = Scope.of(plant)
    bits = scope.value(value, width)
    netlist = scope.builder.finish()

    def evaluate(**values):
        given = names.to_bits(values, plant.signals, plant.ascending)
        leaves = {plant.signals[name]: bit for name, bit in given.items()}
        return sum(bit << place for place, bit in enumerate(netlist.evaluate(leaves, bits)))

    return evaluate


def following(plant, **values):
    """The next value of each register."""
    given = names.to_bits(values, plant.signals)
    leaves = {plant.signals[name]: bit for name, bit in given.items()}
    after = plant.evaluate(leaves, [latch.next for latch in plant.latches])
    return names.to_words(dict(zip(plant.flip_flops, after, strict=True)))
