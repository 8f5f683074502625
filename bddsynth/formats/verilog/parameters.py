"""The parameter list of a module whose logic was built for one value of each."""

import re
from collections.abc import Callable, Iterator, Mapping

from bddsynth.formats.verilog.identifiers import identifier
from bddsynth.formats.verilog.text import INDENT

_NUMBER = re.compile(r"-?[0-9]+|-?[0-9]*'s?([bodh])[0-9a-fxz_]+", re.IGNORECASE)
_REAL = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?", re.IGNORECASE)
_STRING = re.compile(r'"([ !#-\[\]-_a-~]|\\[\\"nt]|\\[0-7]{3})*"')
_TYPE = re.compile(r"type ((logic|bit|reg|int|integer|byte)( (un)?signed)? ?(\[[0-9]+:[0-9]+\])*)")
_UNSPELT = '"fixed"'  # stands for a value that has no literal, so that any other is refused


def declarations(parameters: Mapping[str, str]) -> list[str]:
    return [
        f"parameter type {identifier(name)} = {kind[1]}"
        if (kind := _TYPE.fullmatch(value))
        else f"parameter {identifier(name)} = {_literal(value)}"
        for name, value in parameters.items()
    ]


def can_be_set(declared: str) -> bool:
    return value(declared) != _UNSPELT


def value(declared: str) -> str:
    """What an instance gives a parameter to set it so."""
    return kind[1] if (kind := _TYPE.fullmatch(declared)) else _literal(declared)


def guards(parameters: Mapping[str, str], fresh: Callable[[str], str]) -> Iterator[str]:
    """Verilog-2001 has no $error, but a module that does not exist stops every tool."""
    if not parameters:
        return
    yield "// The logic is for these values. Any other stops elaboration."
    yield "generate"
    for name, value in parameters.items():
        if kind := _TYPE.fullmatch(value):
            changed = f"$bits({identifier(name)}) != $bits({kind[1]})"
        else:
            exact = _NUMBER.fullmatch(value) or not _REAL.fullmatch(value)
            changed = f"{identifier(name)} {'!==' if exact else '!='} {_literal(value)}"
        word = re.sub(r"\W", "_", name, flags=re.ASCII)
        yield f"{INDENT}if ({changed}) begin : {fresh(f'other_{word}')}"
        yield f"{INDENT * 2}the_parameter_{word}_cannot_be_changed stop ();"
        yield f"{INDENT}end"
    yield "endgenerate"


def is_literal(value: str) -> bool:
    return any(kind.fullmatch(value) for kind in (_NUMBER, _REAL, _STRING))


def small_number(value: str) -> int | None:
    """The value of a literal in binary or decimal, if it fits in an integer."""
    if binary := re.fullmatch(r"([0-9]+)'(s?)b([01]+)", value):
        width, number = int(binary[1]), int(binary[3], 2)
        if binary[2] and number >> width - 1:
            number -= 1 << width
    elif re.fullmatch(r"-?[0-9]{1,10}", value):
        number = int(value)
    else:
        return None
    return number if abs(number) < 1 << 31 else None


def _literal(value: str) -> str:
    """A small number has no size, so that lint lets a parent pass it in any width."""
    if (number := small_number(value)) is not None:
        return str(number)
    return value if is_literal(value) else _UNSPELT
