"""The verdict on each flip-flop, from the sets that the symbolic engine finds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.upsets.miter import Miter
from bddsynth.engines.bdd.upsets.single import Alarm, SingleUpsets
from bddsynth.errors import warn
from bddsynth.model.netlist import Lit
from bddsynth.model.verdicts import Effect, Flip

_NAMES_LISTED = 4


class Flips:
    """Single flips of the flip-flops `exposed`, with an `alarm` or without."""

    def __init__(
        self, machine: Machine, exposed: Mapping[str, Lit], alarm: Lit | None = None
    ) -> None:
        self.exposed = exposed
        self.single = single = SingleUpsets(machine, machine.encoding.vars(exposed.values()))
        self.landings = dict(zip(exposed, single.landings, strict=True))
        self.verdicts = {
            name: self._verdict(self.landings[name], cycles)
            for name, cycles in zip(exposed, single.cycles, strict=True)
        }
        self.alarm, self.undetected = None, self.landings
        if alarm is not None:
            self.alarm = Alarm(single, *machine.encoding.functions([alarm]))
            self._hear(self.alarm)

    def _verdict(self, landings: Bdd, cycles: int | None) -> Flip:
        if cycles is not None or not landings & self.single.stuck:
            return Flip("recovers" if landings else "stays_legal", cycles)
        return Flip("locks_up" if self.single.locking(landings) else "needs_input", None)

    def _hear(self, alarm: Alarm) -> None:
        """Judge each flip-flop by those of its flips that are not sure to raise the alarm."""
        self.undetected = {name: states - alarm.sure for name, states in self.landings.items()}
        times, _ = self.single.astray.longest(list(self.undetected.values()))
        latencies = alarm.latencies(self.single.landings)
        for name, cycles, latency in zip(self.exposed, times, latencies, strict=True):
            alone, rest = self.verdicts[name].verdict, self._verdict(self.undetected[name], cycles)
            if rest.verdict in (alone, "needs_input"):
                self.verdicts[name] = rest
            else:
                self.verdicts[name] = Flip("detected", cycles or None, latency)

    def sources(self, name: str, landings: Bdd) -> Bdd:
        """The legal states from which a flip of `name` gives one of `landings`, all outside."""
        machine = self.single.machine
        return machine.legal & landings.exists([machine.encoding.var[self.exposed[name]]])

    def unheard(self, name: str) -> Bdd:
        """The legal states in which a flip of `name` is not detected."""
        detected = self.landings[name] - self.undetected[name]
        return self.single.machine.legal - self.sources(name, detected)

    def warn_if_excused(self) -> None:
        """Name the flip-flops that pass only because the assumptions rule out what follows."""
        excused = [
            name
            for name, flip in self.verdicts.items()
            if flip.verdict in ("recovers", "detected")
            and self.undetected[name] & self.single.excused
        ]
        if excused:
            warn(
                f"after a flip of {some(excused)}, the circuit can reach states that it never "
                "returns from; this passes only because such runs break the assumptions"
            )


def some(flip_flops: Sequence[str]) -> str:
    if len(flip_flops) > _NAMES_LISTED:
        return f"any of {len(flip_flops)} flip-flops"
    return " or ".join(filter(None, [", ".join(flip_flops[:-1]), flip_flops[-1]]))


def with_outputs(verdicts: Mapping[str, Flip], miter: Miter) -> dict[str, Flip]:
    """The verdicts, with what each flip does to the outputs."""

    def effect(flip: Flip, start: Bdd, cycles: int | None) -> Flip:
        if cycles is None and start & miter.lingering:
            return replace(flip, outputs="can_stay_wrong")
        outputs: Effect = "unaffected" if cycles == 0 else "agree_again"
        return replace(flip, outputs=outputs, output_cycles=cycles)

    return dict(
        zip(verdicts, map(effect, verdicts.values(), miter.starts, miter.cycles), strict=True)
    )
