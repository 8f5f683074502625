"""Groups of things that have variables in common."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

T = TypeVar("T")


def components(items: Sequence[T], reads: Callable[[T], Iterable[int]]) -> list[list[T]]:
    """The finest groups of which no two read the same variable. The order of `items` is kept."""
    leader = list(range(len(items)))
    first_reader: dict[int, int] = {}

    def find(at: int) -> int:
        while leader[at] != at:
            leader[at] = at = leader[leader[at]]
        return at

    for at, item in enumerate(items):
        for other in {first_reader.setdefault(var, at) for var in reads(item)}:
            leader[find(at)] = find(other)
    groups: dict[int, list[T]] = {}
    for at, item in enumerate(items):
        groups.setdefault(find(at), []).append(item)
    return list(groups.values())
