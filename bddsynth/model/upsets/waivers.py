"""Findings that somebody has reviewed and accepted."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.model import names


class Waiver(NamedTuple):
    """`flip_flop` is a name or a pattern. With no `finding`, all of its findings are waived."""

    flip_flop: str
    reason: str
    finding: str | None = None
    source: tuple[str, int] | None = None


def by_flip_flop(waivers: Iterable[Waiver], among: Collection[str]) -> dict[str, list[Waiver]]:
    """Those that name a finding come first."""
    found: dict[str, list[Waiver]] = {}
    for waiver in sorted(waivers, key=lambda waiver: waiver.finding is None):
        with suppress(InputError):  # it matches nothing
            for name in names.select(waiver.flip_flop, among, "flip-flop"):
                found.setdefault(name, []).append(waiver)
    return found
