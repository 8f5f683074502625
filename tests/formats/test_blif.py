import pytest

from bddsynth.errors import InputError, ModelWarning
from bddsynth.formats.files import load
from bddsynth.model.netlist import Clock
from tests.formats.circuits import load_text, refusal, table
from tests.formats.verilog_support import step

HEAD = ".model m\n.inputs a \\\n\tb\n.outputs y\n"
HIERARCHY = """\
.model top
.inputs clk d
.outputs q
.subckt pair c=clk i=d o=q
.names d pair_0.mid
0 1
.end
.model pair
.inputs c i
.outputs o
.subckt stage c=c i=i o=mid
.subckt stage c=c i=mid o=o
.end
.model stage
.inputs c i
.outputs o
.names i n
0 1
.latch n o fe c 1
.end
"""


@pytest.mark.parametrize(
    ("body", "values"),
    [
        (".names a b y\n1- 1\n-1 1", "0111"),
        (".names a b y\n10 0 # the OFF set", "1011"),
        (".names y", "0000"),
        (".names y\n1", "1111"),
        (".names y\n0", "0000"),
        (".conn b y", "0011"),
        (".wire_load_slope 0.00\n.NAMES n y\n0 1\n.names a n\n1 1", "1010"),
        (".names a y\n1 1\n.exdc\n.inputs a b\n.outputs y\n.names b y\n1 1", "0101"),
    ],
)
def test_tables(tmp_path, body, values):
    assert table(load_text(tmp_path, "a.blif", f"{HEAD}{body}\n.end"), "y") == values


def test_initial_values(tmp_path):
    body = "".join(f".latch a q{init} {init}\n" for init in "0123") + ".latch b y re NIL\n.end"
    with pytest.warns(ModelWarning, match="no initial value or reset for q2, q3, y:"):
        netlist = load_text(tmp_path, "a.blif", HEAD + body)
    assert [latch.init for latch in netlist.latches] == [False, True, None, None, None]
    assert netlist.clock is None


def test_models_are_flattened_and_the_clock_is_no_input(tmp_path):
    netlist = load_text(tmp_path, "a.blif", HIERARCHY)
    assert (list(netlist.inputs), netlist.clock) == (["d"], Clock("clk", rising=False))
    assert {f.name: table(netlist, f.next) for f in netlist.latches} == {
        "pair_1.mid": "10101010",
        "q": "11001100",
    }
    assert set(netlist.nets) == {"pair_0.mid", "pair_1.stage_0.n", "pair_1.stage_1.n"}


def test_top_picks_a_model(tmp_path):
    assert list(load_text(tmp_path, "a.blif", HIERARCHY, top="stage").flip_flops) == ["o"]
    with pytest.raises(InputError, match="no model named 'stag'; did you mean 'stage'"):
        load_text(tmp_path, "a.blif", HIERARCHY, top="stag")


def test_a_clock_is_followed_through_an_inverter(tmp_path):
    netlist = load_text(tmp_path, "a.blif", HEAD + ".names b n\n0 1\n.latch a y re n 0\n.end")
    assert (netlist.clock, netlist.nets) == (Clock("b", rising=False), {})


def test_several_clocks_may_be_tied(tmp_path):
    text = HEAD + ".names q n\n0 1\n.latch n y re a 0\n.latch y q re b 0\n.end"
    netlist = load_text(tmp_path, "a.blif", text)
    assert step(netlist, {"a": 1, "b": 0, "q": 1, "y": 1})[1] == {"y": False, "q": True}
    assert step(netlist, {"a": 0, "b": 1, "q": 0, "y": 0})[1] == {"y": False, "q": False}
    assert not load(tmp_path / "a.blif", tie_clocks="a,b").inputs


def test_a_gated_clock_is_an_enable(tmp_path):
    body = ".names a clk g\n11 1\n.names y n\n0 1\n.latch n y re g 0\n.end"
    netlist = load_text(tmp_path, "a.blif", HEAD.replace("\tb", "clk") + body)
    assert [step(netlist, {"a": a})[1]["y"] for a in (0, 1)] == [False, True]


