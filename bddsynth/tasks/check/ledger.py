"""All that the engines have proved so far, and the result that it adds up to."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, get_args

from bddsynth.engines.bdd.upsets.verdicts import some
from bddsynth.errors import InternalError
from bddsynth.model.upsets.findings import (
    EFFECTS,
    MASKED,
    Contradiction,
    Finding,
    Span,
    blank,
    each,
)
from bddsynth.model.upsets.subject import Subject, register
from bddsynth.model.upsets.trace import Trace
from bddsynth.model.verdicts import Fault, Flip, Verdict, Witness
from bddsynth.tasks.check.advice import monitors
from bddsynth.tasks.check.question import Posed
from bddsynth.tasks.check.result import cycles_in_words
from bddsynth.tasks.check.witnesses import Witnesses
from bddsynth.tasks.check.workers import News

WHOLE, FIRST_LOOK = "BDDs on the whole", "the first look"


class Ledger:
    def __init__(self, posed: Posed) -> None:
        self.posed = posed
        self.findings = each(posed.whole.exposed, blank(posed.whole))
        self.lemmas: dict[Any, Any] = {}
        self.known: dict[str, Any] = {"flip_flops": posed.flip_flops}
        self._flips: dict[str, tuple[Finding, Flip]] = {}
        self._sources: dict[str, tuple[str, ...]] = dict.fromkeys(self.findings, ())
        idle = [name for name in self.findings if name not in posed.observed.place]
        self.record(FIRST_LOOK, News(each(idle, MASKED)))
        self.record(FIRST_LOOK, News(each(posed.bystanders, Finding(harmful=False))))

    def record(self, source: str, news: News) -> int:
        """Take in what an engine found, and tell how many flip-flops that says more of."""
        self.lemmas |= news.lemmas
        if source in (WHOLE, FIRST_LOOK):
            self.known |= news.facts
        gained = 0
        for name in news.findings.keys() & self.findings.keys():
            old, new = self.findings[name], self._admitted(source, name, news.findings[name])
            try:
                met = old.meet(new)
                if met.locks_up and not self.posed.bystanders:
                    met = met.meet(Finding(harmful=True))
            except Contradiction:
                others = " and ".join(self._sources[name]) or "itself"
                raise InternalError(
                    f"engines disagree on '{name}': {source} found {new}, against {others}: {old}"
                ) from None
            self.findings[name] = met
            if source not in self._sources[name]:
                self._sources[name] += (source,)
            gained += _answers(met) != _answers(old)
        return gained

    def where(self, holds: Callable[[Finding], object]) -> list[str]:
        return [name for name, found in self.findings.items() if holds(found)]

    @property
    def unseen(self) -> list[str]:
        """Those that may or may not reach an output."""
        return self.where(lambda found: found.reaches_output is None)

    def unsettled(self, scope: Subject) -> list[str]:
        """Those that may or may not lock up the core, or the whole."""
        if scope is self.posed.whole:
            return self.where(lambda found: found.locks_up is None)
        return self.where(lambda found: found.harmful is None)

    @property
    def has_all_verdicts(self) -> bool:
        return all(found.verdict for found in self.findings.values())

    @property
    def is_trivial(self) -> bool:
        """Whether every state is legal, and that answers all that was asked."""
        posed = self.posed
        return (
            len(self.findings) == len(posed.whole.latches)
            and not (posed.question.objective or posed.question.pictures or posed.upsets > 1)
            and posed.whole.is_unconstrained
            and posed.whole.alarm is None
            and all(found.verdict == "stays_legal" for found in self.findings.values())
            and (not posed.compared or posed.question.max_recovery is None)
            and (not posed.compared or all(found.effect for found in self.findings.values()))
        )

    @property
    def is_judged(self) -> bool:
        """Whether every flip-flop is known to pass or to fail."""
        return all(
            found.harmful
            or (found.harmful is False and None not in (self._slow(name), self._late(name)))
            for name, found in self.findings.items()
        )

    def fails(self, name: str) -> bool | None:
        """Whether it locks up with harm or is too slow; None if that is undecided."""
        answers = self.findings[name].harmful, self._slow(name)
        return True if True in answers else None if None in answers else False

    @property
    def is_settled(self) -> bool:
        """Whether it is known if the check passes, with no more help from BDDs on the whole."""
        question = self.posed.question
        needs_whole = question.objective or question.max_radius is not None or self.posed.upsets > 1
        return bool(self.failures) or (self.is_judged and not needs_whole)

    @property
    def is_explained(self) -> bool:
        """Whether it is known what stays out in some lock-up, if there is any."""
        locking = [found for found in self.findings.values() if found.harmful]
        return not locking or any(found.stays_out for found in locking)

    @property
    def failures(self) -> tuple[str, ...]:
        bound = cycles_in_words(self.posed.question.max_recovery)
        failing: dict[str, Sequence[str]] = {
            "lock the circuit up": self.where(lambda found: found.harmful),
            f"take more than {bound} to recover": list(filter(self._slow, self.findings)),
            f"leave an output wrong after {bound}": list(filter(self._late, self.findings)),
        }
        found = (f"a flip of {some(names)} can {what}" for what, names in failing.items() if names)
        return *found, *self.known.get("missed", ())

    def facts(self, brief: bool = True) -> dict[str, Any]:
        """By the names of `Check`'s attributes; a few more are for reports. See `Witnesses`
        for what is `brief`."""
        flips = {name: self._flip(name) for name in self.findings}
        evidence = {name: it.evidence for name, it in self.findings.items() if it.evidence}
        facts = self.known | {
            "partial": flips,
            "failures": self.failures,
            "witnesses": Witnesses(self.posed, evidence, brief),
            "effects": {
                name: (found.effect, found.output_cycles.cycles)
                for name, found in self.findings.items()
                if found.effect and flips[name].reaches_output is not None
            },
            "monitors": monitors(self.posed, self.findings),
        }
        if self.is_trivial:  # legal states that are closed under every flip are all states
            facts["legal_states"] = 2 ** len(flips)
            if not self.posed.question.verdicts_only:
                facts |= {"radius": 0, "spacing": 1}
        return facts | {"upsets": flips} if self.has_all_verdicts else facts

    def _admitted(self, source: str, name: str, new: Finding) -> Finding:
        if source not in (WHOLE, FIRST_LOOK) and not self.posed.compared:
            # Unasked, outputs get only the work that comes out the same in every run.
            new = replace(new, effects=EFFECTS, output_cycles=Span())
        old = self.findings[name].evidence
        is_outdone = "witnessed" in self.lemmas or _rank(old) <= _rank(new.evidence)
        if source != WHOLE and is_outdone and (new.evidence or "witnessed" in self.lemmas):
            new = replace(new, evidence=None, stays_out=(), needs=())
        return new

    def _slow(self, name: str) -> bool | None:
        found, bound = self.findings[name], self.posed.question.max_recovery
        if bound is None or found.harmful:
            return False
        if found.slow is not None:
            return found.slow
        if found.locks_up and name in self.posed.bystanders:
            return False
        if found.locks_up is not False or self.posed.whole.alarm is not None:
            return None
        return found.cycles.exceeds(bound)

    def _late(self, name: str) -> bool | None:
        found, bound = self.findings[name], self.posed.question.max_recovery
        if bound is None or not self.posed.compared:
            return False
        if found.late is not None:
            return found.late
        exceeds = found.output_cycles.exceeds(bound)
        return None if exceeds and self.posed.whole.alarm is not None else exceeds

    def _flip(self, name: str) -> Flip:
        found, posed = self.findings[name], self.posed
        if name in self._flips and self._flips[name][0] is found:
            return self._flips[name][1]
        verdict, effect = found.verdict, found.effect if posed.compared else None
        reaches = found.reaches_output
        is_judged = found.locks_up and found.harmful is not None
        flip = Flip(
            verdict,
            found.cycles.cycles if verdict else None,
            found.latency.cycles if verdict == "detected" else None,
            effect,
            found.output_cycles.cycles if effect else None,
            tuple(it for it in get_args(Verdict) if it in found.verdicts),
            None if name in posed.unwatched and not reaches else reaches,
            not found.harmful if is_judged else None,
            tuple(dict.fromkeys(map(register, found.stays_out))) if found.locks_up else (),
            dict(found.needs) if verdict == "needs_input" else {},
            posed.plant.sources.get(name),
        )
        self._flips[name] = found, flip
        return flip


def _answers(found: Finding) -> tuple[object, ...]:
    return found.verdict, found.locks_up, found.harmful, found.reaches_output


def _rank(evidence: Witness | Trace | None) -> int:
    faults = get_args(Fault)
    return faults.index(evidence.fault) if evidence else len(faults)
