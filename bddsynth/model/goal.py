"""A winning condition over sets of steps, in whatever form an engine holds such sets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

Steps = TypeVar("Steps")
Other = TypeVar("Other")
Kind = Literal["always", "reach", "buchi", "persist", "parity"]


@dataclass(frozen=True)
class Goal(Generic[Steps]):
    """Every step is in `safe`, and the play meets the condition `kind` over `sets`.

    always:  nothing more; `sets` is empty.
    reach:   some step is in the one set; `safe` has every step.
    buchi:   steps of each set come infinitely often.
    persist: from some step on, all are in the one set.
    parity:  set n has colour n, and the least colour seen infinitely often is even. Sets may
             overlap, and need not cover; a play that ends up seeing no colour loses.
    """

    kind: Kind
    sets: tuple[Steps, ...]
    safe: Steps

    @property
    def parts(self) -> tuple[Steps, ...]:
        return (*self.sets, self.safe)

    def map(self, convert: Callable[[Steps], Other]) -> "Goal[Other]":
        return Goal(self.kind, tuple(map(convert, self.sets)), convert(self.safe))
