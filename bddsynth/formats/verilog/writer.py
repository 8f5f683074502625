"""Write a netlist as synthesizable Verilog-2001."""

from collections.abc import Iterator, Mapping

from bddsynth.errors import InputError
from bddsynth.formats.resets import NOT_A_RESET, sounds_like_reset
from bddsynth.formats.verilog import lint, parameters
from bddsynth.formats.verilog.identifiers import comment_lines
from bddsynth.formats.verilog.layout import Layout, Variable, references
from bddsynth.formats.verilog.logic import Logic
from bddsynth.formats.verilog.text import INDENT
from bddsynth.model.circuit.clocking import needs_schematic
from bddsynth.model.netlist import FALSE, TRUE, Latch, Lit, Netlist, Override, Pins, leaves_of

# Synthesis would merge the copies of a flip-flop. Vendors' tools look at the register's
# attributes; Yosys merges all the same unless the `always` block is kept, and merges equal bits
# of a vector even then, so each copy needs a block of its own.
KEEP_REGISTER = (
    '(* keep = "true", dont_touch = "true", preserve, syn_preserve = 1, fsm_encoding = "none" *)'
)
KEEP_BLOCK = "(* keep *)"


def dumps(netlist: Netlist, *, comment: str = "") -> str:
    """One module. Flip-flops with no clock of their own gain `clk`, and with no reset `rst`."""
    return Module(netlist).text(comment)


