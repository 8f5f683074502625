import csv
import pickle
from itertools import product
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bddsynth.engines.explicit import engine
from bddsynth.errors import InputError
from bddsynth.formats.files import load
from bddsynth.formats.hoa import reader as hoa
from bddsynth.formats.hoa.watch import Watch
from bddsynth.model.circuit.circuit import Circuit
from bddsynth.model.question.disturbances import Upsets
from bddsynth.model.question.objectives import Buchi
from bddsynth.model.question.problem import pose
from tests.formats.lassos import accepts, random_lasso, run, spot_accepts

# Each request is granted in the end, and never in the step in which it is made.
ARBITER = """HOA: v1
States: 3
Start: 1
AP: 2 "req" "grant"
controllable-AP: 1
acc-name: Buchi
Acceptance: 1 Inf(0)
--BODY--
State: 0 "waiting"
[1] 1
[!1] 0
State: 1 "idle" {0}
[0 & !1] 0
[!0] 1
State: 2
--END--
"""


def parse(text):
    return hoa.parse(text, "a.hoa")


def automaton(body, acceptance="1 Inf(0)", names="ab"):
    propositions = " ".join(f'"{name}"' for name in names)
    header = f"HOA: v1 Start: 0 AP: {len(names)} {propositions} Acceptance: {acceptance}"
    return f"{header} --BODY--\n{body}\n--END--"


def behaviour(netlist, names):
    letters = [set(), {names[0]}, {names[1]}, set(names)]
    return [list(run(netlist, word)) for word in product(letters, repeat=3)]


def test_ports_states_and_steps():
    netlist = parse(ARBITER)
    assert ([*netlist.inputs], [*netlist.controls]) == (["req"], ["grant"])
    assert [(f.name, f.init) for f in netlist.latches] == [("state[0]", True), ("state[1]", False)]
    word = [{"req"}, set(), {"grant"}, {"req", "grant"}, set()]
    assert list(run(netlist, word)) == [
        (1, True, {0}),
        (0, True, set()),
        (0, True, set()),
        (1, False, set()),
        (1, True, {0}),
    ]


@pytest.mark.parametrize("low", [False, True])
def test_a_dead_end_and_an_unused_code_fail_and_restart(low):
    netlist = parse(ARBITER)
    leaves = dict(zip(netlist.flip_flops.values(), [low, True], strict=True))
    roots = [netlist.goal.safe, *(latch.next for latch in netlist.latches)]
    assert netlist.evaluate(leaves, roots) == [False, True, False]


@pytest.mark.parametrize(
    "edits",
    [
        {"\n": " "},
        {"\n": " /* a /* nested */ comment\n*/\t"},
        {"States: 3\n": "", "Start: 1": "Start: 1 Start: 1"},
        {"States:": "Alias: @g 1 Alias: @no-g !@g States:", "!1]": "@no-g]", "[1]": "[@g]"},
        {"[1] 1\n[!1] 0": "0 0 1 1"},
        {"[!0] 1": "[!0 & 1] 1 [f] 2 [!!!(0) | f & t] 1"},
        {'"idle" {0}\n[0 & !1] 0\n[!0] 1': "[0 & !1] 0 {0} [!0] 1 {0 0}"},
        {"State: 2\n": "", "--BODY--": "--BODY-- State: [f] 2 0 1"},
        {"acc-name: Buchi": 'acc-name: co-Buchi tool: "x" "--BODY--" name: "/* \\" State:"'},
        {"v1": "v1.1 properties: !complete spot.highlight.states: 1 2"},
        {"controllable-AP": "controllable-ap"},
        {"1 Inf(0)": "3 (t & Inf(0)) | f"},
    ],
)
def test_other_ways_to_write_the_same(edits):
    text = ARBITER
    for old, new in edits.items():
        assert old in text
        text = text.replace(old, new)
    names = ["req", "grant"]
    assert behaviour(parse(text), names) == behaviour(parse(ARBITER), names)
    assert [*parse(text).controls] == ["grant"]


