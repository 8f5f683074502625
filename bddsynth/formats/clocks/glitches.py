"""Logic on clock and reset pins, where a glitch acts and a model in steps sees none."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace

from bddsynth.engines.sat.solver import Solver
from bddsynth.errors import InputError
from bddsynth.formats.resets import listed
from bddsynth.model.circuit.asynchronous import substituted
from bddsynth.model.circuit.builder import Builder, same_leaves
from bddsynth.model.circuit.gating import gatings
from bddsynth.model.netlist import (
    FALSE,
    TRUE,
    Clock,
    Lit,
    Netlist,
    Pins,
    cone,
    dependents,
    leaves_of,
)

_MOST_COPIES = 9  # in a voter that is recognised


def of_overrides(schematic: Netlist, levels: Mapping[str, bool]) -> tuple[list[str], list[str]]:
    """Notes and cautions on the asynchronous resets that stay in play."""
    overrides = [(name, it) for name, pins in schematic.pins.items() for it in pins.overrides]
    actives = {it.active for _, it in overrides}
    builder = Builder("")
    leaves = {leaf: builder.leaf() for leaf in leaves_of(schematic.gates, actives)}
    leaves |= {schematic.inputs[name]: Lit(not level) for name, level in levels.items()}
    ports = {leaves[lit] for lit in schematic.inputs.values() if lit in leaves}
    running = builder.copy(schematic.gates, leaves, actives)
    clean = {active: _is_clean(builder, running(active), ports) for active in actives}
    live = [(name, it) for name, it in overrides if running(it.active) != FALSE]
    for name, (_, value) in live:
        if value > TRUE:
            cause = "loads a value that is not constant, which is not supported"
            raise _error(schematic, name, f"the asynchronous reset of '{name}' {cause}")
    if not live:
        return [], []
    note = (
        f"The asynchronous reset of {listed(dict(live), schematic)} can act while the circuit "
        "runs: logic sees the reset value at once, and the flip-flop shows it from the next cycle."
    )
    if not (unsafe := [name for name, it in live if not clean[it.active]]):
        return [note], []
    caution = (
        f"the asynchronous reset of {listed(unsafe, schematic)} comes from logic that can glitch; "
        "pulses within a cycle are not modelled"
    )
    return [note], [caution]


def _is_clean(builder: Builder, control: Lit, ports: Set[Lit]) -> bool:
    """Whether `control` is an OR, or one port chooses between two, as a scan bypass does."""
    leaves = {leaf: leaf for leaf in leaves_of(builder.gates, [control])}

    def chooses(port: Lit) -> bool:
        held = (leaves | {port: level} for level in (FALSE, TRUE))
        sides = [builder.copy(builder.gates, it, [control])(control) for it in held]
        return all(_is_or(builder, side) for side in sides)

    selects = leaves.keys() & ports if leaves.keys() - ports else ()
    return _is_or(builder, control) or any(map(chooses, selects))


def _is_or(builder: Builder, control: Lit) -> bool:
    """Whether `control` is an OR of inputs, flip-flops and votes."""
    terms = [control]
    for term in terms:
        gate = builder.gates[term >> 1]
        if gate and not _is_vote(builder, term):
            if not term & 1:
                return False
            terms += [part ^ 1 for part in gate if part ^ 1 not in terms]
    return True


def _is_vote(builder: Builder, lit: Lit) -> bool:
    """Whether `lit`, or its inverse, is the majority of its leaves."""
    leaves = sorted(leaves_of(builder.gates, [lit]))
    if len(leaves) not in range(3, _MOST_COPIES + 1, 2):
        return False
    rows = range(1 << len(leaves))
    tables = {
        leaf >> 1: sum((row >> place & 1) << row for row in rows)
        for place, leaf in enumerate(leaves)
    }
    for node in cone(builder.gates, [lit]):
        if gate := builder.gates[node]:
            a, b = (tables[part >> 1] ^ -(part & 1) for part in gate)
            tables[node] = a & b
    wrong = {tables[lit >> 1] >> row & 1 ^ (2 * row.bit_count() > len(leaves)) for row in rows}
    return len(wrong) == 1


def without_gating_latches(schematic: Netlist) -> Netlist:
    """Replace the latch in each clock gate by a wire, and refuse any other that is read.

    Such a latch is open until the edge that it gates, so at that edge it holds its data.
    """
    latches = {f.lit: f.name for f in schematic.latches if schematic.pins[f.name].is_latch}
    if not latches:
        return schematic
    kept = tuple(latch for latch in schematic.latches if latch.lit not in latches)
    pins = {latch.name: schematic.pins[latch.name] for latch in kept}
    data = [latch.next for latch in kept]
    data += (lit for it in pins.values() for lit in it.lits[1:])
    data += (it.value for name in latches.values() for it in schematic.pins[name].overrides)
    sampled = leaves_of(schematic.gates, data)
    driven = [*schematic.outputs.values(), *(it.clock or FALSE for it in pins.values())]
    used = leaves_of(schematic.gates, driven)
    wires = same_leaves(schematic.gates)
    for leaf, name in latches.items():
        if leaf in sampled or (leaf in used and not _gates_a_clock(schematic, name)):
            cause = f"'{name}' is a latch: on some path through this block it keeps its value"
            raise _error(schematic, name, cause)
        wires[leaf] = schematic.pins[name].overrides[0].value
    dead = dependents(schematic.gates, latches.keys() - used)
    nets = {name: lit for name, lit in schematic.nets.items() if lit >> 1 not in dead}
    rest = replace(schematic, latches=kept, pins=pins, nets=nets)
    return substituted(Builder(schematic), rest, wires)


def _gates_a_clock(schematic: Netlist, name: str) -> bool:
    """Whether each clock pin that reads this latch rises only with an edge that closes it."""
    (opens, _), *others = schematic.pins[name].overrides
    gates, leaves = schematic.gates, leaves_of(schematic.gates, [opens])

    def reading(lits: Iterable[Lit]) -> set[Lit]:
        return {lit for lit in {*lits} if schematic.flip_flops[name] in leaves_of(gates, [lit])}

    if not (pins := reading(it.clock for it in schematic.pins.values() if it.clock)):
        pins = reading(schematic.outputs.values())  # the gated clock only leaves the design
        schematic = replace(schematic, pins={str(it): Pins(it) for it in pins})
    solver = Solver(gates)

    def closes(port: str, pin: Lit) -> bool:
        gating = gatings(schematic, [[port]])[1].get(pin)
        if gating is None:
            return False
        before = schematic.inputs[port] ^ gating.rising
        return all(solver.satisfy(it) is None for it in ([before, opens ^ 1], [opens, pin]))

    ports = [port for port, lit in schematic.inputs.items() if lit in leaves]
    return bool(pins) and not others and any(all(closes(it, pin) for pin in pins) for it in ports)


def of_gates(wired: Netlist, clocked: Netlist, clocks: Sequence[Clock]) -> list[str]:
    """Warn of a gate whose enable can move while it would pass that on as an edge."""
    builder = Builder("")
    _, gated = gatings(wired, [clock.ports for clock in clocks])
    pin_of = {f.lit: wired.pins[f.name].clock for f in clocked.latches}
    unsafe = set()
    for pin, gating in gated.items():
        leaves = {leaf: builder.leaf() for leaf in leaves_of(wired.gates, [pin])}
        for leaf in leaves.keys() & pin_of.keys():
            # A flip-flop on the same clock moves at one level of it; any other, at both.
            source = gated.get(pin_of[leaf] or FALSE)
            levels = [source.rising] if source and source.clock == gating.clock else [False, True]
            for level in levels:
                held = {wired.inputs[port]: Lit(level) for port in clocks[gating.clock].ports}
                if builder.copy(wired.gates, leaves | held, [pin])(pin) > TRUE:
                    unsafe.add(pin)
    affected = [f.name for f in clocked.latches if pin_of[f.lit] in unsafe]
    if not affected:
        return []
    return [
        f"the gated clock of {listed(affected, clocked)} can glitch, as its enable moves while "
        "the gate is open; such edges are not modelled"
    ]


def _error(schematic: Netlist, name: str, cause: str) -> InputError:
    return InputError(cause, *schematic.sources.get(name, (None, None)))
