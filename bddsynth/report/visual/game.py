"""A small game as a graph: a circle of states for each threshold set, and its two kinds of edge."""

import math
from collections.abc import Mapping

from bddsynth.model.machines.vocabulary import Vocabulary
from bddsynth.report.text import number
from bddsynth.report.visual import drawings
from bddsynth.tasks.synth.result import Synthesis


def as_svg(result: Synthesis) -> str:
    """Solid arrows are nominal steps, and dashed ones disturbances. A start has a thick border."""
    places, terms = result._picture(), Vocabulary(result._plant)
    order = sorted(
        range(len(places)), key=lambda at: math.inf if (far := places[at].distance) is None else far
    )

    def label(bits: Mapping[str, bool], only: Mapping[str, bool]) -> str:
        words = terms.to_words({**bits, **only})
        return ",".join(str(words[word]) for word in terms.to_numbers(only))

    vertices = []
    for place in map(places.__getitem__, order):
        moves = {
            order.index(to): " / ".join(dict.fromkeys(label(place.bits, it) for it in controls))
            for to, controls in place.steps.items()
        }
        name, opt = label(place.bits, place.bits), result.opt_at(terms.to_numbers(place.bits))
        vertices.append(
            drawings.Vertex(
                name,
                "legal" * (place.distance == 0) + " start" * place.is_initial,
                "infinitely far"
                if place.distance is None
                else f"{number(place.distance)} from the goal",
                moves,
                f"{name}: opt {number(opt)}",
                [order.index(to) for to in place.disturbed],
            )
        )
    return drawings.alone(drawings.graph(vertices))
