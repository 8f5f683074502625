"""Recovery rules as gates."""

from collections.abc import Sequence
from dataclasses import replace

from bddsynth.engines.sat.solver import Solver
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.rules import GuardBuilder, Rule
from bddsynth.model.netlist import Netlist
from bddsynth.tasks.hardware.schematics import remodelled


def with_rules(netlist: Netlist, rules: Sequence[Rule]) -> Netlist:
    """A reset outranks the rules. Gates that could never change a value are left out."""
    if not rules:
        return netlist
    if netlist.schematic:
        return remodelled(netlist, with_rules(netlist.schematic, rules))
    builder = Builder(netlist)
    solver = Solver(builder.gates)
    running = builder.all(reset.lit ^ reset.active for reset in netlist.resets)
    guards = GuardBuilder(builder, netlist.flip_flops).guards([rule.guard for rule in rules])
    for rule, guard in zip(rules, guards, strict=True):
        for name, value in rule.loads.items():
            latch = builder.latches[netlist.flip_flops[name]]
            fires = guard
            differs = latch.next ^ value
            if solver.satisfy([fires, differs, running ^ 1]) is not None:
                fires = builder.and_(fires, running)
            if solver.satisfy([fires, differs]) is not None:
                builder.set_next(latch.lit, builder.and_(fires ^ 1, differs) ^ value)
    return replace(builder.finish(), origin={})
