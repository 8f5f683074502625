"""How read_slang lays a variable out as one row of bits: its leftmost part is the highest."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import pyslang

from bddsynth.formats.slang.tree import Node
from bddsynth.model.netlist import Constant

_SELECTOR = re.compile(r"\[(-?[0-9]+)\]|\.(\w+)")


class Vector(NamedTuple):
    """A part of a variable that predicates can name as a word."""

    name: str
    bounds: tuple[int, int] | None  # left and right; None for a scalar
    signed: bool

    @property
    def bits(self) -> list[str]:
        """Least significant first."""
        if self.bounds is None or self.bounds == (0, 0):
            return [self.name]
        return [f"{self.name}[{index}]" for index in _indices(*self.bounds)]


def is_bits(type_: Node) -> bool:
    type_ = type_.canonicalType
    if type_.isUnpackedArray:
        return bool(type_.hasFixedRange) and is_bits(type_.arrayElementType)
    if type_.isUnpackedStruct:
        return all(is_bits(field.type) for field in fields(type_))
    return bool(type_.isIntegral)


def fields(type_: Node) -> list[Node]:
    return [it for it in type_.canonicalType if it.kind.name == "Field"]


def vectors(name: str, type_: Node) -> Iterator[Vector]:
    """The elements of an unpacked variable, lowest first. A packed one is a single vector."""
    type_ = type_.canonicalType
    if type_.isScalar:
        yield Vector(name, None, type_.isSigned)
    elif type_.isUnpackedArray:
        for index in _indices(type_.fixedRange.left, type_.fixedRange.right):
            yield from vectors(f"{name}[{index}]", type_.arrayElementType)
    elif type_.isUnpackedStruct:
        for field in reversed(fields(type_)):
            yield from vectors(f"{name}.{field.name}", field.type)
    elif type_.isEnum:
        yield from vectors(name, type_.baseType)
    elif type_.fixedRange.width == type_.bitWidth:
        yield Vector(name, (type_.fixedRange.left, type_.fixedRange.right), type_.isSigned)
    else:
        yield Vector(name, (type_.bitWidth - 1, 0), type_.isSigned)


def in_source(type_: Node, selectors: str) -> str:
    """What the source writes for a bit's selectors. Our names count through a packed array of
    several dimensions with one index, which there would pick a whole element."""
    if not (step := _SELECTOR.match(selectors)):
        return selectors
    type_, rest = type_.canonicalType, selectors[step.end() :]
    if type_.isUnpackedArray:
        return step[0] + in_source(type_.arrayElementType, rest)
    if type_.isUnpackedStruct:
        field = next(it for it in fields(type_) if it.name == step[2])
        return step[0] + in_source(field.type, rest)
    is_flat = step[1] and type_.isIntegral and not (type_.isScalar or type_.isEnum)
    if not is_flat or type_.fixedRange.width == type_.bitWidth:
        return selectors
    return _picked(type_, int(step[1]))


def _picked(type_: Node, place: int) -> str:
    """The selectors for the bit that has so many to its right."""
    type_ = type_.canonicalType
    if type_.isEnum:
        return _picked(type_.baseType, place)
    if type_.isScalar:
        return ""
    indices = _indices(type_.fixedRange.left, type_.fixedRange.right)
    element, inside = divmod(place, type_.bitWidth // len(indices))
    is_last = len(indices) == type_.bitWidth
    return f"[{indices[element]}]" + ("" if is_last else _picked(type_.arrayElementType, inside))


def digits(value: Node) -> str:
    """An integer of slang's in the digits 0, 1, x and z, most significant first."""
    bits = value.slice(value.bitWidth - 1, 0)
    bits.setSigned(False)
    return str(bits.toString(pyslang.LiteralBase.Binary, False)).rjust(value.bitWidth, "0")


def constant(symbol: Node) -> Constant | None:
    """The value of a parameter or of an enumeration's item, if it is a number."""
    value = symbol.value.value
    if not isinstance(value, pyslang.SVInt) or value.hasUnknown:
        return None
    return Constant(int(digits(value), 2), value.bitWidth, value.isSigned)


def _indices(left: int, right: int) -> range:
    return range(right, left + 1) if left >= right else range(right, left - 1, -1)
