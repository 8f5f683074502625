"""Playing again the runs that engines find. Nothing is reported of one that does not replay."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.lassos import Lassos
from bddsynth.engines.simulation.twins import Simulator, Twins
from bddsynth.errors import InternalError
from bddsynth.model import names
from bddsynth.model.netlist import FALSE, Lit
from bddsynth.model.run import Run, Step
from bddsynth.model.upsets.findings import Finding, Findings, reaching
from bddsynth.model.upsets.structure import members
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import NO_FLIP, Target, Trace, Values
from bddsynth.model.verdicts import Witness

_MOMENTS = 8  # cycles round the trace's own in which the other flip-flops are tried
_SHORTCUTS = 4  # earlier loops that are tried, to shorten a witness


class Rerun:
    """A trace's inputs, with a lane for each of some flips: its own, and those of the `others` at
    about that time. `alive` has the lanes that have met the assumptions, and `reached` those that
    have got to each target. `path` has the states of the first lane, if loops are of interest."""

    def __init__(self, simulator: Simulator, trace: Trace, others: Iterable[str]) -> None:
        self._subject = subject = simulator.subject
        self._flipped = flipped = list(dict.fromkeys([trace.flip_flop, *others]))
        near = sorted(range(len(trace.inputs)), key=lambda cycle: abs(cycle - trace.cycle))
        self._moments = moments = [trace.cycle] if trace.flip_flop == NO_FLIP else near[:_MOMENTS]
        width, block = len(flipped) * len(moments), (1 << len(flipped)) - 1
        self.ones = self.alive = (1 << width) - 1
        start = [self.ones * trace.start[f.lit] for f in subject.latches]
        self._twins, self._struck = Twins(simulator, start, width), 0
        self.reached, self.path = [0] * len(subject.targets), list[bytes]()
        for cycle, high in enumerate(trace.inputs):
            if cycle in moments:
                sites = lanes.shared_out(subject.place[name] for name in flipped)
                first = len(flipped) * moments.index(cycle)
                self._twins.flip({at: own << first for at, own in sites.items()}, self.ones)
                self._struck |= block << first
            self._step(high)
            if subject.aim == "live":
                self.path.append(bytes(bits & 1 for bits in self.state))

    @property
    def state(self) -> list[int]:
        return self._twins.bad

    def case(self, lane: int) -> tuple[str, int]:
        """Its flip-flop, and the cycle of the flip."""
        moment, at = divmod(lane, len(self._flipped))
        return self._flipped[at], self._moments[moment]

    def followed_by(self, steps: Iterable[Values]) -> "Rerun":
        onward = copy(self)
        onward._twins = copy(self._twins)
        for high in steps:
            onward._step(high)
        return onward

    def _step(self, high: Values) -> None:
        twins = self._twins
        twins.step([self.ones * (lit in high) for lit in self._subject.inputs.values()])
        self.alive &= twins.moved
        counted = self.alive & self._struck
        self.reached = [a | b & counted for a, b in zip(self.reached, twins.hits, strict=False)]


def exposed_by(
    simulator: Simulator, trace: Trace, wanted: Mapping[str, Collection[Target]]
) -> Findings:
    """What the trace shows, and what else of the `wanted` the same inputs do."""
    subject, rerun = simulator.subject, Rerun(simulator, trace, wanted)
    assert trace.target
    if not rerun.reached[subject.targets.index(trace.target)] & 1:
        _play(subject, trace, {})  # while the alarm is awaited, only this can go on with no twin
    found = {trace.flip_flop: reaching(trace.target, trace if subject.is_witnessed else None)}
    for target, hit in zip(subject.targets, rerun.reached, strict=True):
        for name, cycle in map(rerun.case, members(hit)):
            if target in wanted.get(name, ()) and target not in found.get(name, Finding()).reaches:
                own = replace(trace, flip_flop=name, cycle=cycle, target=target)
                new = reaching(target, own if subject.is_witnessed else None)
                found[name] = found.get(name, Finding()).meet(new)
    return found


def witness(subject: Subject, trace: Trace, shown: Mapping[str, Lit]) -> Witness:
    """The trace with those of the signals `shown` that its part of the circuit determines, by the
    netlist's own evaluation, gate by gate."""
    outside = subject.mask(f.name for f in subject.latches if f.lit not in trace.start)
    supports = subject.structure.supports(list(shown.values()))
    shown = {n: shown[n] for n, read in zip(shown, supports, strict=True) if not read & outside}
    label = trace.target.label if trace.target and not subject.is_paired else None
    run = _play(subject, trace, shown)
    return Witness(trace.fault, trace.flip_flop, trace.cycle, run, trace.from_start, label)


