"""Problems that we did not pick: ours as someone else might have written them, and theirs."""

from collections import Counter
from collections.abc import Mapping
from random import Random
from typing import Any

import bddsynth as bs
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Lit, Netlist, cone
from bddsynth.model.question.problem import as_netlist


def homing(circuit: Netlist) -> dict[str, Any]:
    """With every input a control, return to the start state again and again, despite upsets."""
    builder = Builder(circuit)
    home = names.unused("home", circuit.signals)
    builder.outputs[home] = builder.all(f.lit ^ (not f.init) for f in circuit.latches)
    plant = builder.finish(inputs={}, controls={**circuit.inputs, **circuit.controls})
    return {"plant": plant, "objective": bs.Buchi(home), "disturbance": bs.Upsets(1)}


def shuffled(problem: Mapping[str, Any], seed: int) -> dict[str, Any]:
    """With ports, flip-flops and gates in another order, and wide ANDs and ORs bracketed anew.

    Flip-flops are renamed one by one, unless a metric needs their words. The objective and the
    disturbance must name only outputs and inputs.
    """
    plant, rng = as_netlist(problem["plant"]), Random(seed)
    builder = Builder(plant.name)
    image = {FALSE: FALSE}
    latches = {latch.lit: latch for latch in plant.latches}
    leaves = [*plant.inputs.items(), *plant.controls.items(), *plant.flip_flops.items()]
    rng.shuffle(leaves)
    aliases: dict[str, str] = {}
    for name, lit in leaves:
        word = names.split(name)[0] if "metric" in problem else name
        alias = aliases.setdefault(word, f"n{len(aliases)}") + name.removeprefix(word)
        if lit in latches:
            image[lit] = builder.latch(alias, latches[lit].init)
        else:
            image[lit] = builder.input(name) if name in plant.inputs else builder.control(alias)

    def translate(lit: Lit) -> Lit:
        return image[lit & ~1] ^ lit & 1

    wide = _wide_ands(plant)
    depth: Counter[Lit] = Counter()
    for lit, operands in wide.items():
        depth[lit] = 1 + max(depth[operand & ~1] for operand in operands)
    for lit in sorted(wide, key=lambda lit: (depth[lit], rng.random())):
        image[lit] = builder.all(map(translate, rng.sample(wide[lit], len(wide[lit]))))
    for latch in plant.latches:
        builder.set_next(image[latch.lit], translate(latch.next))
    builder.outputs = {name: translate(lit) for name, lit in plant.outputs.items()}
    return {**problem, "plant": builder.finish()}


def _wide_ands(plant: Netlist) -> dict[Lit, list[Lit]]:
    """The operands of each gate, with those of any plain AND that only it reads taken in."""
    roots = [*plant.outputs.values(), *(latch.next for latch in plant.latches)]
    gates = {2 * node: gate for node in cone(plant.gates, roots) if (gate := plant.gates[node])}
    readers = Counter(lit & ~1 for lits in (roots, *gates.values()) for lit in lits)
    wide: dict[Lit, list[Lit]] = {}
    for lit, gate in gates.items():
        parts = (wide.pop(each) if each in wide and readers[each] == 1 else [each] for each in gate)
        wide[lit] = [operand for part in parts for operand in part]
    return wide
