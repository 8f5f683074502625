"""The recent past of lanes that are copied over each other, from which any one gives its trace."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.twins import Twins
from bddsynth.model.upsets.findings import Finding, Findings, reaching
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import PackedInputs, PackedState, Target, Trace
from bddsynth.runtime import work

_LONGEST = 1000  # cycles that are kept, beside the latest epoch
_NO_PARENT = -1


@dataclass
class _Epoch:
    states: list[int]
    parents: lanes.Indices  # in the epoch before
    is_rooted: lanes.Matrix  # whether the lane's line starts in an initial state that is still kept
    rows: list[int] = field(default_factory=list)  # of each step in turn, as `note` lays them out
    steps: int = 0


class History:
    """Unless it `is_kept`, its findings have no traces."""

    def __init__(self, subject: Subject, is_kept: bool = True) -> None:
        self._subject, self.is_kept = subject, is_kept
        self._epochs: list[_Epoch] = []

    def begin(self, states: list[int], parents: lanes.Indices, is_initial: lanes.Matrix) -> None:
        if not self.is_kept:
            return
        epochs = self._epochs
        while sum(epoch.steps for epoch in epochs) > _LONGEST:
            del epochs[0]
        is_rooted = is_initial | epochs[-1].is_rooted[parents] if epochs else is_initial
        epochs.append(_Epoch(states, np.where(is_initial, _NO_PARENT, parents), is_rooted))

    def again(self, states: list[int], origins: Sequence[int]) -> "History":
        """The history of lanes that play the latest epoch again, each from one of `origins`."""
        other = History(self._subject)
        if self._epochs:
            *earlier, last = self._epochs
            other._epochs = [
                *earlier,
                _Epoch(states, last.parents[origins], last.is_rooted[origins]),
            ]
        return other

    def note(self, inputs: list[int], flipped: int, twins: Twins) -> None:
        """After a step, at the start of which the lanes `flipped` got their flips."""
        if self._epochs:
            self._epochs[-1].rows += *inputs, flipped, twins.good_moved, twins.moved, *twins.hits
            self._epochs[-1].steps += 1

    def findings(self, shown: Mapping[tuple[str, Target], int]) -> Findings:
        """From the lanes in which each flip-flop has reached a target in the latest epoch."""
        traces: Sequence[Trace | None] = [None] * len(shown)
        if self._epochs and shown:
            [rooted] = lanes.packed(self._epochs[-1].is_rooted[None])
            chosen = [lanes.first(mask & rooted or mask) for mask in shown.values()]
            traces = self._traces(list(shown), np.array(chosen, np.intp))
        found: Findings = {}
        for (name, target), trace in zip(shown, traces, strict=True):
            found[name] = found.get(name, Finding()).meet(reaching(target, trace))
        return found

    def _traces(self, cases: list[tuple[str, Target]], at: lanes.Indices) -> list[Trace | None]:
        subject, count = self._subject, len(cases)
        ports, places = tuple(subject.inputs.values()), subject.lits(subject.place).values()
        order = {lit: place for place, lit in enumerate(places)}
        width = len(ports) + 3 + len(subject.targets)
        blocks, starts = [], np.zeros((len(order), count), np.bool_)
        lengths, is_open = np.zeros(count, np.intp), np.ones(count, np.bool_)
        for epoch in reversed(self._epochs):
            size = len(epoch.parents)
            work.spend(len(epoch.rows) + len(order) + count * len(epoch.rows) // 100)
            blocks.append(lanes.columns(epoch.rows, size, at).reshape(epoch.steps, width, count))
            starts[:, is_open] = lanes.columns(epoch.states, size, at)[:, is_open]
            lengths += epoch.steps * is_open
            at = epoch.parents[at]
            is_open &= at != _NO_PARENT
            at = np.where(is_open, at, 0)
            if not is_open.any():
                break
        steps, latest = np.concatenate(blocks[::-1]), self._epochs[-1].steps
        traces: list[Trace | None] = []
        for case, (name, target) in enumerate(cases):
            own = steps[len(steps) - lengths[case] :, :, case]
            flipped, good_moved, moved, *hits = own[:, len(ports) :].T
            end = (
                len(own) - latest + int(hits[subject.targets.index(target)][-latest:].argmax()) + 1
            )
            if not len(flips := np.flatnonzero(flipped[:end])):  # it is too long ago
                traces.append(None)
                continue
            before = own[: flips[-1]][good_moved[: flips[-1]], : len(ports)]
            after = own[flips[-1] : end][moved[flips[-1] : end], : len(ports)]
            [bits] = lanes.packed(np.concatenate([before, after]).reshape(1, -1))
            [state] = lanes.packed(starts[None, :, case])
            inputs = PackedInputs(ports, len(before) + len(after), bits)
            trace = Trace(subject.fault, name, len(before), PackedState(order, state), inputs)
            traces.append(replace(trace, from_start=not is_open[case], target=target))
        return traces
