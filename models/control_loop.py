"""A quantised control loop: hold a cart still in the middle of its track, against bounded noise.

Run as `python models/control_loop.py [BITS]`. The cart is a double integrator. Noise moves its
position and its speed by up to one quantum each in every step: a ball of radius 1 under L∞.
"""

import sys

import bddsynth as bs


def problem(size=5):
    """A position of `size` bits and a speed of 4, both offset so that mid-scale means zero.

    The `thrust` control changes the speed by -3 to 4. Both words saturate.
    """
    plant = bs.Circuit("control_loop")
    thrust = plant.control("thrust", 3) - 3
    speed = plant.register("speed", 4, init=8)
    position = plant.register("position", size, init=0)
    plant.next(speed, saturated(speed + thrust, len(speed)))
    plant.next(position, saturated(position + (speed - 8), size))
    settled = plant.output("settled", (position == 2 ** (size - 1)) & (speed == 8))
    return {
        "plant": plant,
        "objective": bs.Persist(settled),
        "disturbance": bs.Ball(1),
        "metric": bs.LInf(),
    }


def saturated(value, width):
    top = 2**width - 1
    return bs.mux(value < 0, 0, bs.mux(value > top, top, value))


if __name__ == "__main__":
    loop = problem(*map(int, sys.argv[1:]))
    result = bs.synthesize(**loop)
    print(f"opt {result.opt}, radius {result.radius}, recovers {result.recovers}")
    fastest = bs.shortest_path(loop["plant"], loop["objective"], loop["disturbance"])
    print(f"the shortest-path controller has radius {bs.verify(strategy=fastest, **loop).radius}")
