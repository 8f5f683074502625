"""Safety classes, broken rules, and verdicts under rules, by searching explicit graphs."""

from dataclasses import replace
from functools import cache
from itertools import product
from random import Random

from bddsynth.model.circuit.builder import Builder
from bddsynth.model.monitor import Monitor, Rule
from tests.engines.bdd.upsets.brute_force import (
    ByHand,
    Edge,
    has_fair_path,
    longest,
    only,
    random_circuit,
    reachable,
    worst,
)


def with_alarm(seed):
    """The output `err` is rare, and often tells of a flip: it compares a flip-flop with its copy,
    at once or some cycles later."""
    rng, builder = Random(f"alarm {seed}"), Builder(random_circuit(seed))
    watched = rng.choice(list(builder.latches.values()))
    copy = builder.latch("copy", watched.init)
    builder.set_next(copy, watched.next)
    ringing = builder.xor(copy, watched.lit)
    for stage in range(rng.choice([0, 0, 1, 2]) if len(builder.latches) < 6 else 0):
        later = builder.latch(f"late{stage}")
        builder.set_next(later, ringing)
        ringing = later
    builder.outputs["err"] = builder.or_(ringing, builder.nets["ring"] * (rng.random() < 0.4))
    return builder.finish()


def safety(hand, name, within, compared=("out",)):
    """`hand` was given the alarm. Once an output is wrong, only the flipped circuit runs on."""

    @cache
    def stays_quiet(state, cycles):
        quiet = (edge for edge in hand.graph[state] if not edge.mark)
        return not cycles or any(stays_quiet(edge.to, cycles - 1) for edge in quiet)

    found, waiting = "safe", [(good, bad, False) for good, bad in hand.flips(name)]
    seen = set(waiting)
    for good, bad, has_rung in waiting:
        ours, theirs = hand.rows.get(good, {}), hand.rows.get(bad, {})
        for inputs in ours.keys() & theirs.keys():
            (right, expected), (edge, signals) = ours[inputs], theirs[inputs]
            rung = has_rung or edge.mark
            if any(signals[it] != expected[it] for it in compared):
                if not rung and stays_quiet(edge.to, within):
                    return "dangerous"
                found = "detected"
            if (after := (right.to, edge.to, rung)) not in seen:
                seen.add(after)
                waiting.append(after)
    return found


def with_a_spare(seed):
    """One more flip-flop, `spare`, which keeps its value. It feeds another through gates that
    mostly can never let it pass, though the wiring does not show that."""
    rng, builder = Random(f"spare {seed}"), Builder(random_circuit(seed))
    first, second = (it.lit for it in rng.sample(list(builder.latches.values()), 2))
    spare = builder.latch("spare")
    builder.set_next(spare, spare)
    gate = builder.and_(builder.and_(spare, first), builder.xor(first, second))
    passes = builder.and_(gate, second ^ (rng.random() < 0.3))
    builder.set_next(first, builder.xor(builder.latches[first].next, passes))
    return builder.finish()


def with_rules(seed, is_live=False, has_spare=False):
    """Two assertions that mostly hold, and mostly an assumption, over two latches of their own."""
    rng, design, builder = Random(f"rules {seed}"), random_circuit(seed), Builder("rules")
    read = {name: builder.input(name) for name in [*design.flip_flops, *design.inputs, "out"]}
    own = [builder.latch(name) for name in "mn"]

    def function(share, among):
        chosen = rng.sample(among, min(3, len(among)))
        rows = (row for row in range(1 << len(chosen)) if rng.random() < share)
        return builder.any(builder.equals(chosen, row) for row in rows)

    for latch in own:
        builder.set_next(latch, function(0.5, [*read.values(), *own]))
    ports = [read[name] for name in design.inputs]
    barred = builder.all([rng.choice(own), *ports[:1], function(0.7, list(read.values()))])
    assumptions = (Rule("polite", barred),) * (rng.random() < 0.7)
    state = [*(read[name] for name in design.flip_flops), *own]
    assertions = tuple(
        Rule(label, builder.equals(rng.sample(state, min(4, len(state))), rng.randrange(16)))
        for label in "ab"
    )
    if is_live:
        codes = (sum(bit << at for at, bit in enumerate(it)) for it in sorted(ByHand(design).legal))
        legal = builder.any(builder.equals(state[:-2], code) for code in codes)
        assertions = (
            Rule("a", often=(builder.or_(legal, function(0.1, [*state, *ports])),)),
            Rule("b", often=(function(0.85, state), assertions[1].fails ^ 1)),
        )
        fair = (function(0.6, [*ports, rng.choice(state)]) for _ in range(seed % 3))
        assumptions += (Rule("fair", often=tuple(fair)),)
    design = with_a_spare(seed) if has_spare else design
    return replace(design, monitor=Monitor(builder.finish(), assertions, assumptions))


