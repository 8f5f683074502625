"""`simulate`: watch a strategy at work."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import repeat
from random import Random

from bddsynth.errors import InputError, warn
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder, same_leaves
from bddsynth.model.expressions.scope import Predicates
from bddsynth.model.machines.vocabulary import Value, Vocabulary
from bddsynth.model.netlist import Lit, Netlist
from bddsynth.model.question.disturbances import Disturbance, Upsets
from bddsynth.model.question.game import Game
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Always
from bddsynth.model.question.problem import Plant, as_netlist, pose
from bddsynth.model.run import Run, Step, labelled
from bddsynth.tasks.simulate.chance import Chance, Values
from bddsynth.tasks.verify.strategies import Strategy, play

_CYCLES = 20


def simulate(
    plant: Plant,
    strategy: Strategy = None,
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

    `inputs` gives a word one value, or a list with a value for each cycle. `start` overrides
    initial values, or names a state. `upsets` maps a cycle to the flip-flops that are found flipped
    in it. A `disturbance` strikes at random too: in a share `rate` of the cycles that come
    `spacing` or more after the last upset.

    All that is left open is random, meets the assumptions and is fixed by `seed`. The run lasts as
    long as the shortest list of inputs, or 20 cycles, unless `cycles` says otherwise.
    """
    if not 0 <= rate <= 1 or spacing < 1:
        raise InputError("the rate is a probability, and the spacing is 1 or more")
    game = pose(plant, Always(1), disturbance or Upsets(0), metric=metric, assume=assume)
    if strategy is None:
        game = replace(game, netlist=rewire.without_controls(game.netlist))
    game = play(game, strategy)
    netlist, random = game.netlist, Random(seed)
    terms, chance = Vocabulary(as_netlist(plant)), Chance(netlist, random)
    stimulus, listed = _stimulus(netlist, terms, inputs or {})
    flips = _flips(netlist, upsets or {})
    if cycles is None:
        cycles = max(_CYCLES, max(flips, default=0) + _CYCLES // 2) if listed is None else listed
    if cycles < 1 or (listed is not None and listed < cycles) or max(flips, default=0) >= cycles:
        raise InputError(
            f"the inputs and upsets that are given do not fit a run of {cycles} cycles"
        )
    loop = _Loop(game, random)
    nominal = state = _start(netlist, terms, start or {}, random)
    steps: list[Step] = []
    last_upset = -spacing
    for cycle, given in zip(range(cycles), stimulus, strict=False):
        state = state | {lit: not nominal[lit] for lit in flips.get(cycle, ())}
        if (leaves := loop.move(state | given)) is None:
            warn(f"the run ends before cycle {cycle}, in which the assumptions cannot be met")
            break
        upset = tuple(f.name for f in netlist.latches if state[f.lit] != nominal[f.lit])
        last_upset = cycle if upset else last_upset
        values, nominal = loop.outcome(leaves)
        steps.append(Step(values, upset))
        state = nominal
        if cycle + 1 - last_upset >= spacing and random.random() < rate:
            state = chance.disturbed(game.fault, game.distance, leaves, nominal)
    return labelled(Run(tuple(steps)), as_netlist(plant))


class _Loop:
    """One cycle of a closed loop."""

    def __init__(self, game: Game, random: Random) -> None:
        netlist = self._netlist = game.netlist
        self._drivers = game.drivers
        # The assumptions may read controls, so put the controller's logic in their place.
        builder = Builder(netlist)
        leaves = same_leaves(netlist.gates)
        drivers = dict(game.drivers)
        self._assume = builder.copy(netlist.gates, leaves | drivers, [game.assume])(game.assume)
        self._chance = Chance(builder.finish(), random)
        self._shown = {
            **netlist.outputs,
            **netlist.inputs,
            **netlist.controls,
            **netlist.flip_flops,
        }

    def move(self, fixed: Values) -> Values | None:
        """A value for every leaf."""
        free = [lit for lit in self._netlist.inputs.values() if lit not in fixed]
        if (leaves := self._chance.meeting(self._assume, fixed, free)) is None:
            return None
        controls = self._netlist.evaluate(leaves, self._drivers.values())
        return leaves | dict(zip(self._drivers, controls, strict=True))

    def outcome(self, leaves: Values) -> tuple[dict[str, bool], Values]:
        """The values to show, and the nominal next state."""
        latches = self._netlist.latches
        roots = [*self._shown.values(), *(latch.next for latch in latches)]
        values = iter(self._netlist.evaluate(leaves, roots))
        shown = {name: next(values) for name in self._shown}
        return shown, {latch.lit: next(values) for latch in latches}


def _stimulus(
    netlist: Netlist, terms: Vocabulary, inputs: Mapping[names.Name, Value | Iterable[Value]]
) -> tuple[Iterator[Values], int | None]:
    """The given inputs of each cycle, and for how many cycles they last."""
    columns: dict[names.Name, Iterable[Value]] = {}
    lengths = []
    for word, given in inputs.items():
        if isinstance(given, Iterable) and not isinstance(given, str):
            columns[word] = values = list(given)
            lengths.append(len(values))
        else:
            columns[word] = repeat(given)
    rows = zip(repeat(None), *columns.values())
    words = (dict(zip(columns, row, strict=True)) for _, *row in rows)
    return (_values(terms, row, netlist.inputs, "input") for row in words), min(
        lengths, default=None
    )


def _flips(netlist: Netlist, upsets: Mapping[int, names.Names]) -> dict[int, list[Lit]]:
    if not isinstance(upsets, Mapping) or not all(isinstance(c, int) and c >= 0 for c in upsets):
        raise InputError("upsets map a cycle to flip-flops, as in {3: 'q[0]'}")
    flip_flops = netlist.flip_flops
    return {
        cycle: [flip_flops[name] for name in names.select(hit, flip_flops, "flip-flop")]
        for cycle, hit in upsets.items()
    }


def _start(
    netlist: Netlist, terms: Vocabulary, start: Mapping[names.Name, Value] | str, random: Random
) -> Values:
    if isinstance(start, str):
        if terms.state is None:
            raise InputError(f"'{netlist.name}' has no named states; give each register's value")
        start = {terms.state: start}
    state = {f.lit: random.random() < 0.5 if f.init is None else f.init for f in netlist.latches}
    return state | _values(terms, start, netlist.flip_flops, "flip-flop")


def _values(
    terms: Vocabulary, words: Mapping[names.Name, Value], among: Mapping[str, Lit], kind: str
) -> Values:
    by_name = {names.of(word, among, kind): value for word, value in words.items()}
    return {among[bit]: value for bit, value in terms.to_bits(by_name, among).items()}
