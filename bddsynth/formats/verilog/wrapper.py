"""A module that stands in for a design, and holds that design and a part of ours side by side."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from copy import copy
from types import MappingProxyType

from bddsynth.errors import InputError
from bddsynth.formats.verilog import lint, parameters
from bddsynth.formats.verilog.identifiers import comment_lines, escaped, identifier
from bddsynth.formats.verilog.layout import Layout, Variable, references
from bddsynth.formats.verilog.text import INDENT
from bddsynth.formats.verilog.writer import Module
from bddsynth.model.netlist import Netlist

CORE = "core"
# Two modules share the file, the core may have a timescale, and a part need not read all of a port.
_WAIVED = ("DECLFILENAME", "TIMESCALEMOD", "UNUSED")


class Wrapper:
    """The `part` is wired by name. An input reads that port of the core, or the one that `reads`
    gives for it. An output takes the place of the core's output of that name, or drives that input
    of the core, which is then no port. The output `restart` resets the core. Any other port of the
    part becomes one of the wrapper. For a simulator, `inside` gives some inputs a path in the core.

    `ports` are the wrapper's, and `settings` the parameters that it passes on to the core.
    """

    def __init__(
        self,
        name: str,
        design: Netlist,
        instance: str,
        part: Module,
        reads: Mapping[str, str] = MappingProxyType({}),
        restart: str | None = None,
        inside: Mapping[str, str] = MappingProxyType({}),
    ) -> None:
        self.name, self.design, self.part, self.reads = name, design, part, reads
        self.restart, self.layout = restart, Layout(design)
        # VHDL takes a name in either letter case.
        given = {name.lower() for name in design.origin.get("parameters", {})}
        self.settings = [name for name in design.parameters if name.lower() in given]
        self._require_plain()
        layout = self.layout
        self.core, self.instance = layout.fresh(CORE), layout.fresh(instance)
        self.driven = references(part.layout.outputs).keys() - {restart}
        self.resets = {it.name: it.active for it in design.resets if restart}
        self._inner = {it.identifier: self._at_core(way, it) for way, it in layout.ports}
        self._outer = references(it for _, it in layout.ports)
        self._restart = escaped(layout.fresh(restart)) if restart else ""
        self._inside = {name: f"{escaped(self.core)}.{path}" for name, path in inside.items()}
        known = {*self._outer, *reads, *inside, restart}
        added = [(way, it) for way, it in part.layout.ports if known.isdisjoint(it.bits)]
        self._controls = [it for it in layout.inputs if self.driven.issuperset(it.bits)]
        self.ports = [it for it in layout.ports if it[1] not in self._controls] + added
        self._outer |= references(it for _, it in added)

    def text(self, comment: str = "", with_part: bool = True) -> str:
        waived = dict.fromkeys([*_WAIVED, *lint.waivers(self.layout)])
        lines = [*comment_lines(comment), *(f"/* verilator lint_off {it} */" for it in waived)]
        lines += self._header(identifier(self.name), self.ports)
        sections = [
            list(parameters.guards(self.design.parameters, self.layout.fresh)),
            list(self._wires()),
            list(self._core()),
            list(self._part()),
        ]
        for section in filter(None, sections):
            lines += ["", *(INDENT + line for line in section)]
        lines += ["", "endmodule", *["", self.part.text().rstrip()] * with_part]
        return "\n".join([*lines, *(f"/* verilator lint_on {it} */" for it in waived), ""])

    def from_outside(self) -> Layout:
        """The module and its ports, as a bench sees them."""
        seen = copy(self.layout)
        seen.module, seen.ports = identifier(self.name), self.ports
        seen.inputs = [it for way, it in self.ports if way != "output"]
        seen.outputs = [it for way, it in self.ports if way != "input"]
        if not seen.clock:
            seen.clock, seen.reset = self.part.layout.clock, self.part.layout.reset
        return seen

    def stub(self) -> str:
        """An empty module with the core's ports, so that the file can be read without it."""
        return "\n".join([*self._header(self.layout.module, self.layout.ports), "endmodule", ""])

    def _require_plain(self) -> None:
        design = self.design
        if member := next((it for it in design.ports if it.part_of and not it.indices), None):
            raise InputError(
                f"a wrapper cannot pass on '{member.part_of}', which is an interface or a record; "
                "give a top module that has plain ports"
            )
        for name in self.settings:
            if not parameters.can_be_set(design.parameters[name]):
                raise InputError(
                    f"a wrapper cannot set the parameter '{name}', as its value is no number or "
                    "string; set it in a top module of your own"
                )

    def _at_core(self, way: str, port: Variable) -> Variable:
        """What the core's port is joined to: a wire of its own, unless all of it passes."""
        replaced = self.driven & port.bits.keys()
        if way == "input" and len(replaced) == len(port.bits):
            return port
        if not replaced and self.resets.keys().isdisjoint(port.bits):
            return port
        stem = "proposed_" if way == "output" else "core_"
        wire = escaped(self.layout.fresh(stem + port.identifier.strip("\\ ")))
        bits = {bit: wire + text.removeprefix(port.identifier) for bit, text in port.bits.items()}
        return port._replace(identifier=wire, bits=bits)

    def _header(self, module: str, ports: Iterable[tuple[str, Variable]]) -> Iterator[str]:
        if declared := parameters.declarations(self.design.parameters):
            yield from (f"module {module} #(", *_listed(declared), ") (")
        else:
            yield f"module {module} ("
        yield from _listed(f"{way} {_declared(it)}" for way, it in ports)
        yield ");"

    def _wires(self) -> Iterator[str]:
        own = [(way, it, self._inner[it.identifier]) for way, it in self.layout.ports]
        own = [(way, port, wire) for way, port, wire in own if wire != port]
        yield from (f"{_declared(it)};" for it in (*self._controls, *(wire for *_, wire in own)))
        if self._restart:
            yield f"wire {self._restart};"
        for way, port, wire in own:
            for bit in (it for it in port.bits if it not in self.driven):
                outside, inside = port.bits[bit], wire.bits[bit]
                if bit in self.resets:
                    outside += (" | " if self.resets[bit] else " & ~") + self._restart
                left, right = (outside, inside) if way == "output" else (inside, outside)
                yield f"assign {left} = {right};"

    def _core(self) -> Iterator[str]:
        settings = ", ".join(".{0}({0})".format(identifier(it)) for it in self.settings)
        yield f"{self.layout.module} {settings and f'#({settings}) '}{escaped(self.core)} ("
        yield from _listed(f".{port}({it.identifier})" for port, it in self._inner.items())
        yield ");"

    def _part(self) -> Iterator[str]:
        ports = self.layout.ports
        at_inputs = references(self._inner[it.identifier] for way, it in ports if way == "input")
        at_outputs = references(self._inner[it.identifier] for way, it in ports if way == "output")
        wires = {
            "input": self._outer | at_outputs | self._inside,
            "output": self._outer | at_inputs | {self.restart or "": self._restart},
        }
        whole = [*self._inner.values(), *(it for _, it in self.ports)]
        pins = []
        for way, port in self.part.layout.ports:
            bits = [wires[way][self.reads.get(bit, bit)] for bit in port.bits]
            pins.append(f".{port.identifier}({_joined(bits, whole)})")
        yield f"{self.part.layout.module} {escaped(self.instance)} ("
        yield from (*_listed(pins), ");")


def _declared(wire: Variable) -> str:
    return f"wire {wire.range}{wire.identifier}{wire.dimensions}"


def _joined(bits: list[str], words: Collection[Variable]) -> str:
    for word in words:
        if [*word.bits.values()] == bits and not word.dimensions:
            return word.identifier
    return bits[0] if len(bits) == 1 else f"{{{', '.join(reversed(bits))}}}"


def _listed(items: Iterable[str]) -> list[str]:
    return ",\n".join(INDENT + it for it in items).splitlines()
