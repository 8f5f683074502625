"""Giving a design its monitor, from its own assertions, files of rules, protocols and circuits."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bddsynth.errors import InputError, warn
from bddsynth.formats.parameters import Shared
from bddsynth.formats.rules import circuits, protocols
from bddsynth.formats.rules.compiler import PAUSED, compiled
from bddsynth.formats.rules.extraction import Extraction
from bddsynth.formats.rules.part import Part
from bddsynth.formats.rules.protocols import Connection
from bddsynth.formats.text import FilePath, read_text
from bddsynth.formats.yosys import reader as yosys
from bddsynth.model import names
from bddsynth.model.circuit.circuit import Circuit
from bddsynth.model.monitor import wires
from bddsynth.model.netlist import FALSE, Netlist, Port

Sources = FilePath | Circuit | Sequence[FilePath | Circuit]

_PARAMETERS = re.compile(r"(?:\bparameter\b|#\s*\()[^;]*")
_NOT_CODE = re.compile(r'//[^\n]*|/\*.*?\*/|"(?:[^"\\\n]|\\.)*"', re.DOTALL)


def loaded(
    read: Callable[[Mapping[str, Any]], Netlist],
    kind: str,
    options: Mapping[str, Any],
    assertions: bool,
    rules: Sources,
    protocol: names.Names,
    deadline: int | None,
) -> Netlist:
    """The design that `read` gives, with its monitor. Some `options` may be for the rules."""
    shared = _parameters_of(rules, protocol)
    given = options.get("parameters", {})
    parameters = {Shared(name) if name in shared else name: it for name, it in given.items()}
    own = {**options, "parameters": parameters}
    if assertions not in (True, False):
        raise InputError(f"assertions is True or False, not {assertions!r}")
    if kind != "Verilog":
        if assertions:
            raise InputError(f"--assertions reads SystemVerilog, not {kind}; use --rules")
        own = {key: it for key, it in own.items() if key not in ("defines", "undefine", "include")}
        own["parameters"] = {
            n: it for n, it in parameters.items() if kind == "VHDL" or n not in shared
        }
    extraction = Extraction() if assertions else None
    design = read(
        {key: it for key, it in {**own, "rules": extraction}.items() if it or key == "reset"}
    )
    if extraction and not extraction.part.rules:
        raise InputError(
            "the design has no assertion or assumption. They may be behind a macro: "
            "try -D FORMAL, or -U SYNTHESIS -U YOSYS",
            design.origin["path"][0],
        )
    origin = design.origin
    design = replace(design, origin={**origin, **options})
    design = with_rules(design, rules, protocol, deadline, extraction.part if extraction else None)
    asked = {"assertions": assertions, "rules": rules, "protocol": protocol, "deadline": deadline}
    return replace(design, origin=origin and {**origin, **asked})


def with_rules(
    design: Netlist,
    rules: Sources = (),
    protocol: names.Names = (),
    deadline: int | None = None,
    own: Part | None = None,
) -> Netlist:
    """`own` are the design's assertions. Files are read with the options that gave the design."""
    if deadline is not None and (type(deadline) is not int or deadline < 0):
        raise InputError(f"a deadline is a whole number of cycles, not {deadline!r}")
    parts = [own] if own else []
    notes: list[str] = []
    for source in _listed(rules):
        if isinstance(source, Circuit):
            parts.append(_of_circuit(source, design))
        else:
            parts.append(_of_file(Path(source), design))
    for bus in (it for text in names.listed(protocol) for it in protocols.find(text, design)):
        part = _read([bus.file], bus.parameters(deadline))
        labelled = [it._replace(label=f"{bus.name}.{it.label}") for it in part.rules]
        parts.append(part._replace(rules=labelled, connections=bus.connections(part.circuit.ports)))
        notes += bus.notes()
    if not parts:
        if deadline is not None:
            raise InputError("a deadline needs rules: give --rules, --assertions or --protocol")
        return design
    if design.monitor:
        raise InputError("this design was loaded with rules; give all of them in one place")
    monitor, cautions = compiled(design, _told_apart(parts), deadline)
    for caution in cautions:
        warn(caution)
    notes += (note for part in parts if part is not own for note in part.circuit.notes)
    return replace(
        design,
        monitor=replace(monitor, cautions=tuple(cautions)),
        notes=tuple(dict.fromkeys([*design.notes, *notes])),
        cautions=(*design.cautions, *cautions),
    )


