"""The proof of each written file, tried on good files and on planted bugs."""

from pathlib import Path
from random import Random

import pytest
from hypothesis import given, settings

import bddsynth as bs
from bddsynth.errors import InternalError
from bddsynth.formats.aiger import writer as aiger_writer
from bddsynth.formats.verilog import fsm as fsm_writer
from bddsynth.formats.verilog.writer import Module
from bddsynth.formats.yosys import program
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.tasks.hardware import controllers, miter
from bddsynth.tasks.hardware.equivalence import difference
from bddsynth.tasks.hardware.readback import proved
from tests.cli.running import run
from tests.formats.circuits import netlists
from tests.formats.verilog_support import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

CASES = Path(__file__).parents[2] / "cases/hardware"
DESIGN = """module m #(parameter W = 2)
        (input clk, slow, rst_n, por_n, input [0:1] d, output reg [1:0] q, inout pin);
    reg on = 0;
    wire clear_n = rst_n & por_n;
    assign pin = on ? q[0] : 1'bz;
    always @(posedge clk or negedge clear_n) if (!clear_n) q <= 1; else q <= {q[0] & d[0], pin};
    always @(negedge slow) on <= d[1];
endmodule"""


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    (path := tmp_path_factory.mktemp("design") / "m.v").write_text(DESIGN)
    return bs.load(path)


def plant_bug(monkeypatch, owner, function, old, new):
    right = getattr(owner, function)

    def wrong(*arguments, **keywords):
        text = right(*arguments, **keywords)
        assert old in text
        return text.replace(old, new)

    monkeypatch.setattr(owner, function, wrong)


@pytest.mark.parametrize(
    ("old", "new", "flaw"),
    [
        ("[0:1] d", "[1:0] d", "ports are declared"),
        ("clk,\n    input wire slow", "slow,\n    input wire clk", "ports are declared"),
        ("parameter W = 2", "parameter W = 2, X = 1", "parameters are declared"),
        ("W = 2", "W = 3", "parameter.*W"),
        ("module m ", "module n ", "module's name"),
        ("negedge slow", "posedge slow", "the clock of 'on'"),
        ("negedge slow", "negedge clk", "the clock of 'on'"),
        (" or negedge clear_n", "", "the asynchronous reset of 'q_a"),
        ("rst_n & por_n", "rst_n", "the asynchronous reset of 'q_a"),
        ("q_c[0] <= 1'b1", "q_c[0] <= 1'b0", r"the next value of 'q_c\[0\]'"),
        ("on = 1'b0", "on = 1'b1", "the start value of 'on'"),
        ("q_a[1] | q_b[1]", "q_a[1] | q_a[1]", r"the output 'q\[1\]'"),  # unseen until a flip
        ("1'bz", "1'b0", "'pin' is missing"),
        ("assign pin = ", "assign pin = ~on | ", "the output 'pin_o"),
        ("endmodule", "", "draft|end|expected"),
    ],
)
def test_a_bug_in_the_verilog_writer_is_caught(monkeypatch, design, old, new, flaw):
    plant_bug(monkeypatch, Module, "text", old, new)
    with pytest.raises(InternalError, match=flaw):
        proved(rewire.replicate(design, ["q[0]", "q[1]"]), "m.v")


def test_a_schematic_that_is_not_the_model_is_caught(monkeypatch, design):
    def inverted(schematic, chosen):
        builder = Builder(schematic)
        builder.set_next(schematic.flip_flops["on"], schematic.inputs["d[0]"])
        return builder.finish()

    monkeypatch.setattr(rewire, "ungated", inverted)
    with pytest.raises(InternalError, match=r"not the one that was proved.*'on'"):
        proved(rewire.replicate(design, ["q[0]"]), "m.v")


def test_a_controller_that_forgets_its_plants_ranges_is_caught(monkeypatch, tmp_path):
    right = controllers.replace
    monkeypatch.setattr(controllers, "replace", lambda it, **_: right(it))
    (kept := tmp_path / "c.v").write_text("earlier")
    asked = [CASES / "ascending.v", "--control", "ack", "--always", "!bad", "--upsets", 0]
    ran = run("synth", *asked, "-o", kept)
    assert ran.status > 3 and "failed its proof" in ran.err and kept.read_text() == "earlier"


