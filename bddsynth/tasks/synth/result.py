"""What `synthesize` returns."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from operator import methodcaller
from typing import Any

from bddsynth.engines.bdd.games.engine import SMALL
from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.numbers import Figure, figure, sigma
from bddsynth.model.question.metrics import state_code
from bddsynth.model.run import Run, labelled
from bddsynth.model.shown import Layers, Shown
from bddsynth.runtime.resident import Resident
from bddsynth.tasks.synth.choice import Verified
from bddsynth.tasks.synth.controller import Controller
from bddsynth.tasks.synth.reasons import Reason
from bddsynth.tasks.synth.stages import Figures, Synthesizer


class Synthesis(Shown):
    """What `synthesize` found. Figures are exact: an int or a Fraction, and None for "none".

    Attributes:
        realizable: whether a controller of some finite radius meets the requirements.
        radius: the least radius that such a controller can have.
        gamma: the farthest that the disturbance can move a state; may be `math.inf`.
        sigma: radius / gamma.
        spacing, recovery: the bounds that were asked for, or found least; else None.
        optimal: whether `radius`, and any least bound, is proved least. Only `recover` and
            `memoryless` can make this false.
        colours_overlap: whether inflation put a state of a parity game under several colours.
        cautions: why the answer may say little about the design, as found in reading it.
    """

    def __init__(self, work: Resident[Synthesizer], has_spacing: bool) -> None:
        self._work, self._plant = work, work.work.plant
        figures: Figures = self._ask("figures")
        self._figures = figures
        self.realizable = figures.radius is not None
        self.radius = figure(figures.radius)
        self.gamma: Figure | float = figure(figures.gamma)
        self.sigma = sigma(figures.radius, figures.gamma)
        unfound = () if self.realizable else work.work.least
        self.spacing = figures.timing.spacing if has_spacing and "spacing" not in unfound else None
        self.recovery = None if "recovery" in unfound else figures.timing.recovery
        self.optimal = figures.optimal
        self.colours_overlap = figures.colours_overlap
        self.cautions = self._plant.cautions

    def __repr__(self) -> str:
        if not self.realizable:
            return f"<Synthesis: {self.reason}>"
        shown = {"radius": self.radius, "spacing": self.spacing, "recovery": self.recovery}
        figures = ", ".join(f"{name} {it}" for name, it in shown.items() if it is not None)
        return f"<Synthesis: {figures}>"

    @property
    def reason(self) -> str | None:
        """Why the problem is unrealizable. It names the requirement at fault."""
        return None if self.realizable else self._reason.text

    def counterexample(self) -> Run | None:
        """A run that shows the `reason`, if there is a short one.

        The controller in it holds out for as long as any can. In the last step a requirement
        fails, or can no longer be met.
        """
        lost = None if self.realizable else self._reason.lost
        run = lost and self._ask("counterexample", lost)
        return labelled(run, self._plant) if run else None

    @cached_property
    def opt(self) -> Figure | None:
        """The least radius at which the inflated objective is won from every initial state."""
        figures = self._figures
        opt = figures.opt
        if figures.opt_deferred:
            opt = self._ask("opt", figures.timing)
        return figure(opt)

    @cached_property
    def layers(self) -> dict[Figure | None, int]:
        """How many states have each value of opt, from the least up."""
        layers = self._ask("layers", self._figures.timing)
        return Layers((figure(opt), count) for opt, count in layers)

    def opt_at(self, state: Mapping[str, int] | str | int) -> Figure | None:
        """opt from one state: a value for each register, an `Automaton`'s state, or a number in
        which the first flip-flop is bit 0."""
        plant = self._plant
        if isinstance(state, Mapping):
            bits = names.to_bits(state, plant.flip_flops, plant.ascending)
            if missing := [name for name in plant.flip_flops if name not in bits]:
                raise InputError(f"the state needs a value for '{missing[0]}'")
            state = sum(bits[name] << place for place, name in enumerate(plant.flip_flops))
        opt: Fraction | None = self._ask("opt_at", self._figures.timing, state_code(plant, state))
        return figure(opt)

    @property
    def controller(self) -> Controller:
        """The controller, built and verified on first use."""
        if self._verified is None:
            raise InputError(f"there is no controller: {self.reason}")
        return self._verified.controller

    @property
    def recovers(self) -> bool | None:
        """Whether the controller wins the objective itself whenever the disturbances stop."""
        return self._verified.recovers if self._verified else None

    @property
    def blocks(self) -> bool | None:
        """Whether the controller can keep the environment from meeting the assumptions.

        It does so only if no other of its radius was found.
        """
        return self._verified.blocks if self._verified else None

    @property
    def memory_bits(self) -> int | None:
        """The controller's bits of memory, before replication."""
        return self._verified.controller.memory_bits if self._verified else None

    @property
    def _is_run_cheap(self) -> bool:
        """Whether `counterexample` costs little beside what has been done already."""
        if self.realizable or self._figures.reason is None or self._reason.lost is None:
            return True
        plant = self._plant
        return len(plant.latches) + len(plant.inputs) + len(plant.controls) <= SMALL

    @cached_property
    def _reason(self) -> Reason:
        reason: Reason = self._figures.reason or self._ask("reason")
        return reason

    @cached_property
    def _verified(self) -> Verified | None:
        figures = self._figures
        if figures.radius is None:
            return None
        made: Verified = figures.verified or self._ask("controller", figures.timing, figures.radius)
        made.controller._claim = made.claim(figures.timing)
        return made

    def _ask(self, question: str, *arguments: object) -> Any:
        """Call a method of the synthesizer, which keeps what it has solved from call to call."""
        return self._work.run(methodcaller(question, *arguments))
