"""Verilog and SystemVerilog, read as written: no flip-flop is recoded, merged or dropped."""

import os
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bddsynth.errors import InputError, warn
from bddsynth.formats import resets as verilog_resets
from bddsynth.formats.yosys.design import Design, Override
from bddsynth.formats.yosys.rtlil import syntax as rtlil
from bddsynth.formats.yosys.rtlil.wiring import Wiring, top_module
from bddsynth.formats.yosys.sources import Sources
from bddsynth.model import names
from bddsynth.model.netlist import Lit, Netlist, Reset
from bddsynth.runtime import progress

_Build = Callable[[Collection[Lit]], tuple[Netlist, list[Override]]]


def read(
    paths: Sequence[Path],
    *,
    top: str | None = None,
    parameters: Mapping[str, str | int] | None = None,
    defines: Mapping[str, str | int | None] | None = None,
    include: Sequence[str | os.PathLike[str]] = (),
    reset: str | Sequence[str] | None = None,
) -> Netlist:
    """The module `top` and all below it, with its clock, resets and start values worked out."""
    progress.doing("reading Verilog")
    with tempfile.TemporaryDirectory(prefix="bddsynth-") as folder:
        sources = Sources(Path(folder), [*map(Path, paths)], [*map(Path, include)], defines or {})
        top, text = sources.elaborate(top, parameters or {})
    try:
        modules = rtlil.parse(text)
        ports = top_module(modules).wires.values()
        data = [it.name[1:] for it in ports if verilog_resets.NOT_A_RESET in it.attributes]
        netlist = _with_resets(
            lambda cleared: Design(top, Wiring(modules, sources), cleared).netlist(), reset, data
        )
    except rtlil.TooLarge as error:
        raise InputError(error.args[0], *sources.place(error.args[1])) from None
    except InputError as error:
        raise error if error.file else InputError(error.cause, paths[0]) from None
    if unset := [latch.name for latch in netlist.latches if latch.init is None]:
        warn(
            f"no initial value or reset for {_listed(unset, netlist)}: "
            "taken to start at any value, which makes more states legal"
        )
    return netlist


def _with_resets(build: _Build, reset: str | Sequence[str] | None, data: list[str]) -> Netlist:
    netlist, overrides = build(())
    ports = [name for name in netlist.inputs if name not in netlist.unknowns]
    found = verilog_resets.asynchronous(netlist, {it.active: None for it in overrides})
    chosen: dict[str, bool | None]
    if reset is None:
        chosen = dict.fromkeys([*found, *verilog_resets.by_name(netlist, found, data)])
    else:
        chosen = verilog_resets.parse(reset, ports)
    levels: dict[str, bool] = {}
    for name, level in chosen.items():
        if name in found and level not in (None, found[name]):
            raise InputError(f"'{name}' is an asynchronous reset, active {_level(found[name])}")
        if level is None:
            level = found[name] if name in found else verilog_resets.polarity(netlist, name)
        levels[name] = level

    notes = [
        f"'{name}' is taken as {'an a' if name in found else 'a '}synchronous reset, "
        f"active {_level(level)}, and stays inactive once the circuit runs."
        for name, level in levels.items()
    ] or ["No input is taken as a reset."]
    notes += _check_overrides(netlist, overrides, levels)
    netlist = _with_plain_resets(build, netlist, overrides, levels)
    netlist, start_notes = _with_start_values(netlist, levels)
    return replace(
        netlist,
        inputs={name: lit for name, lit in netlist.inputs.items() if name not in levels},
        resets=tuple(Reset(name, netlist.inputs[name], level) for name, level in levels.items()),
        notes=(*netlist.notes, *notes, *start_notes),
    )


def _with_plain_resets(
    build: _Build, netlist: Netlist, overrides: Sequence[Override], levels: Mapping[str, bool]
) -> Netlist:
    """Set `cleared_by` wherever a reset port is a flip-flop's only asynchronous control."""
    ports = {netlist.inputs[name] ^ (not level): name for name, level in levels.items()}
    counts = Counter(it.name for it in overrides)
    cleared = {
        it.name: (ports[it.active], it.value)
        for it in overrides
        if counts[it.name] == 1 and it.active in ports and it.value is not None
    }
    if not cleared:
        return netlist
    netlist, _ = build({it.wire for it in overrides if it.name in cleared})
    latches = (latch._replace(cleared_by=cleared.get(latch.name)) for latch in netlist.latches)
    return replace(netlist, latches=tuple(latches))


def _check_overrides(
    netlist: Netlist, overrides: Sequence[Override], levels: Mapping[str, bool]
) -> list[str]:
    """Refuse the asynchronous resets that stay in play and that no cycle-by-cycle model fits."""
    inactive = {name: not level for name, level in levels.items()}
    terms = {
        active: verilog_resets.causes(netlist, active, inactive)
        for active in {it.active for it in overrides}
    }
    for override in overrides:
        if terms[override.active] is None:
            cause = "comes from logic that can glitch, which is not supported"
        elif terms[override.active] and override.value is None:
            cause = "loads a value that is not constant, which is not supported"
        else:
            continue
        raise InputError(f"the asynchronous reset of '{override.name}' {cause}", *override.place)
    if live := [it.name for it in overrides if terms[it.active]]:
        return [
            f"The asynchronous reset of {_listed(live, netlist)} can act while the circuit runs: "
            "logic sees the reset value at once, and the flip-flop shows it from the next cycle."
        ]
    return []


def _with_start_values(netlist: Netlist, levels: Mapping[str, bool]) -> tuple[Netlist, list[str]]:
    if not levels:
        return netlist, []
    values, cycles = verilog_resets.hold(netlist, levels)
    notes = []
    longest = max((cycles.get(it.lit, 0) for it in netlist.latches if it.init is None), default=0)
    if longest > 1:
        notes.append(f"The start values are those after at least {longest} cycles of reset.")
    if differ := [
        latch.name
        for latch in netlist.latches
        if latch.init is not None and values.get(latch.lit, latch.init) != latch.init
    ]:
        notes.append(
            f"Reset and the declaration disagree on {_listed(differ, netlist)}: "
            "the declared value is the start value."
        )
    latches = tuple(
        latch._replace(init=values.get(latch.lit)) if latch.init is None else latch
        for latch in netlist.latches
    )
    return replace(netlist, latches=latches), notes


def _level(high: bool) -> str:
    return "high" if high else "low"


def _listed(flip_flops: Iterable[str], netlist: Netlist, most: int = 12) -> str:
    """Name whole registers where all their bits are meant."""
    meant = set(flip_flops)
    shown = []
    for word, bits in names.words(netlist.flip_flops).items():
        shown += [word] if meant.issuperset(bits) else [bit for bit in bits if bit in meant]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more
