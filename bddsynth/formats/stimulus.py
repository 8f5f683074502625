"""A design's inputs, cycle by cycle, from the value change dump of a test bench (IEEE 1364, 18.2).

pyvcd's reader refuses the `U`, `H` and `L` that VHDL simulators write, so the words are read here.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile

from bddsynth.errors import InputError, warn
from bddsynth.formats.text import FilePath, excerpt, read_text, warn_at
from bddsynth.model import names
from bddsynth.model.netlist import Clock, Lit, Netlist
from bddsynth.model.upsets.trace import Stimulus, Values

_REFERENCE = re.compile(r"\\?(.+?)(?:\[(-?\d+)(?::(-?\d+))?\])?")
_CLOCK = re.compile(r"(.*_)?(clk|clock|ck)(_.*)?", re.IGNORECASE)
_LEVELS = dict.fromkeys("1hH", True) | dict.fromkeys("0lL", False)
_STATES = "01xzuwlh-XZUWLH"

Bit = tuple[str, int]  # a variable's code, and a place in its value, counted from the right
Scope = dict[str, Bit]  # by the bit's name, in lower case too


class _Words:
    """The file's words, with the number of the line that was reached."""

    def __init__(self, path: FilePath) -> None:
        self.path, self.line = path, 0
        self.gap = 0  # the line of a `$dumpoff` that has been passed
        self.words = self._split(read_text(path))

    def until_end(self) -> list[str]:
        return list(takewhile("$end".__ne__, self.words))

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.line or None)

    def _split(self, text: str) -> Iterator[str]:
        for self.line, line in enumerate(text.splitlines(), 1):
            yield from line.split()


def read(path: FilePath, plant: Netlist, inputs: Mapping[str, Lit]) -> Stimulus:
    """The values just before each active edge, in the scope that has most of the plant's names."""
    file = _Words(path)
    ports = [name for name in (*plant.inputs, *plant.controls) if name not in plant.unknowns]
    clocks = list(plant.clocks or filter(None, [plant.clock]))
    needed = [*ports, *(it.name for it in clocks), *(it.name for it in plant.resets)]
    scope = max(
        _scopes(file, _words(plant, ports)),
        key=lambda it: (_count(it, needed), _count(it, list(plant.signals))),
        default={},
    )
    if not _count(scope, needed):
        raise InputError(f"no scope has any input of '{plant.name}'", path)
    if not clocks:  # a netlist names none
        clocks = [Clock(name) for name in scope if _CLOCK.fullmatch(name) and name not in ports][:1]
    if not clocks or _count(scope, [clock.name for clock in clocks]) < len(clocks):
        wanted = " and ".join(f"'{clock.name}'" for clock in clocks) or "'clk'"
        raise InputError(f"the clock {wanted} is needed beside the inputs", path)
    ticks = {clock.tick for clock in clocks}
    bits = {name: bit for name in (*needed, clocks[0].name) if (bit := _find(scope, name))}
    own = ticks | {clock.level for clock in clocks}
    if absent := names.words(name for name in ports if name not in bits and name not in own):
        warn(f"{path} has no '{', '.join(absent)}', which gets random values")
    driven = {name: inputs[name] for name in ports if name in bits and name not in ticks}

    cycles: list[Values | None] = []
    gap = left_out = 0  # the line of a `$dumpoff`, while no reset has followed it
    for before, after in _moments(file, bits):
        if file.gap:
            gap, file.gap = gap or file.gap, 0
        edges = [
            clock
            for clock in clocks
            if {before[clock.name], after[clock.name]} == {False, True}
            and (clock.phase or after[clock.name] == clock.rising)
        ]
        if not edges:
            continue
        if any(before.get(it.name, not it.active) in (it.active, None) for it in plant.resets):
            cycles.append(None)
            gap = 0 if any(before.get(it.name) == it.active for it in plant.resets) else gap
        elif gap:
            left_out = left_out or gap
        else:
            high = [lit for name, lit in driven.items() if before[name]]
            cycles.append(frozenset([*high, *(inputs[it.tick] for it in edges if it.tick)]))
    if left_out:
        cause = "the dump has a gap here, so the cycles from it to the next reset are left out"
        if all(values is None for values in cycles):
            raise InputError(f"{cause}, and there are no others", path, left_out)
        warn_at(cause, path, left_out)
    if all(values is None for values in cycles):
        raise InputError("the clock never ticks outside reset", path)
    return Stimulus(frozenset([*driven.values(), *(inputs[it] for it in ticks if it)]), (*cycles,))


