"""Playing again the runs that engines find. Nothing is reported of one that does not replay."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.twins import Simulator, Twins
from bddsynth.errors import InternalError
from bddsynth.model import names
from bddsynth.model.netlist import FALSE, Lit
from bddsynth.model.run import Run, Step
from bddsynth.model.upsets.findings import Finding, Findings, reaching
from bddsynth.model.upsets.structure import members
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import Target, Trace
from bddsynth.model.verdicts import Witness

_MOMENTS = 8  # cycles round the trace's own in which the other flip-flops are tried


def exposed_by(
    simulator: Simulator, trace: Trace, wanted: Mapping[str, Collection[Target]]
) -> Findings:
    """What the trace shows, and what else of the `wanted` the same inputs do."""
    subject = simulator.subject
    flipped = list(dict.fromkeys([trace.flip_flop, *wanted]))
    near = sorted(range(len(trace.inputs)), key=lambda cycle: abs(cycle - trace.cycle))
    moments, block = near[:_MOMENTS], (1 << len(flipped)) - 1
    width = len(flipped) * len(moments)
    sites = lanes.shared_out([subject.place[name] for name in flipped] * len(moments))
    ones = alive = (1 << width) - 1
    twins = Twins(simulator, [ones * trace.start[f.lit] for f in subject.latches], width)
    reached, struck = [0] * len(subject.targets), 0
    for cycle, high in enumerate(trace.inputs):
        if cycle in moments:
            twins.flip(sites, now := block << len(flipped) * moments.index(cycle))
            struck |= now
        twins.step([ones * (lit in high) for lit in subject.inputs.values()])
        alive &= twins.moved
        reached = [old | new & alive & struck for old, new in zip(reached, twins.hits, strict=True)]
    assert trace.target
    if not reached[subject.targets.index(trace.target)] & 1:
        _play(subject, trace, {})  # while the alarm is awaited, only this can go on with no twin
    found = {trace.flip_flop: reaching(trace.target, trace if subject.is_witnessed else None)}
    for target, hit in zip(subject.targets, reached, strict=True):
        for lane in members(hit):
            name, cycle = flipped[lane % len(flipped)], moments[lane // len(flipped)]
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
    flipped = subject.lits([trace.flip_flop])[trace.flip_flop]
    target = trace.target if trace.loop is None else None
    watched = subject.watched if target else {}
    alarm = subject.alarm or FALSE if subject.aim == "dangerous" else FALSE
    roots = [subject.game.assume, alarm, *watched.values(), *shown.values()]
    roots += (latch.next for latch in latches)
    prefix, steps, states, end = names.unused("expected", shown), [], [], None
    for cycle, high in enumerate(trace.inputs):
        upset = (trace.flip_flop,) * (cycle == trace.cycle)
        states.append(state := state | {flipped: state[flipped] ^ bool(upset)})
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
    if not is_sound or (trace.loop is not None and states[trace.loop] != state):
        raise InternalError(f"the witness for {trace.flip_flop} did not replay")
    if not (trace.target or subject.game.assume_often):  # any loop will do, so end with the first
        seen: dict[tuple[bool, ...], int] = {}
        for last, later in list(enumerate([*states, state]))[trace.cycle + 1 :]:
            if (loop := seen.setdefault(tuple(later.values()), last)) < last:
                return Run(tuple(steps[:last]), loop)
    return Run(tuple(steps), trace.loop)
