"""What a module's syntax tells, and its elaborated form no longer does.

It comes from the trees that Yosys's `read_verilog -dump_ast1` prints, one node a line.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from bddsynth.model.netlist import Constant

_NODE = r"[^\n]*? str='(?:\$abstract)?\\(\S+)'"
_LITERAL = re.compile(r" *AST_CONSTANT .* bits='([01]+)'\([0-9]+\)( signed)?.*\n")


class Bounds(NamedTuple):
    """`[left:right]`, with None for a bound that is not written as a number."""

    left: int | None = None
    right: int | None = None

    def indices(self, width: int) -> range:
        """Least significant first. Beside a computed bound, a 0 or 1 is the lower one."""
        left, right = self
        if left is not None and (left < right if right is not None else left <= 1):
            return range(left + width - 1, left - 1, -1)
        lowest = right if right is not None else 0 if left is None else left - width + 1
        return range(lowest, lowest + width)


@dataclass
class Outline:
    parameters: list[str] = field(default_factory=list)
    instantiates: set[str] = field(default_factory=set)
    blocking: set[str] = field(default_factory=set)  # assigned with `=` outside `initial` blocks
    floats: bool = False  # it drives a z, which Yosys 0.23 writes as an x
    # Yosys numbers the bits of a memory's word, and arrays of instances, as if they descended.
    bounds: dict[str, Bounds] = field(default_factory=dict)
    signed: set[str] = field(default_factory=set)  # memories and parameters
    constants: dict[str, Constant] = field(default_factory=dict)  # localparams that are numbers


def parse(dump: str) -> dict[str, Outline]:
    parts = re.split(rf"AST_MODULE {_NODE}", dump)
    return {name: _outline(tree) for name, tree in zip(parts[1::2], parts[2::2], strict=True)}


def _outline(tree: str) -> Outline:
    running = re.sub(r"(?m)^( +)AST_(INITIAL|PARAMETER|LOCALPARAM) .*\n(\1 .*\n)*", "", tree)
    running = re.sub(r"(?m)^( +)AST_COND[XZ]? .*\n(\1  (?!AST_BLOCK).*\n)*", "", running)
    return Outline(
        re.findall(rf"AST_PARAMETER {_NODE}", tree),
        set(re.findall(rf"AST_CELLTYPE {_NODE}", tree)),
        set(re.findall(rf"AST_ASSIGN_EQ .*\n *AST_IDENTIFIER {_NODE}", running)),
        bool(re.search(r"bits='z+'|AST_PRIMITIVE .* str='(buf|not)if", running)),
        _array_bounds(tree),
        set(re.findall(rf"AST_(?:MEMORY|PARAMETER) {_NODE}.* signed", tree)),
        dict(_constants(tree)),
    )


def _array_bounds(tree: str) -> dict[str, Bounds]:
    found: dict[str, Bounds] = {}
    for match in re.finditer(r"(?m)^( +)AST_(?:MEMORY|CELLARRAY) .*\n(?:\1 .*\n)*", tree):
        parts, name = _children(match[0]), re.search(rf"AST_(?:MEMORY|CELL) {_NODE}", match[0])
        if name and parts:
            bounds = _bounds(parts[0])
            found[name[1]] = bounds if found.get(name[1], bounds) == bounds else Bounds()
    return found


def _constants(tree: str) -> Iterator[tuple[str, Constant]]:
    for item in _children(tree):
        if not (name := re.match(rf" *AST_LOCALPARAM {_NODE}(.*)", item)):
            continue
        given, *declared = _children(item)
        if not (literal := _LITERAL.fullmatch(given)):
            continue
        value, width, signed = int(literal[1], 2), len(literal[1]), bool(literal[2])
        if signed and value >> width - 1:
            value -= 1 << width
        if declared:
            left, right = _bounds(declared[0])
            if left is None or right is None:
                continue
            width, signed = abs(left - right) + 1, False
        yield name[1], Constant(value % (1 << width), width, signed or " signed" in name[2])


def _bounds(node: str) -> Bounds:
    parts = _children(node)
    if not node.lstrip().startswith("AST_RANGE") or len(parts) != 2:
        return Bounds()
    literals = map(_LITERAL.fullmatch, parts)
    return Bounds(*(int(literal[1], 2) if literal else None for literal in literals))


def _children(node: str) -> list[str]:
    body = node.partition("\n")[2]
    indent = len(body) - len(body.lstrip(" "))
    return re.findall(rf"(?m)^ {{{indent}}}AST_.*\n(?: {{{indent}}} .*\n)*", body)
