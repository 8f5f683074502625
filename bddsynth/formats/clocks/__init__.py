"""From a schematic to its model: clocks, resets and start values, and what to tell the user."""

import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from bddsynth.errors import warn
from bddsynth.formats import resets
from bddsynth.formats.clocks import glitches
from bddsynth.formats.clocks import ports as clock_ports
from bddsynth.model.circuit.asynchronous import overridden, resolved
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.clocking import stepped
from bddsynth.model.circuit.gating import Gating, gatings
from bddsynth.model.names import Names
from bddsynth.model.netlist import (
    FALSE,
    TRUE,
    Clock,
    Latch,
    Lit,
    Netlist,
    Override,
    Pins,
    leaves_of,
)


def model(
    schematic: Netlist,
    reset: str | Sequence[str] | None = None,
    *,
    controls: Names = (),
    data: Collection[str] = (),
    tie_clocks: Names = (),
) -> Netlist:
    """The netlist that analyses work on. The inputs in `data` are not taken for resets."""
    wired = _without_holds(schematic)
    clocked = glitches.without_gating_latches(wired)
    live = resolved(clocked)
    clocks = clock_ports.find(live, tie_clocks)
    live, gated = gatings(live, [clock.ports for clock in clocks])
    ports = [port for clock in clocks for port in clock.ports]
    actives = [it.active for pins in live.pins.values() for it in pins.overrides]
    in_reset = _in_reset(live, gated)
    found = resets.find(
        in_reset, reset, controls=controls, overrides=actives, data=data, ticks=ports
    )
    if stopped := _stopped(in_reset, gated, found.levels):
        in_reset = _in_reset(live, gated, stopped)
    started = resets.apply(in_reset, found)
    remarks, pulses = glitches.of_overrides(clocked, found.levels)
    netlist = stepped(_started(clocked, started), clocks)

    notes = [*schematic.notes, *_notes(netlist, clocks, gated), *started.notes[len(live.notes) :]]
    cautions = [*glitches.of_gates(wired, clocked, clocks), *pulses, *_advice(clocks)]
    for caution in cautions:
        warn(caution)
    netlist = replace(netlist, notes=(*notes, *remarks), cautions=(*started.cautions, *cautions))
    cleared = {latch.name for latch in netlist.latches if latch.cleared_by}
    netlist = replace(netlist, pins={n: it for n, it in netlist.pins.items() if n not in cleared})
    pins = {it.clock for it in wired.pins.values()}
    edges = {live.inputs[it.name] ^ (not it.rising) for it in clocks}
    if not pins <= edges or any(it != Clock(it.name, it.rising) for it in clocks):
        netlist = replace(netlist, clocks=tuple(clocks), cycle=_cycle(clocks))
    elif not netlist.pins and not netlist.pads:
        return netlist
    wired = replace(_started(wired, started), clock=netlist.clock, clocks=tuple(clocks))
    return replace(netlist, schematic=wired)


def _without_holds(schematic: Netlist) -> Netlist:
    """A bit that a reset branch leaves alone is held, not loaded."""
    builder, wired = Builder(schematic), {}
    for latch in schematic.latches:
        pins, held, loads = schematic.pins[latch.name], FALSE, []
        for active, value in pins.overrides:
            if value == latch.lit:
                held = builder.or_(held, active)
            elif (acts := builder.and_(active, held ^ 1)) != FALSE:
                loads.append(Override(acts, value))
        builder.set_next(latch.lit, builder.mux(held, latch.lit, latch.next))
        is_stopped = pins.clock == FALSE and latch.next != latch.lit  # and so is no latch
        wired[latch.name] = Pins(TRUE if is_stopped else pins.clock, tuple(loads))
    return builder.finish(pins=wired)


