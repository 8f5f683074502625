"""Playing again the runs that engines find. Nothing is reported of one that does not replay."""

from collections.abc import Mapping, Sequence

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.twins import Simulator, Twins
from bddsynth.errors import InternalError
from bddsynth.model.netlist import Lit
from bddsynth.model.run import Run, Step
from bddsynth.model.upsets.findings import REACHES, Findings, each
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import Trace
from bddsynth.model.verdicts import Witness

_MOMENTS = 8  # cycles round the trace's own in which the other flip-flops are tried


def exposed_by(simulator: Simulator, trace: Trace, names: Sequence[str]) -> Findings:
    """The trace's own flip-flop, and those of `names` that the same inputs show at an output."""
    subject = simulator.subject
    names = list(dict.fromkeys([trace.flip_flop, *names]))
    near = sorted(range(len(trace.inputs)), key=lambda cycle: abs(cycle - trace.cycle))
    moments, block = near[:_MOMENTS], (1 << len(names)) - 1
    width = len(names) * len(moments)
    sites = lanes.shared_out([subject.place[name] for name in names] * len(moments))
    ones = (1 << width) - 1
    twins = Twins(simulator, [ones * trace.start[f.lit] for f in subject.latches], width)
    wrong = 0
    for cycle, high in enumerate(trace.inputs):
        if cycle in moments:
            twins.flip(sites, block << len(names) * moments.index(cycle))
        wrong |= twins.step([ones * (lit in high) for lit in subject.inputs.values()])
    if not wrong & 1:
        raise InternalError(f"a run in which {trace.flip_flop} reaches an output did not replay")
    return each((name for name in names if sites[subject.place[name]] & wrong), REACHES)


def witness(subject: Subject, trace: Trace, shown: Mapping[str, Lit]) -> Witness:
    """The trace with those of the signals `shown` that its part of the circuit determines, by the
    netlist's own evaluation, gate by gate."""
    latches, netlist = [f for f in subject.latches if f.lit in trace.start], subject.netlist
    outside = subject.mask(f.name for f in subject.latches if f.lit not in trace.start)
    supports = subject.structure.supports(list(shown.values()))
    shown = {n: shown[n] for n, read in zip(shown, supports, strict=True) if not read & outside}
    state = {latch.lit: trace.start[latch.lit] for latch in latches}
    is_sound = not trace.from_start or all(f.init in (None, state[f.lit]) for f in latches)
    flipped = subject.lits([trace.flip_flop])[trace.flip_flop]
    roots = [subject.game.assume, *(latch.next for latch in latches), *shown.values()]
    steps, states = [], []
    for cycle, high in enumerate(trace.inputs):
        upset = (trace.flip_flop,) * (cycle == trace.cycle)
        state[flipped] ^= bool(upset)
        states.append(state)
        allowed, *values = netlist.evaluate(state | dict.fromkeys(high, True), roots)
        is_sound &= allowed
        state = dict(zip(state, values, strict=False))
        steps.append(Step(dict(zip(shown, values[len(state) :], strict=True)), upset))
    if not is_sound or (trace.loop is not None and states[trace.loop] != state):
        raise InternalError(f"the witness for {trace.flip_flop} did not replay")
    run = Run(tuple(steps), trace.loop)
    if not subject.game.assume_often:  # any loop will do, so end with the first
        seen: dict[tuple[bool, ...], int] = {}
        for end, later in list(enumerate([*states, state]))[trace.cycle + 1 :]:
            if (loop := seen.setdefault(tuple(later.values()), end)) < end:
                run = Run(tuple(steps[:end]), loop)
                break
    return Witness(trace.fault, trace.flip_flop, trace.cycle, run, trace.from_start)