def _play(subject: Subject, trace: Trace, shown: Mapping[str, Lit]) -> Run:
    """A run that reaches a target at a step ends there, and any twin's outputs are `expected`."""
    latches, netlist = [f for f in subject.latches if f.lit in trace.start], subject.netlist
    state = twin = {latch.lit: trace.start[latch.lit] for latch in latches}
    is_sound = not trace.from_start or netlist.is_start(latches, state)
    target = trace.target if trace.loop is None else None
    watched = subject.watched if target else {}
    alarm = subject.alarm or FALSE if subject.aim == "dangerous" else FALSE
    roots = [subject.game.assume, alarm, *watched.values(), *shown.values()]
    roots += (latch.next for latch in latches)
    prefix, steps, states, end = names.unused("expected", shown), [], [], None
    for cycle, high in enumerate(trace.inputs):
        upset = (trace.flip_flop,) * (cycle == trace.cycle)
        states.append(state := state | {it: not state[it] for it in subject.lits(upset).values()})
        inputs = dict.fromkeys(high, True)
        value = dict(zip(roots, netlist.evaluate(state | inputs, roots), strict=True))
        is_sound &= value[subject.game.assume] and not (value[alarm] and cycle >= trace.cycle)
        values = {name: value[lit] for name, lit in shown.items()}
        if target and subject.is_paired:
            right = value
            if cycle >= trace.cycle:
                right = dict(zip(roots, netlist.evaluate(twin | inputs, roots), strict=True))
            twin = {latch.lit: right[latch.next] for latch in latches}
            values |= {f"{prefix}.{name}": right[lit] for name, lit in watched.items()}
            if end is None:
                is_sound &= right[subject.game.assume]
                is_wrong = any(value[lit] != right[lit] for lit in watched.values())
                end = cycle + subject.within_cycles if is_wrong else None
        elif target and cycle >= trace.cycle and value[watched[target.label]]:
            end = cycle
        state = {latch.lit: value[latch.next] for latch in latches}
        steps.append(Step(values, upset))
        if cycle == end:
            break
    is_sound &= not target or end == len(steps) - 1
    if is_sound and trace.target and trace.loop is not None:
        if lasso := _lasso(subject, trace, states):
            return Run(tuple(steps[: lasso.stop]), lasso.start)
        is_sound = False
    if not is_sound or (trace.loop is not None and states[trace.loop] != state):
        raise InternalError(f"the witness for {trace.flip_flop} did not replay")
    if not (trace.target or subject.game.assume_often):  # any loop will do, so end with the first
        seen: dict[tuple[bool, ...], int] = {}
        for last, later in list(enumerate([*states, state]))[trace.cycle + 1 :]:
            if (loop := seen.setdefault(tuple(later.values()), last)) < last:
                return Run(tuple(steps[:last]), loop)
    return Run(tuple(steps), trace.loop)


def _lasso(subject: Subject, trace: Trace, states: Sequence[Mapping[Lit, bool]]) -> range | None:
    """Steps that can be repeated for ever, and so fail the trace's assertion. A state that comes
    back early may give fewer than the trace has."""
    assert trace.target and trace.loop is not None
    often = subject.often[trace.target.label]
    watched = {str(lit): lit for lit in often}
    subject = replace(subject, watched=watched, often={"": often}).part([], watching=True)
    inputs, lassos, seen = list(trace.inputs), Lassos(subject), dict[tuple[bool, ...], int]()
    rows = [tuple(state.get(latch.lit, False) for latch in subject.latches) for state in states]
    loops = []
    for cycle in range(max(trace.cycle, 0), len(rows)):
        if (before := seen.get(rows[cycle], trace.cycle)) > trace.cycle:
            loops.append(range(before, cycle))
        seen[rows[cycle]] = cycle
    for loop in (*loops[:_SHORTCUTS], range(trace.loop, len(rows))):
        starved = lassos.starved(rows[loop.start], 1, inputs[loop.start : loop.stop])
        if any(starved[lit] for lit in often):
            return loop if loop.start > trace.cycle else None
    return None
