"""The states in which a circuit can be when its resets are let go."""

from collections.abc import Collection, Mapping

from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.model.circuit.function import Function
from bddsynth.model.netlist import Lit, Netlist


def after_reset(
    held: Netlist, assume: Lit, forced: Mapping[str, bool], wanted: Collection[str]
) -> tuple[dict[str, bool | None], Function]:
    """`held` is the circuit with its resets active, from power-up. They stay so for any number of
    cycles that gives the flip-flops in `forced` their values.

    For each flip-flop `wanted`, its value if that is then fixed; and what the others meet.
    """
    flip_flops = held.flip_flops
    machine = Machine(held, assume, roots=[flip_flops[name] for name in wanted])
    encoding, manager = machine.encoding, machine.manager
    var = {name: encoding.var[lit] for name, lit in flip_flops.items() if lit in encoding.var}
    settled = manager.cube({var[name]: value for name, value in forced.items() if name in var})
    states = encoding.initial
    while not states <= settled:
        states = machine.image.post(states)
    states = machine.paths.after(states).exists([var[name] for name in var if name not in wanted])
    values: dict[str, bool | None] = {}
    for name in wanted:
        low, high = (bool(states & manager.var(var[name], value)) for value in (False, True))
        values[name] = None if low == high else high
    fixed = {var[name]: value for name, value in values.items() if value is not None}
    return values, encoding.function(states.given(fixed))
