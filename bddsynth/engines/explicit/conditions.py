"""What a play must do, as ands and ors of simple facts about it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Literal

from bddsynth.model.goal import Goal
from bddsynth.model.netlist import FALSE, TRUE, Lit


@dataclass(frozen=True)
class Fact:
    """`steps` come at least `once`, come infinitely `often`, or `finally` are all that come."""

    kind: Literal["once", "often", "finally", "disturbed"]
    steps: Lit


@dataclass(frozen=True)
class Junction:
    needs_all: bool
    parts: tuple["Condition", ...]


Condition = Fact | Junction

WON = Junction(True, ())
LOST = Junction(False, ())
DISTURBED_FOREVER = Fact("disturbed", TRUE)


def all_of(*parts: Condition) -> Condition:
    return _join(True, parts)


def any_of(*parts: Condition) -> Condition:
    return _join(False, parts)


def _join(needs_all: bool, parts: Iterable[Condition]) -> Condition:
    neutral, decisive = (WON, LOST) if needs_all else (LOST, WON)
    kept = tuple(dict.fromkeys(part for part in parts if part != neutral))
    if decisive in kept:
        return decisive
    return kept[0] if len(kept) == 1 else Junction(needs_all, kept)


def fact(kind: Literal["once", "often", "finally"], steps: Lit) -> Condition:
    return {TRUE: WON, FALSE: LOST}.get(steps) or Fact(kind, steps)


def liveness(goal: Goal[Lit]) -> Condition:
    """All that `goal` asks for besides `safe`."""
    if goal.kind == "parity":
        rest: Condition = LOST
        for colour, steps in reversed(list(enumerate(goal.sets))):
            if colour % 2:
                rest = all_of(fact("finally", steps ^ 1), rest)
            else:
                rest = any_of(fact("often", steps), rest)
        return rest
    if goal.kind == "buchi":
        return all_of(*(fact("often", steps) for steps in goal.sets))
    return all_of(*(fact("once" if goal.kind == "reach" else "finally", s) for s in goal.sets))


def facts(condition: Condition) -> list[Fact]:
    if isinstance(condition, Fact):
        return [condition]
    return list(dict.fromkeys(found for part in condition.parts for found in facts(part)))


def settle(condition: Condition, known: Collection[Fact], holds: bool) -> Condition:
    """What is left of `condition` when the facts `known` all hold, or all fail."""
    if isinstance(condition, Junction):
        return _join(condition.needs_all, (settle(part, known, holds) for part in condition.parts))
    if condition in known:
        return WON if holds else LOST
    return condition


def verdict(condition: Condition) -> tuple[bool, list[Fact]]:
    """Whether a play that takes every kind of step infinitely often wins, and the facts that are
    enough to decide so: the loser has to overturn one of them."""
    if isinstance(condition, Fact):
        return condition.kind != "finally", [condition]
    verdicts = [verdict(part) for part in condition.parts]
    decisive = [reasons for wins, reasons in verdicts if wins != condition.needs_all]
    if decisive:
        return not condition.needs_all, min(decisive, key=len)
    return condition.needs_all, list(dict.fromkeys(f for _, reasons in verdicts for f in reasons))
