"""From the flip-flops that fail to rules that cure them.

Rules are found on a part of the design, and then the whole is judged with them added. While flips
still fail, the part grows: one register, its neighbours, all that it depends on, the whole design.
"""

import logging
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from bddsynth.engines.bdd.repair.search import find_rules
from bddsynth.engines.bdd.upsets.legal import pose_circuit
from bddsynth.errors import InternalError
from bddsynth.model.circuit.rules import Rule, fan_in, registers, upstream
from bddsynth.model.expressions.scope import Scope
from bddsynth.model.netlist import TRUE, Netlist
from bddsynth.model.question.game import Game
from bddsynth.runtime import progress
from bddsynth.tasks.repair.logic import with_rules
from bddsynth.tasks.repair.parts import Part
from bddsynth.tasks.repair.proof import never_fires
from bddsynth.tasks.repair.requirement import Judgement, Requirement

_log = logging.getLogger(__name__)

_WHOLE = 32  # flip-flops; a design of no more is taken whole
_PARTS = (0, 24, 64)  # flip-flops that a failing register may have with its neighbours


class Found(NamedTuple):
    rules: tuple[Rule, ...]
    before: Judgement
    after: Judgement
    reason: str | None = None  # why flips still fail
    parts: tuple[frozenset[str], ...] = ()  # the flip-flops among which rules were found


class Repairer:
    def __init__(self, plant: Netlist, requirement: Requirement) -> None:
        self._plant, self.requirement = plant, requirement
        self._words, self._reads = registers(plant), fan_in(plant)

    def run(self) -> Found:
        found = self._search()
        progress.doing("proving that the rules leave the legal states alone")
        if not all(self.is_idle(rule, found.parts) for rule in found.rules):
            raise InternalError("a recovery rule acts in a legal state")
        return found

    def is_idle(self, rule: Rule, parts: Iterable[Collection[str]]) -> bool:
        """Whether its guard is shown to hold in no legal state, by its own registers, by all that
        they depend on if that is little, or by one of `parts`."""
        own = self._at_fault(rule.reads)
        closed = self._bits(upstream(self._reads, own))
        tried = [self._bits(own), *parts, *([closed] if len(closed) <= _PARTS[-1] else [])]
        return never_fires(self._posed(()), rule, tried)

    def _search(self) -> Found:
        progress.doing("finding the flips that fail")
        before = self.requirement.judge(self._plant)
        found = Found((), before, before)
        progress.proved(failing=before.failing)
        if before.failing and self.requirement.max_recovery == 0:
            return found._replace(reason="a flip that leaves the legal states lasts a cycle")
        judged = {*before.failing, *before.undecided, *before.meeting}
        for size in _PARTS if len(judged) > _WHOLE else ():
            found = self._improved(found, self._neighbourhoods(found.after.failing, size))
        if len(judged) > _WHOLE:
            found = self._improved(found, self._closed(found.after.failing))
        if not found.after.failing:
            return found
        rules = self._rules((), self._plant.flip_flops, judged)
        if rules is None:
            return Found((), before, before, "no rule brings the circuit back in time")
        after = self._judge(rules)
        if after.failing:
            raise InternalError("the recovery rules failed their verification")
        return Found(rules, before, after, parts=(frozenset(self._plant.flip_flops),))

    def _improved(self, found: Found, parts: Iterator[list[str]]) -> Found:
        rules, used = found.rules, list(found.parts)
        for words in parts:
            kept = self._bits(words)
            _log.info("repairing a part of %d flip-flops round %s", len(kept), words[0])
            more = self._rules(rules, kept, kept.intersection(found.after.failing))
            if more and more != rules:
                rules = more
                used.append(kept)
        if rules == found.rules:
            return found
        after = self._judge(rules)
        better = len(after.failing) < len(found.after.failing)
        return Found(rules, found.before, after, parts=tuple(used)) if better else found

    def _neighbourhoods(self, failing: Collection[str], size: int) -> Iterator[list[str]]:
        """Round each failing register, the other failing ones first and then the nearest."""
        at_fault, covered = self._at_fault(failing), set[str]()
        for word in at_fault:
            if word in covered:
                continue
            part, room = [word], size - len(self._words[word])
            near = upstream(self._reads, [word])[1:]
            near += (it for it in at_fault if it not in (word, *near) and word in self._reads[it])
            for other in sorted(near, key=lambda it: it not in at_fault):
                if len(self._words[other]) <= room:
                    part.append(other)
                    room -= len(self._words[other])
            if part[1:] or not size:
                covered.update(part)
                yield part

    def _closed(self, failing: Collection[str]) -> Iterator[list[str]]:
        if failing:
            yield upstream(self._reads, self._at_fault(failing))

    def _at_fault(self, failing: Collection[str]) -> list[str]:
        """The narrowest first."""
        words = (word for word, bits in self._words.items() if not set(bits).isdisjoint(failing))
        return sorted(words, key=lambda word: len(self._words[word]))

    def _rules(
        self, earlier: tuple[Rule, ...], kept: Collection[str], hit: Collection[str]
    ) -> tuple[Rule, ...] | None:
        """`earlier`, and what more the part `kept` needs against flips of `hit`."""
        asked = self.requirement
        game = self._posed(earlier)
        scope = Scope.of(game.netlist)
        alarm = None if asked.alarm is None else scope.holds(asked.alarm)
        part = Part(scope.builder.finish(), kept)
        rules = find_rules(
            part.netlist,
            {name: lit for name, lit in part.netlist.flip_flops.items() if name in hit},
            part.weakened(game.assume),
            [it for it in map(part.weakened, game.assume_often) if it != TRUE],
            alarm if alarm is not None and part.knows(alarm) else None,
            asked.max_recovery,
        )
        return None if rules is None else (*earlier, *rules)

    def _bits(self, words: Iterable[str]) -> frozenset[str]:
        return frozenset(bit for word in words for bit in self._words[word])

    def _posed(self, rules: tuple[Rule, ...]) -> Game:
        asked, netlist = self.requirement, with_rules(self._plant, rules)
        return pose_circuit(netlist, assume=asked.assume, assume_often=asked.assume_often)

    def _judge(self, rules: tuple[Rule, ...]) -> Judgement:
        progress.doing("checking the repaired design")
        return self.requirement.judge(with_rules(self._plant, rules))
