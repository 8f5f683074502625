"""Yosys's own formats, JSON and RTLIL."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bddsynth.errors import InputError
from bddsynth.formats.text import read_text
from bddsynth.formats.yosys import boxes, libraries, program
from bddsynth.formats.yosys.design import Design
from bddsynth.formats.yosys.frontends.verilog import choose_top
from bddsynth.formats.yosys.rtlil import syntax as rtlil
from bddsynth.formats.yosys.rtlil.instances import Hierarchy
from bddsynth.formats.yosys.rtlil.naming import Outlined, port
from bddsynth.formats.yosys.rtlil.syntax import Module
from bddsynth.formats.yosys.rtlil.wiring import Wiring
from bddsynth.formats.yosys.sources import Sources
from bddsynth.model import names
from bddsynth.model.netlist import Box, Netlist

EXTENSIONS = (".json", ".il", ".rtlil")

_MEMORIES = ["memory_unpack t:$mem t:$mem_v2 %u %m", "memory_nordff t:$memrd* r:CLK_ENABLE>0 %i %m"]
_DERIVED_BOXES = "delete =A:blackbox =A:whitebox %u =A:hdlname %i"  # `hierarchy` would reuse them
_COMPOUND = "t:$alu t:$fa t:$lcu t:$macc t:$macc_v2 t:$lut t:$sop"  # some made of others


def schematic(
    sources: Sources, top: str | None, blackbox: Collection[str], liberty: Sequence[Path]
) -> Netlist:
    path = sources.first
    sources.from_yosys = True
    sources.write("bddsynth_netlist", read_text(path))
    read = f"read_{'json' if path.suffix.lower() == '.json' else 'rtlil'} bddsynth_netlist"
    lower = ["proc_clean", "proc_arst", *_MEMORIES, *[f"techmap {_COMPOUND}"] * 3]
    modules = _run(sources, [read, *lower])
    own = {
        key: it for key, it in modules.items() if not {"blackbox", "whitebox"} & {*it.attributes}
    }
    key = _top(sources, own, top)
    kinds = {cell.kind for module in own.values() for cell in module.cells} - own.keys()
    if cells := {kind[1:] for kind in kinds if kind[0] == "\\"} - {*blackbox}:
        sources.write("bddsynth_library.sv", libraries.models(sources, cells, (), liberty))
        models = "read_verilog -sv -noblackbox -overwrite bddsynth_library.sv"
        modules = _run(sources, [read, _DERIVED_BOXES, models, "hierarchy", *lower])
    for name in blackbox:
        if not (meant := [key for key, it in modules.items() if it.name == name]):
            known = [it.name for it in modules.values()]
            raise InputError(names.unknown(name, known, "module").cause, path)
        modules |= {key: _emptied(modules[key]) for key in meant}
    naming = Outlined(Wiring(sources), {}, keeps_z=True)
    flat = Hierarchy(modules, modules[key], naming).flattened()
    if path.suffix.lower() == ".json":
        _name_by_alias(flat)
    found = [
        Box(at[:-1], module.name, {}, tuple(map(port, module.wires.values())))
        for at, module in naming.instances.items()
        if module.name in blackbox
    ]
    return Design(boxes.opened(flat, found)).schematic()


def _name_by_alias(wiring: Wiring) -> None:
    """JSON does not say which name of a net is the register's. That of a port is least likely."""
    ports = {wire for _, wires in wiring.ports for wire in wires}
    loads = wiring.loads()
    for register in wiring.registers:
        own = wiring.labels.get(register.wire)
        same = (it for it in loads.get(register.wire, ()) if it in wiring.labels)
        others = [it for it in same if own and wiring.labels[it].scope == own.scope]
        if others and register.wire not in wiring.tagged:
            best = min(
                [register.wire, *others], key=lambda it: (it not in wiring.tagged, it in ports)
            )
            labels = wiring.labels
            labels[register.wire], labels[best] = labels[best], labels[register.wire]


def _run(sources: Sources, script: list[str]) -> dict[str, Module]:
    try:
        return rtlil.parse(program.rtlil(script, sources.folder))
    except program.ScriptError as failure:
        cause = sources.explain(str(failure)).cause
        line = re.search(r"\bline ([0-9]+)", cause)
        raise InputError(cause, sources.first, int(line[1]) if line else None) from None


def _top(sources: Sources, modules: Mapping[str, Module], chosen: str | None) -> str:
    keys = {key.removeprefix("\\"): key for key in modules}
    if chosen is None:
        used = {cell.kind for module in modules.values() for cell in module.cells}
        marked = [name for name, key in keys.items() if "top" in modules[key].attributes]
        chosen = choose_top(sources, marked or [name for name in keys if keys[name] not in used])
    if chosen not in keys:
        raise InputError(names.unknown(chosen, keys, "module").cause, sources.first)
    return keys[chosen]


def _emptied(module: Module) -> Module:
    ports = {name: wire for name, wire in module.wires.items() if wire.direction}
    return replace(
        module, attributes={}, wires=ports, memories={}, cells=[], processes=[], connections=[]
    )
