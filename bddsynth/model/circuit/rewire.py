"""Netlists made from netlists."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TypeVar

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit.asynchronous import overridden
from bddsynth.model.circuit.builder import Builder, Translation
from bddsynth.model.circuit.gating import ungated
from bddsynth.model.netlist import TRUE, Lit, Netlist, Reset, cone

_Fact = TypeVar("_Fact")


def with_controls(netlist: Netlist, patterns: names.Names) -> Netlist:
    """Hand the controller the inputs that `patterns` pick, and those named `controllable_*`,
    unless the netlist's source has said in full which its controls are."""
    others = {*netlist.unknowns, *(name for it in netlist.clocks for name in (it.tick, it.level))}
    ports = {name: lit for name, lit in netlist.inputs.items() if name not in others}
    chosen = set(names.select(patterns, ports | dict(netlist.controls), "input"))
    if "controls" not in netlist.origin:
        chosen |= {name for name in ports if name.startswith("controllable_")}
    return replace(
        netlist,
        inputs={name: lit for name, lit in netlist.inputs.items() if name not in chosen},
        controls={**netlist.controls, **{n: lit for n, lit in ports.items() if n in chosen}},
    )


def without_controls(netlist: Netlist) -> Netlist:
    """Leave the controls to the environment."""
    return replace(netlist, inputs={**netlist.inputs, **netlist.controls}, controls={})


def running(netlist: Netlist, keep_pins: bool = False) -> Netlist:
    """The circuit once reset is over: no reset port is left, and nothing depends on one."""
    netlist = replace(netlist, schematic=None) if keep_pins else _unwired(netlist)
    if not netlist.resets:
        return netlist
    tied = tie(netlist, {reset.name: not reset.active for reset in netlist.resets})
    return replace(tied, latches=tuple(f._replace(cleared_by=None) for f in tied.latches))


def wires(netlist: Netlist, builder: Builder) -> dict[Lit, Lit]:
    """What a flip-flop's wire shows, where an asynchronous reset can override the stored bit."""
    shown = {
        latch.lit: overridden(builder, netlist.pins[latch.name].overrides, latch.lit)
        for latch in netlist.latches
        if latch.name in netlist.pins
    }
    return {lit: wire for lit, wire in shown.items() if wire != lit}


def _unwired(netlist: Netlist) -> Netlist:
    """Without what only writing it back needs."""
    return (
        replace(netlist, pins={}, schematic=None) if netlist.pins or netlist.schematic else netlist
    )


def tie(netlist: Netlist, values: Mapping[str, bool]) -> Netlist:
    """Hold some ports at constants. Predicates can still name them."""
    builder = Builder(netlist.name)
    leaves = copy_ports(builder, netlist, but=values)
    leaves |= {netlist.signals[name]: Lit(value) for name, value in values.items()}
    builder.nets |= {name: Lit(value) for name, value in values.items()}
    return inherit(builder, netlist, builder.embed(netlist, leaves), but=values)


def swept(netlist: Netlist, keep_nets: bool = False) -> Netlist:
    """Only the ports, and the gates and flip-flops that an output depends on."""
    needed = netlist.influence(netlist.outputs.values())
    latches = tuple(f for f in netlist.latches if f.lit in needed)
    used = set(cone(netlist.gates, [*netlist.outputs.values(), *(f.next for f in latches)]))
    nets = {name: lit for name, lit in netlist.nets.items() if keep_nets and lit >> 1 in used}
    live = replace(_unwired(netlist), latches=latches, nets=nets)
    builder = Builder(netlist.name)
    return inherit(builder, live, builder.embed(live, copy_ports(builder, live)))


def copy_ports(builder: Builder, source: Netlist, but: Collection[str] = ()) -> dict[Lit, Lit]:
    """Give `builder` the inputs, controls and resets of `source`; map the old leaves to the new."""
    return (
        {lit: builder.input(name) for name, lit in source.inputs.items() if name not in but}
        | {lit: builder.control(name) for name, lit in source.controls.items() if name not in but}
        | {reset.lit: builder.leaf() for reset in source.resets if reset.name not in but}
    )


