"""The inflated sets of a game as gates, for hardware that checks a radius."""

from dataclasses import replace
from fractions import Fraction

from bddsynth.engines.bdd.encoding.distance import encode_distance
from bddsynth.engines.bdd.encoding.order import first_order
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Lit
from bddsynth.model.question.faults import Norm
from bddsynth.model.question.game import Game


def inflated_sets(game: Game, radius: Fraction, builder: Builder) -> dict[Lit, Lit]:
    """By placeholder. `builder` was started from the game's netlist."""
    predicates = list(game.inflated.values())
    is_bitwise = isinstance(game.distance, Norm) and len(game.distance.terms) == game.plant_bits
    # Under any other metric, a flip-flop can matter to a set that does not read it.
    roots = [*predicates, *(latch.lit for latch in game.plant if not is_bitwise)]
    encoding = Encoding(game.netlist, first_order(replace(game.netlist, latches=()), roots))
    distance = encode_distance(encoding, game.distance)
    grown = [
        distance.inflation(it)(distance.level(radius)) for it in encoding.functions(predicates)
    ]
    return dict(zip(game.inflated, encoding.gates(grown, builder), strict=True))