def test_a_label_on_a_state_is_on_its_edges():
    on_states = parse(automaton("State: [0 | 1] 0 {0} 1 State: [!0] 1 0"))
    on_edges = parse(automaton("State: 0 [0 | 1] 1 {0} State: 1 [!0] 0"))
    assert behaviour(on_states, "ab") == behaviour(on_edges, "ab")


def test_no_propositions():
    netlist = parse(automaton("State: 0 1 State: 1 [t] 0 {0}", names=""))
    assert not netlist.inputs
    assert accepts(netlist, [], [set()])


def test_names_stay_as_they_are():
    netlist = parse(automaton("State: 0 State: 1", names=["state[0]", r"a \"b\" \\"]))
    assert [*netlist.inputs, *netlist.flip_flops] == ["state[0]", 'a "b" \\', "state_[0]"]


PARITIES = [
    f"parity {least} {wins} {count}"
    for least, wins, count in product(["min", "max"], ["even", "odd"], range(6))
]
OTHERS = ["Buchi", "co-Buchi", "generalized-Buchi 3", "Rabin 1", "Streett 1", "all", "none"]
OTHERS += ["Inf(!0) & Inf(1)", "Inf(0) & Fin(!1)", "Fin(0) & Fin(1)", "(Inf(0) | Inf(1)) & Inf(2)"]
OTHERS += ["(Fin(2) & Fin(!3) & Inf(1)) | Inf(0) | Inf(3)"]


@pytest.mark.parametrize("condition", PARITIES + OTHERS)
def test_accepts_what_spot_accepts(condition):
    spot = pytest.importorskip("spot", reason="needs the 'ltl' extra")
    rng, count = Random(condition), 5
    code = condition if "(" in condition else spot.acc_code(condition)
    for _ in range(4):
        body = ""
        for state in range(3):
            body += f"State: {state}\n"
            for label in ["0&1", "0&!1", "!0&1", "!0&!1"][rng.random() < 0.15 :]:
                marks = " ".join(str(mark) for mark in range(count) if rng.random() < 0.3)
                body += f"[{label}] {rng.randrange(3)} {{{marks}}}\n"
        text = automaton(body, f"{count} {code}")
        ours, theirs = parse(text), spot.automaton(text + "\n")
        for _ in range(10):
            lasso = random_lasso(rng, "ab")
            assert accepts(ours, *lasso) == spot_accepts(spot, theirs, "ab", *lasso), (text, lasso)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("HOA: v1", "", "2: expected 'HOA: v1', found 'States:'"),
        ("v1", "v2", "1: expected the version 'v1', found 'v2'"),
        ("States: 3", "States: 3 States: 3", "2: 'States:' appears twice"),
        ("States: 3", "States: 3 3", "2: expected the end of 'States:', found '3'"),
        ("States: 3", "States: 1000000000", "16: state 3 is never defined"),
        ("States: 3", "States: 2", "15: the state must be below 2, not '2'"),
        ("States: 3", "States: " + "9" * 5000, "2: the number of states must be below 2147483648"),
        ("States: 3", "Fairness: 3", "2: 'Fairness:' is not a header item that bddsynth supports"),
        ("Start: 1", "", "9: the header has no 'Start:'"),
        ("Start: 1", "Start: 1\nStart: 0", "4: a deterministic automaton has one start state"),
        ("Start: 1", "Start: 1&0", "3: alternating automata are not supported"),
        ("[1] 1", "[1] 1&0", "10: alternating automata are not supported"),
        ("AP: 2", "AP: 3", "4: 'AP:' counts 3 names, but has 2"),
        ('"grant"', '"req"', "4: the proposition 'req' is empty or appears twice"),
        ("-AP: 1", "-AP: 2", "5: the proposition must be below 2, not '2'"),
        ("-AP: 1", "-AP: 1 Alias: @a 0 Alias: @a 1", "5: the alias '@a' is defined twice"),
        ("-AP: 1", "-AP: 1 Alias: @a @a", "5: expected a proposition's number, an alias defined"),
        ("Inf(0)", "Inf(1)", "7: the acceptance set must be below 1, not '1'"),
        ("Inf(0)", "!Inf(0)", "7: expected Inf, Fin, t or f, found '!'"),
        ("{0}", "{1}", "12: the acceptance set must be below 1, not '1'"),
        ("[!1] 0", "0", "11: label all the edges of a state, or the state, or neither"),
        ("State: 0", "State: [t] 0", "10: label all the edges of a state, or the state, or"),
        ("[1] 1\n[!1] 0", "1 0 0", "10: a state with no labels needs 2^2 edges, not 3"),
        ("[1]", "[" + "(" * 5000, "10: the formula is nested more than 200 deep"),
        ("State: 2", "State: 1", "15: state 1 is defined twice"),
        ("State: 2", "/* State: 2", "15: this comment is never closed"),
        ("State: 2", 'State: 2 "', "15: this string is never closed"),
        ("--END--", "", "15: expected an edge, 'State:' or '--END--', found the end of the file"),
        ("--END--", "--ABORT--", "16: the tool that wrote this automaton aborted it"),
        ("--END--", "--END-- HOA:", "16: expected only one automaton in the file, found 'HOA:'"),
        (
            "[!0] 1",
            "[!0] 1\n[!1] 1",
            "15: the automaton is not deterministic: this edge of state 1 overlaps one on line 13",
        ),
        (
            "Buchi\nAcceptance: 1 Inf(0)",
            "Rabin 2\nAcceptance: 4 (Fin(0)&Inf(1)) | (Fin(2)&Inf(3))",
            "7: 'Rabin' acceptance is not supported",
        ),
        (
            "acc-name: Buchi\nAcceptance: 1 Inf(0)",
            "\nAcceptance: 2 Fin(0) | Fin(1)",
            "7: this acceptance is not supported",
        ),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(old, new, message):
    with pytest.raises(InputError) as caught:
        parse(ARBITER.replace(old, new))
    assert str(caught.value).startswith(f"a.hoa:{message}")


