"""What else the reset leaves behind, beside the values that it forces whatever the inputs do.

An assumption about the inputs holds during reset too, which matters where a test multiplexer can
bypass the reset. A bus protocol may also forbid requests during reset. And flip-flops that load the
same value start equal, though it is unknown.
"""

from contextlib import suppress
from dataclasses import replace

from bddsynth.engines.sat.solver import Solver
from bddsynth.errors import InputError
from bddsynth.formats import resets
from bddsynth.formats.resets import forcing
from bddsynth.model.circuit.builder import same_leaves
from bddsynth.model.expressions.scope import Predicates, Scope, several
from bddsynth.model.netlist import TRUE, Netlist, leaves_of
from bddsynth.model.question.reduce import conjuncts


def started(plant: Netlist, assume: Predicates = ()) -> Netlist:
    if not plant.resets:
        return plant
    circuit = _under(plant, assume)
    held = {reset.lit: reset.active for reset in plant.resets}
    held |= {plant.inputs[it.tick]: True for it in plant.clocks if it.tick}
    own = [it for it in circuit.latches if it.name in plant.flip_flops]
    if circuit is plant and all(it.init is not None for it in own):
        return plant
    forced = forcing.hold(circuit, held).values
    if moved := [it for it in own if forced.get(it.lit, it.init) != it.init]:
        values = {it.lit: forced[it.lit] for it in moved}
        declared = {it.name: it.init for it in moved if it.init is not None}
        plant = replace(
            plant,
            latches=tuple(it._replace(init=values.get(it.lit, it.init)) for it in plant.latches),
            powers_up={**declared, **plant.powers_up},
            undeclared=plant.undeclared.union(it.name for it in moved if it.init is None),
        )
        kept = [it for it in plant.cautions if not resets.ABOUT_STARTS.match(it)]
        plant = replace(plant, cautions=(*kept, *resets.unknown_starts(plant)))
    unset = [it for it in own if it.init is None and it.lit not in forced]
    # Two clocks sample an input at different moments.
    kinds = {it: plant.clocked.get(it.name, TRUE) for it in unset}
    leaders = forcing.equal(circuit, held | forced, kinds)
    return replace(plant, equal_starts={it.name: to.name for it, to in leaders.items()})


def _under(plant: Netlist, assume: Predicates) -> Netlist:
    """The plant, with inputs that take all the values that the assumptions allow, and no other: any
    other is replaced by one that they do allow."""
    scope, assumed = Scope.of(plant), []
    builder = scope.builder
    for predicate in several(assume):
        with suppress(InputError):  # it may name what only the question has
            assumed += conjuncts(builder.gates, scope.holds(predicate))
    if plant.monitor:
        assumed += (plant.signals[name] ^ 1 for name in plant.monitor.low_in_reset)
    ports = {lit for name, lit in plant.inputs.items() if name not in plant.unknowns}
    allowed = builder.all(it for it in assumed if leaves_of(builder.gates, [it]) <= ports)
    if allowed <= TRUE or (example := Solver(builder.gates).satisfy([allowed])) is None:
        return plant
    gates = tuple(builder.gates)
    read = sorted(leaves_of(gates, [allowed]))
    inputs = {lit: builder.mux(allowed, lit, int(example.get(lit, False))) for lit in read}
    copy = builder.copy(gates, same_leaves(gates) | inputs, [it.next for it in plant.latches])
    for latch in plant.latches:
        builder.set_next(latch.lit, copy(latch.next))
    return builder.finish()
