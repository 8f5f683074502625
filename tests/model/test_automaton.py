import pytest

import bddsynth as bs
from tests.model.support import evaluator, following, refusal

TABLE = {"idle": {"go": "busy", "wait": "idle"}, "busy": {"stop": "done", "go": "busy"}}


@pytest.mark.parametrize(
    ("encoding", "codes"),
    [
        ("gray", [0, 1, 3]),
        ("binary", [0, 1, 2]),
        ("onehot", [1, 2, 4]),
        ({"done": 0, "idle": 6, "busy": 5}, [6, 5, 0]),
    ],
)
@pytest.mark.parametrize("unused", [None, "done"])
def test_every_code_and_action(encoding, codes, unused):
    plant = bs.Automaton(TABLE, "busy", encoding=encoding, unused=unused).netlist()
    idle, busy, done = codes
    assert sum(latch.init << place for place, latch in enumerate(plant.latches)) == busy
    rows = {idle: [busy, idle, busy, busy], busy: [busy, done, done, done], done: [done] * 4}
    for code in range(1 << len(plant.latches)):
        expected = rows.get(code, [done if unused else code] * 4)
        assert [following(plant, state=code, action=n)["state"] for n in range(4)] == expected
        for text in ("done", "state == done", "!(done != state)", f"state == {done}"):
            assert evaluator(plant, text)(state=code) == (code == done)
    for text in ("stop", "action == stop"):
        assert [evaluator(plant, text)(action=n) for n in range(4)] == [0, 0, 1, 0]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({}, {}, "the table has no states"),
        ({0: {}}, {}, "states and actions are named by strings, not 0"),
        ({"a": {"a": "a"}}, {}, "the name 'a' is used for two things in the table"),
        (TABLE, {"initial": "idel"}, "no state named 'idel'; did you mean 'idle'?"),
        (TABLE, {"encoding": "grey"}, "no encoding named 'grey'; did you mean 'gray'?"),
        (TABLE, {"encoding": {"idle": 0, "busy": 1}}, "the codes and the table differ on 'done'"),
        (
            TABLE,
            {"encoding": {"idle": 0, "busy": 1, "done": 1}},
            "state codes must be distinct and not negative",
        ),
    ],
)
def test_mistakes_are_named(table, options, message):
    assert refusal(bs.Automaton, table, **options) == message