def _listed(rules: Sources) -> list[FilePath | Circuit]:
    found: list[Any] = list(rules) if isinstance(rules, list | tuple) else [rules]
    for it in found:
        if not isinstance(it, str | Circuit) and not hasattr(it, "__fspath__"):
            raise InputError(f"rules are a file or a Circuit, not {it!r}")
    return found


def _parameters_of(rules: Sources, protocol: names.Names) -> set[str]:
    """The parameters that the rules declare, so that the design need not."""
    files = [Path(it) for it in _listed(rules) if not isinstance(it, Circuit)]
    lists = (it for file in files for it in _PARAMETERS.findall(_code(file)))
    declared = {name for it in lists for name in re.findall(r"([\w$]+)\s*=(?!=)", it)}
    return {*declared, *protocols.SETTABLE * bool(protocol)}


def _code(file: Path) -> str:
    return _NOT_CODE.sub(" ", read_text(file))


def _read(files: Sequence[Path], parameters: Mapping[str, int | str], **options: Any) -> Part:
    extraction = Extraction(only_rules=True)
    optional: dict[str, int | str] = {Shared(name): value for name, value in parameters.items()}
    yosys.read(files, parameters=optional, rules=extraction, as_wired=True, **options)
    return extraction.part


def _of_file(file: Path, design: Netlist) -> Part:
    origin = design.origin
    if file.suffix.lower() not in (".v", ".sv", ".vh", ".svh", ".sva", ".verilog"):
        read_text(file)  # a missing file is the likelier mistake
        raise InputError("rules are a SystemVerilog module, in a file that ends in .sv", file)
    sources = [Path(it) for it in origin.get("path", ()) if str(it).lower().endswith("v")]
    codes = {it: _code(it) for it in sources} if re.search(r"::", _code(file)) else {}
    packages = [
        it for it, code in codes.items() if "endpackage" in code and "endmodule" not in code
    ]
    options = {key: origin[key] for key in ("defines", "undefine") if key in origin}
    folders = [*origin.get("include", ()), *dict.fromkeys(it.parent for it in sources)]
    part = _read([*packages, file], origin.get("parameters", {}), include=folders, **options)
    if not part.rules:
        raise InputError("the module has no assertion or assumption; is a macro missing?", file)
    try:
        return part._replace(connections=_connections(part.circuit, design))
    except InputError as error:
        raise InputError(error.cause, file) from None


def _connections(rules: Netlist, design: Netlist) -> dict[str, Connection]:
    """Each input to the signal of its name, bit by bit from the right, as a port is connected."""
    shown = wires(design)
    clocks = [port for it in design.clocks or filter(None, [design.clock]) for port in it.ports]
    words = names.words([*shown, *clocks], design.ascending)
    words |= {port.name: list(port.bits) for port in design.ports if port.direction != "inout"}
    is_vhdl = any(
        str(it).lower().endswith((".vhd", ".vhdl")) for it in design.origin.get("path", ())
    )
    folded = {word.lower(): word for word in words} if is_vhdl else {}
    own = names.words(rules.inputs.keys() - rules.unknowns) if not rules.ports else {}
    ports = rules.ports or [Port(word, "input", tuple(bits)) for word, bits in own.items()]
    found: dict[str, Connection] = {}
    for port in (it for it in ports if it.direction != "output" and it.name != PAUSED):
        if port.name.startswith("sample$"):
            continue
        bits = words.get(folded.get(port.name.lower(), port.name))
        if bits is None and not clocks and port.name in ("clk", "rst"):
            # A netlist with no clock of its own is written with these two.
            found[port.name] = FALSE if port.name == "rst" else port.name
            continue
        if bits is None:
            raise names.unknown(port.name, [*shown, *clocks], "signal of the design")
        if len(bits) != len(port.bits):
            raise InputError(
                f"the input '{port.name}' has {len(port.bits)} bits, and the design's signal "
                f"has {len(bits)}"
            )
        found |= zip(port.bits, bits, strict=True)
    return found


def _of_circuit(circuit: Circuit, design: Netlist) -> Part:
    part = circuits.part_of(circuit)
    return part._replace(connections=_connections(part.circuit, design))


def _told_apart(parts: Sequence[Part]) -> list[Part]:
    """A label that two parts use gets the name of its module in front."""
    labels = [{rule.label for rule in part.rules} for part in parts]
    shared = {
        label for at, own in enumerate(labels) for rest in labels[:at] for label in own & rest
    }
    return [
        part._replace(
            rules=[
                it._replace(label=f"{part.circuit.name}.{it.label}") if it.label in shared else it
                for it in part.rules
            ]
        )
        for part in parts
    ]
