"""Iterative squaring: 2, 4, 8, … steps as one, so that a long count costs only its logarithm."""

from collections.abc import Iterator, Mapping
from time import process_time

from bddsynth.bdd import Bdd, Manager, Var
from bddsynth.symbolic.image import Image, Moves

_PATIENCE = 64  # single steps taken before any squaring is tried
_SECONDS_A_PAIR = 1e-8  # what an operation is expected to cost, for each pair of nodes in it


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
            if (nodes := next(self._work, None)) is None:
                return
            spent = process_time() - start
            self._saved, self._price = self._saved - spent, max(spent, nodes**2 * _SECONDS_A_PAIR)

    def _squaring(self, moves: Moves, inside: Bdd) -> Iterator[int]:
        """Each operation gives the size of its result, on which the next one will work."""
        manager, twins, pairs = moves.manager, moves.twins, inside
        for pairs in moves.products(inside):
            yield pairs.size
        # Composing needs a third copy of the state, which would slow the main manager down.
        desk = Manager()
        there: dict[Var, Var] = {}
        first, last = dict[Var, Var](), dict[Var, Var]()
        for var in sorted(twins, key=manager.level):
            there[var], middle, there[twins[var]] = (desk.add_var() for _ in range(3))
            first[there[var]] = last[there[twins[var]]] = middle
        back = {new: old for old, new in there.items()}
        ending, starting = desk.renaming(last), desk.renaming(first)
        with desk.fixed_order():
            power = transfer(pairs, manager, desk, there)
            while len(self.known) <= len(twins):
                power = ending(power).and_exists(starting(power), list(first.values()))
                yield power.size
                self.known.append(Image(manager, twins, [transfer(power, desk, manager, back)]))


def transfer(bdd: Bdd, source: Manager, target: Manager, variables: Mapping[Var, Var]) -> Bdd:
    """The same function in another manager."""

    def branch(var: Var, low: Bdd, high: Bdd) -> Bdd:
        return target.var(variables[var]).ite(high, low)

    return source.fold([bdd], target.true, Bdd.__invert__, branch)[0]
