"""Dijkstra's self-stabilizing ring, in which the controller picks the machine that moves.

Run as `python models/dijkstra_ring.py [MACHINES]`. A machine has the privilege if its counter
differs from its neighbour's, or for the first one, if the two are equal. Just one should have it.
"""

import sys

import bddsynth as bs


def problem(size=4):
    """`size` machines, whose counters have at least as many values."""
    plant, width = bs.Circuit("dijkstra_ring"), max((size - 1).bit_length(), 1)
    counters = [plant.register(f"x{machine}", width) for machine in range(size)]
    chosen = plant.control("chosen", width)
    privileges, moves = [], []
    for machine, own in enumerate(counters):
        left = counters[machine - 1]
        privileges.append(own != left if machine else own == left)
        moves.append(privileges[-1] & (chosen == machine))
        plant.next(own, bs.mux(moves[-1], left if machine else own + 1, own))
    plant.output("one_privilege", sum(privileges) == 1)
    plant.output("moved", bs.concat(*moves).any())
    return {"plant": plant, "objective": bs.Buchi("one_privilege"), "must": "moved"}


if __name__ == "__main__":
    result = bs.synthesize(**problem(*map(int, sys.argv[1:])))
    print(f"opt {result.opt}, radius {result.radius}")
