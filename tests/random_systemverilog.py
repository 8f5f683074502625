"""Seeded random modules beyond those of `random_verilog`, for each of Yosys's two front ends.

`python -m tests.random_systemverilog FIRST COUNT` compares so many SystemVerilog modules with
Verilator, since Icarus 11 knows too little of the language. With `older` after that, it compares
modules that only read_verilog accepts with Icarus.
"""

import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import bddsynth as bs
from tests.random_verilog import Module, Signal, in_icarus, in_model, stimulus

_BATCH = 25  # modules in one run of Verilator, which takes long to start


class Older(Module):
    """Has every word that read_verilog is trusted with, and a block that read_slang refuses."""

    def __init__(self, seed):
        self.files = {}
        super().__init__(seed, size=1)

    def _makers(self):
        own = [self._gates, self._task, self._table, self._settings, self._procedures, self._split]
        return [*super()._makers(), *own]

    def _more(self):
        self._body.append("reg mixed; initial mixed = 0;")
        self._body.append(
            f"always @({self.edge} clk) if ({self._bits(1)}) mixed = 0; else mixed <= 1;"
        )
        self._pick(*self._makers()[-6:])

    def _show(self, name, width):
        self._readable.append(Signal(name, width - 1, 0, False))

    def _gates(self):
        name, a, b, c = self._signal("n").name, *(self._bits(1) for _ in range(3))
        gate, buffer = (
            self._pick("and", "nand", "or", "nor", "xor", "xnor"),
            self._pick("buf", "not"),
        )
        self._body.append(
            f"""tri [2:0] {name}_t; supply0 {name}_0; supply1 {name}_1;
            reg [2:0] {name} = 0; always @({self.edge} clk) {name} <= {name}_t;
            {gate} ({name}_t[0], {a}, {b}, {name}_{self._pick(0, 1)}); {buffer} ({name}_t[1], {c});
            bufif0 ({name}_t[2], {a}, {c});
            bufif1 ({name}_t[2], {b}, {c});"""
        )
        self._show(name, 3)

    def _task(self):
        a, b, result = map(self._signal, "abc")
        with self._scope([a, b]):
            body = self._statement(1, lambda: self._assignment(b, "="))
        self._body.append(
            f"""task {"automatic " * self._maybe()}t{a.name}(input {a}, inout {b}); {body} endtask
            reg {result}; always @* begin {result.name} = {self.inputs[0].name};
            t{a.name}({self._expression(1)}, {result.name}); end"""
        )
        self._readable.append(result)

    def _table(self):
        name, digits = self._signal("rom").name, self._pick("b", "h")
        words = (f"{self._random.getrandbits(4):{digits.replace('h', 'x')}}" for _ in range(4))
        self.files[f"{name}.mem"] = "\n".join(words) + "\n"
        self._body.append(
            f"""reg [3:0] {name}_all [0:3]; initial $readmem{digits}("{name}.mem", {name}_all);
            wire [3:0] {name} = {name}_all[{self._bits(2)}];"""
        )
        self._show(name, 4)

    def _settings(self):
        name = self._signal("s").name
        self._others.append(
            f"""module of_{name}(input [3:0] a, output [3:0] y); parameter K = 1;
            generate if (K & 1) assign y = a + $clog2(K); else assign y = a ^ K; endgenerate
            specify specparam T = 0; (a *> y) = T; endspecify endmodule"""
        )
        self._body.append(
            f"""wire [3:0] {name}; of_{name} u_{name}({self._bits(4)}, {name});
            defparam u_{name}.K = {self._random.randint(1, 40)};"""
        )
        self._show(name, 4)

    def _procedures(self):
        name, bit = self._signal("l").name, self._bits(1)
        self._body.append(
            f"""logic [2:0] {name}, {name}_next; initial {name} = 3'd{self._random.randrange(8)};
            always_comb {name}_next = {name} + {self.inputs[0].name};
            always_ff @({self.edge} clk) if ({bit}) {name} <= {name}_next;
            always @({self.edge} clk) if ({bit} && !{bit}) begin
              $display("never"); $write("never"); $finish; $stop;
            end"""
        )
        self._show(name, 3)

    def _split(self):
        name = self._signal("j").name
        target = f"{{{name}[0], {name}[3:2], {name}[1]}}"
        self._body.append(f"wire [3:0] {name}; assign {target} = {self._expression(2)};")
        self._show(name, 4)


