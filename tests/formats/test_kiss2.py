import random
import re
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bddsynth as bs
from bddsynth.formats.kiss2 import reader as kiss2
from bddsynth.model.machines.table import Row
from tests import machines
from tests.machines import NAMED, TRAFFIC, saved

HEAD = ".i 2\n.o 1\n"
ROWS = "0- a a 0\n1- a b 1\n-- b a -\n"


@pytest.fixture
def read(tmp_path):
    return lambda text: kiss2.read(saved(tmp_path, text))


def test_rows_and_states(read):
    table = read(f"\n# comment\n{HEAD}.p 3\n.s 2\n{ROWS}.e\n")
    assert (table.name, table.states, table.reset) == ("machine", ("a", "b"), "a")
    assert table.rows[1:] == (Row("1-", "a", "b", "1"), Row("--", "b", "a", "-"))


@pytest.mark.parametrize("wildcard", ["*", "-", "ANY"])
def test_any_state_is_never_the_reset_state(read, wildcard):
    table = read(f"{HEAD}1- {wildcard} 7 0\n00 07 {wildcard} 1\n01 07 end 1\n")
    assert table.states == ("7", "07", "end")
    assert table.rows[:2] == (Row("1-", None, "7", "0"), Row("00", "07", None, "1"))


def test_the_reset_state_is_numbered_first(tmp_path):
    netlist = bs.load(saved(tmp_path, f"{HEAD}.r b\n{ROWS}", "A.KISS"), encoding="onehot")
    assert netlist.states == {"b": 1, "a": 2}
    assert [(f.name, f.init) for f in netlist.latches] == [("state[0]", True), ("state[1]", False)]


def test_no_inputs_or_no_outputs(read):
    assert read(".i 0\n.o 1\na b 1\n").rows == (Row("", "a", "b", "1"),)
    assert read(".i 1\n.o 0\n1 a b\n").rows == (Row("1", "a", "b", ""),)


def test_the_wrapper_that_sis_writes(tmp_path):
    text = f".model lock\n.inputs key go\n.outputs open\n.start_kiss\n{HEAD}{ROWS}.end_kiss\n"
    path = saved(tmp_path, text + ".latch_order x y z\n.code a 001\n.code b 010\n.end\n")
    netlist = bs.load(path, encoding="custom")
    assert (netlist.name, netlist.states, len(netlist.latches)) == ("lock", {"a": 1, "b": 2}, 3)
    assert netlist.signals["go"] == netlist.inputs["in[1]"]
    assert ".code lines are not used" in bs.load(path).notes[-1]


def test_predicates_name_states_and_columns():
    plant = bs.load(TRAFFIC, controls="in", encoding="gray")
    calm = bs.Upsets(0)
    assert bs.synthesize(plant, bs.Reach("SIDE_AMBER && main_red"), calm).realizable
    assert not bs.synthesize(plant, bs.Reach("main_green && side_green"), calm).realizable


def test_a_state_cannot_hide_a_port(tmp_path):
    netlist = bs.load(saved(tmp_path, f"{HEAD}-- in state 1\n-- state in[7] 0\n"))
    assert list(netlist.states) == ["in", "state", "in[7]"]
    assert not netlist.nets


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(" ", "\t").replace("\n", " \n\n").encode("utf-16"),
        lambda text: f"# café\n{text}".rstrip().encode("latin-1"),
        lambda text: re.sub(r"(?m)^\.\w+", lambda word: word[0].upper(), text).encode(),
    ],
)
def test_as_people_save_it(tmp_path, change):
    (tmp_path / "traffic.kiss2").write_bytes(change(TRAFFIC.read_text()))
    assert kiss2.read(tmp_path / "traffic.kiss2") == kiss2.read(TRAFFIC)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "the file is empty"),
        ("<!DOCTYPE html>\n<html>", 1, "this is a web page"),
        ("404: Not Found", 1, "expected .i and .o before the first row, found '404: Not Found'"),
        (HEAD, 2, "the table has no rows; is the file truncated?"),
        (HEAD + "0- a", 3, "expected inputs, a state, the next state and outputs, found '0- a'"),
        (HEAD + "0 a a 1", 3, ".i says 2, but the row has 1 input"),
        (HEAD + "0x a a 1", 3, "inputs are 0, 1 or -, not '0x'"),
        (HEAD + "00 a a 11", 3, ".o says 1, but the row has 2 outputs"),
        (".i 1000000000\n.o 1\n0 a a 1", 3, ".i says 1000000000, but the row has 1 input"),
        (HEAD + ".p 4\n" + ROWS, 3, ".p says 4, but the table has 3 rows; is the file truncated?"),
        (HEAD + ".s 1\n" + ROWS, 3, ".s says 1, but the table has 2 states"),
        (HEAD + ".p many\n", 3, ".p takes the number of rows, not 'many'"),
        (HEAD + ROWS + ".i 3", 6, ".i was given differently on line 1"),
        (HEAD + ".r aa\n" + ROWS, 3, "no state named 'aa'; did you mean 'a'?"),
        (HEAD + ".r\n", 3, ".r takes one name, not ''"),
        (HEAD + ".mv 3\n", 3, "unknown directive '.mv'"),
        (HEAD + ".type f\n", 3, "a state table has .type fr, not 'f'"),
        (HEAD + ".ilb x\n" + ROWS, 3, ".i says 2, but this line has 1 name"),
        (HEAD + ".ilb x y\n.ob x\n" + ROWS, 4, "two columns have the same name"),
        (HEAD + ROWS + ".e\n" + ROWS, 7, "the table ended on line 6, but more follows"),
        (HEAD + "-- * * 1", 3, "the table names no state"),
        (HEAD + ROWS + ".code a 0", 6, "'b' has no code"),
        (HEAD + ROWS + ".code a 0\n.code b 0", 7, "'a' already has the code '0'"),
        (HEAD + ROWS + ".code a 0\n.code b 10", 7, "this code has 2 bits, not 1"),
        (HEAD + ROWS + ".code a 0\n.code a 1", 7, "'a' already has a code, on line 6"),
        (
            HEAD + ROWS + "-1 a a -",
            6,
            "this row contradicts line 4: in state 'a' on input '11' the next state is both 'b'",
        ),
        (
            HEAD + ROWS + "00 * * 1",
            6,
            "this row contradicts line 3: in state 'a' on input '00' output bit 0 is both 0 and 1",
        ),
    ],
)
def test_refusals(read, text, line, cause):
    with pytest.raises(bs.InputError) as error:
        read(text)
    assert (error.value.file.name, error.value.line) == ("machine.kiss2", line)
    assert error.value.cause.startswith(cause)