class Module:
    """`wires` has each wire that logic reads, with its literal in the netlist or its schematic.
    `unknowns` has the wire for each x, which gives all its readers one value."""

    def __init__(self, netlist: Netlist) -> None:
        if needs_schematic(netlist) and not netlist.schematic:
            raise InputError(f"'{netlist.name}' needs one clock and one edge to be written so")
        self.layout = layout = Layout(netlist)
        self._netlist = netlist = netlist.schematic or netlist
        self._latches = {latch.name: latch for latch in netlist.latches}
        self._pins = {latch.name: self._pins_of(latch) for latch in netlist.latches}
        self._copies = lint.copies(netlist)
        self._inputs = references(layout.inputs)
        registers = references(layout.registers)
        sources = {**netlist.inputs, **netlist.controls, **{r.name: r.lit for r in netlist.resets}}
        self.unknowns = {
            name: layout.fresh(f"unknown{number}")
            for number, name in enumerate(it for it in sources if it in netlist.unknowns)
        }
        leaves = {lit: self.unknowns.get(name) or self._inputs[name] for name, lit in sources.items()}
        leaves |= {latch.lit: registers[latch.name] for latch in netlist.latches}

        self._registers = set(registers.values())
        driven = [(it, self._values(it, netlist.nets)) for it in layout.wires]
        driven += ((it, self._values(it, netlist.outputs)) for it in layout.outputs)
        self._driven = {text: lit for _, values in driven for text, lit in values.items()}
        named = {text: lit for it, bits in driven if len(it.bits) == 1 for text, lit in bits.items()}
        named |= lint.readable(netlist, (bits for it, bits in driven if len(it.bits) > 1))
        events = [lit for pins in self._pins.values() for lit in _events(pins)]
        roots = [*self._driven.values(), *map(self._data, netlist.latches)]
        roots += (netlist.outputs[name] for pad in netlist.pads.values() for name in pad)
        roots += (it.value for pins in self._pins.values() for it in pins.overrides)
        roots += events * 2  # what is read twice gets a wire, which an event list needs
        by_lit = {lit: text for text, lit in reversed(named.items())}
        self._logic = Logic(netlist.gates, roots, leaves, by_lit, layout.fresh)
        self.wires = self._logic.names()
        self._constants = {lit: layout.fresh(f"tied{lit}") for lit in (FALSE, TRUE) if lit in events}
        self._late = {pin: layout.fresh(f"clock{n}") for n, pin in enumerate(self._derived(), 1)}

    def text(self, comment: str = "") -> str:
        return "".join(line + "\n" for line in self._lines(comment))

    def _pins_of(self, latch: Latch) -> Pins:
        if latch.name in self._netlist.pins or not latch.cleared_by:
            return self._netlist.pins.get(latch.name, Pins(None))
        port, value = latch.cleared_by
        reset = next(it for it in self._netlist.resets if it.name == port)
        return Pins(None, (Override(reset.lit ^ (not reset.active), Lit(value)),))

    def _data(self, latch: Latch) -> Lit:
        """`next`, less the gates that only repeat its asynchronous resets."""
        data = latch.next
        for active, value in self._pins[latch.name].overrides:
            gate = self._netlist.gates[data >> 1]
            if gate and value == data & 1 and active ^ 1 in gate:
                data = (gate[0] if gate[1] == active ^ 1 else gate[1]) ^ value
        return data

    def _values(self, variable: Variable, lits: Mapping[str, Lit]) -> dict[str, Lit]:
        bits = variable.bits.items()
        return {text: lits[bit] for bit, text in bits if bit in lits and text not in self._registers}

    def _derived(self) -> list[Lit]:
        """The clock pins that flip-flops alone move."""
        netlist = self._netlist
        pins = dict.fromkeys(it.clock for it in netlist.pins.values() if it.clock)
        ports = {netlist.inputs.get(port) for clock in netlist.clocks for port in clock.ports}
        return [pin for pin in pins if pin > TRUE and not leaves_of(netlist.gates, [pin]) & ports]

    def _lines(self, comment: str) -> Iterator[str]:
        layout, netlist = self.layout, self._netlist
        yield from comment_lines(comment)
        if layout.reset:
            yield f"// {layout.reset} is a synchronous reset, active high."
        yield from comment_lines("\n".join(layout.remarks))
        waived = lint.waivers((it for _, it in layout.ports), [*layout.registers, *layout.wires])
        waived += ["COMBDLY"] * bool(self._late)
        waived += ["LATCH"] * any(pins.is_latch for pins in self._pins.values())
        yield from (f"/* verilator lint_off {rule} */" for rule in waived)
        if netlist.parameters:
            yield f"module {layout.module} #("
            yield ",\n".join(INDENT + it for it in parameters.declarations(netlist.parameters))
        yield ") (" if netlist.parameters else f"module {layout.module} ("
        if layout.ports:
            yield ",\n".join(INDENT + self._port(*port) for port in layout.ports)
        yield ");"
        outputs = {variable.identifier for variable in layout.outputs}
        inner = (it for it in layout.registers if it.identifier not in outputs)
        sections = [
            list(parameters.guards(netlist.parameters, layout.fresh)),
            [self._register(variable, "reg") + ";" for variable in inner],
            [f"wire {it.range}{it.identifier};" for it in layout.wires if it.range],
            list(self._assignments()),
            list(self._late_clocks()),
            *(list(self._blocks(variable)) for variable in layout.registers),
        ]
        for section in filter(None, sections):
            yield ""
            yield from (INDENT + line for line in section)
        yield ""
        yield "endmodule"
        yield from (f"/* verilator lint_on {rule} */" for rule in waived)

    def _port(self, direction: str, variable: Variable) -> str:
        name, text = next(iter(variable.bits.items()))
        if text in self._registers:
            return self._register(variable, "output reg")
        # Reading the file back must not take an ordinary input for a reset.
        ordinary = name in self._netlist.inputs or name in self._netlist.controls
        marked = direction == "input" and ordinary and sounds_like_reset(name)
        mark = f"(* {NOT_A_RESET} *) " * marked
        return f"{mark}{direction} wire {variable.range}{variable.identifier}"

    def _register(self, variable: Variable, kind: str) -> str:
        values = [self._netlist.powers_up.get(it, self._latches[it].init) for it in variable.bits]
        start = f" = {_constant(values)}" if set(values) != {None} else ""
        keep = f"{KEEP_REGISTER}\n{INDENT}" * (not self._copies.isdisjoint(variable.bits))
        return f"{keep}{kind} {variable.range}{variable.identifier}{start}"

    def _assignments(self) -> Iterator[str]:
        logic, netlist = self._logic, self._netlist
        values = dict.fromkeys(self.unknowns.values(), "1'bx")
        values |= {name: logic.expression(lit) for lit, name in self._constants.items()}
        values |= logic.wires()
        for text, lit in self._driven.items():
            values.setdefault(text, logic.expression(lit))
        scalars = {it.identifier for it in self.layout.wires if not it.range}
        for text, value in values.items():
            declared = text in self._driven and text not in scalars
            yield f"{'assign' if declared else 'wire'} {text} = {value};"
        ports = references(self.layout.outputs)
        for name, pad in netlist.pads.items():
            value, enable = (logic.operand(netlist.outputs[it]) for it in pad)
            yield f"assign {ports[name]} = {enable} ? {value} : 1'bz;"

    def _late_clocks(self) -> Iterator[str]:
        if self._late:
            yield "// Wires, late enough in a simulator for data to settle before the edge."
        for pin, name in self._late.items():
            yield f"reg {name};"
            yield f"always @* {name} <= {self._logic.expression(pin & ~1)};"

    def _blocks(self, variable: Variable) -> Iterator[str]:
        plain = {bit: text for bit, text in variable.bits.items() if bit not in self._copies}
        if self.layout.reset:  # which only the bits with a start value obey
            unset = {bit: plain.pop(bit) for bit in list(plain) if self._latches[bit].init is None}
            yield from self._block(unset)
        yield from self._block(plain)
        for bit, text in variable.bits.items():
            if bit in self._copies:
                yield from self._block({bit: text}, KEEP_BLOCK + " ")

    def _block(self, bits: dict[str, str], attribute: str = "") -> Iterator[str]:
        """The `always` block for `bits`, which have the same clock and asynchronous resets."""
        if not bits:
            return
        latches, expression = [self._latches[bit] for bit in bits], self._logic.expression
        pins = self._pins[latches[0].name]
        branches = [
            (
                f"{'else ' * bool(place)}if ({self._event(active)[1]}) ",
                [expression(self._pins[bit].overrides[place].value) for bit in bits],
            )
            for place, (active, _) in enumerate(pins.overrides)
        ]
        if self.layout.reset and latches[0].init is not None:
            branches = [(f"if ({self.layout.reset}) ", [_constant([f.init]) for f in latches])]
        if pins.is_latch:
            yield "always @*"
        else:
            events = [self._clock(pins), *(self._event(it.active)[0] for it in pins.overrides)]
            yield f"{attribute}always @({' or '.join(events)})"
            branches.append(("else " * bool(branches), [expression(self._data(f)) for f in latches]))
        for head, values in branches:
            sign = "=" if pins.is_latch else "<="
            updates = [f"{it} {sign} {value};" for it, value in zip(bits.values(), values, strict=True)]
            if len(updates) == 1:
                yield INDENT + head + updates[0]
            else:
                yield f"{INDENT}{head}begin"
                yield from (INDENT * 2 + update for update in updates)
                yield f"{INDENT}end"

    def _clock(self, pins: Pins) -> str:
        if pins.clock in self._late:
            return _edge(not pins.clock & 1, self._late[pins.clock])
        if pins.clock is not None:
            return self._event(pins.clock)[0]
        assert self.layout.clock
        return _edge(self.layout.clock.rising, self._inputs[self.layout.clock.name])

    def _event(self, lit: Lit) -> tuple[str, str]:
        """The edge on which `lit` comes true, and the test that it is."""
        text = self._constants.get(lit) or self._logic.expression(lit)
        name = text.removeprefix("~")
        return _edge(name == text, name), "!" * (name != text) + name


def _events(pins: Pins) -> list[Lit]:
    clock = [] if pins.clock is None or pins.is_latch else [pins.clock]
    return [*clock, *(it.active for it in pins.overrides)]


def _edge(rising: bool, signal: str) -> str:
    return f"{'posedge' if rising else 'negedge'} {signal}"


def _constant(bits: list[bool | None]) -> str:
    digits = "".join("x" if bit is None else str(int(bit)) for bit in reversed(bits))
    return f"{len(bits)}'b{digits}"
