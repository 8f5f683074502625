"""Plants written in Python."""

from collections.abc import Callable, Sequence

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.word import Value, Word, lift
from bddsynth.model.netlist import Lit, Netlist


class Circuit:
    """A plant, built from registers, inputs and controls. Give it a name, or a loaded netlist to
    read and extend. A signal of several bits is a word `q` with bits `q[0]`, `q[1]`, ..."""

    def __init__(self, base: str | Netlist = "circuit") -> None:
        self._builder = Builder(base)
        self._taken = (
            set() if isinstance(base, str) else {*base.signals, *names.words(base.signals)}
        )
        self._made_from: dict[str, frozenset[str]] = {}  # by output

    def __repr__(self) -> str:
        return repr(self.netlist()).replace("Netlist", "Circuit", 1)

    def input(self, name: str, width: int = 1) -> Word:
        """A signal that the environment picks at each step."""
        return self._declare(name, width, lambda bit, _: self._builder.input(bit))

    def control(self, name: str, width: int = 1) -> Word:
        """A signal that the controller picks at each step."""
        return self._declare(name, width, lambda bit, _: self._builder.control(bit))

    def register(self, name: str, width: int = 1, init: int | None = 0) -> Word:
        """Flip-flops that start at `init` (None: at any value) and hold until given a `next`."""
        if init is not None and (init < 0 or init.bit_length() > width):
            raise InputError(f"register '{name}' of {width} bits cannot start at {init}")
        return self._declare(
            name,
            width,
            lambda bit, at: self._builder.latch(
                bit, None if init is None else bool(init >> at & 1)
            ),
        )

    def next(self, register: Word, value: Value) -> None:
        """Set what a register, or a slice of one, holds in the next step. The value wraps."""
        bits = lift(self._builder, register)._bits
        if not all(bit in self._builder.latches for bit in bits):
            raise InputError("only a register, or a slice of one, has a next value")
        for bit, new in zip(bits, lift(self._builder, value).resize(len(bits))._bits, strict=True):
            self._builder.set_next(bit, new)

    def output(self, name: str, value: Value) -> Word:
        """Name a value, as an output port that text predicates can mention."""
        word, outputs = lift(self._builder, value), self._builder.outputs
        named = self._declare(name, len(word), lambda b, at: outputs.setdefault(b, word._bits[at]))
        self._made_from[names.split(name)[0]] = word._sources
        return self._word(name, named._bits)

    def __getitem__(self, name: str) -> Word:
        """The signal or word of that name."""
        netlist = self.netlist()
        bits = names.word_bits(name, netlist.signals, netlist.ascending)
        return self._word(name, [netlist.signals[bit] for bit in bits])

    def netlist(self) -> Netlist:
        """The circuit as it now stands. Functions that take a plant call this themselves."""
        return self._builder.finish()

    def _declare(self, name: str, width: int, make: Callable[[str, int], Lit]) -> Word:
        bits = names.bit_names(name, width)
        if not name or not bits:
            raise InputError(f"signal '{name}' needs a name and at least one bit")
        if not self._taken.isdisjoint([name, *bits]):
            raise InputError(f"the name '{name}' is already taken")
        self._taken.update([name, *bits])
        return self._word(name, [make(bit, at) for at, bit in enumerate(bits)])

    def _word(self, name: str, bits: Sequence[Lit]) -> Word:
        word = names.split(name)[0]
        return Word(self._builder, bits, sources=self._made_from.get(word, frozenset()) | {word})
