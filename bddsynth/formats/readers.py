"""Each format's reader and its options. A format's module is imported only when it is used."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bddsynth.errors import InputError
from bddsynth.formats import clocks, resets
from bddsynth.formats.text import FilePath
from bddsynth.model.circuit import rewire
from bddsynth.model.names import Names
from bddsynth.model.netlist import Netlist

_OPTIONS = {  # beside `reset`, which all take
    "Verilog": (
        *("top", "parameters", "defines", "undefine", "include"),
        *("tie_clocks", "blackbox", "liberty", "libraries", "rules"),
    ),
    "VHDL": ("top", "parameters", "tie_clocks", "blackbox", "libraries"),
    "Yosys": ("top", "tie_clocks", "blackbox", "liberty"),
    "Amaranth": ("top", "tie_clocks", "blackbox"),
    "BLIF": ("top", "tie_clocks"),
    "KISS2": ("encoding",),
    "AIGER": ("justice",),
}


@contextmanager
def _without_collection() -> Iterator[None]:
    """Reading makes millions of objects that all stay, and searching them for cycles is slow."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collection()
def read(kind: str, sources: Sequence[Any], controls: Names, options: Mapping[str, Any]) -> Netlist:
    """The `sources` are paths, or one design from Python or Amaranth."""
    for option in options:
        if option not in ("reset", *_OPTIONS.get(kind, ())) or kind == "Python":
            place = None if kind in ("Amaranth", "Python") else sources[0]
            what = "files" if place else "designs"
            raise InputError(f"the option '{option}' does not apply to {kind} {what}", place)
    match kind:
        case "Python":
            return sources[0] if isinstance(sources[0], Netlist) else sources[0].netlist()
        case "Verilog" | "Yosys":
            from bddsynth.formats.yosys import reader as yosys

            return yosys.read(list(map(Path, sources)), controls=controls, **options)
        case "VHDL":
            from bddsynth.formats.vhdl import reader as vhdl

            return vhdl.read(list(map(Path, sources)), controls=controls, **options)
        case "Amaranth":
            from bddsynth.formats.yosys import amaranth

            return amaranth.read(sources[0], controls=controls, **options)
    netlist = _read_netlist(kind, sources[0], options)
    try:
        return _with_resets(netlist, kind, controls, options)
    except InputError as error:
        raise InputError(error.cause, sources[0]) from None


def _with_resets(
    netlist: Netlist, kind: str, controls: Names, options: Mapping[str, Any]
) -> Netlist:
    reset, tied = options.get("reset", netlist.origin.get("reset")), options.get("tie_clocks", ())
    if netlist.pins:
        return clocks.model(netlist, reset, controls=controls, tie_clocks=tied)
    if tied:
        raise InputError("there are no clocks to tie: the circuit has only one")
    # A table names the state that it starts in, and has no reset unless the user says so.
    guess = kind not in ("KISS2", "HOA") and not _is_game(rewire.with_controls(netlist, controls))
    found = resets.find(netlist, reset, controls=controls, hdl=False, guess=guess)
    return resets.apply(netlist, found)


def _is_game(netlist: Netlist) -> bool:
    """Whether a netlist says in full where it starts and what its environment may do."""
    if netlist.assume or netlist.assume_often or (netlist.goal and netlist.goal.sets):
        return True
    if any(name.startswith("controllable") for name in netlist.controls):
        return True
    return bool(netlist.controls) and all(latch.init is not None for latch in netlist.latches)


def _read_netlist(kind: str, path: FilePath, options: Mapping[str, Any]) -> Netlist:
    match kind:
        case "AIGER":
            from bddsynth.formats.aiger import reader as aiger

            return aiger.read(path, options.get("justice"))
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
