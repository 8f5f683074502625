"""A bank of triplicated counters, whose copies the controller must keep bringing back in step.

Run as `python models/counter_bank.py [COUNTERS]`. The radius is 1 at every size.
"""

import sys

import bddsynth as bs


def problem(size=2, width=2, step=1):
    """`size` counters of `width` bits, three copies each, that add `step` on each `tick`.

    A counter has one voter. Its `repair` control names the copy, 1 to 3, that counts on from the
    vote rather than from its own value.
    """
    plant = bs.Circuit("counter_bank")
    in_step = 1
    for counter in range(size):
        tick, repair = plant.input(f"tick{counter}"), plant.control(f"repair{counter}", 2)
        a, b, c = copies = [plant.register(f"{copy}{counter}", width) for copy in "abc"]
        vote = a & b | a & c | b & c
        for number, copy in enumerate(copies, start=1):
            plant.next(copy, bs.mux(repair == number, vote, copy) + bs.mux(tick, step, 0))
        in_step &= (a == b) & (b == c)
    plant.output("in_step", in_step)
    return {"plant": plant, "objective": bs.Buchi("in_step"), "disturbance": bs.Upsets(1)}


if __name__ == "__main__":
    result = bs.synthesize(**problem(*map(int, sys.argv[1:])))
    print(f"opt {result.opt}, radius {result.radius}, {result.controller.gates} gates")
