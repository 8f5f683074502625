"""Clock unison on a ring: each node takes the latest of three clocks, and adds one.

Run as `python models/clock_unison.py [NODES [BITS]]`. One upset can spread to every node before
the clocks agree again.
"""

import sys

import bddsynth as bs


def problem(size=4, width=4):
    """The arguments of `verify`, as the rule is fixed. Upsets are at least 20 steps apart."""
    plant = bs.Circuit("clock_unison")
    clocks = [plant.register(f"clock{node}", width) for node in range(size)]
    for node, own in enumerate(clocks):
        latest = own
        for other in clocks[node - 1], clocks[(node + 1) % size]:
            latest = bs.mux(other > latest, other, latest)
        plant.next(own, latest + 1)
    plant.output("agreed", bs.concat(*(clock == clocks[0] for clock in clocks)).all())
    return {"plant": plant, "strategy": None, "objective": bs.Always("agreed"), "spacing": 20}


if __name__ == "__main__":
    print(f"radius {bs.verify(**problem(*map(int, sys.argv[1:]))).radius}")
