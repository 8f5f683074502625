"""The loop that the user will have: a plant and its controller, wired together as two modules.

A game joins the two as models that move in steps. Here their schematics are joined, and read as
one design, with its own clocks and resets. That design must move as the game does, and it says
where the loop starts, since the two parts act on each other while reset is held.
"""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from bddsynth.engines.bdd.encoding.space import cone_of_influence
from bddsynth.engines.bdd.reachability.start import after_reset
from bddsynth.errors import InputError, InternalError, ModelWarning
from bddsynth.formats import clocks
from bddsynth.formats.resets import forcing, listed
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.clocking import as_wired, has_one_edge, needs_schematic
from bddsynth.model.netlist import Lit, Netlist, leaves_of
from bddsynth.model.question.game import Game
from bddsynth.model.question.loop import apart, close_netlist
from bddsynth.model.question.reduce import conjuncts
from bddsynth.runtime import progress, work
from bddsynth.tasks.hardware.miter import Miter

_START_WORK = 3 * work.SECOND  # for finding all the states that a reset can leave behind


class Started(NamedTuple):
    game: Game  # which starts where the joined design does
    moved: tuple[str, ...] = ()  # the flip-flops that may then be off their declared values
    cautions: tuple[str, ...] = ()


def joined(plant: Netlist, controller: Netlist) -> Netlist:
    """The model of both as one design, in which the controls are nets. The controller's ports have
    the names of the plant's signals, and any other clock of its own is the plant's."""
    outer, inner = as_wired(plant), as_wired(controller)
    builder = Builder(outer)
    ticks = [port for clock in plant.clocks or [plant.clock] if clock for port in clock.ports]
    own = (set(inner.inputs) - {*controller.inputs, *controller.controls}) - {
        reset.name for reset in controller.resets
    }
    clock = next(iter(ticks or outer.inputs.keys() - plant.signals.keys() or own), "")
    leaves = {}
    for name, lit in inner.inputs.items():
        name = clock if name in own and name not in ticks else name
        if name in inner.unknowns:
            leaves[lit] = builder.input(names.unused(f"controller.{name}", plant.signals))
        else:
            leaves[lit] = outer.signals[name] if name in outer.signals else builder.input(name)
    rename = apart(controller, plant.signals)
    inside = builder.embed(inner, leaves, rename)
    pins = {rename(name): it.map(inside) for name, it in inner.pins.items()}
    both = builder.finish(pins={**outer.pins, **pins})

    builder, controls = Builder(plant.name), [it for it in plant.controls if it in both.inputs]
    leaves = rewire.copy_ports(builder, both, but=controls)
    leaves |= {latch.lit: builder.latch(latch.name, latch.init) for latch in both.latches}
    drivers = {both.inputs[name]: inside(inner.outputs[name]) for name in controls}
    drive = builder.copy(both.gates, leaves, drivers.values())
    translate = builder.embed(both, leaves | {lit: drive(it) for lit, it in drivers.items()})
    for latch in both.latches:
        builder.set_next(leaves[latch.lit], translate(latch.next))
    builder.nets |= {name: translate(both.inputs[name]) for name in controls}
    resets = {f"{it.name}={it.active:d}" for it in (*plant.resets, *controller.resets)}
    tied = [",".join(it.ports) for it in plant.clocks if it.tied]
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        return clocks.model(
            rewire.inherit(builder, both, translate), sorted(resets), tie_clocks=tied
        )


def started(
    loop: Game, plant: Netlist, controller: Netlist | None = None, everything: bool = False
) -> Started:
    """A closed `loop`, as the design makes it. Without a `controller` circuit, the game's own
    strategy drives the controls while reset is held too. Only the flip-flops that matter to the
    goal get their start, unless `everything` is wanted."""
    if not _can_differ(plant, controller):
        return Started(loop)
    among = [f.name for f in (*loop.plant, *loop.memory)] if everything else _matter(loop)
    if controller is None:
        return _from_reset(loop, plant, among)
    progress.doing("joining the controller to the plant")
    try:
        whole = joined(plant, controller)
    except InputError as error:
        raise InputError(f"with the controller joined to the plant, {error.cause}") from None
    _require_same_steps(whole, close_netlist(plant, controller))
    found = _from_reset(loop, whole, among)
    glitches = [it for it in whole.cautions if "glitch" in it and it not in plant.cautions]
    return found._replace(
        cautions=(*found.cautions, *glitches, *_unknown_in_reset(plant, controller, among))
    )


def free_running(game: Game, plant: Netlist) -> Started:
    """The game, with the start of those flip-flops that move in reset whatever the controls do."""
    if not _can_differ(plant, None):
        return Started(game)
    held = _held(plant)
    steered = {*held.controls.values()}
    loose = _loose(plant, _matter(game))
    alone = [name for name in loose if steered.isdisjoint(held.influence([held.flip_flops[name]]))]
    return _from_reset(game, plant, alone)


def _can_differ(plant: Netlist, controller: Netlist | None) -> bool:
    """A plant that is not HDL, and has no reset, gains its controller's when it is written."""
    if needs_schematic(plant) and not plant.schematic:
        return False
    if controller is None:
        return bool(plant.resets)
    return bool(plant.resets or plant.schematic or (plant.is_hdl and controller.resets))


def _matter(game: Game) -> list[str]:
    live = set(cone_of_influence(game, (), [game.must]))
    return [latch.name for latch in (*game.plant, *game.memory) if latch.lit in live]


