"""Yosys's cells of one bit, whose names are like `$_NAND_` and `$_SDFFE_PN0P_`."""

import re
from collections.abc import Callable, Mapping

from bddsynth.formats.yosys.rtlil.syntax import Cell
from bddsynth.formats.yosys.rtlil.wiring import Word
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Lit

# By stem and length of the suffix: the word-level cell, and what each letter of the suffix sets.
# A pin of the gate is named first, and the word-level cell's pin after it.
_STORAGE = {
    ("DFF", 1): "$dff C:CLK",
    ("DFF", 3): "$adff C:CLK R:ARST :ARST_VALUE",
    ("DFFE", 2): "$dffe C:CLK E:EN",
    ("DFFE", 4): "$adffe C:CLK R:ARST :ARST_VALUE E:EN",
    ("ALDFF", 2): "$aldff C:CLK L:ALOAD",
    ("ALDFFE", 3): "$aldffe C:CLK L:ALOAD E:EN",
    ("DFFSR", 3): "$dffsr C:CLK S:SET R:CLR",
    ("DFFSRE", 4): "$dffsre C:CLK S:SET R:CLR E:EN",
    ("SDFF", 3): "$sdff C:CLK R:SRST :SRST_VALUE",
    ("SDFFE", 4): "$sdffe C:CLK R:SRST :SRST_VALUE E:EN",
    ("SDFFCE", 4): "$sdffce C:CLK R:SRST :SRST_VALUE E:EN",
    ("DLATCH", 1): "$dlatch E:EN",
    ("DLATCH", 3): "$adlatch E:EN R:ARST :ARST_VALUE",
    ("DLATCHSR", 3): "$dlatchsr E:EN S:SET R:CLR",
    ("SR", 2): "$sr S:SET R:CLR",
}


def widened(cell: Cell) -> Cell:
    """The word-level cell that does the same, if this is a flip-flop or a latch."""
    match = re.fullmatch(r"\$_([A-Z]+)_([NP01]+)_", cell.kind)
    if not match or (match[1], len(match[2])) not in _STORAGE:
        return cell
    kind, *meanings = _STORAGE[match[1], len(match[2])].split()
    ports, parameters = dict(cell.ports), {}
    for meaning, letter in zip(meanings, match[2], strict=True):
        pin, name = meaning.split(":")
        parameters[f"{name}_POLARITY" if pin else name] = f"1'{int(letter in 'P1')}"
        if pin:
            ports[f"\\{name}"] = ports.pop(f"\\{pin}")
    return cell._replace(kind=kind, ports=ports, parameters=parameters)


def operate(
    builder: Builder, kind: str, ports: Mapping[str, Word], constant: Callable[[str], Lit]
) -> Word | None:
    """What a gate gives on its port Y; None if there is no such gate."""
    data = [ports[pin][0] for pin in "ABCDEFGHIJKLMNOP" if pin in ports]
    match name := kind[2:-1]:
        case "BUF" | "AND" | "NOT" | "NAND":
            return [builder.all(data) ^ name.startswith("N")]
        case "OR" | "NOR":
            return [builder.any(data) ^ (name == "NOR")]
        case "XOR" | "XNOR":
            return [builder.parity(data) ^ (name == "XNOR")]
        case "ANDNOT":
            return [builder.and_(data[0], data[1] ^ 1)]
        case "ORNOT":
            return [builder.or_(data[0], data[1] ^ 1)]
        case "AOI3" | "AOI4":
            return [builder.or_(builder.all(data[:2]), builder.all(data[2:])) ^ 1]
        case "OAI3" | "OAI4":
            return [builder.and_(builder.any(data[:2]), builder.any(data[2:])) ^ 1]
        case "TBUF":
            return [builder.mux(data[1], data[0], constant("z"))]
        case "MUX" | "NMUX" | "MUX4" | "MUX8" | "MUX16":
            for select in (ports[pin][0] for pin in "STUV" if pin in ports):
                pairs = zip(data[::2], data[1::2], strict=True)
                data = [builder.mux(select, high, low) for low, high in pairs]
            return [data[0] ^ (name == "NMUX")]
    return None
