"""From the flip-flops that fail to rules that cure them.

Rules are found on a part of the design, and then the whole is judged with them added. While flips
still fail, the part grows: one register, its neighbours, all that it depends on, the whole design.
"""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

from bddsynth.engines.bdd.repair.search import find_rules
from bddsynth.engines.bdd.upsets.verdicts import some
from bddsynth.errors import InputError, InternalError, warn
from bddsynth.formats.resets import listed
from bddsynth.model.circuit.rules import Rule, fan_in, registers, upstream
from bddsynth.model.netlist import TRUE, Netlist
from bddsynth.model.question.game import Game
from bddsynth.model.upsets.subject import Subject
from bddsynth.proving.flips.judgement import Judge, Judgement
from bddsynth.runtime import progress, work
from bddsynth.runtime.limits import briefly
from bddsynth.tasks.repair.logic import with_rules
from bddsynth.tasks.repair.parts import Part
from bddsynth.tasks.repair.proof import difference_outside, never_fires

T = TypeVar("T")
_log = logging.getLogger(__name__)

_WHOLE = 32  # flip-flops; a design of no more is taken whole
_PARTS = (0, 24, 64)  # flip-flops that a failing register may have with its neighbours
_SMALL = 24  # the most bits of an undecided register that is looked at alone
_PATIENCE = 20 * work.SECOND  # without an answer, after which such registers are looked at
_SHORT = 5 * work.SECOND  # for what can be done without


class Found(NamedTuple):
    rules: tuple[Rule, ...]
    before: Judgement
    after: Judgement
    reason: str | None = None  # why flips still fail
    parts: tuple[frozenset[str], ...] = ()  # the flip-flops among which rules were found


