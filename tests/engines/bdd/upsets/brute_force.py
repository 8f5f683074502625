"""What `check` computes, by searching explicit graphs. It shares only the netlist with it."""

from functools import cached_property
from itertools import product
from random import Random
from typing import NamedTuple

from bddsynth.model.circuit.builder import Builder


class Edge(NamedTuple):
    to: tuple
    often: tuple  # for each fairness assumption, whether this step meets it
    mark: bool  # the alarm is raised, or the outputs differ


def random_circuit(seed):
    """Few legal states, and nets named `out`, `ring`, `fine`, `fair0` and `fair1`."""
    rng, builder = Random(seed), Builder("random")
    starts = [False] * 12 + [True] * 6 + [None]
    counts = rng.random() < 0.3
    width = rng.randint(1, 2) if counts else rng.randint(2, 5)
    state = [builder.latch(f"q[{k}]", rng.choice(starts)) for k in range(width)]
    count = [builder.latch(f"count[{k}]") for k in range(3 * counts)]
    state += count
    inputs = [builder.input(f"i{k}") for k in range(rng.choice([0, 1, 1, 2]))]

    def function(share, most=3):
        read = rng.sample(state + inputs, min(rng.randint(1, most), len(state + inputs)))
        rows = [row for row in range(1 << len(read)) if rng.random() < share]
        return builder.any(builder.equals(read, row) for row in rows)

    for bit in state:
        builder.set_next(bit, function(0.5, 4))
    if counts:
        carry, down = function(0.8), rng.random() < 0.5
        stops = builder.and_(builder.equals(count, rng.randrange(8)), function(0.9))
        for bit in count:
            builder.set_next(bit, builder.mux(stops, function(0.3), builder.xor(bit, carry)))
            carry = builder.and_(carry, bit ^ down)
    builder.outputs["out"] = function(0.5)
    shares = {"ring": 0.3, "fine": 0.9, "fair0": 0.6, "fair1": 0.7}
    builder.nets |= {name: function(share) for name, share in shares.items()}
    return builder.finish()