class Watched:
    """A state is the design's and then the monitor's. An edge's mark has the assertions that fail,
    and the signals of liveness assertions that are false."""

    def __init__(self, design):
        monitor, hand = design.monitor, ByHand(design)
        circuit, self.names, self.graph = monitor.circuit, hand.names, {}
        self._fair = [lit for rule in monitor.assumptions for lit in rule.often]
        self._often = [(rule.label, lit) for rule in monitor.assertions for lit in rule.often]
        for state, memory in product(hand.rows, product([False, True], repeat=2)):
            self.graph[state + memory] = edges = []
            for edge, signals in hand.rows[state].values():
                leaves = {lit: signals[name] for name, lit in circuit.inputs.items()}
                leaves |= zip((latch.lit for latch in circuit.latches), memory, strict=True)
                value = circuit.evaluate(leaves, range(2 * len(circuit.gates)))
                if not any(value[rule.fails] for rule in monitor.assumptions):
                    after = edge.to + tuple(value[latch.next] for latch in circuit.latches)
                    failing = {rule.label for rule in monitor.assertions if value[rule.fails]}
                    failing |= {lit for _, lit in self._often if not value[lit]}
                    edges.append(Edge(after, [value[lit] for lit in self._fair], failing))
        self.reached = reachable(self.graph, [(*it, False, False) for it in hand.initial])
        self.legal = {state[:-2] for state in self.reached}
        false = self._failing(self.reached)
        self.assertions = {rule.label: rule.label not in false for rule in monitor.assertions}

    def landings(self, name):
        at = self.names.index(name)
        return [(*state[:at], not state[at], *state[at + 1 :]) for state in self.reached]

    def breaks(self, name):
        failing = self._failing(reachable(self.graph, self.landings(name)))
        return tuple(
            label for label, holds in self.assertions.items() if holds and label in failing
        )

    def verdict(self, name):
        outside = only(self.graph, {state for state in self.graph if state[:-2] not in self.legal})
        if not (landings := [state for state in self.landings(name) if state in outside]):
            return "stays_legal", 0
        if not (stuck := [state for state in landings if has_fair_path(outside, state, 0)]):
            return "recovers", worst(longest(outside, state) for state in landings)
        is_lost = any(reachable(self.graph, [state]) <= outside.keys() for state in stuck)
        return "locks_up" if is_lost else "needs_input", None

    def _failing(self, states):
        found = {label for state in states for edge in self.graph[state] for label in edge.mark}
        for label, lit in self._often:
            lacking = {it: [edge for edge in self.graph[it] if lit in edge.mark] for it in states}
            if any(has_fair_path(lacking, state, len(self._fair)) for state in states):
                found.add(label)
        return found

    def dead_ends(self):
        def lasts(state):
            return has_fair_path(self.graph, state, len(self._fair))

        pairs = {name: zip(self.reached, self.landings(name), strict=True) for name in self.names}
        return {name for name in pairs if any(lasts(a) and not lasts(b) for a, b in pairs[name])}
