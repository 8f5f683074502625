"""Recovery rules, such as `if (q[2:0] == 3'b010) q <= 4'd0;`. Flip-flops go by name."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist, cone

Bits = tuple[str, ...]  # least significant first


class Comparison(NamedTuple):
    """`bits` against `value`, or against the `other` bits with those of `value` inverted.

    "several" holds if more than one bit is set, and "parity" if their parity is `value`.
    """

    bits: Bits
    operator: Literal["==", "!=", "<", ">", "several", "parity"]
    value: int = 0
    other: Bits = ()

    @property
    def is_pattern(self) -> bool:
        return self.operator in ("==", "!=") and not self.other


Term = tuple[Comparison, ...]  # all hold
Guard = tuple[Term, ...]  # one holds


class Rule(NamedTuple):
    """While `guard` holds, some flip-flops take the values in `loads`. A later rule wins."""

    guard: Guard
    loads: Mapping[str, bool]

    @property
    def reads(self) -> list[str]:
        tests = (test for term in self.guard for test in term)
        return list(dict.fromkeys(bit for test in tests for bit in test.bits + test.other))

    def renamed(self, new: Mapping[str, str]) -> "Rule":
        def moved(test: Comparison) -> Comparison:
            bits, other = (tuple(new[bit] for bit in side) for side in (test.bits, test.other))
            return test._replace(bits=bits, other=other)

        guard = tuple(tuple(map(moved, term)) for term in self.guard)
        return Rule(guard, {new[bit]: value for bit, value in self.loads.items()})


def number(values: Iterable[bool]) -> int:
    return sum(value << place for place, value in enumerate(values))


class GuardBuilder:
    """Guards as gates. A wide comparison reuses a narrower one that it contains."""

    def __init__(self, builder: Builder, flip_flops: Mapping[str, Lit]) -> None:
        self._builder, self._flip_flops = builder, flip_flops
        self._cubes: dict[frozenset[Lit], Lit] = {frozenset(): TRUE}

    def guards(self, guards: Sequence[Guard]) -> list[Lit]:
        builder = self._builder
        tests = dict.fromkeys(test for guard in guards for term in guard for test in term)
        lits = {test: self._test(test) for test in sorted(tests, key=lambda it: len(it.bits))}
        return [
            builder.any(builder.all(lits[test] for test in term) for term in guard)
            for guard in guards
        ]

    def _test(self, test: Comparison) -> Lit:
        builder = self._builder
        bits = [self._flip_flops[name] for name in test.bits]
        if test.operator == "parity":
            return builder.parity(bits) ^ test.value ^ 1
        if test.operator == "several":
            one = several = FALSE
            for bit in bits:
                several = builder.or_(several, builder.and_(one, bit))
                one = builder.or_(one, bit)
            return several
        if test.other:
            others = (self._flip_flops[name] for name in test.other)
            bits = list(map(builder.xor, bits, others))
        agree = [bit ^ (~test.value >> place & 1) for place, bit in enumerate(bits)]
        if test.operator in ("==", "!="):
            return self._cube(frozenset(agree)) ^ (test.operator == "!=")
        beyond = FALSE
        for place, same in enumerate(agree):
            decides = (test.value >> place & 1) == (test.operator == "<")
            beyond = builder.or_(same ^ 1, beyond) if decides else builder.and_(same, beyond)
        return beyond

    def _cube(self, lits: frozenset[Lit]) -> Lit:
        known = max((cube for cube in self._cubes if cube <= lits), key=len)
        rest = self._builder.all(sorted(lits - known))
        self._cubes[lits] = self._builder.and_(self._cubes[known], rest)
        return self._cubes[lits]


def gates(rules: Sequence[Rule]) -> int:
    """At most how many AND gates the rules need, resets and clocks aside."""
    builder = Builder("")
    leaves = {bit: builder.leaf() for rule in rules for bit in rule.reads}
    GuardBuilder(builder, leaves).guards([rule.guard for rule in rules])
    return sum(map(bool, builder.gates)) + sum(len(rule.loads) for rule in rules)


def ticks(netlist: Netlist) -> dict[str, Lit]:
    """For each flip-flop, the steps on which it is clocked. Only then can a rule load it."""
    return {name: netlist.clocked.get(name, TRUE) for name in netlist.flip_flops}


def registers(netlist: Netlist) -> dict[str, list[str]]:
    return names.words(netlist.flip_flops, netlist.ascending)


def fan_in(netlist: Netlist) -> dict[str, set[str]]:
    """For each register, those that its next value reads."""
    words = registers(netlist)
    owner = {netlist.flip_flops[bit] >> 1: word for word, bits in words.items() for bit in bits}
    next = {latch.name: latch.next for latch in netlist.latches}
    return {
        word: {
            owner[node]
            for node in cone(netlist.gates, map(next.__getitem__, bits))
            if node in owner
        }
        for word, bits in words.items()
    }


def upstream(reads: Mapping[str, set[str]], words: Iterable[str]) -> list[str]:
    """`words` and all that they depend on, nearest first."""
    found = list(dict.fromkeys(words))
    seen = set(found)
    for word in found:
        found += sorted(reads[word] - seen)
        seen |= reads[word]
    return found
