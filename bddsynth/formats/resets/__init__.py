"""Resets, for every format: `find` says which inputs they are, and `apply` what they leave behind.

A reset gives the start values and then stays inactive. Left as an input, it would be a way back
from every lock-up, and with no start values every state would be legal.
"""

import logging
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from bddsynth.errors import InputError, warn
from bddsynth.formats.resets import forcing, start
from bddsynth.formats.resets.detection import Detector
from bddsynth.formats.resets.naming import sounds_like_reset
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.netlist import TRUE, Lit, Netlist, Reset, cone

__all__ = [
    "ABOUT_STARTS",
    "NOT_A_RESET",
    "Found",
    "apply",
    "find",
    "hold",
    "listed",
    "sounds_like_reset",
    "unknown_starts",
]

ABOUT_STARTS = re.compile("the (reset|start value) of .* every value counts as legal")
NOT_A_RESET = "bddsynth_not_reset"  # the attribute of an input that only seems to be one

_log = logging.getLogger(__name__)


class Found(NamedTuple):
    levels: dict[str, bool]  # each reset port, with its active level
    notes: tuple[str, ...]
    cautions: tuple[str, ...] = ()


def find(
    netlist: Netlist,
    reset: str | Sequence[str] | None = None,
    *,
    controls: names.Names = (),
    overrides: Collection[Lit] = (),
    data: Collection[str] = (),
    ticks: Collection[str] = (),
    hdl: bool = True,
    guess: bool = True,
) -> Found:
    """The resets: those that the user named, or else those that names and logic point to.

    `overrides` are the asynchronous controls of flip-flops, `data` the inputs marked `NOT_A_RESET`,
    and `ticks` the clock ports. Without `guess`, only the user names any.
    """
    ports = [name for name in netlist.inputs if name not in {*netlist.unknowns, *ticks}]
    detector = Detector(netlist, ports)
    at_once = _asynchronous(netlist, dict.fromkeys(it for it in overrides if it != TRUE), ports)
    chosen: dict[str, bool | None]
    cautions: list[str] = []
    if reset is not None:
        chosen = _parse(reset, ports)
    else:
        driven = rewire.with_controls(netlist, controls).controls
        free = [it for it in ports if it not in driven and not {it, names.split(it)[0]} & {*data}]
        known = [name for name in at_once if name not in driven]
        named = detector.by_name([it for it in free if it not in known], known, hdl)
        chosen = dict.fromkeys([*known, *named] if guess else ())
        # In a game the environment would lose an input, which is a guess in the user's favour.
        if guess and not chosen and not driven:
            unset = [latch.lit for latch in netlist.latches if latch.init is None]
            chosen |= detector.by_effect(free, unset)
            cautions += [_taken_by_effect(chosen)] if chosen else []
        if not chosen and not driven:
            suspects = named or detector.by_effect(free, netlist.flip_flops.values())
            cautions += [_left_free(suspects)] if suspects else []
    levels: dict[str, bool] = {}
    for name, level in chosen.items():
        if name in at_once and level not in (None, at_once[name]):
            raise InputError(f"'{name}' is an asynchronous reset, active {_level(at_once[name])}")
        if level is None:
            level = at_once[name] if name in at_once else detector.level(name, reset is not None)
        levels[name] = level
    _log.info("resets and their active levels: %s", levels or "none")
    notes = [
        f"'{name}' is taken as {'an a' if name in at_once else 'a '}synchronous reset, "
        f"active {_level(level)}, and stays inactive once the circuit runs."
        for name, level in levels.items()
    ] or ["No input is taken as a reset."] * hdl
    return Found(levels, tuple(notes), tuple(cautions))


