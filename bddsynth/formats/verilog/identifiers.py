"""How signals are named in Verilog: identifiers, vectors and ports, with no two the same."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from bddsynth.formats.spelling import respell
from bddsynth.model import names
from bddsynth.model.netlist import Clock, Netlist

# Of IEEE 1800, which includes Verilog's, and the few that Icarus adds.
_KEYWORDS = """
    accept_on alias always always_comb always_ff always_latch and assert assign assume automatic
    before begin bind bins binsof bit bool break buf bufif0 bufif1 byte case casex casez cell
    chandle checker class clocking cmos config const constraint context continue cover covergroup
    coverpoint cross deassign default defparam design disable dist do edge else end endcase
    endchecker endclass endclocking endconfig endfunction endgenerate endgroup endinterface
    endmodule endpackage endprimitive endprogram endproperty endsequence endspecify endtable
    endtask enum event eventually expect export extends extern final first_match for force foreach
    forever fork forkjoin function generate genvar global highz0 highz1 if iff ifnone ignore_bins
    illegal_bins implements implies import incdir include initial inout input inside instance int
    integer interconnect interface intersect join join_any join_none large let liblist library
    local localparam logic longint macromodule matches medium modport module nand negedge nettype
    new nexttime nmos nor noshowcancelled not notif0 notif1 null or output package packed parameter
    pmos posedge primitive priority program property protected pull0 pull1 pulldown pullup
    pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence rcmos real
    realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1
    s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal
    showcancelled signed small soft solve specify specparam static string strong strong0 strong1
    struct super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout
    time timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef
    union unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait
    wait_order wand weak weak0 weak1 while wildcard wire with within wone wor wreal xnor xor
"""
KEYWORDS = frozenset(_KEYWORDS.split())
_SIMPLE = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")
# An escaped identifier may hold any visible ASCII, but preprocessors still act on macros, strings
# and comments within one, and Icarus gives a leading `#`, `@` or `*` a meaning.
UNFIT = re.compile(r'[^!-~]|[`"\\]|/(?=[/*])|\A[#@*]')


def identifier(name: str) -> str:
    """`name` as Verilog, escaped if need be. Use `identifiers` where two might clash."""
    return identifiers([name])[name]


def identifiers(wanted: Iterable[str]) -> dict[str, str]:
    """A different identifier for each name. An escaped one ends in the space that closes it."""
    return {name: _escape(spelt) for name, spelt in respell(wanted, UNFIT).items()}


def comment_lines(text: str) -> list[str]:
    """`text` as comments that nothing in it can end."""
    lines = (
        "".join(c if c.isprintable() else ascii(c)[1:-1] for c in s) for s in text.splitlines()
    )
    return [f"// {line}".rstrip(" \\") for line in lines]


def _escape(name: str) -> str:
    return name if _SIMPLE.fullmatch(name) and name not in KEYWORDS else f"\\{name} "


class Variable(NamedTuple):
    """One declaration: a scalar or a vector."""

    identifier: str
    range: str  # such as "[3:0] ", or empty
    bits: dict[str, str]  # each signal's name and its Verilog, least significant first


class Layout:
    """What each signal of a netlist is called in its module, for the writer and for testbenches.

    A word is a vector if it has no gaps and its name is free; otherwise each bit is a scalar with
    an escaped name such as `\\q[2] `. Ports have the first claim on a name. An output that is a
    whole register of the same name is in both `outputs` and `registers`.
    """

    def __init__(self, netlist: Netlist) -> None:
        self.module = identifier(netlist.name)
        own_clock = [netlist.clock.name] if netlist.clock else []
        self._spelt = respell([*own_clock, *netlist.signals], UNFIT)
        self._ascending, self._signed = netlist.ascending, netlist.signed
        self._taken = set(self._spelt.values())  # no vector may have the name of a scalar
        self._reserved = {part for s in self._spelt.values() for part in (s, names.split(s)[0])}
        self.remarks = [
            f"{_escape(spelt).strip()} stands for {name!a}."
            for name, spelt in self._spelt.items()
            if spelt != name
        ]
        self.clock = netlist.clock
        self.reset: str | None = None  # the synchronous reset that is added with a clock
        if netlist.latches and not netlist.clock:
            self.clock, self.reset = Clock(self.fresh("clk")), self.fresh("rst")
        ports = {**netlist.inputs, **netlist.controls}
        inputs = [self.clock.name] if self.clock else []
        inputs += [self.reset] if self.reset else []
        inputs += [reset.name for reset in netlist.resets]
        inputs += sorted(ports.keys() - netlist.unknowns, key=ports.__getitem__)
        self.inputs = self._declare(inputs)
        self.outputs, self.registers = self._declare_outputs_and_registers(netlist, set(inputs))
        named = {*inputs, *ports, *netlist.flip_flops, *netlist.outputs}
        self.wires = self._declare(name for name in netlist.nets if name not in named)

    def fresh(self, name: str) -> str:
        """`name`, lengthened until no signal has it."""
        while name in self._reserved:
            name = f"new_{name}"  # `rst_` would read as active low
        self._reserved.add(name)
        return name

    def _declare_outputs_and_registers(
        self, netlist: Netlist, inputs: set[str]
    ) -> tuple[list[Variable], list[Variable]]:
        flip_flops = netlist.flip_flops
        registers = names.words(flip_flops, self._ascending)
        outputs: list[Variable] = []
        shared: list[Variable] = []
        for word, bits in names.words(netlist.outputs, self._ascending).items():
            lits = {bit: netlist.outputs[bit] for bit in bits}
            if any(bit in inputs or flip_flops.get(bit, lit) != lit for bit, lit in lits.items()):
                stem = self.fresh(UNFIT.sub("_", word) + "_out")
                self.remarks.append(f"The output {word!a} is {stem}, as its name is taken.")
                spelt = {bit: stem + bit.removeprefix(word) for bit in bits}
                self._reserved.update(spelt.values())
                outputs += self._declare_word(spelt)
                continue
            variables = self._declare_word(self._spell(bits))
            outputs += variables
            if not variables[0].range:
                shared += (v for v, bit in zip(variables, bits, strict=True) if bit in flip_flops)
            elif bits == registers.get(word):
                shared += variables
        done = {bit for variable in shared for bit in variable.bits}
        return outputs, shared + self._declare(name for name in flip_flops if name not in done)

    def _spell(self, bits: list[str]) -> dict[str, str]:
        return {bit: self._spelt.get(bit, bit) for bit in bits}

    def _declare(self, signals: Iterable[str]) -> list[Variable]:
        words = names.words(signals, self._ascending).values()
        return [variable for bits in words for variable in self._declare_word(self._spell(bits))]

    def _declare_word(self, spelt: dict[str, str]) -> list[Variable]:
        stems, indices = zip(*map(names.split, spelt.values()), strict=True)
        stem = stems[0]
        if (
            len(spelt) > 1
            and len(set(stems)) == 1
            and all(abs(a - b) == 1 for a, b in pairwise(indices))
            and stem not in self._taken
        ):
            self._taken.add(stem)
            vector = _escape(stem)
            bits = {bit: f"{vector}[{index}]" for bit, index in zip(spelt, indices, strict=True)}
            sign = "signed " * (stem in self._signed)
            return [Variable(vector, f"{sign}[{indices[-1]}:{indices[0]}] ", bits)]
        return [Variable(_escape(name), "", {bit: _escape(name)}) for bit, name in spelt.items()]


def references(variables: Iterable[Variable]) -> dict[str, str]:
    """The Verilog for each signal in `variables`, by the signal's name."""
    return {name: text for variable in variables for name, text in variable.bits.items()}
