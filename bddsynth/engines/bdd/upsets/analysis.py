"""The BDD engine's answers about upsets in a finished circuit, as plain values."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Literal

from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.upsets.causes import Causes
from bddsynth.engines.bdd.upsets.legal import legal_game, unwatched
from bddsynth.engines.bdd.upsets.miter import Miter, OutputEffects
from bddsynth.engines.bdd.upsets.repeated import RepeatedUpsets
from bddsynth.engines.bdd.upsets.state_graph import Node, state_graph
from bddsynth.engines.bdd.upsets.verdicts import Flips, exceeds
from bddsynth.engines.bdd.upsets.witnesses import LazyWitness, Witnesses
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import TRUE, Lit, cone
from bddsynth.model.question import faults
from bddsynth.model.question.game import Game
from bddsynth.model.run import Run
from bddsynth.model.verdicts import Flip
from bddsynth.runtime import progress


class UpsetAnalysis:
    """The circuit of `game`, as far as it influences `roots`, the `alarm`, the `compared` signals
    or the assumptions. By default the roots are all its flip-flops.

    Each answer is computed when first asked for. Those flip-flops of `exposed` that lie in the
    part get verdicts. Radius and spacing are for the game's `own_goal`, or else for Büchi(legal).
    Runs show those signals of `shown` that the part determines.
    """

    def __init__(
        self,
        game: Game,
        exposed: Mapping[str, Lit],
        roots: Iterable[Lit] | None = None,
        *,
        alarm: Lit | None = None,
        compared: Mapping[str, Lit] | None = None,
        shown: Mapping[str, Lit] | None = None,
        own_goal: bool = False,
    ) -> None:
        self.game, self._alarm, self._own_goal = game, alarm, own_goal
        self._compared = compared or {}
        roots = [latch.lit for latch in game.plant] if roots is None else roots
        roots = [*roots, *self._compared.values(), alarm or TRUE]
        netlist = game.netlist
        self._machine = Machine(netlist, game.assume, game.assume_often, roots)
        encoded = self._machine.encoding.var
        self._exposed = {name: lit for name, lit in exposed.items() if lit in encoded}
        outside = {latch.lit >> 1 for latch in netlist.latches if latch.lit not in encoded}
        self._shown = {
            name: lit
            for name, lit in (shown or {**netlist.flip_flops, **netlist.inputs}).items()
            if not outside or outside.isdisjoint(cone(netlist.gates, [lit]))
        }

    @property
    def flip_flops(self) -> list[str]:
        """The design's flip-flops in the part."""
        return [f.name for f in self.game.plant if f.lit in self._machine.encoding.var]

    @cached_property
    def legal_states(self) -> int:
        return self._machine.count(self._machine.legal)

    @property
    def vacuous(self) -> bool:
        """Whether no endless run meets the assumptions."""
        machine = self._machine
        if self.game.assume == TRUE and not machine.often:
            return False
        progress.doing("checking the assumptions")
        return not machine.paths.endless(machine.often, machine.legal)

    @cached_property
    def single(self) -> "FlipAnalysis":
        """One flip, of each flip-flop in turn."""
        flips = Flips(self._machine, self._exposed, self._alarm)
        return FlipAnalysis(self.game, flips, self._compared, self._shown)

    def at_once(self, count: int) -> "FlipAnalysis":
        """Up to `count` flips in one cycle. Its answers have one key, such as "2 flip-flops"."""
        flips = Flips(self._machine, self._exposed, self._alarm, count)
        return FlipAnalysis(self.game, flips, self._compared, self._shown)

    def predicate(self, states: Literal["legal", "lost"], builder: Builder) -> Lit:
        """Build a set of states as gates. From a `lost` state no inputs lead to a legal one."""
        found = unwatched(self._machine, self._machine.legal)
        if states == "lost":
            found = ~found - self.single.flips.recovery.returning
        return self._machine.encoding.gates([found], builder)[0]

    def state_graph(self) -> tuple[Node, ...]:
        return () if self._is_watched else state_graph(self.single.flips.recovery)

    def layers(self) -> list[tuple[Fraction, int]] | None:
        """How many states repeated upsets reach at each distance from the legal ones."""
        return self._repeated.layers() if self._repeated else None

    def radius(self) -> Fraction | None:
        return (self._direct or self._loop).radius()

    def wins_undisturbed(self) -> bool:
        return not self._own_goal or self._loop.wins_undisturbed()

    def spacing(self) -> int | None:
        progress.doing("finding the spacing")
        if direct := self._direct:
            if direct.locks():
                return None
            if direct.bounded:
                return direct.spacing()
        return self._loop.spacing()

    def counterexample(self, radius: Fraction | None = None) -> Run | None:
        """A run that loses the goal at `radius`; by default, at every radius."""
        return self._loop.counterexample(radius)

    def returning(self, rest_idles: bool) -> dict[str, Flip]:
        """Upper bounds on the verdicts in a larger circuit, whose rest shares no signal with this
        part. The two still share the time: a pair of states is legal only if both can be reached
        after the same number of steps.

        So the part counts as back only in states that it can reach arbitrarily late. That is enough
        if the rest idles at its start, and so can be in each legal state at every late time. With
        any other rest, the bounds say only that it can return: the part must get to a state that it
        can itself be in at every late time.
        """
        machine, home = self._machine, self._machine.legal
        if not rest_idles:
            var = machine.manager.var
            still = machine.manager.all(~var(bit) ^ next for bit, next in machine.next.items())
            home = machine.paths.after(home.and_exists(still & machine.assume, machine.inputs))
        while (later := home & machine.moves.post(home)) != home:
            home = later
        if home == machine.legal:
            return self.single.verdicts
        return Flips(machine, self._exposed, self._alarm, home=home).verdicts

    @property
    def _is_watched(self) -> bool:
        """Whether rules have latches here. Legal states may then lead to others."""
        return any(f.name in self.game.netlist.watchers for f in self._machine.encoding.latches)

    @cached_property
    def _repeated(self) -> RepeatedUpsets | None:
        game = self.game
        whole = len(self.flip_flops) == game.plant_bits
        bitwise = isinstance(game.distance, faults.Norm) and (
            len(game.distance.terms) == game.plant_bits
        )
        fault = faults.simplest(game.fault, game.distance)
        if not (isinstance(fault, faults.Flips) and (whole or bitwise)) or self._is_watched:
            return None
        illegal = self.single.flips.recovery.illegal
        return RepeatedUpsets(self._machine, illegal, fault, game.distance)

    @property
    def _direct(self) -> RepeatedUpsets | None:
        return None if self._own_goal else self._repeated

    @cached_property
    def _loop(self) -> ClosedLoop:
        game = self.game if self._own_goal else legal_game(self.game, self._machine)
        return ClosedLoop(game, self._machine.encoding.order())


