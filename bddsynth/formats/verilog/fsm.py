"""Write a guarded state machine as Verilog-2001 for people to read: an assignment for each of
its equations, with the states by name."""

from collections.abc import Iterator, Sequence

from bddsynth.formats.verilog import text
from bddsynth.formats.verilog.blocks import KEEP_BLOCK, KEEP_REGISTER
from bddsynth.formats.verilog.identifiers import identifier, identifiers
from bddsynth.formats.verilog.text import INDENT
from bddsynth.model import names
from bddsynth.model.machines.guarded import Check, Guarded, Term

_STATES_LISTED = 8
# What the module declares, apart from the states and term1, term2, ...
_OWN = {
    *("clk", "rst", "in", "out", "error", "state", "syndrome", "flipped"),
    *("current", "target", "chosen", "next", "flop", "i"),
}


def dumps(design: Guarded) -> str:
    return "".join(line + "\n" for line in _Module(design).lines())


class _Module:
    def __init__(self, design: Guarded) -> None:
        self._design, self._table, self._code = design, design.table, design.code
        self._decoder = design.decoder
        self._bits = len(design.decoder.data)
        self._names = _state_names(design.table.states)
        self._data = {s: design.decoder.data_of(word) for s, word in design.code.words.items()}
        terms = dict.fromkeys(t for terms in (*design.targets, *design.outputs) for t in terms)
        self._holds_in = {term: self._holding(term) for term in terms}
        ordered = sorted(terms, key=self._holds_in.__getitem__)
        self._numbers = {term: number for number, term in enumerate(ordered, 1)}

    def lines(self) -> Iterator[str]:
        yield from self._header()
        yield f"module {identifier(self._table.name)} ("
        ports = ["input wire clk", "input wire rst"]
        for kind, bits in (("input", self._table.inputs), ("output", self._table.outputs)):
            ports += [f"{kind} wire {text.span(len(bits))}{word}" for word in names.words(bits)]
        yield ",\n".join(INDENT + port for port in [*ports, "output wire error"])
        yield ");"
        for section in (self._states, self._decoding, self._products, self._sums, self._register):
            if lines := list(section()):
                yield ""
                yield from (line and INDENT + line for line in lines)
        yield ""
        yield "endmodule"

    def _header(self) -> Iterator[str]:
        table, code = self._table, self._code
        reset, safe = self._names[table.reset].strip(), self._names[self._design.safe].strip()
        about = (
            f"The state machine {table.name} in {code.name} code, written by bddsynth and proved "
        )
        about += f"to obey the table below. rst is synchronous, active high, and leads to {reset}."
        if code.corrections:
            about += " An unused code that is one flip from exactly one state acts as that state."
        if self._can_fail:
            about += f" Any {'other ' * bool(code.corrections)}unused code raises error for that "
            about += f"cycle, gives the outputs of {safe}, and leads there."
        if (caught := (code.distance or 0) - 1 - bool(code.corrections)) > 1:
            about += f" No {caught} or fewer flips in one cycle can pass for another state."
        yield from text.paragraph(about)
        legend = [f"  in = {number} is {action}" for number, action in enumerate(table.actions)]
        legend += [f"  {bit} is {label}" for bit, label in table.labels.items()]
        if legend:
            yield "//"
            yield from text.comments(legend)
        yield "//"
        yield from text.paragraph(
            "Inputs, state, next state and outputs, with bit 0 on the left. Whatever the table "
            "leaves open was chosen to save logic; the next state is always one of its states."
        )
        shown: dict[str | None, str] = {None: "*"}
        shown |= ((state, name.strip()) for state, name in self._names.items())
        width = max(map(len, shown.values()))
        yield from text.comments(
            f"  {r.inputs or '-'}  {shown[r.state]:{width}}  {shown[r.next]:{width}}  {r.outputs}"
            for r in table.rows
        )

    def _states(self) -> Iterator[str]:
        width, longest = self._code.width, max(map(len, self._names.values()))
        for state, word in self._code.words.items():
            name = self._names[state].ljust(longest)
            yield f"localparam [{width - 1}:0] {name} = {width}'b{word:0{width}b};"
        yield ""
        yield "// These attributes forbid tools to recode the register or merge its flip-flops."
        yield KEEP_REGISTER
        yield f"reg {text.span(width)}state = {self._names[self._table.reset]};"

    def _decoding(self) -> Iterator[str]:
        decoder, width = self._decoder, self._code.width
        data = self._select("state")
        state = names.bit_names("state", width)
        columns = [state[place] for place in decoder.data]
        if checks := decoder.checks:
            yield "// Parity checks, which are 0 in the code of every state."
            yield f"wire {text.span(len(checks))}syndrome;"
            syndrome = names.bit_names("syndrome", len(checks))
            for name, check in zip(syndrome, checks, strict=True):
                yield from text.assignment(
                    f"assign {name}", "^", [state[check.place], *_feeds(check, columns)]
                )
            columns += syndrome
            yield ""
        if decoder.flips:
            yield "// The bit to correct, if any."
            yield f"wire {text.span(self._bits)}flipped;"
            for name, cubes in zip(self._word("flipped"), decoder.flips, strict=True):
                yield from text.assignment(f"assign {name}", "|", text.products(cubes, columns))
            data = f"{data} ^ flipped"
            yield ""
        if self._code.is_onehot:
            yield "// No bit is set, or more than one."
            yield "assign error = ~|state || |(state & (state - 1'b1));"
        else:
            yield f"// An unused code{' that cannot be corrected' * bool(self._code.corrections)}."
            products = text.products(decoder.error, columns)
            if decoder.error_inverted:
                products[0] = "~(" + products[0]
                products[-1] += ")"
            yield from text.assignment("assign error", "|", products)
        yield ""
        yield f"// The state that the table acts on{', without its check bits' * bool(checks)}."
        yield f"wire {text.span(self._bits)}current = {self._guarded(data)};"

    def _products(self) -> Iterator[str]:
        if self._numbers:
            yield "// The minimised table: each product, after the states in which it can hold."
        current, heading = self._word("current"), None
        for term, number in self._numbers.items():
            if heading != self._holds_in[term]:
                heading = self._holds_in[term]
                yield from text.paragraph(self._listed(heading), INDENT)
            factors = text.factors(term.current[0], current)
            if len(term.current) > 1:
                factors = [text.grouped(text.products(term.current, current), " | ")]
            factors += text.factors(term.inputs, self._table.inputs)
            yield from text.assignment(f"wire term{number}", "&", factors)

    def _sums(self) -> Iterator[str]:
        design, table = self._design, self._table
        labels = dict(table.labels)
        if self._code.is_onehot:
            for state, word in self._code.words.items():
                labels[f"target[{word.bit_length() - 1}]"] = self._names[state]

        def assigned(bits: Sequence[str], sums: Sequence[Sequence[Term]]) -> Iterator[str]:
            for bit, terms in zip(bits, sums, strict=True):
                wires = [
                    f"term{number}" for number in sorted(map(self._numbers.__getitem__, terms))
                ]
                lines = text.assignment(f"assign {bit}", "|", wires)
                if bit in labels:
                    lines[-1] += "  " + text.comments([f"is {labels[bit]}"])[0]
                yield from lines

        yield from assigned(table.outputs, design.outputs)
        if table.outputs:
            yield ""
        yield "// The state that the table leads to."
        yield f"wire {text.span(self._bits)}target;"
        yield from assigned(self._word("target"), design.targets)

    def _register(self) -> Iterator[str]:
        width, decoder = self._code.width, self._decoder
        if decoder.checks:
            yield f"wire {text.span(self._bits)}chosen = {self._guarded('target')};"
            yield ""
            yield "// Its code, with the check bits."
            yield f"wire {text.span(width)}next;"
            chosen = self._word("chosen")
            values = {place: [bit] for place, bit in zip(decoder.data, chosen, strict=True)}
            values |= {check.place: _feeds(check, chosen) for check in decoder.checks}
            for place in range(width):
                yield from text.assignment(f"assign next[{place}]", "^", values[place])
        else:
            yield f"wire {text.span(width)}next = {self._guarded('target')};"
        yield ""
        reset = self._names[self._table.reset]
        if width == 1:
            yield f"{KEEP_BLOCK} always @(posedge clk) state <= rst ? {reset} : next;"
            return
        yield "// A block for each flip-flop, or Yosys would merge those that are always equal."
        yield "genvar i;"
        yield "generate"
        yield f"{INDENT}for (i = 0; i < {width}; i = i + 1) begin : flop"
        yield f"{INDENT * 2}{KEEP_BLOCK} always @(posedge clk)"
        yield f"{INDENT * 3}state[i] <= rst ? {reset}[i] : next[i];"
        yield f"{INDENT}end"
        yield "endgenerate"

    @property
    def _can_fail(self) -> bool:
        return len(self._code.words) + len(self._code.corrections) < 1 << self._code.width

    def _guarded(self, value: str) -> str:
        safe = self._select(self._names[self._design.safe])
        return f"error ? {safe} : {value}" if self._can_fail else value

    def _select(self, word: str) -> str:
        """The data bits of a word as wide as the register."""
        data = self._decoder.data
        if len(data) == self._code.width:
            return word
        if data[-1] - data[0] == len(data) - 1 > 0:
            return f"{word}[{data[-1]}:{data[0]}]"
        bits = ", ".join(f"{word}[{place}]" for place in reversed(data))
        return f"{{{bits}}}" if len(data) > 1 else bits

    def _word(self, name: str) -> list[str]:
        return names.bit_names(name, self._bits)

    def _holding(self, term: Term) -> list[int]:
        """The numbers of the states in which `term` can hold."""
        cubes = [[(at, bit) for at, bit in enumerate(cube) if bit != "-"] for cube in term.current]
        return [
            number
            for number, data in enumerate(self._data.values())
            if any(all(data[at] == bit for at, bit in cube) for cube in cubes)
        ]

    def _listed(self, numbers: list[int]) -> str:
        states = self._table.states
        if len(numbers) == len(states):
            return "In every state"
        shown = ", ".join(self._names[states[n]].strip() for n in numbers[:_STATES_LISTED])
        more = len(numbers) - _STATES_LISTED
        return f"In {shown}" + f" and {more} more" * (more > 0)


def _state_names(states: Sequence[str]) -> dict[str, str]:
    """The states' own names, or if any of those will not do, each after `S_`."""
    plain = all(
        identifier(state) == state and state not in _OWN and state.rstrip("0123456789") != "term"
        for state in states
    )
    spelt = identifiers(state if plain else f"S_{state}" for state in states)
    return dict(zip(states, spelt.values(), strict=True))


def _feeds(check: Check, data: Sequence[str]) -> list[str]:
    return [data[bit] for bit in check.feeds] + ["1'b1"] * check.inverted
