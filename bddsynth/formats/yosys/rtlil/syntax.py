"""RTLIL, the text form of a design inside Yosys, as `write_rtlil` lays it out."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from bddsynth.model.netlist import Constant

MAX_BITS = 1_000_000  # in one variable or memory

Bit = int | str  # a wire's bit, numbered within its module, or one of the constants 0 1 x z -
Signal = list[Bit]  # least significant bit first
Attributes = dict[str, str]

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[\\$][^ \t]+|[^ \t,]+')
_WRITE_PORT = re.compile(r"\$[0-9]+(\$memwr\$.*)_(ADDR|DATA|EN)\[.*")


class Wire(NamedTuple):
    name: str  # starts with \ if the user wrote it, and with $ if Yosys made it
    bits: range
    offset: int
    ascending: bool
    signed: bool
    direction: str | None
    position: int  # among the ports
    attributes: Attributes


class Memory(NamedTuple):
    name: str
    width: int
    addresses: range
    attributes: Attributes


class Cell(NamedTuple):
    kind: str
    name: str
    parameters: dict[str, str]
    ports: dict[str, Signal]
    attributes: Attributes

    def number(self, parameter: str) -> int:
        """Its value, or 0 if the cell lacks it."""
        token = self.parameters.get(parameter, "0")
        if "'" not in token:
            return int(token)
        return sum(1 << place for place, bit in enumerate(constant(token)) if bit == "1")


class Statement(NamedTuple):
    """A line of a process: assign, switch, case, end, or in a `Rule` update and memwr."""

    keyword: str
    signals: list[Signal]
    attributes: Attributes
    target: str = ""  # the first name on the line: the wire or memory written


class Rule(NamedTuple):
    """When a process takes effect: posedge, negedge, high, low, always or init."""

    when: str
    trigger: Signal
    actions: list[Statement]


class Process(NamedTuple):
    body: list[Statement]
    rules: list[Rule]
    attributes: Attributes


@dataclass
class Module:
    name: str  # as the user wrote it, whatever its parameters
    attributes: Attributes
    size: int = 0  # in wire bits
    parameters: dict[str, str] = field(default_factory=dict)
    wires: dict[str, Wire] = field(default_factory=dict)
    memories: dict[str, Memory] = field(default_factory=dict)
    cells: list[Cell] = field(default_factory=list)
    processes: list[Process] = field(default_factory=list)
    connections: list[list[Signal]] = field(default_factory=list)


Lines = Iterator[tuple[list[str], Attributes]]


class TooLarge(Exception):
    """The arguments are the cause, and the `src` of the declaration."""


def check_size(name: str, bits: int, source: str) -> None:
    if bits > MAX_BITS:
        raise TooLarge(f"'{name}' has {bits} bits, and the limit is {MAX_BITS}", source)


def parse(text: str) -> dict[str, Module]:
    lines = _lines(text)
    return {
        tokens[1]: _module(tokens[1], attributes, lines)
        for tokens, attributes in lines
        if tokens[0] == "module"
    }


def constant(token: str) -> Signal:
    if token.startswith('"'):
        text = unquote(token).encode()
        return list("".join(f"{byte:08b}" for byte in text)[::-1])
    width, quote, digits = token.partition("'")
    if not quote:
        return list(f"{int(token) & 0xFFFFFFFF:032b}"[::-1])
    return list(digits.removeprefix("s").rjust(int(width), "x")[::-1][: int(width)])


def constants(module: Module, signed: Collection[str]) -> dict[str, Constant]:
    """The items of the module's enumerations, and those of its parameters that are numbers."""
    found = {}
    for wire in module.wires.values():
        for key, label in wire.attributes.items():
            if bits := re.fullmatch("enum_value_([01]+)", key):
                item = unquote(label).removeprefix("\\")
                found[item] = Constant(int(bits[1], 2), len(bits[1]), wire.signed)
    for name, token in module.parameters.items():
        if re.fullmatch(r"[0-9]+|[0-9]+'[01]+", token):
            digits = "".join(map(str, reversed(constant(token))))
            found[name] = Constant(int(digits, 2), len(digits), name in signed or "'" not in token)
    return found


def unquote(token: str) -> str:
    def unescape(match: re.Match[bytes]) -> bytes:
        return bytes([int(match[1], 8)]) if len(match[1]) == 3 else match[1]

    return re.sub(rb"\\([0-3][0-7]{2}|.)", unescape, token[1:-1].encode()).decode(errors="replace")