class Newer(Module):
    """Leaves to `Module` and Icarus what Verilator gets wrong: an x, a write out of range, signed
    labels and addresses, and powers, since it takes `0 ** n` for 0 even where n is 0."""

    def __init__(self, seed):
        super().__init__(seed, size=2)

    def _makers(self):
        own = [self._structure, self._grid, self._enumeration, self._member, self._interface]
        return [*super()._makers(), *own * 3]

    def _assignment(self, signal, sign):
        return (
            f"{signal.name}{self._select(signal) * self._maybe(0.4)} {sign} {self._expression(2)};"
        )

    def _store(self, word, addresses):
        address = self._index(addresses.start, len(addresses))
        select = self._select(word) * self._maybe(0.3)
        return f"{word.name}[{address}]{select} <= {self._expression(1)};"

    def _expression(self, depth):
        return super()._expression(depth).replace("2'b1x", "2'b10").replace(" ** ", " * ")

    def _case(self, inner):
        labels = [f"2'd{it}" for it in self._random.sample(range(4), 2)]
        arms = "".join(f"  {it}: {inner()}\n" for it in (*labels, "default"))
        return f"{self._pick('', 'unique ', 'priority ')}case ({self._bits(2)})\n{arms}endcase"

    def _array(self):
        word, addresses = self._signal("mem", lows=[0]), range(self._pick(2, 4))
        self._body.append(f"logic {word} [{len(addresses)}];")
        self._arrays.append((word, addresses))

    def _operand(self):
        if not self._maybe(0.15):
            return super()._operand()
        a, width = super()._operand(), self._random.randint(1, 9)
        return self._pick(
            f"{width}'({a})",
            f"{self._pick('signed', 'unsigned', 'byte', 'shortint')}'({a})",
            f"({self._bits(3)} inside {{3'd1, [3'd{width % 4}:3'd5], 3'b11?}})",
            f"({self._bits(3)} {self._pick('==?', '!=?')} 3'b1?{width % 2})",
            f"{self._pick('$countones', '$onehot', '$onehot0')}({self._bits(4)})",
            f"{width}'($bits({a}))",
        )

    def _type(self):
        width = self._random.randint(1, 4)
        return f"logic {'signed ' * self._maybe(0.4)}[{width - 1}:0]"

    def _shown(self, *values):
        wire = self._signal("w")
        value = f" {self._pick('+', '^', '-')} ".join(values)
        self._body.append(f"logic {wire}; assign {wire.name} = {value};")
        self._readable.append(wire)

    def _register(self, name, start, statement):
        self._body.append(f"initial {name} = {start};\nalways @({self.edge} clk) {statement}")

    def _structure(self):
        name, bit = self._signal("s").name, lambda: self._bits(1)
        fields = f"{self._type()} a; {self._type()} b; {self._type()} c;"
        self._others.append(
            f"package of_{name}; typedef struct packed {'signed ' * self._maybe(0.3)}"
            f"{{ {fields} }} t;\nendpackage"
        )
        self._body.append(f"of_{name}::t {self._pick('[1:0]', '[0:1]')} {name};")

        def store():
            value = self._expression(1)
            return self._pick(
                f"{name}[{bit()}].{self._pick(*'abc')} <= {value};",
                f"{name}[{bit()}] <= {value};",
                f"{name}[{bit()}] <= '{{a: {self._bits(1)}, default: '{self._pick(0, 1)}}};",
            )

        self._register(
            name, self._number(), f"begin {name} <= {name}; {self._statement(2, store)} end"
        )
        self._shown(f"{name}[{bit()}].a", f"{name}[0].b", f"({name}[{bit()}].c < 1)")
        self._shown(f"{name}[{bit()}]", f"of_{name}::t'({self._operand()})")

    def _grid(self):
        name, bits = self._signal("p").name, self._bits
        outer, inner = self._pick("[3:0]", "[0:3]"), self._pick("[1:0]", "[0:1]")
        is_signed = inner == "[1:0]" and self._maybe()  # the other is refused
        self._body.append(f"logic {'signed ' * is_signed}{outer}{inner} {name};")

        def part():
            return self._pick(
                f"[{bits(2)}]",
                f"[{bits(2)}][{bits(1)}]",
                f"[{{1'b0, {bits(1)}}} +: 2]",
                f"[{{1'b1, {bits(1)}}} -: 2]",
            )

        store = self._statement(2, lambda: f"{name}{part()} <= {self._expression(1)};")
        self._register(name, self._number(), f"begin {name} <= {name}; {store} end")
        self._shown(name + part(), name + part(), name)

    def _enumeration(self):
        name = self._signal("e").name
        codes = self._random.sample(range(8), 3)
        items = ", ".join(f"{name}_{n} = 3'd{code}" for n, code in enumerate(codes))
        self._body.append(f"typedef enum logic [2:0] {{{items}}} of_{name}; of_{name} {name};")
        self._register(
            name,
            f"{name}_0",
            f"""case ({name}) inside
              {name}_0: if ({self._expression(1)}) {name} <= {name}_1;
              {name}_1, [3'd6:3'd7]: {name} <= of_{name}'({self._bits(3)});
              default: {name} <= {self._bits(1)} ? {name}_2 : {name}_0;
            endcase""",
        )
        self._shown(name, f"({name} == {name}_2)")

    def _member(self):
        """A function with a loop that it may leave early, and compound assignments."""
        result, a, b = map(self._signal, "fab")
        with self._scope([a, b]):
            leave = self._pick("break;", "continue;", f"return {self._expression(1)};")
            step = f"{self._pick('+=', '-=', '^=', '|=', '&=')} {self._expression(1)}"
            body = f"if ({self._expression(1)} > k) {leave} sum {step}; sum++;"
        self._body.append(
            f"""function automatic logic {result}(input logic {a}, input logic {b});
            {self._type()} sum = '1; for (int k = 0; k < 3; k++) begin {body} end return sum;
            endfunction"""
        )
        self._functions.append(result.name)
        self._shown(f"{result.name}({self._operand()}, {self._operand()})")

    def _interface(self):
        name = self._signal("b").name
        self._others.append(
            f"""interface of_{name} #(parameter W = 1); logic [W:0] ask; {self._type()} tell;
              modport far(input ask, output tell); endinterface
            module at_{name}(of_{name}.far bus); assign bus.tell = bus.ask * 3; endmodule"""
        )
        self._body.append(
            f"""of_{name} #({self._random.randint(0, 4)}) {name}(); at_{name} u_{name}({name});
            assign {name}.ask = {self._expression(2)};"""
        )
        self._shown(f"{name}.tell")


