"""The witnesses of a check, by flip-flop."""

from collections.abc import Iterator, Mapping

from bddsynth.model.run import Run, labelled
from bddsynth.model.upsets.trace import Trace
from bddsynth.model.verdicts import Witness
from bddsynth.tasks.check.question import Posed
from bddsynth.tasks.check.result import foremost


class Witnesses(Mapping[str, Witness]):
    """A trace is replayed when it is first looked up: a large design has thousands of them, each
    with thousands of signals."""

    def __init__(self, posed: Posed, evidence: Mapping[str, Witness | Trace], brief: bool) -> None:
        """If `brief`, only those that a report may show keep their traces."""
        if brief:
            outlines = {name: _with_run(found, Run(())) for name, found in evidence.items()}
            traced = [outlines[name] for name in evidence if isinstance(evidence[name], Trace)]
            first = foremost(traced, posed.bystanders)
            shown = posed.question.witness, first and first.flip_flop
            evidence = {
                **evidence,
                **{it.flip_flop: it for it in traced if it.flip_flop not in shown},
            }
        self._evidence, self._plant = evidence, posed.plant
        self.is_lazy = any(isinstance(found, Trace) for found in evidence.values())
        self._setting = (posed.whole, posed.shown) if self.is_lazy else None
        self._made: dict[str, Witness] = {}

    def __repr__(self) -> str:
        return repr({witness.flip_flop: witness for witness in self.outlines()})

    def __len__(self) -> int:
        return len(self._evidence)

    def __iter__(self) -> Iterator[str]:
        return iter(self._evidence)

    def __contains__(self, name: object) -> bool:
        return name in self._evidence

    def __getitem__(self, name: str) -> Witness:
        if name not in self._made:
            found = self._evidence[name]
            if isinstance(found, Trace):
                from bddsynth.engines.simulation import replay

                assert self._setting
                found = replay.witness(self._setting[0], found, self._setting[1])
            self._made[name] = _with_run(found, labelled(found.run, self._plant))
        return self._made[name]

    def outlines(self, playable: bool = False) -> list[Witness]:
        """Each with an empty run; if `playable`, only those that have a run to give."""
        return [
            _with_run(found, Run(()))
            for found in self._evidence.values()
            if not playable or isinstance(found, Trace) or found.run.steps
        ]


def _with_run(found: Witness | Trace, run: Run) -> Witness:
    return Witness(found.fault, found.flip_flop, found.cycle, run, found.from_start)
