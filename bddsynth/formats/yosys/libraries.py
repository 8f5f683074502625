"""Cells that a netlist uses and does not define: from Liberty files, or Yosys's own models."""

import logging
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from bddsynth.errors import InputError
from bddsynth.formats.output import found_input
from bddsynth.formats.slang.tree import definitions
from bddsynth.formats.text import read_text
from bddsynth.formats.yosys import corrections, program
from bddsynth.formats.yosys.rtlil.wiring import Wiring
from bddsynth.formats.yosys.sources import Sources

_log = logging.getLogger(__name__)

# Each family is the files that it takes, in Yosys's data folder. The first that fits best is used.
_FAMILIES = [
    "xilinx/cells_sim.v",
    "ice40/cells_sim.v",
    "lattice/cells_sim_ecp5.v",
    "lattice/cells_sim_nexus.v",
    "lattice/cells_sim_xo2.v",
    "microchip/cells_sim.v",
    "sf2/cells_sim.v",
    "nanoxplore/cells_sim.v nanoxplore/cells_sim_u.v",
    "gowin/cells_sim.v",
    "intel_alm/common/alm_sim.v intel_alm/common/dff_sim.v intel_alm/common/misc_sim.v",
    "intel/max10/cells_sim.v",
    "intel/cycloneive/cells_sim.v",
    "intel/cycloneiv/cells_sim.v",
    "intel/cyclone10lp/cells_sim.v",
    "gatemate/cells_sim.v",
    "efinix/cells_sim.v",
    "anlogic/cells_sim.v",
]
_OWN_GATES = "simcells.v"
_PORTS_ONLY = "xilinx/cells_xtra.v lattice/cells_bb_ecp5.v lattice/cells_bb_nexus.v"
_NAME = re.compile(r"\\(\S+)|([A-Za-z_][\w$]*)")
_LOGIC = re.compile(
    r"\b(assign|always\w*|initial|buf|not)\b|\.\w+\s*\(|\bwire\b[^;,]*=|;\s*\w+\s+\w+\s*\("
)
_LENIENT = "-ignore_miss_func -ignore_miss_dir -ignore_miss_data_latch -nooverwrite"


def models(
    sources: Sources,
    wanted: Collection[str],
    blackbox: Collection[str],
    liberty: Sequence[Path],
    defined: Collection[str] = (),
) -> str:
    """Verilog for as many of the `wanted` modules as can be found, and for all that they use."""
    found = _with_parts(_from_liberty(sources, liberty), wanted)
    rest = set(wanted) - found.keys()
    if gates := {name for name in rest if name.startswith("$")}:
        found |= _with_parts(definitions(_files(_OWN_GATES)), gates)
    # An ASIC's cell must never be taken for an FPGA's of the same name.
    if (cells := rest - gates) and not liberty:
        family = max(_FAMILIES, key=lambda it: len(cells & _declared(it)))
        if cells & _declared(family):
            _log.info("taking cells from Yosys's %s", family)
            found |= _with_parts(definitions(_files(family)) | corrections.models(family), cells)
            sources.notes.append(f"Vendor cells behave as in Yosys's {family.split()[0]}.")
        if boxes := cells.intersection(blackbox) - found.keys():
            found |= _with_parts(definitions(_files(_PORTS_ONLY)), boxes)
    # Where Yosys knows no more than a cell's ports, the user must ask for a black box.
    hollow = {name for name in rest & found.keys() if not _LOGIC.search(found[name])} - {*blackbox}
    found = {name: found[name] for name in sorted(found.keys() - hollow - {*defined})}
    sources.library.update(found)
    return "\n".join(found.values())


def hide_insides(wiring: Wiring) -> None:
    """Name the flip-flop in a cell after the net that it drives, and place it at the instance."""
    owners = {}
    for wire, label in wiring.labels.items():
        paths = (label.scope[: it.end()] for it in re.finditer(r"\.", label.scope))
        if cell := next((path for path in paths if path in wiring.cells), None):
            owners[wire] = cell
    if not owners:
        return
    loads = wiring.loads()
    # Yosys names a net by a number, or after the cell that it leads to.
    made_up = re.compile(
        "|".join([r"\$|\b_[0-9]+_\b", *(f"_{re.escape(it)}_" for it in wiring.sources.library)])
    )
    inside = {wire: wiring.labels.pop(wire) for wire in owners}
    for register in wiring.registers:
        if (wire := register.wire) in owners:
            register.source = wiring.cells[owners[wire]]
            if re.search(r"\._[0-9]+_$", inside[wire].name):
                wiring.scratch.add(wire)
            joined = [wire]
            for net in joined:
                joined += [it for it in loads.get(net, ()) if it not in joined]
            own = inside[wire]._replace(source=register.source)
            nets = filter(None, map(wiring.labels.get, joined))
            wiring.labels[wire] = min(
                nets, key=lambda it: bool(made_up.search(it.name)), default=own
            )


def _from_liberty(sources: Sources, paths: Sequence[Path]) -> dict[str, str]:
    cells: dict[str, str] = {}
    for path in reversed(paths):
        found_input(path)
        sources.write("bddsynth_cells.lib", read_text(path))
        script = [
            f"read_liberty {_LENIENT} bddsynth_cells.lib",
            "write_verilog -noattr bddsynth_cells.v",
        ]
        try:
            program.run(script, sources.folder)
        except program.ScriptError as failure:
            cause = sources.explain(str(failure)).cause
            line = re.search(r"\bline ([0-9]+)", cause)
            raise InputError(cause, path, int(line[1]) if line else None) from None
        if not (own := definitions([sources.folder / "bddsynth_cells.v"])):
            raise InputError("the Liberty file defines no cell with a function", path)
        cells |= {name: _with_one_flip_flop(text) for name, text in own.items()}
    return cells


def _with_one_flip_flop(cell: str) -> str:
    """Yosys gives a cell's inverted output a flip-flop of its own, which the silicon lacks."""
    registers = sorted(re.findall(r"\breg (\w+);", cell), key=lambda it: it.startswith("_"))
    if len(registers) != 2 or not re.fullmatch("_[0-9]+_", registers[1]):
        return cell
    # The two differ only while clear and preset are both active.
    forced = re.findall(rf"if \((.*?)\) {registers[1]} <= (1'[bh][01x]);", cell)
    value = "".join(f"{active} ? {level} : " for active, level in forced) + registers[0]
    return re.sub(rf"(assign \w+ = ~?){registers[1]};", lambda it: f"{it[1]}({value});", cell)


def _files(family: str) -> list[Path]:
    folder = program.share()
    return [folder / name for name in family.split() if folder and (folder / name).is_file()]


def _declared(family: str) -> set[str]:
    """The names of its modules, found without parsing."""
    texts = [path.read_text("utf-8") for path in _files(family)]
    for path, text in zip(_files(family), list(texts), strict=True):
        included = (path.parent / it for it in re.findall(r'`include "(.*)"', text))
        texts += [it.read_text("utf-8") for it in included if it.is_file()]
    texts += corrections.models(family).values()
    return {name for text in texts for name in re.findall(r"\bmodule\s+(\w+)", text)}


def _with_parts(library: dict[str, str], wanted: Iterable[str]) -> dict[str, str]:
    names = sorted(library.keys() & set(wanted))
    for name in names:
        mentioned = {escaped or plain for escaped, plain in _NAME.findall(library[name])}
        names += sorted(mentioned & library.keys() - set(names))
    return {name: library[name] for name in names}
