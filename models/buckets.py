"""Buckets in a circle that must never overflow, known as the game of Cinderella and her stepmother.

Run as `python models/buckets.py [BUCKETS]`. In each step three litres fall into the buckets, shared
out in any way, and the controller then empties two that stand side by side.
"""

import sys

import bddsynth as bs


def problem(size=4, rain=3):
    """Each bucket holds up to 7 litres. With no upsets, the radius is 0 if there is one."""
    plant = bs.Circuit("buckets")
    emptied = plant.control("emptied", max((size - 1).bit_length(), 1))
    shares = [plant.input(f"rain{bucket}", rain.bit_length()) for bucket in range(size)]
    fits = []
    for bucket, share in enumerate(shares):
        level = plant.register(f"level{bucket}", 3)
        is_emptied = (emptied == bucket) | (emptied == (bucket - 1) % size)
        plant.next(level, bs.mux(is_emptied, 0, level + share))
        fits.append(level + share < 8)
    plant.output("dry", bs.concat(*fits).all())
    plant.output("fair", sum(shares) == rain)
    goal = {"objective": bs.Always("dry"), "assume": "fair"}
    return {"plant": plant, **goal, "disturbance": bs.Upsets(0)}


if __name__ == "__main__":
    print(f"radius {bs.synthesize(**problem(*map(int, sys.argv[1:]))).radius}")
