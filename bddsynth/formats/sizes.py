"""How much memory a design may have. Each bit becomes a flip-flop, with the logic round it."""

from collections.abc import Sequence
from typing import NamedTuple

LARGE = 1 << 14  # bits, from which a variable counts as a memory
_MOST = 1 << 18  # bits in all of them together


class Memory(NamedTuple):
    bits: int
    name: str
    module: str  # the one that holds it; empty for the top
    source: str


def too_large(memories: Sequence[Memory]) -> tuple[str, str] | None:
    """Why the design is refused and what to do, with the place of its largest memory."""
    total = sum(it.bits for it in memories)
    if total <= _MOST:
        return None
    bits, name, module, source = max(memories, key=lambda it: it.bits)
    what = f"'{name}' has {bits:,} bits" + f" of the memories' {total:,}" * (total > bits)
    way = f"--blackbox {module}" if module else "--blackbox, once it is in a module of its own"
    cause = f"{what}, and each would be a flip-flop (the most is {_MOST:,})"
    return f"{cause}: make it smaller with -P, or leave it out with {way}", source
