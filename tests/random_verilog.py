"""Seeded random Verilog modules, and their traces in Icarus Verilog and in our model.

`python -m tests.random_verilog FIRST COUNT` compares so many modules, and prints each mismatch.
"""

import random
import sys
import tempfile
import warnings
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import bddsynth as bs
from tests.icarus import simulate

CYCLES = 24


class Signal(NamedTuple):
    name: str
    left: int
    right: int
    signed: bool

    @property
    def width(self):
        return abs(self.left - self.right) + 1

    @property
    def low(self):
        return min(self.left, self.right)

    @property
    def bits(self):
        """Our names for its bits, from left to right."""
        if self.left == self.right == 0:
            return [self.name]
        step = 1 if self.left < self.right else -1
        return [f"{self.name}[{k}]" for k in range(self.left, self.right + step, step)]

    def __str__(self):
        return f"{'signed ' * self.signed}[{self.left}:{self.right}] {self.name}"


class Module:
    """`text` defines the module `m`, with the ports clk, `reset`, `inputs` and `outputs`.

    With `unknowns`, some outputs can be x. `size` scales the number of flip-flops.
    """

    def __init__(self, seed, *, unknowns=False, size=3):
        self._random = chance = random.Random(seed)
        self._count, self._size = 0, size
        self._others, self._body, self._arrays, self._functions = [], [], [], []
        self.edge = chance.choice(["posedge", "posedge", "negedge"])
        self.reset = chance.choice(["rst", "rst_n"])
        self.inputs = [self._signal("i") for _ in range(3)]
        registers = [self._signal("q") for _ in range(chance.randint(1, size))]
        self._body += [f"reg {it};" for it in registers]
        self._readable = [*self.inputs, *registers]
        for _ in range(chance.randrange(size)):
            self._array()
        for make in chance.choices(self._makers(), k=size + 1):
            make()
        self._more()
        for register in registers:
            self._clocked([register.name], lambda it=register: self._assignment(it, "<="))
        for word, addresses in self._arrays:
            words = [f"{word.name}[{address}]" for address in addresses]
            self._clocked(words, lambda it=word, at=addresses: self._store(it, at))
        shown = [it.name for it in self._readable[3:]]
        shown += [f"{word.name}[{at}]" for word, addresses in self._arrays for at in addresses]
        shown += [self._expression(3) for _ in range(size)]
        shown += [self._open_value() for _ in range(4 * unknowns)]
        self.outputs = [Signal(f"o{n}", chance.randint(5, 9), 0, False) for n in range(len(shown))]
        self._body += [f"assign o{n} = {value};" for n, value in enumerate(shown)]
        ports = ["input clk", f"input {self.reset}", *(f"input {it}" for it in self.inputs)]
        ports += [f"output {it}" for it in self.outputs]
        lines = [*self._others, f"module m({', '.join(ports)});", *self._body, "endmodule\n"]
        self.text = "\n".join(lines)

    def _makers(self):
        makers = [self._wire, self._block, self._function, self._instance, self._parameter]
        return [*makers, self._block, self._generate]

    def _more(self):
        """What every module of a subclass has."""

    def _pick(self, *options):
        option = self._random.choice(options)
        return option() if callable(option) else option

    def _maybe(self, probability=0.5):
        return self._random.random() < probability

    def _signal(self, stem, lows=(0, 0, 0, 1, 3, -2)):
        self._count += 1
        low = self._pick(*lows) if stem != "i" else self._pick(0, 0, 2)
        ends = [low + self._random.randrange(2 * self._size), low]
        return Signal(f"{stem}{self._count}", *ends[:: self._pick(1, 1, 1, -1)], self._maybe(0.4))

    @contextmanager
    def _scope(self, readable):
        saved = self._readable, self._arrays, self._functions
        self._readable, self._arrays, self._functions = readable, [], []
        yield
        self._readable, self._arrays, self._functions = saved

    def _number(self):
        width = self._random.randint(1, 8)
        value = self._random.getrandbits(width)
        return self._pick(f"{width}'d{value}", f"{width}'sh{value:x}", f"(-{width}'sd{value // 2})")

    def _bits(self, count):
        signals = self._random.choices(self._readable, k=count)
        bits = (f"{it.name}[{it.low + self._random.randrange(it.width)}]" for it in signals)
        return f"{{{', '.join(bits)}}}"

    def _index(self, low, count):
        """One of `count` numbers from `low` up."""
        width = count.bit_length() - 1
        low += self._random.randint(0, count - 2**width)
        if not width:
            return str(low)
        return f"$signed({{1'b0, {self._bits(width)}}}) + {low}" if low else self._bits(width)

    def _any_index(self):
        """With no leading 0, Icarus 11 takes 3'b111 for -1 where an array has that address."""
        return self._pick(f"{{1'b0, {self._bits(3)}}}", f"$signed({self._bits(self._pick(2, 3))})")

    def _select(self, signal, index=None):
        index = index or self._index
        width = self._random.randint(1, signal.width)
        starts = signal.width - width + 1
        low = signal.low + self._random.randrange(starts)
        ends = [low + width - 1, low][:: 1 if signal.left >= signal.right else -1]
        return self._pick(
            f"[{low}]",
            f"[{ends[0]}:{ends[1]}]",
            lambda: f"[{index(signal.low, signal.width)}]",
            lambda: f"[{index(signal.low, starts)} +: {width}]",
            lambda: f"[{index(signal.low + width - 1, starts)} -: {width}]",
        )

    def _operand(self):
        if self._maybe(0.15):
            return self._number()
        if self._arrays and self._maybe(0.2):
            word, addresses = self._pick(*self._arrays)
            part = self._select(word) * self._maybe(0.3)
            return f"{word.name}[{self._index(addresses.start, len(addresses))}]{part}"
        signal = self._random.choice(self._readable)
        return signal.name + self._select(signal) * self._maybe(0.3)

    def _amount(self):
        """Icarus 11 shifts by a negative amount if that is a select of a signed signal."""
        amount = self._pick(self._bits(2), self._operand)
        return f"{{{amount}}}" if amount.endswith("]") else amount

    def _expression(self, depth):
        if depth == 0 or self._maybe(0.1):
            return self._operand()
        a, b, pick = self._expression(depth - 1), self._expression(depth - 1), self._pick
        divisor = f"{{{self._bits(2)}, 1'b1}}"
        return pick(
            *[f"({a} {pick('+', '+', '-', '-', '*', '&', '|', '^', '~^')} {b})"] * 4,
            *[f"({a} {pick('<', '<=', '>', '>=', '==', '!=', '===', '!==', '&&', '||')} {b})"] * 2,
            *[f"({a} {pick('<<', '>>', '>>>', '<<<')} {self._amount()})"] * 2,
            f"({pick('~', '-', '+', '!', '&', '|', '^', '~&', '~|', '~^')}({a}))",
            f"({self._operand()} ? {a} : {b})",
            pick(f"{{{a}, {b}}}", f"{{2{{{a}}}}}"),
            f"${pick('signed', 'unsigned')}({a})",
            f"({a} {pick('/', '%')} {pick(divisor, f'$signed({divisor})')})",
            pick(f"({self._operand()} ** {self._bits(2)})", f"({self._bits(2)} !== 2'b1x)"),
            f"{pick(*self._functions)}({a}, {b})" if self._functions else a,
        )

    def _open_value(self):
        signal, index = self._random.choice(self._readable), self._any_index()
        array = self._pick(*self._arrays)[0] if self._arrays else signal
        return self._pick(
            f"{signal.name}{self._select(signal, lambda *_: index)}",
            f"{array.name}[{index}]",
            f"{signal.name} {self._pick('/', '%')} {index}",
            f"{self._bits(1)} ? 4'bx01x : {signal.name}",
        )

    def _assignment(self, signal, sign):
        index = self._pick(*[lambda: self._index] * 3, lambda: lambda *_: self._any_index())
        part = self._select(signal, index) * self._maybe(0.4)
        return f"{signal.name}{part} {sign} {self._expression(2)};"

    def _store(self, word, addresses):
        address = self._pick(self._index(addresses.start, len(addresses)), self._any_index)
        part = self._select(word) * self._maybe(0.3)
        return f"{word.name}[{address}]{part} <= {self._expression(1)};"

    def _statement(self, depth, assignment):
        if depth == 0 or self._maybe(0.25):
            return assignment()

        def inner():
            return self._statement(depth - 1, assignment)

        return self._pick(
            lambda: f"begin if ({self._expression(1)}) {inner()} end",
            lambda: f"if ({self._expression(1)}) {inner()} else {inner()}",
            lambda: f"begin {inner()} {inner()} end",
            lambda: self._case(inner),
            lambda: self._case(inner),
        )

    def _case(self, inner):
        width = self._random.randint(1, 3)

        def pattern(digits):
            return lambda: f"{width}'b{''.join(self._random.choices(digits, k=width))}"

        kind, subject, label = self._random.choice(
            [
                ("case", self._bits(width), pattern("01")),
                ("casez", self._pick(self._bits(width), pattern("01")), pattern("0011?z")),
                ("casex", self._bits(width), pattern("0011x?")),
                ("case", "1'b1", lambda: self._bits(1)),
                ("case", self._operand(), self._operand),
            ]
        )
        labels = [", ".join(label() for _ in range(self._pick(1, 1, 2))) for _ in range(width + 1)]
        if self._maybe():
            labels.insert(self._random.randint(0, len(labels)), "default")
        return (
            f"{kind} ({subject})\n{''.join(f'  {it}: {inner()}{chr(10)}' for it in labels)}endcase"
        )

    def _wire(self):
        wire = self._signal("w")
        self._body.append(f"wire {wire} = {self._expression(3)};")
        self._readable.append(wire)

    def _parameter(self):
        parameter = self._signal("P", lows=[0])
        self._body.append(f"localparam {parameter} = {self._number()};")
        self._readable.append(parameter)

    def _block(self):
        it = self._signal("c")
        name, k = it.name, f"k{it.name}"
        # The first assignment gives @* something to wait for.
        first = f"{name} = {self.inputs[0].name}; {name} = {self._expression(1)};"
        rest = self._statement(2, lambda: self._assignment(it, "="))
        step = f"{name} = {name} + ({self._expression(1)} >>> {k});"
        loop = f"for ({k} = 0; {k} < 3; {k} = {k} + 1) {step}" * self._maybe(0.3)
        self._body.append(f"reg {it}; integer {k};\nalways @* begin {first}\n{rest} {loop} end")
        self._readable.append(it)

    def _function(self):
        result, a, b = map(self._signal, "fab")
        with self._scope([a, b]):
            first = f"{result.name} = {self._expression(2)};"
            rest = self._statement(1, lambda: self._assignment(result, "="))
        self._body.append(
            f"function {result}(input {a}, input {b});\nbegin {first} {rest} end endfunction"
        )
        self._functions.append(result.name)

    def _instance(self):
        a, b, y, wire = map(self._signal, "abyw")
        with self._scope([a, b]):
            value = f"{self._expression(2)} + K"
        self._others.append(
            f"module part_{y.name} #(parameter K = 1) (input {a}, input {b}, output {y});\n"
            f"assign {y.name} = {value};\nendmodule"
        )
        pins = ", ".join(it.name for it in (*self._random.choices(self._readable, k=2), wire))
        setting = f"#({self._number()})" * self._maybe()
        self._body.append(f"wire {wire}; part_{y.name} {setting} u_{y.name}({pins});")
        self._readable.append(wire)

    def _generate(self):
        wire = self._signal("g")
        k = f"k{wire.name}"
        self._body.append(f"wire {wire}; genvar {k};")
        self._body.append(
            f"for ({k} = 0; {k} < {wire.width}; {k} = {k} + 1) begin : lane_{k} reg r;"
        )
        self._clocked(["r"], lambda: f"r <= ({self._expression(1)} >> {k}) ^ r;", depth=0)
        self._body.append(f"assign {wire.name}[{k} + {wire.low}] = r; end")
        self._readable.append(wire)

    def _array(self):
        word, low = self._signal("mem", lows=[0, 0, 2]), self._pick(0, 0, 1, 4, -1)
        addresses = range(low, low + self._random.randint(2, 5))
        ends = [addresses[0], addresses[-1]][:: self._pick(1, -1)]
        self._body.append(f"reg {word} [{ends[0]}:{ends[1]}];")
        self._arrays.append((word, addresses))

    def _clocked(self, targets, assignment, depth=3):
        """The block starts from declared values, or has a reset of either kind."""
        values = [self._number() for _ in targets]
        before, temporary = "", self._signal("t")
        if depth and self._maybe(0.3):
            self._body.append(f"reg {temporary};")
            before = f"{temporary.name} = {self._expression(2)}; {self._assignment(temporary, '=')}"
        self._readable += [temporary] * bool(before)
        # Without the first, a bit that nothing assigns would be no flip-flop.
        held = "".join(f"{it} <= {it}; " for it in targets) * self._maybe(0.7)
        body = f"begin {held}{before}\n{self._statement(depth, assignment)} end"
        self._readable = [it for it in self._readable if it is not temporary]

        def start(sign):
            pairs = zip(targets, values, strict=True)
            return f"begin {' '.join(f'{target} {sign} {value};' for target, value in pairs)} end"

        events, low = f"{self.edge} clk", self.reset.endswith("_n")
        self._body.append(f"initial {start('=')}")
        if self._maybe(0.7):
            events += f" or {'negedge' if low else 'posedge'} {self.reset}" * self._maybe()
            body = f"if ({'!' * low}{self.reset}) {start('<=')}\nelse {body}"
        self._body.append(f"always @({events}) {body}")


