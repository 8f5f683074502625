"""Synthesis of recovery rules.

Take the registers at fault one at a time, upstream first. For each, find a short guard that its
failing flips lead to, and the fewest registers that must be loaded there. Each rule is judged on
the circuit with it added. The last resort always works: catch the flipped states themselves, and
load every register with its start value.
"""

import logging
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.repair.cover import Cover
from bddsynth.engines.bdd.repair.trial import Trial
from bddsynth.model.circuit import rules as model
from bddsynth.model.circuit.rules import Guard, Rule
from bddsynth.model.netlist import TRUE, Lit, Netlist
from bddsynth.runtime import progress

_log = logging.getLogger(__name__)

_SINGLES = 4  # registers that are tried alone
_OTHER_VALUES = 3  # tried beside the start value
_SMALL = 16  # flip-flops; up to here, the radius decides between equally short rules
_GATES_A_BIT = 2  # a dearer rule on a shift register gives way to rules on single bits


def find_rules(
    netlist: Netlist,
    exposed: Mapping[str, Lit],
    assume: Lit = TRUE,
    often: Sequence[Lit] = (),
    alarm: Lit | None = None,
    max_recovery: int | None = None,
) -> list[Rule] | None:
    """Rules after which no flip of `exposed` locks up, or lasts more than `max_recovery` cycles,
    in the part of the circuit that influences them. None if there are no such rules."""
    ticks = model.ticks(netlist)
    machine = Machine(netlist, assume, often, [*exposed.values(), alarm or TRUE])
    names = [latch.name for latch in machine.encoding.latches if latch.name in ticks]
    clocked = dict(zip(names, machine.encoding.functions([ticks[it] for it in names]), strict=True))
    with progress.aside():
        return _Search(Trial(machine, exposed, alarm, max_recovery, clocked)).rules()


