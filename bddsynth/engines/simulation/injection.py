"""Runs in which a flip is seen to leave the legal states, to stay illegal, or to lock up.

No set of legal states is at hand, only fences round it: a state beyond one is surely not legal.
"""

from collections.abc import Sequence
from dataclasses import replace
from operator import or_, xor

import numpy as np

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.kernel import compiled
from bddsynth.engines.simulation.recording import LOOP, Recording
from bddsynth.engines.simulation.stimuli import Stimuli
from bddsynth.engines.simulation.ternary import Logic, Ternary, concrete
from bddsynth.engines.simulation.twins import Simulator
from bddsynth.model.netlist import TRUE
from bddsynth.model.upsets.findings import LEAVES, LOCKS_UP, STUCK, Findings, Span
from bddsynth.model.upsets.regions import Fences
from bddsynth.model.upsets.structure import union
from bddsynth.model.verdicts import Fault

_LANES = 2048
_FOLLOWED = 12  # cycles after the flip
_LONGEST = 1000  # cycles before the flip that a trace keeps
_TRACED = 2_000_000  # values of inputs, in all the traces of one run
_FEWEST_TRACES = 8
_RENEWED = 64  # cycles between changes of habit


class Injection:
    def __init__(self, simulator: Simulator, fences: Fences, seed: int) -> None:
        self._simulator, self._subject, self._fences = simulator, simulator.subject, fences
        self._ternary, self._rng = Ternary(self._subject), np.random.default_rng(seed)
        self._illegal = compiled(fences.gates, fences.leaves, [fences.illegal])
        self._lost = Logic(fences.gates, fences.leaves, list(fences.lost))

    def run(
        self, names: Sequence[str], cycle: int, still: bool, chosen: str | None = None
    ) -> Findings:
        """Flip each of `names` in random runs, the earlier the lower the lane, up to this cycle. If
        `still`, the inputs are held from then on; otherwise only at the end.

        Where traces for all would take too long, some go without, but not the one `chosen`.
        """
        subject, rng, width = self._subject, self._rng, max(_LANES, len(names))
        stimuli = Stimuli(subject.inputs, width, rng)
        twins = Recording(self._simulator, lanes.packed(self._simulator.initial(width, rng)), width)
        spread = cycle if cycle <= _LONGEST else cycle - _LONGEST - 1
        for at in range(1, cycle + 1):
            if at % _RENEWED == 0:
                stimuli.renew(rng.choice([0, 0.3, 1], width))
            twins.step(stimuli.next(), (1 << width * max(spread + 1 - at, 0) // (spread + 1)) - 1)
            if cycle > _LONGEST:
                twins.forget()
        places = [subject.place[name] for name in names]
        sites = rng.permutation(np.resize(rng.permutation(places), width))
        own, flip = lanes.shared_out(sites.tolist()), twins.now
        twins.flip(own, twins.ones)
        twins.rang = 0
        reasons = self._lost_for_good(twins.bad, twins.ones)

        found: Findings = {}
        running, inputs = twins.ones, stimuli.next()
        for after in range(1 if still else _FOLLOWED):
            out = self._illegal(twins.bad, twins.ones)[0] & running
            if subject.watchers:  # out of step with them, a legal state can lead to one that is not
                running = out
            slow = replace(LEAVES, cycles=Span(after + 1)) if subject.alarm is None else LEAVES
            found |= {subject.latches[site].name: slow for site in own if own[site] & out}
            inputs = inputs if still else stimuli.next()
            twins.step(inputs)
            running &= twins.moved
        differences, loop = list(map(xor, twins.good, twins.bad)), twins.now
        twins.good = twins.bad  # only the flipped circuit need come to rest
        _, looped = twins.hold(inputs, LOOP)

        # A run that ends outside the legal states has been outside ever since the flip.
        [out] = self._illegal(twins.bad, twins.ones)
        if subject.alarm is not None:  # only a silent loop shows that the flip is not detected
            out &= looped & ~twins.rang
        lost = out & union(mask for mask, _ in reasons)
        if subject.watchers:
            out = lost
        traces = max(_FEWEST_TRACES, _TRACED // (twins.now * (1 + len(subject.inputs))))
        for site, mask in sorted(own.items(), key=lambda pair: not pair[1] & lost):
            name, is_lost = subject.latches[site].name, bool(mask & lost)
            if not (showing := mask & lost & looped or mask & lost or mask & out & looped):
                continue
            lane, trace = lanes.first(showing), None
            if (traces := traces - 1) >= 0 or name == chosen:
                fault: Fault = "locks_up" if is_lost else "needs_input"
                trace = twins.trace(fault, name, lane, flip, loop if looped >> lane & 1 else None)
            blamed = sorted({at for where, read in reasons if where >> lane & 1 for at in read})
            apart = [at for at in blamed if differences[at] >> lane & 1] or blamed
            stays_out = tuple(subject.latches[at].name for at in apart)
            finding = replace(LOCKS_UP, stays_out=stays_out) if is_lost else STUCK
            found[name] = replace(finding, evidence=trace)
        return found

    def _lost_for_good(self, landing: list[int], ones: int) -> list[tuple[int, list[int]]]:
        """Reasons why no inputs bring a landing back, each with its lanes and its flip-flops."""
        game, state, reads = self._subject.game, concrete(landing, ones), self._fences.lost.values()
        lost = self._lost(state, ones).one
        # Under other assumptions a run might come back and then end, or have no fair way on.
        if game.assume != TRUE or not set(game.assume_often) <= set(game.netlist.inputs.values()):
            return list(zip(lost, reads, strict=True))
        for _ in range(_FOLLOWED):
            state = self._ternary.drifted(state, ones)
            lost = list(map(or_, lost, self._lost(state, ones).one))
        reasons = list(zip(lost, reads, strict=True))
        zero, one, _ = self._ternary.frozen(state, ones)
        for at, to, inverted in self._fences.equal:
            low, high = (ones, 0) if to is None else (zero[to], one[to])
            if inverted:
                low, high = high, low
            reasons.append((one[at] & low | zero[at] & high, [at] if to is None else [at, to]))
        return [reason for reason in reasons if reason[0]]
