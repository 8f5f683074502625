"""Plants written in Python."""

from collections.abc import Callable, Sequence

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder, same_leaves
from bddsynth.model.circuit.function import PRIME, Function, factored, variable
from bddsynth.model.circuit.word import Value, Word, lift, primes
from bddsynth.model.expressions.scope import Predicate, Scope, portable
from bddsynth.model.netlist import Lit, Netlist, leaves_of
from bddsynth.model.numbers import count, whole


class Circuit:
    """A plant, built from registers, inputs and controls. Give it a name, or a loaded netlist to
    read and extend. A signal of several bits is a word `q` with bits `q[0]`, `q[1]`, ...

    A word that is declared `signed` is read in two's complement, wherever it goes.
    """

    def __init__(self, base: str | Netlist = "circuit") -> None:
        if not isinstance(base, str | Netlist):
            raise InputError(f"expected a name, or what load() gives, not {base!r}")
        self._builder = Builder(base)
        netlist = self._builder.finish()
        self._taken = {*netlist.signals, *names.words(netlist.signals)}
        self._signed = set(netlist.signed)
        self._transition, self._start = netlist.transition, netlist.start
        self._levels = {name: level for level, name in enumerate(netlist.order)}
        self._determined: dict[Lit, Lit] = {}  # the values after a step that leave no choice
        self._related: set[str] = set()  # the registers that a transition primes
        self._made_from: dict[str, frozenset[str]] = {}  # by output

    def __repr__(self) -> str:
        return repr(self._builder.finish()).replace("Netlist", "Circuit", 1)

    def input(self, name: str, width: int = 1, *, signed: bool = False) -> Word:
        """A signal that the environment picks at each step."""
        return self._declare(name, width, signed, lambda bit, _: self._builder.input(bit))

    def control(self, name: str, width: int = 1, *, signed: bool = False) -> Word:
        """A signal that the controller picks at each step."""
        return self._declare(name, width, signed, lambda bit, _: self._builder.control(bit))

    def register(
        self, name: str, width: int = 1, init: int | None = 0, *, signed: bool = False
    ) -> Word:
        """Flip-flops that start at `init` (None: at any value) and hold until given a `next`."""
        width, first = count(width, "a width", 1), whole(init)
        lowest = -(1 << width - 1) if signed else 0
        if init is not None and (first is None or not lowest <= first < 1 << width):
            raise InputError(f"register '{name}' of {width} bits cannot start at {init!r}")

        def latch(bit: str, place: int) -> Lit:
            return self._builder.latch(bit, None if first is None else bool(first >> place & 1))

        return self._declare(name, width, signed, latch)

    def next(self, register: Word, value: Value) -> None:
        """Set what a register, or a slice of one, holds in the next step. The value wraps."""
        bits = lift(self._builder, register)._bits
        if not all(bit in self._builder.latches for bit in bits):
            raise InputError("only a register, or a slice of one, has a next value")
        for bit, new in zip(bits, lift(self._builder, value).resize(len(bits))._bits, strict=True):
            self._builder.set_next(bit, new)

    def transition(self, predicate: Predicate) -> None:
        """Require a predicate of each step, in which `q.primed` or `q[0]'` is a value after it.

        The registers that it primes then have no `next`: once the controls are chosen, the
        environment picks any values that meet all such predicates. Controls that leave it none
        are forbidden.
        """
        builder, scope = self._builder, self._scope()
        values, predicate = factored(predicate)
        parts = [self._transition, scope.holds(predicate := portable(predicate))]
        for name, function in values.items():
            value = scope.holds(function)
            known = self._determined.setdefault(variable(name, scope.signals), value)
            parts.append(builder.xor(known, value) ^ 1)
        for part in predicate, *values.values():
            self._levels |= part.levels if isinstance(part, Function) else {}
        self._transition = builder.all(parts)
        scope.named.update(values)
        self._related |= {names.split(it[:-1])[0] for it in scope.named if it.endswith(PRIME)}

    def initially(self, predicate: Predicate) -> None:
        """Start in any state that meets all such predicates. They take the place of `init`, for
        each register that they mention."""
        builder, scope = self._builder, self._scope()
        start = scope.holds(predicate)
        read = leaves_of(builder.gates, [start])
        if not read <= builder.latches.keys():
            raise InputError("the start states may depend only on registers")
        meant = {names.split(it)[0] for it in scope.named | {builder.latches[n].name for n in read}}
        for lit, latch in builder.latches.items():
            if names.split(latch.name)[0] in meant:
                builder.latches[lit] = latch._replace(init=None)
        self._start = builder.and_(self._start, start)

    def output(self, name: str, value: Value) -> Word:
        """Name a value, as an output port that text predicates can mention."""
        word, outputs = lift(self._builder, value), self._builder.outputs
        named = self._declare(
            name, len(word), word._signed, lambda bit, at: outputs.setdefault(bit, word._bits[at])
        )
        self._made_from[names.split(name)[0]] = word._sources
        return self._word(name, named._bits)

    def __getitem__(self, name: str) -> Word:
        """The signal or word of that name."""
        netlist = self._builder.finish()
        bits = names.word_bits(name, netlist.signals, netlist.ascending)
        return self._word(name, [netlist.signals[bit] for bit in bits])

    def netlist(self) -> Netlist:
        """The circuit as it now stands. Functions that take a plant call this themselves."""
        netlist = self._builder.finish(
            signed=frozenset(self._signed),
            transition=self._transition,
            start=self._start,
            order=tuple(sorted(self._levels, key=self._levels.__getitem__)),
        )
        return self._as_relation(netlist) if self._builder.primes else netlist

    def _as_relation(self, netlist: Netlist) -> Netlist:
        """A primed register takes its next value from an input of the environment's, unless that is
        determined."""
        prime = self._builder.primes
        roots = [*netlist.outputs.values(), *(latch.next for latch in netlist.latches)]
        if not leaves_of(netlist.gates, roots).isdisjoint(prime.values()):
            raise InputError("only a transition or a Relation can read a value after a step")
        read = leaves_of(netlist.gates, [netlist.transition])
        primed = {*read, *self._determined}
        chosen = [
            latch
            for latch in netlist.latches
            if prime.get(latch.lit) in primed
            or (names.split(latch.name)[0] in self._related and latch.next == latch.lit)
        ]
        if twice := [latch.name for latch in chosen if latch.next != latch.lit]:
            raise InputError(f"'{twice[0]}' has a next value, and a transition primes it too")
        builder, known = Builder(netlist), self._determined
        outcomes = {f.name + PRIME: prime[f.lit] for f in chosen if prime[f.lit] not in known}
        for latch in chosen:
            builder.set_next(latch.lit, known.get(prime[latch.lit], prime[latch.lit]))
        builder.inputs |= outcomes
        steps = netlist.transition
        if not read.isdisjoint(known):
            steps = builder.copy(netlist.gates, same_leaves(netlist.gates) | known, [steps])(steps)
        return builder.finish(outcomes=netlist.outcomes.union(outcomes), transition=steps)

    def _scope(self) -> Scope:
        builder, netlist = self._builder, self._builder.finish(signed=frozenset(self._signed))
        return Scope(netlist, builder, netlist.signals | primes(builder))

    def _declare(
        self, name: str, width: int, signed: bool, make: Callable[[str, int], Lit]
    ) -> Word:
        if not isinstance(name, str) or not name:
            raise InputError(f"a signal needs a name, not {name!r}")
        bits = names.bit_names(name, count(width, f"the width of '{name}'", 1))
        if not self._taken.isdisjoint([name, *bits]):
            raise InputError(f"the name '{name}' is already taken")
        self._taken.update([name, *bits])
        if signed:
            self._signed.add(name)
        return self._word(name, [make(bit, at) for at, bit in enumerate(bits)])

    def _word(self, name: str, bits: Sequence[Lit]) -> Word:
        word = names.split(name)[0]
        sources = self._made_from.get(word, frozenset()) | {word}
        return Word(self._builder, bits, name in self._signed, sources)
