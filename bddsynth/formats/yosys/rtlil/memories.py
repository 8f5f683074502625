"""Memories, as a flip-flop for each bit that is ever written."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from bddsynth.formats.yosys.rtlil.cells import look_up
from bddsynth.formats.yosys.rtlil.syntax import Memory
from bddsynth.formats.yosys.rtlil.wiring import Register, Wiring, Word
from bddsynth.model.netlist import FALSE, TRUE, Lit


class Write(NamedTuple):
    address: Word
    data: Word
    enables: Word


class Words:
    def __init__(self, wiring: Wiring, memory: Memory) -> None:
        self.wiring, self.builder, self.width = wiring, wiring.builder, memory.width
        source = memory.attributes.get("src", "")
        if memory.addresses.start < 0:
            cause = f"the memory '{memory.name[1:]}' has negative addresses, which is not supported"
            raise wiring.error(cause, source)
        self.words: Mapping[int, Word] = {
            address: [self.builder.leaf() for _ in range(memory.width)]
            for address in memory.addresses
        }
        for word in self.words.values():
            wiring.initial.update({bit: wiring.constant("x", source) for bit in word})
        self._writes: dict[Lit, tuple[Register, Lit]] = {}  # by bit, with when it is written
        self._is_read = self._is_filled = False

    @property
    def is_blank(self) -> bool:
        """Whether it is read, though nothing ever gives it a value."""
        return self._is_read and not self._is_filled and not self._writes

    def read(self, address: Word, data: Word, source: str) -> None:
        """A port may be several words wide."""
        self._is_read = True
        for step, part in enumerate(self._split(data)):
            table = {key - step: word for key, word in self.words.items() if key >= step}
            outside = [self.wiring.constant("x", source) for _ in part]
            self.wiring.drive(part, look_up(self.builder, address, table, outside))

    def initialise(self, address: Word, data: Word, enables: Word) -> None:
        initial, self._is_filled = self.wiring.initial, True
        for step, values in enumerate(self._split(data)):
            for word, chosen in self._addressed(address, step):
                for bit, value, enable in zip(word, values, enables, strict=True):
                    when = self.builder.and_(chosen, enable)
                    initial[bit] = self.builder.mux(when, value, initial[bit])

    def write(self, ports: list[Write], clock: Lit, source: str) -> None:
        """Add one process's writes. Its last wins, but two processes' make an x."""
        builder = self.builder
        own: dict[Lit, tuple[Lit, Lit]] = {}
        for address, data, enables in ports:
            parts = zip(self._split(data), self._split(enables), strict=True)
            for step, (values, allowed) in enumerate(parts):
                for word, chosen in self._addressed(address, step):
                    for bit, value, enable in zip(word, values, allowed, strict=True):
                        when = builder.and_(chosen, enable)
                        ever, earlier = own.get(bit, (FALSE, value))
                        own[bit] = builder.or_(ever, when), builder.mux(when, value, earlier)
        for bit, (when, value) in own.items():
            if bit not in self._writes:
                self._writes[bit] = Register(bit, clock, bit, source), FALSE
                self.wiring.registers.append(self._writes[bit][0])
            register, others = self._writes[bit]
            if register.clock != clock and not self.wiring.joined(register.clock, clock):
                name = self.wiring.labels[bit].name
                cause = f"'{name}' is written on several clocks: give its module to --blackbox"
                raise self.wiring.error(cause, source)
            if others:
                value = builder.mux(others, self.wiring.constant("x", source), value)
            register.next = builder.mux(when, value, register.next)
            self._writes[bit] = register, builder.or_(others, when)

    def _split(self, data: Word) -> list[Word]:
        return [data[start : start + self.width] for start in range(0, len(data), self.width)]

    def _addressed(self, address: Word, step: int) -> Iterator[tuple[Word, Lit]]:
        """The words that may lie `step` past `address`, each with when they do."""
        keys: Iterable[int] = self.words
        if max(address, default=FALSE) <= TRUE:
            keys = [sum(bit << place for place, bit in enumerate(address)) + step]
        for key in keys:
            if key in self.words and 0 <= key - step < 1 << len(address):
                yield self.words[key], self.builder.equals(address, key - step)
