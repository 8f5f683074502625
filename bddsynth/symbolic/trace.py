"""Concrete runs that show how a closed loop loses."""

from collections.abc import Collection

from bddsynth import progress
from bddsynth.bdd import Bdd, Substitution, Var
from bddsynth.model.run import Run, Step
from bddsynth.symbolic.graph import Defeat, Graph

Values = dict[Var, bool]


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
            return Run(self._replay(shown))
        start = self._circle(defeat, doomed)
        # The loop's first state is entered twice; if by different upsets, it is shown twice.
        self._inputs.append(self._inputs[start])
        steps = self._replay(shown)
        return Run(steps[:-1], start) if steps[start] == steps[-1] else Run(steps, start + 1)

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

    def _replay(self, shown: Collection[str]) -> tuple[Step, ...]:
        """Simulate the netlist, which fills in whatever is outside the cone of influence."""
        game, variables = self._space.game, self._space.encoding.var
        netlist = game.netlist
        state = {latch.lit: bool(latch.init) for latch in netlist.latches}
        signals = {name: lit for name, lit in netlist.signals.items() if name in shown}
        steps: list[Step] = []
        for chosen, inputs in zip(self._states, self._inputs, strict=False):
            known = chosen | inputs
            leaves = state | {leaf: known[var] for leaf, var in variables.items() if var in known}
            upset = [
                f.name for f in netlist.latches if leaves[f.lit] != state[f.lit] and f.name in shown
            ]
            leaves |= zip(
                game.drivers, netlist.evaluate(leaves, game.drivers.values()), strict=True
            )
            values = dict(zip(signals, netlist.evaluate(leaves, signals.values()), strict=True))
            steps.append(Step(values, tuple(upset) if steps else ()))
            following = netlist.evaluate(leaves, (latch.next for latch in netlist.latches))
            state = dict(zip(state, following, strict=True))
        return tuple(steps)
