import pytest

from bddsynth.model import names
from tests.model.support import refusal

KNOWN = ["q[1]", "q[0]", "q1", "qq", "u.q[0]", "mem[0][1]", "mem[0][0]", "gap[0]", "gap[2]", "a*"]


@pytest.mark.parametrize(
    ("patterns", "chosen"),
    [
        ("q", ["q[1]", "q[0]"]),
        ("q[1]", ["q[1]"]),
        ("q?", ["q1", "qq"]),
        ("q*", ["q[1]", "q[0]", "q1", "qq"]),
        ("*.q", ["u.q[0]"]),
        ("mem", ["mem[0][1]", "mem[0][0]"]),
        ("mem[?][0]", ["mem[0][0]"]),
        (["qq", "q1", "qq"], ["q1", "qq"]),
        ((), []),
    ],
)
def test_patterns(patterns, chosen):
    assert names.select(patterns, KNOWN, "signal") == chosen


def test_a_name_that_matches_nothing_suggests_the_nearest():
    assert refusal(names.select, "QQ", KNOWN, "input") == "no input named 'QQ'; did you mean 'qq'?"
    assert refusal(names.select, "q[01]", KNOWN, "input").startswith("no input named 'q[01]'")
    assert refusal(names.select, "zz*", ["b"], "input") == "no input named 'zz*'"


def test_bits_form_words_by_number():
    bits = [f"q[{place}]" for place in (10, 9, 11)]
    assert names.word_bits("q", bits) == ["q[9]", "q[10]", "q[11]"]
    assert names.word_bits("q", bits, {"q"}) == ["q[11]", "q[10]", "q[9]"]
    assert names.words(["q", "q[0]"]) == {"q": ["q"], "q[0]": ["q[0]"]}
    assert refusal(names.word_bits, "gap", KNOWN) == (
        "'gap' is not a whole word: there is no 'gap[1]'"
    )


def test_values_by_word_and_by_bit():
    bits = names.to_bits({"q": 2, "gap[2]": 1}, KNOWN)
    assert bits == {"q[0]": False, "q[1]": True, "gap[2]": True}
    assert names.to_words(bits) == {"q": 2, "gap[2]": 1}
    assert names.to_words(bits, {"q"})["q"] == 1
    assert refusal(names.to_bits, {"q": 4}, KNOWN) == "'q' has 2 bits, and cannot hold 4"
    assert refusal(names.to_bits, {"q": "1"}, KNOWN) == "'q' has 2 bits, and cannot hold '1'"


def test_an_unused_name_is_no_signal_and_no_word():
    assert [names.unused(name, KNOWN) for name in ("q", "qq", "r")] == ["q_", "qq_", "r"]