def _words(plant: Netlist, ports: list[str]) -> dict[str, Sequence[str]]:
    """The bits of each port from the rightmost, by its name, and by that in lower case."""
    words: dict[str, Sequence[str]] = {it.name: it.bits for it in plant.ports}
    words = words or dict(names.words(ports, plant.ascending))
    return {name.lower(): bits for name, bits in words.items()} | words


def _scopes(file: _Words, words: Mapping[str, Sequence[str]]) -> list[Scope]:
    scopes: dict[tuple[str, ...], Scope] = {}
    path: list[str] = []
    for word in file.words:
        if not word.startswith("$"):
            raise file.error(f"this is no VCD file: expected a keyword, not '{excerpt(word)}'")
        fields = file.until_end()
        if word == "$enddefinitions":
            return list(scopes.values())
        if word == "$scope":
            path.append(" ".join(fields))
        elif word == "$upscope":
            del path[-1:]
        elif word == "$var":
            if len(fields) < 4 or not re.fullmatch(r"[0-9]{1,7}", fields[1]):
                raise file.error("expected '$var TYPE SIZE CODE NAME $end'")
            scope = scopes.setdefault(tuple(path), {})
            for place, name in enumerate(_bits(int(fields[1]), "".join(fields[3:]), words)):
                scope[name] = fields[2], place
                scope.setdefault(name.lower(), scope[name])
    raise file.error("the file ends before '$enddefinitions'")


def _bits(size: int, reference: str, words: Mapping[str, Sequence[str]]) -> Sequence[str]:
    """From the rightmost. A port whose bounds the file leaves out has its own."""
    match = _REFERENCE.fullmatch(reference)
    if not match or match[3] is None:
        name = reference.removeprefix("\\")
        own = words.get(name) or words.get(name.lower(), ())
        return own if len(own) == size > 1 else names.bit_names(name, size)
    left, right = int(match[2]), int(match[3])
    return [f"{match[1]}[{right + (place if left >= right else -place)}]" for place in range(size)]


def _find(scope: Scope, name: str) -> Bit | None:
    """VHDL's names have no case, and a vector of one bit may be dumped with its index or not."""
    spellings = name, name.lower(), f"{name}[0]", name.removesuffix("[0]")
    return next((scope[spelling] for spelling in spellings if spelling in scope), None)


def _count(scope: Scope, wanted: list[str]) -> int:
    return sum(_find(scope, name) is not None for name in wanted)


def _moments(
    file: _Words, bits: Mapping[str, Bit]
) -> Iterator[tuple[dict[str, bool | None], dict[str, bool | None]]]:
    """The bits before and after each moment at which one changes. None is an unknown level."""
    readers: dict[str, list[tuple[str, int]]] = {}
    for name, (code, place) in bits.items():
        readers.setdefault(code, []).append((name, place))
    before: dict[str, bool | None] = dict.fromkeys(bits)
    changes: dict[str, bool | None] = {}
    for word in file.words:
        if word[0] == "#":
            if changes:
                yield before, (before := before | changes)
                changes = {}
        elif word == "$dumpoff":
            yield before, before | changes
            before, changes, file.gap = dict.fromkeys(bits), {}, file.line
            file.until_end()
        elif word == "$comment":
            file.until_end()
        elif word[0] in "rRsS":
            next(file.words, None)
        elif word[0] in _STATES or word[0] in "bB":
            value, code = (
                (word[1:], next(file.words, "")) if word[0] in "bB" else (word[0], word[1:])
            )
            for name, place in readers.get(code, ()):
                # A short value is padded with 0, unless it begins with an unknown.
                padding = False if value[:1] in _LEVELS else None
                changes[name] = _LEVELS.get(value[~place]) if place < len(value) else padding
        elif word[0] != "$":
            raise file.error(f"expected a time or a value, not '{excerpt(word)}'")
    yield before, before | changes
