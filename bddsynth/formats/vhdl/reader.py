"""VHDL, read as written: no flip-flop is recoded, merged or dropped."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bddsynth.errors import InputError, warn
from bddsynth.formats import clocks
from bddsynth.formats.vhdl.ghdl import declarations, dump, errata
from bddsynth.formats.vhdl.ghdl import program as ghdl
from bddsynth.formats.vhdl.hierarchy import flatten
from bddsynth.formats.vhdl.logic import Unsupported
from bddsynth.formats.vhdl.schematic import Schematic
from bddsynth.formats.vhdl.scopes import Scope
from bddsynth.formats.vhdl.sources import Sources
from bddsynth.model import names
from bddsynth.model.netlist import Netlist
from bddsynth.runtime import progress


def read(
    paths: Sequence[Path],
    *,
    top: str | None = None,
    parameters: Mapping[str, object] | None = None,
    reset: str | Sequence[str] | None = None,
    controls: names.Names = (),
    tie_clocks: names.Names = (),
    blackbox: Sequence[str] = (),
    libraries: Mapping[Path, str] | None = None,
) -> Netlist:
    """The entity `top` and all below it, with its clocks, resets and start values worked out."""
    progress.doing("reading VHDL")
    sources = Sources(paths, libraries or {})
    top = sources.top(top)
    is_old = errata.applies(ghdl.version(paths[0]))
    with tempfile.TemporaryDirectory(prefix="bddsynth-") as folder:
        sources.stage(Path(folder), top, parameters or {}, guard=is_old)
        gates, types = ghdl.elaborate(sources, top, Path(folder))
    try:
        modules = dump.parse(gates)
        schematic = _schematic(sources, top, modules, types, [name.lower() for name in blackbox])
        schematic = _guarded(schematic, sources, modules) if is_old else schematic
        return clocks.model(schematic, reset, controls=controls, tie_clocks=tie_clocks)
    except Unsupported as error:
        raise InputError(error.args[0], *sources.locate(error.args[1])) from None
    except InputError as error:
        raise error if error.file else InputError(error.cause, paths[0]) from None


def _guarded(schematic: Netlist, sources: Sources, modules: list[dump.Module]) -> Netlist:
    if place := sources.misread(modules):
        raise Unsupported(
            "GHDL 2 misreads a subprogram's variable that is given a constant and then changed "
            "in part: assign its parts one by one, or use a newer GHDL",
            place,
        )
    if (place := errata.doubtful_zero(modules, sources.line_at)) is None:
        return schematic
    file, line = sources.locate(place)
    caution = (
        f"GHDL 2 reads a wide constant as 0 if only its top 32 bits are set: "
        f"check the one at {file.name}:{line}"
    )
    warn(caution)
    return replace(schematic, cautions=(*schematic.cautions, caution))


def _schematic(
    sources: Sources, top: str, modules: list[dump.Module], types: str, blackbox: list[str]
) -> Netlist:
    units = declarations.parse(types).children
    scope = Scope(next((it for it in units if it.kind == "architecture"), None), sources.spell)
    if scope.node is None:
        warn(
            "GHDL cannot simulate the design, so its types are not known: bits are numbered "
            "from 0 at the right, and registers that nothing reads are left out"
        )
    flat = flatten(modules, scope, blackbox)
    for name in set(blackbox) - {box.module for box in flat.boxes}:
        raise names.unknown(name, sources.entities, "instance of an entity")
    cautions = [
        f"'{box.name}' is a black box: its outputs are free, and its flip-flops are not judged"
        for box in flat.boxes
    ]
    for caution in cautions:
        warn(caution)
    return replace(
        Schematic(sources.spell(top), flat.design).netlist(sources.locate),
        ports=tuple(flat.ports),
        pads=flat.pads,
        boxes=tuple(flat.boxes),
        parameters=scope.generics(),
        ascending=frozenset(
            it.name for it in flat.vectors if it.bounds and it.bounds[0] < it.bounds[1]
        ),
        signed=frozenset(it.name for it in flat.vectors if it.signed),
        constants=scope.constants(),
        cautions=tuple(cautions),
    )
