"""Short conditions that hold in no legal state.

They are drawn from what a person would write: a pattern of bits, a value out of range, a register
that is not one-hot, copies that differ, wrong parity, or none of a few listed codes.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations

from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.rules import Bits, Comparison, Guard, GuardBuilder, Term, number
from bddsynth.model.netlist import Lit

_MOST_CODES = 16  # in a list of the legal ones
_FEW_REGISTERS = 6  # up to here, they are compared in pairs

Cube = Mapping[str, bool]


class Guards:
    """Terms over the registers `words`, given the `legal` states."""

    def __init__(self, encoding: Encoding, legal: Bdd, words: Sequence[Bits]) -> None:
        self._manager, self._words = encoding.manager, words
        lits = encoding.netlist.flip_flops
        self._var = {bit: encoding.var[lits[bit]] for word in words for bit in word}
        self._hidden = sorted(set(encoding.state) - set(self._var.values()))
        self._legal = legal.exists(self._hidden)
        self._sets: dict[Term, Bdd] = {}
        self.illegal = ~self._legal
        self._general = list(self._for_any_state())

    def states(self, guard: Guard) -> Bdd:
        return self._manager.any(map(self._states, guard))

    def terms(self, wanted: Bdd) -> list[Term]:
        """Some terms, each of which holds in some `wanted` state. There is one if any can be."""
        wanted = (wanted & self.illegal).exists(self._hidden)
        if not wanted:
            return []
        terms = list(self._general)
        for cube in self._primes(wanted):
            terms.append(self._equalities(cube))
            for context in self._contexts(cube):
                terms += self._given(context)
        return [term for term in dict.fromkeys(terms) if self._states(term) & wanted]

    def pattern(self, wanted: Bdd) -> Term:
        """One such term, quickly."""
        return self._equalities(next(self._primes((wanted & self.illegal).exists(self._hidden))))

    def size(self, guard: Guard) -> tuple[int, int]:
        """How hard it is to read: its comparisons, and then the bits in them."""
        tests = [test for term in guard for test in term]
        return sum(map(self._slices, tests)), sum(len(it.bits + it.other) for it in tests)

    def _slices(self, test: Comparison) -> int:
        chosen = set(test.bits)
        return sum(
            bit in chosen and (not place or word[place - 1] not in chosen)
            for word in self._words
            for place, bit in enumerate(word)
        )

    def _states(self, term: Term) -> Bdd:
        if term not in self._sets:
            builder = Builder("")
            leaves = {bit: builder.leaf() for bit in self._var}
            [root] = GuardBuilder(builder, leaves).guards([(term,)])
            built = {lit >> 1: self._manager.var(self._var[bit]) for bit, lit in leaves.items()}
            built[0] = self._manager.false

            def function(lit: Lit) -> Bdd:
                return ~built[lit >> 1] if lit & 1 else built[lit >> 1]

            for node, gate in enumerate(builder.gates):
                if gate:
                    built[node] = function(gate[0]) & function(gate[1])
            self._sets[term] = function(root)
        return self._sets[term]

    def _cube(self, cube: Cube) -> Bdd:
        return self._manager.cube({self._var[bit]: value for bit, value in cube.items()})

    def _pick(self, states: Bdd, bits: Sequence[str], highest: bool = False) -> dict[str, bool]:
        """The least member, or the `highest`, with the first of `bits` as the most significant."""
        values = {}
        for bit in bits:
            preferred = states & self._manager.var(self._var[bit], highest)
            values[bit] = highest if preferred else not highest
            states = preferred or states
        return values

    def _primes(self, wanted: Bdd) -> Iterator[Cube]:
        """Prime implicants of the illegal states, grown from the extreme `wanted` ones."""
        bits = list(self._var)
        for order in (bits[::-1], bits):
            for highest in (False, True):
                state = self._pick(wanted, order, highest)
                for dropping in (bits[::-1], bits):
                    yield self._prime(state, dropping)

    def _prime(self, state: Cube, order: Sequence[str]) -> Cube:
        kept: dict[str, bool] = {}
        legal = self._legal
        for place, bit in enumerate(order):
            if legal & self._cube({later: state[later] for later in order[place + 1 :]}):
                kept[bit] = state[bit]
                legal &= self._cube({bit: state[bit]})
        return {bit: kept[bit] for bit in self._var if bit in kept}

    def _contexts(self, cube: Cube) -> Iterator[Cube]:
        """What is left of a pattern without its first or last bit, or without one register."""
        bits = list(cube)
        for part in ([bits[0]], [bits[-1]], *self._words[:_FEW_REGISTERS]):
            context = {bit: value for bit, value in cube.items() if bit not in part}
            if context and context != cube:
                yield context

    def _given(self, context: Cube) -> Iterator[Term]:
        """`context`, beside a comparison that no legal state with that context passes."""
        legal = self._legal & self._cube(context)
        if not legal:
            return
        before = self._equalities(context)
        free = [bit for bit in self._var if bit not in context]
        sample = self._pick(legal, free)
        fixed = {bit: value for bit, value in sample.items() if legal <= self._cube({bit: value})}
        if len(fixed) > 1:
            yield (*before, Comparison(tuple(fixed), "!=", number(fixed.values())))
        for word in self._words:
            if len(word) > 1 and context.keys().isdisjoint(word):
                for highest in (True, False):
                    bound = self._pick(legal, word[::-1], highest)
                    value = number(bound[bit] for bit in word)
                    yield (*before, Comparison(word, ">" if highest else "<", value))

    def _for_any_state(self) -> Iterator[Term]:
        yield from self._given({})
        everything = tuple(self._var)
        for bits in dict.fromkeys([*self._words, everything]):
            yield from self._unlisted(bits)
            if len(bits) > 2:
                yield from self._never([Comparison(bits, "several")])
                yield from self._never(Comparison(bits, "parity", odd) for odd in (0, 1))
        for one, other in combinations(self._words[:_FEW_REGISTERS], 2):
            if len(one) == len(other):
                masks = 0, (1 << len(one)) - 1
                yield from self._never(Comparison(one, "!=", mask, other) for mask in masks)

    def _never(self, tests: Iterable[Comparison]) -> Iterator[Term]:
        return ((test,) for test in tests if not self._states((test,)) & self._legal)

    def _unlisted(self, bits: Bits) -> Iterator[Term]:
        tests: list[Comparison] = []
        rest = self._legal
        while rest and len(tests) < _MOST_CODES:
            code = self._pick(rest, bits[::-1])
            tests.append(Comparison(bits, "!=", number(code[bit] for bit in bits)))
            rest -= self._cube(code)
        if not rest and bits:
            yield tuple(tests)

    def _equalities(self, cube: Cube) -> Term:
        parts = (tuple(bit for bit in word if bit in cube) for word in self._words)
        return tuple(
            Comparison(bits, "==", number(cube[bit] for bit in bits)) for bits in parts if bits
        )
