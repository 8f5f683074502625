"""All that the methods have proved so far."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from copy import copy
from dataclasses import replace
from typing import get_args

from bddsynth.errors import InternalError
from bddsynth.model.run import Run
from bddsynth.model.upsets.findings import Contradiction, Finding, blank, each, missing
from bddsynth.model.upsets.regions import Fence, Home
from bddsynth.model.upsets.subject import Invariant, Subject
from bddsynth.model.upsets.trace import Target, Trace
from bddsynth.model.upsets.waivers import Waiver, by_flip_flop
from bddsynth.model.verdicts import Fault, Witness
from bddsynth.proving.flips.news import Figures, News, Stage, States
from bddsynth.proving.flips.question import Posed
from bddsynth.proving.flips.requirement import Charge, worst

WHOLE = "whole"  # the method whose witnesses are the shortest
SMALL_CONES = "small-cones"


class Ledger:
    def __init__(self, posed: Posed) -> None:
        self.posed = posed
        self.findings = each(posed.whole.exposed, blank(posed.whole))
        self.figures = Figures()
        self.holds: dict[Target, bool] = {}
        self.assertions = self._assertions()  # whether each holds with no upset
        self.runs: dict[Target, Run] = {}
        self.stages: set[Stage] = set()
        self.backstop = False
        self.invariant: Invariant = {}
        self.states: dict[Hashable, States] = {}
        self.homes: list[Home] = []
        self.fences: list[Fence] = []
        self.tried: dict[Hashable, float] = {}
        # For each method: the work that it took, and the answers that it gave first.
        self.work: Counter[str] = Counter()
        self.settled: Counter[str] = Counter()
        self._waivers = by_flip_flop(posed.question.waivers, self.findings)
        self._sources: dict[str, tuple[str, ...]] = dict.fromkeys(self.findings, ())
        self.record("structure", News(each(posed.bystanders, Finding(harmful=False))))
        for subject in posed.subjects.values():
            self._record_cones(subject)

    def record(self, source: str, news: News) -> int:
        """Take in what a method found, and tell how many answers that adds."""
        gained = len(news.holds.keys() - self.holds.keys()) + len(news.runs.keys() - self.runs)
        for target, holds in news.holds.items():
            if self.holds.setdefault(target, holds) != holds:
                raise InternalError(f"engines disagree on whether '{target.label}' can fail")
        if news.holds:
            self.assertions = self._assertions()
        self.runs = {**news.runs, **self.runs}
        self.figures |= news.figures
        self.backstop |= news.backstop
        if news.invariant is not None and len(news.invariant) > len(self.invariant):
            self.invariant = news.invariant
        self.states |= news.states
        self.homes += (home for home in news.homes if home not in self.homes)
        self.fences += news.fences
        self.tried |= {key: max(it, self.tried.get(key, 0)) for key, it in news.tried.items()}
        met: dict[tuple[int, int], tuple[Finding, Finding]] = {}  # most flip-flops are alike
        for name, new in news.findings.items():
            if (old := self.findings.get(name)) is None:
                continue
            if (key := (id(old), id(new))) not in met:
                met[key] = old, self._met(source, name, old, new)
            self.findings[name] = found = met[key][1]
            if source not in self._sources[name]:
                self._sources[name] += (source,)
            gained += _answers(found) != _answers(old)
        self.stages |= {news.stage} if news.stage else set()
        self.settled[source] += gained
        return gained

    def including(self, later: Iterable[tuple[str, News]]) -> "Ledger":
        """A copy that also has news whose turn has not come."""
        ahead = copy(self)
        for name, value in vars(self).items():
            if isinstance(value, dict | list | set):
                setattr(ahead, name, copy(value))
        for source, news in later:
            ahead.record(source, news)
        return ahead

    def where(self, holds: Callable[[Finding], object]) -> list[str]:
        return [name for name, found in self.findings.items() if holds(found)]

    def unsettled(self, scope: Subject) -> list[str]:
        """Those that may or may not lock up the core, or the whole."""
        if scope is self.posed.whole:
            return self.where(lambda found: found.locks_up is None)
        return self.where(lambda found: found.harmful is None)

    def unseen(self, subject: Subject, traces: bool = False) -> dict[str, list[Target]]:
        """The targets that each flip-flop may or may not reach. With `traces`, also those that it
        does reach, but with no witness yet."""
        targets = [target for target in subject.targets if self.holds.get(target) is not False]
        traces &= subject.is_witnessed

        def wanted(found: Finding) -> list[Target]:
            return [
                it
                for it in targets
                if it not in found.reaches
                or (traces and found.reaches[it] and it not in found.traces)
            ]

        return {name: own for name in subject.exposed if (own := wanted(self.findings[name]))}

    def charges(self, name: str) -> dict[Charge, bool | None]:
        return self.posed.requirement.charges(name, self.findings[name], self.holds)

    def waiver(self, name: str, charge: Charge) -> Waiver | None:
        return next(iter(self.waivers(name, charge)), None)

    def waivers(self, name: str, charge: Charge) -> list[Waiver]:
        return [it for it in self._waivers.get(name, ()) if it.finding in (None, charge.name)]

    def fails(self, name: str) -> bool | None:
        """Whether the flip-flop fails the requirement. A waiver excuses only what is proved."""
        charges = self.charges(name).items()
        return worst(*(it for charge, it in charges if not (it and self.waiver(name, charge))))

    def _assertions(self) -> dict[str, bool | None]:
        posed, negated = self.posed, {True: False, False: True, None: None}
        return {
            rule.label: negated[worst(*(negated[self.holds.get(t)] for t in posed.targets(rule)))]
            for rule in posed.rules
        }

    @property
    def passed(self) -> bool | None:
        """None until it is proved either way."""
        answers = {*map(self.fails, self.findings), bool(self.figures.get("missed"))}
        answers |= {None if holds is None else not holds for holds in self.assertions.values()}
        if self.posed.needs_whole and "answered" not in self.stages and not self.is_trivial:
            answers.add(None)
        return None if (failed := worst(*answers)) is None else not failed

    @property
    def has_all_verdicts(self) -> bool:
        return all(found.verdict for found in self.findings.values())

    @property
    def is_trivial(self) -> bool:
        """Whether every state is legal, which leaves BDDs on the whole nothing to tell."""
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

    def _record_cones(self, subject: Subject) -> None:
        """A flip-flop cannot reach what it does not influence."""
        groups = {subject.targets: list(subject.watched.values())}
        if subject.aim == "rule":
            groups = {(it,): [subject.watched[it.label]] for it in subject.targets}
        elif subject.aim == "live":
            groups = {(it,): list(subject.often[it.label]) for it in subject.targets}
        for targets, roots in groups.items():
            near = set(subject.names(subject.influencing([*roots, *subject.assumed])))
            idle = (name for name in self.findings if name not in near)
            self.record("structure", News(each(idle, missing(targets))))

    def _met(self, source: str, name: str, old: Finding, new: Finding) -> Finding:
        is_outdone = "witnessed" in self.stages or _rank(old.evidence) <= _rank(new.evidence)
        if source != WHOLE and is_outdone and (new.evidence or "witnessed" in self.stages):
            new = replace(new, evidence=None, stays_out=(), needs=())
        try:
            met = old.meet(new)
            return met.meet(_HARMFUL) if met.locks_up and not self.posed.bystanders else met
        except Contradiction:
            others = " and ".join(self._sources[name]) or "itself"
            raise InternalError(
                f"engines disagree on '{name}': {source} found {new}, against {others}: {old}"
            ) from None


_HARMFUL = Finding(harmful=True)


def _answers(found: Finding) -> tuple[object, ...]:
    return found.verdict, found.locks_up, found.harmful, len(found.reaches), len(found.traces)


def _rank(evidence: Witness | Trace | None) -> int:
    faults = get_args(Fault)
    return faults.index(evidence.fault) if evidence else len(faults)
