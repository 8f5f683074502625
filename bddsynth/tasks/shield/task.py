"""`shield`: from a design and its rules to proved logic at its ports."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bddsynth.engines.bdd.shields.engine import solve
from bddsynth.errors import InputError
from bddsynth.formats import files
from bddsynth.formats.output import refuse_overwrite, write_atomically
from bddsynth.formats.text import FilePath
from bddsynth.formats.verilog.wrapper import Wrapper
from bddsynth.formats.verilog.writer import Module
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.expressions.scope import Predicate, Predicates, portable, several
from bddsynth.model.monitor import Monitor
from bddsynth.model.names import Names
from bddsynth.model.netlist import Lit, Netlist, gate_count
from bddsynth.model.numbers import Figure, Number, figure, flag
from bddsynth.model.question.problem import Plant, as_netlist
from bddsynth.model.run import Run
from bddsynth.model.shields import words
from bddsynth.model.shields.game import Defeat, NotApart, ShieldGame, Solution
from bddsynth.model.shown import Shown
from bddsynth.model.stated import mapping
from bddsynth.runtime.limits import Limits
from bddsynth.tasks.hardware import readback, wrappers
from bddsynth.tasks.provenance import traced
from bddsynth.tasks.shield import proof as proving
from bddsynth.tasks.shield import runs
from bddsynth.tasks.shield.logic import Logic, built
from bddsynth.tasks.shield.question import Wishes, pose

if TYPE_CHECKING:
    from bddsynth.formats.rules.reader import Sources

_FAULTS = "any upsets in the design, and in each cycle one in each triple of the shield's memory"


class _Found(NamedTuple):
    logic: Logic
    radius: Figure
    is_exact: bool
    proof: Netlist
    watcher: Monitor
    kept: tuple[str, ...]
    assumed: tuple[str, ...]
    marks_errors: bool  # each response that it can make up


class _Lost(NamedTuple):
    labels: tuple[str, ...]
    run: Run | None


class Shield(Shown):
    """What `shield` found. Where there is no shield, its figures are None.

    Attributes:
        realizable: whether a shield exists. If so, this one is proved to keep the rules.
        radius: the most by which it ever changes the design's outputs, outside a restart.
        gates: the size of its logic in two-input AND gates, before triplication.
        memory_bits: its flip-flops, before triplication.
        depth: for each output that it overrides, the most AND gates that it adds to a path.
        cautions: what the shield does not promise.
    """

    def __init__(self, design: Netlist, wishes: Wishes, limits: Limits) -> None:
        self._design, self._wishes, self._limits = design, wishes, limits
        self._outcome = outcome = limits.run(_find, design, wishes)
        found = outcome if isinstance(outcome, _Found) else None
        self.realizable = found is not None
        self.radius = found.radius if found else None
        self.gates = gate_count(found.logic.netlist) if found else None
        self.memory_bits = len(found.logic.netlist.latches) if found else None
        self.depth = found.logic.depths() if found else {}
        of_rules = design.monitor.cautions if design.monitor else ()
        self.cautions = (*of_rules, *(self._cautions(found) if found else ()))

    def __repr__(self) -> str:
        figures = f"radius {self.radius}, {self.gates} gates, {self.memory_bits} bits"
        return f"<Shield for {self._design.name}: {figures if self.realizable else self.reason}>"

    @property
    def transparent(self) -> bool | None:
        """Whether it never changes anything while the design has no upset. This takes a proof on
        the whole design, and is None if that does not end within its budget."""
        return self._transparency.verdict

    @property
    def reason(self) -> str | None:
        """Why there is no shield, or else why it is not transparent."""
        if isinstance(lost := self._outcome, _Lost):
            return f"no shield can keep {runs.quoted(lost.labels)}" + " together" * bool(
                lost.labels[1:]
            )
        return self._transparency.reason

    def counterexample(self) -> Run | None:
        """The run that shows the `reason`. None if there is none, or it is too long to show."""
        return self._outcome.run if isinstance(self._outcome, _Lost) else self._transparency.run

    def netlist(self) -> Netlist:
        """The design behind its shield, with its rules, to `simulate` or `check`. The names of the
        design's flip-flops start with `core.`, and those of the shield's with `shield.`."""
        return runs.shielded(self._design, self._found.logic)

    def write(self, path: FilePath) -> None:
        """Write the wrapper as Verilog (.v, .sv). It is read back and proved first."""
        refuse_overwrite([path], _sources(self._design))
        write_atomically(path, self._wrapper(path), self._design.provenance)

    @property
    def _found(self) -> _Found:
        if isinstance(self._outcome, _Lost):
            raise InputError(str(self.reason))
        return self._outcome

    @cached_property
    def _transparency(self) -> runs.Transparency:
        if not self.realizable:
            return runs.Transparency(None)
        return self._limits.run(runs.transparency, self._design, self._found.watcher)

    def _cautions(self, found: _Found) -> Iterator[str]:
        if not self._wishes.restart:
            yield (
                "this shield keeps the rules, not the data: after an upset the design may stay out "
                "of step and give wrong results for good, until it is reset (see --restart)"
            )
        elif len(self._design.clocks) > 1:
            yield (
                "a restart is timed by the rules' clock, and may be too short for the design's "
                "other clocks"
            )
        if not found.marks_errors:
            yield (
                "the bus has no error signal that the shield may drive, so a response that it "
                "makes up looks like a real one; only --alarm-port tells them apart"
            )
        if not found.is_exact:
            yield "the radius is never exceeded, but a change so large is not proved to occur"
        if not found.logic.proposals:
            yield "the rules hold whatever the design does, so the shield overrides no output"

    def _wrapper(self, path: FilePath) -> str:
        found, name = self._found, self._design.name
        lines = [f"{name} behind a shield of radius {self.radius}, written by bddsynth."]
        lines += ["Whatever the design does, its ports keep these rules:"]
        lines += (f"  {label}" for label in found.kept)
        lines += ["This holds as long as the surroundings keep these:"] * bool(found.assumed)
        lines += (f"  {label}" for label in found.assumed)
        lines += (f"Caution: {caution}." for caution in self.cautions)
        return self._limits.run(_wrapped, self._design, found.logic, path, "\n".join(lines))

    def _proof(self, path: FilePath) -> str | bytes:
        return self._limits.run(readback.proved, self._found.proof, path, proving.ABOUT)


def shield(
    design: Plant,
    *,
    rules: "Sources" = (),
    protocol: Names = (),
    deadline: int | None = None,
    must: Predicates = (),
    assume: Predicates = (),
    override: Names = (),
    weight: Mapping[str, Number] | None = None,
    fallback: Predicate | None = None,
    moore: bool = False,
    restart: bool = False,
    idle: Predicate | None = None,
    alarm_port: str | None = None,
    proof: FilePath | None = None,
    timeout: float | None = None,
    max_memory: float | None = None,
) -> Shield:
    """Synthesize logic that stands at the design's ports and keeps its rules under any upsets.

    The design has its rules from `load`, or gets them from `rules`, `protocol` and `deadline` as
    there. `must` and `assume` add rules about a single cycle.

    The shield passes on whatever is safe. Otherwise it changes as few of the outputs named by
    `override` as it can, each counted with its `weight`, and meets `fallback` if it can. With
    `moore` it does not look at this cycle's inputs.

    With `restart`, it then holds the design in reset until the rules are `idle`. `alarm_port` adds
    an output that is high while it steps in. `proof` names an AIGER file for its proof.
    """
    design = traced(design, shield, locals(), _FAULTS)
    netlist, limits = rewire.without_controls(as_netlist(design)), Limits(timeout, max_memory)
    if alarm_port is not None and not isinstance(alarm_port, str):
        raise InputError(f"the alarm needs a name, not {alarm_port!r}")
    weights = mapping({} if weight is None else weight, "outputs to weights")
    wishes = Wishes(
        override=names.listed(override),
        must=several(must),
        assume=several(assume),
        weight=[(names.listed(name), value) for name, value in weights.items()],
        fallback=None if fallback is None else portable(fallback),
        moore=flag(moore, "moore"),
        restart=flag(restart, "restart"),
        idle=None if idle is None else portable(idle),
        alarm_port=alarm_port,
    )
    if proof is not None:
        require_aiger(proof)
        refuse_overwrite([proof], _sources(netlist))
    if rules or protocol or deadline is not None:
        loaded = files.load(netlist, rules=rules, protocol=protocol, deadline=deadline)
        netlist = replace(loaded, origin=netlist.origin)
    result = Shield(netlist, wishes, limits)
    if proof is not None and result.realizable:
        write_atomically(proof, result._proof(proof), netlist.provenance)
    return result


def require_aiger(path: FilePath) -> None:
    if Path(path).suffix.lower() not in (".aag", ".aig"):
        raise InputError("a proof is AIGER, so end its name in .aig or .aag", path)


def _sources(design: Netlist) -> list[FilePath]:
    return [*design.provenance.files]


def _find(design: Netlist, wishes: Wishes) -> _Found | _Lost:
    question = pose(design, wishes)
    held, solution = _solved(question.game)
    if isinstance(solution, Defeat):
        return _Lost(solution.labels, runs.defeated(question, held, solution))
    if wishes.restart and solution.restart is None:
        raise InputError(
            "a restart could go on for ever, as the shield cannot force the rules to become idle; "
            "say with --idle where it may end"
        )
    logic = built(question, held, solution)
    return _Found(
        logic,
        figure(solution.radius),
        solution.is_exact,
        proving.proved(question, logic, solution),
        runs.watcher(question, held, solution),
        tuple(rule.label for rule in question.game.assertions),
        question.assumed,
        _marks_errors(question.game),
    )


def _marks_errors(game: ShieldGame) -> bool:
    def is_driven(lit: Lit) -> bool:
        return not game.netlist.influence([lit]).isdisjoint(game.netlist.controls.values())

    return all(is_driven(error) for response, error in game.errors if is_driven(response))


def _solved(game: ShieldGame) -> tuple[words.Words, Solution | Defeat]:
    """A word whose bits turn out to matter is spelt out in the next try."""
    spelt_out = set[Lit]()
    while True:
        held = words.find(game, spelt_out)
        try:
            return held, solve(words.narrowed(game, held))
        except NotApart as word:
            spelt_out |= {bit.port for bit in held[word.args[0]]}


def _wrapped(design: Netlist, logic: Logic, path: FilePath, comment: str) -> str:
    part = Module(logic.triplicated, definite=logic.netlist.nets)
    name = f"{design.name}_shielded"
    wrapper = Wrapper(name, design, "shield", part, logic.proposals, logic.restart)
    return wrappers.proved(wrapper, path, comment)
