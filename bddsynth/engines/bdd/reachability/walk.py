"""Concrete paths. Of equal choices the least is taken, and a disturbance only where needed."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.reachability.image import Moves
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.reachability.system import TransitionSystem

LONGEST = 1000  # steps of a stretch that is shown
SHORT = 64  # steps spent waiting for a loop to close by itself

Values = dict[Var, bool]
Move = tuple[Values, Values]  # the inputs, and the state that they lead to


class Walk:
    """A path under construction. In step k it is in `states[k]`, and has `inputs[k]`."""

    def __init__(
        self,
        system: TransitionSystem,
        start: Values,
        disturbed: Moves | None = None,
        longest: int = LONGEST,
    ) -> None:
        self._system, self._manager = system, system.manager
        self._moves, self._longest = disturbed or system.moves, longest
        self.states, self.inputs = [start], list[Values]()

    @property
    def here(self) -> Bdd:
        return self._manager.cube(self.states[-1])

    def step(self, steps: Bdd, *targets: Bdd) -> None:
        """Take one of `steps` into the first of `targets` that can be entered."""
        idle = dict.fromkeys(
            self._system.inputs, False
        )  # the least inputs, and mostly they will do
        usual = idle, self._system.successor(self.states[-1] | idle)
        moves = (self._undisturbed(steps, to, usual) or self._struck(steps, to) for to in targets)
        inputs, state = next(filter(None, moves))
        self.inputs.append(inputs)
        self.states.append(state)

    def through(self, sets: Sequence[Bdd], steps: Bdd | None = None) -> None:
        for target in sets:
            self.step(self._manager.true if steps is None else steps, target)

    def approach(self, paths: Paths, target: Bdd, steps: Bdd | None = None) -> bool:
        """Go a shortest way along `paths`, which take `steps`; unless there is none to show."""
        found = rings(paths, self.here, target, self._longest)
        if found is not None:
            self.through(found[1:], steps)
        return found is not None

    def last(self, steps: Bdd) -> None:
        """End with one of `steps` if there is one, or else with any inputs."""
        ways = (it & self._system.assume & self.here for it in (steps, self._manager.true))
        self.inputs.append(next(filter(None, ways), self._manager.true).pick(self._system.inputs))

    def lasso(self, region: Bdd, steps: Bdd, often: Sequence[Bdd], patience: int) -> int | None:
        """Take `steps` within `region`, from all of which an endless path meets each of `often`.

        Gives the step from which they repeat; None if they do not within about `patience` more.
        """
        moves, first = self._moves.taking(steps), len(self.inputs)
        paths = Paths(moves, region)
        ready = [(wanted, moves.taking(wanted).pre(region)) for wanted in often]
        laps: dict[Bdd, int] = {}
        visited, overdue = self._manager.false, SHORT
        while (here := self.here) not in laps and len(self.inputs) - first < patience:
            laps[here] = len(self.inputs)
            visited |= here
            if not often:
                self.step(steps, visited, region)
            for wanted, states in ready:
                if not self.approach(paths, states, steps):
                    self.last(steps)
                    return None
                self.step(steps & wanted, visited, region)
            if overdue <= len(self.inputs) - first < patience:
                overdue *= 8
                self.approach(paths, visited, steps)
        return laps.get(self.here)

    def _undisturbed(self, steps: Bdd, target: Bdd, usual: Move) -> Move | None:
        system, state = self._system, self.states[-1]
        if not (allowed := (steps & system.assume).given(state)):
            return None
        inputs, following = usual
        if allowed.given(inputs) and target.given(following):
            return inputs, following
        if not inputs:
            return None
        functions = {var: f.given({v: state[v] for v in read}) for var, f, read in self._reads}
        if not (entering := allowed & self._manager.substitution(functions)(target)):
            return None
        inputs = entering.pick(system.inputs)
        return inputs, system.successor(state | inputs)

    def _struck(self, steps: Bdd, target: Bdd) -> Move | None:
        """A disturbed move, which leaves as many flip-flops alone as is easily found."""
        system, state = self._system, self.states[-1]
        if self._moves is system.moves:
            return None
        if not (options := self._moves.taking(steps).successors(state) & target):
            return None
        inputs = options.pick(system.inputs)
        options = options.given(inputs)
        for var, nominal in system.successor(state | inputs).items():
            options = options & self._manager.var(var, nominal) or options
        return inputs, options.pick(system.encoding.state)

    @cached_property
    def _reads(self) -> list[tuple[Var, Bdd, set[Var]]]:
        state = set(self._system.encoding.state)
        return [(var, f, f.support & state) for var, f in self._system.next.items()]


def rings(paths: Paths, sources: Bdd, target: Bdd, longest: int) -> list[Bdd] | None:
    """The states within n, n − 1, …, 0 steps of `target`, for the least n that meets `sources`."""
    found = [target & paths.inside]
    while not found[-1] & sources:
        wider = found[-1] | paths.shifted(found[-1], -1)
        if wider == found[-1] or len(found) > longest:
            return None
        found.append(wider)
    return found[::-1]


class Stems:
    """Shortest undisturbed ways from an initial state, for when many are wanted."""

    def __init__(self, system: TransitionSystem) -> None:
        self._system = system
        self._rings, self._seen = [system.encoding.initial], system.encoding.initial
        self._arrivals: dict[Bdd, tuple[Values, Values]] = {}

    def depth(self, states: Bdd) -> int | None:
        """The fewest steps into `states`; None if they are too many to show."""
        return next((at for at, ring in enumerate(self._forwards()) if ring & states), None)

    def to(self, states: Bdd) -> Walk:
        """A way into `states`. If that is too long to show, it starts there."""
        system, depth = self._system, self.depth(states)
        pick = system.encoding.state
        walk = Walk(system, (states if depth is None else states & self._rings[depth]).pick(pick))
        for ring in reversed(self._rings[: depth or 0]):
            here = system.manager.cube(walk.states[0])
            if here not in self._arrivals:
                step = Walk(system, (ring & system.moves.pre(here)).pick(pick))
                step.through([here])
                self._arrivals[here] = step.states[0], step.inputs[0]
            before, inputs = self._arrivals[here]
            walk.states.insert(0, before)
            walk.inputs.insert(0, inputs)
        return walk

    def _forwards(self) -> Iterator[Bdd]:
        """The states first reached in 0, 1, 2, … steps."""
        for depth in range(LONGEST + 1):
            if depth == len(self._rings):
                self._rings.append(self._system.moves.post(self._rings[-1]) - self._seen)
                self._seen |= self._rings[-1]
            yield self._rings[depth]
