"""State assignment: the flip-flop values that stand for each state."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, count, islice

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.numbers import whole

# The name of an encoding, or each state's code: a number, or bits with the highest first.
Assignment = str | Mapping[str, int | str]

CUSTOM = "custom"
MAX_DISTANCE = 10  # beyond it the search for a code takes minutes


@dataclass(frozen=True)
class Code:
    """A word of `width` bits for each state. If `detect_only`, no other word is corrected."""

    name: str
    words: Mapping[str, int]
    width: int
    detect_only: bool = False

    @cached_property
    def is_onehot(self) -> bool:
        words = self.words.values()
        return len(words) == self.width > 1 and all(word.bit_count() == 1 for word in words)

    @cached_property
    def distance(self) -> int | None:
        """The fewest flips that turn one state into another; None if there is only one state."""
        pairs = combinations(self.words.values(), 2)
        return min(((a ^ b).bit_count() for a, b in pairs), default=None)

    @cached_property
    def corrections(self) -> dict[int, int]:
        """Each unused word that is one flip from exactly one state, and that state's word."""
        if self.is_onehot or self.detect_only:
            return {}
        used = dict.fromkeys(self.words.values())
        flips = [(word ^ 1 << place, word) for word in used for place in range(self.width)]
        origins = Counter(flipped for flipped, _ in flips)
        return {to: word for to, word in flips if origins[to] == 1 and to not in used}


def assign(states: Sequence[str], encoding: Assignment) -> Code:
    """Code the states, which a named encoding numbers in order from 0."""
    if isinstance(encoding, Mapping):
        return _custom(states, encoding)
    if not isinstance(encoding, str):
        raise InputError(f"an encoding is a name or a mapping of codes, not {encoding!r}")
    if encoding not in ENCODINGS:
        raise names.unknown(encoding, ENCODINGS, "encoding")
    bits = width_of(len(states) - 1)
    words = {state: ENCODINGS[encoding](number, bits) for number, state in enumerate(states)}
    return Code(encoding, words, width_of(max(words.values())))


def at_distance(states: Sequence[str], distance: int) -> Code:
    """A linear code in which any two states differ in at least so many bits."""
    if type(distance) is not int or not 1 <= distance <= MAX_DISTANCE:
        raise InputError(f"a distance is a whole number from 1 to {MAX_DISTANCE}, not {distance!r}")
    name = "binary" if distance == 1 else f"hamming{distance}"
    if name in ENCODINGS:
        return assign(states, name)
    words = _lexicode(width_of(len(states) - 1), distance - 1 | 1)
    width = max(words).bit_length()
    if distance % 2 == 0:  # a parity bit adds one to an odd distance
        words = [word | word.bit_count() % 2 << width for word in words]
        width += 1
    return Code(name, dict(zip(states, words, strict=False)), width)


def _lexicode(bits: int, distance: int) -> list[int]:
    """The word for each number: the number itself, under its check bits.

    Each bit of the number takes the least checks that keep the distance (Conway and Sloane).
    """
    words = [0]
    for place in range(bits):
        candidates = (checks << bits | 1 << place for checks in count())
        new = next(c for c in candidates if all((c ^ w).bit_count() >= distance for w in words))
        words += [word ^ new for word in words]
    return words


def width_of(largest: int) -> int:
    return max(largest.bit_length(), 1)


def _hamming(number: int, bits: int) -> int:
    """`number` under the check bits of a shortened Hamming code, the shortest linear code."""
    checks = next(r for r in count(2) if 2**r > bits + r)
    # Each bit of the number feeds its own set of two or more checks; small sets save gates.
    feeds = sorted((c for c in range(2**checks) if c.bit_count() > 1), key=int.bit_count)
    word = number
    for place, feed in enumerate(islice(feeds, bits)):
        word ^= (number >> place & 1) * feed << bits
    return word


ENCODINGS: dict[str, Callable[[int, int], int]] = {
    "binary": lambda number, _: number,
    "gray": lambda number, _: number ^ number >> 1,
    "onehot": lambda number, _: 1 << number,
    "hamming2": lambda number, bits: number | number.bit_count() % 2 << bits,
    "hamming3": _hamming,
}


def _custom(states: Sequence[str], given: Mapping[str, int | str]) -> Code:
    if differing := set(given) ^ set(states):
        raise InputError(f"the codes and the table differ on '{min(map(str, differing))}'")
    words = {state: _word(state, given[state]) for state in states}
    if len(set(words.values())) < len(words) or min(words.values()) < 0:
        raise InputError("state codes must be distinct and not negative")
    spelt = [len(code) for code in given.values() if isinstance(code, str)]
    if len(set(spelt)) > 1:
        raise InputError(f"some state codes have {min(spelt)} bits, and some {max(spelt)}")
    return Code(CUSTOM, words, max([width_of(max(words.values())), *spelt]))


def _word(state: str, code: int | str) -> int:
    if isinstance(code, str) and re.fullmatch("[01]+", code):
        return int(code, 2)
    if (number := whole(code)) is not None:
        return number
    raise InputError(f"the code of '{state}' must be a number or a string of bits, not {code!r}")
