"""Seeded random modules, patched in one configuration and run in Icarus Verilog in several.

`python -m tests.random_patches FIRST COUNT` makes so many patches, and prints each that is wrong.
"""

import random
import re
import shlex
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from contextlib import chdir
from pathlib import Path

import bddsynth as bs
from tests.icarus import simulate

PORTS = "input clk, rst, en, input [1:0] d"
BENCH = """module bench;
  reg clk = 0, rst = 0, en = 0; reg [1:0] d = 0; wire [15:0] y; integer n, seed = 1;
  top {parameters} dut (.clk(clk), .rst(rst), .en(en), .d(d), .y(y));
  initial for (n = 0; n < 300; n = n + 1) begin
    #2 rst = n < 3 || $random(seed) % 50 == 0; en = $random(seed) % 4 != 0; d = $random(seed);
    #4 clk = 1; #4 if (n > 2) $display("%b", y); clk = 0;
  end
endmodule"""
SETTINGS = ["W=2", "W=4", "N=1", "N=2 -DEXTRA", "W=5 -DLAST=3 -DASYNC"]


def trace(path, setting=""):
    """The outputs of `top`, under a setting such as `W=3 -DFAST`."""
    macros = [it for it in setting.split() if it.startswith("-")]
    given = ", ".join(".{}({})".format(*it.split("=")) for it in setting.split() if it[0] != "-")
    bench = BENCH.format(parameters=f"#({given})" * bool(given))
    return simulate(
        path, bench, standard="2012" if path.suffix == ".sv" else "2005", options=macros
    )


def flaw(path, settings, task, **asked):
    """Patch a file in the working folder. Says what is wrong with the result, if anything is."""
    old = path.with_stem("old")
    old.write_bytes(path.read_bytes())
    task(bs.load(path), patch="fix.diff", **asked)
    if not Path("fix.diff").stat().st_size:
        return None
    subprocess.run(["git", "apply", "fix.diff"], check=True, capture_output=True)
    for setting in ("", *settings):
        before = trace(old, setting)
        try:
            if trace(path, setting) != before:
                return f"it behaves otherwise with '{setting}'"
        except AssertionError as error:
            return f"it does not compile with '{setting}': {error}"
    if not asked and not bs.check(bs.load(path), verdicts_only=True).passed:
        return "it still locks up"
    return None


def marked(path):
    """The task, its arguments and the other settings that a file's first lines name."""
    text = path.read_text()
    command, *flags = shlex.split(re.search("// run: (.*)", text)[1])
    asked = {"mask_outputs": True} if "--mask-outputs" in flags else {}
    asked |= {"triplicate": flags[1]} if "--triplicate" in flags else {}
    return getattr(bs, command), asked, re.findall("// also: (.*)", text)


