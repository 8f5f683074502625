"""`lyapunov`: check or build a control Lyapunov function, and see what it proves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from bddsynth.engines.bdd.lyapunov.certifier import Certifier
from bddsynth.engines.bdd.reachability.assumptions import warn_if_vacuous
from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.errors import InputError, InternalError
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.expressions.rank import Rank, RankLogic
from bddsynth.model.expressions.scope import Predicates
from bddsynth.model.netlist import TRUE, Netlist
from bddsynth.model.numbers import Figure, Number, exact, figure, sigma
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.faults import Flips
from bddsynth.model.question.metrics import Metric, State, state_code
from bddsynth.model.question.objectives import Buchi, Objective, OwnGoal, Parity, Reach
from bddsynth.model.question.problem import Plant, Problem
from bddsynth.runtime import progress
from bddsynth.runtime.limits import Limits
from bddsynth.tasks.hardware.controllers import refuse_unknowns
from bddsynth.tasks.synth.controller import Controller
from bddsynth.tasks.verify.strategies import Strategy, as_data, closed, play

_ONLY_PLAIN = "Lyapunov functions are for plain reach, Büchi and parity objectives"


@dataclass(frozen=True, repr=False)
class Lyapunov:
    """What `lyapunov` found. Figures are exact: an int or a Fraction, and None for "none".

    Attributes:
        valid: whether the rank is a control Lyapunov function. If not, there are no figures.
        state: where the check failed: an `Automaton`'s state, or a value for each register.
        reason: why the check failed, or why there is no bound, in words.
        strategy: the one given, or else the `Controller` that the rank induces.
        lipschitz: the least K with |R(p) − R(q)| ≤ K d(p, q); may be `math.inf`.
        gamma: the farthest that the disturbance can move a state; may be `math.inf`.
        radius_bound: f⁻¹(K gamma), which the strategy's radius cannot exceed.
        sigma_bound: radius_bound / gamma.
        radius: the strategy's exact radius, as `verify` finds it.
        sigma: radius / gamma.
    """

    valid: bool
    state: str | dict[str, int] | None = None
    reason: str | None = None
    strategy: Strategy = None
    lipschitz: Figure | float | None = None
    gamma: Figure | float | None = None
    radius_bound: Figure | None = None
    sigma_bound: Figure | None = None
    radius: Figure | None = None
    sigma: Figure | None = None
    _logic: tuple[Netlist, int, Sequence[RankLogic]] = field(kw_only=True)

    def __repr__(self) -> str:
        if not self.valid:
            return f"<Lyapunov: {self.reason}>"
        return f"<Lyapunov: radius {self.radius}, bound {self.radius_bound}>"

    def rank_at(self, state: Mapping[str, int] | State) -> Figure | tuple[Figure, ...] | None:
        """The rank of a state, given as for `Synthesis.opt_at`; a tuple if there are several.

        A controller's memory has its initial value unless the mapping gives one.
        """
        netlist, plant_bits, ranks = self._logic
        plant = netlist.latches[:plant_bits]
        if isinstance(state, Mapping):
            given = names.to_bits(state, netlist.flip_flops, netlist.ascending, netlist.signed)
        else:
            code = state_code(replace(netlist, latches=plant), state)
            given = {latch.name: bool(code >> place & 1) for place, latch in enumerate(plant)}
        if missing := [latch.name for latch in plant if latch.name not in given]:
            raise InputError(f"the state needs a value for '{missing[0]}'")
        leaves = {latch.lit: given.get(latch.name, bool(latch.init)) for latch in netlist.latches}
        values = []
        for bits, defined, unit in ranks:
            ranked, *digits = netlist.evaluate(leaves, [defined, *bits])
            if not ranked:
                return None
            values.append(figure(unit * sum(digit << at for at, digit in enumerate(digits))))
        return values[0] if len(values) == 1 else tuple(values)


class Certificate(NamedTuple):
    """The part of a `Lyapunov` that reports show."""

    valid: bool
    state: str | dict[str, int] | None
    reason: str | None
    lipschitz: Figure | float | None
    radius_bound: Figure | None
    sigma_bound: Figure | None

    @staticmethod
    def of(found: Lyapunov) -> "Certificate":
        return Certificate(*(getattr(found, name) for name in Certificate._fields))


def lyapunov(
    plant: Plant,
    objective: Objective | None = None,
    disturbance: Disturbance | None = None,
    *,
    rank: Rank | list[Rank] | tuple[Rank, ...] | None = None,
    strategy: Strategy = None,
    rate: Number | None = None,
    metric: Metric | None = None,
    assume: Predicates = (),
    moore: bool = False,
    timeout: float | None = None,
    max_memory: float | None = None,
) -> Lyapunov:
    """Check or build a control Lyapunov function for a `Reach`, `Buchi` or `Parity` objective.

    Given a `rank`, check it and induce its strategy. Given a `strategy`, in any form that `verify`
    takes, build a rank for it. Given both, check that all the strategy's moves lower the rank.

    A rank is a table from states to numbers, an expression or a `Word`. Give a list of one for
    each Büchi set, or for each odd colour and one more if the greatest colour is even.

    With a `rate`, each step must lower the rank by f(d) = rate × d at distance d from the target.
    Without, f is the best that the rank allows. Other arguments are as for `synthesize`.
    """
    problem = Problem.of(plant, objective, disturbance, metric=metric, assume=assume, moore=moore)
    return certified(problem, rank, strategy, rate, Limits(timeout, max_memory))


def certified(
    problem: Problem,
    rank: Rank | list[Rank] | tuple[Rank, ...] | None,
    strategy: Strategy,
    rate: Number | None,
    limits: Limits,
) -> Lyapunov:
    """`lyapunov`, for a problem. A bound holds at any spacing, and a rank must fall whether or not
    the environment is fair."""
    rewire.require_hardware(problem.plant)
    problem = replace(problem, assume_often=(), spacing=None, max_recovery=None)
    is_plain = isinstance(problem.objective, Reach | Buchi | Parity | OwnGoal | None)
    if not is_plain or problem.always or problem.must:
        raise InputError(_ONLY_PLAIN)
    if rank is None and strategy is None and problem.plant.controls:
        raise InputError("give a rank to check, or a strategy to build one from")
    ranks = rank if rank is None or isinstance(rank, list | tuple) else [rank]
    slope = None if rate is None else exact(rate, "the rate")
    found = limits.run(_work, problem, as_data(strategy), ranks, slope)
    return found if strategy is None else replace(found, strategy=strategy)


def _work(
    problem: Problem, strategy: Strategy, ranks: Sequence[Rank] | None, rate: Fraction | None
) -> Lyapunov:
    plant, game = problem.plant, problem.game()
    if game.goal.kind not in ("reach", "buchi", "parity") or game.goal.safe != TRUE:
        raise InputError(_ONLY_PLAIN)
    if rate is not None and (game.goal.kind == "parity" or not rate):
        raise InputError("a rate must be above 0, and is for reach and Büchi objectives only")
    induce = strategy is None and bool(game.netlist.controls)
    if induce:
        refuse_unknowns(game.netlist)
    certifier = Certifier(game if induce else closed(problem, strategy).game, ranks, rate)
    logic = certifier.logic()
    if failure := certifier.failure():
        return Lyapunov(False, *failure, _logic=logic)
    lipschitz, gamma = certifier.lipschitz(), certifier.gamma
    bound, reason = certifier.bound()
    if bound is not None:
        progress.proved(radius_at_most=figure(bound))
    copies = 2 * (game.fault.count if isinstance(game.fault, Flips) else 1) + 1
    controller = Controller(plant, certifier.strategy(bound), copies) if induce else None
    loop = play(game, controller) if induce else certifier.game
    warn_if_vacuous(loop)
    radius = ClosedLoop(loop).radius()
    if bound is not None and (radius is None or radius > bound):
        raise InternalError(f"the Lyapunov bound {bound} failed its verification")
    return Lyapunov(
        valid=True,
        reason=reason,
        strategy=controller,
        lipschitz=figure(lipschitz),
        gamma=figure(gamma),
        radius_bound=figure(bound),
        sigma_bound=sigma(bound, gamma),
        radius=figure(radius),
        sigma=sigma(radius, gamma),
        _logic=logic,
    )
