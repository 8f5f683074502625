"""The witnesses of a check, by flip-flop."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import get_args

from bddsynth.model.run import Run
from bddsynth.model.upsets.trace import Trace
from bddsynth.model.verdicts import Fault, Witness, foremost
from bddsynth.proving.flips.ledger import Ledger
from bddsynth.proving.flips.requirement import Charge
from bddsynth.proving.flips.stories import Stories, hidden

_Evidence = Witness | Trace


class Witnesses(Mapping[str, Witness]):
    """Each flip-flop's worst, with those that are waived last. A trace is replayed when it is first
    looked up: a large design has thousands of them, each with thousands of signals."""

    def __init__(self, ledger: Ledger) -> None:
        posed = ledger.posed
        found = ((name, _evidence(ledger, name)) for name in ledger.findings)
        self._evidence = {name: own for name, own in found if own}
        self._waived = {n for n, own in self._evidence.items() if ledger.waiver(n, next(iter(own)))}
        self._excused = posed.bystanders
        if posed.question.one_run:  # only those that a report may show keep their traces
            first = self.foremost()
            for name in self._evidence.keys() - {posed.question.witness, first and first.flip_flop}:
                self._evidence[name] = {c: _outline(it) for c, it in self._evidence[name].items()}
        every = (it for own in self._evidence.values() for it in own.values())
        self.is_lazy = any(isinstance(it, Trace) for it in every)
        self._stories, self._shown = Stories(posed), posed.shown | hidden(posed)
        self._stays_out = {name: ledger.findings[name].stays_out for name in self._evidence}
        self._setting = (posed.whole, posed.subjects) if self.is_lazy else None
        self._made: dict[tuple[str, Charge], Witness] = {}

    def __repr__(self) -> str:
        return repr({witness.flip_flop: witness for witness in self.outlines()})

    def __len__(self) -> int:
        return len(self._evidence)

    def __iter__(self) -> Iterator[str]:
        return iter(self._evidence)

    def __contains__(self, name: object) -> bool:
        return name in self._evidence

    def __getitem__(self, name: str) -> Witness:
        return self.of(name, next(iter(self._evidence[name])))

    def charges(self, name: str) -> list[Charge]:
        """Those of which there is a run to give."""
        return [charge for charge, it in self._evidence.get(name, {}).items() if _is_playable(it)]

    def of(self, name: str, charge: Charge) -> Witness:
        if (name, charge) not in self._made:
            found = self._evidence[name][charge]
            if isinstance(found, Trace):
                from bddsynth.engines.simulation import replay

                assert self._setting
                whole, subjects = self._setting
                subject = subjects[found.target.aim] if found.target else whole
                found = replay.witness(subject, found, self._shown)
            run = self._stories.told(found.run, found.fault, found.rule, self._stays_out[name])
            self._made[name, charge] = replace(found, run=run)
        return self._made[name, charge]

    def outlines(self) -> list[Witness]:
        """The worst of each, with an empty run."""
        return [_outline(next(iter(own.values()))) for own in self._evidence.values()]

    def foremost(self) -> Witness | None:
        """The outline of the one to show."""
        worst = (next(iter(own.values())) for own in self._evidence.values())
        playable = [_outline(it) for it in worst if _is_playable(it)]
        open_ = [it for it in playable if it.flip_flop not in self._waived]
        return foremost(open_ or playable, self._excused)


def _evidence(ledger: Ledger, name: str) -> dict[Charge, _Evidence]:
    found, posed = ledger.findings[name], ledger.posed
    own: dict[Charge, _Evidence] = {}
    if found.evidence:
        fault = found.evidence.fault
        # A run that never comes back also shows that the flip can take too long.
        is_slow = fault == "needs_input" and posed.question.max_recovery is not None
        own[Charge("slow" if is_slow else fault)] = found.evidence
    for target, trace in found.traces.items():
        if ledger.assertions.get(target.label) is not False:
            own.setdefault(Charge(trace.fault, target.label), trace)

    def rank(charge: Charge) -> tuple[bool, int, str]:
        is_excused = charge.fault == "locks_up" and name in posed.bystanders
        is_excused |= ledger.waiver(name, charge) is not None
        return is_excused, get_args(Fault).index(charge.fault), charge.rule

    return {charge: own[charge] for charge in sorted(own, key=rank)}


def _is_playable(found: _Evidence) -> bool:
    return isinstance(found, Trace) or bool(found.run.steps)


def _outline(found: _Evidence) -> Witness:
    if isinstance(found, Witness):
        return replace(found, run=Run(()))
    rule = found.target.label if found.target and found.fault == "breaks" else None
    return Witness(found.fault, found.flip_flop, found.cycle, Run(()), found.from_start, rule)