class ByHand:
    def __init__(self, plant, assume=(), assume_often=(), alarm=None):
        self.plant, self.names = plant, list(plant.flip_flops)
        self.fairness = len(assume_often)
        states = list(product([False, True], repeat=len(plant.latches)))
        self.rows = {}  # by state and inputs: the next state and every signal
        for state in states:
            for inputs in product([False, True], repeat=len(plant.inputs)):
                leaves = dict(zip(plant.flip_flops.values(), state, strict=True))
                leaves |= zip(plant.inputs.values(), inputs, strict=True)
                values = plant.evaluate(leaves, plant.signals.values())
                signals = dict(zip(plant.signals, values, strict=True))
                if all(signals[name] for name in assume):
                    to = tuple(plant.evaluate(leaves, [latch.next for latch in plant.latches]))
                    often = tuple(signals[name] for name in assume_often)
                    edge = Edge(to, often, bool(alarm and signals[alarm]))
                    self.rows.setdefault(state, {})[inputs] = edge, signals
        self.graph = {s: [edge for edge, _ in self.rows.get(s, {}).values()] for s in states}
        self.initial = [
            state
            for state in states
            if all(f.init in (None, bit) for f, bit in zip(plant.latches, state, strict=True))
        ]
        self.legal = reachable(self.graph, self.initial)
        self.outside = only(self.graph, set(states) - self.legal)

    def flips(self, name):
        """Each legal state with what a flip makes of it. `name` may be a list of sets of names."""
        return [
            (state, tuple(bit ^ (own in hit) for own, bit in zip(self.names, state, strict=True)))
            for hit in ([[name]] if isinstance(name, str) else name)
            for state in self.legal
        ]

    def landings(self, name):
        return {landing for _, landing in self.flips(name)} - self.legal

    def verdict(self, name):
        """(verdict, cycles, latency)"""
        landings = self.landings(name)
        if not landings:
            return "stays_legal", 0, None
        waits = {state: wait for state in landings if (wait := self.wait(state)) != "missed"}
        stuck = {state for state in landings if self.is_stuck(state)}
        if len(waits) < len(landings) and not stuck:
            missed = landings - set(waits)
            return "recovers", worst(longest(self.outside, state) for state in missed), None
        if stuck <= set(waits):
            rest = [longest(self.outside, state) for state in landings if state not in waits]
            return "detected", worst(rest) if rest else None, worst(waits.values())
        locked = any(self.is_locked(state) for state in stuck - set(waits))
        return "locks_up" if locked else "needs_input", None, None

    def is_stuck(self, state):
        return state in self.outside and has_fair_path(self.outside, state, self.fairness)

    def is_locked(self, state):
        return self.is_stuck(state) and state not in self.returning

    @cached_property
    def returning(self):
        """The states from which some inputs lead to a legal one, whatever each `x` is."""
        choices = [[None] if name in self.plant.unknowns else [0, 1] for name in self.plant.inputs]
        back = set(self.legal)

        def forces(rows, chosen):
            ways = product(*([0, 1] if value is None else [value] for value in chosen))
            return all(inputs in rows and rows[inputs][0].to in back for inputs in ways)

        while more := {
            state
            for state, rows in self.rows.items()
            if state not in back and any(forces(rows, chosen) for chosen in product(*choices))
        }:
            back |= more
        return back

    def wait(self, state):
        """The most cycles before the alarm; None if unbounded, or "missed"."""
        quiet = {s: [e for e in edges if not e.mark] for s, edges in self.graph.items()}
        waiting = only(quiet, {s for s in self.outside if quiet[s]})
        seen = reachable(only(self.graph, set(self.outside)), [state])
        seen |= {edge.to for s in seen for edge in self.graph[s]}
        if not any(edge.mark for s in seen for edge in self.graph[s]):
            return "missed"
        if state not in waiting:
            return 0
        slips = any(quiet[s] for s in reachable(quiet, [state]) & self.legal)
        if slips or has_fair_path(waiting, state, self.fairness):
            return "missed"
        return longest(waiting, state)

    def is_detected(self, state):
        return state not in self.legal and self.wait(state) != "missed"

    def effect(self, name, undetected=False):
        """(outputs, output_cycles), of all flips or of the `undetected` ones."""
        starts = self.flips(name)
        starts = [pair for pair in starts if not (undetected and self.is_detected(pair[1]))]
        pairs, pending = {}, list(starts)
        while pending:
            good, bad = pair = pending.pop()
            if pair not in pairs:
                ours, theirs = self.rows.get(good, {}), self.rows.get(bad, {})
                both = [(*ours[inputs], *theirs[inputs]) for inputs in ours if inputs in theirs]
                pairs[pair] = [
                    Edge((a.to, b.to), a.often + b.often, x["out"] != y["out"])
                    for a, x, b, y in both
                ]
                pending += [edge.to for edge in pairs[pair]]
        showing = {pair for pair, edges in pairs.items() if any(edge.mark for edge in edges)}
        tainted = only(pairs, reachable(reverse(pairs), showing))
        starts = [pair for pair in starts if pair in tainted]
        if not starts:
            return "unaffected", 0
        if any(has_fair_path(tainted, pair, 2 * self.fairness) for pair in starts):
            return "can_stay_wrong", None
        return "agree_again", worst(longest(tainted, pair) for pair in starts)

    def depth(self, wanted):
        """The fewest steps from an initial state to one that is `wanted`."""
        ring, steps = set(self.initial), 0
        while not any(map(wanted, ring)):
            ring, steps = {edge.to for state in ring for edge in self.graph[state]}, steps + 1
        return steps


def flipped(state, place):
    return (*state[:place], not state[place], *state[place + 1 :])


def only(graph, nodes):
    return {node: [edge for edge in graph[node] if edge.to in nodes] for node in nodes}


def reverse(graph):
    back = {node: [] for node in graph}
    for node, edges in graph.items():
        for edge in edges:
            back[edge.to].append(edge._replace(to=node))
    return back


def reachable(graph, starts):
    seen, pending = set(), list(starts)
    while pending:
        if (node := pending.pop()) not in seen:
            seen.add(node)
            pending += [edge.to for edge in graph[node]]
    return seen


def has_fair_path(graph, start, fairness):
    back, rest = reverse(graph), reachable(graph, [start])
    while rest:
        node = rest.pop()
        component = reachable(graph, [node]) & reachable(back, [node])
        rest -= component
        edges = [edge for edges in only(graph, component).values() for edge in edges]
        if edges and all(any(edge.often[k] for edge in edges) for k in range(fairness)):
            return True
    return False


def longest(graph, start):
    """The most nodes on a path; None if there is no bound."""
    ring = {start}
    for count in range(len(graph) + 1):
        if not ring:
            return count
        ring = {edge.to for node in ring for edge in graph[node]}
    return None


def worst(cycles):
    cycles = list(cycles)
    return None if None in cycles else max(cycles)
