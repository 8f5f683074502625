"""A run as a test bench: what it takes for the bench to fail, by the kind of finding."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import cycle, islice, pairwise
from random import Random

from bddsynth.errors import InputError
from bddsynth.formats.text import FilePath
from bddsynth.formats.verilog.bench import Bench, Scenario
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.expressions.scope import Scope
from bddsynth.model.monitor import Monitor, Rule, wires
from bddsynth.model.netlist import FALSE, Lit, Netlist
from bddsynth.model.run import Run, Step, Story
from bddsynth.model.upsets.subject import register
from bddsynth.report.trace import expected

_LAPS = 32  # cycles for which a loop is repeated, and at least twice
_WANDERING = 200  # cycles of random inputs after a lock-up
_TRIES = 16  # to find inputs that meet the assumptions
_SHOWN = 3  # words of each kind that are printed

_HEARD = "if (cycle >= {flip} && alarm === 1'b1) heard = 1'b1;"
_STUCK = {
    "locks_up": "has locked the circuit up",
    "needs_input": "keeps the circuit out of its legal states under these inputs",
    "slow": "is not recovered from in time",
}


class Benches:
    """Those of one design, which share the work of finding its signals."""

    def __init__(self, plant: Netlist | None) -> None:
        if plant is None:
            raise InputError("this run has no circuit, so there is nothing for a bench to drive")
        self._plant, self._bench = plant, Bench(plant)

    def text(self, run: Run, path: FilePath) -> str:
        if not run.steps:
            raise InputError("this run has no cycles", path)
        story, steps = run._story or Story("differs"), _unrolled(run)
        flipped = list(dict.fromkeys(name for step in steps for name in step.upset))
        subject = f"the flip of {' and '.join(flipped)}" if flipped else "with no upset, the design"
        if story.fault in _STUCK:
            scenario = self._stuck(run, steps, story, subject)
        elif story.fault == "breaks":
            scenario = self._breaking(run, steps, story, subject)
        else:
            scenario = self._wrong(steps, story, subject)
        last = run.steps[-1].values
        wrong = [own for own, twin in expected(run, self._plant).items() if last[own] != last[twin]]
        kinds = flipped, story.stays_out, wrong or scenario.compared
        chosen = {word for own in kinds for word in [*names.words(own)][:_SHOWN]}
        present = (name for name in last if name in self._plant.signals)
        shown = [name for name in present if {name, names.split(name)[0]} & chosen]
        about = f"This bench fails if {scenario.failure}. {scenario.about}"
        if not self._plant.unknowns.isdisjoint(last):
            about += " The run picks a value for each x of the design, and a simulator may not."
            success = f"{scenario.success}, unless that depends on the values of the design's x's"
            scenario = replace(scenario, success=success)
        return self._bench.text(replace(scenario, about=about, shown=shown), os.fspath(path))

    def _wrong(self, steps: Sequence[Step], story: Story, subject: str) -> Scenario:
        values, flip = steps[0].values, _flip(steps)
        compared = list(expected(Run((steps[0],)), self._plant))
        if story.fault == "differs":
            own = self._plant.outputs or self._plant.flip_flops
            compared = [name for name in own if name in values]
        if flip is None:
            failure = "an output is not as the run has it"
            return Scenario(steps, "", failure, (), compared, checks=["if (wrong) failed = 1'b1;"])
        about = "The twin has the same inputs, and no upset."
        scenario = Scenario(steps, about, f"{subject} makes an output wrong", (), compared)
        if story.fault == "wrong_output":
            failure = f"{subject} leaves an output wrong for too long"
            return replace(scenario, failure=failure, checks=["failed = wrong;"])
        if story.alarm is None:
            return replace(scenario, checks=["if (wrong) failed = 1'b1;"])
        return replace(
            scenario,
            failure=f"{scenario.failure}, with no alarm in time",
            watcher=self._watcher(story),
            variables=["reg heard = 1'b0;", "integer due = -1;"],
            checks=[
                _HEARD.format(flip=flip),
                f"if (wrong && due < 0) due = cycle + {story.alarm_within};",
                "if (cycle == due && !heard) failed = 1'b1;",
            ],
        )

    def _breaking(self, run: Run, steps: Sequence[Step], story: Story, subject: str) -> Scenario:
        hidden = _unrolled(Run(tuple(map(Step, story.monitor)), run.loop))
        if hidden:
            pairs = zip(steps, hidden, strict=True)
            steps = [Step({**a.values, **b.values}, a.upset) for a, b in pairs]
        watcher = self._watcher(story)
        variables = ["reg excused = 1'b0;"]
        checks = ["if (unassumed === 1'b1) excused = 1'b1;"]
        if run.loop is None:
            checks.append("if (fails !== 1'b0 && !excused) failed = 1'b1;")
        else:
            variables.append(f"reg [{sum('often' in it for it in watcher.outputs) - 1}:0] met = 0;")
            checks.append(f"if (cycle >= {len(run.steps)}) met = met | often;")
            checks.append("failed = &met !== 1'b1 && !excused;")
        about = "The assertion comes along as plain logic, which any simulator takes."
        failure = f"{subject} breaks {story.rule}"
        return Scenario(steps, about, failure, (), (), watcher, variables, checks)

    def _stuck(self, run: Run, steps: Sequence[Step], story: Story, subject: str) -> Scenario:
        """A simulator knows no legal states. But the state at the end of the run is proved to be
        none of them, so a design that gets there has not come back."""
        model = _Model(self._plant, story, run.steps[0].values)
        if story.fault == "locks_up" and run.loop is not None:
            steps = [*steps, *model.wandering(run.steps[run.loop].values)]
        last, flip = steps[-1].values, _flip(steps) or 0
        kept = {register(name) for step in steps for name in (*step.upset, *story.stays_out)}
        unsure = {name for name in model.up_to_chance(steps) if register(name) not in kept}
        stuck = {n: last[n] for n in self._plant.flip_flops if n in last and n not in unsure}
        about = (
            f"That is so if, {len(steps) - 1 - flip} cycles later, the design is in the state that "
            "is listed below, which it cannot reach with no upset. Whether a design that passes is "
            "really mended, only another check can tell."
        )
        scenario = Scenario(steps, about, f"{subject} {_STUCK[story.fault]}", stuck=stuck)
        if story.alarm is None or model.rings(steps[flip:]):
            return scenario
        return replace(
            scenario,
            watcher=self._watcher(story),
            variables=["reg heard = 1'b0;"],
            checks=[_HEARD.format(flip=flip)],
            unless="heard",
        )

    def _watcher(self, story: Story) -> Netlist:
        """Logic that reads the design by name, and so still fits it once it is mended."""
        scope = Scope.of(self._shell)
        builder, monitor, rule = scope.builder, self._plant.monitor, Rule("alarm")
        start, unassumed = story.monitor[0] if story.monitor else {}, list[Lit]()
        if story.fault != "breaks":
            rule = Rule("alarm", FALSE if story.alarm is None else scope.holds(story.alarm))
        else:
            unassumed += (scope.holds(it) ^ 1 for it in story.assume)
            if monitor:
                watching = monitor.beside(builder, self._shell)
                unassumed += (it.fails for it in watching.assumptions)
                rule = next((it for it in watching.assertions if it.label == story.rule), rule)
            if story.must is not None:
                rule = Rule("must", scope.holds(story.must) ^ 1)
        for lit, latch in builder.latches.items():
            builder.latches[lit] = latch._replace(init=start.get(latch.name, bool(latch.init)))
        excuse = Rule("unassumed", builder.any(unassumed))
        free = frozenset(builder.inputs.keys() - self._shell.inputs)
        small = Monitor(builder.finish(unknowns=free), (rule,), (excuse,)).swept()
        [rule], [excuse] = small.assertions, small.assumptions
        outputs = {"fails": rule.fails, "unassumed": excuse.fails}
        outputs |= zip(names.bit_names("often", len(rule.often)), rule.often, strict=True)
        inputs = small.circuit.inputs.items()
        return replace(
            small.circuit,
            name=f"{self._plant.name}_watcher",
            inputs={name if name in free else f"dut.{name}": lit for name, lit in inputs},
            outputs=outputs if story.fault == "breaks" else {"alarm": rule.fails},
            unknowns=frozenset(),
        )

    @cached_property
    def _shell(self) -> Netlist:
        """Each of the design's signals as an input."""
        plant, builder = self._plant, Builder("")
        for name in wires(plant):
            builder.input(name)
        return builder.finish(
            ascending=plant.ascending, signed=plant.signed, constants=plant.constants
        )


