"""`harden`: the least protection that suffices."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING

from bddsynth.engines.bdd.protection.circuit import CircuitHardener, GoalHardener
from bddsynth.engines.bdd.protection.plant import PlantHardener
from bddsynth.engines.bdd.protection.problem import Hardener
from bddsynth.engines.bdd.upsets.legal import pose_circuit
from bddsynth.errors import InputError, TimeLimitError, warn
from bddsynth.formats.files import check_writable
from bddsynth.formats.output import refuse_overwrite, write_atomically
from bddsynth.formats.patch.file import EMPTY, Patch, is_patch, write_patch
from bddsynth.formats.text import FilePath
from bddsynth.model import names
from bddsynth.model.expressions.scope import Predicate, Predicates, Scope, several
from bddsynth.model.netlist import Netlist
from bddsynth.model.numbers import Figure, Number, exact, figure
from bddsynth.model.question import faults
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.game import Game
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Objective
from bddsynth.model.question.problem import Plant, as_netlist, pose
from bddsynth.model.shown import Curve, Shown
from bddsynth.proving.flips.judgement import Judge
from bddsynth.proving.flips.question import Question, with_rules
from bddsynth.runtime.limits import Limits, briefly
from bddsynth.runtime.resident import Resident
from bddsynth.tasks.harden.stages import Stages
from bddsynth.tasks.harden.tradeoff import TradeoffPoint, tradeoff
from bddsynth.tasks.hardware.controllers import refuse_unknowns
from bddsynth.tasks.hardware.readback import proved
from bddsynth.tasks.hardware.schematics import refresh_caveat
from bddsynth.tasks.provenance import traced
from bddsynth.tasks.synth.stages import Synthesizer

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Hardening(Shown):
    """What `harden` found. Figures are exact: an int or a Fraction, and None for "none".

    Attributes:
        protect: the flip-flops to protect, in the design's order; None if no set suffices.
        cost: the sum of their costs.
        cost_at_least: what any set that suffices is proved to cost.
        optimal: whether those two are equal, so that no cheaper set suffices.
        undecided: those of them that are protected only because `check` has no answer on them.
        reason: why no set suffices, in words.
    """

    def __init__(self, stages: Stages, limits: Limits) -> None:
        self._work = Resident(stages, limits)
        found = self._work.run(Stages.plan)
        self._plan = plan = None if isinstance(found, str) else found
        self.protect = plan.protect if plan else None
        self.cost = figure(plan.cost) if plan else None
        self.cost_at_least = figure(plan.bound) if plan else None
        self.optimal = plan.optimal if plan else True
        self.undecided = plan.undecided if plan else ()
        self.reason = found if isinstance(found, str) else None
        plant = stages.search.plant
        self._provenance = plant.provenance
        self._caveat = refresh_caveat(plant, self.protect or ())
        self._cautions = (
            *plant.cautions,
            *(plan.cautions if plan else ()),
            *filter(None, [self._caveat.strip()]),
        )

    def __repr__(self) -> str:
        if self.protect is None:
            return f"<Hardening: {self.reason}>"
        exposed = len(self._work.work.search.costs)
        return f"<Hardening: protect {len(self.protect)} of {exposed} flip-flops>"

    @cached_property
    def radius(self) -> Figure | None:
        """The radius once those flip-flops are never upset; with controls, the least that a
        controller which meets the requirements can have."""
        return self._plan and figure(self._work.run(Stages.radius, self._plan))

    @cached_property
    def lockups(self) -> tuple[str, ...] | None:
        """The flip-flops that can still lock the circuit up; None for a plant with controls.
        If some stay undecided, this raises a `TimeLimitError`."""
        locking, undecided = self._lockups
        if undecided:
            raise TimeLimitError(f"lock-up stayed undecided for {undecided} flip-flops")
        return locking

    def tradeoff(self, executor: "Executor | None" = None) -> Curve[TradeoffPoint]:
        """The cheapest set for each radius, from the least radius up to where more saves nothing.

        Each set meets the other requirements too, if any were given. The points are independent
        jobs for the `executor`, and the limits bound each by itself. The list's `write` plots it.
        """
        if self._plan is None:
            return Curve()
        return Curve(tradeoff(self._work.work.curve(self._plan), executor, self._work.limits))

    def netlist(self) -> Netlist:
        """The design with those flip-flops replicated and voted. It is proved first to equal the
        original, and to meet the requirements with upsets on the copies as well."""
        return self._proved

    def write(self, path: FilePath) -> None:
        """Write that design as Verilog (.v, .sv) or AIGER (.aag, .aig); or as a unified diff
        (.diff, .patch) to the Verilog that it was loaded from."""
        if self._caveat:
            warn(self._caveat.strip())
        if is_patch(path):
            write_patch(path, self._patch, self._provenance)
        else:
            check_writable(path)
            write_atomically(path, self._rendered(path), self._provenance)

    def _rendered(self, path: FilePath) -> str | bytes:
        netlist, copies = self.netlist(), 2 * self._work.work.search.upsets + 1
        listed = "".join(f"\n  {name}" for name in self.protect or ())
        what = f"Each of these is the vote of {copies} flip-flops:" if listed else "No change."
        comment = f"Hardened by bddsynth. {what}{listed}{self._caveat}"
        return self._work.limits.run(proved, netlist, path, comment)

    def _patch(self) -> Patch:
        self.netlist()
        if not self._plan or not self.protect:
            return EMPTY
        return self._work.run(Stages.patch, self._plan)

    def _figures(self) -> Iterator[dict[str, object]]:
        """Those that are given unasked. A large design's radius gets only a short try."""
        stages, plan = self._work.work, self._plan
        if plan is None or plan.is_small:
            yield {"radius": self.radius}
        else:
            budget = stages.radius_budget
            for radius in briefly(budget, partial(stages.radius, plan)):
                yield {"radius": figure(radius)}
        # A goal may involve a small part of a design whose legal states are out of reach.
        if not (stages.has_goal and stages.max_radius is not None) and not self._lockups[1]:
            yield {"lockups": self.lockups}

    @cached_property
    def _lockups(self) -> tuple[tuple[str, ...] | None, int]:
        return self._work.run(Stages.lockups, self._plan) if self._plan else (None, 0)

    @cached_property
    def _proved(self) -> Netlist:
        if self._plan is None:
            raise InputError(f"there is no hardened design: {self.reason}")
        return self._work.run(Stages.build, self._plan)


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
    mask_outputs: bool = False,
    triplicate: names.Names = (),
    monitor: names.Names = (),
    must: Predicates = (),
    alarm_within: int | None = None,
    patch: FilePath | None = None,
    timeout: float | None = None,
    max_memory: float | None = None,
) -> Hardening:
    """Find the cheapest flip-flops to protect so that the design meets every requirement given:
    `max_radius`, `no_lockup`, `max_recovery` (in cycles) and `mask_outputs` (no single flip reaches
    an output). With `alarm_within`, a flip may reach one if the alarm is raised in time. No single
    flip may break an assertion that the plant was loaded with, or make a `must` false. With none of
    these, the requirement is `no_lockup`. Those in `triplicate` are protected in any case.

    The requirements, `alarm` and `monitor` are as for `check`, and so is the default objective. For
    a plant with controls, some controller must meet them; `no_lockup` then means that it recovers,
    and the default objective is the file's own. `disturbance` is an `Upsets`.

    `costs` maps names, words or patterns to numbers; later entries override earlier ones, and other
    flip-flops cost 1. `quick` settles for a set that can spare none of its flip-flops.

    `patch` names a file for a unified diff that puts the protection into the Verilog sources. It is
    proved first. Where no clean edit exists, an `InputError` says why.

    `timeout` (seconds) and `max_memory` (MB) bound this call, and separately each part of the
    result that is computed on first use. The error's `proved` then holds the best set so far.
    """
    bound = None if max_radius is None else exact(max_radius, "a radius")
    if max_recovery is not None and (not isinstance(max_recovery, int) or max_recovery < 0):
        raise InputError(f"a recovery time is a whole number of cycles, not {max_recovery!r}")
    netlist = as_netlist(traced(plant, harden, locals()))
    refuse_overwrite([patch], netlist.origin.get("path", ()))
    is_masking = mask_outputs or alarm_within is not None
    has_rules = bool(several(must) or (netlist.monitor and netlist.monitor.assertions))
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
        refuse_unknowns(game.netlist)
        if alarm is not None:
            raise InputError("an alarm is for a finished circuit, and this one has controls")
        if has_rules or netlist.monitor:
            raise InputError("rules are judged in a finished circuit, and this one has controls")
        if is_masking or monitor:
            raise InputError(
                "outputs and monitors are judged in a finished circuit, and this one has controls"
            )
        if max_recovery is not None and game.goal.kind != "always":
            raise InputError("with controls, only an 'always' goal has a recovery time")
    else:
        game = pose_circuit(
            with_rules(netlist)[0],
            objective,
            disturbance,
            metric=metric,
            assume=assume,
            assume_often=assume_often,
        )
    if not isinstance(game.fault, faults.Flips):
        raise InputError("protecting flip-flops helps only against Upsets")
    prices = _costs(netlist, game.netlist, game.fault, costs or {})
    forced = frozenset(names.select(triplicate, netlist.flip_flops, "flip-flop"))
    if clash := forced - prices.keys():
        raise InputError(f"'{min(clash)}' is never upset, so it cannot be triplicated")
    by_default = (
        bound is None and max_recovery is None and not (no_lockup or is_masking or has_rules)
    )
    asked = prices, game.fault.count, no_lockup or by_default, max_recovery, quick, forced
    limits, judge = Limits(timeout, max_memory), None
    if netlist.controls:
        search: Hardener = PlantHardener(netlist, game, *asked, _synthesized_radius)
    else:
        scope = Scope.of(game.netlist)
        ringing = None if alarm is None else scope.holds(alarm)
        game = replace(game, netlist=scope.builder.finish())
        kind = GoalHardener if objective else CircuitHardener
        question = Question(
            netlist,
            objective,  # what it reads is no bystander
            disturbance,
            assume=assume,
            assume_often=assume_often,
            alarm=alarm,
            max_recovery=max_recovery,
            monitor=monitor,
            must=must,
            mask="dangerous" if alarm_within is not None else "output" if mask_outputs else None,
            alarm_within=alarm_within,
            no_lockup=no_lockup or by_default or max_recovery is not None,
        )
        judge = Judge(question, limits.tightened())
        search = kind(netlist, game, *asked, ringing, judge.posed(netlist).bystanders)
    stages = Stages(search, judge, bound, by_default)
    result = Hardening(stages, limits)
    if patch is not None and result.protect is not None:
        write_patch(patch, result._patch, netlist.provenance)
    return result


def _synthesized_radius(plant: Netlist, game: Game, recover: bool) -> Fraction | None:
    return Synthesizer(plant, game, recover).figures().radius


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
