"""The verdict on each flip-flop, from the sets of states that its flips land on."""

from collections.abc import Mapping, Sequence

from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.reachability.disturbed import Upset
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.upsets.legal import unwatched
from bddsynth.engines.bdd.upsets.recovery import Alarm, Recovery
from bddsynth.model.netlist import Lit
from bddsynth.model.verdicts import Flip
from bddsynth.runtime import progress

_NAMES_LISTED = 4


class Flips:
    """One flip of each flip-flop of `exposed`, by its name. With a `count` above 1 there is a
    single name instead, for flips of up to so many of them at once.

    Given a `home`, the circuit counts as back only once it is in one of those states.
    """

    def __init__(
        self,
        machine: Machine,
        exposed: Mapping[str, Lit],
        alarm: Lit | None = None,
        count: int = 1,
        home: Bdd | None = None,
    ) -> None:
        self.machine, self.exposed, self.count = machine, exposed, count
        self.sites = {name: [lit] for name, lit in exposed.items()}
        if count > 1:
            self.sites = {f"{count} flip-flops": list(exposed.values())}
        legal = unwatched(machine, machine.legal if home is None else home)
        progress.doing(
            f"following {count} flips at once" if count > 1 else "following single flips"
        )
        self.landings = {name: self.flipped(name, machine.legal) - legal for name in self.sites}
        self.recovery = Recovery(machine, list(self.landings.values()), legal)
        self.verdicts = {
            name: self._verdict(self.landings[name], cycles)
            for name, cycles in zip(self.sites, self.recovery.cycles, strict=True)
        }
        self.alarm, self.undetected = None, self.landings
        if alarm is not None:
            self.alarm = Alarm(self.recovery, *machine.encoding.functions([alarm]))
            self._hear(self.alarm)

    def flipped(self, name: str, states: Bdd) -> Bdd:
        """What flips of `name` make of `states`, or equally can turn into them. With several
        flips at once, that includes `states`."""
        bits = self.machine.encoding.vars(self.sites[name])
        if self.count == 1:
            return toggled(self.machine, states, bits[0])
        if len(bits) <= self.count:
            return states.exists(bits)
        return Upset(self.machine.moves, bits, self.count).flips(states)

    def sources(self, name: str, landings: Bdd) -> Bdd:
        """The legal states from which flips of `name` give one of `landings`, all outside."""
        return self.machine.legal & self.flipped(name, landings)

    def excused(self) -> list[str]:
        """Those that pass only because the assumptions rule out the runs that never return."""
        return [
            name
            for name, flip in self.verdicts.items()
            if flip.verdict in ("recovers", "detected")
            and self.undetected[name] & self.recovery.excused
        ]

    def _verdict(self, landings: Bdd, cycles: int | None) -> Flip:
        if cycles is not None or not landings & self.recovery.stuck:
            return Flip("recovers" if landings else "stays_legal", cycles)
        return Flip("locks_up" if self.recovery.locking(landings) else "needs_input", None)

    def _hear(self, alarm: Alarm) -> None:
        """Judge each flip-flop by those of its flips that are not sure to raise the alarm."""
        self.undetected = {name: states - alarm.sure for name, states in self.landings.items()}
        times, _ = self.recovery.illegal.longest(list(self.undetected.values()))
        latencies = alarm.latencies(self.recovery.landings)
        for name, cycles, latency in zip(self.sites, times, latencies, strict=True):
            rest = self._verdict(self.undetected[name], cycles)
            if rest.verdict in (self.verdicts[name].verdict, "needs_input"):
                self.verdicts[name] = rest
            else:
                self.verdicts[name] = Flip("detected", cycles or None, latency)


def toggled(machine: Machine, states: Bdd, bit: Var) -> Bdd:
    return machine.manager.var(bit).ite(states.given({bit: False}), states.given({bit: True}))


def exceeds(cycles: int | None, bound: int | None) -> bool:
    """For both, None stands for no bound."""
    return bound is not None and (cycles is None or cycles > bound)


def some(flip_flops: Sequence[str]) -> str:
    if len(flip_flops) > _NAMES_LISTED:
        return f"any of {len(flip_flops)} flip-flops"
    return " or ".join(filter(None, [", ".join(flip_flops[:-1]), flip_flops[-1]]))