@pytest.mark.parametrize("task", ["harden", "repair", "controller", "fsm"])
@pytest.mark.parametrize("name", ["out.v", "out.aag"])
def test_every_task_proves_what_it_writes(monkeypatch, tmp_path, task, name):
    ring = bs.load(MODELS / "ring.v") if task in ("harden", "repair") else None
    circuit = bs.Circuit("toggle")
    circuit.next(q := circuit.register("q"), q ^ circuit.control("t") ^ circuit.input("u"))
    (table := tmp_path / "m.kiss2").write_text(".i 1\n.o 1\n1 a b 1\n0 a a 0\n- b a 0\n")
    result = {
        "harden": lambda: bs.harden(ring),
        "repair": lambda: bs.repair(ring),
        "controller": lambda: bs.synthesize(circuit, bs.Always("!q"), bs.Upsets(0)).controller,
        "fsm": lambda: bs.encode(table),
    }[task]()
    right = aiger_writer.dumps

    def with_an_output_inverted(netlist, **options):
        builder = Builder(netlist)
        builder.outputs[min(builder.outputs)] ^= 1
        return right(builder.finish(), **options)

    monkeypatch.setattr(aiger_writer, "dumps", with_an_output_inverted)
    old, new = {"controller": ("= u", "= ~u"), "fsm": (" ^ ", " | ")}.get(task, (" | ", " & "))
    plant_bug(
        monkeypatch, *((fsm_writer, "dumps") if task == "fsm" else (Module, "text")), old, new
    )
    with pytest.raises(InternalError, match="failed its proof"):
        result.write(tmp_path / name)
    assert not (tmp_path / name).exists()


def test_without_yosys_the_file_says_that_it_was_not_proved(monkeypatch, design):
    monkeypatch.setenv("BDDSYNTH_YOSYS", "no-such-yosys")
    with pytest.raises(bs.InputError):
        program.command()
    with pytest.warns(bs.ModelWarning, match="m.v was not read back"):
        assert proved(design, "m.v").startswith("// Not read back")


@settings(max_examples=15)
@given(netlists(inits=(False, True, None)))
def test_any_netlist_with_any_names_passes(netlist):
    for name in ("a.v", "a.aag", "a.aig"):
        assert proved(netlist, name)


def test_a_multiplier_needs_no_search(monkeypatch):
    circuit = bs.Circuit("product")
    a, b, q = circuit.input("a", 12), circuit.input("b", 12), circuit.register("q", 24)
    circuit.next(q, a * b + q)
    monkeypatch.setattr(miter, "Solver", None)
    assert proved(rewire.replicate(circuit.netlist(), ["q[3]"]), "product.v")


@pytest.mark.parametrize("seed", range(40))
def test_the_miter_agrees_with_truth_tables_whatever_the_hints(seed):
    rng, builder, both = Random(seed), Builder("m"), miter.Miter()
    lits = [builder.input(name) for name in "abc"]
    leaves = {lit: both.builder.leaf() for lit in lits}
    for _ in range(25):
        lits.append(builder.and_(*(rng.choice(lits) ^ rng.randrange(2) for _ in "ab")))
    netlist = builder.finish()
    rows = [{lit: bool(row >> n & 1) for n, lit in enumerate(leaves)} for row in range(8)]
    tables = list(zip(*(netlist.evaluate(row, lits) for row in rows), strict=True))
    first = both.copy(netlist.gates, leaves, lits)
    hints = [(rng.choice(lits), first(rng.choice(lits)) ^ rng.randrange(2)) for _ in range(20)]
    second = both.copy(netlist.gates, leaves, lits, hints)
    for a, b in (rng.sample(range(len(lits)), 2) for _ in range(30)):
        assert both.differ(first(lits[a]), second(lits[b])) == (tables[a] != tables[b])


def test_copies_equal_the_original_while_nothing_flips(design, tmp_path):
    copies = rewire.copy_names(design, ["q[0]"], 3)
    (path := tmp_path / "m.v").write_text(proved(rewire.replicate(design, copies), path))
    assert difference(design, bs.load(path), copies) is None
    assert difference(design, bs.load(path)) == "the flip-flop 'q[0]' is missing"
    path.write_text(DESIGN.replace("& d[0]", "& d[1]"))
    assert difference(design, bs.load(path)) == "the next value of 'q[1]' differs"
