"""Rules, compiled into a circuit that watches a design.

The monitor stands for the world, not for hardware: it is never upset, no distance counts it, and
it cannot lock up. It reads the design by name, so it stays valid when the design is rebuilt.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist


class Rule(NamedTuple):
    """An assertion or an assumption. A run keeps it if no step `fails` and, should the run be
    endless, each of `often` holds again and again. What follows the first failure means nothing."""

    label: str
    fails: Lit = FALSE
    often: tuple[Lit, ...] = ()
    trigger: Lit = TRUE  # the steps at which it starts to ask for something
    source: tuple[str, int] | None = None
    # An assumption that only keeps the monitor finite. Whoever can enforce it must do so.
    is_limit: bool = False

    @property
    def lits(self) -> tuple[Lit, ...]:
        return self.fails, self.trigger, *self.often

    def map(self, translate: Callable[[Lit], Lit]) -> "Rule":
        often = tuple(map(translate, self.often))
        return self._replace(
            fails=translate(self.fails), often=often, trigger=translate(self.trigger)
        )


class Watching(NamedTuple):
    """A monitor's rules and latches, as literals of the circuit that it was put beside."""

    assertions: tuple[Rule, ...] = ()
    assumptions: tuple[Rule, ...] = ()
    latches: tuple[Lit, ...] = ()
    inputs: tuple[Lit, ...] = ()  # its own, which are no ports of the design

    @property
    def assume(self) -> tuple[Lit, ...]:
        return tuple(rule.fails ^ 1 for rule in self.assumptions if rule.fails != FALSE)

    @property
    def assume_often(self) -> tuple[Lit, ...]:
        return tuple(lit for rule in self.assumptions for lit in rule.often)


@dataclass(frozen=True, repr=False)
class Monitor:
    """The inputs of `circuit` are signals of the design, except its `unknowns`, which are free.
    Its latches start where the design's reset leaves them."""

    circuit: Netlist
    assertions: tuple[Rule, ...] = ()
    assumptions: tuple[Rule, ...] = ()
    # What a protocol tells a shield.
    moore: bool = False  # no output may follow an input within a step
    idle: Lit | None = None  # no transaction is open
    errors: Mapping[Lit, Lit] = field(default_factory=dict)  # by response, that it is an error

    def __repr__(self) -> str:
        return f"<Monitor: {len(self.assertions)} assertions, {len(self.assumptions)} assumptions>"

    @property
    def reads(self) -> list[str]:
        return [name for name in self.circuit.inputs if name not in self.circuit.unknowns]

    def beside(self, builder: Builder, design: Netlist) -> Watching:
        """Add the monitor to `builder`, in which the literals of `design` are valid.

        Its latches come after all that are there, and their names start with `rules.`.
        """
        circuit, seen = self.circuit, wires(design)
        scopes = (it.partition(".")[0] for it in (*seen, *builder.inputs))
        taken = [*scopes, *(it.name.partition(".")[0] for it in builder.latches.values())]
        stem = names.unused("rules", taken)
        if lost := [name for name in self.reads if name not in seen]:
            raise names.unknown(lost[0], seen, "signal")
        own = [name for name in circuit.inputs if name in circuit.unknowns]
        free = {circuit.inputs[name]: builder.input(f"{stem}.{name}") for name in own}
        latches = {it.lit: builder.latch(f"{stem}.{it.name}", it.init) for it in circuit.latches}
        leaves = {circuit.inputs[name]: seen[name] for name in self.reads} | free | latches
        roots = [lit for rule in (*self.assertions, *self.assumptions) for lit in rule.lits]
        translate = builder.copy(circuit.gates, leaves, roots + [it.next for it in circuit.latches])
        for latch in circuit.latches:
            builder.set_next(latches[latch.lit], translate(latch.next))
        return Watching(
            tuple(rule.map(translate) for rule in self.assertions),
            tuple(rule.map(translate) for rule in self.assumptions),
            tuple(latches.values()),
            tuple(free.values()),
        )


def wires(design: Netlist) -> dict[str, Lit]:
    """What each name shows. Under an asynchronous reset that is not the bit that is stored."""
    return {**design.signals, **design.nets, **design.outputs}
