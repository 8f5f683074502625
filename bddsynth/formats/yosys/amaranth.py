"""Amaranth designs, through the RTLIL that Amaranth writes."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from bddsynth.errors import InputError
from bddsynth.formats.yosys import reader as yosys
from bddsynth.model import provenance
from bddsynth.model.netlist import Constant, Netlist

_SOURCE = r'attribute \\src (".*")\n(?: *attribute .*\n)* *'
_FLIP_FLOP = re.compile(_SOURCE + r"cell \$a?dff .*\n(?: {4}.*\n)*? *connect \\Q (\S+)\n")
_WIRE = re.compile(_SOURCE + r"wire width (\d+).* (\S+)\n")
_ALIAS = re.compile(r"(?m)^ *connect (\S+) (\S+)(?: \[[\d:]+\])?\n(?=connect|\n)")


def read(design: Any, *, top: str | None = None, **options: Any) -> Netlist:
    """The ports are a component's signature, or else the signals among the design's attributes."""
    from amaranth import __version__
    from amaranth.back import rtlil
    from amaranth.hdl import Elaboratable, Fragment, Signal, Value, ValueCastable

    provenance.note_front_end("amaranth", __version__)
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
    fragment = Fragment.get(design, None)
    states = _named_states(fragment)

    class Elaborated(Elaboratable):  # type: ignore[misc]
        """The design, which must not be elaborated a second time."""

        def __getattr__(self, attribute: str) -> Any:
            return getattr(design, attribute)

        def elaborate(self, platform: Any) -> Any:
            return fragment

    modules = re.split(r"(?m)^(?=module )", rtlil.convert(Elaborated(), name=name, ports=ports))
    with tempfile.TemporaryDirectory(prefix="bddsynth-") as folder:
        path = Path(folder, f"{name}.il")
        path.write_text("".join(map(_with_register_names, modules)), encoding="utf-8")
        try:
            netlist = yosys.read([path], top=name, **options)
        except InputError as error:
            raise (InputError(error.cause) if error.file == path else error) from None
    return replace(netlist, constants={**states, **netlist.constants})


def _named_states(top: Any) -> dict[str, Constant]:
    """The code of each state of each machine, as `sub.fsm.IDLE`, `sub.IDLE` and `IDLE`, wherever
    that name means just one code. Each machine's register is also given the line of its first
    state, in place of one inside Python's own library."""
    meanings: dict[str, set[Constant]] = {}
    pending = [("", top)]
    for scope, fragment in pending:
        pending += ((f"{scope}{name}.", part) for part, name, *_ in fragment.subfragments)
        for name, machine in fragment.generated.items():
            lines = getattr(machine, "_data", {}).get("state_src_locs")
            if not lines:
                continue
            machine.state.src_loc = next(iter(lines.values()))
            for state, code in machine.encoding.items():
                for prefix in "", scope, f"{scope}{name}.":
                    found = Constant(code, max(len(machine.state), 1), signed=False)
                    meanings.setdefault(f"{prefix}{state}", set()).add(found)
    return {name: min(it) for name, it in meanings.items() if len({c.value for c in it}) == 1}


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
