"""Which inputs of a schematic are clocks, which are tied, and how each shows in a step."""

import re
from collections.abc import Collection

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit.gating import gatings
from bddsynth.model.netlist import Clock, Netlist, leaves_of

_PLAIN = re.compile(r"(i_)?(clk|clock)(_i)?", re.IGNORECASE)
_CLOCK = re.compile(r"cl(oc)?k|(^|_)[st]?ck(_|[0-9]|$)", re.IGNORECASE)
_CONTROL = re.compile(
    r"(^|_|cl(oc)?k)(en|ena|enable|ce|sel|select|gate|req|dis|stop|on|off|mode|inv|pol|rst|reset)"
    r"(_|[0-9]|\[|n?$)",
    re.IGNORECASE,
)
_COPY = re.compile(r"[abcABC0-3]")  # what tells the three copies of a signal apart


def find(schematic: Netlist, tie_clocks: names.Names = ()) -> list[Clock]:
    """The clocks of `schematic`, in the order of its ports."""
    data = [latch.next for latch in schematic.latches]
    data += (lit for pins in schematic.pins.values() for lit in pins.lits[1:])
    sampled = leaves_of(schematic.gates, data)
    forwarded = leaves_of(schematic.gates, schematic.outputs.values())
    groups = _tied(_ports(schematic, sampled | forwarded), names.listed(tie_clocks))
    _, gated = gatings(schematic, groups)
    derived = {pins.clock for pins in schematic.pins.values() if pins.clock} - gated.keys()
    sampled |= leaves_of(schematic.gates, derived)
    clocks = []
    for place, (name, *tied) in enumerate(groups):
        leaves = {schematic.inputs[port] for port in (name, *tied)}
        edges = {it.rising for it in gated.values() if it.clock == place}
        clock = Clock(name, edges != {False}, tuple(tied), name if groups[1:] else None)
        level = names.unused(re.sub(r"\W+", "_", name).rstrip("_") + "_level", schematic.signals)
        if len(edges) > 1 or leaves & sampled:
            clock = clock._replace(rising=True, phase=level)
        elif leaves & forwarded:
            clock = clock._replace(level=level)
        clocks.append(clock)
    return clocks


def copies(clocks: Collection[Clock]) -> list[list[str]]:
    """The sets of three clocks whose names say that they are copies of one."""
    families: dict[tuple[str, str], dict[str, str]] = {}
    for clock in clocks:
        for mark in _COPY.finditer(clock.name):
            rest = clock.name[: mark.start()], clock.name[mark.end() :]
            families.setdefault(rest, {})[mark[0].lower()] = clock.name
    sets = ({*"abc"}, {*"012"}, {*"123"})
    return [list(family.values()) for family in families.values() if set(family) in sets]


def _ports(schematic: Netlist, read: Collection[int]) -> list[str]:
    """An input is a clock if it is on a clock pin, or reaches one through logic and looks it."""
    inputs = {lit: name for name, lit in schematic.inputs.items() if name not in schematic.unknowns}
    pins = {it.clock & ~1 for it in schematic.pins.values() if it.clock}
    found = pins & inputs.keys()
    supports = [leaves_of(schematic.gates, [pin]) for pin in sorted(pins - found)]
    for leaves in supports:
        named = (lit for lit in leaves if _CLOCK.search(inputs.get(lit, "")))
        found |= {lit for lit in named if not _CONTROL.search(inputs[lit])}
    for leaves in supports:
        # With no flip-flop and no known clock to move it, the pin's clock is the one input that
        # does nothing else.
        idle = {lit for lit in leaves & inputs.keys() if lit not in read}
        if leaves <= inputs.keys() and not leaves & found and len(idle) == 1:
            found |= idle
    if not found:
        idle = {lit for lit, name in inputs.items() if _PLAIN.fullmatch(name) and lit not in read}
        found = set(sorted(idle)[:1])
    return [name for lit, name in inputs.items() if lit in found]


def _tied(ports: list[str], flags: list[str]) -> list[list[str]]:
    """A flag that picks several clocks ties those. Those that pick one each make one more set."""
    picked = [_picked(flag, ports) for flag in flags]
    singles = {port for group in picked if len(group) == 1 for port in group}
    if len(singles) == 1 and len(ports) > 1:
        raise InputError(f"--tie-clocks needs a second clock to tie '{min(singles)}' to")
    group_of = {port: {port} for port in ports}
    for group in (*picked, singles):
        joined = {other for port in group for other in group_of[port]}
        group_of |= dict.fromkeys(joined, joined)
    groups = ([other for other in ports if other in group_of[port]] for port in ports)
    return [group for port, group in zip(ports, groups, strict=True) if group[0] == port]


def _picked(flag: str, ports: list[str]) -> list[str]:
    return names.select(
        [flag] if flag in ports else map(str.strip, flag.split(",")), ports, "clock"
    )
