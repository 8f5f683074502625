"""The `x`s of edited sources, which come numbered in another order than the original's."""

from dataclasses import replace

from bddsynth.model.netlist import Netlist


def paired(meant: Netlist, built: Netlist) -> Netlist:
    """`built` with each `x` named as the one of `meant` that feeds the same flip-flops and outputs.

    This is a guess, which the proof of equivalence then bears out or not.
    """
    spare: dict[int, list[str]] = {}
    for name, sinks in reversed(_sinks(meant).items()):
        spare.setdefault(sinks, []).append(name)
    new = {
        name: spare[sinks].pop() if spare.get(sinks) else f"unpaired {name}"
        for name, sinks in _sinks(built).items()
    }
    return replace(
        built,
        inputs={new.get(name, name): lit for name, lit in built.inputs.items()},
        unknowns=frozenset(new.values()),
        schematic=meant.schematic and built.schematic and paired(meant.schematic, built.schematic),
    )


def _sinks(netlist: Netlist) -> dict[str, int]:
    """For each `x`, what it feeds within one step, as a bit mask."""
    roots = [*sorted((f.name, f.next) for f in netlist.latches), *sorted(netlist.outputs.items())]
    masks = [0] * len(netlist.gates)
    for place, (_, lit) in enumerate(roots):
        masks[lit >> 1] |= 1 << place
    for node in reversed(range(len(masks))) if netlist.unknowns else ():
        for lit in netlist.gates[node] or ():
            masks[lit >> 1] |= masks[node]
    return {n: masks[lit >> 1] for n, lit in netlist.inputs.items() if n in netlist.unknowns}
