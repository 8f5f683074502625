"""One step of a circuit, forwards and backwards, when the environment makes every choice."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Protocol

from bddsynth.engines.bdd.library import Bdd, Manager, Substitution, Var
from bddsynth.engines.bdd.reachability.composition import Composer, Work, transfer
from bddsynth.runtime import tally

_CLUSTER_NODES = 2500

Registers = Sequence[Sequence[Var]]  # of one width, each with its least significant bit first
Schedule = list[tuple[Bdd, list[Var]]]  # each conjunct, and the variables that no later one reads


class Moves(Protocol):
    """A relation between a state and the next."""

    manager: Manager

    @property
    def primed(self) -> Mapping[Var, Var]:
        """The variables of the state, each with the one for its next value."""

    @property
    def counters(self) -> Sequence[Registers]:
        """What may count."""

    def post(self, states: Bdd) -> Bdd: ...

    def pre(self, states: Bdd) -> Bdd: ...

    def successors(self, state: Mapping[Var, bool]) -> Bdd:
        """The moves from one state, as a set over the inputs and the state that they lead to."""

    def taking(self, steps: Bdd) -> "Moves":
        """Only those moves that are among `steps`."""

    def pairs(self, states: Bdd, composer: Composer) -> Work:
        """The moves from `states`, as one relation."""


class Image:
    """A partitioned transition relation: the conjunction of `parts`, held in clusters, with each
    input quantified out as early as it can be."""

    def __init__(
        self,
        manager: Manager,
        primed: Mapping[Var, Var],
        parts: Iterable[Bdd],
        counters: Sequence[Registers] = (),
        kept: Collection[Var] = (),  # further variables that it reads, and that stay in the result
    ) -> None:
        self.manager, self.primed, self.counters, self._kept = manager, primed, counters, kept
        self._parts = [part for part in parts if part != manager.true]
        self._prime = manager.renaming(primed)
        self._unprime = manager.renaming({prime: var for var, prime in primed.items()})
        self._narrowed: dict[Bdd, Image] = {}

    def post(self, states: Bdd) -> Bdd:
        tally.iteration(self.manager)
        return self._unprime(_product(states, self._forwards))

    def pre(self, states: Bdd) -> Bdd:
        tally.iteration(self.manager)
        return _product(self._prime(states), self._backwards)

    def hiding(self, hidden: Collection[Var]) -> Substitution:
        """From a set S, ∃ hidden. S ∧ the relation."""
        schedule = _schedule(self._clusters, hidden)
        return lambda states: _product(states, schedule)

    def successors(self, state: Mapping[Var, bool]) -> Bdd:
        return self._unprime(self.manager.all(part.given(state) for part in self._parts))

    def taking(self, steps: Bdd) -> "Image":
        if steps == self.manager.true:
            return self
        if steps not in self._narrowed:
            parts = [steps, *self._parts]
            self._narrowed[steps] = Image(
                self.manager, self.primed, parts, self.counters, self._kept
            )
        return self._narrowed[steps]

    def pairs(self, states: Bdd, composer: Composer) -> Work:
        for cluster, done in _schedule(self._clusters, self._inputs):
            states = states.and_exists(cluster, done)
            yield states.size
        return composer.take(states)

    def moved(self, manager: Manager, places: Mapping[Var, Var]) -> "Image":
        """The same moves in another manager, which has `places` for its `variables`."""
        return Image(
            manager,
            {places[var]: places[prime] for var, prime in self.primed.items()},
            [transfer(cluster, self.manager, manager, places) for cluster in self._clusters],
            [[[places[bit] for bit in bits] for bits in group] for group in self.counters],
        )

    @property
    def variables(self) -> set[Var]:
        return {*self.primed, *self.primed.values(), *self._inputs}

    @cached_property
    def _inputs(self) -> set[Var]:
        read = {var for part in self._parts for var in part.support}
        return read - {*self.primed, *self.primed.values(), *self._kept}

    @cached_property
    def _clusters(self) -> list[Bdd]:
        if not all(self._parts):
            return [self.manager.false]
        parts = _ordered(self._parts, self._inputs | set(self.primed))
        readers = Counter(var for part in parts for var in part.support)
        clusters: list[Bdd] = []
        cluster, inside = self.manager.true, Counter[Var]()

        def private(read: Counter[Var]) -> list[Var]:
            return [var for var in read if var in self._inputs and read[var] == readers[var]]

        for part in parts:
            own = Counter(part.support)
            if inside and cluster.size + part.size <= 2 * _CLUSTER_NODES:
                joined = cluster.and_exists(part, private(inside + own))
                if joined.size <= _CLUSTER_NODES:
                    cluster, inside = joined, inside + own
                    continue
            clusters += [cluster] if inside else []
            cluster, inside = part.exists(private(own)), own
        return [*clusters, cluster]

    @cached_property
    def _forwards(self) -> Schedule:
        return _schedule(self._clusters, self._inputs | set(self.primed))

    @cached_property
    def _backwards(self) -> Schedule:
        return _schedule(self._clusters, self._inputs | set(self.primed.values()))


def equations(manager: Manager, primed: Mapping[Var, Var], next: Mapping[Var, Bdd]) -> list[Bdd]:
    """x′ ≡ f, for each variable x and its next value f."""
    return [~manager.var(primed[var]) ^ value for var, value in next.items()]


def unchanged(manager: Manager, primed: Mapping[Var, Var]) -> Bdd:
    order = sorted(primed, key=manager.position)
    return manager.all(equations(manager, primed, {var: manager.var(var) for var in order}))


def _product(states: Bdd, schedule: Schedule) -> Bdd:
    for cluster, done in schedule:
        states = states.and_exists(cluster, done)
    return states


def _schedule(clusters: Sequence[Bdd], hidden: Collection[Var]) -> Schedule:
    ordered = _ordered(clusters, hidden)
    last = dict.fromkeys(hidden, 0)
    last |= {var: at for at, cluster in enumerate(ordered) for var in cluster.support & set(hidden)}
    done: list[list[Var]] = [[] for _ in ordered]
    for var, at in last.items():
        done[at].append(var)
    return list(zip(ordered, done, strict=True))


def _ordered(parts: Sequence[Bdd], hidden: Collection[Var]) -> list[Bdd]:
    """Greedily, the part that brings most hidden variables closest to their last use."""
    hidden = set(hidden)
    alike: dict[tuple[Var, ...], list[Bdd]] = {}
    readers = Counter[Var]()
    for part in parts:
        read = tuple(sorted(part.support & hidden))
        alike.setdefault(read, []).append(part)
        readers.update(read)
    started: set[Var] = set()

    def gain(read: tuple[Var, ...]) -> float:
        return sum(1 / readers[var] - (var not in started) / 2 for var in read)

    ordered = []
    while alike:
        best = max(alike, key=gain)
        started.update(best)
        readers.subtract(best)
        ordered.append(alike[best].pop(0))
        if not alike[best]:
            del alike[best]
    return ordered
