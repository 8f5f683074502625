"""Write a netlist as synthesizable Verilog-2001."""

from collections.abc import Collection, Iterator, Mapping

from bddsynth.errors import InputError, warn
from bddsynth.formats.resets import NOT_A_RESET, sounds_like_reset
from bddsynth.formats.verilog import lint, parameters
from bddsynth.formats.verilog.blocks import Blocks
from bddsynth.formats.verilog.boxes import Instances
from bddsynth.formats.verilog.identifiers import comment_lines
from bddsynth.formats.verilog.layout import Layout, Variable, references
from bddsynth.formats.verilog.logic import Logic
from bddsynth.formats.verilog.text import INDENT
from bddsynth.model.circuit.clocking import needs_schematic
from bddsynth.model.netlist import Lit, Netlist

_KNOWN = """\
// Just a wire in hardware. In a simulator it makes 0 of an x, which would else stay for good.
function {0}(input value);
    if (value) {0} = 1'b1;
    else {0} = 1'b0;
endfunction"""


def dumps(netlist: Netlist, *, comment: str = "") -> str:
    """One module. Flip-flops with no clock of their own gain `clk`, and with no reset `rst`."""
    return Module(netlist).text(comment)


class Module:
    """`wires` has each wire that logic reads, with its literal in the netlist or its schematic.
    `unknowns` has the wire for each x, which gives all its readers one value.

    The nets named in `definite` are 0 wherever a simulator would make them x.
    """

    def __init__(self, netlist: Netlist, definite: Collection[str] = ()) -> None:
        if needs_schematic(netlist) and not netlist.schematic:
            raise InputError(f"to be written as Verilog, '{netlist.name}' needs one plain clock")
        self.layout = layout = Layout(netlist)
        self.netlist = netlist = netlist.schematic or netlist
        _require_declared(netlist, layout)
        self._boxes = Instances(netlist, layout)
        inputs = references(layout.inputs) | self._boxes.wires
        self._blocks = Blocks(netlist, layout, inputs)
        sources = {**netlist.inputs, **netlist.controls, **{r.name: r.lit for r in netlist.resets}}
        self.unknowns = {
            name: layout.fresh(f"unknown{number}")
            for number, name in enumerate(it for it in sources if it in netlist.unknowns)
        }
        inputs, registers = inputs | self.unknowns, references(layout.registers)
        leaves = {lit: inputs[name] for name, lit in sources.items()}
        leaves |= {latch.lit: registers[latch.name] for latch in netlist.latches}
        self._registers = set(registers.values())

        driven = [self._values(variable, netlist.nets) for variable in layout.wires]
        driven += (self._values(variable, netlist.outputs) for variable in layout.outputs)
        self._driven = {text: lit for values in driven for text, lit in values.items()}
        named = {lit: text for text, lit in reversed(lint.readable(netlist, driven).items())}
        roots = [*self._driven.values(), *self._blocks.roots, *self._boxes.roots]
        roots += (netlist.outputs[name] for pad in netlist.pads.values() for name in pad)
        self._logic = Logic(netlist.gates, roots, leaves, named, layout.fresh)
        self.wires = self._logic.names()
        self._definite = {text for it, text in references(layout.wires).items() if it in definite}
        self._known = layout.fresh("known") if self._definite else ""

    def text(self, comment: str = "") -> str:
        return "".join(line + "\n" for line in self._lines(comment))

    def _values(self, variable: Variable, lits: Mapping[str, Lit]) -> dict[str, Lit]:
        bits = ((bit, text) for bit, text in variable.bits.items() if text not in self._registers)
        return {text: lits[bit] for bit, text in bits if bit in lits}

    def _lines(self, comment: str) -> Iterator[str]:
        layout, netlist = self.layout, self.netlist
        yield from comment_lines(comment)
        if layout.reset:
            yield f"// {layout.reset} is a synchronous reset, active high."
        yield from comment_lines("\n".join(layout.remarks))
        waived = [*lint.waivers(layout), *self._blocks.waivers]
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
            [self._blocks.declaration(variable, "reg") + ";" for variable in inner],
            [f"wire {it.range}{it.identifier};" for it in layout.wires if it.range],
            self._boxes.declarations,
            _KNOWN.format(self._known).splitlines() if self._known else [],
            list(self._assignments()),
            *self._boxes.sections(self._logic),
            *self._blocks.sections(self._logic),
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
            return self._blocks.declaration(variable, "output reg")
        # Reading the file back must not take an ordinary input for a reset.
        is_reset = any(reset.name in variable.bits for reset in self.netlist.resets)
        marked = direction == "input" and sounds_like_reset(name) and not is_reset
        marked &= name != self.layout.reset
        mark = f"(* {NOT_A_RESET} *) " * marked
        return f"{mark}{direction} wire {variable.range}{variable.identifier}{variable.dimensions}"

    def _assignments(self) -> Iterator[str]:
        logic, netlist = self._logic, self.netlist
        values = dict.fromkeys(self.unknowns.values(), "1'bx") | dict(logic.wires())
        for text, lit in self._driven.items():
            values.setdefault(text, logic.expression(lit))
        scalars = {it.identifier for it in self.layout.wires if not it.range}
        for text, value in values.items():
            value = f"{self._known}({value})" if text in self._definite else value
            declared = text in self._driven and text not in scalars
            yield f"{'assign' if declared else 'wire'} {text} = {value};"
        ports = references(self.layout.outputs)
        for name, pad in netlist.pads.items():
            value, enable = (logic.operand(netlist.outputs[it]) for it in pad)
            yield f"assign {ports[name]} = {enable} ? {value} : 1'bz;"


def _require_declared(netlist: Netlist, layout: Layout) -> None:
    """A module with declared ports stands in for another, and so must gain none."""
    if split := {port.part_of: None for port in netlist.ports if port.part_of and not port.indices}:
        warn(
            f"each member of {', '.join(split)} is written as a port of its own, "
            "so the module needs a wrapper to stand in for the original"
        )
    declared = {bit for port in netlist.ports for bit in port.bits}
    for name in references(variable for _, variable in layout.ports) if declared else ():
        if name not in declared and name in netlist.signals:
            raise InputError(f"'{netlist.name}' cannot be written, as '{name}' is not its port")
