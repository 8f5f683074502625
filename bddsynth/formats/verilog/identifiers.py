"""Users' names as Verilog identifiers and in comments, where they must stay text."""

import re
from collections.abc import Iterable

from bddsynth.formats.spelling import respell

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
# Tools obey a comment that starts with their name, and some look for these words anywhere in one.
_ADDRESS = re.compile(
    r"\s*(synopsys|synthesis|synplify|verilator|verilog|pragma|cadence|ambit|exemplar|altera|xilinx"
    r"|surefire|spyglass|coverage|vcs|lint|leda|rtl_synthesis|psl|0in|\$|@)",
    re.IGNORECASE,
)
_DIRECTIVE = re.compile(r"(translate|synthesis|lint|coverage)_o(ff|n)|(full|parallel)_case", re.I)


def identifier(name: str) -> str:
    """`name` as Verilog, escaped if need be. Use `identifiers` where two might clash."""
    return identifiers([name])[name]


def identifiers(wanted: Iterable[str]) -> dict[str, str]:
    """A different identifier for each name. An escaped one ends in the space that closes it."""
    return {name: escaped(spelt) for name, spelt in respell(wanted, UNFIT).items()}


def comment_lines(text: str) -> list[str]:
    """`text` as comments that nothing in it can end, or make into a directive."""
    return [f"// {_inert(line)}".rstrip(" \\") for line in text.splitlines()]


def _inert(line: str) -> str:
    line = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)
    line = _DIRECTIVE.sub(lambda word: word[0].replace("_", r"\x5f"), line)
    return re.sub(r"\S.*", r"'\g<0>'", line) if _ADDRESS.match(line) else line


def escaped(name: str) -> str:
    return name if _SIMPLE.fullmatch(name) and name not in KEYWORDS else f"\\{name} "
