"""Shortest runs that show what a flip does."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.reachability.walk import LONGEST, SHORT, Stems, Values, Walk
from bddsynth.engines.bdd.upsets.miter import OutputEffects
from bddsynth.engines.bdd.upsets.verdicts import Flips
from bddsynth.model import names
from bddsynth.model.netlist import Lit
from bddsynth.model.run import Run, Step, labelled
from bddsynth.model.verdicts import Fault, Witness


class LazyWitness(NamedTuple):
    """A witness with an empty run, and the costlier call that gives it with its run."""

    outline: Witness
    complete: Callable[[], Witness]


class Witnesses:
    """Runs over the signals `shown`."""

    def __init__(self, flips: Flips, shown: Mapping[str, Lit]) -> None:
        self._flips, self._shown, self._machine = flips, shown, flips.machine
        self._stems = Stems(flips.machine)
        self._countdowns: dict[tuple[Paths, int], list[Bdd]] = {}
        self._evaluated: dict[tuple[bool, ...], list[bool]] = {}

    def stuck(self, name: str, fault: Fault) -> LazyWitness:
        """The circuit stays in illegal states for ever, and if it can, raises no alarm."""
        machine, recovery, alarm = self._machine, self._flips.recovery, self._flips.alarm
        region, steps = recovery.stuck, machine.manager.true
        landings = self._flips.undetected[name] & region
        if fault == "locks_up":
            landings = recovery.locking(landings)
        if alarm and landings & alarm.silent:
            region, steps = alarm.silent, ~alarm.steps
        if fault == "locks_up":
            region = recovery.keeping_locked(landings, region, steps)
        landings &= region

        def follow(stem: Walk) -> Run:
            walk = self._flipped(name, stem, landings)
            return self._run(stem, walk, walk.lasso(region, steps, machine.often, SHORT))

        return self._lazy(fault, name, self._flips.sources(name, landings), follow)

    def slow(self, name: str, bound: int) -> LazyWitness:
        """The circuit is still out `bound` cycles after the flip."""
        first, *rest = self._countdown(self._flips.recovery.illegal, bound)
        landings = self._flips.undetected[name] & first

        def follow(stem: Walk) -> Run:
            walk = self._flipped(name, stem, landings)
            walk.through(rest)
            walk.last(self._machine.manager.true)
            return self._run(stem, walk)

        return self._lazy("slow", name, self._flips.sources(name, landings), follow)

    def wrong_output(
        self, name: str, bound: int, effects: OutputEffects, outputs: Mapping[str, Lit]
    ) -> LazyWitness:
        """An output differs from its `expected` value, `bound` cycles after the flip or later."""
        first, *rest = self._countdown(effects.tainted, bound)
        miter, starts = effects.miter, effects.starts(name) & first

        def follow(stem: Walk) -> Run:
            pair = (starts & miter.pairs(stem.here)).pick(miter.machine.encoding.state)
            both = Walk(miter.machine, pair)
            both.through(rest)
            both.approach(effects.tainted, effects.showing)
            both.last(miter.differ)
            good = Walk(self._machine, stem.states[-1])
            bad = Walk(self._machine, stem.states[-1] | miter.flipped_half(pair))
            good.inputs = bad.inputs = list(map(miter.own_inputs, both.inputs))
            prefix = names.unused("expected", self._shown)
            undisturbed = self._replay(stem, good)
            expected = [
                {f"{prefix}.{port}": s.values[port] for port in outputs} for s in undisturbed
            ]
            return self._run(stem, bad, extra=expected)

        sources = miter.sources(starts) & effects.sources(name)
        return self._lazy("wrong_output", name, sources, follow)

    def _lazy(
        self, fault: Fault, name: str, sources: Bdd, follow: Callable[[Walk], Run]
    ) -> LazyWitness:
        depth = self._stems.depth(sources)
        outline = Witness(fault, name, depth or 0, Run(()), depth is not None)

        def complete() -> Witness:
            run = follow(self._stems.to(sources))
            return replace(outline, flip_flop=", ".join(run.steps[outline.cycle].upset), run=run)

        return LazyWitness(outline, cache(complete))

    def _countdown(self, paths: Paths, bound: int) -> list[Bdd]:
        if (paths, bound) not in self._countdowns:
            self._countdowns[paths, bound] = paths.countdown(paths.inside, bound, LONGEST)
        return self._countdowns[paths, bound]

    def _flipped(self, name: str, stem: Walk, landings: Bdd) -> Walk:
        """A walk from where flips of `name` take the end of `stem`."""
        near = landings & self._flips.flipped(name, stem.here)
        return Walk(self._machine, near.pick(self._machine.encoding.state))

    def _run(
        self,
        stem: Walk,
        walk: Walk,
        loop: int | None = None,
        extra: Sequence[Mapping[str, bool]] = (),
    ) -> Run:
        if loop == 0:  # the flip must not be part of what repeats
            walk.inputs.append(walk.inputs[0])
            loop = 1
        steps = self._replay(stem, walk)
        if extra:
            steps = [Step({**s.values, **e}, s.upset) for s, e in zip(steps, extra, strict=True)]
        run = Run(tuple(steps), None if loop is None else len(stem.inputs) + loop)
        return labelled(run, self._machine.encoding.netlist)

    def _replay(self, stem: Walk, walk: Walk) -> list[Step]:
        """Simulate the netlist on the inputs of both, with the flip between them."""
        encoding, state = self._machine.encoding, stem.states[0]
        roots = [*self._shown.values(), *(latch.next for latch in encoding.latches)]
        steps = []
        for cycle, inputs in enumerate(stem.inputs + walk.inputs):
            upset: tuple[str, ...] = ()
            if cycle == len(stem.inputs):
                pairs = zip(encoding.latches, encoding.state, strict=True)
                upset = tuple(f.name for f, var in pairs if state[var] != walk.states[0][var])
                state = walk.states[0]
            values = self._evaluate(state | inputs, roots)
            steps.append(Step(dict(zip(self._shown, values, strict=False)), upset))
            state = dict(zip(encoding.state, values[len(self._shown) :], strict=True))
        return steps

    def _evaluate(self, step: Values, roots: Sequence[Lit]) -> list[bool]:
        encoding = self._machine.encoding
        key = tuple(step.get(var, False) for var in encoding.var.values())
        if key not in self._evaluated:  # witnesses share most of their stems
            leaves = dict(zip(encoding.var, key, strict=True))
            self._evaluated[key] = encoding.netlist.evaluate(leaves, roots)
        return self._evaluated[key]
