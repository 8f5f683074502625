"""How a test bench names the signals inside a design."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from typing import Literal, NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.verilog.identifiers import UNFIT, escaped
from bddsynth.formats.verilog.layout import Layout, references
from bddsynth.formats.verilog.wrapper import Wrapper
from bddsynth.model import names
from bddsynth.model.netlist import Netlist
from bddsynth.model.question.loop import apart

_INDICES = re.compile(r"(.*?)((?:\[-?[0-9]+\])*)", re.DOTALL)


class Signal(NamedTuple):
    """`path` starts inside the top module. Simulators cannot force a word of an array."""

    path: str
    kind: Literal["variable", "array", "net"]
    bits: tuple[str, ...]  # least significant first


class Hierarchy:
    """That of the sources which the design was loaded from, or else of the module that we write."""

    def __init__(self, design: Netlist, wrapper: Wrapper | None = None) -> None:
        """Paths start inside the `wrapper`, if there is one. Its part's flip-flops are named as in
        a closed loop."""
        self._design, self._sources = design, None
        self.files = sources_of(design)
        written = None if self.files else Layout(design)
        self._core, self.memory = "", dict[str, str]()
        if wrapper:
            rename, part = apart(wrapper.part.netlist, design.signals), escaped(wrapper.instance)
            stored = references(wrapper.part.layout.registers).items()
            self._core = f"{escaped(wrapper.core)}."
            self.memory = {rename(name): f"{part}.{text}" for name, text in stored}
        variables = [*written.wires, *written.outputs, *written.registers] if written else []
        self._written = references(variables)
        if not written:
            from bddsynth.formats.patch.sources import Sources

            with suppress(InputError):  # a netlist of cells, under a suffix of its own
                self._sources = Sources(design)

    def signals(self, bits: Iterable[str]) -> Iterator[Signal]:
        """Neighbouring bits of a vector are one slice."""
        for word in names.words(bits, self._design.ascending).values():
            for stem, own in groupby(map(self._bit, word), lambda it: names.split(it[0].path)[0]):
                parts, packed = zip(*own, strict=True)
                low, high = (names.split(parts[at].path)[1] or 0 for at in (0, -1))
                if all(packed) and len(parts) > 1 and abs(high - low) == len(parts) - 1:
                    held = tuple(part.bits[0] for part in parts)
                    yield Signal(f"{stem}[{high}:{low}]", parts[0].kind, held)
                else:
                    yield from parts

    def _bit(self, name: str) -> tuple[Signal, bool]:
        """The signal, and whether its last index picks a bit of a vector."""
        if name in self.memory:
            return Signal(self.memory[name], "variable", (name,)), self.memory[name].endswith("]")
        signal, is_packed = self._in_design(name)
        return signal._replace(path=self._core + signal.path), is_packed

    def _in_design(self, name: str) -> tuple[Signal, bool]:
        from bddsynth.formats.slang.layout import in_source

        if name in self._written:
            path = self._written[name]
            return Signal(path, "variable", (name,)), path.endswith("]")
        if self._sources and (found := self._sources.holder(name)):
            symbol, selectors = found
            kind, depth = symbol.type.canonicalType, 0
            while kind.isUnpackedArray:
                kind, depth = kind.arrayElementType.canonicalType, depth + 1
            path = _checked(self._sources.name(symbol)) + in_source(symbol.type, selectors)
            is_packed = selectors.endswith("]") and selectors.count("[") > depth
            return Signal(path, "array" if depth else "variable", (name,)), is_packed
        if self._sources and (found := self._sources.net(name)):
            net, selectors = found
            path = _checked(self._sources.name(net)) + in_source(net.type, selectors)
            return Signal(path, "net", (name,)), False
        steps = (_INDICES.fullmatch(step) for step in _checked(name).split("."))
        return Signal(".".join(escaped(it[1]) + it[2] for it in steps if it), "net", (name,)), False


def sources_of(design: Netlist) -> list[str]:
    """The files that a simulator takes. There are none if the design is one that we write."""
    files = list(map(os.fspath, design.origin.get("path", ())))
    is_made = "design" in design.provenance.options
    if is_made or not design.is_hdl or any(it.endswith((".json", "il")) for it in files):
        return []
    return files


def _checked(path: str) -> str:
    if UNFIT.search(re.sub(r"\\(\S+) ", r"\1", path)):
        raise InputError(f"a bench cannot name the signal {path!a}")
    return path
