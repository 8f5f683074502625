"""Runs that show why a game is lost, or why its radius is no smaller."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from bddsynth.engines.bdd.games.engine import SymbolicGame
from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.errors import InputError
from bddsynth.model.netlist import Netlist
from bddsynth.model.question.faults import Flips
from bddsynth.model.question.game import Game
from bddsynth.model.question.loop import close_game
from bddsynth.model.question.timing import ENOUGH, Timing
from bddsynth.model.run import Run
from bddsynth.proving.memory import lean
from bddsynth.runtime import progress
from bddsynth.tasks.synth.reasons import Reason

_RARE = 64  # steps between upsets, in place of "however far apart"


class Defeat(NamedTuple):
    run: Run
    holds_out: bool  # its controller does, as long as any can. Else it is only a good one
    radius: Fraction | None = None  # that it rules out, where a greater one is possible


def of_lost(game: Game, reason: Reason) -> Defeat | None:
    progress.doing("finding a run that no controller survives")
    if reason.lost and (run := SymbolicGame(reason.lost).best_resistance()):
        return Defeat(run, True)
    if not reason.has_run:
        return None
    game = Timing.of(game).cut(ENOUGH - 1, _RARE).put(game)
    with progress.aside():
        logic = SymbolicGame(Timing().put(game)).best_effort()
        run = _against(game, logic, reason.radius)
    return Defeat(run, False) if run else None


def of_radius(game: Game, radius: Fraction, below: bool, logic: Netlist) -> Defeat | None:
    """For a `radius` that cannot be had, or the one just `below` it. `logic` has a greater one."""
    progress.doing("finding a run that shows the radius to be least")
    engine = SymbolicGame(game)
    radius = engine.below(radius) if below else radius
    if run := engine.best_resistance(radius):
        return Defeat(run, True, radius)
    with progress.aside():
        run = _against(game, logic, radius)
    return Defeat(run, False, radius) if run else None


def _against(game: Game, logic: Netlist, radius: Fraction | None) -> Run | None:
    """The controller's memory is spared, as its voted copies would be."""
    try:
        loop = close_game(game, logic)
    except InputError:  # it reads a wire that its own outputs can clear
        return None
    if isinstance(game.fault, Flips):
        loop = replace(loop, fault=game.fault)
    return ClosedLoop(lean(loop)).counterexample(radius)
