"""Partial answers. Each engine rules out what it can, and what is left when they meet is exact."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar, get_args

from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import DANGEROUS, OUTPUT, WRONG, Target, Trace
from bddsynth.model.verdicts import Effect, Flip, Verdict, Witness

Kind = TypeVar("Kind", bound=str)
VERDICTS: frozenset[Verdict] = frozenset(get_args(Verdict))
EFFECTS: frozenset[Effect] = frozenset(get_args(Effect))


class Span(NamedTuple):
    """What is known of a worst case in cycles. Infinity stands for "no bound"."""

    least: float = 0
    most: float = math.inf

    @classmethod
    def exactly(cls, cycles: int | None) -> "Span":
        count = math.inf if cycles is None else cycles
        return cls(count, count)

    @property
    def is_exact(self) -> bool:
        return self.least == self.most

    @property
    def cycles(self) -> int | None:
        return None if self.most == math.inf else int(self.most)

    def meet(self, other: "Span") -> "Span":
        return Span(max(self.least, other.least), min(self.most, other.most))

    def exceeds(self, bound: int) -> bool | None:
        return True if self.least > bound else False if self.most <= bound else None


class Contradiction(Exception):
    """Two findings cannot both be true."""


@dataclass(frozen=True)
class Finding:
    """What is proved of the flips of one flip-flop. The defaults say nothing."""

    verdicts: frozenset[Verdict] = VERDICTS
    cycles: Span = field(default_factory=Span)
    latency: Span = field(default_factory=Span)
    effects: frozenset[Effect] = EFFECTS
    output_cycles: Span = field(default_factory=Span)
    harmful: bool | None = None  # it locks up even once the bystanders are left out
    slow: bool | None = None  # it can stay illegal for longer than is allowed, with no alarm
    late: bool | None = None  # it can leave an output wrong for longer, with no alarm
    stays_out: tuple[str, ...] = ()  # the flip-flops that keep the state illegal
    needs: tuple[tuple[str, bool], ...] = ()
    evidence: Witness | Trace | None = None
    # Whether it can reach each target. That of the outputs follows from `effects` too.
    reaches: Mapping[Target, bool] = field(default_factory=dict)
    traces: Mapping[Target, Trace] = field(default_factory=dict)

    @classmethod
    def of(cls, flip: Flip) -> "Finding":
        """An exact answer."""
        assert flip.verdict
        found = cls(frozenset([flip.verdict]), Span.exactly(flip.cycles))
        if flip.verdict == "detected":
            found = replace(found, latency=Span.exactly(flip.latency))
        if flip.outputs is None:
            return found
        lasting = Span.exactly(flip.output_cycles)
        return replace(found, effects=frozenset([flip.outputs]), output_cycles=lasting)

    @property
    def verdict(self) -> Verdict | None:
        """The verdict, once its figures are known too."""
        if len(self.verdicts) > 1 or not self.cycles.is_exact:
            return None
        [verdict] = self.verdicts
        return verdict if verdict != "detected" or self.latency.is_exact else None

    @property
    def effect(self) -> Effect | None:
        is_known = len(self.effects) == 1 and self.output_cycles.is_exact
        return min(self.effects) if is_known else None

    @property
    def locks_up(self) -> bool | None:
        if "locks_up" not in self.verdicts:
            return False
        return True if len(self.verdicts) == 1 else None

    @property
    def shows_lock_up(self) -> bool:
        return self.evidence is not None and self.evidence.fault == "locks_up"

    @property
    def reaches_output(self) -> bool | None:
        if "unaffected" not in self.effects:
            return True
        return False if len(self.effects) == 1 else None

    def meet(self, other: "Finding") -> "Finding":
        """Both at once, and what follows. Where each has advice or evidence, `other`'s is kept,
        but the run of a lock-up gives way to no milder one."""
        verdicts, effects = self.verdicts & other.verdicts, self.effects & other.effects
        cycles = self.cycles.meet(other.cycles)
        lasting = self.output_cycles.meet(other.output_cycles)
        harmful = _agreed(self.harmful, other.harmful)
        if harmful:
            verdicts &= {"locks_up"}
        if "detected" not in verdicts:  # whose cycles count only some of its flips
            verdicts, cycles = _reconciled(verdicts, cycles, "stays_legal", "recovers")
        if "locks_up" not in verdicts:
            harmful = False
        reaches = _implied(self.reaches, other.reaches)
        if OUTPUT in reaches:
            effects = effects - {"unaffected"} if reaches[OUTPUT] else effects & {"unaffected"}
        effects, lasting = _reconciled(effects, lasting, "unaffected", "agree_again")
        if "unaffected" not in effects or len(effects) == 1:
            reaches = _implied(reaches, {OUTPUT: "unaffected" not in effects})
        latency = self.latency.meet(other.latency)
        spans = cycles, latency, lasting
        if not verdicts or not effects or any(span.least > span.most for span in spans):
            raise Contradiction
        latest = other.evidence or self.evidence
        return Finding(
            verdicts,
            cycles,
            latency,
            effects,
            lasting,
            harmful,
            _agreed(self.slow, other.slow),
            _agreed(self.late, other.late),
            other.stays_out or self.stays_out,
            other.needs or self.needs,
            self.evidence if self.shows_lock_up > other.shows_lock_up else latest,
            reaches,
            _shortest(self.traces, other.traces),
        )


Findings = dict[str, Finding]  # by flip-flop

STAYS_LEGAL = Finding(frozenset(["stays_legal"]))
LEAVES = Finding(VERDICTS - {"stays_legal"})
STUCK = Finding(frozenset(["needs_input", "locks_up"]))
LOCKS_UP = Finding(frozenset(["locks_up"]))
CAN_RETURN = Finding(VERDICTS - {"locks_up"})
MASKED = Finding(effects=frozenset(["unaffected"]))
REACHES = Finding(effects=EFFECTS - {"unaffected"})
STAYS_WRONG = Finding(effects=frozenset(["can_stay_wrong"]))


def blank(subject: Subject) -> Finding:
    """What is known before any engine has run."""
    return Finding(VERDICTS - {"detected"}) if subject.alarm is None else Finding()


def reaching(target: Target, trace: Trace | None = None) -> Finding:
    return Finding(reaches={target: True}, traces={target: trace} if trace else {})


def missing(targets: Iterable[Target]) -> Finding:
    return Finding(reaches=dict.fromkeys(targets, False))


def each(names: Iterable[str], finding: Finding) -> Findings:
    return dict.fromkeys(names, finding)


def _agreed(one: bool | None, other: bool | None) -> bool | None:
    if {one, other} == {True, False}:
        raise Contradiction
    return other if one is None else one


def _implied(one: Mapping[Target, bool], other: Mapping[Target, bool]) -> Mapping[Target, bool]:
    """A dangerous flip makes an output wrong, and so reaches one."""
    if other.items() <= one.items():
        return one
    both, chain = dict(one), (DANGEROUS, WRONG, OUTPUT)
    for target, answer in other.items():
        same: Iterable[Target] = [target]
        if target in chain:
            same = chain[chain.index(target) :] if answer else chain[: chain.index(target) + 1]
        if any(both.setdefault(it, answer) != answer for it in same):
            raise Contradiction
    return both


def _shortest(one: Mapping[Target, Trace], other: Mapping[Target, Trace]) -> Mapping[Target, Trace]:
    if not other:
        return one
    pairs = sorted(
        [*one.items(), *other.items()], key=lambda it: (not it[1].from_start, len(it[1].inputs))
    )
    return dict(reversed(pairs))


def _reconciled(
    kinds: frozenset[Kind], span: Span, at_once: str, in_time: str
) -> tuple[frozenset[Kind], Span]:
    """The kind `at_once` takes no cycles, `in_time` at least one, and the rest have no bound."""

    def allowed(kind: str) -> Span:
        return {at_once: Span(0, 0), in_time: Span(1)}.get(kind, Span.exactly(None)).meet(span)

    spans = {kind: it for kind in kinds if (it := allowed(kind)).least <= it.most}
    if not spans:
        raise Contradiction
    least, most = zip(*spans.values(), strict=True)
    return frozenset(spans), Span(min(least), max(most))
