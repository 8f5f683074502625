"""A memory scrubber: clear a rotating register, two bits a step, while upsets set them again.

Run as `python models/scrubber.py [BITS [ROTATION]]`. The radius is 1 at every size.
"""

import sys

import bddsynth as bs


def problem(size=8, rotation=1):
    """A register of `size` bits that starts all ones, and moves up `rotation` places a step.

    Two controls each name a bit to clear.
    """
    plant = bs.Circuit("scrubber")
    address_bits = max((size - 1).bit_length(), 1)
    first, second = plant.control("first", address_bits), plant.control("second", address_bits)
    q = plant.register("q", size, init=2**size - 1)
    for place in range(size):
        plant.next(q[place], q[(place - rotation) % size] & (first != place) & (second != place))
    plant.output("clean", q == 0)
    return {"plant": plant, "objective": bs.Reach("clean"), "disturbance": bs.Upsets(1)}


if __name__ == "__main__":
    result = bs.synthesize(**problem(*map(int, sys.argv[1:])))
    print(f"opt {result.opt}, radius {result.radius}, {result.controller.gates} gates")