def _forced(design: Netlist) -> dict[str, bool]:
    values = forcing.hold(design, {it.lit: it.active for it in design.resets}).values
    return {latch.name: values[latch.lit] for latch in design.latches if latch.lit in values}


def _loose(design: Netlist, among: Collection[str]) -> list[str]:
    """The flip-flops that are taken to start as declared, since no reset forces them."""
    forced = _forced(design)
    declared = (f.name for f in design.latches if f.init is not None and f.name not in forced)
    return [name for name in declared if name in among]


def _held(design: Netlist) -> Netlist:
    """The design from power-up, with its resets active."""
    first = {latch.name: latch.init for latch in as_wired(design).latches}
    first |= {latch.name: latch.cleared_by[1] for latch in design.latches if latch.cleared_by}
    held = rewire.tie(design, {it.name: it.active for it in design.resets})
    return replace(held, latches=tuple(f._replace(init=first.get(f.name)) for f in held.latches))


def _from_reset(game: Game, design: Netlist, among: Collection[str]) -> Started:
    values = {f.name: f.init for f in design.latches if f.name in among}
    builder, start, cautions = Builder(game.netlist), game.netlist.start, list[str]()
    flip_flops = game.netlist.flip_flops
    if has_one_edge(design) and (loose := _loose(design, among)):
        with work.limited(_START_WORK) as meter, progress.aside():
            held, assume = _assumed_in_reset(game, _held(design))
            exact, others = after_reset(held, assume, _forced(design), loose)
        if meter.is_exhausted:
            cautions.append(
                f"{listed(loose, design)} may change while reset is held, "
                "but is taken to start at its declared value; reset it"
            )
        else:
            values |= exact
            start = builder.and_(start, others.build(builder, flip_flops.__getitem__))
    moved = [f for f in game.netlist.latches if values.get(f.name, f.init) != f.init]
    if not moved and start == game.netlist.start:
        return Started(game, cautions=tuple(cautions))
    builder.latches |= {latch.lit: latch._replace(init=values[latch.name]) for latch in moved}
    game = replace(game, netlist=builder.finish(start=start))
    return Started(game, tuple(f.name for f in moved if f.init is not None), tuple(cautions))


def _assumed_in_reset(game: Game, held: Netlist) -> tuple[Netlist, Lit]:
    """What holds of the inputs alone, and the strategy if `held` still has its controls."""
    netlist, builder = game.netlist, Builder(game.netlist)
    stated = game.handover.assume if game.handover else game.assume
    ports = {netlist.signals[name] for name in held.inputs if name in netlist.signals}
    parts = [
        it for it in conjuncts(netlist.gates, stated) if leaves_of(netlist.gates, [it]) <= ports
    ]
    if held.controls:
        parts += [game.handover.followed] if game.handover else []
        parts += (builder.xor(control, logic) ^ 1 for control, logic in game.drivers.items())
    assume, target = builder.all(parts), Builder(held)
    named = {**netlist.inputs, **netlist.controls, **netlist.flip_flops}
    leaves = {
        lit: held.signals[name] if name in held.signals else target.input(name)
        for name, lit in named.items()
    }
    assume = target.copy(builder.gates, leaves, [assume])(assume)
    return target.finish(), assume


def _unknown_in_reset(plant: Netlist, controller: Netlist, among: Collection[str]) -> list[str]:
    """Until its first clock edge in reset, a flip-flop with no declared value is x. So then is a
    control that reads it, and any flip-flop that follows that control and is never reset."""
    if not plant.undeclared or not (loose := _loose(plant, among)):
        return []
    held = _held(plant)
    unknown = {f.name for f in held.latches if f.init is None and f.name in plant.undeclared}
    reads = {name: leaves_of(controller.gates, [lit]) for name, lit in controller.outputs.items()}
    seen = {lit for name, lit in controller.inputs.items() if name in unknown}
    tainted = {lit for name, lit in held.controls.items() if not seen.isdisjoint(reads[name])}
    hit = [
        name for name in loose if not tainted.isdisjoint(held.influence([held.flip_flops[name]]))
    ]
    if not hit:
        return []
    return [
        f"{listed(hit, plant)} follows the controls while reset is held, and in the first cycle "
        "of that they are x in a simulator; reset it"
    ]


def _require_same_steps(whole: Netlist, modelled: Netlist) -> None:
    """Once reset is over, every flip-flop has the same next value in both."""
    if not has_one_edge(whole):
        return
    miter, leaves = Miter(), dict[str, Lit]()

    def steps(netlist: Netlist) -> Mapping[str, Lit]:
        idle = {it.name: Lit(not it.active) for it in whole.resets}
        named = {**netlist.inputs, **netlist.flip_flops, **{r.name: r.lit for r in netlist.resets}}
        wired = {
            lit: idle[name] if name in idle else leaves.setdefault(name, miter.builder.leaf())
            for name, lit in named.items()
        }
        translate = miter.copy(netlist.gates, wired, [latch.next for latch in netlist.latches])
        return {latch.name: translate(latch.next) for latch in netlist.latches}

    ours, theirs = steps(modelled), steps(whole)
    for name, lit in ours.items():
        if name not in theirs or miter.differ(lit, theirs[name]):
            raise InternalError(f"joined to its plant, the controller gives '{name}' another value")
