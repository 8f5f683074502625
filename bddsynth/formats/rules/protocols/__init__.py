"""The bus protocols: each is a file of rules here, and a table of how its ports are found.

A file of rules, a user's too, can say more about its bus through these optional ports. All are
outputs but `protocol_paused`.

protocol_waiting       the design waits for its partner, so this cycle does not count in a deadline
protocol_paused        some file's `protocol_waiting` is high
protocol_low_in_reset  each bit is an input of the design that is held low during reset, or is 0
protocol_moore         1 if a shield may add no combinational path from an input to an output
protocol_idle          no transaction is open, so a restart may end
protocol_response      a bit for each kind of response, which is high while one is given
protocol_error         a bit for each of those, which is high if it is marked as an error
protocol_closing       conditions for a shield to aim at in a restart, the most important in bit 0.
                       This only makes its logic smaller
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist, Port, Reset

Connection = str | Lit | Reset  # a signal of the design, a constant, or that a reset is active

FOLDER = Path(__file__).parent
SETTABLE = ["OPEN_REQUESTS", "ERR_ENDS_CYCLE"]

_OPEN_REQUESTS = 7
_DIRECTION = re.compile(r"^[io]_|_([io]|in|out)$")


class _Signal(NamedTuple):
    spelt: str  # a pattern for what follows the prefix
    from_master: bool
    absent: Lit | None = FALSE  # its bits if the design lacks it. None: it must be there
    width: str = ""  # the parameter that it sets
    gathers: bool = False  # several ports may make it up


def _channel(name: str, from_master: bool) -> dict[str, _Signal]:
    return {
        f"{name}valid": _Signal(f"{name}_?valid", from_master),
        f"{name}ready": _Signal(f"{name}_?ready", not from_master),
    }


_PROTOCOLS = {
    "stream": {
        "valid": _Signal("t?valid|vld", True, None),
        "ready": _Signal("t?ready|rdy", False, None),
        "data": _Signal(
            "t?(data|last|keep|strb|user|id|dest)|payload|bits", True, FALSE, "DATA_WIDTH", True
        ),
    },
    "axi-lite": {
        **_channel("aw", True),
        **_channel("w", True),
        **_channel("b", False),
        **_channel("ar", True),
        **_channel("r", False),
        "awaddr": _Signal("aw_?addr", True, width="ADDR_WIDTH"),
        "araddr": _Signal("ar_?addr", True, width="ADDR_WIDTH"),
        "awprot": _Signal("aw_?prot", True),
        "arprot": _Signal("ar_?prot", True),
        "wdata": _Signal("w_?data", True, width="DATA_WIDTH"),
        "wstrb": _Signal("w_?strb", True),
        "rdata": _Signal("r_?data", False, width="DATA_WIDTH"),
        "bresp": _Signal("b_?resp", False),
        "rresp": _Signal("r_?resp", False),
    },
    "apb": {
        "psel": _Signal("p?selx?", True, None),
        "penable": _Signal("p?enable", True, None),
        "pwrite": _Signal("p?write", True),
        "paddr": _Signal("p?addr", True, width="ADDR_WIDTH"),
        "pprot": _Signal("p?prot", True),
        "pwdata": _Signal("p?wdata", True, width="DATA_WIDTH"),
        "pstrb": _Signal("pw?strb|strb", True),
        "pready": _Signal("p?ready", False, TRUE),
        "pslverr": _Signal("p?slverr", False),
    },
    "wishbone": {
        "cyc": _Signal("cyc", True, None),
        "stb": _Signal("stb", True, None),
        "we": _Signal("we", True),
        "adr": _Signal("add?r", True, width="ADDR_WIDTH"),
        "dat": _Signal("w?data?|dat_(w|mosi|ms)", True, width="DATA_WIDTH"),
        "sel": _Signal("sel", True),
        "stall": _Signal("stall", False),
        "ack": _Signal("ack", False, None),
        "err": _Signal("err", False),
        "rty": _Signal("rty", False),
    },
}
# An AXI-Lite port may only read or only write, but has all the handshakes of what it does.
_TOGETHER = [
    [f"{channel}{end}" for channel in group for end in ("valid", "ready")]
    for group in (("aw", "w", "b"), ("ar", "r"))
]


@dataclass(frozen=True)
class Bus:
    kind: str
    prefix: str
    design: Netlist
    is_slave: bool
    ports: Mapping[str, Sequence[Port]]  # by input of the rules

    @property
    def name(self) -> str:
        return self.prefix.rstrip("_.") or self.kind

    @property
    def file(self) -> Path:
        return FOLDER / f"{self.kind}.sv"

    def parameters(self, deadline: int | None) -> dict[str, int | str]:
        values: dict[str, int | str] = {"SLAVE": int(self.is_slave)}
        values |= {"DEADLINE": int(deadline is not None), "PIPELINED": int("stall" in self.ports)}
        for name, signal in _PROTOCOLS[self.kind].items():
            if signal.width:
                values[signal.width] = max(len(self._bits(name)), int(values.get(signal.width, 1)))
        return values | self._settings

    def connections(self, inputs: Sequence[Port]) -> dict[str, Connection]:
        found: dict[str, Connection] = {"clk": self._clock()}
        found["rst"] = next(iter(self.design.resets), FALSE)
        for port in inputs:
            if signal := _PROTOCOLS[self.kind].get(port.name):
                if len(bits := self._bits(port.name)) > len(port.bits):
                    given = self.ports[port.name][0].name
                    raise InputError(f"'{given}' has {len(bits)} bits, too many for {port.name}")
                rest = [FALSE if bits else signal.absent or FALSE] * len(port.bits)
                found |= zip(port.bits, [*bits, *rest], strict=False)
        return found

    def notes(self) -> Iterator[str]:
        side = "slave" if self.is_slave else "master"
        side = {"slave": "sink", "master": "source"}[side] if self.kind == "stream" else side
        ports = ", ".join(port.name for ports in self.ports.values() for port in ports)
        yield f"The design is the {side} of {self.kind} '{self.name}', on {ports}."
        if self.kind == "axi-lite" or "stall" in self.ports:
            yield (
                f"At most {self._settings['OPEN_REQUESTS']} requests are taken to be open on "
                f"'{self.name}' (-P OPEN_REQUESTS=N changes that)."
            )
        if (
            self.is_slave
            and {"stall", "err"} <= {*self.ports}
            and "ERR_ENDS_CYCLE" not in self._settings
        ):
            yield (
                f"Requests that are open on '{self.name}' at an ERR must still be answered "
                "(-P ERR_ENDS_CYCLE=1 has the master give them up)."
            )

    @property
    def _settings(self) -> dict[str, int | str]:
        given: Mapping[str, int | str] = self.design.origin.get("parameters", {})
        own = {name: given[name] for name in SETTABLE if name in given}
        return {"OPEN_REQUESTS": _OPEN_REQUESTS, **own}

    def _bits(self, name: str) -> list[str]:
        return [bit for port in self.ports.get(name, ()) for bit in port.bits]

    def _clock(self) -> str:
        """With several clocks, the one whose name starts as the bus's does."""
        design = self.design
        clocks = design.clocks or ([design.clock] if design.clock else [])
        if len(clocks) <= 1:
            return clocks[0].name if clocks else "clk"
        starts = list(accumulate(self.prefix.lower()))
        shared = {
            it.name: sum(it.name.lower().startswith(start) for start in starts) for it in clocks
        }
        best, *rivals = (name for name, size in shared.items() if size == max(shared.values()))
        if rivals:
            raise InputError(
                f"'{self.name}' may be clocked by '{best}' or '{rivals[0]}'; to say which, copy "
                f"the rules from 'bddsynth example {self.kind}' and give them with --rules"
            )
        return best


