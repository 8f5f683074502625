"""From the flip-flops that fail to rules that cure them.

Rules are found on a part of the design, and then the whole is judged with them added. While flips
still fail, the part grows: one register, its neighbours, all that it depends on, the whole design.
"""

import logging
from collections.abc import Collection, Iterator
from typing import NamedTuple

from bddsynth.engines.bdd.repair.search import find_rules
from bddsynth.engines.bdd.upsets.legal import pose_circuit
from bddsynth.errors import InternalError
from bddsynth.model.circuit.rules import Rule, fan_in, registers, upstream
from bddsynth.model.expressions.scope import Scope
from bddsynth.model.netlist import TRUE, Netlist
from bddsynth.runtime import progress
from bddsynth.tasks.repair.logic import with_rules
from bddsynth.tasks.repair.parts import Part
from bddsynth.tasks.repair.requirement import Judgement, Requirement

_log = logging.getLogger(__name__)

_WHOLE = 32  # flip-flops; a design of no more is taken whole
_PARTS = (0, 24, 64)  # flip-flops that a failing register may have with its neighbours


class Found(NamedTuple):
    rules: tuple[Rule, ...]
    before: Judgement
    after: Judgement
    reason: str | None = None  # why flips still fail


class Repairer:
    def __init__(self, plant: Netlist, requirement: Requirement) -> None:
        self._plant, self._requirement = plant, requirement
        self._words, self._reads = registers(plant), fan_in(plant)

    def run(self) -> Found:
        progress.doing("finding the flips that fail")
        before = self._requirement.judge(self._plant)
        found = Found((), before, before)
        progress.proved(failing=before.failing)
        if before.failing and self._requirement.max_recovery == 0:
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
        return Found(rules, before, after)

    def _improved(self, found: Found, parts: Iterator[list[str]]) -> Found:
        rules = found.rules
        for words in parts:
            kept = {bit for word in words for bit in self._words[word]}
            _log.info("repairing a part of %d flip-flops round %s", len(kept), words[0])
            rules = self._rules(rules, kept, kept.intersection(found.after.failing)) or rules
        if rules == found.rules:
            return found
        after = self._judge(rules)
        better = len(after.failing) < len(found.after.failing)
        return Found(rules, found.before, after) if better else found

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
        asked = self._requirement
        game = pose_circuit(
            with_rules(self._plant, earlier), assume=asked.assume, assume_often=asked.assume_often
        )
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

    def _judge(self, rules: tuple[Rule, ...]) -> Judgement:
        progress.doing("checking the repaired design")
        return self._requirement.judge(with_rules(self._plant, rules))
