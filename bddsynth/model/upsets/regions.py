"""What BDDs learn of a small part of a circuit, in a form that other engines can use."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Lit, Netlist, leaves_of
from bddsynth.model.upsets.subject import Invariant, Subject


class Home(NamedTuple):
    """A legal `state` of a part. Inputs can steer the part there from any legal state, and also
    after a flip, unless it is of one of the `strays`.

    If it `is_shared`, one input sequence leads there from every state.
    """

    state: Mapping[str, bool]
    strays: frozenset[str] = frozenset()
    is_shared: bool = False


class Fence(NamedTuple):
    """Two outputs over the flip-flops that name the inputs of `logic`. Where `illegal` holds, the
    circuit is in no legal state. Where `lost` does, it can run for ever and will not reach one."""

    logic: Netlist


class Fences:
    """All that is known of the legal states, as gates over `leaves`, one for each latch."""

    def __init__(self, subject: Subject, invariant: Invariant, fences: Iterable[Fence]) -> None:
        builder = Builder("fences")
        self.gates = builder.gates
        self.leaves = leaves = [builder.leaf() for _ in subject.latches]
        place = {latch.lit: at for at, latch in enumerate(subject.latches)}
        # A flip-flop's place, that of its equal or None for false, and whether it is the inverse.
        self.equal = [
            (place[lit], place.get(to & ~1), to & 1)
            for lit, to in subject.binding(invariant).items()
        ]
        broken = [
            builder.xor(leaves[at], (FALSE if to is None else leaves[to]) ^ inverted)
            for at, to, inverted in self.equal
        ]
        self.lost: dict[Lit, list[int]] = {}  # each with the places that it reads
        for (logic,) in fences:
            if logic.inputs.keys() <= subject.place.keys():
                own = {lit: subject.place[name] for name, lit in logic.inputs.items()}
                illegal, lost = logic.outputs["illegal"], logic.outputs["lost"]
                copy = builder.copy(logic.gates, {k: leaves[own[k]] for k in own}, [illegal, lost])
                broken.append(copy(illegal))
                if lost != FALSE:
                    self.lost[copy(lost)] = [own[lit] for lit in leaves_of(logic.gates, [lost])]
        self.illegal = builder.any(broken)
