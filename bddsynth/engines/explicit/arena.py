"""A game at all its radii at once.

A set that grows with the radius is held as an array of costs: for each member, the number of the
first threshold at which it is in the set, or `never`. Union and ∃ are then the minimum, and
intersection and ∀ the maximum, which is the paper's vector iteration.
"""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from bddsynth.engines.explicit.distances import Ruler
from bddsynth.engines.explicit.disturbances import disturbance_for
from bddsynth.engines.explicit.grid import Array, Grid
from bddsynth.model.netlist import TRUE, Lit
from bddsynth.model.question.game import Game
from bddsynth.model.question.timing import Timing
from bddsynth.runtime import tally

EITHER, BOTH = np.minimum, np.maximum

# Sets of steps that depend on the timer, and so are no literals of the netlist.
IDLE: Lit = -1  # the timer is at either end
PROMPT: Lit = -2  # the always goal holds, or is not yet due

# (EITHER, steps) says that these steps win whatever comes next, and (BOTH, steps) that all others
# lose. Of several rules, the earlier has the last word.
Rule = tuple[np.ufunc, Array]


def timer_rows(game: Game) -> list[tuple[int, bool]]:
    """The count in each row, and whether it is one from the start."""
    counts = range(Timing.of(game).top + 1)
    is_settling = game.persist is not None and game.max_recovery is not None
    return [(at, True) for at in counts if is_settling] + [(at, False) for at in reversed(counts)]


class Arena:
    """The placeholders are either `graded`, as costs below or at `never`, or `fixed` at one radius,
    as truth values. Only fixed ones can be read by other logic.

    Costs of states have a row for each count of the timer, from its top down: a play starts in
    row 0, and a disturbance sends it to the last. Where a persist goal has a recovery time, rows
    that count up from the start come first, and in those a disturbance need not wait.
    """

    def __init__(
        self,
        grid: Grid,
        ruler: Ruler,
        *,
        graded: Mapping[Lit, Array],
        fixed: Mapping[Lit, Array],
        never: int,
    ) -> None:
        game = grid.game
        self._grid, self._fixed = grid, fixed
        self._never = np.array(never, np.min_scalar_type(never))
        self._costs = dict(graded)
        timing = Timing.of(game)
        rows = timer_rows(game)
        self._shape = (len(rows), len(grid.states))
        self._later = [rows.index((min(at + 1, timing.top), first)) for at, first in rows]
        self._waiting = [
            n for n, (at, _) in enumerate(rows) if timing.lingers and at == timing.top - 1
        ]
        self._exposed = sum(first or at >= timing.exposed_from for at, first in rows)
        count = np.array([at for at, _ in rows]).reshape(-1, 1, 1, 1)
        self._costs[IDLE] = ((count > 0) & (count < timing.top)) * self._never
        if game.due is not None and game.max_recovery is not None:
            self._costs[PROMPT] = (count >= timing.due_from) * self.cost(game.due)
        self._spare: Array | None = None
        self._controls_first = game.moore and not game.drivers
        self.disturbance = disturbance_for(grid, ruler, fixed)

        self.ground_rules: list[Rule] = []
        if game.drivers:
            strays = (grid.truth(c) != grid.truth(d, fixed) for c, d in game.drivers.items())
            self.ground_rules.append((BOTH, reduce(np.logical_or, strays) * self._never))
        if game.assume != TRUE:
            self.ground_rules.append((EITHER, self.cost(game.assume ^ 1)))
        self.is_reach = game.goal.kind == "reach"
        forbidden = self.disturbance.forbidden
        self.forbidden: list[Rule] = [(BOTH, forbidden * self._never)] if forbidden.any() else []

    def cost(self, steps: Lit) -> Array:
        if steps not in self._costs:
            self._costs[steps] = ~self._grid.truth(steps, self._fixed) * self._never
        return self._costs[steps]

    def states(self, *, every: bool) -> Array:
        """Every state, or none."""
        return np.full(self._shape, 0 if every else self._never, self._never.dtype)

    def into(self, states: Array, *, disturbed: bool, spare: Array | None = None) -> Array:
        """The steps that are sure to end in `states`. `spare` is an array that may be reused."""
        if states.min() == states.max():
            return states[:, None, None].copy()
        if disturbed and len(states) == 1:
            return self.disturbance.worst(states, spare)
        undisturbed = states[self._later]
        for row in self._waiting:
            undisturbed[row] = EITHER(undisturbed[row], states[row])
        steps = self.disturbance.nominal(undisturbed, spare)
        if not disturbed:
            return steps
        exposed = self._exposed
        now, later = BOTH(steps[:exposed], self.disturbance.worst(states[-1:])), steps[exposed:]
        return np.concatenate([now, np.broadcast_to(later, (len(later), *now.shape[1:]))])

    def forced(self, states: Array, rules: Sequence[Rule], *, disturbed: bool) -> Array:
        """Where the controller can force a step that `rules` let win, or else ends in `states`:
        ∀ inputs ∃ controls ∀ disturbances, with the first two swapped for a Moore controller."""
        tally.iteration()
        steps = self.into(states, disturbed=disturbed, spare=self._spare)
        for combine, others in reversed(rules):
            fits = np.broadcast_shapes(steps.shape, others.shape) == steps.shape
            steps = combine(steps, others, out=steps if fits else None)
        self._spare = steps  # fresh memory of this size costs about as much as filling it
        best: Array = steps.max(2).min(1) if self._controls_first else steps.min(1).max(1)
        return best
