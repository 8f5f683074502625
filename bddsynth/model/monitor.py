"""Rules, compiled into a circuit that watches a design.

The monitor stands for the world, not for hardware: it is never upset, no distance counts it, and
it cannot lock up. It reads the design by name, so it stays valid when the design is rebuilt.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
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
    # It only keeps a count finite. Such an assertion is for shields, and such an assumption is not.
    is_limit: bool = False
    has_deadline: bool = False
    knows_idle: bool = False  # it belongs to a protocol, whose `idle` speaks for its latches

    @property
    def lits(self) -> tuple[Lit, ...]:
        return self.fails, self.trigger, *self.often

    def map(self, translate: Callable[[Lit], Lit]) -> "Rule":
        often = tuple(map(translate, self.often))
        return self._replace(
            fails=translate(self.fails), often=often, trigger=translate(self.trigger)
        )

    def excused(self, builder: Builder, steps: Lit) -> "Rule":
        return self._replace(
            fails=builder.and_(self.fails, steps ^ 1),
            often=tuple(builder.or_(lit, steps) for lit in self.often),
            trigger=builder.and_(self.trigger, steps ^ 1),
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
    unreal: Lit = FALSE  # the steps of runs whose start no reset can leave behind
    cautions: tuple[str, ...] = ()  # why keeping these rules may say little
    # What a protocol tells a shield.
    moore: bool = False  # no output may follow an input within a step
    idle: Lit | None = None  # no transaction is open
    errors: Mapping[Lit, Lit] = field(default_factory=dict)  # by response, that it is an error
    closing: tuple[Lit, ...] = ()  # what to try, one after the other, on the way to idle
    clocks: frozenset[tuple[str, bool]] = frozenset()  # ports, each with whether its edge is rising
    low_in_reset: tuple[str, ...] = ()  # inputs of the design that a bus partner holds low in reset

    def __repr__(self) -> str:
        return f"<Monitor: {len(self.assertions)} assertions, {len(self.assumptions)} assumptions>"

    @property
    def reads(self) -> list[str]:
        return [name for name in self.circuit.inputs if name not in self.circuit.unknowns]

    @property
    def _signals(self) -> list[Lit]:
        rules = (lit for rule in (*self.assertions, *self.assumptions) for lit in rule.lits)
        protocol = [self.idle or FALSE, *self.errors, *self.errors.values(), *self.closing]
        return [*rules, self.unreal, *protocol]

    @property
    def roots(self) -> list[Lit]:
        return [*self._signals, *(latch.next for latch in self.circuit.latches)]

    def swept(self) -> "Monitor":
        """Without the latches that never leave their start value, and all that nothing reads."""
        old, builder = self.circuit, Builder(self.circuit.name)
        read = old.influence(self._signals)
        stuck = {it.lit: it.init for it in old.latches if it.next in (it.lit, it.init)}
        leaves = {lit: Lit(value) for lit, value in stuck.items() if value is not None}
        leaves |= {lit: builder.input(name) for name, lit in old.inputs.items() if lit in read}
        latches = [it for it in old.latches if it.lit in read and it.lit not in leaves]
        leaves |= {it.lit: builder.latch(it.name, it.init) for it in latches}
        translate = builder.copy(old.gates, leaves, [*self._signals, *(f.next for f in latches)])
        for latch in latches:
            builder.set_next(leaves[latch.lit], translate(latch.next))
        errors = {translate(it): translate(error) for it, error in self.errors.items()}
        smaller = replace(
            self,
            circuit=builder.finish(unknowns=old.unknowns.intersection(builder.inputs)),
            assertions=tuple(rule.map(translate) for rule in self.assertions),
            assumptions=tuple(rule.map(translate) for rule in self.assumptions),
            unreal=translate(self.unreal),
            closing=tuple(map(translate, self.closing)),
            idle=self.idle and translate(self.idle),
            errors={response: error for response, error in errors.items() if response != FALSE},
        )
        return smaller if len(builder.gates) == len(old.gates) else smaller.swept()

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
        translate = builder.copy(circuit.gates, leaves, self.roots)
        for latch in circuit.latches:
            builder.set_next(latches[latch.lit], translate(latch.next))
        return Watching(
            tuple(
                rule.map(translate).excused(builder, translate(self.unreal))
                for rule in self.assertions
                if not rule.is_limit
            ),
            tuple(rule.map(translate) for rule in self.assumptions),
            tuple(latches.values()),
            tuple(free.values()),
        )


def wires(design: Netlist) -> dict[str, Lit]:
    """What each name shows. Under an asynchronous reset that is not the bit that is stored."""
    return {**design.signals, **design.nets, **design.outputs}