class Writer:
    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.pick, self.is_sv = self.chance.choice, self.chance.random() < 0.3
        self.modules = []

    def laid_out(self, statement):
        ways = [" {}", "\n      {}", " begin {} end", " begin // next\n      {}\n    end"]
        return self.pick(ways).format(statement)

    def block(self, reset, step):
        step = self.pick(["{}", "if (en) {}", "if (!en) ; else {}"]).format(step)
        head = self.pick(["always", "always_ff"]) if self.is_sv and "for" not in step else "always"
        plain, edged = f"  {head} @(posedge clk)", f"  {head} @(posedge clk or posedge rst)"
        chosen = f"`ifdef ASYNC\n{edged}\n`else\n{plain}\n`endif"
        # A reset that comes last would lose to an assignment with a longer delay.
        if self.chance.random() < 0.3 and ("#" in reset or "#" not in step):
            return f"{plain} begin\n    {step}\n    if (rst){self.laid_out(reset)}\n  end"
        body = f"if (rst){self.laid_out(reset)}\n    else{self.laid_out(step)}"
        return f"{self.pick([plain, plain, edged, edged, chosen])}\n    {body}"

    def register(self, q):
        """Declarations, a block, and an expression to show. Most of them can lock up."""
        gets = self.pick(["<=", "<=", "<= #1", "<= #TP"])
        match self.pick(range(7)):
            case 0:
                step = f"{q} {gets} {{{q}[W-2:0], {self.pick(['', '~'])}{q}[W-1]}};"
                return f"reg [W-1:0] {q};", self.block(f"{q} {gets} 1;", step), q
            case 1:
                last = self.pick(["W", "`LAST", "limit"])
                step = f"{q} {gets} {q} == {last} ? 3'd0 : {q} + ({q} < {last});"
                return f"reg [2:0] {q};", self.block(f"{q} <= 0;", step), q
            case 2:
                arms = (
                    f"0: if (d[0]) {q} {gets} 1;\n`ifdef EXTRA\n1: {q} {gets} 3;\n3: {q} {gets} 2;"
                    f"\n`else\n1: {q} {gets} 2;\n`endif\n2: {q} {gets} 0;\ndefault: ;"
                )
                return (
                    f"reg [1:0] {q};",
                    self.block(f"{q} <= 0;", f"case ({q})\n{arms}\nendcase"),
                    q,
                )
            case 3:
                loop = f"for ({q}i = 1; {q}i < N; {q}i = {q}i + 1) {q}[{q}i]"
                turn = f"{q}[0] {gets} {{{q}[N-1][0], {q}[N-1][1]}};"
                block = self.block(
                    f"begin {q}[0] <= 1; {loop} <= 2; end",
                    f"begin {turn} {loop} {gets} {q}[{q}i-1]; end",
                )
                bounds = self.pick(["0:N-1", "N-1:0"])
                return f"reg [1:0] {q} [{bounds}]; integer {q}i;", block, f"{q}[N-1]"
            case 4:  # the data has no reset
                step = f"begin {q} {gets} {{{q}[0], {q}[1]}}; {q}d {gets} d; end"
                return f"reg [1:0] {q}, {q}d = 0;", self.block(f"{q} <= 1;", step), f"{{{q}, {q}d}}"
            case 5:
                clear = f"\n`ifdef EXTRA\n if (d == 3) {{{q}a, {q}b}} <= 2'b11;\n`endif\n"
                step = f"begin {{{q}a, {q}b}} {gets} {{{q}b, {q}a}};{clear} end"
                both = f"{{{q}a, {q}b}}"
                return f"reg {q}a, {q}b;", self.block(f"{both} <= 1;", step), both
        edged = "  always @(posedge {} or posedge rst) if (rst) {} <= 0; else {} {} {};\n".format
        block = (
            edged("clk", f"{q}h", f"{q}h", "<=", f"!{q}h")
            + edged("clk", q, q, gets, f"{q} == 3 ? {q} : {q} == 2 ? 0 : {q} + en")
            + edged(f"{q}h", f"{q}s", f"{q}s", "<=", q)
        )
        return f"reg {q}h; reg [1:0] {q}, {q}s;", block, f"{q}s"

    def placed(self, q):
        """Items of the top that drive the wire `{q}o`."""
        declared, block, shown = self.register(q)
        whole, off = f"  {declared}\n{block}\n  assign {q}o = {shown};", f"assign {q}o = 0;"
        match self.pick(range(8)):
            case 0 | 1:
                head = self.pick(["#(parameter W = 3, N = 1, TP = 1) ({});", "({});{}"]).format(
                    f"{PORTS}, input [2:0] limit, output [7:0] {q}o",
                    "\n  parameter W = 3;\n  parameter N = 1, TP = 1;",
                )
                self.modules.append(f"module part_{q} {head}\n{whole}\nendmodule\n")
                given = self.pick(["", "#(W, N)", "#(.W(W))"])
                return f"  part_{q} {given} u{q} (clk, rst, en, d, limit, {q}o);"
            case 2:
                return f"  generate if (W < 4) begin : on{q}\n{whole}\n  end else {off} endgenerate"
            case 3:
                return f"`ifndef EXTRA\n{whole}\n`else\n  {off}\n`endif"
            case 4:  # one bit for each turn of a loop
                bit = self.block(f"{q}[{q}g] <= 1;", f"{q}[{q}g] <= {q}[{q}g] ^ d[{q}g];")
                loop = f"for ({q}g = 0; {q}g < N; {q}g = {q}g + 1) begin : lane{q}\n{bit}\n  end"
                items = f"reg [N-1:0] {q}; genvar {q}g; assign {q}o = {q};"
                return f"  {items}\n  generate {loop} endgenerate"
            case 5:  # another setting adds a block for the same register
                low, high = (self.block(f"{q}[{n}] <= 0;", f"{q}[{n}] <= d[{n}];") for n in (0, 1))
                more = self.pick(
                    [
                        "`ifdef EXTRA\n{}\n`endif",
                        "  generate if (W == 4) begin\n{}\n  end endgenerate",
                    ]
                )
                return f"  reg [1:0] {q} = 0; assign {q}o = {q};\n{low}\n{more.format(high)}"
        return whole

    def design(self):
        names = [f"q{n}" for n in range(self.pick([1, 1, 2]))]
        items = "\n".join(f"  wire [7:0] {q}o;\n{self.placed(q)}" for q in names)
        text = (
            f"`ifndef LAST\n`define LAST 2\n`endif\n{''.join(self.modules)}"
            f"module top #(parameter W = {self.pick([2, 3, 3])}, N = {self.pick([1, 1, 2])},"
            f" TP = 1) ({PORTS}, output [15:0] y);\n  wire [2:0] limit = W + 1;\n{items}\n"
            f"  assign y = {{{', '.join(f'{q}o' for q in names)}}};\nendmodule\n"
        )
        return text.replace("\n", self.pick(["\n", "\n", "\r\n"]))


def outcome(seed, folder):
    """What came of this seed's patch, and any message."""
    writer = Writer(seed)
    path = Path("top.sv" if writer.is_sv else "top.v")
    task, asked = (bs.repair, {}) if seed % 2 else (bs.harden, {"mask_outputs": True})
    with chdir(folder), warnings.catch_warnings(action="ignore"):
        path.write_bytes(writer.design().encode())
        try:
            found = flaw(path, SETTINGS, task, **asked)
        except bs.InputError as error:
            return "refused", str(error)
        if not Path("fix.diff").stat().st_size:
            return "empty", ""
    return ("wrong", found) if found else ("agrees", "")


def main(first, count):
    tally = Counter()
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            kind, message = outcome(seed, Path(folder))
        tally[kind] += 1
        if message:
            print(f"seed {seed}: {kind}: {message}", flush=True)
    print(dict(tally))
    return bool(tally["wrong"])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
