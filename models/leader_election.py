"""Leader election on a ring with noisy links, from Majumdar, Render and Tabuada.

Run as `python models/leader_election.py [NODES]`. In each round every node sends its belief to
both neighbours, and then believes the least (B), the largest (T) or the rounded-down mean (F) of
the three values that it has. Noise makes a message one too high or one too low.
"""

import sys
from functools import reduce

import bddsynth as bs


def least(*values):
    return reduce(lambda a, b: bs.mux(a < b, a, b), values)


def largest(*values):
    return reduce(lambda a, b: bs.mux(a > b, a, b), values)


def mean(a, b, c):
    total = a + b + c
    shift = len(total) + 1  # enough places for the product to round down as total // 3 does
    return (total * (2**shift // 3 + 1)) >> shift


RULES = {"B": least, "T": largest, "F": mean}


def problem(size=4, rule="F", noise="round", hop=1):
    """`size` nodes, numbered from 0, that start by believing in themselves and must all agree.

    `noise` is "round" for one corrupted message in each round, or "node" for one at each node.
    Neighbours are `hop` apart. The rule is fixed, so the plant has no controls, and the radius
    found is the rule's.
    """
    plant = bs.Circuit("leader_election")
    width = max((size - 1).bit_length(), 1)
    beliefs = [plant.register(f"belief{node}", width, init=node) for node in range(size)]
    hits = []
    for node, own in enumerate(beliefs):
        hit, on_left, upward = plant.input(f"noise{node}", 3)
        left = received(beliefs[(node - hop) % size], hit & on_left, upward, size)
        right = received(beliefs[(node + hop) % size], hit & ~on_left, upward, size)
        plant.next(own, RULES[rule](left, own, right))
        hits.append(hit)
    agreed = bs.concat(*(belief == beliefs[0] for belief in beliefs)).all()
    plant.output("agreed", agreed & (beliefs[0] < size))
    plant.output("one_hit", at_most_one(hits))
    allowed = {"round": "one_hit", "node": True}[noise]
    return {
        "plant": plant,
        "objective": bs.Reach("agreed"),
        "disturbance": bs.FaultInputs("noise*", when=allowed),
        "metric": bs.L1(),
    }


def received(sent, hit, upward, size):
    """The message after noise, which never takes it outside the nodes' numbers."""
    changed = bs.mux(upward, sent + (sent < size - 1), sent - (sent > 0))
    return bs.mux(hit, changed, sent).resize(len(sent))


def at_most_one(bits):
    one, several = 0, 0
    for bit in bits:
        one, several = one | bit, several | one & bit
    return ~several


if __name__ == "__main__":
    for noise in ("round", "node"):
        for rule in RULES:
            result = bs.synthesize(**problem(*map(int, sys.argv[1:]), rule=rule, noise=noise))
            print(f"one message a {noise}, {rule}: gamma {result.gamma}, radius {result.radius}")
