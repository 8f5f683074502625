"""A tank that starts empty, and must come to its middle mark again and again.

Run as `python models/tank.py [BITS]`. The pump moves the level by two in a step, and a disturbance
by one.
"""

import sys

import bddsynth as bs


def problem(size=6):
    """The level has `size` bits, so the way to the mark is about 2**size / 4 steps long."""
    plant, top = bs.Circuit("tank"), 2**size - 1
    level, fill = plant.register("level", size), plant.control("fill")
    plant.next(level, bs.mux(fill, level + 2 * (level < top - 1), level - 2 * (level > 1)))
    plant.output("at_mark", level == 2 ** (size - 1))
    nudges = {"disturbance": bs.Ball(1), "metric": bs.L1()}
    return {"plant": plant, "objective": bs.Buchi("at_mark"), **nudges}


if __name__ == "__main__":
    print(f"radius {bs.synthesize(**problem(*map(int, sys.argv[1:]))).radius}")