class FlipAnalysis:
    """What flips do if no further upset follows. A `bound` is the most cycles allowed."""

    def __init__(
        self, game: Game, flips: Flips, compared: Mapping[str, Lit], shown: Mapping[str, Lit]
    ) -> None:
        self.flips = flips  # for the engine alone: it holds BDDs
        self._game, self._compared = game, compared
        self._witnesses, self._causes = Witnesses(flips, shown), Causes(flips)

    @property
    def verdicts(self) -> dict[str, Flip]:
        return self.flips.verdicts

    @property
    def false_alarm(self) -> bool:
        """Whether the alarm can be raised with no upset."""
        return bool(self.flips.alarm and self.flips.alarm.false_alarm)

    def excused(self) -> list[str]:
        """Those that pass only because the assumptions rule out the runs that never return."""
        return self.flips.excused()

    def slow(self, bound: int | None) -> list[str]:
        """Those that do not lock up, but can stay illegal for longer with no alarm."""
        return [
            name
            for name, flip in self.verdicts.items()
            if flip.verdict != "locks_up"
            and self.flips.undetected[name]
            and exceeds(flip.cycles, bound)
        ]

    def witnesses(self, bound: int | None) -> dict[str, LazyWitness]:
        """One for each that locks up, needs input or is slow."""
        progress.doing("finding witnesses")
        found, slow = {}, set(self.slow(bound))
        for name, flip in self.verdicts.items():
            if flip.verdict in ("locks_up", "needs_input"):
                found[name] = self._witnesses.stuck(name, flip.verdict)
            elif name in slow:
                found[name] = self._witnesses.slow(name, bound or 0)
        return found

    def stays_out(self, name: str) -> list[str]:
        """For a lock-up, flip-flops that keep the circuit out of its legal states."""
        return self._causes.stays_out(name)

    def needs(self, name: str) -> dict[str, bool]:
        """For one that needs input, the values of inputs without which there is no way back."""
        return self._causes.needs(name)

    def with_outputs(self) -> dict[str, Flip]:
        """The verdicts, with what each flip does to the compared signals."""
        return {
            name: replace(flip, outputs=effect, output_cycles=cycles)
            for name, flip in self.verdicts.items()
            for effect, cycles in [self._outputs.effect(name)]
        }

    def late(self, bound: int | None) -> list[str]:
        """Those that can leave a compared signal wrong for longer, with no alarm."""
        if bound is None:
            return []
        return [name for name, cycles in self._outputs.unheard.items() if exceeds(cycles, bound)]

    def wrong_output(self, name: str, bound: int = 0) -> LazyWitness:
        """For one of `late(bound)`: a compared signal is wrong `bound` or more cycles later."""
        return self._witnesses.wrong_output(name, bound, self._outputs, self._compared)

    @cached_property
    def _outputs(self) -> OutputEffects:
        miter = Miter(self._game, self.flips.machine, list(self._compared.values()))
        return OutputEffects(miter, self.flips)
