"""Pairs of questions that should cost about the same. Each function gives a problem."""

from importlib import import_module
from typing import Any

import bddsynth as bs
from bddsynth.engines.bdd.encoding.order import first_order
from bddsynth.model.netlist import TRUE, Netlist, cone

Problem = dict[str, Any]


def family(name: str, size: int) -> Problem:
    problem: Problem = import_module(f"models.{name}").problem(size)
    return problem


def relation(name: str, size: int) -> Problem:
    """A family's plant as a researcher would have it: one BDD of dd's for all its steps."""
    import dd.cudd

    problem = family(name, size)
    netlist: Netlist = problem["plant"].netlist()
    leaves = {**netlist.inputs, **netlist.controls, **netlist.flip_flops}
    names = {lit: name for name, lit in leaves.items()}
    manager, plant = dd.cudd.BDD(), bs.Circuit(name)
    inits = {latch.lit: int(bool(latch.init)) for latch in netlist.latches}
    roots = [*netlist.outputs.values(), *inits]
    for leaf in first_order(netlist, roots):
        manager.declare(names[leaf], *[f"{names[leaf]}'"] * (leaf in inits))
    for name, leaf in leaves.items():
        if leaf in inits:
            plant.register(name, init=inits[leaf])
        else:
            (plant.control if name in netlist.controls else plant.input)(name)
    built = {TRUE: manager.true, TRUE ^ 1: manager.false}
    for node in cone(netlist.gates, [*roots, *(latch.next for latch in netlist.latches)]):
        gate = netlist.gates[node]
        built[2 * node] = built[gate[0]] & built[gate[1]] if gate else manager.var(names[2 * node])
        built[2 * node + 1] = ~built[2 * node]
    steps = manager.true
    for latch in netlist.latches:
        steps &= manager.var(f"{latch.name}'").equiv(built[latch.next])
    (goal,) = netlist.outputs.values()
    objective = type(problem["objective"])(built[goal])
    return problem | {"plant": plant, "objective": objective, "transition": steps}


def gray(size: int, positions: bool) -> Problem:
    problem = family("gray_counter", size)
    return problem | ({"metric": bs.L1(problem["plant"]["q"].from_gray())} if positions else {})
