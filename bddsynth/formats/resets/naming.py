"""What an input's name says: whether it is a reset, and at which level it acts."""

import re
from collections.abc import Collection, Iterable
from enum import IntEnum
from typing import NamedTuple

from bddsynth.model import names

_CORE = (
    r"((n|a|s|h|p|i|w|r|g|m|sys|async|sync|soft|hard|hw|sw|cpu)?(rst|reset)|n?[as]clr)"
    r"(n|b|l|x|ni|i|in)?"
)
_TAG = r"n|b|l|x|p|h|a|i|in|ni|ai|bar|neg|low|high|sync|async|pad|pin|[0-9]+"
_TAGS = rf"[0-9]*(_({_TAG}))*_?"
_BARE = re.compile(rf"((n|i|sys)_)?({_CORE}|n?porn?|n_?res|res_?ni?){_TAGS}")
_USUAL = re.compile(rf"(.*_)?{_BARE.pattern}")
_POSSIBLE = re.compile(rf"(.*_)?{_CORE}_.*|((n|i|s|a)_?)?(res|clr|clear|init)(n|b)?{_TAGS}")
_STEM = r"(rst|reset|por|res|clr|clear|init)"
_LOW = re.compile(
    rf"(^|_)n_?[as]?{_STEM}|{_STEM}(n|b|l|x|ni)?_(n|b|l|x|ni|bar|neg|low)(_|$)"
    rf"|{_STEM}(n|b|l|x|ni)(_|[0-9]|$)|_ni?$"
)
_HIGH = re.compile(rf"{_STEM}_(p|h|high)(_|$)")
# What tells the copies of a triplicated port apart: rstA, rst_b, rstC_n, a_rst.
_MARKS = [re.compile(it) for it in (r"_?[abc]$", r"_?[abc](?=_)", r"^[abc]_?", r"_?[0-9]+")]


class Sound(IntEnum):
    """How much a name sounds like a reset's."""

    NOT = 0
    POSSIBLE = 1  # rst_core is one, reset_value is not, and clear may be either
    PREFIXED = 2  # wb_rst_i is one, and cmd_reset may be a command
    BARE = 3


class Name(NamedTuple):
    family: str  # shared by the bits of a vector and by the copies of a triplicated port
    sound: Sound
    level: bool | None  # the active level, if the name marks one


def read(ports: Collection[str]) -> dict[str, Name]:
    words = {port: _snake_case(names.split(port)[0]) for port in ports}
    stems = _without_copy_marks({it for it in words.values() if re.search(_STEM, it)})
    return {port: _name(stems.get(word, word)) for port, word in words.items()}


def sounds_like_reset(name: str) -> bool:
    """Whether the name could count for a reset's, beside any other ports."""
    word = _snake_case(names.split(name)[0])
    return any(_name(it).sound for it in (word, *_stems(word)))


def _name(word: str) -> Name:
    if not re.search(_STEM, word):
        return Name(word, Sound.NOT, None)
    patterns = {Sound.BARE: _BARE, Sound.PREFIXED: _USUAL, Sound.POSSIBLE: _POSSIBLE}
    sound = next((it for it, pattern in patterns.items() if pattern.fullmatch(word)), Sound.NOT)
    return Name(word, sound, False if _LOW.search(word) else True if _HIGH.search(word) else None)


def _without_copy_marks(words: Iterable[str]) -> dict[str, str]:
    """A mark counts only where two names differ by it: alone, the B of rstB means active low."""
    families: dict[str, set[str]] = {}
    for word in sorted(words):
        for stem in _stems(word):
            families.setdefault(stem, set()).add(word)
    return {
        word: stem
        for stem, copies in families.items()
        if len(copies) > 1 and _name(stem).sound
        for word in copies
    }


def _stems(word: str) -> list[str]:
    return [word[: it.start()] + word[it.end() :] for mark in _MARKS for it in mark.finditer(word)]


def _snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()
