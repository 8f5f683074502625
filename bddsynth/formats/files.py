"""Loading and saving by extension. A format's module is imported only when it is used."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from bddsynth.errors import InputError
from bddsynth.formats import clocks, resets
from bddsynth.formats import filelist as file_lists
from bddsynth.formats.output import write_atomically
from bddsynth.formats.text import FilePath, read_bytes
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.names import Names
from bddsynth.model.netlist import Netlist

FORMATS = {
    ".aag": "AIGER", ".aig": "AIGER", ".aiger": "AIGER",
    ".bench": "bench",
    ".blif": "BLIF",
    ".v": "Verilog", ".sv": "Verilog", ".verilog": "Verilog",
    ".vhd": "VHDL", ".vhdl": "VHDL",
    ".kiss": "KISS2", ".kiss2": "KISS2",
    ".hoa": "HOA", ".ehoa": "HOA",
}  # fmt: skip
_OPTIONS = {
    "Verilog": ("top", "parameters", "defines", "include", "tie_clocks", "blackbox",
                "liberty"),
    "VHDL": ("top", "parameters", "tie_clocks", "blackbox", "libraries"),
    "BLIF": ("top", "tie_clocks"),
    "KISS2": ("encoding",),
}  # fmt: skip
_HDL = {"Verilog", "VHDL"}
_WRITABLE = (".v", ".sv", ".verilog", ".aag", ".aig")


class Design(Protocol):
    def netlist(self) -> Netlist: ...


def load(
    path: FilePath | Sequence[FilePath] = (),
    *,
    controls: Names = (),
    top: str | None = None,
    parameters: Mapping[str, int | str] | None = None,
    defines: Mapping[str, int | str | None] | None = None,
    include: FilePath | Sequence[FilePath] = (),
    reset: str | Sequence[str] | None = None,
    encoding: str | Mapping[str, int | str] | None = None,
    tie_clocks: Names = (),
    blackbox: Names = (),
    liberty: FilePath | Sequence[FilePath] = (),
    filelist: FilePath | Sequence[FilePath] = (),
) -> Netlist:
    """Read a circuit from AIGER, .bench, BLIF, Verilog, KISS2 or HOA, as the extension says.

    `controls` names the inputs that the controller drives, by signal, word or pattern; inputs
    named `controllable_*` always are controls. `top` picks a Verilog module or a BLIF model.
    Only Verilog may span several files, and takes `parameters`, `defines`, `include` folders and
    the name of its `reset`. `encoding` gives the states of a KISS2 table their codes.
    """
    paths, include = _paths(path), _paths(include)
    libraries: dict[Path, str] = {}
    for listed in map(file_lists.read, reversed(_paths(filelist))):
        paths = [*listed.files, *paths]
        include += listed.include
        defines = {**listed.defines, **(defines or {})}
        parameters = {**listed.parameters, **(parameters or {})}
        top = top or listed.top
        libraries |= listed.libraries
    if not paths:
        raise InputError("no file to load")
    kind = format_of(paths[0])
    if not is_one_design(paths):
        other = next(it for it in paths if format_of(it) != kind or kind not in _HDL)
        if {kind, format_of(other)} == _HDL:
            cause = "Verilog and VHDL cannot be mixed: give one, and --blackbox what it lacks"
            raise InputError(cause, other)
        raise InputError("only a Verilog or VHDL design can span several files", other)
    options = {
        "top": top,
        "parameters": parameters,
        "defines": defines,
        "include": include,
        "reset": reset,
        "encoding": encoding,
        "tie_clocks": names.listed(tie_clocks),
        "blackbox": names.listed(blackbox),
        "liberty": list(map(Path, _paths(liberty))),
        "libraries": libraries if kind == "VHDL" else None,
    }
    # An empty list of resets says that there is none, which is not the same as saying nothing.
    allowed = {
        option: value
        for option, value in options.items()
        if value or (option == "reset" and value is not None)
    }
    for option, value in allowed.items():
        if value and option not in ("reset", *_OPTIONS.get(kind, ())):
            raise InputError(f"the option '{option}' does not apply to {kind} files", paths[0])
    controls = names.listed(controls)
    netlist = rewire.with_controls(_read(kind, paths, controls, allowed), controls)
    origin = {**allowed, "path": paths, "controls": [*netlist.controls]}
    if origin.pop("libraries", None):  # only a list can say which library a file is in
        origin["filelist"] = filelist
    return replace(netlist, origin=origin)


def save(plant: Netlist | Design, path: FilePath) -> None:
    """Write a circuit as Verilog (.v, .sv), ASCII AIGER (.aag) or binary AIGER (.aig).

    `plant` may also be a `Circuit` or an `Automaton`. The file is replaced atomically.
    """
    check_writable(path)
    circuit = plant if isinstance(plant, Netlist) else plant.netlist()
    write_atomically(path, render(circuit, path))


def render(netlist: Netlist, path: FilePath, comment: str = "") -> str | bytes:
    """What `save` would put in a file of this name, with a `comment` for its reader."""
    check_writable(path)
    if format_of(path) == "Verilog":
        from bddsynth.formats.verilog import writer as verilog_writer

        return verilog_writer.dumps(netlist, comment=comment)
    from bddsynth.formats.aiger import writer as aiger_writer

    return aiger_writer.dumps(netlist, binary=_extension(path) == ".aig", comment=comment)


def check_writable(path: FilePath) -> None:
    """Fail now if `save` knows no format for this name."""
    if _extension(path) not in _WRITABLE:
        raise InputError("to write a circuit, end the name in .v, .sv, .aag or .aig", path)


def format_of(path: FilePath) -> str:
    if _extension(path) not in FORMATS:
        read_bytes(path)  # a missing file or a folder is the likelier mistake
        raise InputError(f"unknown format; the name must end in one of {' '.join(FORMATS)}", path)
    return FORMATS[_extension(path)]


def is_one_design(paths: Sequence[FilePath]) -> bool:
    """Whether the files can be loaded together: one file, or the sources of one HDL design."""
    return len(paths) <= 1 or {format_of(path) for path in paths} in ({"Verilog"}, {"VHDL"})


def _read(kind: str, paths: list[FilePath], controls: Names, options: dict[str, Any]) -> Netlist:
    if kind == "Verilog":
        from bddsynth.formats.yosys import reader as verilog

        return verilog.read(list(map(Path, paths)), controls=controls, **options)
    if kind == "VHDL":
        from bddsynth.formats.vhdl import reader as vhdl

        return vhdl.read(list(map(Path, paths)), controls=controls, **options)
    netlist = _read_netlist(kind, paths[0], options)
    # A table names the state that it starts in, and has no reset unless the user says so.
    guess = kind not in ("KISS2", "HOA") and not _is_game(rewire.with_controls(netlist, controls))
    try:
        reset, tied = options.get("reset"), options.get("tie_clocks", ())
        if netlist.pins:
            return clocks.model(netlist, reset, controls=controls, tie_clocks=tied)
        if tied:
            raise InputError("there are no clocks to tie: the circuit has only one")
        found = resets.find(netlist, reset, controls=controls, hdl=False, guess=guess)
    except InputError as error:
        raise InputError(error.cause, paths[0]) from None
    return resets.apply(netlist, found)


def _is_game(netlist: Netlist) -> bool:
    """Whether a netlist says in full where it starts and what its environment may do."""
    if netlist.assume or netlist.assume_often or (netlist.goal and netlist.goal.sets):
        return True
    if any(name.startswith("controllable") for name in netlist.controls):
        return True
    return bool(netlist.controls) and all(latch.init is not None for latch in netlist.latches)


def _read_netlist(kind: str, path: FilePath, options: dict[str, Any]) -> Netlist:
    match kind:
        case "AIGER":
            from bddsynth.formats.aiger import reader as aiger

            return aiger.read(path)
        case "bench":
            from bddsynth.formats import bench

            return bench.read(path)
        case "BLIF":
            from bddsynth.formats.blif import reader as blif

            return blif.read(path, top=options.get("top"))
        case "KISS2":
            from bddsynth.formats.kiss2 import reader as kiss2

            return kiss2.read(path).netlist(options.get("encoding", "binary"))
        case _:
            from bddsynth.formats.hoa import reader as hoa

            return hoa.read(path)


def _extension(path: FilePath) -> str:
    return Path(path).suffix.lower()


def _paths(given: FilePath | Sequence[FilePath]) -> list[FilePath]:
    return [given] if isinstance(given, str | os.PathLike) else list(given)
