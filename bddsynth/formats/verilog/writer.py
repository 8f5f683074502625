"""Write a netlist as synthesizable Verilog-2001."""

from collections.abc import Iterator
from dataclasses import replace

from bddsynth.errors import InputError
from bddsynth.formats.resets import NOT_A_RESET, sounds_like_reset
from bddsynth.formats.verilog.identifiers import (
    Layout,
    Variable,
    comment_lines,
    identifier,
    identifiers,
    references,
)
from bddsynth.formats.verilog.logic import Logic
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Latch, Lit, Netlist

__all__ = ["KEEP_BLOCK", "KEEP_REGISTER", "comment_lines", "dumps", "identifier", "identifiers"]

# Synthesis would merge redundant flip-flops and recode state. Vendors' tools look at the
# register's attributes; Yosys merges all the same unless the `always` block is kept, and
# merges equal bits of a vector even then, so each flip-flop needs a block of its own.
KEEP_REGISTER = (
    '(* keep = "true", dont_touch = "true", preserve, syn_preserve = 1, fsm_encoding = "none" *)'
)
KEEP_BLOCK = "(* keep *)"

_INDENT = "    "


def dumps(netlist: Netlist, *, comment: str = "") -> str:
    """One module. A circuit with flip-flops and no clock of its own gains `clk` and `rst`."""
    if netlist.schematic or netlist.pads:
        raise InputError("a design with several clocks or with pads cannot be written as Verilog")
    return "".join(line + "\n" for line in _Module(_without_clearing(netlist)).lines(comment))


def _without_clearing(netlist: Netlist) -> Netlist:
    """Take each asynchronous reset out of the logic of the flip-flops that it clears."""
    builder = Builder(netlist)
    leaves = {2 * node: 2 * node for node, gate in enumerate(netlist.gates) if not gate}
    for reset in netlist.resets:
        cleared = [f for f in netlist.latches if f.cleared_by and f.cleared_by[0] == reset.name]
        inactive = leaves | {reset.lit: Lit(not reset.active)}
        translate = builder.copy(netlist.gates, inactive, [latch.next for latch in cleared])
        for latch in cleared:
            builder.set_next(latch.lit, translate(latch.next))
    return replace(netlist, gates=tuple(builder.gates), latches=tuple(builder.latches.values()))


class _Module:
    def __init__(self, netlist: Netlist) -> None:
        self._netlist = netlist
        self._layout = layout = Layout(netlist)
        self._latches = {latch.name: latch for latch in netlist.latches}
        self._inputs = references(layout.inputs)
        registers = references(layout.registers)
        self._registers = set(registers.values())
        # The wires and outputs, and the value of each.
        self._driven = {
            text: values[name]
            for variables, values in (
                (layout.wires, netlist.nets),
                (layout.outputs, netlist.outputs),
            )
            for name, text in references(variables).items()
            if text not in self._registers
        }
        sources = {**netlist.inputs, **netlist.controls, **{r.name: r.lit for r in netlist.resets}}
        leaves = {lit: self._inputs[name] for name, lit in sources.items() if name in self._inputs}
        # An x has a wire, so that all its readers get one value.
        self._unknowns = {
            lit: layout.fresh(f"unknown{number}")
            for number, lit in enumerate(it for it in sources.values() if it not in leaves)
        }
        leaves |= self._unknowns
        leaves |= {latch.lit: registers[latch.name] for latch in netlist.latches}
        roots = [*self._driven.values(), *(latch.next for latch in netlist.latches)]
        named = {lit: text for text, lit in reversed(self._driven.items())}
        self._logic = Logic(netlist.gates, roots, leaves, named, layout.fresh)

    def lines(self, comment: str) -> Iterator[str]:
        layout = self._layout
        yield from comment_lines(comment)
        if layout.reset:
            yield f"// {layout.reset} is a synchronous reset, active high."
        yield from comment_lines("\n".join(layout.remarks))
        yield f"module {layout.module} ("
        ports = list(map(self._input, layout.inputs))
        ports += map(self._output, layout.outputs)
        if ports:
            yield ",\n".join(_INDENT + port for port in ports)
        yield ");"
        outputs = {variable.identifier for variable in layout.outputs}
        sections = [
            [
                self._register(v, "reg") + ";"
                for v in layout.registers
                if v.identifier not in outputs
            ],
            [f"wire {v.range}{v.identifier};" for v in layout.wires if v.range],
            list(self._assignments()),
            *(
                [s for name, bit in v.bits.items() for s in self._block(self._latches[name], bit)]
                for v in layout.registers
            ),
        ]
        for section in filter(None, sections):
            yield ""
            yield from (_INDENT + line for line in section)
        yield ""
        yield "endmodule"

    def _input(self, variable: Variable) -> str:
        """Reading the file back must not take an ordinary input for a reset."""
        name, *others = variable.bits
        ordinary = name in self._netlist.inputs or name in self._netlist.controls
        marked = ordinary and not others and sounds_like_reset(name)
        return f"{f'(* {NOT_A_RESET} *) ' * marked}input wire {variable.range}{variable.identifier}"

    def _output(self, variable: Variable) -> str:
        if next(iter(variable.bits.values())) in self._registers:
            return self._register(variable, "output reg")
        return f"output wire {variable.range}{variable.identifier}"

    def _register(self, variable: Variable, kind: str) -> str:
        values = [self._latches[name].init for name in variable.bits]
        start = f" = {_constant(values)}" if set(values) != {None} else ""
        return f"{KEEP_REGISTER}\n{_INDENT}{kind} {variable.range}{variable.identifier}{start}"

    def _assignments(self) -> Iterator[str]:
        values = dict.fromkeys(self._unknowns.values(), "1'bx") | dict(self._logic.wires())
        for text, lit in self._driven.items():
            values.setdefault(text, self._logic.expression(lit))
        scalars = {variable.identifier for variable in self._layout.wires}
        for text, value in values.items():
            declared = text in self._driven and text not in scalars
            yield f"{'assign' if declared else 'wire'} {text} = {value};"

    def _block(self, latch: Latch, target: str) -> Iterator[str]:
        clock, condition, start = self._layout.clock, self._layout.reset, latch.init
        assert clock
        events = _edge(clock.rising, self._inputs[clock.name])
        if latch.cleared_by:
            port, start = latch.cleared_by
            active = next(reset.active for reset in self._netlist.resets if reset.name == port)
            events += " or " + _edge(active, self._inputs[port])
            condition = ("" if active else "!") + self._inputs[port]
        update = f"{target} <= {self._logic.expression(latch.next)};"
        yield f"{KEEP_BLOCK} always @({events})"
        if condition and start is not None:
            yield f"{_INDENT}if ({condition}) {target} <= {_constant([start])};"
            yield f"{_INDENT}else {update}"
        else:
            yield _INDENT + update


def _edge(rising: bool, signal: str) -> str:
    return f"{'posedge' if rising else 'negedge'} {signal}"


def _constant(bits: list[bool | None]) -> str:
    digits = "".join("x" if bit is None else str(int(bit)) for bit in reversed(bits))
    return f"{len(bits)}'b{digits}"
