"""Runs in which a flip is seen to leave the legal states, to stay out, or to be lost for good.

No set of legal states is at hand, only things that all of them satisfy: the invariant, and the
fences that BDDs found round small parts. A state that breaks one of these is surely not legal.
"""

from collections.abc import Sequence
from dataclasses import replace
from operator import or_

import numpy as np

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.kernel import compiled
from bddsynth.engines.simulation.stimuli import Stimuli
from bddsynth.engines.simulation.ternary import Logic, Ternary, concrete
from bddsynth.engines.simulation.twins import Simulator, Twins
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit, leaves_of
from bddsynth.model.upsets.findings import LEAVES, LOCKS_UP, STUCK, Findings, Span
from bddsynth.model.upsets.regions import Fence
from bddsynth.model.upsets.structure import union
from bddsynth.model.upsets.subject import Invariant
from bddsynth.model.upsets.trace import Trace, Values
from bddsynth.model.verdicts import Fault

_LANES = 2048
_LOOP = 4  # steps with the inputs held
_FOLLOWED = 12  # cycles after the flip
_LONGEST = 1000  # cycles before the flip that a trace keeps


class Injection:
    """It knows nothing of alarms: what it finds is so of the circuit without one."""

    def __init__(
        self, simulator: Simulator, invariant: Invariant, fences: Sequence[Fence], seed: int
    ) -> None:
        self._simulator, self._subject = simulator, simulator.subject
        self._ternary, self._rng = Ternary(self._subject), np.random.default_rng(seed)
        latches, builder = self._subject.latches, Builder("fences")
        wire = {latch.lit: builder.leaf() for latch in latches}
        place = {latch.lit: at for at, latch in enumerate(latches)}
        self._equal = [
            (place[lit], place.get(to & ~1), to & 1)
            for lit, to in self._subject.within(invariant).items()
        ]
        leaves = list(wire.values())
        broken = [
            builder.xor(leaves[at], (FALSE if to is None else leaves[to]) ^ inverted)
            for at, to, inverted in self._equal
        ]
        lost, self._reads = [], []
        for (logic,) in fences:
            if logic.inputs.keys() <= self._subject.place.keys():
                own = {lit: self._subject.place[name] for name, lit in logic.inputs.items()}
                outputs = logic.outputs
                copy = builder.copy(logic.gates, {k: leaves[own[k]] for k in own}, outputs.values())
                broken.append(copy(outputs["illegal"]))
                lost.append(copy(outputs["lost"]))
                self._reads.append([own[lit] for lit in leaves_of(logic.gates, [outputs["lost"]])])
        self._illegal = compiled(builder.gates, leaves, [builder.any(broken)])
        self._lost = Logic(builder.gates, leaves, lost)

    def run(self, names: Sequence[str], cycle: int, still: bool) -> Findings:
        """Flip each of `names` in this cycle of some random runs. If `still`, the inputs are held
        from then on; otherwise only at the end."""
        subject, rng = self._subject, self._rng
        width = max(_LANES, len(names))
        sites = np.resize(rng.permutation([subject.place[name] for name in names]), width)
        own = lanes.shared_out(sites.tolist())
        stimuli = Stimuli(subject.inputs, width, rng)
        start = lanes.packed(self._simulator.initial(width, rng))
        twins, history = Twins(self._simulator, start, width), []
        for at in range(cycle):
            if at % 64 == 32:
                stimuli.renew(rng.choice([0, 0.3, 1], width))
            twins.step(stimuli.next())
            if cycle <= _LONGEST:
                history.append((stimuli.last, twins.moved))
        start, flip = start if cycle <= _LONGEST else twins.good, len(history)
        twins.flip(own, twins.ones)
        reasons = self._lost_for_good(twins.bad, twins.ones)
        found: Findings = {}
        running, inputs = twins.ones, stimuli.next()
        for after in range(1 if still else _FOLLOWED):
            out = self._illegal(twins.bad, twins.ones)[0] & running
            slow = replace(LEAVES, cycles=Span(after + 1))
            found |= {subject.latches[site].name: slow for site in own if own[site] & out}
            inputs = inputs if still else stimuli.next()
            twins.step(inputs)
            history.append((inputs, twins.moved))
            running &= twins.moved
        loop = len(history)
        _, looped = twins.hold(inputs, _LOOP)
        record = _Record(self._simulator, start, history, flip, cycle <= _LONGEST)

        # A run that ends outside the legal states has been outside ever since the flip.
        [out] = self._illegal(twins.bad, twins.ones)
        lost = out & union(mask for mask, _ in reasons)
        for site, mask in own.items():
            name = subject.latches[site].name
            if mask & lost:
                lane = lanes.first(mask & lost)
                trace = record.trace("locks_up", name, lane, loop if looped >> lane & 1 else None)
                blamed = {at for where, some in reasons if where >> lane & 1 for at in some}
                apart = [
                    at for at in sorted(blamed) if (twins.good[at] ^ twins.bad[at]) >> lane & 1
                ]
                stays_out = tuple(subject.latches[at].name for at in apart)
                found[name] = replace(LOCKS_UP, stays_out=stays_out, evidence=trace)
            elif mask & out & looped:
                trace = record.trace("needs_input", name, lanes.first(mask & out & looped), loop)
                found[name] = replace(STUCK, evidence=trace)
        return found

    def _lost_for_good(self, landing: list[int], ones: int) -> list[tuple[int, list[int]]]:
        """Reasons why no inputs bring a landing back, each with its lanes and its flip-flops."""
        game, state = self._subject.game, concrete(landing, ones)
        lost = self._lost(state, ones).one
        # Under other assumptions a run might come back and then end, or have no fair way on.
        if game.assume != TRUE or not set(game.assume_often) <= set(game.netlist.inputs.values()):
            return list(zip(lost, self._reads, strict=True))
        for _ in range(_FOLLOWED):
            state = self._ternary.drifted(state, ones)
            lost = list(map(or_, lost, self._lost(state, ones).one))
        reasons = list(zip(lost, self._reads, strict=True))
        zero, one, _ = self._ternary.frozen(state, ones)
        for at, to, inverted in self._equal:
            low, high = (ones, 0) if to is None else (zero[to], one[to])
            if inverted:
                low, high = high, low
            reasons.append((one[at] & low | zero[at] & high, [at] if to is None else [at, to]))
        return [reason for reason in reasons if reason[0]]


class _Record:
    """The inputs of all lanes in each step, with the lanes that took it."""

    def __init__(
        self,
        simulator: Simulator,
        start: list[int],
        history: list[tuple[list[int], int]],
        flip: int,
        from_start: bool,
    ) -> None:
        self._subject, self._flip, self._from_start = simulator.subject, flip, from_start
        self._start, self._history = start, history

    def trace(self, fault: Fault, name: str, lane: int, loop: int | None) -> Trace:
        subject, bit = self._subject, 1 << lane

        def values(lits: Sequence[Lit], signals: Sequence[int]) -> Values:
            return frozenset(lit for lit, signal in zip(lits, signals, strict=True) if signal & bit)

        ports = list(subject.inputs.values())
        taken = [at for at, (_, moved) in enumerate(self._history) if moved & bit]
        inputs = [values(ports, self._history[at][0]) for at in taken]
        if loop is not None:
            loop = len(inputs)
            inputs += [values(ports, self._history[-1][0])] * _LOOP
        start = {f.lit: bool(it & bit) for f, it in zip(subject.latches, self._start, strict=True)}
        cycle = sum(at < self._flip for at in taken)
        return Trace(fault, name, cycle, start, tuple(inputs), loop, self._from_start)