def apply(netlist: Netlist, found: Found) -> Netlist:
    """Make resets of the inputs `found`, and start each flip-flop where they leave it."""
    inputs, notes, cautions = netlist.inputs, list(found.notes), list(found.cautions)
    resets = tuple(Reset(name, inputs[name], level) for name, level in found.levels.items())
    values, cycles, disturbed = start.after_reset(netlist, {r.lit: r.active for r in resets})
    if cycles > 1:
        notes.append(f"The start values are those after at least {cycles} cycles of reset.")
    if differ := [it.name for it in netlist.latches if it.init not in (None, values[it.lit])]:
        warn(f"reset and the declaration disagree on {listed(differ, netlist)}: reset wins")
    if disturbed:
        cautions.append(
            f"{listed(disturbed, netlist)} can change during reset, "
            "but is taken to start at its declared value"
        )
    netlist = replace(
        netlist,
        inputs={name: lit for name, lit in inputs.items() if name not in found.levels},
        latches=tuple(latch._replace(init=values[latch.lit]) for latch in netlist.latches),
        resets=resets,
    )
    unheld = start.unheld(netlist)
    unset = [name for name, lit in netlist.flip_flops.items() if values[lit] is None]
    if unset := sorted({*unset} - {*unheld[0]}):
        warn(
            f"no initial value or reset for {listed(unset, netlist)}: "
            "taken to start at any value, which makes more states legal"
        )
    cautions += unknown_starts(netlist, unheld)
    return replace(netlist, notes=(*netlist.notes, *notes), cautions=(*netlist.cautions, *cautions))


def unknown_starts(
    netlist: Netlist, unheld: tuple[list[str], dict[str, bool]] | None = None
) -> list[str]:
    """The cautions that `ABOUT_STARTS` matches."""
    behind, levels = unheld or start.unheld(netlist)
    cautions = [
        f"the reset of {listed(behind, netlist, most=4)} cannot be held while '{name}' is free, so "
        f"every value counts as legal (give --assume '{'!' * (not level)}{name}' if that is so)"
        for name, level in levels.items()
    ]
    if doubtful := sorted({*start.doubtful(netlist)} - {*behind}):
        cautions.append(
            f"the start value of {listed(doubtful, netlist, most=4)} is unknown, "
            "so every value counts as legal"
        )
    return cautions


def hold(netlist: Netlist, levels: Mapping[str, bool]) -> forcing.Effect:
    """What holding inputs at these `levels` does, from any state."""
    return forcing.hold(netlist, {netlist.inputs[name]: level for name, level in levels.items()})


def listed(flip_flops: Iterable[str], netlist: Netlist, most: int = 12) -> str:
    """Name whole registers where all their bits are meant."""
    meant = set(flip_flops)
    shown = []
    for word, bits in names.words(netlist.flip_flops).items():
        shown += [word] if meant.issuperset(bits) else [bit for bit in bits if bit in meant]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def _parse(reset: str | Sequence[str], ports: Collection[str]) -> dict[str, bool | None]:
    """The inputs that the user named, with their active levels where those were given."""
    chosen: dict[str, bool | None] = {}
    for text in names.listed(reset):
        if text in ports:
            chosen[text] = None
        elif text.lower() != "none":
            match = re.fullmatch(r"\s*([!~]?)\s*(.*?)\s*(?:=\s*([01]))?\s*", text, re.DOTALL)
            assert match  # every part is optional
            inverted, pattern, level = match.groups()
            active = (level != "0") != bool(inverted) if inverted or level else None
            chosen |= dict.fromkeys(names.select(pattern, ports, "input"), active)
    return chosen


def _asynchronous(
    netlist: Netlist, controls: Collection[Lit], ports: Sequence[str]
) -> dict[str, bool]:
    """The `ports` that can, alone, activate one of the asynchronous `controls`."""
    support = set(cone(netlist.gates, controls))
    found = {}
    for name in ports:
        if (lit := netlist.inputs[name]) >> 1 in support:
            folded = {it: forcing.fold(netlist, {lit: it}, controls)[1] for it in (False, True)}
            levels = [level for level in folded if TRUE in folded[level]]
            if len(levels) == 2:
                raise InputError(f"'{name}' resets some flip-flops when high and others when low")
            if levels:
                found[name] = levels[0]
    return found


def _taken_by_effect(ports: Collection[str]) -> str:
    quoted = " and ".join(f"'{word}'" for word in names.words(ports))
    return f"only the logic suggests taking {quoted} as a reset (--reset none frees it)"


def _left_free(ports: Collection[str]) -> str:
    quoted = " or ".join(f"'{word}'" for word in names.words(ports))
    return f"{quoted} may be a reset, yet counts as a way back (--reset names one)"


def _level(high: bool) -> str:
    return "high" if high else "low"
