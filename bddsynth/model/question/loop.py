"""Closing the loop. A controller is a netlist from a plant's signals to its controls."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

from bddsynth.errors import InputError, InternalError, warn
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder, same_leaves
from bddsynth.model.expressions.scope import Scope
from bddsynth.model.netlist import FALSE, TRUE, Latch, Lit, Netlist
from bddsynth.model.question.faults import Flips
from bddsynth.model.question.game import Game, Handover, Role
from bddsynth.model.question.problem import on_wires


def close_game(game: Game, controller: Netlist) -> Game:
    """The game with `controller` in charge. Upsets hit its flip-flops too."""
    scope = on_wires(Scope.of(game.netlist), game.wires)
    return driven(game, scope, _attach(scope, _out_of_reset(controller, game.netlist)))


def _out_of_reset(controller: Netlist, plant: Netlist) -> Netlist:
    """Hold its resets inactive, except a port that only sounds like one and reads the plant."""
    sensed = {**plant.inputs, **plant.flip_flops}
    idle = {it.name: not it.active for it in controller.resets if it.name not in sensed}
    for name in idle:
        if plant.signals.get(name, TRUE) > TRUE:
            warn(f"the controller's '{name}' is taken as its reset, not as the plant's '{name}'")
    return rewire.tie(controller, idle) if idle else controller


def driven(game: Game, scope: Scope, drivers: Mapping[Lit, Lit]) -> Game:
    """The game with its controls driven by logic, and maybe memory, newly built in `scope`."""
    _refuse_loop(scope, drivers)
    refuse_mealy(game, scope, list(drivers.values()))
    netlist, fault = scope.builder.finish(), game.fault
    memory = [f.lit for f in netlist.latches if f.lit >> 1 >= len(game.netlist.gates)]
    roles = {**game.roles, **dict.fromkeys(memory, Role.MEMORY)}
    if isinstance(fault, Flips):
        fault = Flips(fault.count, (*fault.bits, *memory))
    return replace(game, netlist=netlist, fault=fault, drivers=drivers, roles=roles)


def with_drivers_assumed(game: Game) -> Game:
    """The same plays, with the environment picking the controls and assumed to follow the drivers.

    Drivers that read one another stay small this way, where substituting them would not.
    """
    builder = Builder(game.netlist)
    followed = (builder.xor(control, logic) ^ 1 for control, logic in game.drivers.items())
    return handed_over(game, builder, builder.all(followed))


def handed_over(game: Game, builder: Builder, followed: Lit) -> Game:
    """The environment picks the controls, and is assumed to keep to the moves `followed`."""
    handover = Handover(tuple(game.netlist.controls.values()), followed, game.assume)
    assume = builder.and_(game.assume, followed)
    netlist = rewire.without_controls(builder.finish())
    return replace(game, netlist=netlist, assume=assume, drivers={}, handover=handover)


def simplified(loop: Game, equal: Mapping[Lit, Lit], inlined: Collection[Lit]) -> Game:
    """An undisturbed closed loop, with the controls `inlined` replaced by their drivers, and some
    flip-flops by the literals that they always `equal`.

    The solver relies on those equalities too, so they are proved here and not taken on trust:
    they hold at the start, and if they hold in a state, both sides have the same next-state gate.
    """
    builder = Builder(loop.netlist)
    merge = _replacing(builder, loop, equal)
    latches = {latch.lit: latch for latch in loop.netlist.latches}
    latches[FALSE] = Latch("", FALSE, FALSE, False)
    for lit, other in equal.items():
        own, leader, opposite = latches[lit], latches[other & ~1], other & 1
        start_alike = leader.init is not None and own.init == leader.init ^ opposite
        if not start_alike or merge(own.next) != merge(leader.next) ^ opposite:
            raise InternalError(f"'{own.name}' was taken to be redundant, and may not be")
    drivers = {control: merge(loop.drivers[control]) for control in inlined}
    translate = _replacing(builder, loop, {**equal, **drivers})
    for latch in loop.netlist.latches:
        builder.set_next(latch.lit, translate(latch.next))
    goal = loop.goal.map(translate)
    return replace(
        loop,
        netlist=builder.finish(),
        goal=goal,
        relaxed=goal,
        inflated={},
        assume=translate(loop.assume),
        assume_often=tuple(map(translate, loop.assume_often)),
        drivers={c: translate(logic) for c, logic in loop.drivers.items() if c not in inlined},
        must=translate(loop.must),
        always=loop.always and translate(loop.always),
    )


def _replacing(builder: Builder, loop: Game, values: Mapping[Lit, Lit]) -> Callable[[Lit], Lit]:
    gates = loop.netlist.gates
    leaves = same_leaves(gates)
    roots = [*loop.goal.parts, loop.assume, *loop.assume_often, loop.must, loop.always or FALSE]
    roots += [*loop.drivers.values(), *(latch.next for latch in loop.netlist.latches)]
    return builder.copy(gates, leaves | dict(values), roots) if values else Lit


def refuse_mealy(game: Game, scope: Scope, choices: Sequence[Lit]) -> None:
    later = {name: game.netlist.inputs[name] for name in sorted(game.netlist.outcomes)}
    if name := scope.reads(choices, later):
        raise InputError(f"a controller cannot read '{name}', which is picked after its move")
    if game.moore and (name := scope.reads(choices, game.netlist.inputs)):
        raise InputError(f"a Moore controller moves first, but this one reads the input '{name}'")


def close_netlist(plant: Netlist, controller: Netlist) -> Netlist:
    """Plant and controller as one circuit, in which the controls are nets."""
    scope = Scope.of(plant)
    scope = on_wires(scope, rewire.wires(plant, scope.builder))
    if own := {it.name: not it.active for it in controller.resets if it.name not in plant.signals}:
        controller = rewire.tie(controller, own)
    drivers = _attach(scope, controller)
    _refuse_loop(scope, drivers)
    joined = scope.builder.finish()
    builder = Builder(f"{plant.name}_closed")
    leaves = rewire.copy_ports(builder, joined, but=plant.controls)
    for latch in joined.latches:
        leaves[latch.lit] = builder.latch(latch.name)
    drive = builder.copy(joined.gates, leaves, drivers.values())
    translate = builder.embed(joined, leaves | {c: drive(logic) for c, logic in drivers.items()})
    for latch in joined.latches:
        lit = leaves[latch.lit]
        builder.latches[lit] = latch._replace(lit=lit, next=translate(latch.next))
    builder.nets |= {name: translate(lit) for name, lit in plant.controls.items()}
    return rewire.inherit(builder, joined, translate)


def _attach(scope: Scope, controller: Netlist) -> dict[Lit, Lit]:
    """Build the controller into the plant's scope, and give the logic that drives each control."""
    plant, builder = scope.plant, scope.builder
    for name in plant.controls:
        if name not in controller.outputs:
            raise InputError(f"the controller has no output for the control '{name}'")
    ports = {**controller.inputs, **controller.controls}
    ports |= {reset.name: reset.lit for reset in controller.resets}
    leaves = {}
    for name, lit in ports.items():
        if name in controller.unknowns:
            leaves[lit] = builder.input(names.unused(f"controller.{name}", plant.signals))
        elif name in plant.signals and name not in plant.outcomes:
            leaves[lit] = scope.signals[name]
        else:
            cause = names.unknown(name, plant.signals, "plant signal").cause
            raise InputError(f"cannot connect the controller: {cause}")
    translate = builder.embed(controller, leaves, apart(controller, plant.signals))
    return {lit: translate(controller.outputs[name]) for name, lit in plant.controls.items()}


def _refuse_loop(scope: Scope, drivers: Mapping[Lit, Lit]) -> None:
    if name := scope.reads(list(drivers.values()), scope.plant.controls):
        raise InputError(f"the controller closes a combinational loop through '{name}'")


def apart(controller: Netlist, taken: Mapping[str, Lit]) -> Callable[[str], str]:
    """A renaming of the controller's flip-flops that avoids the plant's names."""
    prefix = ""
    while any(
        names.unused(prefix + w, taken) != prefix + w for w in names.words(controller.flip_flops)
    ):
        prefix += "controller."
    return lambda name: prefix + name
