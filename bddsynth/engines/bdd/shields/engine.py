"""Solving a shield's game."""

from collections.abc import Mapping

from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.shields import gates, restart
from bddsynth.engines.bdd.shields.board import Board
from bddsynth.engines.bdd.shields.nearest import Nearest
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.monitor import Rule
from bddsynth.model.netlist import Lit
from bddsynth.model.shields.game import Defeat, ShieldGame, Solution
from bddsynth.runtime import progress

_LONGEST_RUN = 1000  # steps of a run that shows why there is no shield


def solve(game: ShieldGame) -> Solution | Defeat:
    progress.doing("finding the safe moves")
    board = Board(game)
    if (region := board.safe_states(game.assertions)) is None:
        return _defeat(board)
    progress.proved(realizable=True)
    moves = board.safe_moves(game.assertions, region)
    progress.doing("finding the nearest safe moves")
    nearest = Nearest(board, region, moves)
    encoding, builder = board.encoding, Builder(game.netlist)
    leaf = {var: lit for lit, var in encoding.var.items()}
    leaf |= {proposal: leaf[var] for var, proposal in nearest.proposal.items()}
    proposed = None
    if game.idle is not None:
        progress.doing("finding the way to idle")
        proposed = restart.proposals(board, nearest, *encoding.functions([game.idle]))

    def built(functions: Mapping[Var, Bdd]) -> dict[Lit, Lit]:
        """The monitor never leaves the safe states, so outside them any logic will do."""
        lits = gates.built(board, [*functions.values()], region, builder, leaf)
        return dict(zip(map(leaf.__getitem__, functions), lits, strict=True))

    corrected = built(nearest.functions | nearest.holds)
    own = None if proposed is None else built(proposed)
    (safe,) = encoding.gates([region], builder)
    progress.doing("finding the radius")
    return Solution(builder.finish(), *nearest.radius(), safe, corrected, own)


def _defeat(board: Board) -> Defeat:
    rules = list(board.game.assertions)
    for rule in board.game.assertions:
        if board.safe_states(fewer := [it for it in rules if it is not rule]) is None:
            rules = fewer
    leaves = board.encoding.var.items()
    steps = [{lit: step[var] for lit, var in leaves} for step in _best_resistance(board, rules)]
    return Defeat(tuple(rule.label for rule in rules), steps)


def _best_resistance(board: Board, rules: list[Rule]) -> list[dict[Var, bool]]:
    """A run in which the shield holds out as long as any can."""
    arena, encoding, kept = board.arena, board.encoding, board.keeping(rules)
    lasting = [arena.true]  # the states that can last 0, 1, 2, … steps
    holding = [arena.true]  # the steps that make them last so long
    while encoding.initial <= lasting[-1]:
        if len(lasting) > _LONGEST_RUN:
            return []
        holding.append(kept & arena.into(lasting[-1]) | arena.broken)
        lasting.append(arena.force(holding[-1]))
    state, steps = (encoding.initial - lasting[-1]).pick(encoding.state), []
    while True:
        left = max(at for at, states in enumerate(lasting) if states.given(state))
        good, lost = holding[left].given(state), ~holding[left + 1].given(state)
        step = lost.exists(board.hidden).forall(encoding.controls).pick(board.seen)
        step |= good.given(step).forall(board.hidden).pick(encoding.controls)
        step |= lost.given(step).pick(board.hidden)
        steps.append(step := state | step)
        if not left:
            return steps
        state = {var: bool(function.given(step)) for var, function in board.next.items()}
