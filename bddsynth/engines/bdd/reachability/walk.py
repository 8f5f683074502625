"""Concrete paths through a `Machine`. Of equal choices, the least is always taken."""

from collections.abc import Iterator, Mapping, Sequence

from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.model.netlist import Lit

LONGEST = 1000  # cycles shown before a flip, and after it
_LONGEST_LAP = 64  # cycles spent waiting for a loop to close

State = tuple[bool, ...]
Values = dict[Lit, bool]


class Walker:
    def __init__(self, machine: Machine) -> None:
        self._machine, self._manager = machine, machine.manager
        encoding = machine.encoding
        self._state, self._inputs = encoding.state, [*encoding.inputs, *encoding.controls]
        self._leaf = {var: leaf for leaf, var in encoding.var.items()}
        self._reads = [(f, f.support.intersection(self._state)) for f in machine.next.values()]
        self._rings, self._seen = [encoding.initial], encoding.initial
        self._successors: dict[tuple[State, State], State] = {}
        self._arrivals: dict[State, tuple[State, Values]] = {}

    def state(self, values: Mapping[Lit, bool]) -> State:
        return tuple(values[self._leaf[var]] for var in self._state)

    def values(self, state: State) -> Values:
        return dict(zip(map(self._leaf.__getitem__, self._state), state, strict=True))

    def depth(self, legal: Bdd) -> int | None:
        """The fewest steps from an initial state into `legal`; None if too many to show."""
        return next((at for at, ring in enumerate(self._forwards()) if ring & legal), None)

    def stem(self, legal: Bdd) -> tuple[State, list[Values], State] | None:
        """A shortest path from an initial state into `legal`: its start, its inputs and its end.

        None if it would be too long to show.
        """
        if (depth := self.depth(legal)) is None:
            return None
        state = end = self.pick(self._rings[depth] & legal)
        inputs = []
        for ring in reversed(self._rings[:depth]):
            if state not in self._arrivals:
                here = self._cube(state)
                before = self.pick(ring & self._machine.moves.pre(here))
                self._arrivals[state] = before, self._step(before, self._manager.true, here)[0]
            state, values = self._arrivals[state]
            inputs.append(values)
        return state, inputs[::-1], end

    def through(self, state: State, sets: Sequence[Bdd]) -> tuple[list[Values], State]:
        """The inputs that lead from `state` into each of `sets` in turn, and where that ends."""
        inputs = []
        for target in sets:
            values, state = self._step(state, self._manager.true, target)
            inputs.append(values)
        return inputs, state

    def last(self, state: State, steps: Bdd) -> list[Values]:
        """The inputs for one more step, of `steps` if there is one, or else of any kind."""
        for allowed in (steps, self._manager.true):
            if (allowed & self._machine.assume).given(dict(zip(self._state, state, strict=True))):
                return [self._step(state, allowed, self._manager.true)[0]]
        return [{}]

    def lasso(self, state: State, region: Bdd, steps: Bdd) -> tuple[list[Values], int | None]:
        """Take `steps` within `region`, where a fair and endless path starts from every state.

        Gives the inputs, and where they start to repeat; None if they have not yet done so.
        """
        machine, inputs = self._machine, list[Values]()
        moves = machine.moves.taking(steps)
        paths = Paths(moves, region)
        laps: dict[State, int] = {}
        visited = self._manager.false
        while state not in laps and len(inputs) < _LONGEST_LAP:
            laps[state] = len(inputs)
            visited |= self._cube(state)
            for often in machine.often or [self._manager.true]:
                if machine.often:
                    rings = self.approach(state, paths, moves.taking(often).pre(region))
                    for ring in rings or ():
                        values, state = self._step(state, steps, ring)
                        inputs.append(values)
                    if rings is None:
                        return inputs or self.last(state, steps), None
                values, state = self._step(state, steps & often, visited, region)
                inputs.append(values)
        return inputs, laps.get(state)

    def approach(self, state: State, paths: Paths, target: Bdd) -> list[Bdd] | None:
        """The sets to go through on a shortest of `paths` into `target`; None if that is long."""
        rings, here = [target & paths.inside], self._cube(state)
        while not rings[-1] & here:
            if len(rings) > LONGEST:
                return None
            rings.append(rings[-1] | paths.shifted(rings[-1], -1))
        return rings[-2::-1]

    def pick(self, states: Bdd) -> State:
        """The least of `states`."""
        values = []
        for var in self._state:
            lower = states - self._manager.var(var)
            values.append(not lower)
            states = lower or states
        return tuple(values)

    def _forwards(self) -> Iterator[Bdd]:
        """The states first reached in 0, 1, 2, … steps."""
        for depth in range(LONGEST + 1):
            if depth == len(self._rings):
                self._rings.append(self._machine.moves.post(self._rings[-1]) - self._seen)
                self._seen |= self._rings[-1]
            yield self._rings[depth]

    def _cube(self, state: State) -> Bdd:
        return self._manager.cube(dict(zip(self._state, state, strict=True)))

    def _step(self, state: State, steps: Bdd, *targets: Bdd) -> tuple[Values, State]:
        """One of `steps` from `state`, into the first of `targets` that can be entered."""
        here = dict(zip(self._state, state, strict=True))
        allowed = (steps & self._machine.assume).given(here)
        inputs = dict.fromkeys(self._inputs, False)  # the least, and mostly they will do
        if not (allowed.given(inputs) and targets[0] & self._cube(self._after(state, inputs))):
            following = [f.given({var: here[var] for var in read}) for f, read in self._reads]
            into = self._manager.substitution(dict(zip(self._state, following, strict=True)))
            inputs = next(filter(None, (allowed & into(t) for t in targets))).pick(self._inputs)
        return {self._leaf[var]: bit for var, bit in inputs.items()}, self._after(state, inputs)

    def _after(self, state: State, inputs: Mapping[Var, bool]) -> State:
        key = state, tuple(inputs.values())
        if key not in self._successors:
            encoding = self._machine.encoding
            leaves = self.values(state) | {self._leaf[var]: bit for var, bit in inputs.items()}
            roots = (latch.next for latch in encoding.latches)
            self._successors[key] = tuple(encoding.netlist.evaluate(leaves, roots))
        return self._successors[key]
