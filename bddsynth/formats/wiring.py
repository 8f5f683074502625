"""Circuits given as named nets in any order, as in .bench and BLIF files."""

from collections.abc import Callable, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.text import FilePath, warn_at
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Lit

Function = Callable[[Builder, list[Lit]], Lit]


class Use(NamedTuple):
    net: str
    line: int


class _Gate(NamedTuple):
    function: Function
    operands: Sequence[str]


class Wiring:
    """Takes definitions as a file lists them; `connect` then checks them and fills `builder`."""

    def __init__(self, name: str, path: FilePath) -> None:
        self.builder = Builder(name)
        self.lines: dict[str, int] = {}  # where each net is defined
        self._path = path
        self._lits: dict[str, Lit] = {}
        self._gates: dict[str, _Gate] = {}
        self._feeds: dict[Lit, Use] = {}
        self._outputs: list[Use] = []
        self._floating: dict[str, Use] = {}  # the undriven net that a net depends on

    def input(self, net: str, line: int) -> None:
        self._define(net, line)
        self._lits[net] = self.builder.input(net)

    def latch(self, net: str, feed: str, init: bool | None, line: int) -> None:
        self._define(net, line)
        self._lits[net] = lit = self.builder.latch(net, init)
        self._feeds[lit] = Use(feed, line)

    def gate(self, net: str, function: Function, operands: Sequence[str], line: int) -> None:
        self._define(net, line)
        self._gates[net] = _Gate(function, operands)

    def output(self, net: str, line: int) -> None:
        self._outputs.append(Use(net, line))

    def connect(self) -> None:
        builder, lits = self.builder, self._lits
        for net in self._sorted_gates():
            function, operands = self._gates[net]
            missing = next((name for name in operands if name not in lits), None)
            if missing is None:
                builder.nets[net] = lits[net] = function(builder, [lits[o] for o in operands])
            else:
                self._floating[net] = self._floating.get(missing, Use(missing, self.lines[net]))
        for latch, feed in self._feeds.items():
            builder.set_next(latch, self.lit(feed))
        builder.outputs |= {use.net: self.lit(use) for use in self._outputs}
        for net, line in dict(self._floating.values()).items():
            cause = f"nothing drives '{net}'; the logic that reads it is unused, and is left out"
            warn_at(cause, self._path, line)

    def lit(self, use: Use) -> Lit:
        """The signal on a net that matters, once connected."""
        if use.net not in self._lits:
            net, line = self._floating.get(use.net, use)
            raise InputError(f"nothing drives '{net}'", self._path, line)
        return self._lits[use.net]

    def _define(self, net: str, line: int) -> None:
        if net in self.lines:
            cause = f"'{net}' is already defined on line {self.lines[net]}"
            raise InputError(cause, self._path, line)
        self.lines[net] = line

    def _sorted_gates(self) -> list[str]:
        gates = self._gates
        uses = {net: [o for o in gate.operands if o in gates] for net, gate in gates.items()}
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            loop = error.args[1]
            shown = " -> ".join(loop if len(loop) <= 8 else [*loop[:6], "...", loop[0]])
            cause = f"combinational loop: {shown}"
            raise InputError(cause, self._path, self.lines[loop[0]]) from None
