"""Which controller of a given radius to hand out, and the check that each must pass.

In order of preference: one that does not block, that recovers, that has no timer, and that has
little memory.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from bddsynth.engines.bdd.games.courtesy import Manners
from bddsynth.engines.bdd.games.engine import SymbolicGame
from bddsynth.engines.bdd.reachability.assumptions import warn_if_vacuous
from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.errors import InternalError
from bddsynth.model.circuit import rewire
from bddsynth.model.netlist import TRUE, Lit, Netlist
from bddsynth.model.numbers import figure
from bddsynth.model.question.faults import Flips
from bddsynth.model.question.game import Game
from bddsynth.model.question.loop import close_game, with_drivers_assumed
from bddsynth.model.question.timing import Timing, least, settle
from bddsynth.runtime import progress
from bddsynth.tasks.synth.controller import Controller
from bddsynth.tasks.synth.rewriting import rewritten

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Verified:
    controller: Controller
    radius: Fraction
    recovers: bool
    blocks: bool
    timed: bool = False
    must_block: bool = False  # proved of every controller of this radius

    @property
    def flaws(self) -> tuple[bool, bool, bool, int]:
        return self.blocks, not self.recovers, self.timed, self.controller.memory_bits

    @property
    def blocking(self) -> str | None:
        """The warning that a controller which blocks must carry."""
        if not self.blocks:
            return None
        others = "Every controller of its radius does" if self.must_block else "No other was found"
        return (
            "This controller blocks: it can break an assumption, or keep the environment from "
            f"meeting one, and then its goal need not be met. {others}."
        )

    def claim(self, timing: Timing) -> str:
        """What has been proved, for the head of a file."""
        text = f"Verified to have radius {figure(self.radius)}"
        if timing.recovery is not None:
            text += f" and a recovery time of at most {timing.recovery}"
        if timing.spacing > 1:
            text += f" when disturbed steps are at least {timing.spacing} apart"
        return f"{text}. {self.blocking}" if self.blocks else f"{text}."


def checked(
    controller: Controller, closed: Game, order: Sequence[Lit], substituted: bool
) -> Verified | None:
    """The figures of the circuit as it will be written; None if it misses a requirement.

    Of the game's solution, only the variable order is carried over.
    """
    loop = ClosedLoop(closed if substituted else with_drivers_assumed(closed), order)
    with progress.aside():
        radius = loop.radius()
        if radius is None:
            return None
        if closed.max_recovery is not None:
            recovery = loop.recovery()
            if recovery is None or recovery > closed.max_recovery:
                return None
        return Verified(controller, radius, loop.recovers(), loop.blocks())


def has_assumptions(game: Game) -> bool:
    return game.assume != TRUE or bool(game.assume_often)


def controller_of(plant: Netlist, game: Game, logic: Netlist) -> Controller:
    upsets = game.fault.count if isinstance(game.fault, Flips) else 1
    if unknowns := game.netlist.unknowns & logic.inputs.keys():
        logic = rewire.tie(logic, dict.fromkeys(unknowns, False))
    return Controller(plant, rewritten(logic), copies=2 * upsets + 1)


@dataclass(frozen=True)
class Choice:
    """`engine` gives the game at any timing. `recover` and `memoryless` are requirements."""

    plant: Netlist
    game: Game
    engine: Callable[[Timing], SymbolicGame]
    recover: bool
    memoryless: bool

    def best(self, radius: Fraction) -> Verified | None:
        """None only if a requirement is set that no controller was found to meet."""
        found: list[Verified] = []
        may_be_polite = True
        for manners in Manners if has_assumptions(self.game) else [Manners.ANY]:
            if found and not _may_improve(_best(found), manners):
                continue
            if manners != Manners.OBLIGING or may_be_polite:
                timings = self._timings(radius, manners)
                may_be_polite &= bool(timings) or manners not in _STRICT
                tried = self._tried(radius, manners, timings)
                # Nothing less than recovery is worth giving up all regard for the assumptions.
                found += [it for it in tried if it.recovers or not found or manners != Manners.ANY]
        if not found:
            return None
        best = _best(found)
        if best.blocks:
            warn_if_vacuous(close_game(self.game, best.controller.netlist()))
        return replace(best, must_block=best.blocks and not may_be_polite and not self.recover)

    def _timings(self, radius: Fraction, manners: Manners) -> list[Timing]:
        """Where to look: at the least spacing that will do, which keeps any timer short and bears
        the most upsets, and then at a longer one, which may need no timer."""
        asked = Timing.of(self.game)
        if asked == Timing() and manners == Manners.ANY and not self.recover:
            return [asked]

        def allows(recover: bool, timing: Timing) -> bool:
            return self.engine(timing).allows(radius, recover, manners)

        for recover in (True,) if self.recover else (True, False):
            holds = partial(allows, recover)
            if tight := least(asked, "spacing", holds):
                tight, _ = settle(tight, holds, bool)
                longest = 2 * max(tight.spacing, tight.recovery or 0) + 2
                return list(dict.fromkeys([tight, asked.cut(longest, longest)]))
        return []

    def _tried(self, radius: Fraction, manners: Manners, timings: list[Timing]) -> list[Verified]:
        found: list[Verified] = []
        for timing in timings:
            _log.info("trying a controller that %s, at %s", manners.value, timing)
            for made in self._controllers(radius, manners, timing):
                found.append(made)
                if not any(made.flaws[:3]):
                    break
            if found and not _best(found).controller.memory_bits:
                break
        return found

    def _controllers(
        self, radius: Fraction, manners: Manners, timing: Timing
    ) -> Iterator[Verified]:
        """Those that pass, up to the first that was sure to."""
        engine = self.engine(timing)
        for it in engine.candidates(radius, self.recover, manners, self.memoryless):
            controller = controller_of(self.plant, self.game, it.logic)
            if self.memoryless and controller.memory_bits:
                continue
            closed = close_game(self.game, controller.netlist())
            made = checked(controller, closed, it.order, it.substituted)
            if made is None or made.radius > radius:
                if it.sure:
                    raise InternalError(
                        f"the controller for radius {radius} failed its verification"
                    )
            elif made.recovers or not self.recover:
                yield replace(made, timed=it.timed)
                if it.sure:
                    return


_STRICT = Manners.COURTEOUS, Manners.OBLIGING


def _may_improve(best: Verified, manners: Manners) -> bool:
    """Whether to look among controllers with these manners, which are worse than those tried."""
    if manners == Manners.OBLIGING:
        return best.blocks or not best.recovers
    return manners == Manners.ANY and best.blocks and not best.recovers


def _best(found: list[Verified]) -> Verified:
    return min(found, key=lambda made: made.flaws)
