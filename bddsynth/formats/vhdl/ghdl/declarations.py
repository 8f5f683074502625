"""The user's types and hierarchy, from what a GHDL simulation prints with `--dump-rti`.

GHDL's netlist has flat vectors and numbers its generate blocks. These give each bit its name.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

_LINE = re.compile(r"( *)ghdl_rtik_(\w+)(?:, D=\d+)?(?:, sloc=(\d+):\d+)?[:;] ?(.*)")
_OBJECTS = ("signal", "port", "variable", "constant", "generic", "iterator", "element")
_TOKEN = re.compile(r"'.'|\\[^\\]*\\|-?[\w.+]+|[(),]")
_LOGIC = ("std_ulogic", "bit", "boolean")


class Scalar(NamedTuple):
    width: int
    signed: bool = False
    literals: tuple[str, ...] = ()
    name: str = ""  # of its type, after that of its package; empty for std_logic
    bounds: tuple[int, int] | None = None  # the least and the greatest value, unless it is a bit
    declared: "Node | None" = None  # the enumeration


class Array(NamedTuple):
    indices: Sequence[int] | None  # from left to right; None while it is unconstrained
    element: "Type"
    signed: bool = False
    is_dimension: bool = False  # of the array whose element it is


Type = Scalar | Array | dict[str, "Type"]


class Vector(NamedTuple):
    """A part of an object that is one word."""

    name: str
    bits: list[str]  # least significant first
    bounds: tuple[int, int] | None = None
    signed: bool = False
    limits: tuple[int, int] | None = None  # its least and greatest value, if its bits allow others


@dataclass(eq=False)
class Node:
    kind: str
    name: str
    place: str = ""  # file:line; where GHDL gives no line, that of what it is in
    text: str = ""  # of a type, its definition; of an object, its type
    value: str = ""
    parent: "Node | None" = field(default=None, repr=False)
    children: list["Node"] = field(default_factory=list, repr=False)
    is_labelled: bool = True  # GHDL makes up a name for a process that is not

    def members(self) -> Iterator["Node"]:
        """What is declared here, or in a package, entity or component of it."""
        for child in self.children:
            yield child
            if child.kind in ("entity", "package") or self.kind == "instance":
                yield from child.children

    @cached_property
    def types(self) -> dict[str, list["Node"]]:
        """Those that are declared here, by name, the latest first."""
        found: dict[str, list[Node]] = {}
        for node in reversed(list(self.members())):
            if "type" in node.kind:
                found.setdefault(node.name, []).append(node)
        return found

    def find(self, name: str, kinds: Sequence[str] = ()) -> "Node | None":
        found = (it for it in self.members() if it.name == name)
        return next((it for it in found if not kinds or it.kind in kinds), None)

    def visible(self, name: str) -> "Node | None":
        """What the name means here, if this or an enclosing region of the entity declares it."""
        found = self.find(name)
        is_outermost = self.kind == "architecture"
        return found if found or is_outermost or not self.parent else self.parent.visible(name)


def parse(text: str) -> Node:
    """The root, which holds the packages and the top's architecture."""
    stack = [(-1, Node("top", ""))]
    for row in text.split("\n"):
        if row.lstrip().startswith("filename: "):
            node = stack[-1][1]
            node.place = f"{row.partition(': ')[2]}:{node.place.rpartition(':')[2]}"
        elif match := _LINE.fullmatch(row):
            indent, kind, line, rest = match.groups()
            # GHDL indents a component's architecture as if it were in the last port.
            while stack[-1][0] >= len(indent) or stack[-1][1].kind in _OBJECTS:
                stack.pop()
            parent = stack[-1][1]
            place = f"{parent.place.rpartition(':')[0]}:{line}" if line else parent.place
            rest, _, value = rest.partition(" := ")
            name, _, definition = rest.partition(": " if kind in _OBJECTS else " is ")
            parent.children.append(Node(kind, name.lower(), place, definition, value[:400], parent))
            parent.children[-1].is_labelled = name.islower()
            stack.append((len(indent), parent.children[-1]))
    return stack[0][1]


def type_of(node: Node) -> Type | None:
    """None if it is not made of bits, or is written in a way that we do not know."""
    try:
        return _subtype(_TOKEN.findall(node.text), node)
    except (LookupError, ValueError, RecursionError):
        return None