def test_determinism_is_exact_over_many_propositions():
    names = [f"p{n}" for n in range(60)]
    cubes = ["&".join([*(f"!{k}" for k in range(n)), str(n)]) for n in range(60)]
    body = "State: 0 " + " ".join(f"[{cube}] {n}" for n, cube in enumerate(cubes))
    rest = "".join(f" State: {n}" for n in range(1, 60))
    nothing = "&".join(f"!{k}" for k in range(59))
    assert len(parse(automaton(f"{body} [{nothing} & !59] 0 {rest}", names=names)).inputs) == 60
    with pytest.raises(InputError, match="not deterministic"):
        parse(automaton(f"{body} [{nothing}] 0 {rest}", names=names))


@settings(max_examples=300)
@given(
    st.integers(0, len(ARBITER)),
    st.integers(0, 6),
    st.text('0129 !&|()[]{}"@:/*-tf²\n', max_size=4),
)
def test_damage_gives_a_netlist_or_a_message(start, length, filler):
    try:
        assert parse(ARBITER[:start] + filler + ARBITER[start + length :]).goal
    except InputError as error:
        assert error.file == "a.hoa"
        assert error.line >= 1


def test_watching_a_plant(tmp_path):
    path = tmp_path / "often.hoa"
    path.write_text(automaton("State: 0 [0 & 1] 0 {0} [!0 | !1] 0", names=["q[1:0] == 3", "q[2]"]))
    plant = Circuit()
    q = plant.register("q", 3)
    plant.next(q, q + plant.control("step"))
    watch = pickle.loads(pickle.dumps(Watch(path)))
    watched, direct = (engine.solve(pose(plant, goal)) for goal in (watch, Buchi("q == 7")))
    assert watched.radius == direct.radius > 0
    assert watched.values.layers() == direct.values.layers()


def test_public_games(data):
    solved = 0
    with (data / "parity/expected.tsv").open() as table:
        for row in csv.DictReader(table, delimiter="\t"):
            plant = load(data / "parity" / row["file"])
            if len(plant.latches) + len(plant.inputs) + len(plant.controls) <= 16:
                radius = engine.solve(pose(plant, None, Upsets(0))).radius
                assert (radius == 0) == (row["status"] == "realizable"), row["file"]
                solved += 1
    assert solved > 20
