"""The flip-flops that are constant, or equal to others, in every legal state.

This is van Eijk's register correspondence. Suppose that all which start alike stay alike, and split
the classes until one step is proved to keep them. Triplicated copies are found so, by any names.
"""

import logging
from collections.abc import Hashable, Mapping, Sequence
from random import Random

from bddsynth.engines.sat.prover import ONES, WIDTH, Prover, pattern
from bddsynth.model.bitwise import evaluated
from bddsynth.model.circuit.builder import Builder, Translation
from bddsynth.model.netlist import FALSE, Lit, cone, leaves_of
from bddsynth.model.upsets.subject import Invariant, Subject
from bddsynth.runtime import work

_log = logging.getLogger(__name__)
Classes = list[list[Lit]]  # of literals that start alike, each led by its least


def correspondence(subject: Subject, samples: Mapping[Lit, int], conflicts: int) -> Invariant:
    """`samples` has each flip-flop's values in some legal states, as the bits of a number. It saves
    time, and is not relied on."""
    gates, random = subject.netlist.gates, Random(0)
    lits = {f.lit ^ f.init: f.next ^ f.init for f in subject.latches if f.init is not None}
    alike = {FALSE: [FALSE, *lits]}
    for lit, leader in subject.netlist.start_leaders(subject.latches).items():
        alike.setdefault(leader, [leader]).append(lit)
    lits |= {f.lit: f.next for f in subject.latches if f.name in subject.netlist.equal_starts}
    follows = {FALSE: FALSE} | lits
    full = (1 << max((bits.bit_length() for bits in samples.values()), default=0)) - 1
    seen = {lit: samples.get(lit & ~1, 0) ^ full * (lit & 1) for lit in lits}
    classes = _split(list(map(sorted, alike.values())), seen | {FALSE: 0})

    def stepped(models: Sequence[Mapping[Lit, bool]]) -> Classes:
        """Split by one step from random states that keep the classes, and from `models`."""
        work.spend(len(nodes) // 2 + 3 * len(follows))
        invariant = _as_invariant(classes)
        free = {2 * node: pattern(random) for node in nodes if not gates[node]}
        for lane, model in enumerate(models):
            for lit, bit in model.items():
                free[lit] = free.get(lit, 0) & ~(1 << lane) | bit << lane

        def leaf(lit: Lit) -> int:
            to = invariant.get(lit, lit)
            return free.get(to & ~1, 0) ^ -(to & 1)

        value = evaluated(gates, nodes, leaf)
        allowed = value(subject.game.assume) & ONES
        return _split(classes, {lit: value(follows[lit]) & allowed for it in classes for lit in it})

    while True:
        roots = [subject.game.assume, *(follows[lit] for members in classes for lit in members)]
        nodes = cone(gates, roots)
        while (finer := stepped([])) != classes:
            classes = finer
        _log.info("induction: %d classes of equal flip-flops", len(classes))
        models, doubtful = _refutations(subject, classes, follows, roots, conflicts)
        if not models and not doubtful:
            return _as_invariant(classes)
        classes = _split(stepped(models), {lit: lit * (lit in doubtful) for lit in follows})


def reduced(
    subject: Subject, invariant: Invariant, builder: Builder, roots: Sequence[Lit] = ()
) -> tuple[dict[Lit, Lit], Translation]:
    """One step from any state that meets the invariant: the free leaves, and the logic of `roots`.
    By default that is all of it."""
    latches, gates = subject.latches, subject.netlist.gates
    if not roots:
        roots = [*(f.lit for f in latches), *subject.inputs.values(), *(f.next for f in latches)]
        roots += [*subject.assumed, *subject.watched.values(), subject.alarm or FALSE]
    merged = subject.within(invariant)
    work.spend(3 * subject.size)
    equals = {lit: merged.get(lit, lit) for lit in leaves_of(gates, roots)}
    free = {lit: builder.leaf() for lit in sorted({to & ~1 for to in equals.values()} - {FALSE})}
    leaves = {lit: free.get(to & ~1, FALSE) ^ to & 1 for lit, to in equals.items()}
    return free, builder.copy(gates, leaves, roots)


def _refutations(
    subject: Subject, classes: Classes, follows: Mapping[Lit, Lit], roots: list[Lit], conflicts: int
) -> tuple[list[dict[Lit, bool]], set[Lit]]:
    """Steps that part some class, and the members for which SAT could not tell."""
    prover = Prover(conflicts)
    free, copy = reduced(subject, _as_invariant(classes), prover, roots)
    prover.assume = copy(subject.game.assume)
    back = {leaf: lit for lit, leaf in free.items()}
    models: list[dict[Lit, bool]] = []
    doubtful = set()
    for leader, *others in classes:
        for lit in others:
            a, b = copy(follows[leader]), copy(follows[lit])
            if a == b or (answer := prover.differ(a, b)) is False:
                continue
            if answer is None:
                doubtful.add(lit)
            else:
                models.append({back[leaf]: value for leaf, value in prover.model().items()})
            if len(models) == WIDTH // 8:
                return models, doubtful
    return models, doubtful


def _split(classes: Classes, keys: Mapping[Lit, Hashable]) -> Classes:
    finer: dict[Hashable, list[Lit]] = {}
    for members in classes:
        for lit in members:
            finer.setdefault((members[0], keys[lit]), []).append(lit)
    return sorted(members for members in finer.values() if members[1:])


def _as_invariant(classes: Classes) -> dict[Lit, Lit]:
    return {lit & ~1: leader ^ lit & 1 for leader, *others in classes for lit in others}
