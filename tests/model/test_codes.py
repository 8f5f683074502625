import pytest

import bddsynth as bs
from bddsynth.model.machines.codes import assign


@pytest.mark.parametrize("count", [2, 3, 4, 5, 8, 9, 16, 17, 100, 128, 129, 256])
def test_widths_and_distances(count):
    states, bits = list(map(str, range(count))), (count - 1).bit_length()
    checks = 2 if bits == 1 else 3 if bits <= 4 else 4
    expected = {
        "binary": (bits, 1),
        "gray": (bits, 1),
        "onehot": (count, 2),
        "hamming2": (bits + 1, 2),
        "hamming3": (bits + checks, 3),
    }
    codes = {name: assign(states, name) for name in expected}
    assert {name: (code.width, code.distance) for name, code in codes.items()} == expected


def test_only_a_word_beside_exactly_one_state_is_corrected():
    code = assign("abc", {"a": "000", "b": "011", "c": 0b100})
    assert code.corrections == {0b111: 0b011, 0b101: 0b100, 0b110: 0b100}


def test_bits_keep_their_leading_zeros():
    assert assign("ab", {"a": "000", "b": "001"}).width == 3


@pytest.mark.parametrize(
    ("encoding", "message"),
    [
        ("hamming", "no encoding named 'hamming'"),
        ({"a": "0", "b": "10"}, "some state codes have 1 bits, and some 2"),
        ({"a": "0", "b": "2"}, "the code of 'b' must be a number or a string of bits, not '2'"),
        ([0, 1], "an encoding is a name or a mapping of codes"),
    ],
)
def test_refusals(encoding, message):
    with pytest.raises(bs.InputError, match=message):
        assign("ab", encoding)