def find(text: str, design: Netlist) -> list[Bus]:
    """The bus that `KIND:PREFIX` names. Streams in and out may share one prefix."""
    kind, _, prefix = text.partition(":")
    if (kind := kind.lower()) not in _PROTOCOLS:
        raise InputError(f"no protocol named '{kind}'; there are {', '.join(_PROTOCOLS)}")
    signals, ports = _PROTOCOLS[kind], _after(prefix, design)
    first = next((it for it in signals.values() if _matching(ports, it.spelt)), None)
    if first is None:
        raise _missing(kind, prefix + next(iter(signals)), design)
    heads = _matching(ports, first.spelt)
    sides = dict.fromkeys((port.direction == "input") == first.from_master for port in heads)
    if len(sides) > 1 and kind != "stream":
        both = " and ".join(f"'{port.name}'" for port in heads)
        raise InputError(f"the prefix '{prefix}' fits both {both}; give a longer one")
    return [_bus(kind, prefix, design, is_slave) for is_slave in sides]


def _matching(ports: Sequence[tuple[Port, str]], spelt: str) -> list[Port]:
    return [port for port, rest in ports if re.fullmatch(spelt, rest)]


def _missing(kind: str, name: str, design: Netlist) -> InputError:
    ports = [port.name for port in design.ports] or [*design.inputs, *design.outputs]
    return names.unknown(name, ports, f"port of {kind}")


def _bus(kind: str, prefix: str, design: Netlist, is_slave: bool) -> Bus:
    signals, matching = _PROTOCOLS[kind], partial(_matching, _after(prefix, design))
    found: dict[str, list[Port]] = {}
    for name, signal in signals.items():
        direction = "input" if signal.from_master == is_slave else "output"
        fitting = [port for port in matching(signal.spelt) if port.direction == direction]
        if len(fitting) > 1 and not signal.gathers:
            raise InputError(f"{name} may be '{fitting[0].name}' or '{fitting[1].name}'")
        if not fitting and matching(signal.spelt) and not signal.width:
            raise InputError(f"'{matching(signal.spelt)[0].name}' should be an {direction}")
        if not fitting and signal.absent is None:
            raise _missing(kind, prefix + name, design)
        found |= {name: fitting} if fitting else {}
    if kind == "axi-lite":
        if bursts := matching("a[rw]_?len"):
            raise InputError(f"'{bursts[0].name}' makes this a bus with bursts, not AXI-Lite")
        for group in _TOGETHER:
            if 0 < len(lacking := [name for name in group if name not in found]) < len(group):
                raise _missing(kind, prefix + lacking[0], design)
    return Bus(kind, prefix, design, is_slave, found)


def _after(prefix: str, design: Netlist) -> list[tuple[Port, str]]:
    """The ports with this prefix, and the rest of each name, less any mark of its direction."""
    ports = design.ports or [
        Port(word, direction, tuple(bits))
        for direction, signals in (("input", design.inputs), ("output", design.outputs))
        for word, bits in names.words(signals).items()
    ]
    found, prefix = [], prefix.lower()
    for port in ports:
        name = port.name.lower()
        if not name.startswith(prefix) or not prefix:
            name = re.sub("^[io]_", "", name)
        if name.startswith(prefix):
            found.append((port, _DIRECTION.sub("", name.removeprefix(prefix).lstrip("_"))))
    return found
