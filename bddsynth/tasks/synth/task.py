"""`synthesize`: the controller that strays least."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.expressions.scope import Predicate, Predicates
from bddsynth.model.numbers import Figure, figure, sigma
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.game import Game
from bddsynth.model.question.metrics import Metric, state_code
from bddsynth.model.question.objectives import Objective
from bddsynth.model.question.problem import Plant, as_netlist, pose
from bddsynth.model.question.reduce import is_plain_safety
from bddsynth.model.shown import Layers, Shown
from bddsynth.runtime.limits import Limits
from bddsynth.tasks.hardware.controllers import require_one_clock
from bddsynth.tasks.synth.controller import Controller
from bddsynth.tasks.synth.safety import SafetySynthesizer
from bddsynth.tasks.synth.stages import ExplicitSynthesizer, Figures, Synthesizer, Verified


class Synthesis(Shown):
    """What `synthesize` found. Figures are exact: an int or a Fraction, and None for "none".

    Attributes:
        realizable: whether there is a controller of some finite radius.
        radius: the least radius that a controller can have.
        gamma: the farthest that the disturbance can move a state; may be `math.inf`.
        sigma: radius / gamma.
        optimal: whether `radius` is proved least. Only a requirement can make this false.
        reason: why the problem is unrealizable, in words.
        colours_overlap: whether inflation put a state of a parity game under several colours.
    """

    def __init__(self, work: Synthesizer, figures: Figures, limits: Limits) -> None:
        self._work, self._figures, self._limits = work, figures, limits
        self._plant = work.plant
        self.realizable = figures.radius is not None
        self.radius = figure(figures.radius)
        self.gamma: Figure | float = figure(figures.gamma)
        self.sigma = sigma(figures.radius, figures.gamma)
        self.optimal = figures.optimal
        self.reason = figures.reason
        self.colours_overlap = figures.colours_overlap

    def __repr__(self) -> str:
        return (
            f"<Synthesis: radius {self.radius}>"
            if self.realizable
            else f"<Synthesis: {self.reason}>"
        )

    @cached_property
    def opt(self) -> Figure | None:
        """The least radius at which the inflated objective is won from every initial state."""
        deferred = self._figures.opt_deferred
        return figure(self._limits.run(self._work.opt) if deferred else self._figures.opt)

    @cached_property
    def layers(self) -> dict[Figure | None, int]:
        """How many states have each value of opt, from the least up."""
        return Layers((figure(opt), count) for opt, count in self._limits.run(self._work.layers))

    def opt_at(self, state: Mapping[str, int] | str | int) -> Figure | None:
        """opt from one state: a value for each register, an `Automaton`'s state, or a number in
        which the first flip-flop is bit 0."""
        plant = self._work.plant
        if isinstance(state, Mapping):
            bits = names.to_bits(state, plant.flip_flops, plant.ascending)
            if missing := [name for name in plant.flip_flops if name not in bits]:
                raise InputError(f"the state needs a value for '{missing[0]}'")
            state = sum(bits[name] << place for place, name in enumerate(plant.flip_flops))
        return figure(self._limits.run(self._work.opt_at, state_code(plant, state)))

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
    def memory_bits(self) -> int | None:
        """The controller's bits of memory, before replication."""
        return self._verified.controller.memory_bits if self._verified else None

    @cached_property
    def _verified(self) -> Verified | None:
        radius: Fraction | None = self._figures.radius
        if radius is None or self._figures.verified:
            return self._figures.verified
        return self._limits.run(self._work.controller, radius)


def synthesize(
    plant: Plant,
    objective: Objective | None = None,
    disturbance: Disturbance | None = None,
    *,
    metric: Metric | None = None,
    assume: Predicates = (),
    assume_often: Predicates = (),
    moore: bool = False,
    always: Predicate | None = None,
    must: Predicates = (),
    recover: bool = False,
    memoryless: bool = False,
    engine: str = "bdd",
    timeout: float | None = None,
    max_memory: float | None = None,
) -> Synthesis:
    """Find the controller of least radius, preferring one that recovers, then one without memory.

    The defaults are the file's own objective, `Upsets(1)` and `Hamming()`. With `moore` the
    controller moves before it sees the inputs. `recover` and `memoryless` make those properties
    requirements, so the radius may rise. `engine` is "bdd" or "explicit".

    `timeout` (seconds) and `max_memory` (MB) bound this call, and separately each part of the
    result that is computed on first use.
    """
    netlist = as_netlist(plant)
    require_one_clock(netlist)
    game = pose(
        netlist,
        objective,
        disturbance,
        metric=metric,
        assume=assume,
        assume_often=assume_often,
        moore=moore,
        always=always,
        must=must,
    )
    refuse_unknowns(game)
    classical = is_plain_safety(game) and not (recover or memoryless)
    kind = SafetySynthesizer if classical else Synthesizer
    kind = ExplicitSynthesizer if is_explicit(engine) else kind
    work, limits = kind(netlist, game, recover, memoryless), Limits(timeout, max_memory)
    return Synthesis(work, limits.run(work.figures), limits)


def shortest_path(
    plant: Plant,
    objective: Objective | None = None,
    disturbance: Disturbance | None = None,
    *,
    assume: Predicates = (),
    assume_often: Predicates = (),
    moore: bool = False,
    always: Predicate | None = None,
    must: Predicates = (),
    timeout: float | None = None,
    max_memory: float | None = None,
) -> Controller:
    """The classical controller, which takes a shortest way to the goal from every state.

    It plans for no disturbance: `disturbance` only says which inputs are faults, and how many
    copies of any memory to keep. `verify` it to see what robustness buys.
    """
    netlist = as_netlist(plant)
    require_one_clock(netlist)
    game = pose(
        netlist,
        objective,
        disturbance,
        assume=assume,
        assume_often=assume_often,
        moore=moore,
        always=always,
        must=must,
    )
    refuse_unknowns(game)
    return Limits(timeout, max_memory).run(Synthesizer(netlist, game).shortest_path)


def is_explicit(engine: str) -> bool:
    if engine not in ("bdd", "explicit"):
        raise names.unknown(engine, ["bdd", "explicit"], "engine")
    return engine == "explicit"


def refuse_unknowns(game: Game) -> None:
    netlist = game.netlist
    if netlist.unknowns and netlist.controls:
        raise InputError(
            f"'{netlist.name}' has an unknown value, {min(netlist.unknowns)}, which a controller "
            "could not read; give it a value, or make it an input"
        )