def test_conflicts_are_those_of_some_pair_of_rows(read):
    refused = 0
    for seed in range(300):
        chance = random.Random(seed)
        rows = [("000", "a", "a", "--")] + [
            (
                "".join(chance.choices("01-", k=3)),
                *chance.choices(["a", "b", "c", "*"], k=2),
                "".join(chance.choices("01---", k=2)),
            )
            for _ in range(4)
        ]
        pairs = combinations(enumerate(rows, 3), 2)
        lines = [line for (_, a), (line, b) in pairs if machines.contradict(a, b)]
        try:
            read(".i 3\n.o 2\n" + "\n".join(map(" ".join, rows)))
        except bs.InputError as error:
            refused += 1
            assert error.line == min(lines), seed
        else:
            assert not lines, seed
    assert 50 < refused < 250


@pytest.mark.parametrize("seed", range(40))
def test_what_is_open_holds_the_state_and_outputs_0(tmp_path, seed):
    path = saved(tmp_path, machines.random_kiss2(seed, 6))
    table, netlist = kiss2.read(path), bs.load(path, encoding=NAMED[seed % 5])
    named = {word: state for state, word in netlist.states.items()}
    words = range(2 ** len(netlist.latches))
    cases = [(word, bits) for word in words for bits in machines.all_inputs(table)]
    for (word, bits), step in zip(cases, machines.simulate(netlist, table, cases), strict=True):
        rows = table.rows_of[named[word]] if word in named else []
        rows = [row for row in rows if machines.fits(row.inputs, bits)]
        after = next((netlist.states[row.next] for row in rows if row.next), word)
        high = [any(row.outputs[at] == "1" for row in rows) for at in range(len(table.outputs))]
        assert step[:2] == (after, "".join(str(int(bit)) for bit in high))


def test_every_cut_of_a_counted_file_is_refused(read):
    text = TRAFFIC.read_text().removesuffix("\n.e\n")
    for length in range(len(text)):
        with pytest.raises(bs.InputError):
            read(text[:length])


PIECES = [b" ", b"\n", b"*", b"-", b"0", b"9", b".", b"#", b".code ", b".r ", b"\xff", b"\xc2\xb2"]


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(st.integers(240, 900), st.integers(0, 12), st.sampled_from([b"", *PIECES])),
        max_size=3,
    )
)
def test_damage_never_gives_a_traceback(tmp_path_factory, edits):
    data = bytearray(TRAFFIC.read_bytes())
    for start, length, piece in edits:
        data[start : start + length] = piece
    path = tmp_path_factory.getbasetemp() / "damaged.kiss2"
    path.write_bytes(data)
    try:
        bs.load(path)
    except bs.InputError as error:
        assert error.file == path and error.line


def test_a_file_of_codes(tmp_path):
    path = saved(tmp_path, "# mine\na 00\nb = 01\n.code c 10\nd=11\n", "codes.txt")
    assert kiss2.read_codes(path, "abcd") == {"a": "00", "b": "01", "c": "10", "d": "11"}
    with pytest.raises(bs.InputError, match=r"codes\.txt:5: no state named 'd'"):
        kiss2.read_codes(path, "abc")


def test_public_machines_load_and_obey_their_rows(data):
    paths = sorted((data / "kiss2").glob("*.kiss2"))
    assert paths
    for path in paths:
        netlist = bs.load(path)
        machines.assert_obeys(netlist, kiss2.read(path), netlist.states)
