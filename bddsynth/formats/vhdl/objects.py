"""The signals, ports and variables of an elaborated design, down to their scalars."""

from collections.abc import Iterator
from typing import NamedTuple

from bddsynth.formats.vhdl.ghdl import declarations
from bddsynth.formats.vhdl.ghdl.declarations import Node, Scalar, Type


class Leaf(NamedTuple):
    """A scalar part of an object. Names are in lower case, as GHDL gives them."""

    word: str  # the scalar itself, or the vector of which it is a bit
    bits: list[str]  # least significant first
    kind: Scalar


class Object(NamedTuple):
    node: Node
    home: Node  # the architecture, generate body, block or process in which it can be read
    path: str  # of its region, as `'path_name` begins
    kind: Type
    leaves: list[Leaf]  # from left to right

    @property
    def line(self) -> int:
        return int(self.node.place.rpartition(":")[2])


def of(top: Node) -> list[Object]:
    """All that is made of bits, in the architecture `top` and below."""
    entity = next(it.name for it in top.children if it.kind == "entity")
    return list(_walk(top, f":{entity}:", ""))


def _walk(home: Node, path: str, prefix: str) -> Iterator[Object]:
    for node in home.members():
        if node.kind in ("signal", "port", "variable"):
            if kind := declarations.type_of(node):
                name = prefix + node.name
                yield Object(node, home, path, kind, list(_leaves(name, name, kind)))
        elif node.kind == "process":
            yield from _walk(node, path, prefix + f"{node.name}." * node.is_labelled)
        elif node.kind == "for_generate":
            for body in node.children:
                index = body.children[0].value
                yield from _walk(
                    body, f"{path}{node.name}({index}):", f"{prefix}{node.name}[{index}]."
                )
        elif node.kind in ("block", "instance", "if_generate", "case_generate"):
            inner = [node] if node.kind == "block" else list(node.children)
            for it in inner:
                if it.kind == "component":
                    inner += it.children
                elif it.kind in ("block", "generate_body", "architecture"):
                    yield from _walk(it, f"{path}{node.name}:", f"{prefix}{node.name}.")


def _leaves(name: str, word: str, kind: Type) -> Iterator[Leaf]:
    if isinstance(kind, dict):
        for field, part in kind.items():
            yield from _leaves(f"{name}.{field}", f"{name}.{field}", part)
    elif isinstance(kind, Scalar):
        if kind.width == 1:
            yield Leaf(word, [name], kind)
        else:
            yield Leaf(name, [f"{name}[{place}]" for place in range(kind.width)], kind)
    else:
        for index in kind.indices or ():
            yield from _leaves(f"{name}[{index}]", name, kind.element)
