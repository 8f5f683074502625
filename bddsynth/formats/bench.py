"""Read ISCAS .bench netlists, with the constants and look-up tables that ABC adds."""

import re
from functools import partial
from pathlib import Path

from bddsynth.errors import InputError
from bddsynth.formats.text import FilePath, excerpt, read_text
from bddsynth.formats.wiring import Function, Use, Wiring
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist

MAX_LUT_INPUTS = 15

_NET = r"[^\s(),=]++"
_PORT = re.compile(rf"(INPUT|OUTPUT)\s*\(\s*({_NET})\s*\)", re.IGNORECASE)
_GATE = re.compile(
    rf"({_NET})\s*=\s*(\w++)(?:\s+(0[xX][0-9a-fA-F]+))?\s*+(?:\(\s*({_NET}(?:\s*,\s*{_NET})*)\s*\))?"
)
_FUNCTIONS: dict[str, Function] = {
    "AND": Builder.all,
    "OR": Builder.any,
    "XOR": Builder.parity,
    "NAND": lambda builder, lits: builder.all(lits) ^ 1,
    "NOR": lambda builder, lits: builder.any(lits) ^ 1,
    "XNOR": lambda builder, lits: builder.parity(lits) ^ 1,
    "NOT": lambda _, lits: lits[0] ^ 1,
    "BUF": Builder.all,
    "BUFF": Builder.all,
    "GND": lambda *_: FALSE,
    "VDD": lambda *_: TRUE,
}
_STARTS = {"DFF": False, "DFF0": False, "DFF1": True}
_INPUTS = {**dict.fromkeys(_STARTS, 1), "NOT": 1, "BUF": 1, "BUFF": 1, "GND": 0, "VDD": 0}


def read(path: FilePath) -> Netlist:
    wiring = Wiring(Path(path).stem, path)
    read: list[Use] = []  # the constants, which need no definition
    for line, text in enumerate(read_text(path).split("\n"), 1):
        statement = text.partition("#")[0].strip()
        if port := _PORT.fullmatch(statement):
            (wiring.input if port[1].upper() == "INPUT" else wiring.output)(port[2], line)
        elif gate := _GATE.fullmatch(statement):
            net, kind, table = gate[1], gate[2].upper(), gate[3]
            operands = re.findall(_NET, gate[4] or "")
            if kind == "DFFRSE" and {it.lower() for it in operands[1:]} == {"gnd"}:
                kind, operands = "DFF", operands[:1]  # ABC's, with its other pins unused
            read += [Use(it, line) for it in operands if it.upper() in ("GND", "VDD")]
            if cause := _fault(kind, table, len(operands)):
                raise InputError(cause, path, line)
            if kind in _STARTS:
                wiring.latch(net, operands[0], _STARTS[kind], line)
            else:
                function = partial(_look_up, int(table, 16)) if table else _FUNCTIONS[kind]
                wiring.gate(net, function, operands, line)
        elif statement:
            cause = f"expected INPUT(a), OUTPUT(a) or a = GATE(b, c), found {excerpt(statement)}"
            raise InputError(cause, path, line)
    for net, line in read:
        if net not in wiring.lines:
            wiring.gate(net, _FUNCTIONS[net.upper()], [], line)
    wiring.connect()
    if not wiring.builder.outputs and not wiring.builder.latches:
        raise InputError("the circuit has no output and no flip-flop", path, 1)
    return wiring.builder.finish()


def _fault(kind: str, table: str | None, inputs: int) -> str | None:
    if kind == "DFFRSE":
        return "DFFRSE is read only as ABC writes it, with gnd on all but its first pin"
    if kind not in (*_FUNCTIONS, *_STARTS, "LUT"):
        return f"unknown gate {excerpt(kind)}"
    if (kind == "LUT") != bool(table):
        return "a LUT, and no other gate, takes a table such as 0x8"
    if kind in _INPUTS and inputs != _INPUTS[kind]:
        return f"{kind} takes {'one input' if _INPUTS[kind] else 'no input'}, not {inputs}"
    if kind not in _INPUTS and not inputs:
        return f"{kind} has no inputs"
    if table and inputs > MAX_LUT_INPUTS:
        return f"a LUT takes at most {MAX_LUT_INPUTS} inputs"
    if table and int(table, 16) >> 2**inputs:
        return f"the table is too long for {inputs} inputs"
    return None


def _look_up(table: int, builder: Builder, lits: list[Lit]) -> Lit:
    """Bit n of `table` is the value when `lits`, least significant first, spell n."""
    rows = [table >> row & 1 for row in range(2 ** len(lits))]
    for lit in lits:
        rows = [
            builder.mux(lit, high, low) for low, high in zip(rows[::2], rows[1::2], strict=True)
        ]
    return rows[0]
