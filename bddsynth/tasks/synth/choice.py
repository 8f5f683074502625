"""Which controller of a given radius to hand out, and the check that each must pass.

In order of preference: one that does not block, that recovers, that needs no caution beside the
real plant, that has no timer, and that has little memory.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import islice, product

from bddsynth.engines.bdd.games.engine import SymbolicGame
from bddsynth.engines.bdd.games.nonblocking import Blocking
from bddsynth.engines.bdd.reachability.assumptions import warn_if_vacuous
from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.errors import InputError, InternalError
from bddsynth.formats.resets import listed
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.netlist import TRUE, Latch, Lit, Netlist, leaves_of
from bddsynth.model.numbers import figure
from bddsynth.model.question.faults import Flips
from bddsynth.model.question.game import Game
from bddsynth.model.question.loop import close_game, with_drivers_assumed
from bddsynth.model.question.timing import Timing, least, settle
from bddsynth.proving.memory import lean
from bddsynth.runtime import progress, tally, work
from bddsynth.tasks import cautions
from bddsynth.tasks.hardware.joining import started
from bddsynth.tasks.synth.controller import Controller
from bddsynth.tasks.synth.rewriting import rewritten

_MOST_GUESSES = 8

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Verified:
    controller: Controller
    radius: Fraction
    recovers: bool
    blocks: bool
    timed: bool = False
    must_block: bool = False  # proved of every controller of this radius
    hazards: tuple[str, ...] = ()  # how it may fail beside the real plant, though the game is won

    @property
    def flaws(self) -> tuple[bool, bool, int, bool, int]:
        return (
            self.blocks,
            not self.recovers,
            len(self.hazards),
            self.timed,
            self.controller.memory_bits,
        )

    @property
    def cautions(self) -> tuple[str, ...]:
        others = "every controller of its radius does" if self.must_block else "no other was found"
        return *[f"{cautions.BLOCKS}; {others}"] * self.blocks, *self.hazards

    def claim(self, timing: Timing) -> str:
        """What has been proved, for the head of a file."""
        text = f"Verified to have radius {figure(self.radius)}"
        if timing.recovery is not None:
            text += f" and a recovery time of at most {timing.recovery}"
        if timing.spacing > 1:
            text += f" when disturbed steps are at least {timing.spacing} apart"
        return f"{text}."


def checked(
    controller: Controller, closed: Game, order: Sequence[Lit], substituted: bool
) -> Verified | None:
    """The figures of the circuit as it will be written; None if it misses a requirement.

    Of the game's solution, only the variable order is carried over.
    """
    closed = lean(closed)
    loop = ClosedLoop(closed if substituted else with_drivers_assumed(closed), order)
    with progress.aside(), tally.stage("verify"):
        radius = loop.radius()
        if radius is None:
            return None
        if closed.max_recovery is not None:
            recovery = loop.recovery()
            if recovery is None or recovery > closed.max_recovery:
                return None
        return Verified(controller, radius, loop.recovers(), loop.blocks())


def beside_plant(
    made: Verified, plant: Netlist, game: Game, order: Sequence[Lit], budget: float | None = None
) -> Verified:
    """With the hazards of the loop that the user will have, when the two modules are joined.
    `budget` is for the proof from where that loop starts."""
    if not (plant.resets or plant.is_hdl):
        return made
    netlist = made.controller.netlist()
    with tally.stage("verify"):
        real = started(close_game(game, netlist), plant, netlist)
    hazards = [*real.cautions, *cautions.of_unknowns(plant, netlist)]
    if real.moved:
        there = None
        with nullcontext() if budget is None else work.limited(budget):
            there = checked(made.controller, real.game, order, substituted=False)
        if there is None or there.radius > made.radius or there.flaws[:2] > made.flaws[:2]:
            words = dict.fromkeys(names.split(name)[0] for name in real.moved)
            hazards.append(
                f"{', '.join(words)} moves while reset is held, and these "
                "figures hold only from its declared value; reset it"
            )
    return replace(made, hazards=tuple(hazards))


def steered_resets(game: Game) -> list[Latch]:
    """The flip-flops whose asynchronous reset depends on a control."""
    gates, controls = game.netlist.gates, {*game.netlist.controls.values()}
    wired = (latch for latch in game.plant if latch.lit in game.wires)
    return [f for f in wired if not controls.isdisjoint(leaves_of(gates, [game.wires[f.lit]]))]


def unset_monitors(game: Game) -> list[Latch]:
    """Those with no start value, such as a `$past`. A controller's copy of one starts at a guess,
    and only its verification can tell whether that will do."""
    unset = [latch for latch in game.monitors if latch.init is None and game.netlist.controls]
    live = game.netlist.influence(
        [*game.goal.parts, game.assume, *game.assume_often] if unset else []
    )
    return [latch for latch in unset if latch.lit in live]


def has_assumptions(game: Game) -> bool:
    return game.assume != TRUE or bool(game.assume_often)


def _guesses(logic: Netlist) -> Iterator[Netlist]:
    """With a start value for each bit of memory: a few ways to fill in those that have none."""
    unset = [latch.lit for latch in logic.latches if latch.init is None]
    mixed = islice(product((False, True), repeat=len(unset)), _MOST_GUESSES)
    for values in dict.fromkeys([(False,) * len(unset), (True,) * len(unset), *mixed]):
        guess = dict(zip(unset, values, strict=True))
        latches = (latch._replace(init=guess.get(latch.lit, latch.init)) for latch in logic.latches)
        yield replace(logic, latches=tuple(latches))


def controller_of(plant: Netlist, game: Game, logic: Netlist) -> Controller:
    logic = next(_guesses(logic))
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
        may_avoid_blocking = True
        for blocking in Blocking if has_assumptions(self.game) else [Blocking.FREELY]:
            if found and not _may_improve(_best(found), blocking):
                continue
            if blocking != Blocking.NEVER_WITH_MEMORY or may_avoid_blocking:
                timings = self._timings(radius, blocking)
                may_avoid_blocking &= bool(timings) or blocking not in _STRICT
                tried = self._tried(radius, blocking, timings)
                # Nothing less than recovery is worth giving up all regard for the assumptions.
                found += [
                    it for it in tried if it.recovers or not found or blocking != Blocking.FREELY
                ]
        if not found and not (self.recover or self.memoryless):
            if self._has_outside_resets:
                raise self._hidden_by_reset()
            if unset := unset_monitors(self.game):
                raise InputError(
                    f"a controller keeps its own copy of '{unset[0].name}', so that needs a start "
                    "value; have the rule wait for a cycle before it looks into the past"
                )
        if not found:
            return None
        best = _best(found)
        if best.blocks:
            warn_if_vacuous(close_game(self.game, best.controller.netlist()))
        return replace(best, must_block=best.blocks and not may_avoid_blocking and not self.recover)

    def _timings(self, radius: Fraction, blocking: Blocking) -> list[Timing]:
        """Where to look: at the least spacing that will do, which keeps any timer short and bears
        the most upsets, and then at a longer one, which may need no timer."""
        asked = Timing.of(self.game)
        if asked == Timing() and blocking == Blocking.FREELY and not self.recover:
            return [asked]

        def allows(recover: bool, timing: Timing) -> bool:
            return self.engine(timing).allows(radius, recover, blocking)

        for recover in (True,) if self.recover else (True, False):
            holds = partial(allows, recover)
            if tight := least(asked, "spacing", holds):
                tight, _ = settle(tight, holds, bool)
                longest = 2 * max(tight.spacing, tight.recovery or 0) + 2
                return list(dict.fromkeys([tight, asked.cut(longest, longest)]))
        return []

    def _tried(self, radius: Fraction, blocking: Blocking, timings: list[Timing]) -> list[Verified]:
        found: list[Verified] = []
        for timing in timings:
            _log.info("trying a controller that %s, at %s", blocking.value, timing)
            for made in self._controllers(radius, blocking, timing):
                found.append(made)
                if not any(made.flaws[:4]):
                    break
            if found and not _best(found).controller.memory_bits:
                break
        return found

    def _controllers(
        self, radius: Fraction, blocking: Blocking, timing: Timing
    ) -> Iterator[Verified]:
        """Those that pass, up to the first that was sure to."""
        engine, game = self.engine(timing), self.game
        steered, unset = steered_resets(game), cautions.never_set(self.plant)
        shunned = [latch.lit for latch in game.plant if latch in steered or latch.name in unset]
        candidates = engine.candidates(radius, self.recover, blocking, self.memoryless, shunned)
        for it, logic in ((one, guess) for one in candidates for guess in _guesses(one.logic)):
            controller = controller_of(self.plant, game, logic)
            if self.memoryless and controller.memory_bits:
                continue
            try:
                closed = close_game(game, controller.netlist())
            except InputError:
                if not game.wires:
                    raise
                continue  # it reads a wire that its own outputs, or inputs yet to come, can clear
            made = checked(controller, closed, it.order, it.substituted)
            if made is None or made.radius > radius:
                if it.sure and not (self._has_outside_resets or unset_monitors(game)):
                    raise InternalError(
                        f"the controller for radius {radius} failed its verification"
                    )
            elif made.recovers or not self.recover:
                yield beside_plant(replace(made, timed=it.timed), self.plant, game, it.order)
                if it.sure:
                    return

    @property
    def _has_outside_resets(self) -> bool:
        """Whether an input or a control can clear a flip-flop within a step. A controller may then
        take that for an upset, which the game does not foresee."""
        netlist = self.game.netlist
        return not leaves_of(netlist.gates, self.game.wires.values()) <= {
            *netlist.flip_flops.values()
        }

    def _hidden_by_reset(self) -> InputError:
        netlist, wires = self.game.netlist, self.game.wires
        latches = steered_resets(self.game) or [f for f in self.game.plant if f.lit in wires]
        read = leaves_of(netlist.gates, [wires[latch.lit] for latch in latches])
        ports = [
            name for name, lit in {**netlist.controls, **netlist.inputs}.items() if lit in read
        ]
        return InputError(
            f"{listed([latch.name for latch in latches], netlist)} is reset asynchronously by "
            f"'{ports[0]}', so its wire can change within a cycle, "
            "and no controller was found that does not depend on it; make that reset synchronous"
        )


_STRICT = Blocking.NEVER, Blocking.NEVER_WITH_MEMORY


def _may_improve(best: Verified, blocking: Blocking) -> bool:
    """Whether to look among controllers that may block more than those already tried."""
    if blocking == Blocking.NEVER_WITH_MEMORY:
        return best.blocks or not best.recovers
    return blocking == Blocking.FREELY and best.blocks and not best.recovers


def _best(found: list[Verified]) -> Verified:
    return min(found, key=lambda made: made.flaws)
