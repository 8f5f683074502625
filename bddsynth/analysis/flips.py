"""The verdict on each flip-flop, from the sets that the symbolic engine finds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bddsynth.analysis.check_result import Effect, Flip
from bddsynth.bdd import Bdd
from bddsynth.model.netlist import Lit
from bddsynth.symbolic.aftermath import Aftermath, Alarm
from bddsynth.symbolic.machine import Machine
from bddsynth.symbolic.twin import Twin


class Flips:
    """Single flips of the flip-flops `exposed`, with an `alarm` or without."""

    def __init__(
        self, machine: Machine, exposed: Mapping[str, Lit], alarm: Lit | None = None
    ) -> None:
        self.exposed = exposed
        self.aftermath = aftermath = Aftermath(machine, machine.encoding.vars(exposed.values()))
        self.alarm = None
        self.undetected = dict(zip(exposed, aftermath.landings, strict=True))
        latencies: Sequence[int | None] = [None] * len(exposed)
        if alarm is not None:
            self.alarm = Alarm(aftermath, *machine.encoding.functions([alarm]))
            self.undetected = {name: s - self.alarm.sure for name, s in self.undetected.items()}
            latencies = self.alarm.latencies(aftermath.landings)
        rows = zip(
            aftermath.landings, self.undetected.values(), aftermath.cycles, latencies, strict=True
        )
        self.verdicts = {name: self._verdict(*row) for name, row in zip(exposed, rows, strict=True)}

    def _verdict(
        self, landings: Bdd, undetected: Bdd, cycles: int | None, latency: int | None
    ) -> Flip:
        if not landings:
            return Flip("stays_legal", 0)
        aftermath = self.aftermath
        if undetected and (cycles is not None or not landings & aftermath.stuck):
            return Flip("recovers", cycles)
        if not (undetected and undetected & aftermath.stuck):
            return Flip("detected", None, latency)
        return Flip("locks_up" if undetected & aftermath.locked else "needs_input", None)

    def excused(self) -> list[str]:
        """The flip-flops that pass only because the assumptions rule out what follows a flip."""
        passing = [name for name, f in self.verdicts.items() if f.verdict == "recovers"]
        return [name for name in passing if self.undetected[name] & self.aftermath.excused]


def with_outputs(verdicts: Mapping[str, Flip], twin: Twin) -> dict[str, Flip]:
    """The verdicts, with what each flip does to the outputs."""

    def effect(flip: Flip, start: Bdd, cycles: int | None) -> Flip:
        if cycles is None and start & twin.lingering:
            return replace(flip, outputs="can_stay_wrong")
        outputs: Effect = "unaffected" if cycles == 0 else "agree_again"
        return replace(flip, outputs=outputs, output_cycles=cycles)

    return dict(
        zip(verdicts, map(effect, verdicts.values(), twin.starts, twin.cycles), strict=True)
    )
