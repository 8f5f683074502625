"""A circuit with some recovery rules added, and the flips that still fail in it."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.upsets.legal import unwatched
from bddsynth.engines.bdd.upsets.repeated import RepeatedUpsets
from bddsynth.engines.bdd.upsets.verdicts import Flips
from bddsynth.model.circuit.rules import Rule
from bddsynth.model.netlist import Lit
from bddsynth.model.question import faults


@dataclass(frozen=True)
class Trial:
    """No guard holds in a legal state, so all trials of one circuit share their legal states."""

    machine: Machine
    exposed: Mapping[str, Lit]
    alarm: Lit | None
    max_recovery: int | None
    ticks: Mapping[str, Bdd]  # the steps on which each flip-flop is clocked
    rules: tuple[Rule, ...] = ()
    guards: tuple[Bdd, ...] = ()  # for each rule, the states in which it acts

    def plus(self, rules: Sequence[tuple[Rule, Bdd]]) -> "Trial":
        """With further rules, each beside the states in which its guard holds."""
        machine = self.machine
        lits, next = machine.encoding.netlist.flip_flops, dict(machine.next)
        for rule, guard in rules:
            for name, value in rule.loads.items():
                var = machine.encoding.var[lits[name]]
                fires = guard & self.ticks[name]
                next[var] = next[var] | fires if value else next[var] - fires
        return replace(
            self,
            machine=machine.with_next(next),
            rules=(*self.rules, *(rule for rule, _ in rules)),
            guards=(*self.guards, *(guard for _, guard in rules)),
        )

    def cures(self, before: "Trial", wanted: Bdd) -> bool:
        """Whether `wanted` fails no more, and nothing fails that did not `before`."""
        return self.bad <= before.bad - wanted

    @cached_property
    def illegal(self) -> Paths:
        return Paths(self.machine.moves, ~unwatched(self.machine, self.machine.legal))

    @cached_property
    def failing(self) -> dict[str, Bdd]:
        """For each flip-flop, where its flips land if they lock up or are too slow."""
        flips = self._flips
        illegal = flips.recovery.illegal
        if self.max_recovery is None:
            return {name: flips.recovery.locking(to) for name, to in flips.undetected.items()}
        slow = illegal.shifted(illegal.inside, -self.max_recovery)
        return {name: to & slow for name, to in flips.undetected.items()}

    @cached_property
    def bad(self) -> Bdd:
        return self.machine.manager.any(self.failing.values())

    def waits(self, landings: Bdd) -> bool:
        """Whether some inputs keep the circuit out for ever after one of these."""
        return bool(landings & self._flips.recovery.stuck)

    @property
    def recovery(self) -> float:
        cycles = self._flips.recovery.cycles
        return max((math.inf if it is None else it for it in cycles), default=0)

    @cached_property
    def radius(self) -> Fraction | float:
        encoding = self.machine.encoding
        bits = (lit for lit in encoding.netlist.flip_flops.values() if lit in encoding.var)
        hamming = faults.Norm(tuple(faults.Term(Fraction(1), (lit,)) for lit in bits))
        flips = faults.Flips(1, tuple(self.exposed.values()))
        radius = RepeatedUpsets(self.machine, self.illegal, flips, hamming).radius()
        return math.inf if radius is None else radius

    @cached_property
    def _flips(self) -> Flips:
        """Only on the states that single flips lead to. Among all the illegal ones, a rule that
        clears one error at a time makes fixed points explode."""
        machine = self.machine
        bits = machine.encoding.vars(self.exposed.values())
        landings = machine.manager.any(machine.legal.exists([bit]) for bit in bits)
        near = copy(machine)
        near.moves = machine.moves.taking(machine.legal | self.illegal.after(landings))
        return Flips(near, self.exposed, self.alarm)
