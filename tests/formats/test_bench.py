import pytest

from bddsynth.errors import ModelWarning
from tests.formats.circuits import load_text, refusal, table

PORTS = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\n"


@pytest.mark.parametrize(
    ("gate", "values"),
    [
        ("AND(a, b)", "0001"),
        ("nand ( a , b )", "1110"),
        ("OR(a,b)", "0111"),
        ("NOR(a, b)", "1000"),
        ("XOR(a, b, a)", "0011"),
        ("XNOR(a, b)", "1001"),
        ("NOT(a)", "1010"),
        ("BUFF(b) # a comment", "0011"),
        ("vdd", "1111"),
        ("gnd", "0000"),
        ("LUT 0x2 ( a, b )", "0100"),
    ],
)
def test_gates(tmp_path, gate, values):
    assert table(load_text(tmp_path, "a.bench", f"{PORTS}y = {gate}"), "y") == values


def test_flip_flops_start_at_0_and_nets_may_be_used_first(tmp_path):
    netlist = load_text(tmp_path, "a.bench", "q.1 = DFF(d)\nd = NOT(e)\ne = BUF(q.1)\n")
    (latch,) = netlist.latches
    assert (latch.name, latch.init, table(netlist, latch.next)) == ("q.1", False, "10")
    assert set(netlist.nets) == {"d", "e"}


def test_dead_logic_on_an_undriven_net_is_left_out(tmp_path):
    with pytest.warns(ModelWarning, match="a.bench:5: nothing drives 'ghost'"):
        netlist = load_text(tmp_path, "a.bench", PORTS + "y = NOT(a)\nd = NOT(ghost)\ne = OR(d, a)")
    assert set(netlist.nets) == {"y"}


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("", "3: nothing drives 'y'"),
        ("y = NOT(d)\nd = OR(a, ghost)", "5: nothing drives 'ghost'"),
        ("y = DFF(ghost)", "4: nothing drives 'ghost'"),
        ("y = NOT(a)\ny = NOT(b)", "5: 'y' is already defined on line 4"),
        ("a = NOT(b)", "4: 'a' is already defined on line 1"),
        ("y = NOT(d)\nd = OR(a, y)", "4: combinational loop: y -> d -> y"),
        ("y = MAJ(a, b, a)", "4: unknown gate 'MAJ'"),
        ("y = NOT(a, b)", "4: NOT takes one input, not 2"),
        ("y = AND", "4: AND has no inputs"),
        ("y = LUT(a)", "4: a LUT, and no other gate, takes a table such as 0x8"),
        ("y = LUT 0x10 (a, b)", "4: the table is too long for 2 inputs"),
        ("y = OR(a,", "4: expected INPUT(a), OUTPUT(a) or a = GATE(b, c), found 'y = OR(a,'"),
    ],
)
def test_faults_are_named(tmp_path, rest, message):
    assert refusal(tmp_path, "a.bench", PORTS + rest) == message


def test_a_file_of_comments_is_no_circuit(tmp_path):
    assert (
        refusal(tmp_path, "a.bench", "# s27\n") == "1: the circuit has no output and no flip-flop"
    )
