"""VHDL, read as written: no flip-flop is recoded, merged or dropped."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bddsynth.errors import InputError, warn
from bddsynth.formats import clocks, recoding
from bddsynth.formats.vhdl import encodings, objects
from bddsynth.formats.vhdl.ghdl import declarations, dump
from bddsynth.formats.vhdl.ghdl.program import Ghdl
from bddsynth.formats.vhdl.hierarchy import flatten
from bddsynth.formats.vhdl.logic import Unsupported
from bddsynth.formats.vhdl.schematic import Schematic
from bddsynth.formats.vhdl.scopes import Scope
from bddsynth.formats.vhdl.simulation import comparison
from bddsynth.formats.vhdl.sources import Sources
from bddsynth.model import names
from bddsynth.model.netlist import Lit, Netlist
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
    try:
        with tempfile.TemporaryDirectory(prefix="bddsynth-") as folder:
            files = sources.prepared(Path(folder), top, parameters or {})
            ghdl = Ghdl(sources, top, Path(folder))
            gates, types = ghdl.synthesize(files)
            units = declarations.parse(types).children
            root = next((it for it in units if it.kind == "architecture"), None)
            scope, boxes = Scope(root, sources.spell), [name.lower() for name in blackbox]
            schematic, overflows = _schematic(sources, top, dump.parse(gates), scope, boxes)
            schematic = replace(schematic, parameters=scope.generics(parameters or ()))
            found = objects.of(root) if root else []
            progress.doing("comparing with GHDL's simulation")
            schematic = comparison.checked(schematic, overflows, ghdl, files, root, found)
        schematic = encodings.applied(schematic, sources, found)
        netlist = clocks.model(schematic, reset, controls=controls, tie_clocks=tie_clocks)
        machines = encodings.machines(netlist, sources, found)
        return recoding.with_caution(netlist, machines, encodings.ADVICE)
    except Unsupported as error:
        raise InputError(error.args[0], *sources.locate(error.args[1])) from None
    except InputError as error:
        raise error if error.file else InputError(error.cause, paths[0]) from None


def _schematic(
    sources: Sources, top: str, modules: list[dump.Module], scope: Scope, blackbox: list[str]
) -> tuple[Netlist, list[Lit]]:
    if scope.node is None:
        warn(
            "GHDL cannot simulate the design, so its types are not known: bits are numbered "
            "from 0 at the right, and registers that nothing reads are left out"
        )
    flat = flatten(modules, scope, blackbox)
    boxes = tuple(it.checked(sources) for it in flat.boxes)
    for name in set(blackbox) - {box.module for box in boxes}:
        raise names.unknown(name, sources.entities, "instance of an entity")
    cautions = [
        f"'{box.name}' is a black box: its outputs are free, and its flip-flops are not judged"
        for box in boxes
    ]
    for caution in cautions:
        warn(caution)
    wired = Schematic(sources.spell(top), flat.design)
    schematic = replace(
        wired.netlist(sources.locate),
        ranges={it.name: it.limits for it in flat.inputs if it.limits},
        ports=tuple(flat.ports),
        pads=flat.pads,
        boxes=boxes,
        ascending=frozenset(
            it.name for it in flat.vectors if it.bounds and it.bounds[0] < it.bounds[1]
        ),
        signed=frozenset(it.name for it in flat.vectors if it.signed),
        constants=scope.constants(),
        cautions=tuple(cautions),
    )
    return schematic, wired.overflows
