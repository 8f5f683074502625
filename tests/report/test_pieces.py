import io
import json
import math
from fractions import Fraction

import pytest
from vcd.reader import TokenKind, tokenize

from bddsynth import Run, Step
from bddsynth.report import data, text, trace
from bddsynth.report.vcd import as_vcd


def step(q, upset=(), **others):
    return Step({f"q[{place}]": bool(q >> place & 1) for place in range(3)} | others, upset)


RUN = Run((step(1, go=True), step(6, ("q[2]",), go=False), step(3, go=True)), loop=1)


def waves(vcd):
    """The value of each variable, by its full name, at each time."""
    scopes, named, values, now = [], {}, {}, 0
    for token in tokenize(io.BytesIO(vcd.encode("ascii"))):
        if token.kind is TokenKind.SCOPE:
            scopes.append(token.scope.ident)
        elif token.kind is TokenKind.UPSCOPE:
            scopes.pop()
        elif token.kind is TokenKind.VAR:
            named[token.var.id_code] = ".".join([*scopes, token.var.reference])
        elif token.kind is TokenKind.CHANGE_TIME:
            now = token.time_change
        elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
            values.setdefault(named[token.data.id_code], {})[now] = int(token.data.value)
    return values


@pytest.mark.parametrize(
    ("value", "shown"),
    [(3, "3"), (Fraction(1, 4), "0.25"), (Fraction(1, 3), "1/3"), (None, "none"), (True, "yes")],
)
def test_numbers_are_exact(value, shown):
    assert text.number(value) == shown


def test_json_is_strict_and_exact():
    printed = data.dumps({"a": [Fraction(1, 2), Fraction(4), math.inf], "é": 2**200 + 1})
    assert printed.isascii()
    assert json.loads(printed) == {"a": [0.5, 4, None], "é": 2**200 + 1}


def test_tables_align_wide_and_control_characters():
    assert text.table([("状態", 1), ("a\nb", 10)], right={1}) == "状態   1\na\\nb  10"


def test_a_bound_gives_way_to_the_figure():
    facts = {"radius_at_least": 3, "opt_at_least": 1, "opt": 2, "trace": "not a figure"}
    assert text.facts_in_words(facts) == "Proved so far:\n  radius is at least 3\n  opt is 2"


def test_a_run_as_text_and_data():
    assert trace.as_text(RUN).splitlines() == [
        "  cycle  (upset)  q    go",
        "      0           001  1",
        "      1  q[2]     110  0",
        "      2           011  1",
        "  Cycles 1 to 2 repeat forever.",
    ]
    assert trace.as_data(RUN)["steps"][1] == {"values": {"q": 6, "go": 0}, "upset": ("q[2]",)}


def test_part_of_a_word_is_not_shown_as_the_whole():
    assert list(trace.words_of(RUN, only=["q[1]", "q[2]"])) == ["q[2:1]"]
    assert list(trace.words_of(RUN, only=["q[0]", "q[2]"])) == ["q[0]", "q[2]"]


def test_a_long_or_wide_run_stays_readable():
    flags = {f"flag{n}": False for n in range(30)}
    steps = [step(0, ("q[0]",) * (cycle == 500), **flags) for cycle in range(1000)]
    lines = trace.as_text(Run(tuple(steps))).splitlines()
    assert len(lines) < 100 and max(map(len, lines)) <= 100
    assert any(line.split()[:2] == ["500", "q[0]"] for line in lines)
    assert any("flag29" in line for line in lines)


def test_a_run_as_a_waveform():
    assert "$date" not in as_vcd(RUN)
    assert waves(as_vcd(RUN)) == {
        "design.clk": {0: 1, 5: 0, 10: 1, 15: 0, 20: 1, 25: 0},
        "design.q": {0: 1, 10: 6, 20: 3},
        "design.go": {0: 1, 10: 0, 20: 1},
        "bddsynth.cycle": {0: 0, 10: 1, 20: 2},
        "bddsynth.upset": {0: 0, 10: 1, 20: 0},
        "bddsynth.loop": {0: 0, 10: 1},
        "bddsynth.flipped.q": {0: 0, 10: 4, 20: 0},
    }


def test_odd_names_stay_single_and_distinct_in_a_waveform():
    odd = ["a b", "a_b", "$end", "x $end\n$var", "é", "clk", "<script>;"]
    vcd = as_vcd(Run((Step(dict.fromkeys(odd, True), tuple(odd)),)))
    declared = [line.split() for line in vcd.splitlines() if line.startswith("$var")]
    assert vcd.isascii() and all(len(line) == 6 and line[4][0] != "$" for line in declared)
    assert len({line[4] for line in declared[-len(odd) - 1 :]}) == len(odd) + 1
