"""The longest paths of a circuit that counts, by leaping with a count of steps beside it.

Squaring must relate the two ends of a path, data and all. Here a set only relates a state to a
time, and the rounds needed are as many as the times that a longest path stops counting.
"""

from collections.abc import Iterator, Sequence
from itertools import product

from bddsynth.engines.bdd.library import Bdd, Manager, Var
from bddsynth.engines.bdd.reachability.acceleration.counters import Count, added
from bddsynth.engines.bdd.reachability.composition import transfer
from bddsynth.engines.bdd.reachability.image import Image

_LEAP_EVERY = 2  # steps


def timed(moves: Image, inside: Bdd, starts: Sequence[Bdd]) -> Iterator[list[int] | None]:
    """For each set, the most states on a path from it within `inside`, where none is endless.

    It gives None after each piece of work, and ends with the answer.
    """
    home, manager = moves.manager, Manager()
    manager.keep_order()  # sifting would part the count of steps from the counter
    places, length = _layout(moves, manager)
    inside, *starts = (transfer(states, home, manager, places) for states in (inside, *starts))
    moves = moves.moved(manager, places)
    passed = [manager.any(map(manager.var, length[k:])) for k in range(len(length))]
    earlier = manager.substitution(added(manager, [length], 0, -1))
    leaps = []
    for registers, sign in product(moves.counters, (1, -1)):
        yield None
        count = Count(moves, inside, registers, sign)
        for k, (leaping, _, _) in enumerate(count.leaps if count.waiting else ()):
            ahead = added(manager, registers, k, sign) | added(manager, [length], k, -1)
            leaps.append((leaping & passed[k], manager.substitution(ahead)))

    # Each state, with every number of steps that some path from it makes.
    able, before = inside - passed[0], None
    while able != before:
        before = able
        for _ in range(_LEAP_EVERY):
            yield None
            able |= inside & passed[0] & earlier(moves.pre(able))
        for leaping, leap in leaps:
            yield None
            able |= leaping & leap(able)
    yield [_greatest(manager, start & able, length) + 1 for start in starts]


def _layout(moves: Image, manager: Manager) -> tuple[dict[Var, Var], list[Var]]:
    """The order of `moves`, with each bit of `length` beside that bit of the widest counter."""
    widest = max((registers[0] for registers in moves.counters), key=len)
    places: dict[Var, Var] = {}
    length: dict[int, Var] = {}
    for var in sorted(moves.variables, key=moves.manager.position):
        if var == widest[-1]:  # no path has more steps than there are states
            higher = reversed(range(len(widest), len(moves.primed)))
            length |= {k: manager.add_var() for k in higher}
        if var in widest:
            length[widest.index(var)] = manager.add_var()
        places[var] = manager.add_var()
    return places, [length[k] for k in sorted(length)]


def _greatest(manager: Manager, members: Bdd, word: Sequence[Var]) -> int:
    value = 0
    for bit in reversed(word):
        high = members & manager.var(bit)
        members = high or members
        value = 2 * value + bool(high)
    return value
