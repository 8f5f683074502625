"""The figures of a tiny game, straight from their definitions, on a graph of every play.

Nothing here is clever: distances are minima over pairs, each threshold gets its own graph, and
McNaughton's algorithm is told only which sets of marks, seen infinitely often, win.
"""

import math
from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import product

from bddsynth.model.question.faults import Flips, Nearby, Norm

CONTROLLER, ENVIRONMENT = True, False


def assignments(lits):
    return [dict(zip(lits, bits, strict=True)) for bits in product([0, 1], repeat=len(lits))]


class Definitions:
    """States are tuples of bits."""

    def __init__(self, game):
        self.game, netlist = game, game.netlist
        self.bits = [latch.lit for latch in netlist.latches]
        self.states = list(product([0, 1], repeat=len(self.bits)))
        starts = ([0, 1] if f.init is None else [int(f.init)] for f in netlist.latches)
        self.initial = list(product(*starts))
        self.inputs = assignments(list(netlist.inputs.values()))
        self.controls = assignments(list(netlist.controls.values()))
        self.distance, self.step = cache(self.distance), cache(self.step)
        self.values = cache(self.values)
        lengths = {self.distance(p, q) for p in self.states for q in self.states}
        self.thresholds = sorted(lengths - {math.inf})

    def distance(self, p, q):
        metric, plant = self.game.distance, self.game.plant_bits

        def word(state, bits):
            return sum(state[self.bits.index(bit)] << place for place, bit in enumerate(bits))

        if p[plant:] != q[plant:]:
            return math.inf
        if isinstance(metric, Norm):
            gaps = [weight * abs(word(p, bits) - word(q, bits)) for weight, bits in metric.terms]
            return max(gaps) if metric.largest else sum(gaps)
        pair = word(p, metric.bits), word(q, metric.bits)
        return Fraction(0) if p == q else metric.entries.get(pair, math.inf)

    def values(self, state, i, c, more=()):
        leaves = dict(zip(self.bits, state, strict=True)) | self.inputs[i] | self.controls[c]
        netlist = self.game.netlist
        return netlist.evaluate(leaves | dict(more), range(2 * len(netlist.gates)))

    def step(self, state, i, c, radius):
        """The value of each literal, the nominal next state, and where disturbances can take it."""
        near = [p for p in self.states if self.distance(state, p) <= radius]
        inflated = tuple(
            (leaf, any(self.values(p, i, c)[predicate] for p in near))
            for leaf, predicate in self.game.inflated.items()
        )
        values = self.values(state, i, c, inflated)
        nominal = tuple(int(values[latch.next]) for latch in self.game.netlist.latches)
        return values, nominal, sorted(self.moves(state, i, c, nominal) - {nominal})

    def moves(self, state, i, c, nominal):
        fault = self.game.fault
        if isinstance(fault, Flips):
            changes = {
                p: {bit for bit, a, b in zip(self.bits, p, nominal, strict=True) if a != b}
                for p in self.states
            }
            return {p for p, x in changes.items() if len(x) <= fault.count and x <= {*fault.bits}}
        if isinstance(fault, Nearby):
            radii = [far for where, far in fault.cases if self.values(nominal, i, c)[where]]
            return {p for p in self.states for far in radii if self.distance(nominal, p) <= far}
        found = set()
        for noise in assignments(list(fault.inputs.values())):
            values = self.values(nominal if fault.after_step else state, i, c, (*noise.items(),))
            if values[fault.when]:
                changed = {bit: int(values[logic]) for bit, logic in fault.result.items()}
                found.add(tuple(map(changed.get, self.bits, nominal)))
        return found

    def gamma(self):
        steps = product(self.states, range(len(self.inputs)), range(len(self.controls)))
        anywhere = getattr(self.game.fault, "after_step", True)
        pairs = [(s if anywhere else self.step(s, i, c, 0)[1], s, i, c) for s, i, c in steps]
        spans = (self.distance(q, p) for q, *step in pairs for p in self.moves(*step, q))
        return max(spans, default=0)

    def least(self, **demands):
        return next((r for r in self.thresholds if self.wins(r, **demands)), None)

    def wins(self, radius, *, inflated=True, calm=False, recover=False, spacing=1, start=None):
        """Whether one controller can at once win the `inflated` goal in every play, the goal
        itself in the `calm` play, and, to `recover`, in those whose disturbances stop."""
        game = self.game
        goals = {"goal": game.goal, "relaxed": game.relaxed}
        recovery = game.max_recovery if inflated else None
        long_ago = max(spacing, recovery or 0)

        def options(node):
            """Who moves, the marks seen, and where to."""
            if node in ("won", "lost"):
                return CONTROLLER, {node}, [node]
            (state, past, since), picks = node
            order = [(ENVIRONMENT, self.inputs), (CONTROLLER, self.controls)]
            moore = game.moore and not game.drivers
            if len(picks) < 2:
                owner, choices = order[len(picks) ^ moore]
                marks = {"disturbed"} if not picks and since == 0 else set()
                return owner, marks, [(node[0], (*picks, k)) for k in range(len(choices))]
            values, nominal, moves = self.step(state, *picks[:: -1 if moore else 1], radius)
            if any(values[control] != values[logic] for control, logic in game.drivers.items()):
                return CONTROLLER, set(), ["lost"]
            if not values[game.assume]:
                return CONTROLLER, set(), ["won"]
            if recovery is not None and since >= recovery and not values[game.always]:
                return CONTROLLER, set(), ["lost"]
            unsafe = not values[game.goal.safe]
            if (inflated and not values[game.relaxed.safe]) or (
                calm and unsafe and "hit" not in past
            ):
                return CONTROLLER, set(), ["lost"]
            marks = {("often", k) for k, lit in enumerate(game.assume_often) if values[lit]}
            marks |= {"unsafe"} if unsafe and recover else set()
            for name, goal in goals.items():
                seen = {(name, k) for k, lit in enumerate(goal.sets) if values[lit]}
                if goal.kind == "reach":
                    past |= seen
                elif goal.kind == "persist":
                    marks |= {(name, 0)} - seen
                else:
                    marks |= set(sorted(seen)[:1]) if goal.kind == "parity" else seen
            ends = [(nominal, past, min(since + 1, long_ago))]
            ends += [(p, past | {"hit"}, 0) for p in moves if since + 1 >= spacing]
            return ENVIRONMENT, marks | past, [(end, ()) for end in ends]

        def accepts(marks):
            if marks & {"won", "lost"}:
                return "lost" not in marks
            if any(("often", k) not in marks for k in range(len(game.assume_often))):
                return True

            def meets(name):
                goal = goals[name]
                seen = [k for k in range(len(goal.sets)) if (name, k) in marks]
                if goal.kind == "parity":
                    return bool(seen) and seen[0] % 2 == 0
                return not seen if goal.kind == "persist" else len(seen) == len(goal.sets)

            return (
                (not inflated or meets("relaxed"))
                and (not calm or "hit" in marks or meets("goal"))
                and (
                    not recover or "disturbed" in marks or ("unsafe" not in marks and meets("goal"))
                )
            )

        starts = [((state, frozenset(), long_ago), ()) for state in start or self.initial]
        return set(starts) <= Graph(starts, options).winning(accepts)