def stimulus(module, seed):
    """For each cycle, the inputs and the reset, by port."""
    chance = random.Random(seed)
    return [
        {it.name: chance.getrandbits(it.width) for it in module.inputs}
        | {module.reset: int((chance.random() < 0.1) == (module.reset == "rst"))}
        for _ in range(CYCLES)
    ]


def in_icarus(module, steps, *sources):
    """For each cycle, the digits of the outputs. `sources` may stand in for the module's text."""
    ports = ["clk", module.reset, *(it.name for it in (*module.inputs, *module.outputs))]
    shown = ", ".join(it.name for it in module.outputs)
    idle, inactive = int(module.edge == "negedge"), int(module.reset.endswith("_n"))
    lines = [f"module bench; reg clk = {idle}, {module.reset} = {inactive};"]
    lines += [f"reg {it};" for it in module.inputs] + [f"wire {it};" for it in module.outputs]
    lines += [f"m dut({', '.join(f'.{it}({it})' for it in ports)});", "initial begin #1;"]
    for step in steps:
        lines += [f"{name} = {value};" for name, value in step.items()]
        lines.append(f'#1 $display("={" %b" * len(module.outputs)}", {shown});')
        lines.append("#1 clk = ~clk; #1 clk = ~clk; #1;")
    bench = "\n".join([*lines, "end endmodule\n"])
    options = ["-gstrict-expr-width"]
    printed = simulate(bench, *sources or [module.text], standard="2012", options=options)
    return [row.replace("z", "x").split()[1:] for row in printed if row.startswith("=")]


