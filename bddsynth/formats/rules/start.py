"""How a monitor starts: its registers power up as declared, and go through the reset."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from bddsynth.formats.resets import forcing, start
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.monitor import wires
from bddsynth.model.netlist import FALSE, Latch, Lit, Netlist, leaves_of


class Start:
    """Gives the latches that are in `monitor` so far their start values.

    `signal` gives the monitor a signal of the design, and `unknown` a free input. It has the
    `unknowns` already.
    """

    def __init__(
        self,
        design: Netlist,
        monitor: Builder,
        unknowns: Sequence[str],
        signal: Callable[[str], Lit],
        unknown: Callable[[], Lit],
    ) -> None:
        self._design, self._monitor, self._signal, self._unknown = design, monitor, signal, unknown
        self._declared = dict(monitor.latches)
        self._held = {reset.lit: reset.active for reset in design.resets}
        self._builder = builder = Builder(design)
        shown = wires(design)
        self._leaves = {
            lit: builder.input(f"rules${name}") if name in unknowns else shown[name]
            for name, lit in monitor.inputs.items()
        }
        self._leaves |= {it.lit: builder.latch(f"rules${it.name}", it.init) for it in self._own}
        nexts = self._beside([it.next for it in self._own])
        for latch, value in zip(self._own, nexts, strict=True):
            builder.set_next(self._leaves[latch.lit], value)
        whole = builder.finish()
        read = whole.influence(self._leaves.values())
        self._whole = replace(whole, latches=tuple(it for it in whole.latches if it.lit in read))
        values = start.after_reset(self._whole, self._held).values if self._own else {}
        for latch in self._own:
            monitor.latches[latch.lit] = latch._replace(init=values[self._leaves[latch.lit]])
        starts = {it.lit: it.init for it in self._whole.latches}
        starts |= {self._leaves[it.lit]: monitor.latches[it.lit].init for it in self._own}
        self._known = {lit: value for lit, value in starts.items() if value is not None}
        self._unset = [it for it in self._whole.latches if it.lit not in self._known]
        self.first = cache(self._first)
        self._earlier: dict[tuple[bool, Lit], Lit] = {}

    @property
    def _own(self) -> list[Latch]:
        return list(self._declared.values())

    def _beside(self, lits: Sequence[Lit]) -> list[Lit]:
        return list(map(self._builder.copy(self._monitor.gates, self._leaves, lits), lits))

    def _first(self) -> Lit:
        """True in the first step alone."""
        first = self._monitor.latch("first$", True)
        self._monitor.set_next(first, FALSE)
        return first

    def _now(self, latch: Latch) -> Lit:
        own = (lit for lit in self._declared if self._leaves[lit] == latch.lit)
        return next(own, None) or self._signal(latch.name)

    def _back(
        self, lits: Sequence[Lit], gates: Builder, given: dict[Lit, Lit], at_power_up: bool
    ) -> list[Lit]:
        """Logic of an earlier cycle, in the monitor. What is not `given` was free in that cycle."""
        for leaf in sorted(leaves_of(gates.gates, lits) - given.keys()):
            if (at_power_up, leaf) not in self._earlier:
                self._earlier[at_power_up, leaf] = self._unknown()
            given[leaf] = self._earlier[at_power_up, leaf]
        return list(map(self._monitor.copy(gates.gates, given, lits), lits))

    def at_power_up(self, lits: Sequence[Lit]) -> list[Lit]:
        """Their values before the first edge of a clock, with the resets active."""
        design, lits = self._design, self._beside(lits)
        read, values = leaves_of(self._builder.gates, lits), dict(self._held)
        for latch in (it for it in self._whole.latches if it.lit in read):
            declared = None if latch.name in design.undeclared else latch.init
            value = (
                latch.cleared_by[1]
                if latch.cleared_by
                else design.powers_up.get(latch.name, declared)
            )
            values |= {} if value is None else {latch.lit: value}
        given = {lit: Lit(value) for lit, value in values.items()}
        # A register that holds its unknown value through reset still has it in the first step.
        unset = [it for it in self._unset if it.lit in read and it.lit not in values]
        _, nexts = forcing.fold(self._whole, self._held | self._known, [it.next for it in unset])
        given |= {
            it.lit: self._now(it) for it, to in zip(unset, nexts, strict=True) if to == it.lit
        }
        return self._back(lits, self._builder, given, at_power_up=True)

    def unreal(self, roots: Sequence[Lit]) -> Lit:
        """The runs whose start no last cycle of reset can leave behind, as far as `roots` can tell.

        Latches with no start value are each free, yet `$past(d)` and a register that loads `d` are
        equal. Nothing is lost by leaving a latch out here: that only counts more runs.
        """
        monitor = self._monitor
        circuit = monitor.finish()
        needed = circuit.influence(roots)
        starts = {it.lit: it.init for it in circuit.latches if it.init is not None}
        nexts = [it.next for it in circuit.latches if it.lit in needed]
        folded, first_step = forcing.fold(circuit, starts, [*roots, *nexts])
        read = {self._leaves.get(lit) for lit in leaves_of(folded.gates, first_step)}
        own = {self._leaves[lit] for lit in self._declared}
        unset = [it for it in self._unset if it.lit in read or it.lit not in own]
        if not self._held or own.isdisjoint(it.lit for it in unset):
            return FALSE
        folded, loads = forcing.fold(
            self._whole, self._held | self._known, [it.next for it in unset]
        )
        sources = [leaves_of(folded.gates, [load]) for load in loads]
        users = Counter(leaf for leaves in sources for leaf in leaves)
        ours = {
            leaf
            for it, leaves in zip(unset, sources, strict=True)
            if it.lit in own
            for leaf in leaves
        }
        tied = [
            (latch, load)
            for latch, load, leaves in zip(unset, loads, sources, strict=True)
            if any(users[leaf] > 1 for leaf in leaves & ours)
        ]
        if not tied:
            return FALSE
        loaded = self._back([load for _, load in tied], folded, {}, at_power_up=False)
        differs = monitor.any(map(monitor.xor, (self._now(it) for it, _ in tied), loaded))
        earlier = monitor.latch("unreal$")
        monitor.set_next(
            earlier, unreal := monitor.or_(earlier, monitor.and_(self.first(), differs))
        )
        return unreal