def vectors(name: str, kind: Type, spell: Callable[[str], str]) -> list[Vector]:
    """The words of an object, in GHDL's order: a record's first field and an array's rightmost
    element are the least significant."""
    if isinstance(kind, dict):
        parts = [(f"{name}.{spell(key)}", part) for key, part in kind.items()]
    elif isinstance(kind, Scalar):
        is_full = not kind.bounds or kind.bounds[1] - kind.bounds[0] + 1 == 1 << kind.width
        limits = None if is_full else kind.bounds
        if kind.width == 1:
            return [Vector(name, [name], None, kind.signed, limits)]
        bits = [f"{name}[{place}]" for place in range(kind.width)]
        return [Vector(name, bits, (kind.width - 1, 0), kind.signed, limits)]
    elif not kind.indices:
        return []
    elif isinstance(kind.element, Scalar) and kind.element.width == 1:
        bits = [f"{name}[{index}]" for index in reversed(kind.indices)]
        return [Vector(name, bits, (kind.indices[0], kind.indices[-1]), kind.signed)]
    else:
        parts = [(f"{name}[{index}]", kind.element) for index in reversed(kind.indices)]
    return [vector for part in parts for vector in vectors(*part, spell) if vector.bits]


def _named(name: str, user: Node) -> Type:
    scope = user.parent
    while scope:
        for node in scope.types.get(name, ()):
            if node is not user:
                kind = _declared(node)
                if isinstance(kind, Scalar) and (kind.name or kind.bounds):
                    home = node.parent
                    package = f"{home.name}." if home and home.kind == "package" else ""
                    return kind._replace(name=package + name)
                return kind
        scope = scope.parent
    raise LookupError(name)


def _declared(node: Node) -> Type:
    tokens = _TOKEN.findall(node.text)
    if "record" in node.kind and node.children:
        return {it.name: _subtype(_TOKEN.findall(it.text), it) for it in node.children}
    if tokens[0] == "(":
        literals = tuple(tokens[1::2])
        if node.name in _LOGIC:
            return Scalar(1, False, literals, node.name * (node.name != "std_ulogic"))
        last = len(literals) - 1
        return Scalar(last.bit_length(), False, literals, node.name, (0, last), node)
    if tokens[0] not in ("array", node.name) or "of" not in tokens:
        return _subtype(tokens, node)
    kind = _subtype(tokens[tokens.index("of") + 1 :], node)
    for further in reversed(range(tokens[: tokens.index("of")].count(",") + 1)):
        kind = Array(None, kind, node.name in ("signed", "unresolved_signed"), further > 0)
    return kind if tokens[0] == "array" else _constrained(kind, tokens[1:], node)


def _subtype(tokens: list[str], user: Node) -> Type:
    """A type's name, with any range or bounds; or a bare range."""
    if tokens[1:2] in (["to"], ["downto"]):
        return _ranged(_range(tokens, user))
    kind = _named(tokens.pop(0), user)
    if tokens[:1] != ["range"]:
        return _constrained(kind, tokens, user)
    if isinstance(kind, Scalar) and kind.width == 1 and kind.literals:
        return kind
    ranged = _ranged(_range(tokens[1:], user))
    if not isinstance(kind, Scalar):
        return ranged
    return kind._replace(width=ranged.width, signed=ranged.signed, bounds=ranged.bounds)


def _constrained(kind: Type, tokens: list[str], user: Node) -> Type:
    """`kind` with the bounds that `tokens` begin with, which are used up."""
    if isinstance(kind, Scalar) or tokens[:1] not in (["("], [","]):
        return kind
    if isinstance(kind, dict):
        kind = dict(kind)
        while tokens.pop(0) != ")":
            name = tokens.pop(0)
            kind[name] = _constrained(kind[name], tokens, user) if tokens[0] == "(" else kind[name]
        return kind
    indices = _range(tokens[1:], user)
    del tokens[: 5 if tokens[4] == ")" else 4]
    is_next_field = tokens[:1] == [","] and tokens[2] not in ("to", "downto")
    element = kind.element if is_next_field else _constrained(kind.element, tokens, user)
    return kind._replace(indices=indices, element=element)


def _range(tokens: list[str], user: Node) -> range:
    left, right = (_position(tokens[place], user) for place in (0, 2))
    return range(left, right + 1) if tokens[1] == "to" else range(left, right - 1, -1)


def _position(literal: str, user: Node) -> int:
    if re.fullmatch(r"-?\d+", literal):
        return int(literal)
    scope = user.parent
    while scope:
        for node in reversed(list(scope.members())):
            if node.kind.startswith(("type_e", "type_b")):
                literals = _TOKEN.findall(node.text)[1::2]
                if literal in literals:
                    return literals.index(literal)
        scope = scope.parent
    raise LookupError(literal)


def _ranged(values: range) -> Scalar:
    low, high = sorted((values[0], values[-1]))
    if low >= 0:
        return Scalar(high.bit_length(), bounds=(low, high))
    width = max((-low - 1).bit_length(), max(high, 0).bit_length()) + 1
    return Scalar(width, signed=True, bounds=(low, high))
