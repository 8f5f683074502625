"""`simulate`: watch a strategy at work."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import repeat
from numbers import Real
from random import Random
from typing import cast

from bddsynth.errors import InputError, warn
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.word import Word
from bddsynth.model.expressions.scope import Predicates
from bddsynth.model.machines.vocabulary import Value, Vocabulary
from bddsynth.model.netlist import TRUE, Lit, Netlist
from bddsynth.model.numbers import count, whole
from bddsynth.model.question.disturbances import Disturbance, Upsets
from bddsynth.model.question.game import Game
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Always
from bddsynth.model.question.problem import Plant, Problem
from bddsynth.model.run import Run, Step, labelled
from bddsynth.model.stated import mapping
from bddsynth.tasks.hardware.joining import started
from bddsynth.tasks.provenance import traced
from bddsynth.tasks.simulate.chance import Chance, Values
from bddsynth.tasks.simulate.loop import Loop, Policy
from bddsynth.tasks.verify.strategies import Strategy, closed

_CYCLES = 20


def simulate(
    plant: Plant,
    strategy: Strategy | Policy = None,
    disturbance: Disturbance | None = None,
    *,
    cycles: int | None = None,
    inputs: Mapping[names.Name, Value | Iterable[Value]] | None = None,
    upsets: Mapping[int, names.Names] | None = None,
    start: Mapping[names.Name, Value] | str | None = None,
    rate: float = 0.2,
    spacing: int = 1,
    metric: Metric | None = None,
    assume: Predicates = (),
    seed: int = 0,
) -> Run:
    """Run the plant under any strategy that `verify` takes. With none, controls count as inputs.

    The strategy may also be a function. It is given a dict of the registers and inputs in each
    cycle, and returns a dict of the controls, or the value of the only one.

    `inputs` gives a word one value, or a list with a value for each cycle. `start` overrides
    initial values, or names a state. `upsets` maps a cycle to the flip-flops that are found flipped
    in it. A `disturbance` strikes at random too: in a share `rate` of the cycles that come
    `spacing` or more after the last upset.

    All that is left open is random, meets the assumptions and is fixed by `seed`. Unless `cycles`
    says otherwise, the run lasts as long as the shortest list of inputs. With no such list it lasts
    20 cycles, and at least 10 from the last of the `upsets`.
    """
    plant = traced(plant, simulate, locals(), None if disturbance else "only the flips listed")
    spacing = count(spacing, "a spacing", 1)
    if whole(seed) is None and not isinstance(seed, str | float | bytes | None):
        raise InputError(f"a seed is a number or text, not {seed!r}")
    if not isinstance(rate, Real) or not 0 <= rate <= 1:
        raise InputError(f"the rate is a probability, not {rate!r}")
    problem = Problem.of(plant, Always(1), disturbance or Upsets(0), metric=metric, assume=assume)
    design, random = problem.plant, Random(seed if whole(seed) is None else int(seed))
    policy = strategy if callable(strategy) and not isinstance(strategy, type) else None
    if policy or strategy is None:
        game = problem.game()
        game = replace(game, netlist=rewire.without_controls(game.netlist))
        game = started(game, design, everything=True).game
    else:
        game = closed(problem, cast(Strategy, strategy), everything=True).game
    netlist, terms = game.netlist, Vocabulary(design)
    chance = Chance(netlist, random)
    stimulus, listed = _stimulus(netlist, terms, mapping(inputs or {}, "inputs to values"))
    flips = _flips(game, upsets or {})
    if cycles is None:
        cycles = max(_CYCLES, max(flips, default=0) + _CYCLES // 2) if listed is None else listed
    cycles = count(cycles, "the number of cycles")
    if cycles < 1 or (listed is not None and listed < cycles) or max(flips, default=0) >= cycles:
        raise InputError(
            f"the inputs and upsets that are given do not fit a run of {cycles} cycles"
        )
    loop = Loop(game, design, random, policy)
    nominal = state = _start(netlist, terms, start or {}, chance, random)
    steps: list[Step] = []
    last_upset = -spacing
    for cycle, given in zip(range(cycles), stimulus, strict=False):
        state = state | {lit: not nominal[lit] for lit in flips.get(cycle, ())}
        leaves = loop.move(state | given)
        if isinstance(leaves, str):
            warn(f"the run ends before cycle {cycle}, in which {leaves}")
            break
        upset = tuple(f.name for f in netlist.latches if state[f.lit] != nominal[f.lit])
        last_upset = cycle if upset else last_upset
        values, nominal = loop.outcome(leaves)
        steps.append(Step(values, upset))
        state = nominal
        if cycle + 1 - last_upset >= spacing and random.random() < rate:
            struck = chance.disturbed(game.fault, game.distance, leaves, nominal)
            state = struck if loop.can_go_on(struck) or not loop.can_go_on(nominal) else nominal
    return labelled(Run(tuple(steps)), design)


def _stimulus(
    netlist: Netlist, terms: Vocabulary, inputs: Mapping[names.Name, Value | Iterable[Value]]
) -> tuple[Iterator[Values], int | None]:
    """The given inputs of each cycle, and for how many cycles they last."""
    columns: dict[names.Name, Iterable[Value]] = {}
    lengths = []
    for word, given in inputs.items():
        if isinstance(given, Iterable) and not isinstance(given, str | Word):
            columns[word] = values = list(given)
            lengths.append(len(values))
        else:
            columns[word] = repeat(given)
    rows = zip(repeat(None), *columns.values())
    words = (dict(zip(columns, row, strict=True)) for _, *row in rows)
    return (_values(terms, row, netlist.inputs, "input") for row in words), min(
        lengths, default=None
    )


def _flips(game: Game, upsets: Mapping[int, names.Names]) -> dict[int, list[Lit]]:
    if not isinstance(upsets, Mapping) or not all(whole(c) is not None and c >= 0 for c in upsets):
        raise InputError("upsets map a cycle to flip-flops, as in {3: 'q[0]'}")
    flip_flops = {latch.name: latch.lit for latch in (*game.plant, *game.memory)}
    return {
        int(cycle): [flip_flops[name] for name in names.select(hit, flip_flops, "flip-flop")]
        for cycle, hit in upsets.items()
    }


def _start(
    netlist: Netlist,
    terms: Vocabulary,
    start: Mapping[names.Name, Value] | str,
    chance: Chance,
    random: Random,
) -> Values:
    if isinstance(start, str):
        if terms.state is None:
            raise InputError(f"'{netlist.name}' has no named states; give each register's value")
        start = {terms.state: start}
    state = {f.lit: random.random() < 0.5 if f.init is None else f.init for f in netlist.latches}
    given = _values(terms, mapping(start, "registers to values"), netlist.flip_flops, "flip-flop")
    if netlist.start == TRUE:
        return state | given
    free = [f.lit for f in netlist.latches if f.init is None and f.lit not in given]
    fixed = {lit: value for lit, value in (state | given).items() if lit not in free}
    return chance.meeting(netlist.start, fixed, free) or state | given


def _values(
    terms: Vocabulary, words: Mapping[names.Name, Value], among: Mapping[str, Lit], kind: str
) -> Values:
    by_name = {names.of(word, among, kind): value for word, value in words.items()}
    return {among[bit]: value for bit, value in terms.to_bits(by_name, among).items()}