def _in_reset(live: Netlist, gated: Mapping[Lit, Gating], stopped: Collection[Lit] = ()) -> Netlist:
    """The circuit as resets see it: they are held until every clock that runs has ticked."""
    builder = Builder(live)
    for latch in live.latches:
        pin, overrides = live.pins[latch.name].clock or FALSE, live.pins[latch.name].overrides
        runs = gated[pin].enable if pin in gated else Lit(pin not in (FALSE, TRUE, *stopped))
        if runs != TRUE:
            idle = overridden(builder, overrides, latch.lit)
            builder.set_next(latch.lit, builder.mux(runs, latch.next, idle))
    return builder.finish()


def _stopped(circuit: Netlist, gated: Collection[Lit], levels: Mapping[str, bool]) -> set[Lit]:
    """The derived clocks that stand still in reset, as one from a divider that is reset does."""
    derived = {pins.clock for pins in circuit.pins.values() if pins.clock} - {*gated}
    if not derived or not levels:
        return set()
    builder = Builder("")
    held = {circuit.inputs[name]: Lit(level) for name, level in levels.items()}
    held |= {lit: Lit(value) for lit, value in resets.hold(circuit, levels).values.items()}
    free = {leaf: builder.leaf() for leaf in leaves_of(circuit.gates, derived)}
    translate = builder.copy(circuit.gates, free | held, derived)
    return {pin for pin in derived if translate(pin) <= TRUE}


def _started(schematic: Netlist, started: Netlist) -> Netlist:
    """`schematic` with the resets and start values of `started`, which has the same leaves."""
    ports = {reset.lit ^ (not reset.active): reset.name for reset in started.resets}
    starts = {latch.lit: latch.init for latch in started.latches}

    def start(latch: Latch) -> Latch:
        latch = latch._replace(init=starts.get(latch.lit))
        match schematic.pins[latch.name].overrides:
            case [(active, value)] if active in ports and value <= TRUE:
                return latch._replace(cleared_by=(ports[active], bool(value)))
        return latch

    latches = tuple(map(start, schematic.latches))
    declared = {f.name: f.init for f in schematic.latches if f.init != starts.get(f.lit)}
    return replace(
        schematic,
        inputs=started.inputs,
        resets=started.resets,
        latches=latches,
        powers_up={name: value for name, value in declared.items() if value is not None},
        undeclared=frozenset(name for name, value in declared.items() if value is None),
    )


def _cycle(clocks: Sequence[Clock]) -> str:
    def tick(clock: Clock) -> str:
        ports = " = ".join(clock.ports)
        if clock.phase:
            return f"the next edge of {ports}, rising or falling"
        return f"a {'rising' if clock.rising else 'falling'} edge of {ports}"

    if not clocks:
        return "A cycle is any change of the inputs, as no clock port was found."
    if len(clocks) == 1:
        return (
            f"A cycle ends with {tick(clocks[0])}{': it is half a period' * bool(clocks[0].phase)}."
        )
    return (
        f"The clocks are unrelated: a cycle ends with any, all or none of "
        f"{'; '.join(map(tick, clocks))}. Each ticks again and again."
    )


def _notes(netlist: Netlist, clocks: Sequence[Clock], gated: Mapping[Lit, Gating]) -> list[str]:
    if len(clocks) == 1 and not clocks[0].phase and not clocks[0].tied:
        edge = "rising" if clocks[0].rising else "falling"
        notes = [f"The clock is '{clocks[0].name}', on its {edge} edge."]
    else:
        notes = [_cycle(clocks)] if netlist.latches else []
    if any(it.enable != TRUE for it in gated.values()):
        notes.append("A gated clock is taken as an enable.")
    if netlist.auxiliary - {clock.phase for clock in clocks}:
        notes.append("A derived clock acts in the cycle that raises it, on that cycle's results.")
    return notes


def _advice(clocks: Sequence[Clock]) -> list[str]:
    return [
        f"{', '.join(family)} are taken as unrelated clocks; if they are copies of one, "
        f"give --tie-clocks {shlex.quote(','.join(family))}"
        for family in clock_ports.copies(clocks)
    ]
