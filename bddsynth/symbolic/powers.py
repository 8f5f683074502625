"""Iterative squaring: 2, 4, 8, … steps as one, so that a long count costs only its logarithm."""

from collections.abc import Iterator, Mapping
from time import process_time

from bddsynth.bdd import Bdd, Manager, Var
from bddsynth.symbolic.image import Image, Moves

_PATIENCE = 64  # single steps taken before any squaring is tried
_MOST_NODES = 200_000


class Powers:
    """`known[k]` makes exactly 2**k moves, all from states `inside`.

    Squaring can blow up where stepping does not, so it only ever gets as much processor time as
    stepping has had. Results do not depend on how far it gets.
    """

    def __init__(self, moves: Moves, inside: Bdd) -> None:
        self.known: list[Moves] = [moves]
        self._work = self._squaring(moves, inside)
        self._steps, self._saved, self._price = 0, 0.0, 0.0

    def earn(self, seconds: float) -> None:
        """Note the time that a step took, and square if enough has been saved up."""
        self._steps += 1
        self._saved += seconds
        while self._steps > _PATIENCE and self._saved >= self._price:
            start = process_time()
            if not next(self._work, False):
                return
            spent = process_time() - start
            self._saved, self._price = self._saved - spent, 2 * spent

    def _squaring(self, moves: Moves, inside: Bdd) -> Iterator[bool]:
        manager, twins, pairs = moves.manager, moves.twins, inside
        for pairs in moves.products(inside):
            if pairs.size > _MOST_NODES:
                return
            yield True
        # Composing needs a third copy of the state, which would slow the main manager down.
        desk = Manager()
        order = sorted(twins, key=manager.level)
        first, middle, last = zip(*([desk.add_var() for _ in range(3)] for _ in order), strict=True)
        there = dict(zip([*order, *(twins[var] for var in order)], first + last, strict=True))
        back = {new: old for old, new in there.items()}
        ending = desk.renaming(dict(zip(last, middle, strict=True)))
        starting = desk.renaming(dict(zip(first, middle, strict=True)))
        with desk.fixed_order():
            power = transfer(pairs, manager, desk, there)
            while len(self.known) <= len(twins):
                power = ending(power).and_exists(starting(power), middle)
                if power.size > _MOST_NODES:
                    return
                self.known.append(Image(manager, twins, [transfer(power, desk, manager, back)]))
                yield True


def transfer(bdd: Bdd, source: Manager, target: Manager, variables: Mapping[Var, Var]) -> Bdd:
    """The same function in another manager."""
    return source.fold(
        [bdd],
        target.true,
        Bdd.__invert__,
        lambda v, low, high: target.var(variables[v]).ite(high, low),
    )[0]
