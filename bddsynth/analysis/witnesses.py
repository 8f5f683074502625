"""Shortest runs that show what a flip does."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from bddsynth.analysis.check_result import Fault, Witness
from bddsynth.analysis.flips import Flips
from bddsynth.bdd import Bdd
from bddsynth.model import names
from bddsynth.model.netlist import Lit
from bddsynth.model.run import Run, Step
from bddsynth.symbolic.paths import Paths
from bddsynth.symbolic.twin import Twin
from bddsynth.symbolic.walk import LONGEST, Values, Walker

_Stem = tuple[
    Values, list[Values], Values, bool
]  # start, inputs, end, and if that start is initial


class Witnesses:
    """Runs over the signals `shown`. A recovery is slow if it takes more than `bound` cycles."""

    def __init__(self, flips: Flips, shown: Mapping[str, Lit], bound: int | None) -> None:
        self._flips, self._shown, self._bound = flips, shown, bound or 0
        self._machine = flips.aftermath.machine
        self._walker = Walker(self._machine)
        self._evaluated: dict[tuple[tuple[Lit, bool], ...], list[bool]] = {}

    def stuck(self, name: str, fault: Fault) -> Witness:
        """The circuit stays out forever, and if it can, raises no alarm."""
        aftermath, alarm = self._flips.aftermath, self._flips.alarm
        region, steps = aftermath.stuck, self._machine.manager.true
        landings = self._flips.undetected[name] & (
            aftermath.locked if fault == "locks_up" else region
        )
        if alarm and landings & alarm.silent:
            region, steps = alarm.silent, ~alarm.steps
        stem = self._stem(self._sources(name, landings & region))
        inputs, loop = self._walker.lasso(self._landing(name, stem), region, steps)
        return self._witness(fault, name, stem, inputs, loop)

    def slow(self, name: str) -> Witness:
        """The circuit is still out `bound` cycles after the flip."""
        first, *rest = self._still_astray
        flips = self._flips
        landings = (
            flips.undetected if flips.verdicts[name].verdict == "detected" else flips.landings
        )
        stem = self._stem(self._sources(name, landings[name] & first))
        inputs, end = self._walker.through(self._landing(name, stem), rest)
        inputs += self._walker.last(end, self._machine.manager.true)
        return self._witness("slow", name, stem, inputs)

    def wrong_output(self, name: str, twin: Twin, outputs: Mapping[str, Lit]) -> Witness:
        """An output differs from its `expected` value, `bound` cycles after the flip or later."""
        first, *rest = _countdown(twin.tainted, self._bound)
        start = twin.starts[list(self._flips.exposed).index(name)]
        stem = self._stem(twin.sources(start & first))
        walker, flipped = Walker(twin.machine), self._flips.exposed[name]
        pair = stem[2] | {new: stem[2][old] ^ (old == flipped) for old, new in twin.copies.items()}
        inputs, end = walker.through(walker.state(pair), rest)
        more, end = walker.through(end, walker.approach(end, twin.tainted, twin.showing) or ())
        inputs += more + walker.last(end, twin.differ)
        calm = self._replay(stem[0], stem[1] + inputs, None, 0)
        prefix = names.unused("expected", self._shown)
        expected = [{f"{prefix}.{port}": step.values[port] for port in outputs} for step in calm]
        return self._witness("wrong_output", name, stem, inputs, extra=expected)

    @cached_property
    def _still_astray(self) -> list[Bdd]:
        return _countdown(self._flips.aftermath.astray, self._bound)

    def _sources(self, name: str, landings: Bdd) -> Bdd:
        var = self._machine.encoding.var[self._flips.exposed[name]]
        return self._machine.legal & landings.exists([var])

    def _stem(self, sources: Bdd) -> _Stem:
        walker = self._walker
        if stem := walker.stem(sources):
            return walker.values(stem[0]), stem[1], walker.values(stem[2]), True
        values = walker.values(walker.pick(sources))
        return values, [], values, False

    def _landing(self, name: str, stem: _Stem) -> tuple[bool, ...]:
        lit = self._flips.exposed[name]
        return self._walker.state(stem[2] | {lit: not stem[2][lit]})

    def _witness(
        self,
        fault: Fault,
        name: str,
        stem: _Stem,
        inputs: list[Values],
        loop: int | None = None,
        extra: Sequence[Mapping[str, bool]] = (),
    ) -> Witness:
        start, before, _, from_start = stem
        if loop == 0:  # the flip must not be part of what repeats
            inputs, loop = [*inputs, inputs[0]], 1
        steps = self._replay(start, before + inputs, name, len(before))
        if extra:
            steps = [Step({**s.values, **e}, s.upset) for s, e in zip(steps, extra, strict=True)]
        run = Run(tuple(steps), None if loop is None else len(before) + loop)
        return Witness(fault, name, len(before), run, from_start)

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


def _countdown(paths: Paths, steps: int) -> list[Bdd]:
    """The states with one of `paths` of so many steps, of one fewer, …, as far as can be shown."""
    shown = min(steps, LONGEST)
    sets = [paths.shifted(paths.inside, shown - steps)]
    for _ in range(shown):
        sets.append(paths.shifted(sets[-1], -1))
    return sets[::-1]
