"""The logic of one instance of a module, lowered gate by gate as it is asked for."""

from bddsynth.formats.vhdl import operators
from bddsynth.formats.vhdl.ghdl.dump import Gate, Module, Net
from bddsynth.formats.vhdl.wires import Bit, Wires
from bddsynth.model.netlist import FALSE, TRUE, Lit

Word = list[Bit]

_INTEGER = 32  # its width


class Unsupported(Exception):
    """The arguments are the cause and GHDL's place for it."""


class Logic:
    """`words` must be given those of the signals and ports: no loop then passes through logic."""

    def __init__(self, design: Wires, module: Module, joins: dict[Lit, Bit]) -> None:
        self.words: dict[int, Word] = {}
        self._design, self._builder = design, design.builder
        self._joins = joins  # from a driver's value to the net that it drives with others
        self._drivers = {net.number: gate for gate in module.gates for net in gate.outputs}

    def word(self, net: Net, width: int = 0) -> Word:
        """The bits on `net`. With no connection, `width` bits that float."""
        if not net.number:
            return [Bit(FALSE, TRUE)] * width
        stack = [net.number]
        while stack:
            if stack[-1] in self.words:
                stack.pop()
                continue
            gate = self._drivers[stack[-1]]
            if missing := [
                n.number for n in gate.inputs if n.number and n.number not in self.words
            ]:
                if len(stack) > 1 << 22:
                    raise Unsupported("combinational loop", gate.place)
                stack += missing
            else:
                self.words[stack.pop()] = self._lower(gate)
        return self.words[net.number]

    def _lower(self, gate: Gate) -> Word:
        design, kind, width = self._design, gate.kind[1:], gate.outputs[0].width
        words = [self.word(net, width) for net in gate.inputs]
        if not width or kind in ("memidx", "addidx"):  # what is indexed reads an index's parts
            return []
        if (routed := self._route(gate, kind, words, width)) is not None:
            return routed
        if (digits := operators.constant(kind, gate.numbers, width)) is not None:
            fixed = {"0": Bit(FALSE), "1": Bit(TRUE), "z": Bit(FALSE, TRUE)}
            return [fixed.get(it) or Bit(design.unknown(gate.place)) for it in digits]
        read = [self._read(word, gate) for word in words]
        if kind in ("posedge", "negedge"):
            return [Bit(design.edge(read[0][0] ^ (kind == "negedge")))]
        if kind.endswith("trunc") and len(read[0]) == _INTEGER:
            top = read[0][width - 1] if kind == "strunc" else FALSE
            lost = (self._builder.xor(it, top) for it in read[0][width:])
            design.overflows.append(self._builder.any(lost))
        lits = operators.apply(self._builder, kind, read, width, lambda: design.unknown(gate.place))
        if lits is None:
            raise Unsupported(
                f"GHDL makes a {kind} gate of this, which is not supported", gate.place
            )
        return list(map(Bit, lits))

    def _route(self, gate: Gate, kind: str, words: list[Word], width: int) -> Word | None:
        """The gates that pass bits on, so that a z stays one."""
        choose = self._design.choose
        match kind:
            case "port" | "nop":
                return words[0]
            case "concat2" | "concat3" | "concat4" | "concatn":
                return [bit for word in reversed(words) for bit in word]
            case "extract":
                return words[0][gate.numbers[0] : gate.numbers[0] + width]
            case "mux2" | "mux4":
                rows = words[1:]
                for select in self._read(words[0], gate):
                    rows = [
                        choose(select, b, a) for a, b in zip(rows[::2], rows[1::2], strict=True)
                    ]
                return rows[0]
            case "pmux":
                selects = self._read(words[0], gate)
                return self._one_of(list(zip(selects, words[2:], strict=True)), words[1])
            case "tri":
                return choose(self._read(words[0], gate)[0], words[1], [Bit(FALSE, TRUE)] * width)
            case "resolver":
                return [self._resolve(a, b, gate) for a, b in zip(*words, strict=True)]
            case "dyn_extract":
                offsets = self._offsets(gate.inputs[1], gate.numbers[0], len(words[0]) - width)
                outside = [Bit(self._design.unknown(gate.place)) for _ in range(width)]
                return self._one_of(
                    [(on, words[0][at : at + width]) for on, at in offsets], outside
                )
            case "dyn_insert":
                result, size = list(words[0]), len(words[1])
                for on, at in self._offsets(gate.inputs[2], gate.numbers[0], width - size):
                    result[at : at + size] = choose(on, words[1], result[at : at + size])
                return result
        return None

    def _one_of(self, arms: list[tuple[Lit, Word]], default: Word) -> Word:
        """The word of the arm whose condition holds. At most one does."""
        builder = self._builder
        unmatched = builder.any(on for on, _ in arms) ^ 1
        self._design.unmatched.add(unmatched)
        conditions = [*(on for on, _ in arms), unmatched]

        def merge(lits: tuple[Lit, ...]) -> Lit:
            if len(set(lits)) == 1:
                return lits[0]
            return builder.any(map(builder.and_, conditions, lits))

        columns = zip(*(word for _, word in arms), default, strict=True)
        return [Bit(*map(merge, zip(*column, strict=True))) for column in columns]

    def _offsets(self, index: Net, start: int, last: int) -> list[tuple[Lit, int]]:
        """Each offset in range that an index can give, and when it does."""
        builder, offsets, parts = self._builder, [(TRUE, start)], [index]
        for part in parts:
            gate = self._drivers[part.number]
            if gate.kind == "$addidx":
                parts += gate.inputs
                continue
            if gate.kind != "$memidx":
                raise Unsupported("this kind of index is not supported", gate.place)
            step, most = gate.numbers
            index, addend = self._without_addend(gate.inputs[0])
            bits = self._read(self.word(index), gate)
            count = 1 << len(bits) if addend or not most else min(most + 1, 1 << len(bits))
            values = range(max(addend, 0), min(count + addend, last // step + 1))
            own = [(builder.equals(bits, n - addend), n * step) for n in values]
            offsets = [(builder.and_(a, b), at + by) for a, at in offsets for b, by in own]
        offsets = [(on, at) for on, at in offsets if at <= last]
        self._design.overflows.append(builder.any(on for on, _ in offsets) ^ 1)
        return offsets

    def _without_addend(self, index: Net) -> tuple[Net, int]:
        """For a slice such as `w(4*n + 11 downto 4*n + 8)`, GHDL 2 adds 2 in the width of `n`."""
        gate = self._drivers.get(index.number)
        if gate and gate.kind == "$add" and index.width < 31:
            other = self._drivers.get(gate.inputs[1].number)
            source = self._drivers.get(gate.inputs[0].number)
            is_cut = source is not None and source.kind.endswith("trunc")
            if other and other.kind == "$const_SB32" and not is_cut:
                return gate.inputs[0], other.numbers[0] - (other.numbers[0] >> 31 << 32)
        return index, 0

    def _resolve(self, a: Bit, b: Bit, gate: Gate) -> Bit:
        """Two drivers of one net. If they fight, the value is an x."""
        builder = self._builder
        low = builder.any(builder.and_(it.value ^ 1, it.floats ^ 1) for it in (a, b))
        wins = builder.or_(low ^ 1, self._design.unknown(gate.place))
        net = Bit(
            builder.and_(builder.or_(a.value, b.value), wins), builder.and_(a.floats, b.floats)
        )
        self._joins |= {it.value: net for it in (a, b) if TRUE < it.value != net.value}
        return net

    def _read(self, word: Word, gate: Gate) -> list[Lit]:
        return [self._design.read(bit, gate.place) for bit in word]
