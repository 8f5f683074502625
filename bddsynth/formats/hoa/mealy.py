"""An automaton as a controller: a Mealy machine, as ltlsynt and Strix write them."""

from collections.abc import Collection
from dataclasses import replace
from functools import cache

from bddsynth.engines.sat.solver import Solver
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist, leaves_of


def machine(automaton: Netlist, states: int, driven: Collection[str]) -> Netlist:
    """The circuit that gives the `driven` propositions values for which there is an edge.

    Where the labels leave a choice, or there is no edge, the value is an unknown: any is possible.
    """
    assert automaton.goal
    builder = Builder(automaton)
    propositions = {**automaton.inputs, **automaton.controls}
    outputs = {name: lit for name, lit in propositions.items() if name in driven}
    # The relation with the outputs from each on left open.
    relations = [automaton.goal.safe]
    for lit in reversed(outputs.values()):
        relations.append(_exists(builder, relations[-1], lit))
    state = list(automaton.flip_flops.values())
    solver = Solver(builder.gates)
    solver.require(*(builder.equals(state, code) for code in range(states)))
    inputs = {name: lit for name, lit in propositions.items() if name not in outputs}
    stem = names.unused("x$", propositions)
    unknowns: dict[str, Lit] = {}
    chosen = {lit: lit for lit in (*inputs.values(), *state)}
    for lit, relation in zip(outputs.values(), reversed(relations[:-1]), strict=True):
        low, high = (_at(builder, relation, chosen | {lit: it}) for it in (FALSE, TRUE))
        chosen[lit], is_open = high, builder.xor(low, high) ^ 1
        if solver.satisfy([is_open]) is not None:
            unknowns[f"{stem}[{len(unknowns)}]"] = choice = builder.leaf()
            chosen[lit] = builder.mux(is_open, choice, high)
    for latch in automaton.latches:
        builder.set_next(latch.lit, _at(builder, latch.next, chosen))
    return replace(
        builder.finish(goal=None, controls={}, unknowns=frozenset(unknowns)),
        inputs=inputs | unknowns,
        outputs={name: chosen[lit] for name, lit in outputs.items()},
    )


def _exists(builder: Builder, root: Lit, leaf: Lit) -> Lit:
    """Quantify term by term, which keeps a sum of products as small as it was."""

    @cache
    def quantified(lit: Lit) -> Lit:
        gate = builder.gates[lit >> 1]
        reading = [part for part in gate or () if leaf in leaves_of(builder.gates, [part])]
        if not gate or not reading:
            return TRUE if lit & ~1 == leaf else lit
        if lit & 1:
            return builder.any(quantified(part ^ 1) for part in gate)
        if len(reading) == 1:
            return builder.all(map(quantified, gate))
        return builder.any(_at(builder, lit, {leaf: value}) for value in (FALSE, TRUE))

    return quantified(root)


def _at(builder: Builder, root: Lit, values: dict[Lit, Lit]) -> Lit:
    leaves = {lit: lit for lit in leaves_of(builder.gates, [root])}
    return builder.copy(builder.gates, leaves | values, [root])(root)
