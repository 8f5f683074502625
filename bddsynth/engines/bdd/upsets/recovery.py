"""What follows an upset. One backward fixed point answers for every flip-flop."""

from collections.abc import Sequence
from functools import cached_property

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.runtime import progress


class Recovery:
    """The runs, with no further upset, from sets of `landings` outside the legal states.

    Such a run is over once it meets one of the states that count as `legal`.
    """

    def __init__(self, machine: Machine, landings: Sequence[Bdd], legal: Bdd) -> None:
        self.machine, self.landings, self.legal = machine, landings, legal
        self.illegal = Paths(machine.moves, ~legal)
        # For each set of landings, the most cycles spent outside; None if there is no bound.
        self.cycles, lasting = self.illegal.longest(landings)
        self._lasting = lasting if None in self.cycles else machine.manager.false

    @cached_property
    def stuck(self) -> Bdd:
        """The states from which some input sequence keeps the circuit out forever."""
        if not self.machine.often:
            return self._lasting
        return self.illegal.endless(self.machine.often, self._lasting)

    @cached_property
    def returning(self) -> Bdd:
        """The states outside from which inputs can bring the circuit back, whatever each `x` is."""
        return self._returning(())

    @cached_property
    def locked(self) -> Bdd:
        return self.stuck and self.stuck - self.returning

    def locking(self, landings: Bdd) -> Bdd:
        """Those of some `landings` that are `locked`, which is often far quicker to tell."""
        return (stuck := landings & self.stuck) and stuck - self._rescued

    def keeping_locked(self, landings: Bdd, region: Bdd, steps: Bdd) -> Bdd:
        """Not every value of an `x` keeps a lock-up locked. This is the part of `region` in which
        `steps` can keep some of `landings` so; or all of it, if there is no need or no way."""
        machine = self.machine
        if not machine.unknowns:
            return region
        lasting = Paths(machine.moves.taking(steps), region & self.locked).endless(machine.often)
        return lasting if landings & lasting else region

    @cached_property
    def _rescued(self) -> Bdd:
        """Enough of `returning` to decide the landings."""
        progress.doing("looking for lock-ups")
        doubtful = [stuck for states in self.landings if (stuck := states & self.stuck)]
        return self._returning(doubtful)

    def _returning(self, enough: Sequence[Bdd]) -> Bdd:
        machine = self.machine
        if not machine.unknowns:
            return self.illegal.before(machine.moves.pre(self.legal), enough)
        # Synthesis may make an `x` any function of the state and the inputs, so this is a game:
        # μZ. legal ∪ ∃ inputs ∀ x. next ∈ Z. Steps that no `x` affects can be taken in leaps.
        certain = Paths(machine.moves.taking(machine.determined), self.illegal.inside)
        back = self.legal
        if machine.unconstrained and self.stuck:
            back = ~self.stuck  # every run from these returns
        while (wider := back | certain.before(machine.forced(back), enough)) != back:
            back = wider
            if enough and all(states <= back for states in enough):
                break
        return back - self.legal

    @cached_property
    def excused(self) -> Bdd:
        """The states that count as recovering only because some runs from them that can never
        return all break the assumptions."""
        machine = self.machine
        if machine.unconstrained:
            return machine.manager.false
        lost = self.illegal.after(machine.manager.any(self.landings)) - self.stuck - self.returning
        return self.illegal.before(lost) - self.stuck


class Alarm:
    """Which of the states outside are sure to take an `alarm` step, at the latest in their first
    cycle back among the legal states."""

    def __init__(self, recovery: Recovery, alarm: Bdd) -> None:
        progress.doing("following the alarm")
        machine, outside = recovery.machine, recovery.illegal
        self.steps = alarm
        quiet = machine.moves.taking(~alarm)
        may_be_quiet = quiet.pre(machine.manager.true)
        self._waiting = Paths(quiet, outside.inside & may_be_quiet)
        self.silent = self._waiting.endless(machine.often)
        slipping = self._waiting.before(quiet.pre(recovery.legal & may_be_quiet))
        may_ring = machine.moves.taking(alarm).pre(machine.manager.true)
        self.false_alarm = bool(machine.legal & may_ring)
        ringing = outside.before(may_ring | machine.moves.pre(recovery.legal & may_ring))
        self.sure = ringing - self.silent - slipping

    def latencies(self, landings: Sequence[Bdd]) -> list[int | None]:
        """For each set, the most cycles that one of its sure states waits for the alarm."""
        return self._waiting.longest([states & self.sure for states in landings])[0]
