"""Loading and saving by extension."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from bddsynth.errors import InputError
from bddsynth.formats import filelist as file_lists
from bddsynth.formats import left_out, readers
from bddsynth.formats.output import write_atomically
from bddsynth.formats.text import FilePath, as_path, read_bytes
from bddsynth.model import names, provenance
from bddsynth.model.circuit import rewire
from bddsynth.model.names import Names
from bddsynth.model.netlist import Netlist
from bddsynth.model.provenance import Provenance

if TYPE_CHECKING:
    from bddsynth.formats.rules.reader import Sources

FORMATS = {
    ".aag": "AIGER", ".aig": "AIGER", ".aiger": "AIGER",
    ".bench": "bench",
    ".blif": "BLIF",
    ".v": "Verilog", ".sv": "Verilog", ".verilog": "Verilog",
    ".vh": "Verilog", ".svh": "Verilog", ".vg": "Verilog", ".vm": "Verilog", ".vqm": "Verilog",
    ".vhd": "VHDL", ".vhdl": "VHDL",
    ".json": "Yosys", ".il": "Yosys", ".rtlil": "Yosys",
    ".kiss": "KISS2", ".kiss2": "KISS2",
    ".hoa": "HOA", ".ehoa": "HOA",
}  # fmt: skip
_HDL = {"Verilog", "VHDL"}
_WRITABLE = (".v", ".sv", ".verilog", ".aag", ".aig")


@runtime_checkable
class Design(Protocol):
    def netlist(self) -> Netlist: ...


@runtime_checkable
class Elaboratable(Protocol):
    """An Amaranth design."""

    def elaborate(self, platform: Any) -> Any: ...


def load(
    path: FilePath | Sequence[FilePath] | Elaboratable | Netlist | Design = (),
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
    undefine: Names = (),
    assertions: bool = False,
    rules: "Sources" = (),
    protocol: Names = (),
    deadline: int | None = None,
    justice: str | None = None,
) -> Netlist:
    """Read a circuit from a file, in the format that its extension says, or from Amaranth.

    `controls` names the inputs that the controller drives, by signal, word or pattern; inputs
    named `controllable_*` always are controls. `reset` names the resets, or is "none", where the
    usual guess is wrong. `top` picks a module, an entity or a BLIF model.

    Verilog and VHDL may span several files, which a `filelist` can name. They take `parameters`,
    `tie_clocks` and `blackbox`; Verilog also takes `defines`, `include` folders and `liberty`
    files. `encoding` gives the states of a KISS2 table their codes. `justice` says whether a run
    that meets the justice properties of an AIGER file is the "goal" or a "violation".

    The design gets rules from its own `assertions`, from `rules` (files or circuits that watch it)
    and from each `protocol`, such as "apb:s_". A `deadline` bounds each s_eventually in them.
    In place of a file, give a `Circuit` or what was loaded before to add rules to that.
    """
    with provenance.reading() as lists_read:
        listed = file_lists.read(*_paths(filelist))
    options = {
        "top": top or listed.top,
        "parameters": {**listed.parameters, **(parameters or {})},
        "defines": {**listed.defines, **(defines or {})},
        "undefine": names.listed(undefine),
        "include": [*_paths(include), *listed.include],
        "encoding": encoding,
        "justice": justice,
        "tie_clocks": names.listed(tie_clocks),
        "blackbox": names.listed(blackbox),
        "liberty": list(map(Path, _paths(liberty))),
    }
    given: dict[str, Any] = {option: value for option, value in options.items() if value}
    given |= {} if reset is None else {"reset": reset}  # an empty list says that there is none
    controls = names.listed(controls)
    if isinstance(path, Elaboratable | Netlist | Design):
        paths: list[Any] = [path]
        kind, is_file = "Amaranth" if isinstance(path, Elaboratable) else "Python", False
    else:
        paths = [*listed.files, *_paths(path)]
        kind, is_file = _format_of_all(paths), True

    def read(options: Mapping[str, Any]) -> Netlist:
        on_demand = [Path(it) for it in paths if isinstance(it, file_lists.Library)]
        libraries = {"VHDL": listed.libraries, "Verilog": on_demand}
        own = {"libraries": libraries[kind]} if kind in libraries else {}
        netlist = readers.read(kind, paths, controls, {**options, **own})
        netlist = rewire.with_controls(netlist, controls)
        notes = left_out.unreadable(paths, kind == "VHDL") if kind in _HDL else ()
        # Only a list can say which library a file is in.
        lists = {"filelist": filelist} if listed.libraries else {}
        origin = {**given, **lists, "path": paths, "controls": [*netlist.controls]}
        netlist = replace(netlist, notes=(*netlist.notes, *notes))
        return replace(netlist, origin=origin) if is_file else netlist

    with provenance.reading() as sources_read:
        if not (assertions or rules or protocol) and deadline is None:
            netlist = read(given)
        else:
            from bddsynth.formats.rules import reader

            netlist = reader.loaded(read, kind, given, assertions, rules, protocol, deadline)
    further = {"controls": controls, "assertions": assertions, "rules": rules, "protocol": protocol}
    stated = given | {name: value for name, value in further.items() if value}
    stated |= {} if deadline is None else {"deadline": deadline}
    return replace(netlist, provenance=_recorded(stated, netlist, lists_read, sources_read))


def _recorded(options: Mapping[str, object], design: Netlist, *reads: Provenance) -> Provenance:
    """Our own files are left out, and so is what Amaranth wrote for us, which is gone by now."""
    parts, own = [design.provenance, *reads], str(Path(__file__).parent)
    return Provenance(
        {name: version for part in parts for name, version in part.versions.items()},
        design.provenance.command or "load",
        design.provenance.options | {name: provenance.plain(it) for name, it in options.items()},
        files={
            path: digest
            for part in parts
            for path, digest in part.files.items()
            if os.path.exists(path) and not path.startswith(own)
        },
    )


def save(plant: Netlist | Design, path: FilePath) -> None:
    """Write a circuit as Verilog (.v, .sv), ASCII AIGER (.aag) or binary AIGER (.aig).

    `plant` may also be a `Circuit` or an `Automaton`. The file is replaced atomically.
    """
    check_writable(path)
    if not isinstance(plant, Netlist | Design):
        raise InputError(f"expected a Circuit, an Automaton or what load() gives, not {plant!r}")
    circuit = plant if isinstance(plant, Netlist) else plant.netlist()
    rewire.require_hardware(circuit)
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
        if _extension(path) in (".f", ".flist"):
            raise InputError("this looks like a file list; give it after -f", path)
        raise InputError(f"unknown format; the name must end in one of {' '.join(FORMATS)}", path)
    return FORMATS[_extension(path)]


def is_one_design(paths: Sequence[FilePath]) -> bool:
    """Whether the files can be loaded together: one file, or the sources of one HDL design."""
    return len(paths) <= 1 or {format_of(path) for path in paths} in ({"Verilog"}, {"VHDL"})


def _format_of_all(paths: Sequence[FilePath]) -> str:
    if not paths:
        raise InputError("no file to load")
    kind = format_of(paths[0])
    if is_one_design(paths):
        return kind
    other = next(it for it in paths if format_of(it) != kind or kind not in _HDL)
    if {kind, format_of(other)} == _HDL:
        raise InputError(
            "Verilog and VHDL cannot be mixed: give one, and --blackbox the rest", other
        )
    raise InputError("only a Verilog or VHDL design can span several files", other)


def _extension(path: FilePath) -> str:
    return as_path(path).suffix.lower()


def _paths(given: FilePath | Sequence[FilePath]) -> list[FilePath]:
    paths = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [path for path in paths if as_path(path)]
