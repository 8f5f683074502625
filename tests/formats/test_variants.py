"""Files as other tools write them."""

from itertools import product
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bddsynth as bs
from bddsynth.formats.hoa import reader as hoa
from bddsynth.formats.kiss2.reader import read_codes
from tests.cli.running import run
from tests.formats.lassos import accepts
from tests.formats.verilog_support import starts, step

CASES = Path(__file__).parents[1] / "cases" / "variants"


def test_abc_bench():
    netlist = bs.load(CASES / "abc_bench_dffrse.bench")
    assert starts(netlist) == dict.fromkeys("abc", False)
    assert step(netlist, {"a": 1, "c": 1})[1] == {"a": True, "b": True, "c": False}


def test_bench_constants_and_start_values(tmp_path):
    (tmp_path / "a.bench").write_text("INPUT(x)\nOUTPUT(q)\nq = DFF1(d)\nd = AND(x, vdd)\n")
    netlist = bs.load(tmp_path / "a.bench")
    assert starts(netlist) == step(netlist, {"x": 1})[1] == {"q": True}
    (tmp_path / "a.bench").write_text("INPUT(x)\nq = DFFRSE(x, gnd, x, gnd, gnd)\n")
    with pytest.raises(bs.InputError, match=r"a\.bench:2: DFFRSE is read only as ABC writes it"):
        bs.load(tmp_path / "a.bench")


def test_blif_with_its_state_table(tmp_path):
    netlist = bs.load(CASES / "blif_with_kiss_table.blif")
    assert step(netlist, {"a": 1, "prev": 1}) == ({"hit": True}, {"prev": True})
    (tmp_path / "a.blif").write_text(".model m\n.start_kiss\n0 a a 0\n.end_kiss\n.end\n")
    with pytest.raises(bs.InputError, match="only a state table here"):
        bs.load(tmp_path / "a.blif")


@pytest.mark.parametrize("name", ["a.aag", "a.aig"])
def test_aiger_after_a_solvers_verdict(name, tmp_path):
    netlist = bs.load(CASES / "aiger_after_realizable_line.aag")
    assert step(netlist, {})[0] == {"g0": True, "g1": False}
    bs.save(netlist, tmp_path / name)
    (tmp_path / name).write_bytes(b"REALIZABLE\n" + (tmp_path / name).read_bytes())
    assert step(bs.load(tmp_path / name), {}) == step(netlist, {})
    (tmp_path / name).write_text("UNREALIZABLE\n")
    with pytest.raises(bs.InputError, match="found no controller"):
        bs.load(tmp_path / name)


def test_parity_as_a_sum_of_products():
    game = bs.load(CASES / "hoa_parity_sum_of_products.hoa")
    assert bs.synthesize(game, disturbance=bs.Upsets(0), timeout=60).realizable


@given(st.permutations(range(4)), st.lists(st.booleans(), min_size=5, max_size=5), st.booleans())
@settings(max_examples=40)
def test_any_parity_condition_written_out_in_full(order, wins, as_sum):
    def accepted(seen):
        return next((wins[rank] for rank, mark in enumerate(order) if seen[mark]), wins[4])

    def clause(seen):
        terms = (f"{'Inf' if it == as_sum else 'Fin'}({mark})" for mark, it in enumerate(seen))
        return "(" + "|&"[as_sum].join(terms) + ")"

    sets = list(product((False, True), repeat=4))
    clauses = [clause(seen) for seen in sets if accepted(seen) == as_sum]
    formula = "&|"[as_sum].join(clauses) or "tf"[as_sum]
    edges = " ".join(f"0 {{{mark}}}" for mark in range(4)) + " 0" * 4
    text = f'HOA: v1 Start: 0 AP: 3 "0" "1" "2" Acceptance: 4 {formula} --BODY-- State: 0 {edges}'
    automaton = hoa.parse(text + " --END--", "a.hoa")
    for seen in sets:
        marks = [mark for mark in range(4) if seen[mark]]
        loop = [{str(bit) for bit in range(3) if mark >> bit & 1} for mark in [*marks, 4]]
        assert accepts(automaton, [], loop) == accepted(seen)


