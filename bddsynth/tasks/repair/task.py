"""`repair`: recovery logic that ends lock-ups, with no new flip-flop."""

from functools import cached_property, partial

from bddsynth.errors import InputError
from bddsynth.formats.files import check_writable
from bddsynth.formats.output import refuse_overwrite, write_atomically
from bddsynth.formats.patch.file import EMPTY, Patch, is_patch, write_patch
from bddsynth.formats.patch.spelling import Spelling
from bddsynth.formats.text import FilePath
from bddsynth.model.circuit import rewire
from bddsynth.model.expressions.scope import Predicate, Predicates
from bddsynth.model.names import Names
from bddsynth.model.netlist import Netlist, gate_count
from bddsynth.model.numbers import Figure
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.problem import Plant, as_netlist
from bddsynth.model.shown import Shown
from bddsynth.proving.flips.judgement import Judge
from bddsynth.proving.flips.question import Question
from bddsynth.runtime.limits import Limits, briefly
from bddsynth.runtime.work import SECOND
from bddsynth.tasks.hardware.readback import proved
from bddsynth.tasks.provenance import traced
from bddsynth.tasks.repair.logic import with_rules
from bddsynth.tasks.repair.stages import Repairer

_RADIUS = 15 * SECOND  # for each radius, which nobody asked for


class Repair(Shown):
    """What `repair` found.

    Attributes:
        passed: whether every flip is proved to meet the requirement once the rules are added.
        rules: each rule, as Verilog. Where two load one flip-flop, the later wins.
        gates_added: how many two-input AND gates they cost.
        failing: the flip-flops that missed the requirement before. `harden` would protect these.
        undecided: those of a large design on which `check` has no answer.
        recovery: the most cycles that a flip now lasts; None if no bound is known.
        recovery_before: the same without the rules.
        reason: why there is no repair, in words; None if there is one.
    """

    def __init__(self, plant: Netlist, judge: Judge, limits: Limits) -> None:
        self._plant, self._judge, self._limits = plant, judge, limits
        self._repairer = Repairer(plant, judge)
        self._found = found = limits.run(self._repairer.run)
        self._repaired = with_rules(plant, found.rules)
        self.passed = not found.after.failing and not found.after.undecided
        self.rules = tuple(map(Spelling(plant).rule, found.rules))
        self.gates_added = gate_count(self._repaired) - gate_count(plant)
        self.failing = found.before.failing
        self.undecided = found.after.undecided
        self.recovery = found.after.recovery
        self.recovery_before = found.before.recovery
        self.reason = found.reason

    def __repr__(self) -> str:
        outcome = self.reason or " ".join(self.rules) or "no rule"
        open_ = f"; {len(self.undecided)} flip-flops undecided" if self.undecided else ""
        return f"<Repair: {outcome}{open_}>"

    @cached_property
    def radius(self) -> Figure | None:
        """How far from the legal states repeated upsets can keep the repaired design."""
        return self._limits.run(self._judge.radius, self._repaired)

    @cached_property
    def radius_before(self) -> Figure | None:
        """The same for the original."""
        return self._limits.run(self._judge.radius, self._plant)

    def netlist(self) -> Netlist:
        """The design with the rules added. In every legal state it does what the original does."""
        if self.reason:
            raise InputError(f"there is no repaired design: {self.reason}")
        return self._repaired

    def write(self, path: FilePath) -> None:
        """Write that design as Verilog (.v, .sv) or AIGER (.aag, .aig); or as a unified diff
        (.diff, .patch) to the Verilog that it was loaded from."""
        if is_patch(path):
            write_patch(path, self._patch, self._plant.provenance)
        else:
            check_writable(path)
            write_atomically(path, self._rendered(path), self._plant.provenance)

    def _rendered(self, path: FilePath) -> str | bytes:
        listed = "".join(f"\n  {rule}" for rule in self.rules)
        comment = f"Repaired by bddsynth.{listed or ' No change.'}"
        return self._limits.run(proved, self.netlist(), path, comment)

    def _patch(self) -> Patch:
        from bddsynth.tasks.repair.patch import patch

        self.netlist()
        if not self.rules:
            return EMPTY
        return self._limits.run(patch, self._plant, self._repairer, self._found)

    def _radii(self) -> dict[str, Figure | None]:
        """Both, if they come quickly."""
        if not self._found.after.is_small:
            return {}
        budget = min(_RADIUS, self._judge.budget / 4)
        radii: dict[str, Figure | None] = {}
        for key, netlist in ("radius", self._repaired), ("radius_before", self._plant):
            if not (found := briefly(budget, partial(self._judge.radius, netlist))):
                return {}
            radii[key] = found[0]
        return radii

    def _facts(self) -> dict[str, object]:
        """The attributes, and what else reports show."""
        plant, found = self._plant, self._found
        chosen = {*self.failing} or {bit for rule in found.rules for bit in rule.loads}
        voted = gate_count(rewire.replicate(plant, chosen)) - gate_count(plant)
        return {name: value for name, value in vars(self).items() if name[0] != "_"} | {
            "triplication": {"flip_flops_added": 2 * len(chosen), "gates_added": voted},
            "places": [plant.sources.get(next(iter(rule.loads))) for rule in found.rules],
            "timed": (found.before.is_timed, found.after.is_timed),
        }


def repair(
    plant: Plant,
    disturbance: Disturbance | None = None,
    *,
    max_recovery: int | None = None,
    assume: Predicates = (),
    assume_often: Predicates = (),
    alarm: Predicate | None = None,
    monitor: Names = (),
    only: Names = (),
    patch: FilePath | None = None,
    timeout: float | None = None,
    max_memory: float | None = None,
) -> Repair:
    """Find a few short rules after which no flip locks the design up, or none lasts more than
    `max_recovery` cycles. They act only outside the legal states, and add no flip-flop.

    A repair ends a hang. It does not undo the wrong value; `harden` does.

    `patch` names a file for a unified diff that adds the rules to the Verilog sources. It is proved
    first. Where no clean edit exists, an `InputError` says why.

    The other arguments are as for `check`, and `disturbance` is an `Upsets` of one flip.
    """
    netlist = as_netlist(traced(plant, repair, locals()))
    limits = Limits(timeout, max_memory)
    question = Question(
        netlist,
        disturbance=disturbance,
        assume=assume,
        assume_often=assume_often,
        alarm=alarm,
        only=only,
        max_recovery=max_recovery,
        monitor=monitor,
        assertions=False,
    )
    judge = Judge(question, limits.tightened())
    refuse_overwrite([patch], netlist.origin.get("path", ()))
    result = Repair(netlist, judge, limits)
    if patch is not None and not result.reason:
        write_patch(patch, result._patch, netlist.provenance)
    return result
