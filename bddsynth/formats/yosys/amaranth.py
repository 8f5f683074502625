"""Amaranth designs, through the RTLIL that Amaranth writes."""

import re
import tempfile
from pathlib import Path
from typing import Any

from bddsynth.errors import InputError
from bddsynth.formats.yosys import reader as yosys
from bddsynth.model.netlist import Netlist

_SOURCE = r'attribute \\src (".*")\n(?: *attribute .*\n)* *'
_FLIP_FLOP = re.compile(_SOURCE + r"cell \$a?dff .*\n(?: {4}.*\n)*? *connect \\Q (\S+)\n")
_WIRE = re.compile(_SOURCE + r"wire width (\d+).* (\S+)\n")
_ALIAS = re.compile(r"(?m)^ *connect (\S+) (\S+)(?: \[[\d:]+\])?\n(?=connect|\n)")


def read(design: Any, *, top: str | None = None, **options: Any) -> Netlist:
    """The ports are a component's signature, or else the signals among the design's attributes."""
    from amaranth.back import rtlil
    from amaranth.hdl import Signal, Value, ValueCastable

    name = top or re.sub(r"\W", "_", type(design).__name__)
    ports = None
    if not hasattr(design, "signature"):
        ports = {
            key: (Value.cast(value), None)
            for key, value in vars(design).items()
            if isinstance(value, Signal | ValueCastable) and key[0] != "_"
            if isinstance(Value.cast(value), Signal)
        }
        if not ports:
            raise InputError(f"{name} has no ports: make it a wiring.Component")
    modules = re.split(r"(?m)^(?=module )", rtlil.convert(design, name=name, ports=ports))
    with tempfile.TemporaryDirectory(prefix="bddsynth-") as folder:
        path = Path(folder, f"{name}.il")
        path.write_text("".join(map(_with_register_names, modules)), encoding="utf-8")
        try:
            return yosys.read([path], top=name, **options)
        except InputError as error:
            raise (InputError(error.cause) if error.file == path else error) from None


def _with_register_names(module: str) -> str:
    """Amaranth names a flip-flop after any signal that equals it. The one that was declared where
    the flip-flop was is the register, so make that the one that it drives."""
    wires = _WIRE.findall(module)
    sources = {wire: source for source, _, wire in wires}
    widths = {wire: width for _, width, wire in wires}
    driven = {wire: source for source, wire in _FLIP_FLOP.findall(module)}
    for alias in _ALIAS.finditer(module):
        own, other = alias.groups()
        is_whole = other in driven and widths.get(own) == widths.get(other)
        if is_whole and sources.get(other) != driven[other] == sources.get(own):
            del driven[other]
            module = module.replace(f"connect \\Q {other}\n", f"connect \\Q {own}\n")
            module = module.replace(alias[0], f"connect {other} {own}\n")
    return module