class _Model:
    """The part of the design that a run shows, to be run further. That needs the whole of its
    state, and the run may lack some, such as the monitor's."""

    def __init__(self, plant: Netlist, story: Story, shown: Mapping[str, bool]) -> None:
        scope = Scope.of(design := rewire.running(plant))
        self._alarm = FALSE if story.alarm is None else scope.holds(story.alarm)
        self._assumed = scope.builder.all([*design.assume, *map(scope.holds, story.assume)])
        self._netlist = netlist = scope.builder.finish()
        own = [latch.lit for latch in netlist.latches if latch.name in shown]
        read = netlist.influence([*own, self._alarm, self._assumed])
        self._latches = [latch for latch in netlist.latches if latch.lit in read]
        ports = {**netlist.inputs, **netlist.controls}
        self._inputs = {name: lit for name, lit in ports.items() if lit in read}
        self._unknowns = netlist.unknowns.intersection(self._inputs)
        self._is_whole = all(latch.name in shown for latch in self._latches)
        self._is_free = not (self._unknowns or (plant.monitor and plant.monitor.assumptions))

    def wandering(self, state: Mapping[str, bool]) -> list[Step]:
        """The loop of a witness may just leave the circuit idle. Random inputs show that it stays
        out whatever they are, and give a mended one its chance to come back."""
        steps, random = list[Step](), Random(0)
        for _ in range(_WANDERING if self._is_whole and self._is_free else 0):
            for _ in range(_TRIES):
                values = {**state, **{name: random.random() < 0.5 for name in self._inputs}}
                rings, is_assumed, after = self._step(values)
                if is_assumed and not rings:
                    break
            else:
                break
            steps.append(Step(values))
            state = after
        return steps

    def up_to_chance(self, steps: Sequence[Step]) -> set[str]:
        """The flip-flops whose last value depends on what a simulator makes of the x's."""
        unsure = set[str]()
        for choice in (False, True) if self._is_whole and self._unknowns else ():
            state = {latch.name: steps[0].values[latch.name] for latch in self._latches}
            for step, following in pairwise(steps):
                state = self._step(
                    {**step.values, **state, **dict.fromkeys(self._unknowns, choice)}
                )[2]
                state |= {name: not state[name] for name in following.upset}
            unsure |= {name for name in state if state[name] != steps[-1].values[name]}
        return unsure

    def rings(self, steps: Sequence[Step]) -> bool:
        return not self._is_whole or any(self._step(step.values)[0] for step in steps)

    def _step(self, values: Mapping[str, bool]) -> tuple[bool, bool, dict[str, bool]]:
        named = [*self._inputs.items(), *((latch.name, latch.lit) for latch in self._latches)]
        leaves = {lit: values.get(name, False) for name, lit in named}
        roots = [self._alarm, self._assumed, *(latch.next for latch in self._latches)]
        rings, is_assumed, *state = self._netlist.evaluate(leaves, roots)
        return rings, is_assumed, {f.name: it for f, it in zip(self._latches, state, strict=True)}


def _unrolled(run: Run) -> list[Step]:
    loop = () if run.loop is None else run.steps[run.loop :]
    laps = max(2, -(-_LAPS // len(loop))) if loop else 0
    return [*run.steps, *islice(cycle(loop), laps * len(loop))]


def _flip(steps: Sequence[Step]) -> int | None:
    return next((at for at, step in enumerate(steps) if step.upset), None)
