"""Shortest runs that show what a flip does."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.reachability.walk import LONGEST, Values, Walker
from bddsynth.engines.bdd.upsets.miter import OutputEffects
from bddsynth.engines.bdd.upsets.verdicts import Flips
from bddsynth.model import names
from bddsynth.model.netlist import Lit
from bddsynth.model.run import Run, Step
from bddsynth.model.verdicts import Fault, Witness


class LazyWitness(NamedTuple):
    """A witness with an empty run, and the costlier call that gives it with its run."""

    outline: Witness
    complete: Callable[[], Witness]


class _Stem(NamedTuple):
    """The way to a flip."""

    start: Values
    inputs: list[Values]
    end: Values


class Witnesses:
    """Runs over the signals `shown`."""

    def __init__(self, flips: Flips, shown: Mapping[str, Lit]) -> None:
        self._flips, self._shown, self._machine = flips, shown, flips.machine
        self._countdowns: dict[tuple[Paths, int], list[Bdd]] = {}
        self._evaluated: dict[tuple[tuple[Lit, bool], ...], list[bool]] = {}

    def stuck(self, name: str, fault: Fault) -> LazyWitness:
        """The circuit stays out forever, and if it can, raises no alarm."""
        recovery, alarm = self._flips.recovery, self._flips.alarm
        region, steps = recovery.stuck, self._machine.manager.true
        landings = self._flips.undetected[name] & region
        if fault == "locks_up":
            landings = recovery.locking(landings)
        if alarm and landings & alarm.silent:
            region, steps = alarm.silent, ~alarm.steps
        if fault == "locks_up" and self._machine.unknowns:
            # Not every value of an `x` keeps it locked; show one that does.
            locked = Paths(self._machine.moves.taking(steps), region & recovery.locked)
            if landings & (lasting := locked.endless(self._machine.often)):
                region = lasting
        landings &= region

        def follow(stem: _Stem) -> Run:
            landing = self._landing(name, stem, landings)
            inputs, loop = self._walker.lasso(self._walker.state(landing), region, steps)
            return self._run(stem, landing, inputs, loop)

        return self._lazy(fault, name, self._flips.sources(name, landings), follow)

    def slow(self, name: str, bound: int) -> LazyWitness:
        """The circuit is still out `bound` cycles after the flip."""
        first, *rest = self._countdown(self._flips.recovery.illegal, bound)
        landings = self._flips.undetected[name] & first

        def follow(stem: _Stem) -> Run:
            landing = self._landing(name, stem, landings)
            inputs, end = self._walker.through(self._walker.state(landing), rest)
            inputs += self._walker.last(end, self._machine.manager.true)
            return self._run(stem, landing, inputs)

        return self._lazy("slow", name, self._flips.sources(name, landings), follow)

    def wrong_output(
        self, name: str, bound: int, effects: OutputEffects, outputs: Mapping[str, Lit]
    ) -> LazyWitness:
        """An output differs from its `expected` value, `bound` cycles after the flip or later."""
        first, *rest = self._countdown(effects.tainted, bound)
        miter, starts = effects.miter, effects.starts(name) & first

        def follow(stem: _Stem) -> Run:
            walker = Walker(miter.machine)
            pair = walker.pick(starts & miter.pairs(self._cube(stem.end)))
            values = walker.values(pair)
            landing = stem.end | {own: values[copy] for own, copy in miter.copies.items()}
            inputs, end = walker.through(pair, rest)
            more, end = walker.through(
                end, walker.approach(end, effects.tainted, effects.showing) or ()
            )
            inputs += more + walker.last(end, miter.differ)
            calm = self._replay(stem, stem.end, inputs)
            prefix = names.unused("expected", self._shown)
            expected = [{f"{prefix}.{port}": s.values[port] for port in outputs} for s in calm]
            return self._run(stem, landing, inputs, extra=expected)

        sources = miter.sources(starts) & effects.sources(name)
        return self._lazy("wrong_output", name, sources, follow)

    @cached_property
    def _walker(self) -> Walker:
        return Walker(self._machine)

    def _lazy(
        self, fault: Fault, name: str, sources: Bdd, follow: Callable[[_Stem], Run]
    ) -> LazyWitness:
        depth = self._walker.depth(sources)
        outline = Witness(fault, name, depth or 0, Run(()), depth is not None)

        def complete() -> Witness:
            run = follow(self._stem(sources))
            return replace(outline, flip_flop=", ".join(run.steps[outline.cycle].upset), run=run)

        return LazyWitness(outline, cache(complete))

    def _countdown(self, paths: Paths, bound: int) -> list[Bdd]:
        """The states with one of `paths` of `bound` steps, of one fewer, …, as far as is shown."""
        if (paths, bound) not in self._countdowns:
            shown = min(bound, LONGEST)
            sets = [paths.shifted(paths.inside, shown - bound)]
            for _ in range(shown):
                sets.append(paths.shifted(sets[-1], -1))
            self._countdowns[paths, bound] = sets[::-1]
        return self._countdowns[paths, bound]

    def _stem(self, sources: Bdd) -> _Stem:
        walker = self._walker
        if stem := walker.stem(sources):
            return _Stem(walker.values(stem[0]), stem[1], walker.values(stem[2]))
        values = walker.values(walker.pick(sources))
        return _Stem(values, [], values)

    def _cube(self, state: Values) -> Bdd:
        var = self._machine.encoding.var
        return self._machine.manager.cube({var[lit]: bit for lit, bit in state.items()})

    def _landing(self, name: str, stem: _Stem, landings: Bdd) -> Values:
        if self._flips.count == 1:
            lit = self._flips.exposed[name]
            return stem.end | {lit: not stem.end[lit]}
        near = landings & self._flips.flipped(name, self._cube(stem.end))
        return self._walker.values(self._walker.pick(near))

    def _run(
        self,
        stem: _Stem,
        landing: Values,
        inputs: list[Values],
        loop: int | None = None,
        extra: Sequence[Mapping[str, bool]] = (),
    ) -> Run:
        if loop == 0:  # the flip must not be part of what repeats
            inputs, loop = [*inputs, inputs[0]], 1
        steps = self._replay(stem, landing, inputs)
        if extra:
            steps = [Step({**s.values, **e}, s.upset) for s, e in zip(steps, extra, strict=True)]
        return Run(tuple(steps), None if loop is None else len(stem.inputs) + loop)

    def _replay(self, stem: _Stem, landing: Values, inputs: list[Values]) -> list[Step]:
        encoding, state = self._machine.encoding, stem.start
        roots = [*self._shown.values(), *(latch.next for latch in encoding.latches)]
        steps = []
        for cycle, given in enumerate(stem.inputs + inputs):
            upset: tuple[str, ...] = ()
            if cycle == len(stem.inputs):
                upset = tuple(f.name for f in encoding.latches if state[f.lit] != landing[f.lit])
                state = landing
            key = (*state.items(), *given.items())
            if key not in self._evaluated:  # witnesses share most of their stems
                self._evaluated[key] = encoding.netlist.evaluate(state | given, roots)
            values = self._evaluated[key]
            steps.append(Step(dict(zip(self._shown, values, strict=False)), upset))
            state = dict(zip(state, values[len(self._shown) :], strict=True))
        return steps