@pytest.mark.parametrize(
    ("edit", "status"),
    [
        (("", ""), 0),
        (("HOA:", "REALIZABLE\nHOA:"), 0),
        (("controllable-AP: 0 1\n", ""), 0),
        (("[0&!1] 1", "[0&!1&2 | !0&!1&!2 | 0&!1&3] 1"), 1),  # it need never grant g0
        (("[0&!1] 1", "[0] 1"), 1),  # g1 is left open
        (("[0&!1] 1", "[0&!1&2] 1"), 1),  # there is no edge without r0
    ],
)
def test_a_mealy_machine_as_controller(edit, status, tmp_path):
    (tmp_path / "c.hoa").write_text(
        (CASES / "hoa_controller_refused.hoa").read_text().replace(*edit)
    )
    plant, goal = CASES / "hoa_controller_refused_plant.v", ("--always", "!(g0 && g1)")
    flags = ("--control", "g*", "--buchi", "g0", "--buchi", "g1", "--upsets", 0, "--timeout", 60)
    assert run("verify", plant, "--controller", tmp_path / "c.hoa", *goal, *flags).status == status


@given(st.sets(st.integers(0, 15)))
@settings(max_examples=40)
def test_a_mealy_machine_makes_exactly_the_moves_of_its_labels(tmp_path_factory, letters):
    cubes = ("&".join("!" * (~it >> n & 1) + str(n) for n in range(4)) for it in letters)
    path = tmp_path_factory.mktemp("hoa") / "c.hoa"
    path.write_text(
        'HOA: v1 Start: 0 AP: 4 "a" "x" "y" "z" controllable-AP: 1 2 3 Acceptance: 0 t --BODY-- '
        f"State: 0 [{'|'.join(cubes) or 'f'}] 0 --END--"
    )
    machine = hoa.read_machine(path, ())
    for a in (0, 1):
        made = set()
        for choice in product((0, 1), repeat=len(machine.unknowns)):
            outputs, _ = step(machine, dict(zip(machine.unknowns, choice, strict=True), a=a))
            made.add(a + sum(outputs[name] << n for n, name in enumerate("xyz", 1)))
        assert made == ({it for it in letters if it & 1 == a} or set(range(a, 16, 2)))


def test_codes_as_csv():
    table, codes = CASES / "codes_csv_refused.kiss2", CASES / "codes_csv_refused.csv"
    assert run("fsm", table, "--codes", codes, "--timeout", 60).status == 0


@pytest.mark.parametrize(
    "text",
    ["a,00\nb,01\n", "Codes\n\nState;Code\na;00\nb;01", 'a = 00\nb\t="01"', ".code a 00\nb=01\n"],
)
def test_codes_as_people_write_them(text, tmp_path):
    (tmp_path / "codes").write_text(text)
    assert read_codes(tmp_path / "codes", ["a", "b"]) == {"a": "00", "b": "01"}


def test_a_strategy_table_with_a_heading():
    plant, table = CASES / "table_heading_refused.aag", CASES / "table_heading_refused.csv"
    flags = ("--reach", "q == 3", "--upsets", 0, "--timeout", 60)
    assert run("verify", plant, "--table", table, *flags).status == 0


def test_a_driven_input_is_no_reset(tmp_path):
    """Alone, `run` is all that gives q a start value. Once it is driven, q may start anywhere."""
    (tmp_path / "p.v").write_text("""module p(input clk, run, output reg [1:0] q);
        always @(posedge clk) q <= run ? (q == 3 ? 3 : q == 2 ? 0 : q + 1) : 0; endmodule""")
    flags = ("--reach", "q == 2", "--upsets", 0, "--timeout", 60)
    assert run("verify", tmp_path / "p.v", "--drive", "run=1", *flags).status == 1
    assert run("verify", tmp_path / "p.v", "--drive", "run=q != 3", *flags).status == 0
