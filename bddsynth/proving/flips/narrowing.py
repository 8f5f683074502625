"""The least circuit that decides some assertions.

A bus's assumptions say that its data holds still, and so bring a register for each bit into every
cone. Where nothing else reads the data, it may as well be zero throughout. That is exact if each
step that the assumptions allow is still allowed with the data and its last value zero.
"""

from collections.abc import Sequence
from dataclasses import replace

from bddsynth.engines.sat.solver import Solver
from bddsynth.model.circuit.builder import Builder, same_leaves
from bddsynth.model.netlist import FALSE, Lit, leaves_of
from bddsynth.model.upsets.subject import Subject, registers
from bddsynth.model.upsets.trace import Target
from bddsynth.runtime import work

_CONFLICTS = 2000


def narrowed(subject: Subject, targets: Sequence[Target]) -> Subject:
    """A run of it is one of `subject`, with every other input and sample zero."""
    watched = {it.label: subject.watched[it.label] for it in targets if it.aim == "rule"}
    often = {it.label: subject.often[it.label] for it in targets if it.aim == "live"}
    watched |= {str(lit): lit for own in often.values() for lit in own}
    part = replace(subject, watched=watched, often=often, targets=tuple(targets))
    part = _without_data(part.part([], watching=True))
    if often:  # a flip must leave these alone too, if it is to do nothing
        part = replace(part, watched=watched | {str(lit): lit for lit in part.assumed})
    return part.part([], watching=True)


def _without_data(subject: Subject) -> Subject:
    netlist, game, ports = subject.netlist, subject.game, set(subject.inputs.values())
    samples = {
        it.name: it
        for it in subject.latches
        if it.lit in subject.watchers and it.next in ports and not it.init
    }
    others = [it.next for it in subject.latches if it.name not in samples]
    read = leaves_of(netlist.gates, [*others, *subject.watched.values(), *game.assume_often])
    idle = [name for name, it in samples.items() if read.isdisjoint((it.lit, it.next))]
    builder, assume = Builder(netlist), game.assume
    solver = Solver(builder.gates)
    for bits in registers(idle).values():
        zeros: dict[Lit, Lit] = {
            lit: FALSE for n in bits for lit in (samples[n].lit, samples[n].next)
        }
        if any(it.next in zeros and it.lit not in zeros for it in samples.values()):
            continue
        work.spend(subject.size)
        steady = builder.copy(builder.gates, same_leaves(builder.gates) | zeros, [assume])(assume)
        if solver.decide([assume, steady ^ 1], _CONFLICTS) is False:
            assume = steady
    return replace(subject, game=replace(game, netlist=builder.finish(), assume=assume))