def _lines(text: str) -> Lines:
    attributes: Attributes = {}
    for line in text.split("\n"):
        tokens = _TOKEN.findall(line)
        if tokens and tokens[0] == "attribute":
            attributes[tokens[1][1:]] = tokens[2]
        elif tokens:
            yield tokens, attributes
            attributes = {}


def _module(name: str, attributes: Attributes, lines: Lines) -> Module:
    written = unquote(attributes["hdlname"]) if "hdlname" in attributes else name
    module = Module(written.removeprefix("\\"), attributes)
    for (keyword, *rest), attributes in lines:
        if keyword == "end":
            break
        if keyword in ("wire", "memory"):
            _declare(module, keyword, rest, attributes)
        elif keyword == "parameter" and len(rest) == 2:
            module.parameters[rest[0][1:]] = rest[1]
        elif keyword == "connect":
            module.connections.append(_signals(module, rest))
        elif keyword == "cell":
            module.cells.append(_cell(module, Cell(rest[0], rest[1], {}, {}, attributes), lines))
        elif keyword == "process":
            module.processes.append(_process(module, attributes, lines))
    return module


def _declare(module: Module, keyword: str, tokens: list[str], attributes: Attributes) -> None:
    *options, name = tokens
    numbers = {key: int(value) for key, value in pairwise(options) if not value.isalpha()}
    width, offset = numbers.get("width", 1), numbers.get("offset", 0)
    check_size(name[1:], width * numbers.get("size", 1), attributes.get("src", ""))
    if keyword == "memory":
        addresses = range(offset, offset + numbers.get("size", 0))
        module.memories[name] = Memory(name, width, addresses, attributes)
        return
    direction = next((key for key in ("input", "output", "inout") if key in numbers), None)
    bits = range(module.size, module.size + width)
    position = numbers[direction] if direction else 0
    module.wires[name] = Wire(
        name, bits, offset, "upto" in options, "signed" in options, direction, position, attributes
    )
    module.size += width


def _cell(module: Module, cell: Cell, lines: Lines) -> Cell:
    for (keyword, *rest), _ in lines:
        if keyword == "end":
            break
        if keyword == "parameter":
            cell.parameters[rest[-2][1:]] = rest[-1]
        else:
            cell.ports[rest[0]] = _signals(module, rest[1:])[0]
    return cell


def _process(module: Module, attributes: Attributes, lines: Lines) -> Process:
    process = Process([], [], attributes)
    depth = 0
    assignments: list[Statement] = []
    for (keyword, *rest), attributes in lines:
        if keyword == "assign":
            assignments.append(Statement(keyword, _signals(module, rest), attributes, rest[0]))
            continue
        process.body.extend(_without_idle_ports(assignments))
        assignments = []
        depth += (keyword == "switch") - (keyword == "end")
        if depth < 0:
            break
        if keyword == "sync":
            trigger = _signals(module, rest[1:])
            process.rules.append(Rule(rest[0], trigger[0] if trigger else [], []))
        elif process.rules:
            signals = _signals(module, rest[keyword == "memwr" :])
            process.rules[-1].actions.append(Statement(keyword, signals, attributes, rest[0]))
        else:
            process.body.append(Statement(keyword, _signals(module, rest), attributes))
    return process


def _without_idle_ports(assignments: list[Statement]) -> list[Statement]:
    """Drop the x that Yosys gives a memory's write port in the branches that do not enable it."""
    ports = [(_WRITE_PORT.fullmatch(it.target), it) for it in assignments]
    idle = {port[1] for port, it in ports if port and port[2] == "EN" and {*it.signals[1]} == {"0"}}
    return [it for port, it in ports if not (port and port[1] in idle and port[2] != "EN")]


def _signals(module: Module, tokens: list[str]) -> list[Signal]:
    nest: list[list[Signal]] = [[]]
    for token in tokens:
        if token == "{":
            nest.append([])
        elif token == "}":
            parts = nest.pop()
            nest[-1].append([bit for part in reversed(parts) for bit in part])
        elif token[0] == "[":
            high, _, low = token[1:-1].partition(":")
            nest[-1][-1] = nest[-1][-1][int(low or high) : int(high) + 1]
        else:
            nest[-1].append(
                list(module.wires[token].bits) if token[0] in "\\$" else constant(token)
            )
    return nest[0]
