"""Between signals as integers and as the rows of a NumPy matrix, with a column for each lane."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from bddsynth.runtime import work

Matrix = NDArray[np.bool_]
Site = TypeVar("Site")
Indices = NDArray[np.intp]

_BITS = 300  # in a unit of work, with all that is usually done to a matrix


def unpacked(signals: Sequence[int], width: int) -> Matrix:
    work.spend(len(signals) * (1 + width // _BITS))
    rows = _bytes(signals, width)
    return np.unpackbits(rows, axis=1, count=width, bitorder="little").view(np.bool_)


def columns(signals: Sequence[int], width: int, chosen: Indices) -> Matrix:
    """Only some lanes of `unpacked`."""
    bits = _bytes(signals, width)[:, chosen >> 3] >> (chosen & 7).astype(np.uint8)
    return (bits & 1).astype(np.bool_)


def _bytes(signals: Sequence[int], width: int) -> NDArray[np.uint8]:
    size = -(-width // 8)
    data = b"".join(signal.to_bytes(size, "little") for signal in signals)
    return np.frombuffer(data, np.uint8).reshape(len(signals), size)


def price(operations: int, ones: int) -> int:
    """The work of so many operations on signals."""
    return 1 + operations * (3000 + ones.bit_length()) // 50_000


def packed(matrix: Matrix) -> list[int]:
    rows = np.packbits(np.ascontiguousarray(matrix), axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def shared_out(sites: Iterable[Site]) -> dict[Site, int]:
    """The lanes of each site, given the site of each lane."""
    lanes: dict[Site, int] = {}
    for lane, site in enumerate(sites):
        lanes[site] = lanes.get(site, 0) | 1 << lane
    return lanes


def chosen(mask: int, new: Sequence[int], old: Sequence[int]) -> list[int]:
    """`new` in the lanes of `mask`, and `old` elsewhere."""
    return [b ^ (a ^ b) & mask for a, b in zip(new, old, strict=True)]


def first(mask: int) -> int:
    return (mask & -mask).bit_length() - 1
