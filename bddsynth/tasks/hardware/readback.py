"""The content of a file, once it has been read back and proved to be the circuit that was meant."""

import logging
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from bddsynth.errors import InputError, InternalError, ModelWarning, warn
from bddsynth.formats import files
from bddsynth.formats.aiger import reader as aiger_reader
from bddsynth.formats.aiger import writer as aiger_writer
from bddsynth.formats.text import FilePath
from bddsynth.formats.verilog.boxes import stubs
from bddsynth.formats.verilog.identifiers import identifier
from bddsynth.formats.verilog.joining import joined
from bddsynth.formats.verilog.layout import Layout, Variable, references
from bddsynth.formats.verilog.parameters import small_number
from bddsynth.formats.verilog.writer import Module
from bddsynth.formats.yosys import program
from bddsynth.formats.yosys import reader as verilog_reader
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.clocking import has_one_edge
from bddsynth.model.netlist import Lit, Netlist, Port
from bddsynth.runtime import progress
from bddsynth.tasks.hardware.equivalence import logic_difference
from bddsynth.tasks.hardware.schematics import as_built

_log = logging.getLogger(__name__)


def proved(
    netlist: Netlist,
    path: FilePath,
    comment: str = "",
    *,
    plant: Netlist | None = None,
    verilog: str | None = None,
) -> str | bytes:
    """What to put in `path` for `netlist`. Nothing is written here.

    A controller's ports are joined to the signals of its `plant`. `verilog` is the text, if
    another writer made it.
    """
    files.check_writable(path)
    netlist = as_built(netlist)
    if files.format_of(path) != "Verilog":
        if not has_one_edge(netlist):
            warn("AIGER has one clock, so the file is the model, with ticks and phases as signals")
        data = files.render(netlist, path, comment)
        _require(path, data, lambda draft: _aiger_flaw(rewire.running(netlist), draft))
        return data
    module = Module(netlist)
    text = module.text(comment) if verilog is None else verilog
    hints = module.wires if verilog is None else {}
    return flawless(path, text, lambda draft: _verilog_flaw(netlist, module, hints, plant, draft))


def flawless(path: FilePath, text: str, flaw_in: Callable[[Path], str | None]) -> str:
    """The Verilog `text`, if no flaw is found in a draft of the file."""
    try:
        program.command()
    except InputError as missing:
        warn(f"{Path(path).name} was not read back and proved, because {missing.cause}")
        return "// Not read back and proved, as Yosys was missing.\n" + text
    _require(path, text, flaw_in)
    return text


def _require(path: FilePath, content: str | bytes, flaw_in: Callable[[Path], str | None]) -> None:
    name = Path(path).name
    progress.doing(f"reading {name} back")
    with tempfile.TemporaryDirectory(prefix="bddsynth-") as folder:
        draft = Path(folder, "draft" + Path(path).suffix)
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        try:
            with warnings.catch_warnings(action="ignore", category=ModelWarning):
                flaw = flaw_in(draft)
        except InputError as error:
            flaw = error.cause
    if flaw:
        raise InternalError(f"{name} is not written, as it failed its proof when read back: {flaw}")
    _log.info("%s was read back and proved", name)


def _verilog_flaw(
    netlist: Netlist, module: Module, hints: Mapping[str, Lit], plant: Netlist | None, draft: Path
) -> str | None:
    meant, layout = netlist.schematic or netlist, module.layout
    built = _read_verilog(draft, meant)
    if built.name != spelt(netlist.name):
        return "the module's name differs"
    if [_respelt(port) for port in meant.ports] != list(built.ports[: len(meant.ports)]):
        return "its ports are declared otherwise"
    if flaw := parameter_flaw(meant, built):
        return flaw

    # Ports are joined by position. For the rest, any pairing that the proof bears out will do.
    ascending = (plant or meant).ascending
    entering = {name: layout.spelt.get(name, name) for name in references(layout.inputs)}
    leaving = {name: layout.spelt[name] for name in references(layout.outputs)} | layout.renamed
    inputs = joined((it for it in built.ports if it.direction != "output"), entering, ascending)
    outputs = joined((it for it in built.ports if it.direction != "input"), leaving, ascending)
    for bit, pad in built.pads.items():
        outputs |= zip(pad, meant.pads.get(outputs.get(bit, bit), ()), strict=False)
    for box, instance in zip(meant.boxes, built.boxes, strict=False):
        if (instance.module, len(instance.parameters)) != (spelt(box.module), len(box.parameters)):
            return f"the black box '{box.name}' differs"
        pins = {pin.name: pin.bits for pin in instance.pins}
        for pin in box.pins:
            side = outputs if pin.direction == "input" else inputs
            side |= zip(pins.get(spelt(pin.name), ()), pin.bits, strict=False)
    unknowns = {built.nets.get(wire): name for name, wire in module.unknowns.items()}
    inputs |= {name: unknowns[lit] for name, lit in built.inputs.items() if lit in unknowns}
    built = renamed(built, inputs, outputs, as_read(layout.registers))
    hints = {plain(wire): lit for wire, lit in hints.items() if plain(wire) in built.nets}
    return logic_difference(with_added_ports(meant, layout), built, {}, hints)


