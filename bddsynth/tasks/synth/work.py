"""The questions that a `Synthesis` asks, each answered where the game's BDDs are."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from bddsynth.engines.bdd.games.picture import Place, picture
from bddsynth.model.circuit.function import Function
from bddsynth.model.netlist import Netlist
from bddsynth.model.question.problem import Problem
from bddsynth.model.question.reduce import is_plain_safety
from bddsynth.model.question.timing import Timing
from bddsynth.runtime import tally, work
from bddsynth.tasks import cautions
from bddsynth.tasks.hardware.joining import Started, free_running
from bddsynth.tasks.record import Solving, target
from bddsynth.tasks.synth import defeats
from bddsynth.tasks.synth.choice import Verified
from bddsynth.tasks.synth.controller import Controller
from bddsynth.tasks.synth.defeats import Defeat
from bddsynth.tasks.synth.reasons import Reason
from bddsynth.tasks.synth.safety import SafetySynthesizer
from bddsynth.tasks.synth.stages import ExplicitSynthesizer, Figures, Synthesizer


@dataclass(eq=False)
class Work(Solving):
    """The problem is posed here too, so that a limit bounds that as well."""

    problem: Problem
    recover: bool = False
    memoryless: bool = False
    least: Sequence[str] = ()
    explicit: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Work, (self.problem, self.recover, self.memoryless, self.least, self.explicit)

    def forget(self) -> None:
        vars(self).pop("_synthesizer", None)

    def figures(self) -> Figures:
        return self._synthesizer.figures()

    def opt(self, timing: Timing) -> Fraction | None:
        return self._synthesizer.opt(timing)

    def opt_at(self, timing: Timing, state: int) -> Fraction | None:
        return self._synthesizer.opt_at(timing, state)

    def layers(self, timing: Timing) -> Sequence[tuple[Fraction | None, int]]:
        return self._synthesizer.layers(timing)

    def region(self, timing: Timing, radius: Fraction) -> Function:
        return self._synthesizer.region(timing, radius)

    def threshold(self, number: int, radius: Fraction) -> Function:
        return self._synthesizer.threshold(target(self._posed.game, number), radius)

    def controller(self, timing: Timing, radius: Fraction) -> Verified:
        return self._synthesizer.controller(timing, radius)

    def reason(self) -> Reason:
        return self._synthesizer.reason()

    def defeat(self, reason: Reason, budget: float | None) -> Defeat | None:
        with nullcontext() if budget is None else work.limited(budget):
            return defeats.of_lost(self._posed.game, reason)
        return None

    def straying(
        self, timing: Timing, radius: Fraction, below: bool, logic: Netlist
    ) -> Defeat | None:
        return defeats.of_radius(timing.put(self._posed.game), radius, below, logic)

    def shortest_path(self) -> Controller:
        return self._synthesizer.shortest_path()

    def picture(self) -> list[Place]:
        return picture(self._posed.game)

    def cautions(self, timing: Timing, radius: Fraction | None) -> tuple[str, ...]:
        """Those that hold of every controller."""
        plant, posed = self.problem.plant, self._posed
        found = [*cautions.of_plant(plant, posed.game), *posed.cautions]
        if radius is not None:
            found += self._synthesizer.cautions(timing, radius)
        return tuple(found)

    @cached_property
    def _posed(self) -> Started:
        with tally.stage("pose"):
            return free_running(self.problem.game(), self.problem.plant)

    @cached_property
    def _synthesizer(self) -> Synthesizer:
        game, plant = self._posed.game, self.problem.plant
        if game.sight:
            from bddsynth.tasks.synth.observing import ObservingSynthesizer

            full = ExplicitSynthesizer if self.explicit else Synthesizer
            return ObservingSynthesizer(
                plant, game, self.recover, self.memoryless, self.least, full
            )
        further = self.recover or self.memoryless or self.least or game.max_recovery is not None
        is_plain = is_plain_safety(game) and not further and not game.netlist.unknowns
        kind = SafetySynthesizer if is_plain else Synthesizer
        kind = ExplicitSynthesizer if self.explicit else kind
        return kind(plant, game, self.recover, self.memoryless, self.least)
