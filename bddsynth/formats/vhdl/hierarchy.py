"""GHDL's modules, flattened into wires with the user's names."""

from collections.abc import Collection, Sequence

from bddsynth.formats import sizes
from bddsynth.formats.vhdl.boxes import Instance
from bddsynth.formats.vhdl.ghdl import errata
from bddsynth.formats.vhdl.ghdl.declarations import Vector
from bddsynth.formats.vhdl.ghdl.dump import Gate, Module, steps
from bddsynth.formats.vhdl.logic import Logic, Unsupported, Word
from bddsynth.formats.vhdl.scopes import Scope
from bddsynth.formats.vhdl.wires import Bit, Wire, Wires
from bddsynth.model import names
from bddsynth.model.netlist import FALSE, TRUE, Box, Lit, Pad, Port

_STORAGE = ("$signal", "$isignal", "$output", "$ioutput", "$inout", "$iinout")
_AMBIGUOUS = "cannot tell which architecture each instance of '{}' has: rename one of them"


def flatten(modules: Sequence[Module], top: Scope, blackbox: Collection[str]) -> "Hierarchy":
    """Few bits can float, and only those get a wire to say so: start from none, and add to them."""
    _bind(modules, top)
    floating: set[int] = set()
    while True:
        hierarchy = Hierarchy(modules[0], top, blackbox, floating)
        if not hierarchy.found_floating:
            return hierarchy
        floating |= hierarchy.found_floating


def _bind(modules: Sequence[Module], top: Scope) -> None:
    """Give each instance its module. Two architectures, or entities in two libraries, can have one
    name in the dump; GHDL then lists them in the order in which it first meets them."""
    waiting, queue = list(modules[1:]), [(modules[0], top)]
    bound: dict[tuple[str, str | None], Module] = {}
    for module, scope in queue:
        for gate in module.gates:
            if gate.kind.startswith("$"):
                continue
            inner = scope.instance(steps(gate.name))
            is_bound = inner.node and inner.node.kind == "architecture"
            key = gate.kind, inner.node.place if inner.node and is_bound else None
            if key not in bound:
                alike = [place for place, it in enumerate(waiting) if it.name == gate.kind]
                if not alike:
                    raise Unsupported(_AMBIGUOUS.format(gate.kind[1:]), gate.place)
                bound[key] = waiting.pop(alike[0])
                queue.append((bound[key], inner))
            gate.module = bound[key]
    for module in waiting:
        if module.ports:
            raise Unsupported(_AMBIGUOUS.format(module.name[1:]), module.ports.place)


