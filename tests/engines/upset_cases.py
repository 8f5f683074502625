"""Random questions about single flips, with the brute force's answers, for each engine alone."""

from collections import Counter
from dataclasses import replace
from functools import cache, cached_property
from random import Random

import bddsynth as bs
from bddsynth.engines.sat.correspondence import correspondence
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.rewire import replicate
from bddsynth.model.upsets.findings import VERDICTS, Contradiction, Finding
from bddsynth.proving.flips.question import Posed, Question
from tests.engines.bdd.upsets.brute_force import ByHand, random_circuit


class Case:
    """With `joined`, a multiplier that no BDD can hold stands beside the circuit. It rests in its
    initial state and forgets its inputs in two cycles, so it changes no lock-up and no output."""

    def __init__(self, seed, joined=False, small=None):
        rng, small = Random(f"case {seed}"), small or random_circuit(seed)
        if len(small.latches) < 5 and rng.random() < 0.5:
            small = replicate(small, [rng.choice(list(small.flip_flops))])
        if "i0" in small.inputs and rng.random() < 0.3:
            small = replace(small, unknowns=frozenset(["i0"]))
        self.seed, self.small, self.joined = seed, small, joined
        self.options = {
            "assume": ["fine"] * (rng.random() < 0.3 and not joined),
            "assume_often": ["fair0", "fair1"][: rng.choice([0, 0, 0, 1, 2])],
            "alarm": "ring" if rng.random() < 0.3 else None,
        }
        self.plant = beside_a_multiplier(small) if joined else small
        self.question = Question(self.plant, outputs=True, verdicts_only=True, **self.options)
        self.posed = Posed(self.question)
        self.subject, self.names = self.posed.whole, list(small.flip_flops)
        self.blank = Finding() if self.options["alarm"] else Finding(VERDICTS - {"detected"})

    @cached_property
    def hand(self):
        return ByHand(self.small, **self.options)

    @cached_property
    def invariant(self):
        return correspondence(self.subject, {}, 1000)

    @cached_property
    def truth(self):
        hand = self.hand
        return {n: Finding.of(bs.Flip(*hand.verdict(n), *hand.effect(n))) for n in self.names}

    def confirm(self, findings, seen: Counter):
        """Nothing found is against the truth. `seen` counts what was decided."""
        for name in findings.keys() & self.truth.keys():
            found, truth = self.blank.meet(findings[name]), self.truth[name]
            if self.joined:
                assert found.locks_up in (None, truth.locks_up), (self.seed, name)
                assert found.reaches_output in (None, truth.reaches_output), (self.seed, name)
            else:
                try:
                    truth.meet(found)
                except Contradiction:
                    raise AssertionError((self.seed, name, found, truth)) from None
            seen.update([("locks_up", found.locks_up), ("reaches", found.reaches_output)])
            seen.update([found.verdict, found.effect])


@cache
def cases(count=60):
    """One in ten is joined to the multiplier."""
    return [Case(seed, joined=seed % 10 == 9) for seed in range(count)]


def side_by_side(seed):
    """A random circuit beside a small one that idles, counts, or is a pipeline behind it."""
    builder, kind = Builder(random_circuit(seed)), seed % 4
    first, second = builder.latch("r[0]"), builder.latch("r[1]")
    source = next(iter(builder.latches)) if kind == 3 else builder.input("go")
    builder.set_next(first, [source, first ^ 1, builder.xor(first, source), source][kind])
    builder.set_next(second, first if kind != 2 else builder.or_(first, second))
    return Case(seed, small=builder.finish())


def beside_a_multiplier(small, bits=16):
    circuit = bs.Circuit(small)
    a, b = circuit.register("a", bits), circuit.register("b", bits)
    circuit.next(a, circuit.input("x", bits))
    circuit.next(b, circuit.input("y", bits))
    product = a & 0
    for place in range(bits):
        product = (product + bs.mux(b[place], (a << place).resize(bits), 0)).resize(bits)
    circuit.next(circuit.register("product", bits), product)
    return circuit.netlist()


def with_xor_voters(netlist):
    """Triplicated, with three voters for each flip-flop, of three shapes, and three logics."""
    builder = Builder(netlist.name)
    ports = {lit: builder.input(name) for name, lit in netlist.inputs.items()}
    copies = {f: [builder.latch(f"{f.name}_{k}", f.init) for k in "abc"] for f in netlist.latches}
    shapes = [
        lambda a, b, c: builder.majority([a, b, c]),
        lambda a, b, c: builder.mux(builder.xor(a, b), c, a),
        lambda a, b, c: builder.xor(a, builder.and_(builder.xor(a, b), builder.xor(a, c))),
    ]
    roots = [*netlist.outputs.values(), *(latch.next for latch in netlist.latches)]
    for k, vote in enumerate(shapes):
        votes = {latch.lit: vote(*lits) for latch, lits in copies.items()}
        copy = builder.copy(netlist.gates, ports | votes, roots)
        for latch, lits in copies.items():
            builder.set_next(lits[k], copy(latch.next))
    builder.outputs |= {name: copy(lit) for name, lit in netlist.outputs.items()}
    return builder.finish()
