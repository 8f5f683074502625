"""Synthesis of recovery rules.

Take the registers at fault one at a time, upstream first. For each, find a short guard that its
failing flips lead to, and the fewest registers that must be loaded there. Each rule is judged on
the circuit with it added. The last resort always works: catch the flipped states themselves, and
load every register with its start value.
"""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.repair.cover import LONG, Cover
from bddsynth.engines.bdd.repair.shifts import Shifts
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

_Guarded = tuple[Guard, Bdd]  # a guard, and the states in which it holds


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
        return list(self._fewest(trial).rules)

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
        register = {bit: self._var[bit] for word in focus for bit in self._words[word]}
        wanted = self._machine.manager.any(filter(None, map(trial.failing.get, register)))
        near = list(dict.fromkeys([*model.upstream(self._reads, focus), *self._words]))
        shifts = Shifts(trial, register)
        guarded: list[_Guarded] = []
        for within in dict.fromkeys([trial.max_recovery, 1]):
            cover = Cover(trial, wanted, within, [self._words[word] for word in near])
            guarded = [(guard, cover.vocabulary.states(guard)) for guard in cover.guards()]
            read = (word for word in near if self._words[word] in cover.words)
            involved = list(dict.fromkeys([*focus, *read]))
            options: list[Trial] = []
            whole = focus if shifts.shift else []
            sizes = [cover.vocabulary.size(guard)[0] for guard, _ in guarded]
            for guard, size in zip(guarded, sizes, strict=True):
                if not options or size == sizes[0]:
                    options += self._loading(trial, wanted, guard, involved, near, whole)
            if not options:
                continue
            best = self._best(trial, wanted, options, shifts.shift)
            if shifts.shift and model.gates(best.rules[-1:]) > _GATES_A_BIT * len(register):
                cheap = shifts.bit_by_bit(cover, wanted)
                if cheap and model.gates(cheap.rules) < model.gates(best.rules):
                    self._bitwise.update(rule.guard for rule in cheap.rules[len(trial.rules) :])
                    return cheap
            return best
        # Under an alarm, the last resort may make other flips fail; but each guard is new.
        if not guarded or guarded[0][1] in trial.guards:
            return None
        return _plus(trial, guarded[0], self._starts)

    def _loading(
        self,
        trial: Trial,
        wanted: Bdd,
        guard: _Guarded,
        involved: list[str],
        every: list[str],
        whole: list[str],
    ) -> list[Trial]:
        """A rule with this guard that loads as few registers as will do, if there is one. Bits
        that make one `whole` shift register are tried together first."""

        def attempt(words: Collection[str], invert: bool = False) -> Trial | None:
            loads = {bit: value ^ invert for bit, value in self._start_values(words).items()}
            after = _plus(trial, guard, loads)
            is_worse = prompt and after.waits(wanted)
            return after if after.cures(trial, wanted) and not is_worse else None

        prompt = False
        if whole and (found := attempt(whole)):
            return [found]
        # Loading less is no gain if the circuit must then wait for the right inputs.
        generous = attempt(involved)
        prompt = bool(generous and not generous.waits(wanted))
        for word in involved[:_SINGLES]:
            for invert in (False, True) if len(self._words[word]) == 1 else (False,):
                if found := attempt([word], invert):
                    return [found]
        for words in (involved, every):
            if found := generous if words is involved else attempt(words):
                for word in words[::-1] if len(guard[0]) <= LONG else ():
                    fewer = [other for other in words if other != word]
                    if fewer and (better := attempt(fewer)):
                        words, found = fewer, better
                return [found]
        return []

    def _best(self, trial: Trial, wanted: Bdd, options: list[Trial], shifts: bool) -> Trial:
        def plainness(option: Trial) -> tuple[bool, int, int]:
            rule = option.rules[-1]
            return option.waits(wanted), len(rule.loads), len(rule.reads)

        least = min(map(plainness, options))
        equals = [option for option in options if plainness(option) == least]
        if len(self._var) > _SMALL:
            return min(equals, key=lambda option: option.recovery)
        best = min(equals, key=lambda option: (option.radius, option.recovery))
        netlist = self._machine.encoding.netlist
        if (netlist.constants or netlist.states) and not shifts:
            return best  # named states mean something, and only the first is safe to enter
        guard = best.rules[-1].guard, best.guards[-1]
        for values in islice(self._other_values(list(best.rules[-1].loads)), _OTHER_VALUES):
            other = _plus(trial, guard, values)
            if other.cures(trial, wanted) and plainness(other) <= least:
                best = min(best, other, key=lambda option: option.radius)
        return best

    def _start_values(self, words: Collection[str]) -> dict[str, bool]:
        bits = (bit for word, own in self._words.items() if word in words for bit in own)
        return {bit: self._starts[bit] for bit in bits}

    def _other_values(self, bits: list[str]) -> Iterator[dict[str, bool]]:
        """Those that `bits` have in legal states."""
        manager, variables = self._machine.manager, [self._var[bit] for bit in bits]
        rest = self._machine.legal - manager.cube({self._var[it]: self._starts[it] for it in bits})
        while rest:
            values = rest.pick(variables)
            yield {bit: values[self._var[bit]] for bit in bits}
            rest -= manager.cube(values)

    def _fewest(self, trial: Trial) -> Trial:
        """Drop the rules that later ones made needless, and join those on the same registers."""
        for later in range(len(trial.rules) - 1, 0, -1):
            attempts = map(self._plain.plus, self._without(trial, len(trial.rules) - 1 - later))
            trial = next((it for it in attempts if not it.bad), trial)
        return trial

    def _without(self, trial: Trial, place: int) -> Iterator[list[tuple[Rule, Bdd]]]:
        fewer = list(zip(trial.rules, trial.guards, strict=True))
        rule, states = fewer.pop(place)
        yield fewer
        for at, (other, others) in enumerate(fewer[place:], place):
            related = not {*rule.reads, *rule.loads}.isdisjoint([*other.reads, *other.loads])
            if not related or self._bitwise & {rule.guard, other.guard}:
                continue
            guard = tuple(dict.fromkeys(rule.guard + other.guard))
            loaded = {*rule.loads, *other.loads}
            at_fault = filter(self._plain.failing.get, rule.reads + other.reads)
            for bits in (loaded.union(at_fault), loaded):
                words = [word for word, own in self._words.items() if not bits.isdisjoint(own)]
                joined = Rule(guard, self._start_values(words)), states | others
                yield [*fewer[:at], joined, *fewer[at + 1 :]]


def _plus(trial: Trial, guard: _Guarded, loads: Mapping[str, bool]) -> Trial:
    return trial.plus([(Rule(guard[0], loads), guard[1])])