class Graph:
    def __init__(self, starts, options):
        self.nodes, self.sources = {}, defaultdict(list)
        stack = list(starts)
        while stack:
            node = stack.pop()
            if node not in self.nodes:
                self.nodes[node] = options(node)
                for target in self.nodes[node][2]:
                    self.sources[target].append(node)
                    stack.append(target)

    def attractor(self, player, targets, among):
        found, stack = set(targets), list(targets)
        while stack:
            for node in self.sources[stack.pop()]:
                owner, _, ends = self.nodes[node]
                forced = owner == player or all(end in found or end not in among for end in ends)
                if node in among and node not in found and forced:
                    found.add(node)
                    stack.append(node)
        return found

    def winning(self, accepts):
        @cache
        def won_by_controller(among):
            marks = set().union(*(self.nodes[node][1] for node in among))
            favourite = accepts(marks)
            for mark in marks:
                marked = [node for node in among if mark in self.nodes[node][1]]
                rest = among - self.attractor(favourite, marked, among)
                upset = rest - won_by_controller(rest) if favourite else won_by_controller(rest)
                if upset:
                    gone = self.attractor(not favourite, upset, among)
                    return won_by_controller(among - gone) | (set() if favourite else gone)
            return among if favourite else frozenset()

        return won_by_controller(frozenset(self.nodes))
