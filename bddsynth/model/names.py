"""Signal names: words made of bits, patterns, and what to suggest for a name that is unknown."""

import re
from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise
from typing import Protocol, runtime_checkable

from bddsynth.errors import InputError
from bddsynth.model.numbers import whole


class Bit(str):
    """The name of a bit that was given as a `Word`, which knows the `whole` word it came from."""

    whole: list[str]


@runtime_checkable
class Named(Protocol):
    """A `Word`, where it stands for the signals that it is made of."""

    def _names(self) -> list[Bit]: ...


Name = str | Named
Names = Name | Iterable[Name]

_BIT = re.compile(r"(.+)\[(0|-?[1-9][0-9]{0,8})\]", re.DOTALL)


def split(name: str) -> tuple[str, int | None]:
    """`q[2]` is bit 2 of the word `q`; any other name is a word by itself."""
    match = _BIT.fullmatch(name)
    return (match[1], int(match[2])) if match else (name, None)


def bit_names(word: str, width: int) -> list[str]:
    return [word] if width == 1 else [f"{word}[{place}]" for place in range(width)]


def words(names: Iterable[str], ascending: Collection[str] = ()) -> dict[str, list[str]]:
    """Group names by word, least significant bit first. A bit whose word is taken stands alone."""
    names = list(names)
    taken = set(names)
    grouped: dict[str, list[str]] = {}
    for name in names:
        word = split(name)[0]
        grouped.setdefault(name if word in taken else word, []).append(name)
    for word, bits in grouped.items():
        bits.sort(key=lambda bit: split(bit)[1] or 0, reverse=word in ascending)
    return grouped


def select(patterns: Names, names: Collection[str], kind: str) -> list[str]:
    """The `names` that a signal, a word or a pattern with `*` and `?` picks, in their own order."""
    chosen: set[str] = set()
    for pattern in listed(patterns):
        if isinstance(pattern, Bit):
            require_fit(pattern.whole, names, kind)
        if pattern in names and (isinstance(pattern, Bit) or not {"*", "?"} & set(pattern)):
            chosen.add(pattern)
            continue
        body = re.escape(pattern).replace(r"\?", ".")
        regex = re.compile(re.sub(r"(\\\*)+", ".*", body) + r"(\[-?[0-9]+\])*", re.DOTALL)
        matches = set(filter(regex.fullmatch, names))
        if not matches:
            raise unknown(pattern, names, kind)
        chosen |= matches
    return [name for name in names if name in chosen]


def picks(pattern: str, names: Collection[str]) -> bool:
    """Whether `select` finds anything for the pattern."""
    try:
        return bool(select(pattern, names, "signal"))
    except InputError:
        return False


def listed(names: Names) -> list[str]:
    if isinstance(names, str):
        return [names]
    if isinstance(names, Named):
        return list(names._names())
    if isinstance(names, bytes) or not isinstance(names, Iterable):
        raise InputError(f"expected a name or a Word, not {names!r}")
    return [name for each in names for name in listed(each)]


def of(word: Name, known: Collection[str], kind: str) -> str:
    """The name of a signal or a whole word among `known`, which may be given as a `Word`."""
    bits = listed(word)
    select(bits, known, kind)
    if len(bits) == 1:
        return str(bits[0])
    stem = split(bits[0])[0]
    if bits not in (word_bits(stem, known), word_bits(stem, known, [stem])):
        raise InputError(f"expected a whole word or one bit, not {word!r}")
    return stem


def require_fit(bits: list[str], known: Collection[str], kind: str = "signal") -> None:
    """Refuse a word of another circuit, made of these `bits`, unless `known` has just the same."""
    word = split(bits[0])[0]
    here = {name for name in known if split(name)[0] == word}
    if not here:
        raise unknown(word, known, kind)
    if here != set(bits):
        raise InputError(
            f"this Word was made from a '{word}' of {_size(bits)}, but the plant's has "
            f"{_size(here)}; make it again from the present circuit"
        )


def _size(bits: Collection[str]) -> str:
    lowest = min(split(bit)[1] or 0 for bit in bits)
    return f"{len(bits)} bit{'s' * (len(bits) > 1)}" + (f" from index {lowest}" if lowest else "")


def unknown(name: str, known: Collection[str], kind: str) -> InputError:
    from difflib import get_close_matches

    if not isinstance(name, str):
        return InputError(f"the name of a {kind} is text, not {name!r}")

    word, place = split(name)
    places = [at for stem, at in map(split, known) if stem == word and at is not None]
    if place is not None and places and not min(places) <= place <= max(places):
        span = f"'{word}[{min(places)}]' to '{word}[{max(places)}]'"
        return InputError(f"no {kind} named '{name}'; there are {span}")
    folded = {other.lower(): other for other in (*known, *words(known))}
    nearest = get_close_matches(name.lower(), folded, n=1, cutoff=0.3)
    hint = f"; did you mean '{folded[nearest[0]]}'?" if nearest else ""
    return InputError(f"no {kind} named '{name}'{hint}")


def unused(name: str, taken: Collection[str]) -> str:
    """`name`, lengthened until neither it nor a word of that name is among `taken`."""
    stems = {split(other)[0] for other in taken}
    while name in taken or name in stems:
        name += "_"
    return name


def word_bits(word: str, names: Collection[str], ascending: Collection[str] = ()) -> list[str]:
    """The bits of a signal or word, least significant first."""
    if not isinstance(word, str):
        raise InputError(f"expected a name, not {word!r}")
    if word in names:
        return [word]
    bits = words((name for name in names if split(name)[0] == word), ascending).get(word)
    if not bits:
        raise unknown(word, names, "signal")
    places = sorted(split(bit)[1] or 0 for bit in bits)
    for low, high in pairwise(places):
        if high > low + 1:
            raise InputError(f"'{word}' is not a whole word: there is no '{word}[{low + 1}]'")
    return bits


def to_bits(
    values: Mapping[str, int],
    known: Collection[str],
    ascending: Collection[str] = (),
    signed: Collection[str] = (),
) -> dict[str, bool]:
    """Values given by word or by bit, as a value for each bit. A signed word takes a negative
    number, and also its bits read as unsigned."""
    given: dict[str, bool] = {}
    for word, value in values.items():
        bits, number = word_bits(word, known, ascending), whole(value)
        lowest = -(1 << len(bits) - 1) if word in signed else 0
        if number is None or not lowest <= number < 1 << len(bits):
            raise InputError(f"'{word}' has {len(bits)} bits, and cannot hold {value!r}")
        given |= {bit: bool(number >> place & 1) for place, bit in enumerate(bits)}
    return given


def to_number(bits: Iterable[bool], signed: bool = False) -> int:
    """What `bits` spell, least significant first; if `signed`, in two's complement."""
    digits = list(bits)
    number = sum(digit << place for place, digit in enumerate(digits))
    return number - (digits[-1] << len(digits)) if signed else number


def to_words(
    values: Mapping[str, bool], ascending: Collection[str] = (), signed: Collection[str] = ()
) -> dict[str, int]:
    """A value for each word. The bits of one with gaps stay apart."""
    numbers: dict[str, int] = {}
    for word, bits in words(values, ascending).items():
        places = [split(bit)[1] or 0 for bit in bits]
        if min(places) == 0 and max(places) == len(bits) - 1:
            numbers[word] = to_number(map(values.__getitem__, bits), word in signed)
        else:
            numbers |= {bit: int(values[bit]) for bit in bits}
    return numbers