class Hierarchy:
    def __init__(
        self,
        module: Module,
        top: Scope,
        blackbox: Collection[str],
        floating: Collection[int],
    ) -> None:
        self.design = Wires()
        self.ports: list[Port] = []
        self.pads: dict[str, Pad] = {}
        self.vectors: list[Vector] = []
        self.inputs: list[Vector] = []  # of the top
        self.boxes: list[Instance] = []
        self.found_floating: set[int] = set()
        self._blackbox, self._floating = blackbox, floating
        self._numbers: dict[Lit, int] = {}  # of the bits that have wires, the same in every pass
        self._joins: dict[Lit, Bit] = {}
        self._memories: list[sizes.Memory] = []
        self._inouts: dict[Lit, tuple[Bit, Bit]] = {}  # by driven value: it, and what is read
        self._top(module, top)

    def _top(self, module: Module, scope: Scope) -> None:
        assert module.ports
        design, declared = self.design, []
        inputs = []
        for net in module.ports.outputs:
            words = scope.port(steps(net.pin), net.width)
            inputs.append([Bit(design.input(name)) for word in words for name in word.bits])
            declared.append((net, words, "input"))
            self.inputs += words
        outside: dict[Lit, Bit] = {}
        for net, bits in zip(module.ports.inputs, self._place(module, scope, inputs), strict=True):
            words = scope.port(steps(net.pin), len(bits))
            is_inout = any(bit.value in self._inouts for bit in bits)
            declared.append((net, words, "inout" if is_inout else "output"))
            pins = [(word.name, name) for word in words for name in word.bits]
            for (word, name), bit in zip(pins, bits, strict=True):
                outside[bit.value] = self._pad(word, name, bit)
        for driven, reading in self._inouts.values():
            while driven.value in self._joins and driven.value not in outside:
                driven = self._joins[driven.value]
            self._drive([reading], [outside.get(driven.value, driven)])
        declared.sort(key=lambda it: scope.position(steps(it[0].pin)[0]))
        for _, words, direction in declared:
            self.vectors += words
            self.ports += [_port(it, direction) for it in words if it.bits]

    def _pad(self, word: str, name: str, bit: Bit) -> Bit:
        """Connect a bit that the top drives. Returns what can be read at the pin."""
        design, is_inout = self.design, bit.value in self._inouts
        if bit.floats == FALSE:
            design.outputs[name] = bit.value
            return bit
        if not is_inout or design.wires[bit.floats].driver != TRUE:
            taken = {wire.name for wire in design.wires.values() if wire.name.startswith(word)}
            index = name.removeprefix(word)
            pad = Pad(*(names.unused(word + end, taken) + index for end in ("_out", "_oe")))
            self.pads[name] = pad
            design.outputs |= {pad.value: bit.value, pad.enable: bit.floats ^ 1}
        if not is_inout:
            return bit
        return Bit(design.builder.mux(bit.floats, design.input(name), bit.value))

    def _place(self, module: Module, scope: Scope, inputs: Sequence[Word]) -> list[Word]:
        """Wire up an instance, and return its outputs."""
        assert module.ports
        logic = Logic(self.design, module, self._joins)
        logic.words |= zip((net.number for net in module.ports.outputs), inputs, strict=True)
        storage = [gate for gate in module.gates if gate.kind in _STORAGE]
        for gate in [it for it in storage if it.name.endswith(errata.ALWAYS)]:
            logic.words[gate.outputs[0].number] = [Bit(TRUE)]
            storage.remove(gate)
        for gate in storage:
            self._declare(gate, scope, logic)
        pins = [
            (net, word)
            for gate in module.gates
            if not gate.kind.startswith("$")
            for net, word in zip(gate.inputs, self._child(gate, scope, logic), strict=True)
        ]
        for net, word in pins:
            self._drive(word, logic.word(net, len(word)))
        for gate in storage:
            self._connect(gate, logic)
        outputs = [logic.word(net) for net in module.ports.inputs]
        for net, word in zip(module.ports.inputs, outputs, strict=True):
            self._label(word, scope.port(steps(net.pin), len(word)), is_signal=True)
        return outputs

    def _declare(self, gate: Gate, scope: Scope, logic: Logic) -> None:
        for net in gate.outputs:
            if net.width >= sizes.LARGE:
                name = scope.spell(steps(gate.name)[-1], gate.place)
                entity = scope.spell(scope.entity or "", "") if scope.prefix else ""
                self._memories.append(sizes.Memory(net.width, name, entity, gate.place))
                if refusal := sizes.too_large(self._memories):
                    raise Unsupported(*refusal)
            logic.words[net.number] = self._wires(net.width, gate.place)
        path, word = steps(gate.name), logic.words[gate.outputs[-1].number]
        if gate.kind.endswith("inout"):
            for reading, driven in zip(logic.words[gate.outputs[0].number], word, strict=True):
                self._inouts[driven.value] = driven, reading
                self.design.wires[driven.value].pad = reading.value, driven.floats
        elif not path[-1].startswith("%"):
            vectors, node = scope.storage(path, gate.place, len(word))
            self._label(word, vectors, is_signal=bool(node and node.kind != "variable"))
            if node:
                for bit in word:
                    self.design.wires[bit.value].place = node.place

    def _connect(self, gate: Gate, logic: Logic) -> None:
        word = logic.words[gate.outputs[-1].number]
        driver, *initial = gate.inputs
        start = logic.word(initial[0], len(word)) if initial else []
        values = logic.word(driver, len(word)) if driver.number or not start else start
        self._drive(word, values)
        for bit, value in zip(word, start, strict=False):
            if value.floats == TRUE and bit.floats != FALSE:
                self.design.wires[bit.floats].init = True
            elif value.value <= TRUE and value.floats == FALSE:
                self.design.wires[bit.value].init = bool(value.value)
        if gate.kind.endswith("inout"):
            self._joins |= {
                it.value: bit for bit, it in zip(word, values, strict=True) if it.value > TRUE
            }

    def _child(self, gate: Gate, parent: Scope, logic: Logic) -> list[Word]:
        """Place an instance, and return the wires of its inputs."""
        module, scope = gate.module, parent.instance(steps(gate.name))
        assert module
        entity = scope.entity or steps(gate.kind)[0]
        widths = [net.width for net in (module.ports.outputs if module.ports else gate.inputs)]
        inputs = [self._wires(width, gate.place) for width in widths]
        if entity in self._blackbox:
            outputs = self._box(gate, scope, entity, inputs)
        elif module.ports:
            outputs = self._place(module, scope, inputs)
        else:
            cause = f"entity '{entity}' is not defined: give its file, or --blackbox {entity}"
            raise Unsupported(cause, gate.place)
        logic.words |= zip((net.number for net in gate.outputs), outputs, strict=True)
        return inputs

    def _box(self, gate: Gate, scope: Scope, entity: str, inputs: list[Word]) -> list[Word]:
        """Leave an instance out: its inputs are the design's outputs, and its outputs are free."""
        design, pins, outputs = self.design, [], []
        for net, word in zip(gate.inputs, inputs, strict=True):
            own = scope.port(steps(net.pin), len(word))
            lits = (design.read(bit, gate.place) for bit in word)
            design.outputs |= zip((name for it in own for name in it.bits), lits, strict=True)
            pins += [(it, "input") for it in own]
        for net in gate.outputs:
            own = scope.port(steps(net.pin), net.width)
            outputs.append([Bit(design.input(name)) for it in own for name in it.bits])
            pins += [(it, "output") for it in own]
        self.vectors += [it for it, _ in pins]
        ports = (
            _port(it._replace(name=it.name.removeprefix(scope.prefix)), way) for it, way in pins
        )
        box = Box(scope.prefix[:-1], entity, scope.generics(), tuple(ports))
        self.boxes.append(Instance(box, scope, steps(gate.name)[-1], gate.place))
        return outputs

    def _wires(self, width: int, place: str) -> Word:
        word = []
        for _ in range(width):
            value = self.design.wire(Wire(place=place))
            number = self._numbers[value] = len(self._numbers)
            floats = self.design.wire(Wire(place=place)) if number in self._floating else FALSE
            word.append(Bit(value, floats))
        return word

    def _drive(self, word: Word, values: Word) -> None:
        for bit, value in zip(word, values, strict=True):
            self.design.wires[bit.value].driver = value.value
            if bit.floats != FALSE:
                self.design.wires[bit.floats].driver = value.floats
            elif value.floats != FALSE:
                self.found_floating.add(self._numbers[bit.value])

    def _label(self, word: Word, vectors: list[Vector], is_signal: bool) -> None:
        self.vectors += vectors
        pins = [(it.name, name.removeprefix(it.name)) for it in vectors for name in it.bits]
        for bit, (stem, index) in zip(word, pins, strict=True):
            for lit, name in ((bit.value, stem + index), (bit.floats, f"{stem}_z{index}")):
                wire = self.design.wires.get(lit)
                if wire and not wire.name:
                    wire.name, wire.is_signal = name, is_signal and lit == bit.value


def _port(word: Vector, direction: str) -> Port:
    stem = word.name.partition(".")[0].partition("[")[0]
    whole = stem * (stem != word.name)
    return Port(word.name, direction, tuple(word.bits), word.bounds, word.signed, whole)
