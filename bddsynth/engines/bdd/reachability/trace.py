"""Counterexamples: concrete runs that show how a closed loop loses."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from bddsynth.engines.bdd.reachability.plays import Plays, Violation
from bddsynth.engines.bdd.reachability.walk import SHORT, Walk, rings
from bddsynth.errors import warn
from bddsynth.model import names
from bddsynth.model.circuit import arithmetic
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit
from bddsynth.model.question.game import Game
from bddsynth.model.run import Run, Step
from bddsynth.runtime import progress

_LONGEST = 10_000  # steps of a stem, or of a loop

Leaves = dict[Lit, bool]


def counterexample(game: Game, plays: Plays, way: Violation) -> Run:
    """A stem as short as any, and a loop if `way` needs one. `plays` are at spacing 1."""
    progress.doing("finding a counterexample")
    system, netlist = plays.system, game.netlist
    encoding, stems, doomed = system.encoding, plays.along(way.stem), plays.doomed(way)
    shown = {*netlist.flip_flops, *netlist.inputs, *netlist.controls, *netlist.outputs}
    shown -= {*netlist.outcomes, *(latch.name for latch in game.monitors)}
    shown |= {clock.phase for clock in netlist.clocks if clock.phase}
    if found := rings(stems, encoding.initial, doomed, _LONGEST):
        found[0] &= encoding.initial
    else:
        warn(f"the counterexample leaves out its first steps, of which there are over {_LONGEST}")
        found = [stems.after(encoding.initial) & doomed]
        shown = _unaffected(
            game, shown, (f.lit for f in netlist.latches if f.lit not in encoding.var)
        )
    walk = Walk(system, found[0].pick(encoding.state), plays.moves, _LONGEST)
    walk.through(found[1:], way.stem)
    stem, loop = len(walk.inputs), None
    if way.fatal:
        _fail(walk, plays, way)
    elif (loop := walk.lasso(doomed, way.loop, way.often, _LONGEST)) is None:
        warn(f"the counterexample is cut short: it does not repeat within {_LONGEST} steps")
        del walk.inputs[stem + SHORT :]
    choices = [
        {leaf: values[var] for leaf, var in encoding.var.items() if var in values}
        for values in map(dict.__or__, walk.states, walk.inputs)
    ]
    if loop is None:
        return Run(tuple(step for step, _ in _replay(game, choices, shown)))
    return _lasso(game, choices, loop, shown)


def _fail(walk: Walk, plays: Plays, way: Violation) -> None:
    """Wait out the delay undisturbed, and then take a fatal step."""
    undisturbed, failing = plays.system.paths, plays.doomed(replace(way, delay=0))
    waited = Walk(plays.system, walk.states[-1], longest=_LONGEST)
    waited.through(
        undisturbed.countdown(undisturbed.before(failing), way.delay, _LONGEST)[1:]
        if way.delay
        else []
    )
    if not waited.approach(undisturbed, failing) or way.delay > _LONGEST:
        warn(f"the counterexample is cut short: it fails after more than {_LONGEST} further steps")
        del waited.inputs[SHORT:], waited.states[SHORT + 1 :]
    waited.last(way.fatal)
    walk.states += waited.states[1:]
    walk.inputs += waited.inputs


def with_timer(game: Game, spacing: int | None) -> tuple[Game, Lit]:
    """Add a timer, and give the steps that may be disturbed: those in which a new input starts it.

    It runs for `spacing` steps, or with None for ever. Only runs need it; see `Legs`.
    """
    builder, width = Builder(game.netlist), (spacing or 1).bit_length()
    stem = names.unused("timer", game.netlist.signals)
    timer = [builder.latch(bit) for bit in names.bit_names(stem, width)]
    running = builder.any(timer)
    strike = builder.and_(builder.input(names.unused("strike", game.netlist.signals)), running ^ 1)
    following = [builder.or_(running, strike)]
    if spacing is not None:
        started = [builder.and_(strike, bit) for bit in arithmetic.constant(spacing - 1, width)]
        counted = arithmetic.subtract(builder, timer, [TRUE] + [FALSE] * (width - 1))
        following = arithmetic.select(builder, running, counted, started)
    for bit, value in zip(timer, following, strict=True):
        builder.set_next(bit, value)
    return replace(game, netlist=builder.finish()), strike


def _lasso(game: Game, choices: list[Leaves], start: int, shown: Collection[str]) -> Run:
    """Go round from `start` until the flip-flops outside the cone of influence repeat too.

    If that takes long, as with an unrelated counter, leave out all that does not repeat.
    """
    lap, lits = len(choices) - start, [f.lit for f in game.netlist.latches if f.name in shown]
    steps: list[Step] = []
    states: list[Leaves] = []
    for step, state in _replay(game, choices + choices[start:] * max(2, SHORT // lap), shown):
        steps.append(step)
        states.append(state)
        end = len(steps) - 1
        for first in range(start, end, lap) if (end - start) % lap == 0 else ():
            if all(states[first][lit] == state[lit] for lit in lits):
                return _closed(steps, first)
    drifting = (lit for lit in lits if states[start][lit] != states[start + lap][lit])
    replayed = _replay(game, [*choices, choices[start]], _unaffected(game, shown, drifting))
    return _closed([step for step, _ in replayed], start)


def _replay(
    game: Game, choices: list[Leaves], shown: Collection[str]
) -> Iterator[tuple[Step, Leaves]]:
    """Simulate the netlist, which fills in whatever is outside the cone of influence."""
    netlist = game.netlist
    latches = [latch for latch in netlist.latches if latch.name in shown]
    state = {latch.lit: bool(latch.init) for latch in netlist.latches}
    signals = {name: lit for name, lit in netlist.signals.items() if name in shown}
    signals |= {f.name: game.wires[f.lit] for f in latches if f.lit in game.wires}
    roots = [*signals.values(), *(latch.next for latch in netlist.latches)]
    for cycle, known in enumerate(choices):
        leaves = state | known
        upset = tuple(f.name for f in latches if cycle and leaves[f.lit] != state[f.lit])
        if game.drivers:
            leaves |= zip(
                game.drivers, netlist.evaluate(leaves, game.drivers.values()), strict=True
            )
        values = netlist.evaluate(leaves, roots)
        yield Step(dict(zip(signals, values, strict=False)), upset), leaves
        state = dict(zip(state, values[len(signals) :], strict=True))


def _unaffected(game: Game, shown: Collection[str], leaves: Iterable[Lit]) -> set[str]:
    """Those of `shown` that `leaves` cannot affect, now or later."""
    feeds = {latch.lit: latch.next for latch in game.netlist.latches} | dict(game.drivers)
    readers: dict[int, list[int]] = {}
    for node, gate in enumerate(game.netlist.gates):
        for lit in gate or [feeds.get(2 * node, FALSE)]:
            readers.setdefault(lit >> 1, []).append(node)
    found, stack = set(), [leaf >> 1 for leaf in leaves]
    while stack:
        if (node := stack.pop()) not in found:
            found.add(node)
            stack += readers.get(node, ())
    return {name for name in shown if game.netlist.signals[name] >> 1 not in found}


def _closed(steps: list[Step], start: int) -> Run:
    """The last step is in the state of `start`. If other upsets led there, both are shown."""
    if steps[start] == steps[-1]:
        return Run(tuple(steps[:-1]), start)
    return Run(tuple(steps), start + 1)
