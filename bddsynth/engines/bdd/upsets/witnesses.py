"""Shortest runs that show what a flip does."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.reachability.walk import LONGEST, Values, Walker
from bddsynth.engines.bdd.upsets.miter import Miter
from bddsynth.engines.bdd.upsets.verdicts import Flips
from bddsynth.model import names
from bddsynth.model.netlist import Lit
from bddsynth.model.run import Run, Step
from bddsynth.model.verdicts import Fault, Witness

_Stem = tuple[Values, list[Values], Values]  # start, inputs and end


class Lead(NamedTuple):
    """A witness whose run is still empty, and the dearer step that fills it in."""

    outline: Witness
    follow: Callable[[], Witness]


class Witnesses:
    """Runs over the signals `shown`. A recovery is slow if it takes more than `bound` cycles."""

    def __init__(self, flips: Flips, shown: Mapping[str, Lit], bound: int | None) -> None:
        self._flips, self._shown, self._bound = flips, shown, bound or 0
        self._machine = flips.single.machine
        self._walker = Walker(self._machine)
        self._countdowns: dict[Paths, list[Bdd]] = {}
        self._evaluated: dict[tuple[tuple[Lit, bool], ...], list[bool]] = {}

    def stuck(self, name: str, fault: Fault) -> Lead:
        """The circuit stays out forever, and if it can, raises no alarm."""
        single, alarm = self._flips.single, self._flips.alarm
        region, steps = single.stuck, self._machine.manager.true
        landings = self._flips.undetected[name] & region
        if fault == "locks_up":
            landings = single.locking(landings)
        if alarm and landings & alarm.silent:
            region, steps = alarm.silent, ~alarm.steps

        def follow(stem: _Stem) -> Run:
            inputs, loop = self._walker.lasso(self._landing(name, stem), region, steps)
            return self._run(name, stem, inputs, loop)

        return self._lead(fault, name, self._flips.sources(name, landings & region), follow)

    def slow(self, name: str) -> Lead:
        """The circuit is still out `bound` cycles after the flip."""
        first, *rest = self._countdown(self._flips.single.astray)

        def follow(stem: _Stem) -> Run:
            inputs, end = self._walker.through(self._landing(name, stem), rest)
            inputs += self._walker.last(end, self._machine.manager.true)
            return self._run(name, stem, inputs)

        sources = self._flips.sources(name, self._flips.undetected[name] & first)
        return self._lead("slow", name, sources, follow)

    def wrong_output(self, name: str, miter: Miter, start: Bdd, outputs: Mapping[str, Lit]) -> Lead:
        """From a pair in `start`, an output differs from its `expected` value, `bound` cycles
        after the flip or later."""
        first, *rest = self._countdown(miter.tainted)

        def follow(stem: _Stem) -> Run:
            walker, flipped, own = Walker(miter.machine), self._flips.exposed[name], stem[2]
            pair = own | {new: own[old] ^ (old == flipped) for old, new in miter.copies.items()}
            inputs, end = walker.through(walker.state(pair), rest)
            more, end = walker.through(
                end, walker.approach(end, miter.tainted, miter.showing) or ()
            )
            inputs += more + walker.last(end, miter.differ)
            calm = self._replay(stem[0], stem[1] + inputs, None, 0)
            prefix = names.unused("expected", self._shown)
            expected = [{f"{prefix}.{port}": s.values[port] for port in outputs} for s in calm]
            return self._run(name, stem, inputs, extra=expected)

        sources = miter.sources(start & first) & self._flips.unheard(name)
        return self._lead("wrong_output", name, sources, follow)

    def _lead(self, fault: Fault, name: str, sources: Bdd, follow: Callable[[_Stem], Run]) -> Lead:
        depth = self._walker.depth(sources)
        outline = Witness(fault, name, depth or 0, Run(()), depth is not None)
        return Lead(outline, cache(lambda: replace(outline, run=follow(self._stem(sources)))))

    def _countdown(self, paths: Paths) -> list[Bdd]:
        """The states with one of `paths` of `bound` steps, of one fewer, …, as far as is shown."""
        if paths not in self._countdowns:
            shown = min(self._bound, LONGEST)
            sets = [paths.shifted(paths.inside, shown - self._bound)]
            for _ in range(shown):
                sets.append(paths.shifted(sets[-1], -1))
            self._countdowns[paths] = sets[::-1]
        return self._countdowns[paths]

    def _stem(self, sources: Bdd) -> _Stem:
        walker = self._walker
        if stem := walker.stem(sources):
            return walker.values(stem[0]), stem[1], walker.values(stem[2])
        values = walker.values(walker.pick(sources))
        return values, [], values

    def _landing(self, name: str, stem: _Stem) -> tuple[bool, ...]:
        lit = self._flips.exposed[name]
        return self._walker.state(stem[2] | {lit: not stem[2][lit]})

    def _run(
        self,
        name: str,
        stem: _Stem,
        inputs: list[Values],
        loop: int | None = None,
        extra: Sequence[Mapping[str, bool]] = (),
    ) -> Run:
        start, before, _ = stem
        if loop == 0:  # the flip must not be part of what repeats
            inputs, loop = [*inputs, inputs[0]], 1
        steps = self._replay(start, before + inputs, name, len(before))
        if extra:
            steps = [Step({**s.values, **e}, s.upset) for s, e in zip(steps, extra, strict=True)]
        return Run(tuple(steps), None if loop is None else len(before) + loop)

    def _replay(self, state: Values, inputs: list[Values], name: str | None, at: int) -> list[Step]:
        encoding, steps = self._machine.encoding, []
        roots = [*self._shown.values(), *(latch.next for latch in encoding.latches)]
        for cycle, given in enumerate(inputs):
            upset = (name,) if name is not None and cycle == at else ()
            state = state | {
                self._flips.exposed[n]: not state[self._flips.exposed[n]] for n in upset
            }
            key = (*state.items(), *given.items())
            if key not in self._evaluated:  # witnesses share most of their stems
                self._evaluated[key] = encoding.netlist.evaluate(state | given, roots)
            values = self._evaluated[key]
            steps.append(Step(dict(zip(self._shown, values, strict=False)), upset))
            state = dict(zip(state, values[len(self._shown) :], strict=True))
        return steps
