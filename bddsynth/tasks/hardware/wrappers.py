"""Wrappers for controllers, and the proof that a wrapper's text is wired as it was meant."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from bddsynth.errors import InputError
from bddsynth.formats import files
from bddsynth.formats.resets import listed
from bddsynth.formats.text import FilePath
from bddsynth.formats.verilog.hierarchy import Hierarchy
from bddsynth.formats.verilog.layout import Layout, references
from bddsynth.formats.verilog.wrapper import Wrapper
from bddsynth.formats.verilog.writer import Module
from bddsynth.formats.yosys import reader
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.clocking import as_wired
from bddsynth.model.monitor import wires as shown_by
from bddsynth.model.netlist import FALSE, Lit, Netlist
from bddsynth.tasks.hardware import readback
from bddsynth.tasks.hardware.equivalence import logic_difference


def require_verilog(path: FilePath, what: str = "a wrapper") -> None:
    if files.FORMATS.get(Path(path).suffix.lower()) != "Verilog":
        raise InputError(f"{what} is Verilog, so end its name in .v or .sv", path)


def controlled(plant: Netlist, controller: Netlist) -> Wrapper:
    """The controller at the plant's ports. It reads a flip-flop at an output that shows it."""
    rewire.require_hardware(plant)
    ports, shown = references(it for _, it in Layout(plant).ports), shown_by(plant)
    outputs = {lit: it for it, lit in plant.outputs.items() if it in ports.keys() - plant.pads}
    builder, read = (
        Builder(f"{plant.name}_control"),
        controller.influence(controller.outputs.values()),
    )
    leaves = rewire.copy_ports(builder, controller, but=controller.inputs)
    hidden = []
    for name, lit in controller.inputs.items():
        own = [] if name in plant.inputs else [shown[name], plant.signals[name]]
        showing = [(outputs[it ^ way], way) for way in (0, 1) for it in own if it ^ way in outputs]
        showing.sort(key=lambda it: it[0] != name)
        port, is_inverted = showing[0] if showing else (name, 0)
        if lit not in read:
            leaves[lit] = FALSE
        elif showing or (name in plant.inputs and name in ports):
            leaves[lit] = (builder.inputs.get(port) or builder.input(port)) ^ is_inverted
        else:
            hidden.append(name)
    if hidden:
        raise InputError(
            f"a wrapper has only the ports of '{plant.name}', and the controller reads "
            f"{listed(hidden, plant)}; give --observe the ports that it may read"
        )
    part = rewire.inherit(builder, controller, builder.embed(controller, leaves))
    return Wrapper(f"{plant.name}_controlled", plant, "controller", Module(part))


def wired_inside(plant: Netlist, controller: Netlist) -> Wrapper:
    """For a simulator, which can reach the signals that are no ports."""
    rewire.require_hardware(plant)
    ports, inside = references(Layout(plant).inputs), Hierarchy(plant)
    hidden = (name for name in controller.inputs if name not in ports)
    paths = {name: next(inside.signals([name])).path for name in hidden}
    return Wrapper(f"{plant.name}_loop", plant, "controller", Module(controller), inside=paths)


def proved(wrapper: Wrapper, path: FilePath, comment: str) -> str:
    """The core is read as a black box, so the proof holds whatever is in it."""
    require_verilog(path)
    return readback.flawless(path, wrapper.text(comment), lambda draft: _flaw(wrapper, draft))


def _flaw(wrapper: Wrapper, draft: Path) -> str | None:
    plain, layout = readback.plain, wrapper.layout
    stub = draft.with_name("core" + draft.suffix)
    stub.write_text(wrapper.stub(), encoding="utf-8")
    top, core = readback.spelt(wrapper.name), plain(layout.module)
    built = reader.read([draft, stub], top=top, blackbox=[core], as_wired=True)
    if flaw := readback.parameter_flaw(wrapper.design, built):
        return flaw
    ports = readback.as_read(it for _, it in wrapper.ports)
    declared = [(way, bit) for way, it in wrapper.ports for bit in it.bits]
    if declared != [(it.direction, ports.get(bit)) for it in built.ports for bit in it.bits]:
        return "its ports are declared otherwise"
    [box] = built.boxes
    if sorted(box.parameters) != sorted(map(readback.spelt, wrapper.settings)):
        return "the core gets other parameters"
    pins = {pin.name: pin.bits for pin in box.pins}
    for _, port in layout.ports:
        ports |= zip(pins.get(plain(port.identifier), ()), map(_pin, port.bits), strict=False)
    part = wrapper.part
    registers = readback.as_read(part.layout.registers)
    stored = {f"{wrapper.instance}.{text}": name for text, name in registers.items()}
    nets = {f"{wrapper.instance}.{plain(wire)}": lit for wire, lit in part.wires.items()}
    meant = _wired(wrapper, {name: lit for name, lit in nets.items() if name in built.nets})
    return logic_difference(meant, readback.renamed(built, ports, ports, stored), {}, meant.nets)


def _pin(bit: str) -> str:
    return f"\ncore {bit}"  # no port has such a name


def _wired(wrapper: Wrapper, nets: Mapping[str, Lit]) -> Netlist:
    """What is round the core. `nets` are some of the part's."""
    layout, builder = wrapper.layout, Builder(wrapper.name)
    part = as_wired(readback.with_added_ports(wrapper.part.netlist, wrapper.part.layout))
    entering = references(it for way, it in wrapper.ports if way != "output")
    leaving = references(it for way, it in layout.ports if way == "output")
    wires = {bit: builder.input(bit) for bit in entering}
    wires |= {bit: builder.input(_pin(bit)) for bit in leaving}
    leaves = {lit: wires[wrapper.reads.get(name, name)] for name, lit in part.inputs.items()}
    inside = builder.embed(replace(part, nets=nets), leaves)
    wires |= {name: inside(lit) for name, lit in part.outputs.items()}
    for name, level in wrapper.resets.items():
        wires[name] = builder.mux(wires[wrapper.restart or ""], Lit(level), wires[name])
    builder.outputs |= {_pin(bit): wires[bit] for bit in references(layout.inputs)}
    outputs = references(it for way, it in wrapper.ports if way == "output")
    builder.outputs |= {bit: wires[bit] for bit in outputs}
    builder.nets |= {name: inside(lit) for name, lit in nets.items()}
    return builder.finish(pins={name: it.map(inside) for name, it in part.pins.items()})
