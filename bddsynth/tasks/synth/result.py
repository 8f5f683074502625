"""What `synthesize` returns."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from bddsynth.engines.bdd.games.engine import SMALL
from bddsynth.engines.bdd.games.picture import Place
from bddsynth.errors import InputError
from bddsynth.formats.text import FilePath
from bddsynth.model import shown
from bddsynth.model.machines.vocabulary import Value
from bddsynth.model.numbers import Figure, Number, exact, figure, sigma
from bddsynth.model.question.metrics import state_number
from bddsynth.model.run import Run, labelled
from bddsynth.runtime.resident import Resident
from bddsynth.tasks.record import UNKNOWN, Known, Record, Result
from bddsynth.tasks.states import States
from bddsynth.tasks.synth.choice import Verified
from bddsynth.tasks.synth.controller import Controller
from bddsynth.tasks.synth.reasons import Reason
from bddsynth.tasks.synth.work import Work


@dataclass(frozen=True)
class SynthRecord(Record):
    realizable: Known[bool | None] = UNKNOWN
    opt: Known[Figure | None] = UNKNOWN
    opt_at_least: Known[Figure] = UNKNOWN
    optimal: Known[bool] = UNKNOWN
    colours_overlap: Known[bool] = UNKNOWN
    memory_bits: Known[int | None] = UNKNOWN
    gates: Known[int | None] = UNKNOWN
    holds_out: bool = True  # the controller in the counterexample does, as long as any can
    run_radius: Figure | None = None  # that the counterexample rules out, if the game is won
    observed: bool = False  # the controller sees only some signals
    reads: Known[Sequence[str] | None] = UNKNOWN
    layers: Known[Mapping[Figure | None, int]] = UNKNOWN
    shortest_path_radius: Known[Figure | None] = UNKNOWN


class Synthesis(Result[Work, SynthRecord]):
    """What `synthesize` found. Figures are exact: an int or a Fraction, and None for "none".

    Attributes:
        realizable: whether a controller of some finite radius meets the requirements. Under
            `observe` it is None if that is undecided.
        radius: the least radius that such a controller can have.
        gamma: the farthest that the disturbance can move a state; may be `math.inf`.
        sigma: radius / gamma.
        spacing, recovery: the bounds that were asked for, or found least; else None.
        optimal: whether `radius`, and any least bound, is proved least. Only `recover`,
            `memoryless` and `observe` can make this false.
        colours_overlap: whether inflation put a state of a parity game under several colours.
    """

    def __init__(self, work: Resident[Work]) -> None:
        problem = work.work.problem
        super().__init__(work, problem.plant, SynthRecord.about(problem.plant))
        self._figures = figures = self._run("solve", Work.figures)
        self.realizable = None if figures.undecided else figures.radius is not None
        self.radius = figure(figures.radius)
        self.gamma: Figure | float = figure(figures.gamma)
        self.sigma = sigma(figures.radius, figures.gamma)
        unfound = () if self.realizable else work.work.least
        is_spaced = problem.spacing is not None and "spacing" not in unfound
        self.spacing = figures.timing.spacing if is_spaced else None
        self.recovery = None if "recovery" in unfound else figures.timing.recovery
        self.optimal = figures.optimal
        self.colours_overlap = figures.colours_overlap
        self._note(**{name: value for name, value in vars(self).items() if name[0] != "_"})
        self._note(observed=problem.observe is not None)
        if not figures.opt_deferred:
            self._note(opt=figure(figures.opt))

    def __repr__(self) -> str:
        shown = {"radius": self.radius, "spacing": self.spacing, "recovery": self.recovery}
        figures = ", ".join(f"{name} {it}" for name, it in shown.items() if it is not None)
        # Printing a result must not start to build a large controller.
        is_cheap = self._is_small or "_verified" in vars(self)
        cautions = self.cautions if is_cheap else self._plain_cautions
        remarks = "".join(f". Caution: {caution}" for caution in cautions)
        return f"<Synthesis: {figures if self.realizable else self.reason}{remarks}>"

    @cached_property
    def reason(self) -> str | None:
        """Why the problem is unrealizable. It names the requirement at fault."""
        reason = None if self.realizable else self._reason.text
        if reason and not self._plant.controls:
            reason += f"; '{self._plant.name}' has no controls, so there is nothing to choose"
        self._note(reason=reason)
        return reason

    @property
    def cautions(self) -> tuple[str, ...]:
        """Why the answer may promise less than it seems to. Where that can depend on the
        controller, this builds it."""
        made = self._verified if self._figures.controller_matters else None
        return (*self._plain_cautions, *(made.cautions if made else ()))

    def counterexample(self, radius: Number | None = None) -> Run | None:
        """A run that shows the `reason`. If the problem is realizable, one that shows why there is
        no controller of a smaller `radius`; None if there is such a controller.

        Where every controller fails within 64 steps, the one in the run holds out for as long as
        any can, and in the last step a requirement fails or can no longer be met. Otherwise the
        run defeats one controller that does its best, and may end in a loop.
        """
        return self._counterexample(None if radius is None else exact(radius, "a radius"))

    def _counterexample(
        self, radius: Figure | None, below: bool = False, budget: float | None = None
    ) -> Run | None:
        """With `below`, for the greatest radius that is smaller."""
        figures, found = self._figures, None
        if not self.realizable:
            found = self._run("explain", Work.defeat, self._reason, budget)
        elif radius is not None and figures.radius and (below or radius < figures.radius):
            asked = figures.timing, Fraction(radius), below, self.controller._logic
            found = self._run("explain", Work.straying, *asked)
        self._note(counterexample=(run := labelled(found.run, self._plant) if found else None))
        if found:
            self._note(holds_out=found.holds_out, run_radius=figure(found.radius))
        return run

    @cached_property
    def opt(self) -> Figure | None:
        """The least radius at which the inflated objective is won from every initial state."""
        figures = self._figures
        opt = self._run("solve", Work.opt, figures.timing) if figures.opt_deferred else figures.opt
        self._note(opt=figure(opt))
        return figure(opt)

    @cached_property
    def layers(self) -> shown.Layers[Figure | None, int]:
        """How many states have each value of opt, from the least up."""
        counts = self._run("layers", Work.layers, self._figures.timing)
        layers = shown.Layers((figure(opt), count) for opt, count in counts)
        self._note(layers=layers)
        return layers

    def opt_at(self, state: Mapping[str, Value] | str | int) -> Figure | None:
        """opt from one state: a value for each register, an `Automaton`'s state, or a number in
        which the first flip-flop is bit 0."""
        number = state_number(self._plant, state)
        return figure(self._run("layers", Work.opt_at, self._figures.timing, number))

    def threshold(self, r: Number, goal: int = 0) -> States:
        """The states within `r` of a set of the goal. Its inflated sets are numbered from 0, with
        an always goal beside it last."""
        return self._states(self._run("layers", Work.threshold, goal, exact(r, "a radius")))

    def region(self, r: Number) -> States:
        """The states whose opt is at most `r`. A layer is one region less the one before it."""
        radius = exact(r, "a radius")
        return self._states(self._run("layers", Work.region, self._figures.timing, radius))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Draw a small game (.svg): its steps, its disturbances and its threshold sets."""
        shown.load_views()
        shown.write(self, path)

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
    def reads(self) -> list[str] | None:
        """The registers and inputs that the controller's outputs depend on."""
        return self._verified.controller._reads() if self._verified else None

    def _wired(
        self,
        wrapper: FilePath | None,
        bench: FilePath | None,
        controller: FilePath | None = None,
        replicate: bool = True,
    ) -> dict[FilePath, str]:
        """The text of each file. The bench is for the `wrapper`, or else the `controller`."""
        if wrapper is None and bench is None:
            return {}
        from bddsynth.tasks.synth import bench as benches

        texts, limits, made = {}, self._work.limits, self.controller
        if wrapper is not None:
            texts[wrapper] = limits.run(made._wrapped, wrapper, replicate)
        if bench is not None:
            timing, radius = self._figures.timing, self._figures.radius or Fraction(0)
            problem, netlist = self._work.work.problem, made.netlist(replicate=replicate)
            promise = benches.Promise(
                problem, netlist, replicate, timing, radius, bool(self.recovers)
            )
            texts[bench] = limits.run(benches.text, promise, bench, wrapper, controller)
        return texts

    def _picture(self) -> list[Place]:
        return self._run("explain", Work.picture)

    @property
    def _is_small(self) -> bool:
        plant = self._plant
        return len(plant.latches) + len(plant.inputs) + len(plant.controls) <= SMALL

    @property
    def _is_run_cheap(self) -> bool:
        """Whether `counterexample` costs little beside what has been done already."""
        is_found_by_games = self._figures.reason is None and not self._record.observed
        return bool(self.realizable) or self._is_small or is_found_by_games

    @cached_property
    def _reason(self) -> Reason:
        return self._figures.reason or self._run("explain", Work.reason)

    @cached_property
    def _plain_cautions(self) -> tuple[str, ...]:
        cautions = self._run("explain", Work.cautions, self._figures.timing, self._figures.radius)
        self._note(cautions=cautions)
        return cautions

    @cached_property
    def _verified(self) -> Verified | None:
        figures = self._figures
        if figures.radius is None:
            self._note(recovers=None, blocks=None, memory_bits=None, gates=None, reads=None)
            return None
        made = figures.verified or self._run(
            "build", Work.controller, figures.timing, figures.radius
        )
        controller, cautions = made.controller, (*self._plain_cautions, *made.cautions)
        remarks = [f"Caution: {caution}." for caution in cautions]
        lines = [made.claim(figures.timing), *self._work.work.problem.in_words(), *remarks]
        controller._claim = "\n".join(lines)
        self._note(recovers=made.recovers, blocks=made.blocks, cautions=cautions)
        self._note(memory_bits=controller.memory_bits, gates=controller.gates)
        self._note(reads=controller._reads())
        return made
