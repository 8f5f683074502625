"""Which flips can reach a target. One backward fixed point answers for every flip-flop."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.reachability.walk import LONGEST, Stems, Values, Walk
from bddsynth.engines.bdd.upsets.miter import Miter
from bddsynth.engines.bdd.upsets.verdicts import toggled
from bddsynth.model.netlist import FALSE
from bddsynth.model.upsets.findings import Finding, Findings, reaching
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import NO_FLIP, Target, Trace
from bddsynth.runtime import progress


class Targets:
    """Each search gives its answers first, and then any traces one by one."""

    def __init__(self, subject: Subject) -> None:
        self._subject, game = subject, subject.game
        roots = [*subject.watched.values(), subject.alarm or FALSE]
        self._machine = Machine(game.netlist, game.assume, (), [*roots, *game.assume_often])

    def never(self, lit: int) -> bool:
        """Whether the signal is false in every step with no upset."""
        machine = self._machine
        [steps] = machine.encoding.functions([lit])
        return not machine.legal & machine.assume & steps

    def holds(self, target: Target) -> bool:
        """Whether the assertion does with no upset."""
        if target.aim == "rule":
            return self.never(self._subject.watched[target.label])
        return not any(stuck for _, stuck in self._starving(target, self._machine.legal))

    def lassos(self, target: Target) -> Iterator[Trace]:
        """One with no upset that fails a liveness assertion, unless it is too long to show."""
        for steps, stuck in self._starving(target, self._machine.legal):
            if stuck:
                walk = self._stems.to(stuck)
                if (loop := walk.lasso(stuck, steps, self._fair, LONGEST)) is not None:
                    yield replace(self._trace(target, NO_FLIP, walk, []), cycle=-1, loop=loop)
                    return

    def breaking(self, target: Target, names: Sequence[str]) -> Iterator[Findings]:
        """Of an assertion that holds with no upset."""
        progress.doing(f"finding the flips that break {target.label}")
        machine, true = self._machine, self._machine.manager.true
        outside = Paths(machine.moves, ~machine.legal)
        if target.aim == "rule":
            [fails] = machine.encoding.functions([self._subject.watched[target.label]])
            ends = [(fails, machine.moves.taking(fails).pre(true))]
        else:
            ends = self._starving(target, outside.inside)
        failing = machine.manager.any(states for _, states in ends)
        doomed = outside.before(failing)
        bits = {name: machine.encoding.var[lit] for name, lit in self._subject.lits(names).items()}
        sources = {n: machine.legal & toggled(machine, doomed, bit) for n, bit in bits.items()}
        yield _answers(target, sources)
        for name in filter(sources.get, names):
            stem = self._stems.to(sources[name])
            walk = Walk(machine, stem.states[-1] | {bits[name]: not stem.states[-1][bits[name]]})
            if not walk.approach(outside, failing):
                continue
            steps, states = next(it for it in ends if it[1] & walk.here)
            if target.aim == "rule":
                walk.last(steps)
                yield self._traced(target, name, stem, walk.inputs)
                continue
            walk.step(steps, states)  # so that the flip is not in the loop
            if (loop := walk.lasso(states, steps, self._fair, LONGEST)) is not None:
                trace = self._trace(target, name, stem, walk.inputs)
                yield {name: reaching(target, replace(trace, loop=trace.cycle + loop))}

    def dead_ends(self) -> list[str]:
        """The flip-flops whose flip can leave no endless, fair run where there was one."""
        machine, subject = self._machine, self._subject
        viable = machine.paths.endless(self._fair)
        bits = {n: machine.encoding.var[lit] for n, lit in subject.lits(subject.exposed).items()}
        before = machine.legal & viable
        return [name for name, bit in bits.items() if before - toggled(machine, viable, bit)]

    def _starving(self, target: Target, inside: Bdd) -> list[tuple[Bdd, Bdd]]:
        """For each signal that should hold again and again: the steps without it, and the states
        `inside` from which those can go on for ever, fairly."""
        machine = self._machine
        lacking = [~it for it in machine.encoding.functions(self._subject.often[target.label])]
        return [(it, Paths(machine.moves.taking(it), inside).endless(self._fair)) for it in lacking]

    @cached_property
    def _fair(self) -> list[Bdd]:
        return self._machine.encoding.functions(self._subject.game.assume_often)

    def differing(self, names: Sequence[str]) -> Iterator[Findings]:
        """Of a subject whose one target is a wrong output, with or without an alarm to miss."""
        progress.doing("comparing outputs with a fault-free twin")
        subject, single = self._subject, self._machine
        [target], alarm = subject.targets, subject.alarm if subject.aim == "dangerous" else None
        miter = Miter(subject.game, single, list(subject.watched.values()), alarm or FALSE)
        quiet = ~single.encoding.functions([alarm or FALSE])[0]
        waits = single.along(quiet).countdown(single.manager.true, subject.within_cycles, LONGEST)
        overdue = miter.pairs(waits[0], flipped=True)
        moves, legal = miter.machine.moves.taking(~miter.alarm), miter.pairs(single.legal)
        showing = moves.taking(miter.differ).pre(overdue)
        apart = Paths(moves, legal - miter.equal)
        tainted = apart.before(showing)
        starts = {n: tainted & miter.flipping([lit], 1) for n, lit in subject.lits(names).items()}
        yield _answers(target, starts)
        if not subject.is_witnessed or subject.within_cycles > LONGEST:
            return
        for name in filter(starts.get, names):
            stem = self._stems.to(single.legal & miter.sources(starts[name]))
            pair = (starts[name] & miter.pairs(stem.here)).pick(miter.machine.encoding.state)
            both = Walk(miter.machine, pair)
            if both.approach(apart, showing, ~miter.alarm):
                both.step(miter.differ - miter.alarm, overdue)
                alone = Walk(single, stem.states[-1] | miter.flipped_half(both.states[-1]))
                alone.through(waits[1:], quiet)
                inputs = [*map(miter.own_inputs, both.inputs), *alone.inputs]
                yield self._traced(target, name, stem, inputs)

    @cached_property
    def _stems(self) -> Stems:
        return Stems(self._machine)

    def _traced(self, target: Target, name: str, stem: Walk, later: list[Values]) -> Findings:
        return {name: reaching(target, self._trace(target, name, stem, later))}

    def _trace(self, target: Target, name: str, stem: Walk, later: list[Values]) -> Trace:
        subject, var = self._subject, self._machine.encoding.var
        start = {f.lit: stem.states[0][var[f.lit]] for f in subject.latches}
        ports = subject.inputs.values()
        inputs = (frozenset(p for p in ports if it.get(var[p])) for it in stem.inputs + later)
        is_initial = subject.netlist.is_start(subject.latches, start)
        cycle = len(stem.inputs)
        return Trace(subject.fault, name, cycle, start, tuple(inputs), None, is_initial, target)


def _answers(target: Target, starts: Mapping[str, Bdd]) -> Findings:
    answers = [Finding(reaches={target: answer}) for answer in (False, True)]
    return {name: answers[bool(states)] for name, states in starts.items()}
