"""The models of a BLIF file, as they are written."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.text import FilePath, excerpt, read_text, warn_at
from bddsynth.formats.wiring import Use

_TIMING = """
    .area .delay .wire_load_slope .wire .input_arrival .default_input_arrival .output_required
    .default_output_required .input_drive .default_input_drive .max_input_load .output_load
    .default_max_input_load .default_output_load .cycle .clock_event
"""
_IGNORED = {*_TIMING.split(), ".attr", ".param", ".cname", ".latch_order", ".code"}
_REFUSED = {
    ".gate": "needs a cell library; write the circuit unmapped, with .names",
    ".mlatch": "needs a cell library; write the circuit unmapped, with .latch",
    ".search": "is not supported; put all the models in one file",
}
_UNCLOCKED = {"ah": "level-sensitive", "al": "level-sensitive", "as": "asynchronous"}
_INITIAL = {"0": False, "1": True, "2": None, "3": None}


@dataclass
class Table:
    line: int
    inputs: list[str]
    output: str
    cubes: list[str] = field(default_factory=list)
    value: bool = True  # the output within the cubes


class FlipFlop(NamedTuple):
    line: int
    feed: str
    output: str
    init: bool | None
    clock: str | None  # None for the global clock
    rising: bool


class Instance(NamedTuple):
    line: int
    model: str
    connections: dict[str, str]  # from the model's ports to the nets outside


@dataclass
class Model:
    line: int
    name: str
    inputs: list[Use] = field(default_factory=list)
    outputs: list[Use] = field(default_factory=list)
    clocks: list[Use] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    flip_flops: list[FlipFlop] = field(default_factory=list)
    instances: list[Instance] = field(default_factory=list)
    blackbox: bool = False
    complete: bool = True  # whether the file closes with .end


def parse(path: FilePath) -> dict[str, Model]:
    models: dict[str, Model] = {}
    model = table = state_table = None
    skipping = False
    line = 1
    for line, words in _statements(read_text(path)):
        keyword = words[0].lower()
        try:
            if keyword == ".model" or not models:
                name = " ".join(words[1:]) if keyword == ".model" else ""
                if name in models:
                    raise InputError(f"'{name}' is already defined on line {models[name].line}")
                model, table, skipping = Model(line, name or Path(path).stem), None, False
                models[model.name] = model
            if model is None:
                raise InputError(f"expected .model after .end, found {excerpt(words[0])}")
            if keyword == ".end":
                if state_table and not model.tables:
                    raise InputError("there is only a state table here; name the file .kiss2")
                model = state_table = None
            elif keyword in (".start_kiss", ".end_kiss"):  # SIS keeps the table beside its logic
                skipping, state_table = keyword == ".start_kiss", line
            elif keyword == ".exdc":  # don't-cares are no part of the circuit
                skipping = True
            elif skipping or keyword == ".model":
                continue
            elif keyword.startswith("."):
                table = _directive(model, keyword, line, words[1:], path)
            else:
                _add_row(table, words)
        except InputError as error:
            raise InputError(error.cause, path, line) from None
    if not models:
        raise InputError("the file has no model", path, line)
    if model:  # legal, but it is also how a truncated file looks
        if table and table.inputs and not table.cubes:
            raise InputError(f"the file stops before the rows of '{table.output}'", path, line)
        warn_at("the file has no .end; check that it is not cut short", path, line)
    for parsed in models.values():
        parsed.complete = model is None
        if not (parsed.inputs or parsed.outputs or parsed.instances):
            _infer_ports(parsed)
    return models


def _infer_ports(model: Model) -> None:
    """With no ports declared, what is only read is an input and what is only driven an output."""
    driven = {part.output: part.line for part in model.tables}
    driven |= {part.output: part.line for part in model.flip_flops}
    read = {net: table.line for table in model.tables for net in table.inputs}
    read |= {net: f.line for f in model.flip_flops for net in (f.feed, f.clock) if net}
    model.inputs = [Use(net, line) for net, line in read.items() if net not in driven]
    model.outputs = [Use(net, line) for net, line in driven.items() if net not in read]


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    words: list[str] = []
    start = 1
    for line, content in enumerate([*text.split("\n"), ""], 1):
        content = content.partition("#")[0].rstrip()
        start = start if words else line
        words += content.removesuffix("\\").split()
        if words and not content.endswith("\\"):
            yield start, words
            words = []


def _directive(
    model: Model, keyword: str, line: int, words: list[str], path: FilePath
) -> Table | None:
    """Add a directive to `model`; return the table that rows now belong to."""
    ports = {".inputs": model.inputs, ".outputs": model.outputs, ".clock": model.clocks}
    if keyword in (".names", ".subckt") and not words:
        raise InputError(f"{keyword} needs a name")
    if keyword == ".names":
        model.tables.append(Table(line, words[:-1], words[-1]))
        return model.tables[-1]
    if keyword in ports:
        ports[keyword].extend(Use(net, line) for net in words)
    elif keyword == ".latch":
        model.flip_flops.append(_flip_flop(line, words))
    elif keyword == ".subckt":
        model.instances.append(Instance(line, words[0], _connections(words[1:])))
    elif keyword in (".conn", ".barbuf"):
        if len(words) != 2:
            raise InputError(f"{keyword} takes two nets")
        model.tables.append(Table(line, words[:1], words[1], ["1"]))
    elif keyword == ".blackbox":
        model.blackbox = True
    elif keyword in _REFUSED:
        raise InputError(f"{keyword} {_REFUSED[keyword]}")
    elif keyword not in _IGNORED:
        warn_at(f"skipping the unknown directive {excerpt(keyword)}", path, line)
    return None


def _add_row(table: Table | None, words: list[str]) -> None:
    found = excerpt(" ".join(words))
    if table is None:
        raise InputError(f"expected a directive such as .names, found {found}")
    cube, value = "".join(words[:-1]), words[-1]
    if len(cube) != len(table.inputs) or cube.strip("01-") or value not in ("0", "1"):
        shape = f"{len(table.inputs)} of 0, 1 and -, then 0 or 1"
        raise InputError(f"expected a row for '{table.output}' ({shape}), found {found}")
    if table.cubes and table.value != (value == "1"):
        raise InputError(f"the table of '{table.output}' mixes rows for 0 with rows for 1")
    table.cubes.append(cube)
    table.value = value == "1"


def _flip_flop(line: int, words: list[str]) -> FlipFlop:
    if not 2 <= len(words) <= 5:
        raise InputError("expected .latch INPUT OUTPUT [TYPE CLOCK] [INIT]")
    feed, output, *rest = words
    init = rest.pop() if len(rest) % 2 else "3"
    kind, clock = (rest[0].lower(), rest[1]) if rest else ("re", "NIL")
    if kind in _UNCLOCKED:
        raise InputError(f"latch '{output}' is {_UNCLOCKED[kind]}; only flip-flops are supported")
    if kind not in ("re", "fe"):
        raise InputError(f"latch '{output}' has the unknown type {excerpt(kind)}")
    if init not in _INITIAL:
        raise InputError(f"latch '{output}' must start at 0, 1, 2 or 3, not {excerpt(init)}")
    control = None if clock.upper() == "NIL" else clock
    return FlipFlop(line, feed, output, _INITIAL[init], control, kind == "re")


def _connections(words: list[str]) -> dict[str, str]:
    connections = {}
    for word in words:
        port, _, net = word.partition("=")
        if not port or not net:
            raise InputError(f"expected PORT=NET, found {excerpt(word)}")
        if port in connections:
            raise InputError(f"port '{port}' is connected twice")
        connections[port] = net
    return connections
