"""Shields for random monitors, against a list of all states and against the explicit engine."""

from itertools import product
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bddsynth as bs

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

STATE, INPUTS, OUTPUTS = ("s0", "s1", "s2"), ("a", "b"), ("x", "y", "z")


def cubes(random, signals, count, size):
    """A sum of products, as a list of dicts."""
    chosen = (random.sample(signals, random.randint(*size)) for _ in range(count))
    return [{name: random.random() < 0.5 for name in names} for names in chosen]


def holds(function, values):
    return any(all(values[name] == bit for name, bit in cube.items()) for cube in function)


def text(function):
    terms = (" && ".join("!" * (not bit) + it for it, bit in cube.items()) for cube in function)
    return " || ".join(f"({term})" for term in terms) or "0"


def assignments(names):
    return [dict(zip(names, it, strict=True)) for it in product((False, True), repeat=len(names))]


class RandomRules:
    def __init__(self, seed):
        random, ports = Random(seed), [*INPUTS, *OUTPUTS]
        self.moore = random.random() < 0.4
        self.overridden = OUTPUTS[: random.randint(2, 3)]
        self.next = {name: cubes(random, [*STATE, *ports], 2, (1, 3)) for name in STATE}
        self.bad = [cubes(random, [*STATE, *ports], 1, (2, 4)) for _ in range(random.randint(1, 4))]
        self.bad.append([dict.fromkeys(self.overridden, True) | {"s0": True}])
        # Under --moore the surroundings can always keep theirs, so that no move blocks.
        unassumed = cubes(random, STATE if self.moore else [*STATE, *ports], 1, (2, 3))
        unassumed[0] |= {"a": True} if self.moore else {}
        self.unassumed = unassumed if random.random() < 0.5 else []
        self.fallback = cubes(random, ports, 1, (1, 2)) if random.random() < 0.3 else None
        self.weights = {name: random.choice((1, 1, 2, 3)) for name in self.overridden}

    def circuit(self, kind):
        circuit, words = kind("monitor"), {}
        for name in (*INPUTS, *OUTPUTS):
            is_control = kind is bs.Circuit and name in self.overridden
            words[name] = (circuit.control if is_control else circuit.input)(name)
        words |= {name: circuit.register(name) for name in STATE}
        for name, function in self.next.items():
            terms = (bs.concat(*(words[it] == bit for it, bit in c.items())) for c in function)
            circuit.next(words[name], bs.concat(*(term.all() for term in terms)).any())
        return circuit

    def shield(self):
        rules, design = self.circuit(bs.Rules), bs.Circuit("design")
        for number, bad in enumerate(self.bad):
            rules.assertion(f"rule{number}", f"!({text(bad)})")
        rules.assumption("assumed", f"!({text(self.unassumed)})")
        inputs = [design.input(name) for name in INPUTS]
        for name in OUTPUTS:
            design.next(register := design.register(f"{name}_reg"), register ^ inputs[0])
            design.output(name, register)
        fallback = self.fallback and text(self.fallback)
        wishes = {"override": self.overridden, "weight": self.weights, "fallback": fallback}
        return bs.shield(design, rules=rules, moore=self.moore, **wishes)

    def step(self, values):
        return tuple(holds(self.next[name], values) for name in STATE)


