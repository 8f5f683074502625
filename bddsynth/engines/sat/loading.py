"""Words that can be loaded with any value while nothing else changes, as in a register file.

Any flip of such a word lands on a legal state, since one step of the circuit leads there too.
"""

from collections.abc import Iterator, Mapping, Sequence

from bddsynth.engines.sat.correspondence import reduced
from bddsynth.engines.sat.prover import Prover
from bddsynth.engines.sat.solver import Solver
from bddsynth.model.bitwise import evaluated
from bddsynth.model.netlist import FALSE, TRUE, Lit, cone
from bddsynth.model.upsets.findings import STAYS_LEGAL, Findings, each
from bddsynth.model.upsets.subject import Invariant, Subject, register
from bddsynth.runtime import work

_CONFLICTS = 1000
_TRIES = 2  # failures after which a register is given up


def loadable(
    subject: Subject, invariant: Invariant, names: Sequence[str]
) -> Iterator[tuple[str, Findings]]:
    """Find the inputs that load a word in one state, and then prove that they do so in all.
    Each of `names` comes with what was found on trying it."""
    prover = Prover(_CONFLICTS)
    free, copy = reduced(subject, invariant, prover)
    for latch in subject.latches:  # one state, with no two words alike
        free[latch.lit] = prover.signature(copy(latch.lit)) >> 300 & 1
    # In the opposite state, a change of address or enable shows in many flip-flops at once.
    opposite = {f.lit: free[f.lit] ^ (copy(f.lit) > TRUE) for f in subject.latches}
    ports = {lit: free[lit] for lit in subject.inputs.values()}
    roots = [subject.game.assume, *(latch.next for latch in subject.latches)]
    step = prover.copy(subject.netlist.gates, free, roots)
    holds = {f.name: step(f.next) ^ free[f.lit] ^ 1 for f in subject.latches}
    solver = Solver(prover.gates)
    solver.require(step(subject.game.assume))
    done: set[str] = set()
    failures: dict[str, int] = {}
    for name in names:
        if name in done or failures.get(register(name), 0) >= _TRIES:
            yield name, {}
            continue
        word: list[str] = []
        work.spend(len(holds))
        wanted = [lit ^ (other == name) for other, lit in holds.items()]
        if FALSE not in wanted and solver.decide(wanted, _CONFLICTS):
            model = solver.model()
            work.spend(5 * subject.size)
            inputs = {lit: model.get(leaf, False) for lit, leaf in ports.items()}
            word = _loaded(subject, invariant, _data(subject, opposite, inputs), inputs)
        done.update(word)
        failures[register(name)] = failures.get(register(name), 0) + (name not in word)
        yield name, each(word, STAYS_LEGAL)


def _data(subject: Subject, state: Mapping[Lit, Lit], inputs: Mapping[Lit, bool]) -> dict[Lit, int]:
    """The inputs whose change changes just one flip-flop, with its place. Each has a lane."""
    gates, ones = subject.netlist.gates, (2 << len(inputs)) - 1
    leaves = {latch.lit: ones * state[latch.lit] for latch in subject.latches}
    leaves |= {lit: ones * inputs[lit] ^ 2 << lane for lane, lit in enumerate(inputs)}
    roots = [latch.next for latch in subject.latches]
    values = map(evaluated(gates, cone(gates, roots), leaves.__getitem__), roots)
    changes = [(lanes ^ -(lanes & 1)) & ones for lanes in values]
    once = twice = 0
    for lanes in changes:
        once, twice = once | lanes, twice | once & lanes
    ports = list(inputs)
    return {
        ports[alone.bit_length() - 2]: at
        for at, lanes in enumerate(changes)
        if (alone := lanes & ~twice).bit_count() == 1
    }


def _loaded(
    subject: Subject, invariant: Invariant, data: Mapping[Lit, int], inputs: Mapping[Lit, bool]
) -> list[str]:
    """The flip-flops of `data`, if with the other inputs as given, each takes its own input or the
    inverse, all others hold, and the assumption is met."""
    prover, merged = Prover(_CONFLICTS), subject.within(invariant)
    leaves = {f.lit: prover.leaf() for f in subject.latches if f.lit not in merged}
    leaves |= {lit: leaves.get(to & ~1, FALSE) ^ to & 1 for lit, to in merged.items()}
    leaves |= {lit: prover.leaf() if lit in data else Lit(inputs[lit]) for lit in inputs}
    roots = [subject.game.assume, *(latch.next for latch in subject.latches)]
    copy = prover.copy(subject.netlist.gates, leaves, roots)
    sources = {at: leaves[lit] for lit, at in data.items()}
    for at, latch in enumerate(subject.latches):
        options = [sources[at], sources[at] ^ 1] if at in sources else [leaves[latch.lit]]
        if all(prover.can_differ(copy(latch.next), option) for option in options):
            return []
    if prover.can_differ(copy(subject.game.assume), TRUE):
        return []
    return [subject.latches[at].name for at in sources]
