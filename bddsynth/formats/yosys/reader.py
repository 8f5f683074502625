"""Verilog and SystemVerilog, read as written: no flip-flop is recoded, merged or dropped."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from bddsynth.errors import InputError
from bddsynth.formats import clocks
from bddsynth.formats.resets import NOT_A_RESET
from bddsynth.formats.yosys.design import Design
from bddsynth.formats.yosys.rtlil import syntax as rtlil
from bddsynth.formats.yosys.rtlil.wiring import Wiring, top_module
from bddsynth.formats.yosys.sources import Sources
from bddsynth.model.names import Names
from bddsynth.model.netlist import Netlist
from bddsynth.runtime import progress


def read(
    paths: Sequence[Path],
    *,
    top: str | None = None,
    parameters: Mapping[str, str | int] | None = None,
    defines: Mapping[str, str | int | None] | None = None,
    include: Sequence[str | os.PathLike[str]] = (),
    reset: str | Sequence[str] | None = None,
    controls: Names = (),
    tie_clocks: Names = (),
    as_wired: bool = False,
) -> Netlist:
    """The module `top` and all below it, with its clocks, resets and start values worked out.

    With `as_wired` none of them is, and the result is a schematic.
    """
    progress.doing("reading Verilog")
    with tempfile.TemporaryDirectory(prefix="bddsynth-") as folder:
        sources = Sources(Path(folder), [*map(Path, paths)], [*map(Path, include)], defines or {})
        top, text = sources.elaborate(top, parameters or {})
    try:
        modules = rtlil.parse(text)
        ports = top_module(modules).wires.values()
        data = [it.name[1:] for it in ports if NOT_A_RESET in it.attributes]
        schematic = Design(top, Wiring(modules, sources)).schematic()
        if as_wired:
            return schematic
        return clocks.model(schematic, reset, controls=controls, data=data, tie_clocks=tie_clocks)
    except rtlil.TooLarge as error:
        raise InputError(error.args[0], *sources.place(error.args[1])) from None
    except InputError as error:
        raise error if error.file else InputError(error.cause, paths[0]) from None
