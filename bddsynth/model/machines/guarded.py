"""A state machine with its guard against upsets, as the equations that are built and written.

    state -> decoder -> current -> sums of products -> out, target -> check bits -> next state

`current` and `target` hold only the data bits of a code, and are always those of some state.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bddsynth.model.circuit.builder import Builder
from bddsynth.model.machines.codes import Code
from bddsynth.model.machines.table import Table, match
from bddsynth.model.netlist import FALSE, Lit, Netlist


class Check(NamedTuple):
    """In every state, the bit at `place` is the parity of these data bits, or its inverse."""

    place: int
    feeds: tuple[int, ...]
    inverted: bool


class Decoder(NamedTuple):
    """Cubes range over the data bits and then the syndrome, which has a bit for each check.

    A one-hot code has no cubes: its error is that not exactly one bit is set.
    """

    data: tuple[int, ...]  # the places of the data bits in the register
    checks: tuple[Check, ...] = ()
    flips: tuple[tuple[str, ...], ...] = ()  # when to invert each data bit; empty if never
    error: tuple[str, ...] = ()
    error_inverted: bool = False

    def data_of(self, word: int) -> str:
        return "".join(str(word >> place & 1) for place in self.data)


class Term(NamedTuple):
    """It holds if `current` is in any of its cubes, and the inputs are in theirs."""

    current: tuple[str, ...]
    inputs: str


@dataclass(frozen=True)
class Guarded:
    table: Table
    code: Code
    safe: str
    decoder: Decoder
    targets: Sequence[Sequence[Term]]  # a sum for each data bit
    outputs: Sequence[Sequence[Term]]

    def netlist(self) -> Netlist:
        builder, decoder = Builder(self.table.name), self.decoder
        inputs, state = self.table.declare(builder, self.code)
        corrected, error = self._decode(builder, state)
        safe = self.code.words[self.safe]

        def guard(place: int, value: Lit) -> Lit:
            return builder.mux(error, safe >> place & 1, value)

        current = list(map(guard, decoder.data, corrected))

        def product(term: Term) -> Lit:
            among = builder.any(match(builder, current, cube) for cube in term.current)
            return builder.and_(among, match(builder, inputs, term.inputs))

        target = [builder.any(map(product, terms)) for terms in self.targets]
        target = list(map(guard, decoder.data, target))
        for place, value in zip(decoder.data, target, strict=True):
            builder.set_next(state[place], value)
        for check in decoder.checks:
            builder.set_next(state[check.place], _parity(builder, check, target))
        for name, terms in zip(self.table.outputs, self.outputs, strict=True):
            builder.outputs[name] = builder.any(map(product, terms))
        builder.outputs["error"] = error
        at = {name: builder.equals(state, word) for name, word in self.code.words.items()}
        return self.table.finish(builder, self.code, at)

    def _decode(self, builder: Builder, state: list[Lit]) -> tuple[list[Lit], Lit]:
        decoder = self.decoder
        data = [state[place] for place in decoder.data]
        if self.code.is_onehot:
            return data, _exactly_one(builder, state) ^ 1
        syndrome = [builder.xor(state[c.place], _parity(builder, c, data)) for c in decoder.checks]

        def holds(cubes: Sequence[str]) -> Lit:
            return builder.any(match(builder, data + syndrome, cube) for cube in cubes)

        corrected = list(map(builder.xor, data, map(holds, decoder.flips))) or data
        return corrected, holds(decoder.error) ^ decoder.error_inverted


def _parity(builder: Builder, check: Check, data: Sequence[Lit]) -> Lit:
    return builder.parity(data[bit] for bit in check.feeds) ^ check.inverted


def _exactly_one(builder: Builder, bits: Sequence[Lit]) -> Lit:
    """A tree whose nodes say whether some bit below them is set, and whether several are."""

    def count(part: Sequence[Lit]) -> tuple[Lit, Lit]:
        if len(part) == 1:
            return part[0], FALSE
        (left, lefts), (right, rights) = (
            count(part[: len(part) // 2]),
            count(part[len(part) // 2 :]),
        )
        return builder.or_(left, right), builder.any([lefts, rights, builder.and_(left, right)])

    some, several = count(bits)
    return builder.and_(some, several ^ 1)