def parameter_flaw(meant: Netlist, built: Netlist) -> str | None:
    if list(map(spelt, meant.parameters)) != list(built.parameters):
        return "its parameters are declared otherwise"
    for name, value in meant.parameters.items():
        if small_number(value) not in (None, small_number(built.parameters[spelt(name)])):
            return f"the parameter '{name}' has another value"
    return None


def as_read(variables: Iterable[Variable]) -> dict[str, str]:
    """Each signal of the `variables`, by the name under which it is read back."""
    return {
        plain(it.identifier if it.range.endswith("[0:0] ") and not it.dimensions else text): name
        for it in variables
        for name, text in it.bits.items()
    }


def _read_verilog(draft: Path, meant: Netlist) -> Netlist:
    if not meant.boxes:
        return verilog_reader.read([draft], as_wired=True)
    library = draft.with_name("boxes.v")
    library.write_text(stubs(meant.boxes), encoding="utf-8")
    modules = sorted({spelt(box.module) for box in meant.boxes})
    return verilog_reader.read([draft, library], blackbox=modules, as_wired=True)


def plain(reference: str) -> str:
    """The name under which a signal is read back: an escaped identifier ends in its one space."""
    return reference.removeprefix("\\").replace(" ", "")


def spelt(name: str) -> str:
    return plain(identifier(name))


def _respelt(port: Port) -> Port:
    name, whole = spelt(port.name), port.part_of if port.indices else ""
    bits = (name,) if port.bounds == (0, 0) else tuple(map(spelt, port.bits))  # VHDL has `x[0]`
    return port._replace(name=name, bits=bits, part_of=whole)


def with_added_ports(netlist: Netlist, layout: Layout) -> Netlist:
    builder = Builder(netlist)
    if layout.reset:
        reset = builder.input(layout.reset)
        for latch in netlist.latches:
            if latch.init is not None:
                builder.set_next(latch.lit, builder.mux(reset, Lit(latch.init), latch.next))
    return builder.finish(clock=layout.clock)


def _aiger_flaw(meant: Netlist, draft: Path) -> str | None:
    """AIGER's tools pair signals by position, and ours by name: both must come out right."""
    built = aiger_reader.read(draft)
    pairings = []
    for ours, theirs in zip(_aiger_names(meant), _aiger_names(built), strict=True):
        if len(ours) != len(theirs):
            return "it has other ports or flip-flops"
        pairings.append(dict(zip(theirs, ours, strict=True)))
        for written, name in pairings[-1].items():
            unnamed = aiger_writer.UNFIT.search(name) or name in meant.auxiliary
            if not unnamed and not written.startswith(name):  # the reader lengthens a taken name
                return f"'{name}' is called '{written}'"
    goal = meant.goal is not None and meant.goal.kind in ("always", "buchi")
    meant = replace(meant, clock=None, clocks=(), unknowns=frozenset(), powers_up={})
    built = renamed(built, *pairings)
    return logic_difference(_with_properties(meant, goal), _with_properties(built, goal), {}, {})


def _aiger_names(netlist: Netlist) -> list[list[str]]:
    ports = {**netlist.inputs, **netlist.controls}
    latches = [latch.name for latch in netlist.latches]
    return [sorted(ports, key=ports.__getitem__), list(netlist.outputs), latches]


def _with_properties(netlist: Netlist, goal: bool) -> Netlist:
    """Make outputs of the assumptions, and of the `goal`."""
    builder = Builder(netlist)
    builder.outputs["\nassumption"] = builder.all(netlist.assume)
    builder.outputs |= {f"\nfairness {n}": lit for n, lit in enumerate(netlist.assume_often)}
    if goal and netlist.goal:
        builder.outputs["\nsafety"] = netlist.goal.safe
        builder.outputs |= {f"\ngoal {n}": lit for n, lit in enumerate(netlist.goal.sets)}
    return builder.finish()


def renamed(
    netlist: Netlist,
    inputs: Mapping[str, str],
    outputs: Mapping[str, str],
    latches: Mapping[str, str],
) -> Netlist:
    ports = {**netlist.inputs, **netlist.controls}
    return replace(
        netlist,
        inputs={inputs.get(name, name): lit for name, lit in ports.items()},
        controls={},
        unknowns=frozenset(inputs.get(name, name) for name in netlist.unknowns),
        outputs={outputs.get(name, name): lit for name, lit in netlist.outputs.items()},
        latches=tuple(f._replace(name=latches.get(f.name, f.name)) for f in netlist.latches),
        pins={latches.get(name, name): pins for name, pins in netlist.pins.items()},
    )