def test_an_undriven_output_is_left_out(tmp_path):
    with pytest.warns(
        ModelWarning, match="a.blif:4: left out the outputs that nothing drives: 'y'"
    ):
        assert "y" not in load_text(tmp_path, "a.blif", HEAD + ".latch a q 0\n.end").signals


def test_an_unknown_directive_gets_a_warning(tmp_path):
    with pytest.warns(ModelWarning, match=r"a.blif:5: skipping the unknown directive '\.odd'"):
        assert table(load_text(tmp_path, "a.blif", HEAD + ".odd 1\n.conn a y\n.end"), "y") == "0101"


def test_an_x_from_yosys_is_any_value(tmp_path):
    body = ".names $undef\n.conn $undef dead\n.names a $undef y\n11 1\n.end"
    netlist = load_text(tmp_path, "a.blif", HEAD + body)
    assert len(netlist.unknowns) == 1
    assert table(netlist, "y") == "00000101"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("", "4: nothing drives 'y'"),
        (".names ghost y\n1 1", "5: nothing drives 'ghost'"),
        (".names y\n.latch a y 0", "6: 'y' is already defined on line 5"),
        (".names y y\n0 1", "5: combinational loop: y -> y"),
        (".names a y\n1 1\n0 0", "7: the table of 'y' mixes rows for 0 with rows for 1"),
        (".names a b y\n1 1", "6: expected a row for 'y' (2 of 0, 1 and -, then 0 or 1), found"),
        (".names a b y\n1x 1", "6: expected a row for 'y'"),
        ("11 1", "5: expected a directive such as .names, found '11 1'"),
        (".names", "5: .names needs a name"),
        (".gate nand2 A=a B=b O=y", "5: .gate needs a cell library"),
        (".mlatch dff D=a Q=y b 0", "5: .mlatch needs a cell library"),
        (".latch a", "5: expected .latch INPUT OUTPUT [TYPE CLOCK] [INIT]"),
        (".latch a y 4", "5: latch 'y' must start at 0, 1, 2 or 3, not '4'"),
        (".latch a y ah b 0", "5: latch 'y' is level-sensitive"),
        (".latch a y re b 0\n.latch y q 0", "6: 'q' names no clock, though other latches do"),
        (".subckt $_DFF_P_ D=a Q=y", "5: model '$_DFF_P_' is not in the file"),
        (".subckt m a=a y=y", "1: model 'm' contains itself"),
        (".subckt n z=y\n.model n", "5: model 'n' has no port 'z'"),
        (".subckt n a=a a=b", "5: port 'a' is connected twice"),
        (".subckt n o=y\n.model n\n.outputs o\n.blackbox", "6: model 'n' is a black box"),
        (".end\n.model m", "6: 'm' is already defined on line 1"),
        (".end\n.names y", "6: expected .model after .end, found '.names'"),
    ],
)
def test_faults_are_named(tmp_path, body, message):
    assert refusal(tmp_path, "a.blif", f"{HEAD}{body}\n.end\n").startswith(message)


@pytest.mark.filterwarnings("ignore:.*has no .end")
def test_a_file_cut_at_any_line_is_refused(tmp_path):
    lines = HIERARCHY.splitlines(keepends=True)
    for count in range(1, len(lines) - 1):
        assert refusal(tmp_path, "a.blif", "".join(lines[:count]))
    assert refusal(tmp_path, "a.blif", HEAD + ".latch a q 0") == "4: nothing drives 'y'"
    assert "stops before the rows of 'y'" in refusal(tmp_path, "a.blif", HEAD + ".names a y")


def test_the_model_line_the_ports_and_the_end_are_optional(tmp_path):
    with pytest.warns(ModelWarning, match="has no .end; check that it is not cut short"):
        netlist = load_text(tmp_path, "and.blif", ".names a b y\n1\\\n1 1\n")
    assert (netlist.name, list(netlist.inputs), list(netlist.outputs)) == ("and", ["a", "b"], ["y"])
    assert table(netlist, "y") == "0001"


def test_a_hierarchy_that_doubles_at_each_level_is_refused_unexpanded(tmp_path):
    levels = "".join(f".model m{n}\n.subckt m{n + 1}\n.subckt m{n + 1}\n" for n in range(60))
    assert "expands to over" in refusal(tmp_path, "a.blif", levels + ".model m60\n.end")
