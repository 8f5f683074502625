"""What the commands `harden` and `repair` were asked, and have found so far. The text, the JSON and
a run that is cut off all read the one record, in which a field has the name of its JSON key."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bddsynth.model import names
from bddsynth.model.numbers import Figure
from bddsynth.report import figures
from bddsynth.report.text import printable
from bddsynth.tasks.record import UNKNOWN, Known, Record

if TYPE_CHECKING:
    from bddsynth.tasks.harden.tradeoff import TradeoffPoint

Place = tuple[str, int]
_WIDTH = 100


@dataclass(frozen=True)
class Mending(Record):
    every_flip_flop: Sequence[str] = ()
    max_recovery: int | None = None
    undecided: Known[tuple[str, ...]] = UNKNOWN
    files: Mapping[str, str | bytes] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()  # on the patch
    no_patch: str = ""  # why there is none

    def data(self, keys: Sequence[str]) -> dict[str, object]:
        """Each of `keys`, and some others where there is anything to tell."""
        known, others = self.known(), ("undecided", "cautions", "cycle", "no_patch")
        return figures.as_data(known, keys) | {it: known[it] for it in others if known.get(it)}

    def written(self, paths: Sequence[str]) -> list[str]:
        lines = [*self.remarks, *(f"Wrote {path}" for path in paths)]
        lines += [f"No patch was written: {self.no_patch}"] * bool(self.no_patch)
        return list(map(printable, lines))

    def wrapped(self, flip_flops: Known[tuple[str, ...] | None]) -> list[str]:
        text = " ".join(map(printable, self.grouped(listed(flip_flops))))
        lines = textwrap.wrap(text, _WIDTH - 2, break_long_words=False, break_on_hyphens=False)
        return [f"  {line}" for line in lines]

    def grouped(self, flip_flops: Sequence[str]) -> list[str]:
        """A whole register goes by its own name, as `--protect` would take it."""
        chosen, found = set(flip_flops), []
        for word, bits in names.words(self.every_flip_flop if chosen else ()).items():
            whole = len(bits) > 1 and chosen.issuperset(bits)
            found += [word] if whole else [bit for bit in bits if bit in chosen]
        return found


@dataclass(frozen=True)
class HardenRecord(Mending):
    max_radius: str | None = None
    no_lockup: bool = False
    mask_outputs: bool = False
    alarm_within: int | None = None
    has_rules: bool = False
    triplicate: tuple[str, ...] = ()
    priced: bool = False
    sources: Mapping[str, Place] = field(default_factory=dict)
    protect: Known[tuple[str, ...] | None] = UNKNOWN
    cost: Known[Figure | None] = UNKNOWN
    cost_at_least: Known[Figure | None] = UNKNOWN
    optimal: Known[bool] = UNKNOWN
    lockups: Known[tuple[str, ...] | None] = UNKNOWN
    tradeoff: "Known[Sequence[TradeoffPoint]]" = UNKNOWN
    finished: bool = False

    @property
    def suffices(self) -> bool:
        return self.protect is not UNKNOWN and self.protect is not None

    @property
    def points(self) -> "Sequence[TradeoffPoint]":
        return () if self.tradeoff is UNKNOWN else self.tradeoff


@dataclass(frozen=True)
class RepairRecord(Mending):
    only: tuple[str, ...] = ()
    passed: Known[bool] = UNKNOWN
    rules: Known[tuple[str, ...]] = UNKNOWN
    places: Sequence[Place | None] = ()  # of the rules
    gates_added: Known[int] = UNKNOWN
    failing: Known[tuple[str, ...]] = UNKNOWN
    recovery_before: Known[int | None] = UNKNOWN
    timed: tuple[bool, bool] = (False, False)  # whether the recovery is known, before and after
    radius_before: Known[Figure | None] = UNKNOWN
    triplication: Known[Mapping[str, int]] = UNKNOWN


def listed(found: Known[tuple[str, ...] | None]) -> tuple[str, ...]:
    return () if found is UNKNOWN or found is None else found
