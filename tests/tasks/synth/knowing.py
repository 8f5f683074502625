"""The radius of a controller that sees little, on knowledge sets that are listed state by state.

It takes an always, reach or Büchi goal with one set, and no fairness. A *thread* is a play that may
be the true one: its state, the steps since it was disturbed, and whether it ever can be.
"""

from collections import defaultdict
from functools import cache

from tests.engines.explicit.definitions import Definitions


def least_radius(game, observed):
    plain = Definitions(game)
    return next((r for r in plain.thresholds if _wins(plain, observed, r)), None)


def _wins(plain, observed, radius):
    game = plain.game
    signals = [game.netlist.signals[name] for name in observed]
    inputs, controls = range(len(plain.inputs)), range(len(plain.controls))
    reads_input = game.netlist.inputs.values()
    early = [it for it in signals if not (game.moore and _reads(game.netlist, it, reads_input))]
    long_ago = max(game.spacing - 1, game.max_recovery or 0)

    @cache
    def step(thread, i, c):
        """None if the step loses; else whether it meets the goal's set, and the next threads."""
        state, since, is_stormy = thread
        values, nominal, others = plain.step(state, i, c, radius)
        goal = game.relaxed if is_stormy else game.goal
        if not values[game.assume]:
            return True, ()
        is_due = is_stormy and game.max_recovery is not None and since >= game.max_recovery
        if not values[goal.safe] or (is_due and not values[game.always]):
            return None
        visits = all(values[it] for it in goal.sets)
        if visits and goal.kind == "reach":
            return True, ()
        following = [(nominal, min(since + 1, long_ago), is_stormy)]
        if is_stormy and since >= game.spacing - 1:
            following += [(other, 0, True) for other in others]
        return visits, following

    def seen(lits, thread, i):
        return tuple(plain.values(thread[0], i, 0)[lit] for lit in lits)

    def after(cases, owing, c):
        ends = defaultdict(lambda: (set(), set()))
        for thread, i in cases:
            if (made := step(thread, i, c)) is None:
                return None
            threads, owed = ends[seen(signals, thread, i)]
            threads.update(made[1])
            owed.update(made[1] if thread in (owing or [thread]) and not made[0] else ())
        return {(frozenset(threads), frozenset(owed)) for threads, owed in ends.values()}

    threads = ((state, long_ago, it) for state in plain.initial for it in (False, True))
    start, graph = (frozenset(threads), frozenset()), {}
    waiting = [start]
    while waiting:
        if (node := waiting.pop()) in graph:
            continue
        cases = defaultdict(list)
        for thread in node[0]:
            for i in inputs:
                cases[seen(early, thread, i)].append((thread, i))
        moves = ([after(some, node[1], c) for c in controls] for some in cases.values())
        graph[node] = [[ends for ends in some if ends is not None] for some in moves]
        waiting += (end for some in graph[node] for ends in some for end in ends)

    def forced(good):
        return {n for n, cases in graph.items() if all(any(it <= good for it in c) for c in cases)}

    won = set(graph)
    while True:
        closer, paid = set(), {node for node in won if not node[1]}
        while (more := forced(closer | paid)) != closer:
            closer = more
        if closer == won:
            return start in won
        won = closer


def _reads(netlist, lit, leaves):
    gate = netlist.gates[lit >> 1]
    return any(_reads(netlist, it, leaves) for it in gate) if gate else lit & ~1 in leaves
