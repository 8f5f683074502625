"""Clocks in a model that moves in steps.

A *schematic* is a netlist as it is wired: its clock ports are inputs, each flip-flop's `next` is
its data pin, and `pins` has its clock and asynchronous controls. `stepped` makes the model:

- With several clocks, each has an input that says whether it ticks in this step.
- A clock whose two edges both matter has a latch for its level, and a tick is then one edge.
- A gated clock is an enable.
- Any other logic on a clock pin makes a *derived* clock. As in a simulator, its flip-flops take
  their data after those that make the clock have moved. A latch remembers that it was low, so an
  upset that raises it makes an edge too.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.asynchronous import layers, overridden, resolved
from bddsynth.model.circuit.builder import Builder, Translation
from bddsynth.model.circuit.gating import gatings
from bddsynth.model.netlist import (
    FALSE,
    TRUE,
    Clock,
    Latch,
    Lit,
    Netlist,
    Override,
    Pins,
    dependents,
    leaves_of,
)

_Values = dict[Lit, Lit]  # for leaves of the schematic, what they are in the model


def stepped(schematic: Netlist, clocks: Sequence[Clock]) -> Netlist:
    """The model of a schematic that has no transparent latch."""
    return _Steps(resolved(schematic), clocks).netlist()


def has_one_edge(netlist: Netlist) -> bool:
    """Whether each step is one tick of one clock."""
    return not netlist.auxiliary and not any(clock.tick for clock in netlist.clocks)


def needs_schematic(netlist: Netlist) -> bool:
    """Whether the model alone does not say how to wire the circuit."""
    return not has_one_edge(netlist) or any(clock.level for clock in netlist.clocks)


def as_wired(netlist: Netlist, clock: str = "clk") -> Netlist:
    """The schematic as it was read, from which the model can be made again: every port is an input,
    and flip-flops have the values that they power up with. `clock` names the clock if it has none.
    """
    source = netlist.schematic or netlist
    builder = Builder(source)
    builder.inputs |= {**source.controls, **{it.name: it.lit for it in source.resets}}
    builder.controls = {}
    edge, pins = FALSE, {}
    if not netlist.schematic and (source.clock or source.latches):
        own = source.clock or Clock(names.unused(clock, source.signals))
        edge = builder.input(own.name) ^ (not own.rising)
    for latch in source.latches:
        wired = source.pins.get(latch.name, Pins(None))
        if latch.cleared_by and not wired.overrides:
            port, value = latch.cleared_by
            active = next(it.lit ^ (not it.active) for it in source.resets if it.name == port)
            wired = Pins(wired.clock, (Override(active, Lit(value)),))
        pins[latch.name] = wired._replace(clock=edge) if wired.clock is None else wired
        first = None if latch.name in source.undeclared else latch.init
        first = source.powers_up.get(latch.name, first)
        builder.latches[latch.lit] = latch._replace(init=first, cleared_by=None)
    bare = builder.finish(pins=pins, schematic=None, clock=None, clocks=(), resets=())
    return replace(bare, powers_up={}, undeclared=frozenset(), notes=(), cautions=())


class _Steps:
    def __init__(self, source: Netlist, clocks: Sequence[Clock]) -> None:
        self.source, self.gatings = source, _ = gatings(source, [it.ports for it in clocks])
        self.clocks = clocks
        self.builder = builder = Builder(source.name)
        clock_ports = {port for clock in clocks for port in clock.ports}
        self.ticks = [builder.input(it.tick) if it.tick else TRUE for it in clocks]
        self.ports = rewire.copy_ports(builder, source, but=clock_ports)
        self.stored = {latch.lit: builder.latch(latch.name) for latch in source.latches}
        self.pin = {latch.lit: source.pins[latch.name].clock or FALSE for latch in source.latches}
        self.derived = {
            leaf: pin for leaf, pin in self.pin.items() if pin > TRUE and pin not in self.gatings
        }
        self.fired: dict[Lit, Lit] = {}  # by clock pin, whether it rises at the end of the step
        self.layers = layers(source, {leaf: [pin] for leaf, pin in self.derived.items()}, "clock")

    def netlist(self) -> Netlist:
        source, builder = self.source, self.builder
        before = list(map(self._level, self.clocks))
        after = [
            builder.xor(level, tick) if clock.phase else level
            for clock, level, tick in zip(self.clocks, before, self.ticks, strict=True)
        ]
        was_low = {pin: self._auxiliary(pin) for pin in dict.fromkeys(self.derived.values())}
        low = dict(was_low)
        state = self._settle(self.stored, before, low)
        self.fired = {}
        unclocked = self._without_clock_nets()
        now = builder.embed(unclocked, self._leaves(state, before))
        state = self._settle(self._tick(state, before, after, low, now), after, low)

        for latch in source.latches:
            lit = self.stored[latch.lit]
            builder.latches[lit] = latch._replace(lit=lit, next=state[latch.lit])
        for clock, level, turned in zip(self.clocks, before, after, strict=True):
            if clock.phase:
                builder.set_next(level, turned)
        for pin, lit in was_low.items():
            builder.latches[lit] = builder.latches[lit]._replace(next=low[pin], init=self._low(pin))
        return replace(
            rewire.inherit(builder, unclocked, now),
            assume_often=tuple(tick for tick in self.ticks if tick != TRUE),
            auxiliary=frozenset(f.name for f in builder.latches.values()) - {*source.flip_flops},
            clock=next(iter(self.clocks), None),
            clocked={
                latch.name: fired
                for latch in source.latches
                if (fired := self.fired.get(self.pin[latch.lit], FALSE)) != TRUE
                and state[latch.lit] != self.stored[latch.lit]
            },
        )

    def _level(self, clock: Clock) -> Lit:
        if clock.phase:
            return self.builder.latch(clock.phase, None)
        return self.builder.input(clock.level) if clock.level else Lit(not clock.rising)

    def _auxiliary(self, pin: Lit) -> Lit:
        first = next(f.name for f in self.source.latches if self.pin[f.lit] == pin)
        taken = {*self.source.signals, *(latch.name for latch in self.builder.latches.values())}
        return self.builder.latch(names.unused(f"{names.split(first)[0]}_clock_was_low", taken))

    def _low(self, pin: Lit) -> bool:
        """Whether a derived clock is sure to start low. If not, it has no edge to come at once."""
        builder = Builder("")
        known = {reset.lit: Lit(not reset.active) for reset in self.source.resets}
        known |= {f.lit: Lit(f.init) for f in self.source.latches if f.init is not None}
        free = {leaf: builder.leaf() for leaf in leaves_of(self.source.gates, [pin])}
        return builder.copy(self.source.gates, free | known, [pin])(pin) == FALSE

    def _without_clock_nets(self) -> Netlist:
        """A net that carries a clock has no one value in a step, and a clock pin is now logic."""
        source = self.source
        ports = [source.inputs[port] for clock in self.clocks for port in clock.ports]
        carried = dependents(source.gates, ports)
        return replace(
            source,
            nets={name: lit for name, lit in source.nets.items() if lit >> 1 not in carried},
            pins={
                name: Pins(None, it.overrides) for name, it in source.pins.items() if it.overrides
            },
        )

    def _leaves(self, state: _Values, levels: Sequence[Lit]) -> _Values:
        pairs = zip(self.clocks, levels, strict=True)
        clocks = {self.source.inputs[port]: level for it, level in pairs for port in it.ports}
        return self.ports | state | clocks

    def _frame(self, state: _Values, levels: Sequence[Lit], roots: Iterable[Lit]) -> Translation:
        return self.builder.copy(self.source.gates, self._leaves(state, levels), roots)

    def _tick(
        self, state: _Values, before: list[Lit], after: list[Lit], low: _Values, now: Translation
    ) -> _Values:
        """The state once the edges of the clock ports have acted."""
        builder, source = self.builder, self.source
        roots = [*low, *(it.enable for it in self.gatings.values())]
        if before == after:  # no flip-flop reads a clock as data
            data, edge = now, self._frame(state, after, roots)
        else:
            data = edge = self._frame(state, after, [*roots, *(f.next for f in source.latches)])
        self._edges(low, list(low), edge)
        for pin, (place, rising, enable) in self.gatings.items():
            turn = after[place] ^ (not rising) if self.clocks[place].phase else TRUE
            self.fired[pin] = builder.all([self.ticks[place], turn, edge(enable)])

        def moved(latch: Latch) -> Lit:
            fired = self.fired.get(self.pin[latch.lit], FALSE)
            if fired == TRUE:
                return data(latch.next)
            overrides = source.pins[latch.name]._replace(clock=None).map(now).overrides
            return builder.mux(
                fired, data(latch.next), overridden(builder, overrides, state[latch.lit])
            )

        return {latch.lit: moved(latch) for latch in source.latches}

    def _settle(self, state: _Values, levels: Sequence[Lit], low: _Values) -> _Values:
        """The state once the derived clocks that have risen have acted."""
        data = {latch.lit: latch.next for latch in self.source.latches}
        for layer in self.layers:
            pins = list(dict.fromkeys(self.derived[leaf] for leaf in layer))
            frame = self._frame(state, levels, [*pins, *(data[leaf] for leaf in layer)])
            fires = self._edges(low, pins, frame)
            state = state | {
                leaf: self.builder.mux(fires[self.derived[leaf]], frame(data[leaf]), state[leaf])
                for leaf in layer
            }
        return state

    def _edges(self, low: _Values, pins: Iterable[Lit], frame: Translation) -> _Values:
        """Which of the derived clocks `pins` have risen. Brings `low` and `fired` up to date."""
        risen = {pin: self.builder.and_(low[pin], frame(pin)) for pin in pins}
        low.update({pin: frame(pin) ^ 1 for pin in risen})
        for pin, lit in risen.items():
            self.fired[pin] = self.builder.or_(self.fired.get(pin, FALSE), lit)
        return risen
