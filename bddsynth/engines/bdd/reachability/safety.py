"""Whether a signal can ever rise, from the reachable states."""

from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.reachability.walk import Stems, Values
from bddsynth.model.netlist import Lit
from bddsynth.model.safety import Proof, Safety


def decide(safety: Safety) -> Proof:
    machine = Machine(safety.netlist, safety.allowed, roots=[safety.bad])
    encoding = machine.encoding
    [bad] = encoding.functions([safety.bad])
    if not (failing := machine.legal & bad.exists(machine.inputs)):
        return Proof("proved")
    walk = Stems(machine).to(failing)
    walk.last(bad)

    def true(values: Values) -> frozenset[Lit]:
        return frozenset(lit for lit, var in encoding.var.items() if values.get(var))

    later = true(walk.states[0]) or None  # every latch starts at 0
    return Proof("refuted", safety.counterexample(list(map(true, walk.inputs)), later))