def inherit(
    builder: Builder, source: Netlist, translate: Translation, but: Collection[str] = ()
) -> Netlist:
    """Finish a rebuilt copy of `source`, keeping its outputs, names, goal and all else it knows."""
    builder.outputs |= {name: translate(lit) for name, lit in source.outputs.items()}
    builder.nets |= {name: translate(lit) for name, lit in source.nets.items()}
    kept = {latch.name for latch in source.latches}
    made = builder.finish()
    return replace(
        source,  # so that every field without a literal in it is kept
        name=made.name,
        origin={},
        schematic=None,
        gates=made.gates,
        inputs=made.inputs,
        controls=made.controls,
        latches=made.latches,
        outputs=made.outputs,
        nets=made.nets,
        goal=source.goal and source.goal.map(translate),
        transition=translate(source.transition),
        start=translate(source.start),
        assume=tuple(map(translate, source.assume)),
        assume_often=tuple(map(translate, source.assume_often)),
        resets=tuple(
            Reset(name, translate(lit), active)
            for name, lit, active in source.resets
            if name not in but
        ),
        unknowns=source.unknowns - set(but),
        clocked={name: translate(lit) for name, lit in source.clocked.items() if name in kept},
        auxiliary=source.auxiliary & kept,
        pins={name: it.map(translate) for name, it in source.pins.items() if name in kept},
    )


def replicate(netlist: Netlist, chosen: Collection[str], copies: int = 3) -> Netlist:
    """Replace each chosen flip-flop by `copies` of it whose vote is all that any logic reads.

    The vote is a net with the old name, and the copies are named by `copy_names`.
    """
    return _replicated(netlist, copy_names(netlist, chosen, copies))


def _replicated(netlist: Netlist, labels: Mapping[str, list[str]]) -> Netlist:
    builder = Builder(netlist.name)
    leaves = copy_ports(builder, netlist)
    made = {}
    for latch in netlist.latches:
        made[latch] = [builder.latch(name) for name in labels.get(latch.name, [latch.name])]
        leaves[latch.lit] = builder.majority(made[latch])
    translate = builder.embed(netlist, leaves)
    for latch, lits in made.items():
        for lit in lits:
            name = builder.latches[lit].name
            builder.latches[lit] = latch._replace(name=name, lit=lit, next=translate(latch.next))
    builder.nets |= {name: translate(netlist.flip_flops[name]) for name in labels}

    def with_copies(words: frozenset[str]) -> frozenset[str]:
        alike = (labels[name] for name in labels if names.split(name)[0] in words)
        return words | {names.split(copy)[0] for group in alike for copy in group}

    def for_copies(facts: Mapping[str, _Fact]) -> dict[str, _Fact]:
        return {copy: fact for name, fact in facts.items() for copy in labels.get(name, [name])}

    voted = inherit(builder, netlist, translate)
    return replace(
        voted,
        pins=for_copies(voted.pins),
        clocked=for_copies(voted.clocked),
        sources=for_copies(netlist.sources),
        schematic=netlist.schematic and _replicated(ungated(netlist.schematic, labels), labels),
        powers_up=for_copies(netlist.powers_up),
        undeclared=frozenset(for_copies(dict.fromkeys(netlist.undeclared))),
        states={},
        corrected={},
        actions={},
        ascending=with_copies(netlist.ascending),
        signed=with_copies(netlist.signed),
    )


def copy_names(netlist: Netlist, chosen: Collection[str], copies: int) -> dict[str, list[str]]:
    """`q[2]` becomes `q_a[2]`, `q_b[2]`, `q_c[2]`, so that copies of a word are words."""
    taken = {*netlist.signals, *(netlist.schematic or netlist).signals, *netlist.parameters}
    taken |= {port.name for port in netlist.ports}
    taken |= {names.split(name)[0] for name in taken}
    labels: dict[str, list[str]] = {}
    for word, bits in names.words(name for name in netlist.flip_flops if name in chosen).items():
        for copy in range(copies):
            suffix = chr(ord("a") + copy) if copies <= 26 else str(copy)
            stem = f"{word}_{suffix}"
            while stem in taken:
                stem += "_"
            taken.add(stem)
            for bit in bits:
                labels.setdefault(bit, []).append(stem + bit.removeprefix(word))
    return labels


def require_hardware(netlist: Netlist) -> None:
    if netlist.outcomes or netlist.transition != TRUE or netlist.start != TRUE:
        what = "has a set of start states" if netlist.start != TRUE else "is a relation"
        raise InputError(
            f"'{netlist.name}' {what}, and so is no piece of hardware; "
            "only synthesize, verify and simulate take such a plant"
        )
