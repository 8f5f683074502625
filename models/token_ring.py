"""A ring of stations that must always carry exactly one token, while upsets make and lose tokens.

Run as `python models/token_ring.py [STATIONS]`. A spare token can be dropped only once it is on a
link, which takes two steps and leaves time for a second upset, so the radius is 2.
"""

import sys

import bddsynth as bs


def problem(size=4, hop=1):
    """A ring of `size` stations, with two flip-flops each: a token held, and one on the link.

    A station sends its token `hop` stations on when it is `done`, or when the controller says
    `evict`. The controller may also `drop` a token as it leaves a link, and `mint` one at
    station 0.
    """
    plant = bs.Circuit("token_ring")
    mint = plant.control("mint")
    held, sent, kept, passed = [], [], [], []
    for station in range(size):
        held.append(plant.register(f"held{station}", init=int(station == 0)))
        sent.append(plant.register(f"sent{station}"))
        done = plant.input(f"done{station}")
        evict, drop = plant.control(f"evict{station}"), plant.control(f"drop{station}")
        plant.next(sent[station], held[station] & (done | evict))
        kept.append(held[station] & ~(done | evict))
        passed.append(sent[station] & ~drop)
    for station in range(size):
        minted = mint if station == 0 else 0
        plant.next(held[station], kept[station] | passed[(station - hop) % size] | minted)
    places = [place for pair in zip(held, sent, strict=True) for place in pair]
    plant.output("one_token", exactly_one(places))
    return {"plant": plant, "objective": bs.Always("one_token"), "disturbance": bs.Upsets(1)}


def exactly_one(bits):
    none, one = 1, 0
    for bit in bits:
        none, one = none & ~bit, bs.mux(bit, none, one)
    return one


if __name__ == "__main__":
    result = bs.synthesize(**problem(*map(int, sys.argv[1:])))
    print(f"opt {result.opt}, radius {result.radius}, {result.controller.gates} gates")
