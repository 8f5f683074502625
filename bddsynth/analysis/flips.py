"""The verdict on each flip-flop, from the sets that the symbolic engine finds."""

from collections.abc import Mapping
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
        self.landings = dict(zip(exposed, aftermath.landings, strict=True))
        self.verdicts = {
            name: self._verdict(self.landings[name], cycles)
            for name, cycles in zip(exposed, aftermath.cycles, strict=True)
        }
        self.alarm, self.undetected = None, self.landings
        if alarm is not None:
            self.alarm = Alarm(aftermath, *machine.encoding.functions([alarm]))
            self._hear(self.alarm)

    def _verdict(self, landings: Bdd, cycles: int | None) -> Flip:
        if cycles is not None or not landings & self.aftermath.stuck:
            return Flip("recovers" if landings else "stays_legal", cycles)
        return Flip("locks_up" if landings & self.aftermath.locked else "needs_input", None)

    def _hear(self, alarm: Alarm) -> None:
        """Judge each flip-flop by those of its flips that are not sure to raise the alarm."""
        self.undetected = {name: states - alarm.sure for name, states in self.landings.items()}
        times, _ = self.aftermath.astray.longest(list(self.undetected.values()))
        latencies = alarm.latencies(self.aftermath.landings)
        for name, cycles, latency in zip(self.exposed, times, latencies, strict=True):
            alone, rest = self.verdicts[name].verdict, self._verdict(self.undetected[name], cycles)
            if rest.verdict in ("needs_input", "locks_up"):
                self.verdicts[name] = rest
            elif rest.verdict != alone:
                self.verdicts[name] = Flip("detected", cycles or None, latency)

    def excused(self) -> list[str]:
        """The flip-flops that pass only because the assumptions rule out what follows a flip."""
        passing = [
            name for name, f in self.verdicts.items() if f.verdict in ("recovers", "detected")
        ]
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
