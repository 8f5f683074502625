"""Whether two netlists are the same hardware, with their flip-flops paired by name."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from bddsynth.model.circuit.builder import Builder, Translation
from bddsynth.model.netlist import FALSE, Latch, Lit, Netlist
from bddsynth.tasks.hardware.miter import Miter

Copies = Mapping[str, Sequence[str]]


def difference(original: Netlist, changed: Netlist, copies: Copies | None = None) -> str | None:
    """What keeps `changed` from standing in for `original` while nothing flips; None if nothing.

    `copies` names, for a flip-flop of `original`, those that take its place in `changed`. The
    proof is an induction: they start alike, and from equal states, on any inputs and resets, the
    two have equal outputs, clocks, asynchronous resets and next states. The x's are paired by name.
    """
    for what in ("ports", "parameters", "clock"):
        if getattr(original, what) != getattr(changed, what):
            return f"it differs in its {what}"
    ours, theirs = ({(it.name, it.active) for it in side.resets} for side in (original, changed))
    if ours != theirs:
        return "it differs in its resets"
    if original.schematic and changed.schematic:
        original, changed = original.schematic, changed.schematic
    hints = {name: lit for name, lit in original.nets.items() if name in changed.nets}
    return logic_difference(original, changed, copies or {}, hints)


def logic_difference(
    meant: Netlist, built: Netlist, copies: Copies, hints: Mapping[str, Lit]
) -> str | None:
    """As `difference`, whatever was declared or taken for a reset. Either side may have copies.

    `hints` gives the literal of `meant` that some nets of `built` are expected to equal.
    """
    stands_for = {copy: name for name, group in copies.items() for copy in group}
    for kind, ours, theirs in (
        ("input", _inputs(meant), _inputs(built)),
        ("output", set(meant.outputs), set(built.outputs)),
        ("flip-flop", _flip_flops(meant, stands_for), _flip_flops(built, stands_for)),
    ):
        if odd := ours ^ theirs:
            return f"the {kind} '{min(odd)}' is {'missing' if min(odd) in ours else 'new'}"
    miter = Miter()
    ports: dict[str, Lit] = defaultdict(miter.builder.leaf)
    state: dict[str, Lit] = defaultdict(miter.builder.leaf)

    def copied(side: Netlist, also: Iterable[Lit], pairs: list[tuple[Lit, Lit]]) -> Translation:
        leaves = {lit: ports[name] for name, lit in _leaves(side).items()}
        leaves |= {f.lit: state[stands_for.get(f.name, f.name)] for f in side.latches}
        roots = [*also, *side.outputs.values(), *(latch.next for latch in side.latches)]
        roots += (lit for pins in side.pins.values() for lit in pins.lits)
        return miter.copy(side.gates, leaves, [*roots, *_leaves(side).values()], pairs)

    first = copied(meant, hints.values(), [])
    second = copied(built, (), [(built.nets[name], first(lit)) for name, lit in hints.items()])
    for name, lit in meant.outputs.items():
        if miter.differ(first(lit), second(built.outputs[name])):
            return f"the output '{name}' differs"
    seen: dict[str, _Cell] = {}
    for side, translate in ((meant, first), (built, second)):
        for latch in side.latches:
            cell = _cell(miter.builder, side, latch, translate, ports)
            model = seen.setdefault(stands_for.get(latch.name, latch.name), cell)
            if what := next(_differences(miter, model, cell), None):
                return f"the {what} of '{latch.name}' differs"
    return None


class _Cell(NamedTuple):
    """All that a flip-flop does."""

    start: bool | None
    clock: Lit
    overridden: Lit
    next: Lit  # which is the override's value while there is one


def _cell(
    builder: Builder, netlist: Netlist, latch: Latch, translate: Translation, ports: dict[str, Lit]
) -> _Cell:
    pins, clock = netlist.pins.get(latch.name), FALSE
    if pins and pins.clock is not None:
        clock = translate(pins.clock)
    elif netlist.clock:
        clock = ports[netlist.clock.name] ^ (not netlist.clock.rising)
    overrides = [(translate(a), translate(value)) for a, value in pins.overrides] if pins else []
    if latch.cleared_by and not overrides:
        port, value = latch.cleared_by
        level = next(reset.active for reset in netlist.resets if reset.name == port)
        overrides = [(ports[port] ^ (not level), Lit(value))]
    following = translate(latch.next)
    for active, loaded in reversed(overrides):
        following = builder.mux(active, loaded, following)
    start = netlist.powers_up.get(latch.name, latch.init)
    return _Cell(start, clock, builder.any(active for active, _ in overrides), following)


def _differences(miter: Miter, a: _Cell, b: _Cell) -> Iterator[str]:
    if a.start != b.start:
        yield "start value"
    if miter.differ(a.clock, b.clock):
        yield "clock"
    if miter.differ(a.overridden, b.overridden):
        yield "asynchronous reset"
    if miter.differ(a.next, b.next):
        yield "next value"


def _leaves(netlist: Netlist) -> dict[str, Lit]:
    return {**netlist.inputs, **netlist.controls, **{it.name: it.lit for it in netlist.resets}}


def _inputs(netlist: Netlist) -> set[str]:
    clocks = netlist.clocks or ([netlist.clock] if netlist.clock else [])
    return {*_leaves(netlist), *(port for it in clocks for port in it.ports)} - netlist.unknowns


def _flip_flops(netlist: Netlist, stands_for: Mapping[str, str]) -> set[str]:
    return {stands_for.get(latch.name, latch.name) for latch in netlist.latches}
