"""`harden`: the least protection that suffices."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from bddsynth.engines.bdd.protection.circuit import CircuitHardener, GoalHardener
from bddsynth.engines.bdd.protection.problem import Choice, Hardener
from bddsynth.engines.bdd.upsets.legal import pose_circuit
from bddsynth.errors import InputError
from bddsynth.formats.files import check_writable
from bddsynth.formats.output import write_atomically
from bddsynth.formats.text import FilePath
from bddsynth.model import names
from bddsynth.model.expressions.scope import Predicate, Predicates, Scope
from bddsynth.model.netlist import Netlist
from bddsynth.model.numbers import Figure, Number, exact, figure
from bddsynth.model.question import faults
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Objective
from bddsynth.model.question.problem import Plant, as_netlist, pose
from bddsynth.runtime.limits import Limits
from bddsynth.tasks.harden.plant import PlantHardener
from bddsynth.tasks.harden.tradeoff import TradeoffPoint, tradeoff
from bddsynth.tasks.harden.triplication import triplicated
from bddsynth.tasks.hardware.readback import proved
from bddsynth.tasks.hardware.schematics import as_built, refresh_caveat
from bddsynth.tasks.synth.task import refuse_unknowns

if TYPE_CHECKING:
    from concurrent.futures import Executor

_LOST = "the goal is lost even with no upset"


class Hardening:
    """What `harden` found. Figures are exact: an int or a Fraction, and None for "none".

    Attributes:
        protect: the flip-flops to protect, in the design's order; None if no set suffices.
        cost: the sum of their costs.
        cost_at_least: what any set that suffices is proved to cost.
        optimal: whether those two are equal, so that no cheaper set suffices.
        reason: why no set suffices, in words.
    """

    def __init__(
        self, work: Hardener, curve: Hardener, max_radius: Fraction | None, limits: Limits
    ) -> None:
        self._work, self._curve, self._max_radius, self._limits = work, curve, max_radius, limits
        choice = limits.run(_choose, work, max_radius)
        self.protect = choice.protect if choice else None
        self.cost = figure(choice.cost) if choice else None
        self.cost_at_least = figure(choice.bound) if choice else None
        self.optimal = choice.optimal if choice else True
        self.reason = None if choice else _LOST

    def __repr__(self) -> str:
        if self.protect is None:
            return f"<Hardening: {self.reason}>"
        return f"<Hardening: protect {len(self.protect)} of {len(self._work.costs)} flip-flops>"

    @cached_property
    def radius(self) -> Figure | None:
        """The radius once those flip-flops are never upset; with controls, the least that a
        controller which meets the requirements can have."""
        if self.protect is None:
            return None
        return figure(self._limits.run(self._work.confirmed, self._chosen, self._max_radius))

    @cached_property
    def lockups(self) -> tuple[str, ...] | None:
        """The flip-flops that can still lock the circuit up; None for a plant with controls."""
        return None if self.protect is None else self._limits.run(self._work.lockups, self._chosen)

    def tradeoff(self, executor: "Executor | None" = None) -> list[TradeoffPoint]:
        """The cheapest set for each radius, from the least radius up to where more saves nothing.

        Each set meets `no_lockup` and `max_recovery` too, if they were given. The points are
        independent jobs for the `executor`, and the limits bound each by itself.
        """
        return [] if self.protect is None else tradeoff(self._curve, executor, self._limits)

    def netlist(self) -> Netlist:
        """The design with those flip-flops replicated and voted. It is proved first to equal the
        original, and to meet the requirements with upsets on the copies as well."""
        return self._proved

    def write(self, path: FilePath) -> None:
        """Write that design as Verilog (.v, .sv) or AIGER (.aag, .aig)."""
        check_writable(path)
        write_atomically(path, self._rendered(path))

    def _rendered(self, path: FilePath) -> str | bytes:
        netlist, copies = self.netlist(), 2 * self._work.upsets + 1
        listed = "".join(f"\n  {name}" for name in self.protect or ())
        what = f"Each of these is the vote of {copies} flip-flops:" if listed else "No change."
        caveat = refresh_caveat(self._work.plant, self._chosen)
        comment = f"Hardened by bddsynth. {what}{listed}{caveat}"
        return self._limits.run(proved, netlist, path, comment)

    @cached_property
    def _proved(self) -> Netlist:
        if self.protect is None:
            raise InputError(f"there is no hardened design: {self.reason}")
        return self._limits.run(_build, self._work, self.protect, self._max_radius)

    @property
    def _chosen(self) -> frozenset[str]:
        return frozenset(self.protect or ())


def harden(
    plant: Plant,
    objective: Objective | None = None,
    disturbance: Disturbance | None = None,
    *,
    max_radius: Number | None = None,
    no_lockup: bool = False,
    max_recovery: int | None = None,
    costs: Mapping[str, Number] | None = None,
    metric: Metric | None = None,
    assume: Predicates = (),
    assume_often: Predicates = (),
    alarm: Predicate | None = None,
    moore: bool = False,
    quick: bool = False,
    timeout: float | None = None,
    max_memory: float | None = None,
) -> Hardening:
    """Find the cheapest flip-flops to protect so that the design meets every requirement given:
    `max_radius`, `no_lockup` and `max_recovery` (in cycles). With none, it is `no_lockup`.

    The requirements and `alarm` are as for `check`, and so is the default objective. For a plant
    with controls, some controller must meet them; `no_lockup` then means that it recovers, and the
    default objective is the file's own. `disturbance` is an `Upsets`.

    `costs` maps names, words or patterns to numbers; later entries override earlier ones, and other
    flip-flops cost 1. `quick` settles for a set that can spare none of its flip-flops.

    `timeout` (seconds) and `max_memory` (MB) bound this call, and separately each part of the
    result that is computed on first use. The error's `proved` then holds the best set so far.
    """
    bound = None if max_radius is None else exact(max_radius, "a radius")
    if max_recovery is not None and (not isinstance(max_recovery, int) or max_recovery < 0):
        raise InputError(f"a recovery time is a whole number of cycles, not {max_recovery!r}")
    netlist = as_netlist(plant)
    if netlist.controls:
        game = pose(
            netlist,
            objective,
            disturbance,
            metric=metric,
            assume=assume,
            assume_often=assume_often,
            moore=moore,
        )
        refuse_unknowns(game)
        if alarm is not None:
            raise InputError("an alarm is for a finished circuit, and this one has controls")
        if max_recovery is not None and game.goal.kind != "always":
            raise InputError("with controls, only an 'always' goal has a recovery time")
    else:
        game = pose_circuit(
            netlist, objective, disturbance, metric=metric, assume=assume, assume_often=assume_often
        )
    if not isinstance(game.fault, faults.Flips):
        raise InputError("protecting flip-flops helps only against Upsets")
    prices = _costs(netlist, game.netlist, game.fault, costs or {})
    asked = prices, game.fault.count, no_lockup, max_recovery, quick
    if netlist.controls:
        curve: Hardener = PlantHardener(netlist, game, *asked)
    else:
        scope = Scope.of(game.netlist)
        ringing = None if alarm is None else scope.holds(alarm)
        game = replace(game, netlist=scope.builder.finish())
        kind = GoalHardener if objective else CircuitHardener
        curve = kind(netlist, game, *asked, ringing)
    unasked = bound is None and max_recovery is None and not no_lockup
    work = replace(curve, no_lockup=True) if unasked else curve
    return Hardening(work, curve, bound, Limits(timeout, max_memory))


def _costs(
    plant: Netlist, posed: Netlist, flips: faults.Flips, given: Mapping[str, Number]
) -> dict[str, Fraction]:
    """For each flip-flop that upsets can hit."""
    costs = dict.fromkeys(plant.flip_flops, Fraction(1))
    for pattern, cost in given.items():
        price = exact(cost, f"the cost of '{pattern}'")
        costs |= dict.fromkeys(names.select(pattern, costs, "flip-flop"), price)
    hit = set(flips.bits if flips.count else ())
    return {name: cost for name, cost in costs.items() if posed.flip_flops[name] in hit}


def _choose(work: Hardener, max_radius: Fraction | None) -> Choice | None:
    return work.choose(max_radius) if work.feasible() else None


def _build(work: Hardener, protect: tuple[str, ...], max_radius: Fraction | None) -> Netlist:
    work.prove(frozenset(protect), max_radius)
    return as_built(triplicated(work.plant, protect, work.upsets))
