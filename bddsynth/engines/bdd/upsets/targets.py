"""Which flips can reach a target. One backward fixed point answers for every flip-flop."""

from collections.abc import Iterator, Mapping, Sequence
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
from bddsynth.model.upsets.trace import Target, Trace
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

    def breaking(self, target: Target, names: Sequence[str]) -> Iterator[Findings]:
        """Of an assertion that holds with no upset."""
        progress.doing(f"finding the flips that break {target.label}")
        machine, true = self._machine, self._machine.manager.true
        [fails] = machine.encoding.functions([self._subject.watched[target.label]])
        failing = machine.moves.taking(fails).pre(true)
        outside = Paths(machine.moves, ~machine.legal)
        doomed = outside.before(failing)
        bits = {name: machine.encoding.var[lit] for name, lit in self._subject.lits(names).items()}
        sources = {n: machine.legal & toggled(machine, doomed, bit) for n, bit in bits.items()}
        yield _answers(target, sources)
        for name in filter(sources.get, names):
            stem = self._stems.to(sources[name])
            walk = Walk(machine, stem.states[-1] | {bits[name]: not stem.states[-1][bits[name]]})
            if walk.approach(outside, failing):
                walk.last(fails)
                yield self._traced(target, name, stem, walk.inputs)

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
        subject, var = self._subject, self._machine.encoding.var
        start = {f.lit: stem.states[0][var[f.lit]] for f in subject.latches}
        ports = subject.inputs.values()
        inputs = (frozenset(p for p in ports if it.get(var[p])) for it in stem.inputs + later)
        is_initial = subject.netlist.is_start(subject.latches, start)
        cycle = len(stem.inputs)
        trace = Trace(subject.fault, name, cycle, start, tuple(inputs), None, is_initial, target)
        return {name: reaching(target, trace)}


def _answers(target: Target, starts: Mapping[str, Bdd]) -> Findings:
    answers = [Finding(reaches={target: answer}) for answer in (False, True)]
    return {name: answers[bool(states)] for name, states in starts.items()}
