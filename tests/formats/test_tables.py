from dataclasses import replace

import pytest

import bddsynth as bs
from bddsynth.formats.tables import read_distances, read_ranks, read_strategy
from bddsynth.model.question.problem import pose

PLANT = bs.Automaton({"a": {"x": "b", "y": "a"}, "b": {"x": "c"}, "c": {"x": "a"}}).netlist()


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return tmp_path / "table.csv"

    return write


def entries(metric):
    return pose(PLANT, bs.Reach("c"), metric=metric).distance.entries


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (",a,b,c\na,0,1,1.5\nb,,0,1/2\n", "utf-8"),
        ('from;"a";b;c;\r\n\r\na;0;1;1.5;\r\nb;1;0;0.5', "utf-8-sig"),
        ("sep=;\n;a;b;c\na;0;1;1.5\nb;1;0;0.5\n", "utf-8"),
        ("Distances, 2024\n\n;;;\n;;a;b;c\n;a;0.0;1,0;1,5\n;b;1;0;0,5\n;;;\n", "utf-8"),
        ("\ta\tb\tc\na\t\t1\t1.5\nb\t\t\t0.5\n", "utf-8"),
        ("|   | b | c |\n|---|---|---|\n| a | 1 | 1.5 |\n| b | | .5 |\n", "utf-8"),
        ("```csv\nFROM,A,B,C,Remarks\na,0,1E+00,1.5,far\nb,1,0,0.5\n```\n", "utf-8"),
        ("# upper half\n  b\tc\na 1 3/2  # far\nb - 0.5\n", "utf-16"),
    ],
)
def test_a_matrix_as_people_save_it(file, text, encoding):
    expected = bs.Distances({"a": {"b": 1, "c": 1.5}, "b": {"c": 0.5}})
    assert entries(read_distances(file(text, encoding), PLANT)) == entries(expected)


def test_states_may_be_numbers(file):
    plant = replace(PLANT, states={})
    assert read_strategy(file("0 1\n0b10 0 1\n"), plant) == {0: [1], 2: [0, 1]}


@pytest.mark.parametrize(
    "text",
    [
        "state,action\n0,1\n2,0\n",
        "Table 1\n\nState;Action\n0.0;1.0\n2.0;0.0\n",
        ",,\n,0,,1\n,2,,0\n",
        "action,state\n1,0\n0,2\n",
        ",state,action\n0,0,1\n1,2,0\n",
        "state,action,visits,note\n0,1,few,first\nstate,action,visits,note\n2,0,1,\n",
    ],
)
def test_titles_headings_and_spare_columns(file, text):
    plant = replace(PLANT, states={})
    assert read_strategy(file(text), plant) == {0: [1], 2: [0]}
    assert read_ranks(file(text.replace("action", "rank")), plant) == [{0: 1, 2: 0}]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_distances, "a b\n", "1: expected a heading"),
        (read_distances, "a b\n\nd 1 2", "3: no state named 'd'"),
        (read_distances, "a b\na 0 1 2", "2: 3 distances, but the heading has 2"),
        (read_distances, "a b\na 0 -1", "2: the distance from a to b must be"),
        (read_distances, "a b\na 0 1\na 0 2", "3: a second row for the state 'a'"),
        (read_distances, ",a,b\na,0,#DIV/0!", "2: a cell holds the spreadsheet error #DIV/0!"),
        (read_distances, ";a;b\na;0;2,500", "2: the distance from a to b must be.*'2,500'"),
        (read_strategy, "# nothing", "1: the table has no rows"),
        (read_strategy, "a", "1: expected an action"),
        (read_strategy, "a 2", "1: an action is a number that fits 1 control bits"),
        (read_strategy, "010 1", "1: write '010' with no leading 0, or with 0b"),
        (read_strategy, "aa,1\nb,0", "1: no state named 'aa'"),
        (read_strategy, "state,action", "1: expected a state"),
        (read_ranks, "a;0,5\nb;1.200", "2: beside decimal commas, 1.200 could be 1200"),
        (read_strategy, "9 1", "1: .* has no state 9"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(file, read, text, message):
    with pytest.raises(bs.InputError, match=f"table.csv:{message}"):
        read(file(text), PLANT)
