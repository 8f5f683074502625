import json
import os
import random
import shutil
import subprocess
import sys

import pytest
from hypothesis import given, settings

from bddsynth.formats.files import load
from bddsynth.formats.verilog.identifiers import KEYWORDS, identifiers
from bddsynth.formats.verilog.layout import Layout
from bddsynth.formats.verilog.writer import dumps
from bddsynth.formats.yosys import program
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Clock, Reset
from tests.formats.circuits import ODD, netlists, ports, run
from tests.icarus import drive, needs_icarus, simulate

needs_yosys = pytest.mark.skipif(not shutil.which("yosys"), reason="needs Yosys")


def counter(width=2, init=False):
    builder = Builder("counter")
    carry = builder.input("enable")
    for place in range(width):
        builder.outputs[f"q[{place}]"] = bit = builder.latch(f"q[{place}]", init)
        builder.set_next(bit, builder.xor(bit, carry))
        carry = builder.and_(carry, bit)
    return builder


def values(seen, part=1):
    return [sum(bit << place for place, bit in enumerate(step[part].values())) for step in seen]


def through_yosys(folder, verilog, script, command=("yosys",)):
    (folder / "in.v").write_text(verilog)
    script = f"read_verilog in.v; {script}; write_json out.json"
    if command:
        subprocess.run([*command, "-q", "-p", script], cwd=folder, check=True, timeout=900)
    else:
        program.run([script], folder)
    (module,) = json.loads((folder / "out.json").read_text())["modules"].values()
    return module


def test_a_counter_reads_like_a_counter():
    lines = [line.strip() for line in dumps(counter().finish(), comment="Counts.").splitlines()]
    assert [line for line in lines if line] == [
        "// Counts.",
        "// rst is a synchronous reset, active high.",
        "module counter (",
        "input wire clk,",
        "input wire rst,",
        "input wire enable,",
        "output reg [1:0] q = 2'b00",
        ");",
        "always @(posedge clk)",
        "if (rst) begin",
        "q[0] <= 1'b0;",
        "q[1] <= 1'b0;",
        "end",
        "else begin",
        "q[0] <= enable ^ q[0];",
        "q[1] <= q[1] ^ (enable & q[0]);",
        "end",
        "endmodule",
    ]


def test_logic_without_flip_flops_has_no_clock_and_an_unknown_is_no_port():
    builder = Builder("m")
    s, a, b, x = map(builder.input, "sabx")
    builder.outputs["y"] = builder.mux(s, builder.or_(a, b), x)
    text = dumps(builder.finish(unknowns=frozenset("x")))
    assert "wire unknown0 = 1'bx;\n    assign y = s ? (a | b) : unknown0;" in text
    assert text.count("input") == 3


def test_words_are_vectors_where_they_can_be():
    builder = Builder("m")
    for name in ["up[0]", "up[1]", "gap[0]", "gap[2]", "low[-1]", "low[0]", "mix[0]", "clk"]:
        builder.input(name)
    builder.latch("mix[1]")
    layout = Layout(builder.finish(ascending=frozenset(["up"])))
    assert [v.range + v.identifier for v in layout.inputs + layout.registers] == [
        "new_clk", "rst", "[0:1] up", "\\gap[0] ", "\\gap[2] ", "[0:-1] low", "\\mix[0] ", "clk",
        "\\mix[1] ",
    ]  # fmt: skip


@needs_icarus
@settings(max_examples=150)
@given(netlists())
def test_icarus_agrees_with_the_netlist(netlist):
    rng = random.Random(0)
    steps = [{name: rng.random() < 0.5 for name in ports(netlist)} for _ in range(12)]
    assert drive(netlist, dumps(netlist, comment="*/ `x\r\\"), steps) == run(netlist, steps)


@needs_yosys
@settings(max_examples=40)
@given(netlists(inits=(False, True, None)))
def test_yosys_finds_every_port_and_flip_flop(tmp_path, netlist):
    module = through_yosys(tmp_path, dumps(netlist), "proc; check -assert; techmap t:$dff")
    assert sum("DFF" in cell["type"] for cell in module["cells"].values()) == len(netlist.latches)
    pins = sum(len(port["bits"]) for port in module["ports"].values())
    assert pins == len(ports(netlist)) + len(netlist.outputs) + 2 * bool(netlist.latches)