class _Search:
    def __init__(self, plain: Trial) -> None:
        self._plain, self._machine = plain, plain.machine
        encoding = self._machine.encoding
        netlist = encoding.netlist
        self._var = {name: encoding.var[netlist.flip_flops[name]] for name in plain.ticks}
        self._starts = {f.name: bool(f.init) for f in encoding.latches if f.name in self._var}
        self._words = {
            word: inside
            for word, bits in model.registers(netlist).items()
            if (inside := tuple(bit for bit in bits if bit in self._var))
        }
        reads = model.fan_in(netlist)
        self._reads = {word: reads[word] & self._words.keys() for word in self._words}
        self._states: dict[Guard, Bdd] = {}
        self._bitwise: set[Guard] = set()  # of the rules that were split to save gates

    def rules(self) -> list[Rule] | None:
        trial = self._plain
        if trial.bad and trial.max_recovery == 0:
            return None
        while trial.bad:
            focus = self._at_fault(trial)
            progress.doing(f"looking for a rule for {', '.join(focus[:3])}")
            cured = self._cured(trial, focus)
            if cured is None:
                return None
            trial = cured
            _log.info(
                "%d rules leave %d bad states", len(trial.rules), self._machine.count(trial.bad)
            )
        return self._fewest(list(trial.rules))

    def _at_fault(self, trial: Trial) -> list[str]:
        """The failing register that is furthest upstream. Single bits in a loop count as one."""
        failing = [w for w, bits in self._words.items() if any(map(trial.failing.get, bits))]
        above = {word: model.upstream(self._reads, [word]) for word in failing}
        first = min(failing, key=lambda word: (len(above[word]), len(self._words[word])))
        if len(self._words[first]) > 1:
            return [first]
        loop = (word for word in failing if first in above[word] and word in above[first])
        return [word for word in loop if len(self._words[word]) == 1]

    def _cured(self, trial: Trial, focus: list[str]) -> Trial | None:
        bits = [bit for word in focus for bit in self._words[word]]
        wanted = self._machine.manager.any(trial.failing[it] for it in bits if it in trial.failing)
        near = dict.fromkeys([*model.upstream(self._reads, focus), *self._words])
        words = [self._words[word] for word in near]
        options: list[Trial] = []
        for within in dict.fromkeys([trial.max_recovery, 1]):
            cover = Cover(trial, wanted, within, words)
            guards = cover.guards()
            read = [word for word in near if self._words[word] in cover.words]
            for guard in guards:
                if (
                    options
                    and cover.vocabulary.size(guard)[0] > cover.vocabulary.size(guards[0])[0]
                ):
                    break
                self._states[guard] = cover.vocabulary.states(guard)
                options += self._loading(
                    trial, wanted, guard, [*dict.fromkeys(focus + read)], [*near]
                )
            if options:
                best = self._best(trial, wanted, options)
                return self._bit_by_bit(trial, wanted, cover, bits, best.rules[-1]) or best
        # Under an alarm, the last resort may make other flips fail; but each guard is new.
        if not guards or any(rule.guard == guards[0] for rule in trial.rules):
            return None
        return self._plus(trial, Rule(guards[0], self._starts))

    def _loading(
        self, trial: Trial, wanted: Bdd, guard: Guard, involved: list[str], every: list[str]
    ) -> list[Trial]:
        """A rule with this guard that loads as few registers as will do, if there is one."""

        def attempt(words: Sequence[str], invert: bool = False) -> Trial | None:
            bits = (bit for word, own in self._words.items() if word in words for bit in own)
            loads = {bit: self._starts[bit] ^ invert for bit in bits}
            after = self._plus(trial, Rule(guard, loads))
            return after if _cures(trial, after, wanted) else None

        for word in involved[:_SINGLES]:
            if found := attempt([word]) or (len(self._words[word]) == 1 and attempt([word], True)):
                return [found]
        for words in (involved, every):
            if found := attempt(words):
                for word in words[::-1]:
                    fewer = [other for other in words if other != word]
                    if fewer and (better := attempt(fewer)):
                        words, found = fewer, better
                return [found]
        return []

    def _best(self, trial: Trial, wanted: Bdd, options: list[Trial]) -> Trial:
        def plainness(option: Trial) -> tuple[int, bool, int]:
            rule = option.rules[-1]
            return len(rule.loads), option.waits(wanted), len(rule.reads)

        least = min(map(plainness, options))
        equals = [option for option in options if plainness(option) == least]
        if len(self._var) > _SMALL:
            return min(equals, key=lambda option: option.recovery)
        best = min(equals, key=lambda option: (option.radius, option.recovery))
        # The start value is the safe choice, so another must stray less to displace it.
        guard, loads = best.rules[-1]
        for values in islice(self._legal_values(list(loads)), _OTHER_VALUES):
            other = self._plus(trial, Rule(guard, values))
            if _cures(trial, other, wanted) and plainness(other) <= least:
                best = min(best, other, key=lambda option: option.radius)
        return best

    def _legal_values(self, bits: list[str]) -> Iterator[dict[str, bool]]:
        manager, variables = self._machine.manager, [self._var[bit] for bit in bits]
        rest = self._machine.legal - manager.cube({self._var[it]: self._starts[it] for it in bits})
        while rest:
            values = rest.pick(variables)
            yield {bit: values[self._var[bit]] for bit in bits}
            rest -= manager.cube(values)

    def _bit_by_bit(
        self, trial: Trial, wanted: Bdd, cover: Cover, register: list[str], whole: Rule
    ) -> Trial | None:
        """A shift register passes a correction along, so each term need only load one bit."""
        variables = {self._var[bit]: bit for bit in register}
        sources = {
            bit: (self._machine.next[var].support & variables.keys()) - {var}
            for var, bit in variables.items()
        }
        shifts = len(sources) > 2 and all(len(read) == 1 for read in sources.values())
        if not shifts or model.gates([whole]) <= _GATES_A_BIT * len(register):
            return None
        found = []
        for guard in cover.guards(patterns_only=True):
            after = trial
            for term in guard:
                self._states[(term,)] = cover.vocabulary.states((term,))
                seen = [bit for test in term for bit in test.bits][:2]
                fed = [bit for it in seen for bit in sources if self._var[it] in sources[bit]]
                bits = dict.fromkeys(bit for bit in fed + seen if bit in sources)
                tries = (Rule((term,), {bit: value}) for bit in bits for value in (False, True))
                made = [self._plus(after, rule) for rule in tries]
                after = min([after, *made], key=lambda it: self._merit(trial, it))
            if _cures(trial, after, wanted):
                found.append(after)
        best = min(found, key=lambda it: (len(it.rules), model.gates(it.rules)), default=None)
        if best is None or model.gates(best.rules) >= model.gates([*trial.rules, whole]):
            return None
        self._bitwise.update(rule.guard for rule in best.rules[len(trial.rules) :])
        return best

    def _merit(self, before: Trial, after: Trial) -> tuple[bool, int, int, bool]:
        loads = (load for rule in after.rules for load in rule.loads.items())
        unusual = any(value != self._starts[bit] for bit, value in loads)
        return (
            not after.bad <= before.bad,
            self._machine.count(after.bad),
            len(after.rules),
            unusual,
        )

    def _fewest(self, rules: list[Rule]) -> list[Rule]:
        """Drop the rules that later ones made needless, and join those on the same registers."""
        for after in range(len(rules) - 1, 0, -1):
            place = len(rules) - 1 - after
            attempts = self._without(rules, place)
            rules = next((it for it in attempts if not self._plus(self._plain, *it).bad), rules)
        return rules

    def _without(self, rules: list[Rule], place: int) -> Iterator[list[Rule]]:
        rule, fewer = rules[place], rules[:place] + rules[place + 1 :]
        yield fewer
        for at, other in enumerate(fewer[place:], place):
            own = {*rule.reads, *rule.loads}
            related = not own.isdisjoint([*other.reads, *other.loads])
            if not related or self._bitwise & {rule.guard, other.guard}:
                continue
            guard = tuple(dict.fromkeys(rule.guard + other.guard))
            self._states[guard] = self._states[rule.guard] | self._states[other.guard]
            loaded = {*rule.loads, *other.loads}
            at_fault = filter(self._plain.failing.get, rule.reads + other.reads)
            for bits in (loaded.union(at_fault), loaded):
                words = (word for word in self._words.values() if not bits.isdisjoint(word))
                loads = {bit: self._starts[bit] for word in words for bit in word}
                yield [*fewer[:at], Rule(guard, loads), *fewer[at + 1 :]]

    def _plus(self, trial: Trial, *rules: Rule) -> Trial:
        return trial.plus([(rule, self._states[rule.guard]) for rule in rules])


def _cures(before: Trial, after: Trial, wanted: Bdd) -> bool:
    return after.bad <= before.bad - wanted
