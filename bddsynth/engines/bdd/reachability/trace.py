"""Concrete runs that show how a closed loop loses."""

from collections.abc import Collection, Iterator

from bddsynth.engines.bdd.library import Bdd, Substitution, Var
from bddsynth.engines.bdd.reachability.graph import Defeat, Graph
from bddsynth.model.netlist import FALSE, Latch, Lit
from bddsynth.model.question.game import Game
from bddsynth.model.run import Run, Step
from bddsynth.runtime import progress

Values = dict[Var, bool]

_LONGEST_UNROLLING = 64  # steps


def counterexample(graph: Graph, defeat: Defeat, disturbed: bool, shown: Collection[str]) -> Run:
    """A stem as short as any, and a loop if `defeat` needs one, over the signals in `shown`."""
    progress.doing("finding a counterexample")
    return _Walk(graph, disturbed).run(defeat, shown)


class _Walk:
    def __init__(self, graph: Graph, disturbed: bool) -> None:
        self._graph, self._space = graph, graph.space
        self._enter = graph.stormy if disturbed else graph.calm
        manager = self._space.manager
        self._calm: Substitution = manager.substitution(graph.next)
        self._stormy = self._space.disturbance.may_enter(
            self._calm, graph.next, self._space.exposed
        )
        self._states: list[Values] = []
        self._inputs: list[Values] = []

    def run(self, defeat: Defeat, shown: Collection[str]) -> Run:
        space, graph = self._space, self._graph
        doomed = graph.doomed(self._enter, defeat)
        rings = self._rings(defeat.stem, doomed, space.initial)
        self._states.append((space.initial & rings[-1]).pick(space.encoding.state))
        self._descend(defeat.stem, rings)
        if defeat.fatal:
            self._step(defeat.fatal, space.manager.true)
            return Run(tuple(step for step, _ in self._replay(self._choices(), shown)))
        return self._lasso(self._circle(defeat, doomed), shown)

    def _lasso(self, start: int, shown: Collection[str]) -> Run:
        """Go round from `start` until the flip-flops outside the cone of influence repeat too.

        If that takes long, as with an unrelated counter, leave out all that does not repeat.
        """
        game, choices = self._space.game, self._choices()
        lap = len(choices) - start
        laps = max(2, _LONGEST_UNROLLING // lap)
        steps: list[Step] = []
        states: list[dict[Lit, bool]] = []
        for step, state in self._replay(choices + choices[start:] * laps, shown):
            steps.append(step)
            states.append(state)
            end = len(steps) - 1
            for first in range(start, end, lap) if (end - start) % lap == 0 else ():
                if all(states[first][f.lit] == state[f.lit] for f in self._latches(shown)):
                    return _closed(steps, first)
        before, after = states[start], states[start + lap]
        drifting = [f.lit for f in self._latches(shown) if before[f.lit] != after[f.lit]]
        stale = _downstream(game, drifting)
        kept = {name for name in shown if game.netlist.signals[name] >> 1 not in stale}
        replayed = self._replay(choices + choices[start : start + 1], kept)
        return _closed([step for step, _ in replayed], start)

    def _choices(self) -> list[Values]:
        return [state | inputs for state, inputs in zip(self._states, self._inputs, strict=False)]

    def _latches(self, shown: Collection[str]) -> list[Latch]:
        return [latch for latch in self._space.game.netlist.latches if latch.name in shown]

    def _circle(self, defeat: Defeat, doomed: Bdd) -> int:
        """Walk until back at an earlier state with all of `often` seen since; give its index."""
        while True:
            start, home = len(self._inputs), self._here
            for often in defeat.often or [defeat.loop]:
                steps = defeat.loop & often
                ready = self._graph.pre(self._enter, steps, doomed)
                self._descend(defeat.loop, self._rings(defeat.loop, ready, self._here))
                self._step(steps, doomed)
            rings = self._rings(defeat.loop, home, self._here)
            if self._here <= rings[-1]:
                self._descend(defeat.loop, rings)
                return start

    @property
    def _here(self) -> Bdd:
        return self._space.manager.cube(self._states[-1])

    def _rings(self, steps: Bdd, target: Bdd, source: Bdd) -> list[Bdd]:
        """The states within 0, 1, 2, … steps of `target`, until `source` is met or none is new."""
        rings = [target]
        while not rings[-1] & source:
            if (wider := rings[-1] | self._graph.pre(self._enter, steps, rings[-1])) == rings[-1]:
                break
            rings.append(wider)
        return rings

    def _descend(self, steps: Bdd, rings: list[Bdd]) -> None:
        for ring in rings[-2::-1]:
            self._step(steps, ring)

    def _step(self, steps: Bdd, target: Bdd) -> None:
        """Take one of `steps` into `target`, with as little disturbance as is easily found."""
        space, manager, here = self._space, self._space.manager, self._states[-1]
        following = {var: function.given(here) for var, function in self._graph.next.items()}
        possible = (steps & space.assume).given(here)
        calm = possible & manager.substitution(following)(target)
        inputs = (calm or possible & self._stormy(target).given(here)).pick(space.encoding.inputs)
        state = {var: bool(function.given(inputs)) for var, function in following.items()}
        if not calm:
            constants = {
                var: manager.true if value else manager.false for var, value in state.items()
            }
            lands = space.disturbance.may_enter(lambda s: s.given(state), constants, space.exposed)
            actual = {}
            for var, value in state.items():
                kept = lands(target & manager.var(var, value)).given(here | inputs)
                actual[var] = value == bool(kept)
                target &= manager.var(var, actual[var])
            state = actual
        self._inputs.append(inputs)
        self._states.append(state)

    def _replay(
        self, choices: list[Values], shown: Collection[str]
    ) -> Iterator[tuple[Step, dict[Lit, bool]]]:
        """Simulate the netlist, which fills in whatever is outside the cone of influence."""
        game, variables = self._space.game, self._space.encoding.var
        netlist, latches = game.netlist, self._latches(shown)
        state = {latch.lit: bool(latch.init) for latch in netlist.latches}
        signals = {name: lit for name, lit in netlist.signals.items() if name in shown}
        for cycle, known in enumerate(choices):
            leaves = state | {leaf: known[var] for leaf, var in variables.items() if var in known}
            upset = tuple(f.name for f in latches if cycle and leaves[f.lit] != state[f.lit])
            leaves |= zip(
                game.drivers, netlist.evaluate(leaves, game.drivers.values()), strict=True
            )
            values = dict(zip(signals, netlist.evaluate(leaves, signals.values()), strict=True))
            yield Step(values, upset), {lit: leaves[lit] for lit in state}
            following = netlist.evaluate(leaves, (latch.next for latch in netlist.latches))
            state = dict(zip(state, following, strict=True))


def _downstream(game: Game, leaves: list[Lit]) -> set[int]:
    """The nodes that `leaves` can affect, now or later."""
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
    return found


def _closed(steps: list[Step], start: int) -> Run:
    """The last step is in the state of `start`. If other upsets led there, both are shown."""
    if steps[start] == steps[-1]:
        return Run(tuple(steps[:-1]), start)
    return Run(tuple(steps), start + 1)