class Repairer:
    def __init__(self, plant: Netlist, requirement: Judge) -> None:
        self._plant, self.requirement = plant, requirement
        self._posed = requirement.posed(plant)
        if self._posed.upsets > 1:
            raise InputError("a repair is for one flip at a time; harden takes more")
        self._words, self._reads = registers(plant), fan_in(plant)

    def run(self) -> Found:
        found = self._search()
        progress.doing("proving that the rules leave the legal states alone")
        if not all(self.is_idle(rule, found.parts) for rule in found.rules):
            raise InternalError("a recovery rule acts in a legal state")
        if exposed := sorted(found.before.masked & found.after.seen):
            warn(
                f"a flip of {some(exposed)} was masked, and with the rules it reaches an output; "
                "harden would keep it masked"
            )
        if found.rules and self._plant.resets:
            self._budgeted(_SHORT, partial(self._warn_of_resets, found))
        return found

    def _budgeted(self, budget: float, job: Callable[[], T]) -> T | None:
        """A small design gets all the work that it takes."""
        return next(iter(briefly(budget, job)), None) if self._is_large else job()

    def _warn_of_resets(self, found: Found) -> None:
        """Legal states follow all the resets at once, and a design may also get one by itself."""
        plant = self._plant
        loose = replace(
            plant,
            inputs={**plant.inputs, **{reset.name: reset.lit for reset in plant.resets}},
            latches=tuple(latch._replace(cleared_by=None) for latch in plant.latches),
            resets=(),
        )
        game = self.requirement.posed(loose).whole.game
        for rule in found.rules:
            if not self.is_idle(rule, found.parts, game):
                warn(
                    "a reset while the design runs does not restart all of "
                    f"{listed(rule.reads, plant)}, so their rule may then act with no flip"
                )

    def is_idle(
        self, rule: Rule, parts: Iterable[Collection[str]], game: Game | None = None
    ) -> bool:
        """Whether its guard is shown to hold in no legal state, by its own registers, by all that
        they depend on if that is little, or by one of `parts`."""
        own = self._at_fault(rule.reads)
        closed = self._bits(upstream(self._reads, own))
        tried = [self._bits(own), *parts, *([closed] if len(closed) <= _PARTS[-1] else [])]
        return never_fires(game or self._posed.whole.game, rule, tried)

    def _search(self) -> Found:
        progress.doing("finding the flips that fail")
        before = self.requirement.judge(self._plant, hurry=True, patience=_PATIENCE)
        found = Found((), before, before)
        progress.proved(failing=before.failing)
        if before.failing and self.requirement.question.max_recovery == 0:
            return found._replace(reason="a flip that leaves the legal states lasts a cycle")
        if before.undecided:
            found = self._guessed(found)
        for size in _PARTS if self._is_large else ():
            found = self._improved(found, self._neighbourhoods(found.after.failing, size))
        if self._is_large and found.after.failing:
            closed = upstream(self._reads, self._at_fault(found.after.failing))
            found = self._improved(found, [closed])
        # Bystanders come in only if they make other flips slow.
        for part in dict.fromkeys(map(self._flip_flops, (self._posed.core, self._posed.whole))):
            if not found.after.failing:
                return found
            if rules := self._rules((), part, part.intersection(self._posed.whole.exposed)):
                found = Found(rules, found.before, self._judge(rules), parts=(part,))
        if not found.after.failing:
            return found
        if rules:
            raise InternalError("the recovery rules failed their verification")
        within = " with the work allowed" * self._is_large
        return found._replace(reason=f"no rule for {some(found.after.failing)} was found{within}")

    def _guessed(self, found: Found) -> Found:
        """With rules for the small undecided registers that fail whatever the rest does."""
        rules, used = found.rules, []
        for word in self._at_fault(found.after.undecided):
            kept = self._bits([word])
            if 1 < len(kept) <= _SMALL:
                hit = kept.intersection(found.after.undecided)
                if (more := self._rules(rules, kept, hit, helpful=True)) and more != rules:
                    rules = more
                    used.append(kept)
        if rules:
            return Found(rules, found.before, self._judge(rules), parts=tuple(used))
        if found.before.failing:
            return found
        before = self.requirement.judge(self._plant, hurry=True)  # now with all its time
        return Found((), before, before)

    def _improved(self, found: Found, parts: Iterable[list[str]]) -> Found:
        """With the rules that those `parts` need, if that cures any flip in the whole design."""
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
        if set(found.after.failing) <= set(after.failing):
            return found
        return Found(rules, found.before, after, parts=tuple(used))

    def _neighbourhoods(self, failing: Collection[str], size: int) -> Iterator[list[str]]:
        """Round each failing register, the other failing ones first and then the nearest."""
        at_fault, covered = self._at_fault(failing), set[str]()
        if size and len(self._bits(upstream(self._reads, at_fault))) <= _PARTS[-1]:
            return  # all that they depend on is little, and leaves nothing to guess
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

    def _at_fault(self, failing: Collection[str]) -> list[str]:
        """The smallest first."""
        words = (word for word, bits in self._words.items() if not set(bits).isdisjoint(failing))
        return sorted(words, key=lambda word: len(self._words[word]))

    def _rules(
        self,
        earlier: tuple[Rule, ...],
        kept: Collection[str],
        hit: Collection[str],
        helpful: bool = False,
    ) -> tuple[Rule, ...] | None:
        """`earlier`, and what more the part `kept` needs against flips of `hit`."""
        posed = self.requirement.posed(with_rules(self._plant, earlier)) if earlier else self._posed
        game, alarm = posed.whole.game, posed.whole.alarm
        part = Part(game.netlist, kept, helpful)
        search = partial(
            find_rules,
            part.netlist,
            {name: lit for name, lit in part.netlist.flip_flops.items() if name in hit},
            part.weakened(game.assume),
            [it for it in map(part.weakened, game.assume_often) if it != TRUE],
            alarm if alarm is not None and part.knows(alarm) else None,
            self.requirement.question.max_recovery,
        )
        rules = self._budgeted(_SHORT if helpful else self.requirement.budget / 2, search)
        return None if rules is None else (*earlier, *rules)

    def _bits(self, words: Iterable[str]) -> frozenset[str]:
        return frozenset(bit for word in words for bit in self._words[word])

    def _flip_flops(self, subject: Subject) -> frozenset[str]:
        return frozenset(subject.place.keys() & self._plant.flip_flops.keys())

    @property
    def _is_large(self) -> bool:
        return self._posed.flip_flops > _WHOLE

    def _judge(self, rules: tuple[Rule, ...]) -> Judgement:
        progress.doing("checking the repaired design")
        repaired = with_rules(self._plant, rules)
        if flaw := difference_outside(self._plant, repaired, rules):
            if not self._plant.schematic:
                raise InternalError(f"the repaired design failed its proof: {flaw}")
            raise InputError(
                "a rule would see its registers halfway through a step, under a derived clock or "
                "an asynchronous reset from within the design; use harden"
            )
        return self.requirement.judge(repaired, hurry=True)
