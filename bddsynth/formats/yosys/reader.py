"""Verilog, SystemVerilog and Yosys's netlists, read as written.

No flip-flop is recoded, merged or dropped. Yosys's `synth`, `prep` and `opt` do all of those, so it
only elaborates the design.
"""

import os
import tempfile
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from bddsynth.errors import InputError
from bddsynth.formats import clocks, recoding
from bddsynth.formats.slang import machines
from bddsynth.formats.yosys import netlists
from bddsynth.formats.yosys.frontends.choice import Elaboration, Rules
from bddsynth.formats.yosys.rtlil.syntax import TooLarge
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
    blackbox: Sequence[str] = (),
    liberty: Sequence[Path] = (),
    reset: str | Sequence[str] | None = None,
    controls: Names = (),
    tie_clocks: Names = (),
    undefine: Sequence[str] = (),
    libraries: Collection[Path] = (),
    rules: Rules | None = None,
    as_wired: bool = False,
) -> Netlist:
    """The module `top` and all below it, with its clocks, resets and start values worked out.

    With `as_wired` none of them is, and the result is a schematic.
    """
    progress.doing("reading Verilog")
    paths, liberty = [*map(Path, paths)], [*map(Path, liberty)]
    try:
        with tempfile.TemporaryDirectory(prefix="bddsynth-") as folder:
            sources = Sources(Path(folder), paths, [*map(Path, include)], defines or {}, undefine)
            if paths[0].suffix.lower() in netlists.EXTENSIONS:
                schematic = netlists.schematic(sources, top, blackbox, liberty)
            else:
                sources.stage(paths, libraries)
                elaboration = Elaboration(sources, top, parameters or {}, rules)
                schematic = elaboration.schematic(blackbox, liberty)
        if as_wired:
            return schematic
        data = sources.not_resets
        netlist = clocks.model(
            schematic, reset, controls=controls, data=data, tie_clocks=tie_clocks
        )
        return recoding.with_caution(netlist, sources.machines, machines.ADVICE)
    except TooLarge as error:
        raise sources.error(*error.args) from None
    except InputError as error:
        raise error if error.file else InputError(error.cause, paths[0]) from None
