"""State machines whose way back from an unused code may not survive synthesis.

A tool that recognises a state machine gives it new codes, and builds only the transitions between
its states. So a `default` arm is gone, whatever the source says.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from bddsynth.formats.resets import forcing, listed
from bddsynth.model.netlist import Netlist

# Attributes that make a tool leave a register alone, or add a way back of its own.
KEPT = re.compile(
    r'fsm_encoding\b[^;,]*"(none|user)|fsm_safe_state|syn_encoding\b[^;]*"[^"]*safe'
    r"|\b(keep|dont_touch|preserve|syn_preserve)\b|syn_state_machine\s*=\s*0",
    re.IGNORECASE,
)
_MOST_TRIED = 8  # of the unused codes of one register


class Machine(NamedTuple):
    """A register that is only ever given one of some constants."""

    bits: Sequence[str]  # least significant first
    codes: Collection[int]


def with_caution(netlist: Netlist, machines: Iterable[Machine], advice: str) -> Netlist:
    """`advice` says how to keep the logic, in the design's language."""
    bits = [bit for it in machines if _has_way_back(netlist, it) for bit in it.bits]
    if not bits:
        return netlist
    caution = (
        f"the way back from the unused codes of {listed(bits, netlist, most=4)} is lost if "
        f"synthesis recodes it as a state machine: {advice}"
    )
    return replace(netlist, cautions=(*netlist.cautions, caution))


def _has_way_back(netlist: Netlist, machine: Machine) -> bool:
    """Whether a code that one flip can make leads on to another, at least for some input."""
    if not netlist.flip_flops.keys() >= {*machine.bits}:
        return False
    by_name = {it.name: it for it in netlist.latches}
    latches = [by_name[bit] for bit in machine.bits]
    flipped = {code ^ 1 << place for code in machine.codes for place in range(len(latches))}
    idle = {it.lit: not it.active for it in netlist.resets}
    for code in sorted(flipped.difference(machine.codes))[:_MOST_TRIED]:
        state = {it.lit: bool(code >> place & 1) for place, it in enumerate(latches)}
        _, after = forcing.fold(netlist, idle | state, [it.next for it in latches])
        if after != list(map(int, state.values())):
            return True
    return False