def in_model(module, steps, netlist):
    """The same from our netlist, with an x where the choice of the unknowns shows."""
    chance = random.Random(0)
    runs = []
    for unknown in [lambda: False, lambda: True, *[lambda: chance.random() < 0.5] * 4]:
        state, rows = {it.lit: it.init for it in netlist.latches}, []
        assert None not in state.values()
        for step in steps:
            leaves = state | {netlist.inputs[name]: unknown() for name in netlist.unknowns}
            leaves[netlist.inputs[module.reset]] = bool(step[module.reset])
            for it in module.inputs:
                digits = f"{step[it.name]:0{it.width}b}"
                leaves |= {
                    netlist.inputs[bit]: d == "1" for bit, d in zip(it.bits, digits, strict=True)
                }
            roots = [netlist.outputs[bit] for it in module.outputs for bit in it.bits]
            values = netlist.evaluate(leaves, [*roots, *(it.next for it in netlist.latches)])
            rows.append(values[: len(roots)])
            state = dict(zip(state, values[len(roots) :], strict=True))
        runs.append(rows)
        if not netlist.unknowns:
            break
    trace = []
    for rows in zip(*runs, strict=True):
        digits = (str(int(it[0])) if len({*it}) == 1 else "x" for it in zip(*rows, strict=True))
        trace.append(["".join(next(digits) for _ in it.bits) for it in module.outputs])
    return trace


def mismatch(seed, folder, size=3):
    """The first difference between Icarus and our model on this seed's module, if there is one."""
    module = Module(seed, unknowns=seed % 5 == 0, size=size)
    (folder / "m.v").write_text(module.text)
    steps = stimulus(module, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        netlist = bs.load(folder / "m.v", reset="none")
    rows = zip(in_icarus(module, steps), in_model(module, steps, netlist), strict=True)
    for cycle, (expected, got) in enumerate(rows):
        for output, theirs, ours in zip(module.outputs, expected, got, strict=True):
            if theirs != ours:
                return f"cycle {cycle}, {output.name}: Icarus has {theirs}, and we have {ours}"
    return None


def main(first, count):
    tally = Counter()
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            try:
                found = mismatch(seed, Path(folder))
                tally["differ" if found else "agree"] += 1
            except bs.InputError as error:
                found = f"refused: {error}"
                tally["refused"] += 1
        if found:
            print(f"seed {seed}: {found}", flush=True)
    print(dict(tally))
    return bool(tally["differ"])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
