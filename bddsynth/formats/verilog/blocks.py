"""Flip-flops as `always` blocks."""

from collections.abc import Iterator, Mapping

from bddsynth.formats.verilog import lint
from bddsynth.formats.verilog.layout import Layout, Variable
from bddsynth.formats.verilog.logic import Logic
from bddsynth.formats.verilog.text import INDENT
from bddsynth.model.netlist import FALSE, TRUE, Latch, Lit, Netlist, Override, Pins, leaves_of

# Synthesis would merge the copies of a flip-flop. Vendors' tools look at the register's
# attributes; Yosys merges all the same unless the `always` block is kept, and merges equal bits
# of a vector even then, so each copy needs a block of its own.
KEEP_REGISTER = (
    '(* keep = "true", dont_touch = "true", preserve, syn_preserve = 1, fsm_encoding = "none" *)'
)
KEEP_BLOCK = "(* keep *)"


class Blocks:
    """`roots` are the literals that the blocks read, and `waivers` the lint rules they break."""

    def __init__(self, netlist: Netlist, layout: Layout, inputs: Mapping[str, str]) -> None:
        self._netlist, self._layout, self._inputs = netlist, layout, inputs
        self._latches = {latch.name: latch for latch in netlist.latches}
        self._pins = pins = {latch.name: self._pins_of(latch) for latch in netlist.latches}
        self._copies = lint.copies(netlist)
        events = [it.clock for it in pins.values() if it.clock is not None and not it.is_latch]
        events += (active for it in pins.values() for active, _ in it.overrides)
        self._tied = {lit: layout.fresh(f"tied{lit}") for lit in (FALSE, TRUE) if lit in events}
        self._late = {pin: layout.fresh(f"clock{n}") for n, pin in enumerate(self._derived(), 1)}
        self.roots = events * 2  # what is read twice gets a wire, which an event list needs
        self.roots += (value for it in pins.values() for _, value in it.overrides)
        self.roots += map(self._data, netlist.latches)
        self.waivers = ["COMBDLY"] * bool(self._late)
        self.waivers += ["LATCH"] * any(it.is_latch for it in pins.values())

    def declaration(self, variable: Variable, kind: str) -> str:
        values = [self._netlist.powers_up.get(it, self._latches[it].init) for it in variable.bits]
        start = f" = {_constant(values)}" if set(values) != {None} else ""
        keep = f"{KEEP_REGISTER}\n{INDENT}" * (not self._copies.isdisjoint(variable.bits))
        return f"{keep}{kind} {variable.range}{variable.identifier}{start}"

    def sections(self, logic: Logic) -> Iterator[list[str]]:
        yield [f"wire {name} = {logic.expression(lit)};" for lit, name in self._tied.items()]
        late = ["// Wires, late enough in a simulator for data to settle before the edge."]
        for pin, name in self._late.items():
            late += f"reg {name};", f"always @* {name} <= {logic.expression(pin & ~1)};"
        yield late if self._late else []
        for variable in self._layout.registers:
            groups: dict[str | bool, dict[str, str]] = {}
            for bit, text in variable.bits.items():
                key = bit if bit in self._copies else self._obeys_added_reset(bit)
                groups.setdefault(key, {})[bit] = text
            yield [line for bits in groups.values() for line in self._block(bits, logic)]

    def _obeys_added_reset(self, name: str) -> bool:
        return self._layout.reset is not None and self._latches[name].init is not None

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

    def _derived(self) -> list[Lit]:
        """The clock pins with flip-flops behind them, and no clock port."""
        netlist = self._netlist
        ports = {netlist.inputs.get(port) for clock in netlist.clocks for port in clock.ports}
        stored = {latch.lit for latch in netlist.latches}
        pins = dict.fromkeys(it.clock for it in netlist.pins.values() if it.clock)
        reads = {pin: leaves_of(netlist.gates, [pin]) for pin in pins}
        return [pin for pin, leaves in reads.items() if leaves & stored and not leaves & ports]

    def _block(self, bits: Mapping[str, str], logic: Logic) -> Iterator[str]:
        """The block for `bits`, which have the same clock and asynchronous resets."""
        first, latches = next(iter(bits)), [self._latches[bit] for bit in bits]
        pins = self._pins[first]
        branches = [
            (
                f"{'else ' * bool(place)}if ({self._event(active, logic)[1]}) ",
                [logic.expression(self._pins[bit].overrides[place].value) for bit in bits],
            )
            for place, (active, _) in enumerate(pins.overrides)
        ]
        if self._obeys_added_reset(first):
            branches = [(f"if ({self._layout.reset}) ", [_constant([f.init]) for f in latches])]
        if pins.is_latch:
            head, sign = "always @*", "="
        else:
            events = [self._event(it.active, logic)[0] for it in pins.overrides]
            head, sign = f"always @({' or '.join([self._clock(pins, logic), *events])})", "<="
            data = [logic.expression(self._data(latch)) for latch in latches]
            branches.append(("else " * bool(branches), data))
        yield f"{KEEP_BLOCK} " * (first in self._copies) + head
        for condition, values in branches:
            updates = [f"{it} {sign} {to};" for it, to in zip(bits.values(), values, strict=True)]
            if len(updates) == 1:
                yield INDENT + condition + updates[0]
            else:
                yield f"{INDENT}{condition}begin"
                yield from (INDENT * 2 + update for update in updates)
                yield f"{INDENT}end"

    def _clock(self, pins: Pins, logic: Logic) -> str:
        if pins.clock is None:
            clock = self._layout.clock
            assert clock
            return _edge(clock.rising, self._inputs[clock.name])
        if pins.clock in self._late:
            return _edge(not pins.clock & 1, self._late[pins.clock])
        return self._event(pins.clock, logic)[0]

    def _event(self, lit: Lit, logic: Logic) -> tuple[str, str]:
        """The edge on which `lit` comes true, and the test that it is."""
        text = self._tied.get(lit) or logic.expression(lit)
        name = text.removeprefix("~")
        return _edge(name == text, name), "!" * (name != text) + name


def _edge(rising: bool, signal: str) -> str:
    return f"{'posedge' if rising else 'negedge'} {signal}"


def _constant(bits: list[bool | None]) -> str:
    digits = "".join("x" if bit is None else str(int(bit)) for bit in reversed(bits))
    return f"{len(bits)}'b{digits}"
