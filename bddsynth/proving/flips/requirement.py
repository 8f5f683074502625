"""What it takes to pass. Nothing else decides that."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bddsynth.model.upsets.findings import Finding
from bddsynth.model.upsets.trace import Target
from bddsynth.model.verdicts import Fault


class Charge(NamedTuple):
    """A way in which a flip can fail, with the label of the assertion if it is to break one."""

    fault: Fault
    rule: str = ""

    @property
    def name(self) -> str:
        """As waivers and reports call it."""
        return self.rule or ("slow" if self.fault == "wrong_output" else self.fault)


@dataclass(frozen=True)
class Requirement:
    """No flip may lock the circuit up, if `no_lockup`; stay illegal for more than `max_recovery`
    cycles, or leave an output wrong for longer if `timely_outputs`; or reach what is `barred`."""

    no_lockup: bool = True
    max_recovery: int | None = None
    timely_outputs: bool = False
    barred: Mapping[Charge, tuple[Target, ...]] = field(default_factory=dict)
    has_alarm: bool = False
    bystanders: frozenset[str] = frozenset()

    def charges(
        self, name: str, found: Finding, holds: Mapping[Target, bool]
    ) -> dict[Charge, bool | None]:
        """Whether the flip-flop is guilty of each; None while that is undecided. An assertion that
        fails with no upset blames no flip-flop."""
        charges: dict[Charge, bool | None] = {}
        if self.no_lockup:
            charges[Charge("locks_up")] = found.harmful
        if self.max_recovery is not None:
            charges[Charge("slow")] = self._slow(name, found, self.max_recovery)
            if self.timely_outputs:
                charges[Charge("wrong_output")] = self._late(found, self.max_recovery)
        for charge, targets in self.barred.items():
            is_moot = any(holds.get(target) is False for target in targets)
            charges[charge] = not is_moot and worst(*map(found.reaches.get, targets))
        return charges

    def _slow(self, name: str, found: Finding, bound: int) -> bool | None:
        if found.harmful:
            return False
        if found.slow is not None:
            return found.slow
        if found.locks_up and name in self.bystanders:
            return False
        if found.locks_up is not False or self.has_alarm:
            return None
        return found.cycles.exceeds(bound)

    def _late(self, found: Finding, bound: int) -> bool | None:
        if found.late is not None:
            return found.late
        exceeds = found.output_cycles.exceeds(bound)
        return None if exceeds and self.has_alarm else exceeds


def worst(*answers: bool | None) -> bool | None:
    """Whether any is true; None if none is, but one may yet be."""
    return True if True in answers else None if None in answers else False
