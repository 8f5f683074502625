"""A test bench that upsets a plant under its controller, and checks the promised figures.

The inputs and upsets are drawn at random on our model, and the bench plays them back. A goal that
is about endless runs is checked over a stretch of cycles, which is made long enough on the model.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from operator import and_, or_
from random import Random
from typing import NamedTuple

from bddsynth.engines.bdd.encoding.inflated import inflated_sets
from bddsynth.engines.bdd.encoding.space import cone_of_influence
from bddsynth.errors import InternalError, warn
from bddsynth.formats.text import FilePath
from bddsynth.formats.verilog.bench import Bench, Scenario
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder, same_leaves
from bddsynth.model.goal import Kind
from bddsynth.model.netlist import TRUE, Lit, Netlist
from bddsynth.model.numbers import figure
from bddsynth.model.question.faults import Flips
from bddsynth.model.question.game import Game
from bddsynth.model.question.problem import Problem
from bddsynth.model.question.timing import Timing
from bddsynth.model.run import Step
from bddsynth.runtime import progress
from bddsynth.tasks.hardware import wrappers
from bddsynth.tasks.simulate.chance import Chance
from bddsynth.tasks.simulate.loop import Loop
from bddsynth.tasks.verify.strategies import closed

_RATES = 0, 1, 1, 1 / 2, 1 / 2, 1 / 8, 1 / 8  # for each run, the share of allowed upsets that come
_LENGTHS = 64, 256, 1024  # cycles, tried in turn for each part of a run
_SHOWN = 4  # words that are printed
_FAULTS = {
    "unassumed": "an assumption fails, which it does not in the model",
    "breaks": "a hard rule is broken",
    "strays": "the plant is further from its goal than the radius",
    "misses": "the goal fails with no upset",
    "late": "the goal does not hold within the recovery time",
}


class Promise(NamedTuple):
    """What was proved of the `controller`. Unless it `is_replicated`, its memory is never upset."""

    problem: Problem
    controller: Netlist
    is_replicated: bool
    timing: Timing
    radius: Fraction
    recovers: bool


class _Claim(NamedTuple):
    """Over these cycles, an output of the watcher meets a goal of this kind."""

    cycles: range
    word: str
    kind: Kind
    failure: str

    def is_met(self, values: Sequence[int], width: int) -> bool:
        met, held = reduce(or_, values), reduce(and_, values)
        if self.kind == "parity":
            return (met & -met).bit_length() % 2 == 1
        return (held if self.kind == "persist" else met) == (1 << width) - 1

    def checks(self, name: str, width: int) -> Iterator[str]:
        first, last = self.cycles[0], self.cycles[-1]
        join = "&" if self.kind == "persist" else "|"
        yield f"if (cycle == {first}) {name} = {self.word};"
        yield f"else if (cycle <= {last}) {name} = {name} {join} {self.word};"
        evens = f"{width}'b{('01' * width)[-width:]}"
        holds = f"|({name} & -{name} & {evens})" if self.kind == "parity" else f"&{name}"
        yield _failing(f"cycle == {last} && ({holds}) !== 1'b1", self.failure)


def text(
    promise: Promise, path: FilePath, wrapper: FilePath | None, controller: FilePath | None
) -> str:
    """The bench tests the file `wrapper`, or else the file `controller`. With neither, the
    controller comes along in the same file."""
    progress.doing("writing the test bench")
    plant = promise.problem.plant
    if wrapper:
        loop = wrappers.controlled(plant, promise.controller)
    else:
        loop = wrappers.wired_inside(plant, promise.controller)
    bench = Bench(plant, loop, [os.fspath(it) for it in [wrapper or controller] if it])
    own = "" if wrapper else loop.text(with_part=not controller)
    return bench.text(_Playing(promise).scenario(), os.fspath(path)) + own


class _Playing:
    def __init__(self, promise: Promise) -> None:
        self._promise, self._random = promise, Random(0)
        plant = promise.problem.plant
        game = closed(promise.problem, promise.controller, everything=True).game
        if isinstance(game.fault, Flips):
            # Upsets are spent on the flip-flops that the goal or the controller depends on.
            spared = () if promise.is_replicated else {latch.lit for latch in game.memory}
            live = set(cone_of_influence(game, (), [game.must])).difference(spared)
            hit = tuple(bit for bit in game.fault.bits if bit in live)
            game = replace(game, fault=Flips(game.fault.count, hit))
        self._game, self._watcher = game, _watcher(game, plant, promise.radius)
        self._loop, self._chance = (
            Loop(game, plant, self._random, None),
            Chance(game.netlist, self._random),
        )
        self._widths = {word: len(it) for word, it in names.words(self._watcher.outputs).items()}

    def scenario(self) -> Scenario:
        promise, plant, game = self._promise, self._promise.problem.plant, self._game
        # An x of the plant's own may be either value, and the model has made its choice.
        is_high = "=== 1'b1" if plant.unknowns else "!== 1'b0"
        checks = [_failing(f"{it} {is_high}", fault) for it, fault in _FAULTS.items()]
        steps, starts, variables, unshown = list[Step](), [], list[str](), False
        for rate in _RATES:
            run, claims, is_whole = self._long_enough(rate)
            unshown |= not is_whole
            for claim in claims:
                name, width = f"claim_{len(variables)}", self._widths[claim.word]
                variables.append(f"reg [{width - 1}:0] {name};")
                cycles = range(len(steps) + claim.cycles.start, len(steps) + claim.cycles.stop)
                checks += claim._replace(cycles=cycles).checks(name, width)
            starts.append(len(steps))
            steps += run
        upsets = sum(bool(step.upset) for step in steps)
        about = (
            f"This bench plays {len(starts)} runs, each from reset, with {upsets} upsets in all. "
            f"It fails if the plant strays beyond radius {figure(promise.radius)}, or if another "
            "promise in the controller's header is broken."
        )
        if unshown:
            warn(late := f"some runs need over {_LENGTHS[-1]} cycles to show that the goal is met")
            about += f" But {late}, and in those it checks only what must hold in each cycle."
        read = [name[4:] for name in self._watcher.inputs if name.startswith("dut.")]
        words = names.words(dict.fromkeys([*read, *game.netlist.controls]))
        return Scenario(
            steps,
            about,
            "a promise is broken",
            shown=[bit for bits in [*words.values()][:_SHOWN] for bit in bits],
            watcher=self._watcher,
            variables=variables,
            checks=checks,
            starts=starts,
            success=f"the promised figures hold under {upsets} upsets in {len(steps)} cycles",
        )

    def _long_enough(self, rate: float) -> tuple[list[Step], list[_Claim], bool]:
        """A run, the claims that it meets, and whether those are all."""
        for length in _LENGTHS:
            steps, claims = self._run(rate, length), list(self._claims(rate, length))
            seen = self._watched(steps)
            met = [
                it
                for it in claims
                if it.cycles.stop <= len(steps)
                and it.is_met([seen[at][it.word] for at in it.cycles], self._widths[it.word])
            ]
            if (
                met == claims or len(steps) < length
            ):  # a run ends when no input meets the assumptions
                return steps, met, True
        return steps, met, False

    def _claims(self, rate: float, length: int) -> Iterator[_Claim]:
        goal, relaxed = self._game.goal, self._game.relaxed

        def until(end: int, kind: Kind) -> range:
            return range(0 if kind == "reach" else end - length // 2, end)

        if not rate:
            if goal.sets:
                failure = "the goal is not met with no upset"
                yield _Claim(until(length, goal.kind), "goal", goal.kind, failure)
            return
        if relaxed.sets:
            failure = "the plant does not come within the radius of its goal"
            yield _Claim(until(length, relaxed.kind), "inflated", relaxed.kind, failure)
        failure = "the plant does not recover once the upsets stop"
        if self._promise.recovers and goal.sets:
            yield _Claim(until(2 * length, goal.kind), "goal", goal.kind, failure)
        if self._promise.recovers and self._game.always is not None:
            yield _Claim(until(2 * length, "persist"), "home", "persist", failure)

    def _run(self, rate: float, length: int) -> list[Step]:
        """Upsets come in the first `length` cycles. As many follow in which to recover."""
        game, loop, random, (spacing, recovery) = (
            self._game,
            self._loop,
            self._random,
            self._promise.timing,
        )
        latches, steps = game.netlist.latches, list[Step]()
        fixed = {latch.lit: latch.init for latch in latches if latch.init is not None}
        free = [latch.lit for latch in latches if latch.init is None]
        nominal = state = self._chance.meeting(game.netlist.start, fixed, free) or fixed
        latest: int | None = None
        for cycle in range(length * (1 + bool(rate and self._promise.recovers))):
            if isinstance(leaves := loop.move(state), str):
                break
            upset = tuple(f.name for f in latches if state[f.lit] != nominal[f.lit])
            latest = cycle if upset else latest
            since = 0 if latest is None and game.always is None else latest
            is_due = recovery is not None and (since is None or cycle - since >= recovery)
            values, nominal = loop.outcome(leaves)
            moment = {"begins": not cycle, "calm": latest is None, "due": is_due}
            steps.append(Step(values | {f"run.{it}": on for it, on in moment.items()}, upset))
            state = nominal
            is_exposed = cycle + 1 < length and (latest is None or cycle + 1 - latest >= spacing)
            if is_exposed and random.random() < rate:
                struck = self._chance.disturbed(game.fault, game.distance, leaves, nominal)
                state = struck if loop.can_go_on(struck) else nominal
        return steps

    def _watched(self, steps: Sequence[Step]) -> list[dict[str, int]]:
        watcher, seen = self._watcher, []
        roots = [*watcher.outputs.values(), *(latch.next for latch in watcher.latches)]
        state = dict.fromkeys((latch.lit for latch in watcher.latches), False)
        for step in steps:
            ports = {
                it: step.values[name.removeprefix("dut.")] for name, it in watcher.inputs.items()
            }
            values = iter(watcher.evaluate(ports | state, roots))
            seen.append(names.to_words({name: next(values) for name in watcher.outputs}))
            state = {lit: next(values) for lit in state}
            if fault := next((it for name, it in _FAULTS.items() if seen[-1][name]), None):
                raise InternalError(f"in a simulation of the verified controller, {fault}")
        return seen


def _watcher(game: Game, plant: Netlist, radius: Fraction) -> Netlist:
    """Logic that reads the plant by name, and says how each step stands to the goal."""
    netlist, builder = game.netlist, Builder(game.netlist)
    goal, relaxed = game.goal, game.relaxed
    begins, calm, due = (builder.input(f"run.{it}") for it in ("begins", "calm", "due"))
    # A monitor starts afresh with each run.
    leaves = same_leaves(netlist.gates)
    leaves |= {f.lit: builder.mux(begins, Lit(bool(f.init)), f.lit) for f in game.monitors}
    sets = inflated_sets(game, radius, builder)
    near = builder.copy(builder.gates, leaves, sets.values())
    roots = [*goal.parts, *relaxed.parts, game.assume, game.must, game.due or TRUE]
    roots += (latch.next for latch in game.monitors)
    read = builder.copy(netlist.gates, leaves | {it: near(to) for it, to in sets.items()}, roots)
    home = TRUE if game.due is None else read(game.due)
    builder.outputs = {
        "unassumed": read(game.assume) ^ 1,
        "breaks": read(game.must) ^ 1,
        "strays": read(relaxed.safe) ^ 1,
        "misses": builder.and_(calm, read(goal.safe) ^ 1),
        "late": builder.and_(due, home ^ 1),
        "home": home,
    }
    for word, own in ("goal", goal.sets), ("inflated", relaxed.sets):
        builder.outputs |= zip(names.bit_names(word, len(own)), map(read, own), strict=True)
    latches = tuple(
        f._replace(next=read(f.next), init=False, cleared_by=None) for f in game.monitors
    )
    signals = {**builder.inputs, **netlist.controls, **{f.name: f.lit for f in game.plant}}
    real = plant.signals.keys() - plant.unknowns
    inputs = {"dut." * (name in real) + name: lit for name, lit in signals.items()}
    whole = Netlist(
        f"{plant.name}_watcher", tuple(builder.gates), inputs, {}, latches, builder.outputs
    )
    needed = whole.influence(whole.outputs.values())
    return rewire.swept(replace(whole, inputs={n: it for n, it in inputs.items() if it in needed}))


def _failing(condition: str, failure: str) -> str:
    report = f'$display("cycle %0d: {failure}", cycle);'
    return f"if (!failed && {condition}) begin {report} failed = 1'b1; end"
