"""Wins that are owed to the assumptions: none can be met, or the controller sees to that."""

from collections.abc import Sequence
from dataclasses import replace

from bddsynth.engines.bdd.reachability.disturbed import Disturbed
from bddsynth.engines.bdd.reachability.loop_encoding import LoopEncoding
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.reachability.plays import Plays
from bddsynth.engines.bdd.reachability.system import TransitionSystem
from bddsynth.errors import warn
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import TRUE, Lit
from bddsynth.model.question.faults import Flips
from bddsynth.model.question.game import Game
from bddsynth.model.question.loop import with_drivers_assumed
from bddsynth.runtime import progress


def warn_if_vacuous(game: Game, order: Sequence[Lit] = ()) -> None:
    if game.assume == TRUE and not game.assume_often:
        return
    progress.doing("checking the assumptions")
    loop = LoopEncoding(_aimless(game), order)
    system = loop.system()
    fair = Paths(loop.disturbed(system), loop.manager.true, loop.ramps).endless(system.often)
    if not fair & loop.encoding.initial:
        under = " under this controller" if game.drivers else ""
        warn(f"no endless play meets the assumptions{under}, so winning says little")


def viable(game: Game, builder: Builder) -> list[Lit]:
    """The states from which an undisturbed play can meet the assumptions for ever, and the steps
    that may lead to those, as gates in `builder`."""
    loop = LoopEncoding(_aimless(game))
    system = loop.system()
    live = system.paths.endless(system.often)
    onward = (loop.possible & system.into(live)).exists(loop.encoding.outcomes)
    return loop.encoding.gates([live, onward], builder)


def blocks(game: Game, order: Sequence[Lit] = ()) -> bool:
    """Whether the controller of a closed loop can come to break an assumption, or to steer where
    they can no longer be met, at a step where other controls would have done neither."""
    if game.drivers:
        game = with_drivers_assumed(game)
    handover = game.handover
    if handover is None or (handover.assume == TRUE and not game.assume_often):
        return False
    progress.doing("checking whether the controller blocks")
    loop = LoopEncoding(_aimless(game), order, [handover.assume, handover.followed])
    closed, true = loop.system(), loop.manager.true
    assume, followed = loop.sets([handover.assume, handover.followed])
    free = TransitionSystem(
        loop.encoding, closed.next, assume & loop.possible, closed.often, ramps=loop.ramps
    )
    could, does = (
        assume & loop.possible & it.into(it.paths.endless(it.often)) for it in (free, closed)
    )
    could, does = (it.exists(loop.encoding.outcomes) for it in (could, does))
    blocking = (followed - does) & could.exists(loop.encoding.vars(handover.controls))
    plays = Plays(closed, loop.disturbed(closed), game.spacing)
    return plays.reaches(blocking.exists(closed.inputs), true)


def can_be_broken(game: Game, order: Sequence[Lit] = ()) -> bool:
    """Whether a disturbance can make an assumption fail that would have held without it."""
    stated = game.handover.assume if game.handover else game.assume
    netlist, fault = game.netlist, game.fault
    hit = fault.bits if isinstance(fault, Flips) else [latch.lit for latch in game.plant]
    read = netlist.influence([stated, *game.assume_often])
    if game.drivers and not read.isdisjoint(game.drivers):
        read |= netlist.influence(game.drivers.values())
    if read.isdisjoint(hit) or (isinstance(fault, Flips) and not fault.count):
        return False
    progress.doing("checking whether a disturbance can break an assumption")
    loop = LoopEncoding(_aimless(game), order, [stated])
    system, true, (assume,) = loop.system(), loop.manager.true, loop.sets([stated])
    undisturbed, moves = Plays(system), loop.disturbed(system)
    plays = Plays(system, moves, game.spacing)
    # States that need a disturbance to break the assumption at once, or to break it later.
    if isinstance(moves, Disturbed):
        fragile = system.moves.pre((assume & moves.jumps_to(~assume)).exists(system.inputs))
    else:
        risky = (~assume).exists(system.inputs)
        fragile = moves.pre(risky) - system.moves.pre(risky)
    failing = system.paths.before((~assume).exists(system.inputs))
    fragile |= moves.pre(failing) - failing
    for often in system.often:
        fragile |= plays.along(~often).endless() - undisturbed.along(~often).endless()
    return plays.reaches(fragile, true)


def _aimless(game: Game) -> Game:
    nothing = Goal("always", (), TRUE)
    return replace(game, goal=nothing, relaxed=nothing, inflated={})
