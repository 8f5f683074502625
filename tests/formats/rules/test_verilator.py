"""The compiler against Verilator's own assertions, on the forms that every version of it runs."""

import random
import re
import shutil
import subprocess

import pytest

from tests.watching import loaded, steps

pytestmark = [
    pytest.mark.skipif(not shutil.which("verilator"), reason="needs Verilator"),
    pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning"),
]

CYCLES, SETTLED = 60, 8  # what `$past` gives in the first cycles is the simulator's to choose
SIGNALS = ["a", "b", "c", "off"]


def term(chance, depth=2):
    x, y = chance.sample("abc", 2)
    if not depth:
        return chance.choice([x, f"!{x}", f"$onehot({{{x}, {y}}})", "($countones({a, b, c}) > 1)"])
    one, other = term(chance, depth - 1), term(chance, 0)
    sampled = chance.choice(["$past", "$rose", "$fell", "$stable", "$changed"])
    forms = f"{sampled}({one})", f"$past({one}, 3)", f"$stable({{{x}, {y}}})", f"({one} || {other})"
    return chance.choice([*forms, other])


def rule(chance):
    arrow = chance.choice(["|->", "|=>"])
    disabled = "disable iff (off)" * (chance.random() < 0.5)
    return f"@(posedge clk) {disabled} {term(chance)} {arrow} {term(chance)}"


def test_every_failure_is_in_the_same_cycle(tmp_path):
    chance = random.Random(0)
    rules = (
        f'p{n}: assert property ({rule(chance)}) else $display("p{n} %0d", $time);'
        for n in range(40)
    )
    body = "\n".join(["reg q = 0; always @(posedge clk) q <= a;", *rules])
    monitor = loaded(tmp_path, f"module top(input clk, a, b, c, off);\n{body}\nendmodule").monitor
    letters = [{it for it in SIGNALS if chance.random() < 0.4} for _ in range(CYCLES)]
    words = ("".join(str(int(it in letter)) for it in SIGNALS) for letter in letters)
    driven = "".join(f"{{a, b, c, off}} = 4'b{word}; #1 clk = 1; #1 clk = 0;\n" for word in words)
    (tmp_path / "bench.sv").write_text(
        f"module bench; reg clk = 0, a, b, c, off; top dut(.*); initial begin {driven} $finish; end"
        "\nendmodule\n"
    )
    build = "verilator --binary --assert -O0 -Wno-fatal --top-module bench bench.sv design.sv"
    for command in (
        [*build.split(), "-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0"],
        ["obj_dir/Vbench"],
    ):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stderr
    theirs = {(it, int(time) // 2) for it, time in re.findall(r"^(p\d+) (\d+)", done.stdout, re.M)}
    ours = {
        (it.label, cycle)
        for cycle, (_, values) in enumerate(steps(monitor, letters))
        for it in monitor.assertions
        if values[it.fails]
    }
    assert len(ours) > 100 and not {it for it in ours ^ theirs if it[1] >= SETTLED}
