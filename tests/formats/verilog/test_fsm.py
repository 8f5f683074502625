import random
import shutil

import pytest

import bddsynth as bs
from bddsynth.formats.kiss2 import reader as kiss2
from tests import icarus, machines
from tests.formats.verilog_support import starts, synthesized
from tests.machines import NAMED, TRAFFIC, saved

needs_yosys = pytest.mark.skipif(not shutil.which("yosys"), reason="needs Yosys")
# Bits that are always equal, which synthesis would merge.
REDUNDANT = {state: f"{n:03b}" * 2 for n, state in enumerate(kiss2.read(TRAFFIC).states)}


def verilog(result, folder):
    result.write(folder / "written.v")
    return (folder / "written.v").read_text(encoding="utf-8")


def every_case(result, table):
    return [(w, bits) for w in range(2**result.flip_flops) for bits in machines.all_inputs(table)]


def in_icarus(text, table, width, cases):
    """What `machines.simulate` gives, and then the register after a reset."""
    ports = ".clk(clk), .rst(rst), .error(error)"
    ports += ", .in(in)" * bool(table.inputs) + ", .out(out)" * bool(table.outputs)
    module = text.partition("\nmodule ")[2].partition(" (\n")[0]
    lines = [
        f"module bench; reg clk = 0, rst = 0; reg [{len(table.inputs)}:0] pins; wire error;",
        f"wire [{max(len(table.inputs) - 1, 0)}:0] in = pins;",
        f"wire [{max(len(table.outputs) - 1, 0)}:0] out; {module} dut ({ports});",
        'task step; begin #1 $write("%b %b ", out, error); clk = 1;',
        '#1 $display("%0d", dut.state); clk = 0; end endtask',
        "initial begin #1;",
        *(f"dut.state = {width}'d{word}; pins = 'b0{bits[::-1]}; step;" for word, bits in cases),
        "rst = 1; step; end endmodule",
    ]
    *steps, last = (line.split() for line in icarus.simulate(text, "\n".join(lines)))
    seen = [(int(after), out[::-1].strip("z"), error == "1") for out, error, after in steps]
    return seen, int(last[2])


@pytest.mark.parametrize("seed", range(60))
def test_it_is_the_circuit_that_was_measured(tmp_path, seed):
    path, chance = saved(tmp_path, machines.random_kiss2(seed, 1 + seed % 7)), random.Random(seed)
    table = kiss2.read(path)
    words = chance.sample(range(2 ** chance.randint(3, 6)), len(table.states))
    encoding = [*NAMED, dict(zip(table.states, words, strict=True))][seed % 6]
    result = bs.encode(path, encoding, safe=table.states[-1])
    cases = every_case(result, table)
    steps, start = in_icarus(verilog(result, tmp_path), table, result.flip_flops, cases)
    assert steps == machines.simulate(result.netlist(), table, cases)
    assert start == result.codes[table.reset]


def assert_masks_every_flip(path, folder):
    table, result = kiss2.read(path), bs.encode(path, "hamming3")
    masks = [0, *(1 << bit for bit in range(result.flip_flops))]
    rows = [(result.codes[row.state or table.reset], row) for row in table.rows]
    cases = [(word ^ mask, row.inputs.replace("-", "1")) for word, row in rows for mask in masks]
    steps, _ = in_icarus(verilog(result, folder), table, result.flip_flops, cases)
    for number, (_, row) in enumerate(rows):
        [(after, outputs, error)] = set(steps[number * len(masks) : (number + 1) * len(masks)])
        assert after == result.codes.get(row.next, after)
        assert machines.fits(row.outputs, outputs) and not error


def test_hamming3_masks_every_flip(tmp_path):
    assert_masks_every_flip(TRAFFIC, tmp_path)


@pytest.mark.parametrize("name", ["dk512", "ex2", "lion9", "opus", "scf"])
def test_hamming3_masks_every_flip_in_public_machines(data, tmp_path, name):
    assert_masks_every_flip(data / "kiss2" / f"{name}.kiss2", tmp_path)


@needs_yosys
@pytest.mark.parametrize("encoding", [*NAMED, REDUNDANT], ids=[*NAMED, "redundant"])
def test_the_protection_survives_synthesis(tmp_path, encoding):
    table, result = kiss2.read(TRAFFIC), bs.encode(TRAFFIC, encoding, safe="STOP_MAIN")
    gates = synthesized(verilog(result, tmp_path), tmp_path)
    before, after = result.netlist(), bs.load(saved(tmp_path, gates, "gates.v"))
    assert starts(after) == starts(before)
    cases = every_case(result, table)
    assert machines.simulate(after, table, cases) == machines.simulate(before, table, cases)
    found = bs.check(after, outputs=True)
    assert found.passed and (found.legal_states, found.radius) == (6, result.radius)
    assert max(flip.cycles for flip in found.upsets.values()) == result.recovery == 1
    masked = all(flip.outputs == "unaffected" for flip in found.upsets.values())
    assert masked == (encoding == "hamming3")


@pytest.mark.parametrize("name", ["machine.aag", "machine.aig"])
def test_aiger_is_the_circuit_too(tmp_path, name):
    table, result = kiss2.read(TRAFFIC), bs.encode(TRAFFIC)
    result.write(tmp_path / name)
    loaded, cases = bs.load(tmp_path / name), every_case(result, table)
    steps = [machines.simulate(each, table, cases) for each in (loaded, result.netlist())]
    assert steps[0] == steps[1]
    assert int((tmp_path / name).read_bytes().split()[5]) == result.gates


def test_states_have_their_names(tmp_path):
    text = verilog(bs.encode(TRAFFIC, safe="STOP_MAIN"), tmp_path)
    assert "localparam [5:0] MAIN_GREEN = 6'b011001;" in text
    assert "reg [5:0] state = STOP_SIDE;" in text
    assert "error ? STOP_MAIN[2:0] :" in text


@pytest.mark.parametrize(
    "state",
    ["0", "case", "state", "error", "term1", "i", "a b", "*/`x\\", "é;", "\nendmodule", "", "S_a"],
)
def test_any_name_stays_a_name(tmp_path, state):
    rows = {state: {"x\ny": "a"}, "a": {"x\ny": "b"}, "b": {"x\ny": state}}
    automaton = bs.Automaton({**rows}, name=state) if state != "state" else None
    machine = automaton or saved(tmp_path, ".i 1\n.o 1\n- state a 1\n- a state 0\n")
    result = bs.encode(machine)
    table = result._design.table
    cases = every_case(result, table)
    steps, _ = in_icarus(verilog(result, tmp_path), table, result.flip_flops, cases)
    assert steps == machines.simulate(result.netlist(), table, cases)
