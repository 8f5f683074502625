"""A Gray counter that must step up or down in every cycle, and should get half way round.

Run as `python models/gray_counter.py [BITS]`. Neighbouring counts differ in one bit, but one bit
can separate distant counts, so an upset undoes many steps of progress.
"""

import sys

import bddsynth as bs


def problem(size=4, objective=bs.Reach, start=0):
    """From count `start` to the opposite one: once with `bs.Reach`, for ever with `bs.Buchi`."""
    plant = bs.Circuit("gray_counter")
    up = plant.control("up")
    q = plant.register("q", size, init=start ^ start >> 1)
    count = (q.from_gray() + bs.mux(up, 1, -1)).resize(size)
    plant.next(q, count.to_gray())
    plant.output("half_way", q.from_gray() == start ^ 2 ** (size - 1))
    return {"plant": plant, "objective": objective("half_way"), "disturbance": bs.Upsets(1)}


if __name__ == "__main__":
    for objective in (bs.Reach, bs.Buchi):
        result = bs.synthesize(**problem(*map(int, sys.argv[1:]), objective=objective))
        print(f"{objective.__name__}: opt {result.opt}, radius {result.radius}")
