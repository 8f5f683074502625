"""From a controller's gates to its states and arrows."""

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.minimisation.covers import Covers
from bddsynth.model.machines.diagram import Arrow, Diagram
from bddsynth.model.netlist import Netlist, cone
from bddsynth.runtime import work

MOST_STATES, MOST_CUBES = 256, 4096
_MOST_INPUTS = 200  # a cover is found by recursion on them
_BUDGET = 5 * work.SECOND


def diagram(logic: Netlist) -> Diagram | None:
    """Over the inputs that it reads, and the states that any inputs lead to. None if too large."""
    with work.limited(_BUDGET):
        return _diagram(logic)
    return None


def _diagram(logic: Netlist) -> Diagram | None:
    roots = [*logic.outputs.values(), *(latch.next for latch in logic.latches)]
    read = logic.influence(roots)
    inputs = {name: lit for name, lit in logic.inputs.items() if lit in read}
    if len(inputs) > _MOST_INPUTS:
        return None
    covers, nodes = Covers(range(len(inputs))), cone(logic.gates, roots)
    true, false = covers.manager.true, covers.manager.false
    values = {0: false, 1: true} | {v: covers.manager.var(n) for n, v in enumerate(inputs.values())}
    numbers = {tuple(bool(latch.init) for latch in logic.latches): 0}
    states, cubes = list[list[Arrow]](), 0
    while len(states) < len(numbers) <= MOST_STATES:
        memory = zip(logic.latches, list(numbers)[len(states)], strict=True)
        values |= {latch.lit: true if bit else false for latch, bit in memory}
        for node in nodes:
            if gate := logic.gates[node]:
                values[2 * node] = values[gate[0]] & values[gate[1]]
            values[2 * node + 1] = ~values[2 * node]
        cases: dict[tuple[bool, ...], Bdd] = {(): true}
        for root in roots:
            halves = (
                ((*bits, bit), when & values[root ^ (not bit)])
                for bits, when in cases.items()
                for bit in (False, True)
            )
            cases = {bits: when for bits, when in halves if when}
        states.append([])
        for bits, when in cases.items():
            cubes += len(cover := covers.cover(when, ~when))
            if cubes > MOST_CUBES:
                return None
            target = numbers.setdefault(bits[len(logic.outputs) :], len(numbers))
            states[-1].append(Arrow(cover, dict(zip(logic.outputs, bits, strict=False)), target))
    if len(states) < len(numbers):
        return None
    return Diagram(logic.name, list(inputs), list(logic.outputs), states)
