"""Composing relations. That needs a third copy of the state, which would slow all other work down,
so it is done in a manager of its own."""

from collections.abc import Generator, Mapping
from functools import cached_property

from bddsynth.engines.bdd.library import Bdd, Manager, Var
from bddsynth.runtime import work

PAIRS = 100  # of nodes in a composition, that cost a unit of work

# It ends with a relation in a composer, and first gives the size of each operation's result, so
# that whoever drives it can stop where the next one promises to be dear.
Work = Generator[int, None, Bdd]


class Composer:
    """For relations between the keys of `primed` and its values, which live in `home`."""

    def __init__(self, home: Manager, primed: Mapping[Var, Var]) -> None:
        self._home, self._primed = home, primed
        self.manager = manager = Manager()
        manager.keep_order()  # renaming is cheap only while each triple stays together
        self._triples = [[manager.add_var() for _ in range(3)] for _ in primed]
        self._middle = [middle for _, middle, _ in self._triples]
        self._starting = manager.renaming({first: middle for first, middle, _ in self._triples})
        self._ending = manager.renaming({last: middle for _, middle, last in self._triples})

    @property
    def identity(self) -> Bdd:
        var = self.manager.var
        return self.manager.all(~var(first) ^ var(last) for first, _, last in self._triples)

    def take(self, pairs: Bdd) -> Bdd:
        return transfer(pairs, self._home, self.manager, self._places)

    def give(self, pairs: Bdd) -> Bdd:
        back = {new: old for old, new in self._places.items()}
        return transfer(pairs, self.manager, self._home, back)

    def then(self, first: Bdd, second: Bdd) -> Work:
        work.spend(first.size * second.size // PAIRS)
        both = self._ending(first).and_exists(self._starting(second), self._middle)
        yield both.size
        return both

    @cached_property
    def _places(self) -> dict[Var, Var]:
        """The order is copied when the first relation arrives, so that it suits that relation."""
        places: dict[Var, Var] = {}
        order = sorted(self._primed, key=self._home.position)
        for var, (first, _, last) in zip(order, self._triples, strict=True):
            places |= {var: first, self._primed[var]: last}
        return places


def transfer(bdd: Bdd, source: Manager, target: Manager, variables: Mapping[Var, Var]) -> Bdd:
    """The same function in another manager."""

    def branch(var: Var, low: Bdd, high: Bdd) -> Bdd:
        return target.var(variables[var]).ite(high, low)

    return source.fold([bdd], target.true, Bdd.__invert__, branch)[0]