class Listed:
    """The definition of a shield, state by state."""

    def __init__(self, rules):
        self.rules, self.moves = rules, assignments(rules.overridden)
        self.hidden = assignments(INPUTS if rules.moore else ())
        others = [name for name in OUTPUTS if name not in rules.overridden]
        self.seen = assignments([*others, *(() if rules.moore else INPUTS)])
        self.live = self.greatest(
            lambda state, live: any(
                self.viable(state | ports, live) for ports in assignments([*INPUTS, *OUTPUTS])
            )
        )
        self.safe = self.greatest(
            lambda state, safe: all(self.good(state | seen, safe) for seen in self.seen)
        )

    def greatest(self, stays):
        states = set(product((False, True), repeat=len(STATE)))
        while states != (
            fewer := {it for it in states if stays(dict(zip(STATE, it, strict=True)), states)}
        ):
            states = fewer
        return states

    def viable(self, values, live):
        return not holds(self.rules.unassumed, values) and self.rules.step(values) in live

    def surely(self, values, test):
        each = (values | hidden for hidden in self.hidden)
        return all(holds(self.rules.unassumed, it) or test(it) for it in each)

    def good(self, values, safe):
        def keeps(step):
            return self.rules.step(step) in safe and not any(holds(b, step) for b in self.rules.bad)

        return [move for move in self.moves if self.surely(values | move, keeps)]

    def safe_moves(self, values):
        good = self.good(values, self.safe)
        polite = [it for it in good if self.rules.moore or self.viable(values | it, self.live)]
        return polite or good

    def allowed(self, values, proposal):
        """The moves that a shield may make, and how far they are from the proposal."""
        moves, fallback = self.safe_moves(values), self.rules.fallback
        if proposal in moves:
            return [proposal], 0
        if fallback:
            falling = [m for m in moves if self.surely(values | m, lambda it: holds(fallback, it))]
            moves = falling or moves
        far = [sum(w for n, w in self.rules.weights.items() if m[n] != proposal[n]) for m in moves]
        return [move for move, it in zip(moves, far, strict=True) if it == min(far)], min(far)


def explored(rules, listed, logic):
    """Run the shield's gates on all ports in all states, and return the most that they change."""
    netlist, radius = logic.netlist, 0
    roots = [*(netlist.outputs[it] for it in rules.overridden), *(f.next for f in netlist.latches)]
    todo = [((False,) * len(STATE), tuple(latch.init for latch in netlist.latches))]
    met = set(todo)
    for state, memory in todo:
        for seen, proposal in product(listed.seen, listed.moves):
            values = dict(zip(STATE, state, strict=True)) | seen
            allowed, distance = listed.allowed(values, proposal)
            made = []
            for hidden in listed.hidden:
                ports = seen | hidden | proposal
                leaves = {it: ports[logic.proposals.get(n, n)] for n, it in netlist.inputs.items()}
                leaves |= zip((latch.lit for latch in netlist.latches), memory, strict=True)
                results = netlist.evaluate(leaves, roots)
                made.append(dict(zip(rules.overridden, results, strict=False)))
                step = values | hidden | made[-1]
                after = rules.step(step), tuple(results[len(proposal) :])
                if not holds(rules.unassumed, step) and after not in met:
                    met.add(after)
                    todo.append(after)
            assert made[0] in allowed and all(move == made[0] for move in made)
            radius = max(radius, distance)
    return radius


@settings(max_examples=120)
@given(st.integers(0, 10**9))
def test_a_shield_is_as_it_is_defined(seed):
    rules = RandomRules(seed)
    result, listed = rules.shield(), Listed(rules)
    assert result.realizable == ((False,) * len(STATE) in listed.safe)
    if result.realizable:
        assert result.radius == explored(rules, listed, result._found.logic)
        return
    state, run = (False,) * len(STATE), result.counterexample()
    blamed = [rules.bad[int(label[4:])] for label in result._outcome.labels]
    for step in run.steps:
        values = dict.fromkeys([*INPUTS, *OUTPUTS], False) | step.values
        values |= zip(STATE, state, strict=True)
        assert not holds(rules.unassumed, values)
        assert any(holds(bad, values) for bad in blamed) == (step is run.steps[-1])
        state = rules.step(values)


@settings(max_examples=40)
@given(st.integers(0, 10**9))
def test_a_shield_exists_where_the_explicit_engine_wins(seed):
    rules = RandomRules(seed)
    rules.overridden = OUTPUTS if rules.moore else rules.overridden
    game = bs.synthesize(
        rules.circuit(bs.Circuit),
        bs.Always(f"!({' || '.join(map(text, rules.bad))})"),
        bs.Upsets(0),
        assume=f"!({text(rules.unassumed)})",
        moore=rules.moore,
        engine="explicit",
    )
    assert rules.shield().realizable == game.realizable