def test_every_keyword_and_odd_name_is_a_usable_identifier():
    spelt = identifiers([*sorted(KEYWORDS), *ODD, *map(chr, range(128))]).values()
    wires = "".join(f'wire {name} = 1; initial #1 $display("%b", {name});\n' for name in spelt)
    for standard in ("2001", "2012"):
        assert simulate(f"module m;\n{wires}endmodule\n", standard=standard) == ["1"] * len(spelt)


def test_the_added_reset_restores_the_initial_state():
    netlist = counter(init=True).finish()
    seen = drive(netlist, dumps(netlist), [{"enable": 1}, {}, {"rst": 1}, {"rst": 0}, {}])
    assert values(seen) == [3, 0, 1, 3, 0]


def test_a_design_keeps_its_clock_and_its_asynchronous_reset():
    builder = counter()
    reset = builder.leaf()
    for lit, latch in builder.latches.items():
        following = builder.or_(reset ^ 1, latch.next)
        builder.latches[lit] = latch._replace(next=following, cleared_by=("rst_n", True))
    netlist = builder.finish(clock=Clock("ck", False), resets=(Reset("rst_n", reset, False),))
    text = dumps(netlist)
    assert "always @(negedge ck or negedge rst_n)" in text
    assert "q[0] <= enable ^ q[0];" in text
    seen = drive(netlist, text, [{"enable": 1}, {}, {"rst_n": 0}, {"rst_n": 1}, {}])
    assert values(seen) == [0, 1, 3, 3, 0]


def test_an_unknown_initial_value_stays_unknown():
    builder = counter()
    builder.latch("q[2]", None)
    netlist = builder.finish()
    seen = drive(netlist, dumps(netlist), [{"rst": 1}, {}])
    assert seen[1][1] == {"q[0]": False, "q[1]": False, "q[2]": None}


def test_written_copies_mask_a_flip():
    plain = counter().finish()
    netlist = rewire.replicate(plain, plain.flip_flops)
    seen = drive(netlist, dumps(netlist), [{"enable": 1}] * 4, {1: ["q_a[0]"], 2: ["q_c[1]"]})
    assert values(seen, part=0) == [0, 1, 2, 3]
    assert seen[1][1]["q_a[0]"] != seen[1][1]["q_b[0]"]


@pytest.mark.parametrize(
    ("command", "script"),
    [
        pytest.param(["yosys"], "synth", marks=needs_yosys),
        pytest.param(["yosys"], "synth -flatten", marks=needs_yosys),
        pytest.param(None, "synth -flatten -noabc"),
    ],
)
def test_copies_survive_synthesis(tmp_path, command, script):
    builder = counter()
    builder.latch("stuck")
    for twin in ("twin[0]", "twin[1]"):
        builder.set_next(builder.latch(twin), builder.inputs["enable"])
    plain = builder.finish()
    netlist = rewire.replicate(plain, plain.flip_flops)
    module = through_yosys(tmp_path, dumps(netlist), script, command)
    held = [
        cell["connections"]["Q"][0] for cell in module["cells"].values() if "DFF" in cell["type"]
    ]
    named = [
        bit for v in Layout(netlist).registers for bit in module["netnames"][v.identifier]["bits"]
    ]
    assert len(held) == 15
    assert sorted(held) == sorted(named)


def test_very_deep_logic_is_written_in_short_lines():
    builder = Builder("m")
    lit, others = builder.input("a"), [builder.input("b"), builder.input("c")]
    for depth in range(20_000):
        lit = builder.and_(lit ^ 1, others[depth % 2])
    builder.outputs["y"] = lit
    assert max(map(len, dumps(builder.finish()).splitlines())) < 100


def test_the_text_does_not_depend_on_the_hash_seed():
    script = (
        "from bddsynth.formats.files import render\n"
        "from bddsynth.model.circuit.builder import Builder\n"
        f"b = Builder('m'); b.outputs = {{n: b.latch(n + ' ') ^ b.input(n) & 1 for n in {ODD!a}}}\n"
        "print(ascii([render(b.finish(), name) for name in ('a.v', 'a.aig')]))"
    )
    command = [sys.executable, "-W", "ignore", "-c", script]
    texts = {subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": s}) for s in "12"}
    assert len(texts) == 1


@needs_yosys
def test_protection_is_still_there_when_the_synthesized_design_is_loaded(tmp_path):
    plain = counter().finish()
    netlist = rewire.replicate(plain, plain.flip_flops)
    through_yosys(tmp_path, dumps(netlist), "synth -flatten; write_verilog out.v")
    steps = [{"enable": enable} for enable in (True, False, True, True, True, False)]
    assert run(load(tmp_path / "out.v"), steps) == run(netlist, steps)
