"""A run that shows a game to be lost: the controller holds out as long as any can."""

from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.games.arena import Arenas, build_arenas
from bddsynth.engines.bdd.games.fixpoints import win
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.model.run import Run, Step

Values = dict[Var, bool]

LONGEST_RUN = 64  # steps; a longer run explains nothing


def best_resistance(space: Space, level: int) -> Run | None:
    """A short run at this level in which `safe` fails, or else one that disturbances bring to where
    the goal is lost without any more of them. None if the controller can avoid both."""
    goal, monitors = space.inflated(level)
    arenas = build_arenas(space, monitors, composed=True)
    if (run := _fall(space, arenas, goal.safe)) or goal.kind == "always":
        return run
    hopeful = win(arenas.undisturbed, goal)
    return _fall(space, arenas, goal.safe & hopeful) if space.initial <= hopeful else None


def _fall(space: Space, arenas: Arenas, safe: Bdd) -> Run | None:
    arena, encoding = arenas.disturbed, space.encoding
    lasting = [arena.true]  # the states that can last 0, 1, 2, … steps
    holding = [arena.true]  # the steps that make them last so long
    while space.initial <= lasting[-1]:
        holding.append(safe & arena.into(lasting[-1]) | arena.broken)
        lasting.append(arena.force(holding[-1]))
        if lasting[-1] == lasting[-2] or len(lasting) > LONGEST_RUN:
            return None

    state = (space.initial - lasting[-1]).pick(encoding.state)
    steps: list[Values] = []
    while True:
        left = max(at for at, states in enumerate(lasting) if states.given(state))
        good, lost = holding[left].given(state), ~holding[left + 1].given(state)
        if arena.moore:
            step = good.forall(arena.inputs).pick(arena.choices)
            step |= lost.given(step).pick(arena.inputs)
        else:
            step = lost.forall(arena.choices).pick(arena.inputs)
            step |= good.given(step).pick(arena.choices)
        steps.append(step := state | step)
        if not left:
            return _replayed(space, steps)
        state = {var: bool(function.given(step)) for var, function in arenas.next.items()}
        target = ~lasting[left]
        if not target.given(state):
            for var, value in state.items():  # keep as many nominal values as can be
                kept = target & space.manager.var(var, value)
                state[var] = value == (not arena.into(~kept).given(step))
                target &= space.manager.var(var, state[var])


def _replayed(space: Space, choices: list[Values]) -> Run:
    """Simulate the netlist, which fills in whatever is outside the cone of influence."""
    netlist, plant, variables = space.game.netlist, space.game.plant, space.encoding.var
    names = [*(latch.name for latch in plant), *netlist.inputs, *netlist.controls, *netlist.outputs]
    shown = {name: netlist.signals[name] for name in names}
    state, steps = {latch.lit: bool(latch.init) for latch in plant}, list[Step]()
    for known in choices:
        leaves = state | {leaf: known[var] for leaf, var in variables.items() if var in known}
        upset = tuple(f.name for f in plant if steps and leaves[f.lit] != state[f.lit])
        values = netlist.evaluate(leaves, shown.values())
        steps.append(Step(dict(zip(shown, values, strict=True)), upset))
        state = dict(zip(state, netlist.evaluate(leaves, (f.next for f in plant)), strict=True))
    return Run(tuple(steps))