def _compared(module, steps, expected, folder):
    (folder / "m.sv").write_text(module.text)
    try:
        with warnings.catch_warnings(action="ignore"):
            netlist = bs.load(folder / "m.sv", reset="none")
    except bs.InputError as error:
        return "refused", str(error)
    for cycle, rows in enumerate(zip(expected(), in_model(module, steps, netlist), strict=True)):
        for output, theirs, ours in zip(module.outputs, *rows, strict=True):
            if theirs != ours:
                return "differs", f"cycle {cycle}, {output.name}: {theirs}, and we have {ours}"
    return "agrees", ""


def older(seed, folder):
    """What came of this seed's module, and any message."""
    module = Older(seed)
    steps, text = stimulus(module, seed), module.text
    for name, content in module.files.items():
        (folder / name).write_text(content)
        text = text.replace(f'"{name}"', f'"{folder / name}"')
    return _compared(module, steps, lambda: in_icarus(module, steps, text), folder)


def newer(seeds, folder):
    """The same for each seed, from one run of Verilator."""
    modules = {seed: Newer(seed) for seed in seeds}
    steps = {seed: stimulus(module, seed) for seed, module in modules.items()}
    printed = _in_verilator(modules, steps, folder)
    return [_compared(modules[it], steps[it], printed[it].copy, folder) for it in seeds]


def _in_verilator(modules, steps, folder):
    texts, lines, body = [], ["module bench;"], []
    for seed, module in modules.items():
        text = module.text.replace("module m(", f"module m{seed}(")
        for stem in "of_", "at_", "part_":
            text = text.replace(stem, f"{stem}{seed}")
        texts.append(text)
        idle, inactive = int(module.edge == "negedge"), int(module.reset.endswith("_n"))
        ports = ["clk", module.reset, *(it.name for it in (*module.inputs, *module.outputs))]
        shown = ", ".join(f"s{seed}.{it.name}" for it in module.outputs)
        lines += [f"if (1) begin : s{seed} reg clk = {idle}, {module.reset} = {inactive};"]
        lines += [f"reg {it};" for it in module.inputs] + [f"wire {it};" for it in module.outputs]
        lines += [f"m{seed} dut({', '.join(f'.{it}({it})' for it in ports)}); end"]
        cases = (
            f"{n}: begin {''.join(f's{seed}.{name} = {to};' for name, to in step.items())} end"
            for n, step in enumerate(steps[seed])
        )
        show = f'$display("{seed}{" %b" * len(module.outputs)}", {shown});'
        body.append((f"case (n) {' '.join(cases)} endcase", show, f"s{seed}.clk = ~s{seed}.clk;"))
    given, shown, tick = map("\n".join, zip(*body, strict=True))
    lines.append(f"initial begin for (int n = 0; n < {len(steps[seed])}; n++) begin")
    lines.append(f"#1 {given} #1 {shown} #1 {tick} #1 {tick} end $finish; end endmodule")
    (folder / "all.sv").write_text("\n".join([*texts, *lines, ""]))
    flags = "--binary -O0 -Wno-fatal -Wno-lint -Wno-style -Wno-BLKANDNBLK --top-module bench"
    quick = ["-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0"]
    for command in ["verilator", *flags.split(), *quick, "all.sv"], ["obj_dir/Vbench"]:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
        assert done.returncode == 0, done.stderr
    rows = [line.split() for line in done.stdout.splitlines()]
    return {seed: [row[1:] for row in rows if row[0] == str(seed)] for seed in modules}


def main(first, count, kind="newer"):
    tally, last = Counter(), int(first) + int(count)
    for start in range(int(first), last, _BATCH):
        seeds = range(start, min(start + _BATCH, last))
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            found = newer(seeds, folder) if kind == "newer" else [older(it, folder) for it in seeds]
        for seed, (outcome, message) in zip(seeds, found, strict=True):
            tally[outcome] += 1
            if message:
                print(f"seed {seed}: {outcome}: {message}", flush=True)
    print(dict(tally))
    return bool(tally["differs"])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
